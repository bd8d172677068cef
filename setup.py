"""Build the Cython modules: the kernels once per instruction set, and two plain ones."""

import os
import re
import shlex
import subprocess
import sys
import sysconfig
import threading
from collections import defaultdict
from pathlib import Path

import numpy as np
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

# Python's own flags include -fwrapv, which hides loop bounds from the optimiser.
FLAGS = ["-O3", "-g0", "-fno-wrapv", "-ffp-contract=fast", "-fno-math-errno", "-Wno-psabi"]
# GCC collects its garbage less often, which saves a fifth of its time. Clang ignores this.
FLAGS += ["--param=ggc-min-heapsize=500000"]
X86_VARIANTS = {
    "avx2": ["-mavx2", "-mfma"],
    "avx512": ["-mavx2", "-mfma", "-mavx512f", "-mavx512dq"],
}
DIRECTIVES = "cdivision=True,auto_pickle=False,binding=False,optimize.unpack_method_calls=False"

# Cython cannot put an attribute on a function, so two are added to the C that it writes.
# The link steps pass structs of vectors, which stay in registers only if inlined.
INLINED = re.compile(r"^static CYTHON_INLINE (?=[^(=;\n]*\b__pyx_f_4pafp\w+\()", re.MULTILINE)
# Constructors are half of the code, and optimising them hard gains nothing.
SET_UP = re.compile(
    r"^static (?=[^(=;\n]*\b__pyx_(p[fw]_4pafp\w+__c?init__|pymod_exec\w+)\()", re.MULTILINE
)
ATTRIBUTES = """\
#define PAFP_INLINED inline __attribute__((always_inline))
#ifdef __clang__
#define PAFP_SET_UP __attribute__((cold))
#else
#define PAFP_SET_UP __attribute__((cold, noinline, optimize("O1")))
#endif
"""


def targets_x86_64() -> bool:
    """Ask the compiler, which may build for another machine than this one."""
    compiler = os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc"
    flags = os.environ.get("ARCHFLAGS") or os.environ.get("CFLAGS")
    command = shlex.split(f"{compiler} {flags or sysconfig.get_config_var('CFLAGS')} -dM -E -")
    try:
        macros = subprocess.run(command, input="", capture_output=True, text=True).stdout
    except OSError:  # an sdist needs no compiler
        return False
    return "#define __x86_64__ " in macros


class Build(build_ext):
    """Translates each Cython file once, however many modules are compiled from it."""

    def build_extensions(self) -> None:
        self.translations: dict[str, str] = {}
        self.locks = defaultdict(threading.Lock)
        self.parallel = self.parallel or len(self.extensions)
        super().build_extensions()

    def build_extension(self, extension: Extension) -> None:
        (source,), name = extension.sources, extension.name.removeprefix("pafp.")
        module, target = f"_{Path(source).stem}", Path(self.build_temp) / f"{name}.c"
        with self.locks[source]:
            if source not in self.translations:
                self.translations[source] = self.translated(source, f"pafp.{module}", target)
        text = self.translations[source].replace(f"PyInit_{module}", f"PyInit_{name}")
        target.write_text(text, "utf-8")
        extension.sources = [str(target)]
        super().build_extension(extension)
        extension.sources = [source]

    @staticmethod
    def translated(source: str, module: str, target: Path) -> str:
        target.parent.mkdir(parents=True, exist_ok=True)
        target.unlink(missing_ok=True)  # Cython will not write over an earlier build's edited C
        options = ["-3", "-X", DIRECTIVES, "--module-name", module, "-o", str(target)]
        subprocess.run([sys.executable, "-m", "cython", *options, source], check=True)
        text = INLINED.sub("static PAFP_INLINED ", target.read_text("utf-8"))
        return ATTRIBUTES + SET_UP.sub("static PAFP_SET_UP ", text)


kernels = [
    Extension(
        f"pafp._kernels_{variant}",
        ["kernels/kernels.pyx"],
        include_dirs=["kernels", np.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
        extra_compile_args=FLAGS + flags,
    )
    for variant, flags in ({"portable": []} | (X86_VARIANTS if targets_x86_64() else {})).items()
]
scheduler = Extension(
    "pafp._scheduler", ["scheduler/scheduler.pyx"], extra_compile_args=["-O1", "-g0"]
)
reachability = Extension(
    "pafp._reachability", ["kernels/reachability.pyx"], extra_compile_args=[*FLAGS, "-O2"]
)

setup(ext_modules=[*kernels, scheduler, reachability], cmdclass={"build_ext": Build})
