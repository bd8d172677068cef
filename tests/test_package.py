import ast
import inspect
import re
from collections import defaultdict
from functools import cached_property
from pathlib import Path
from types import FunctionType

import pytest
from support.processes import TESTS, python, succeed

import pafp
from pafp._kernels import AVAILABLE

KERNEL_TESTS = (TESTS / "kernel_tests.txt").read_text().split()


@pytest.mark.slow
@pytest.mark.parametrize("variant", [name for name in AVAILABLE if name != pafp.SIMD])
def test_the_other_simd_variants_pass_the_kernel_tests(variant):
    env = {"PAFP_SIMD": variant}
    assert succeed(python("-c", "import pafp; print(pafp.SIMD)", env=env)).strip() == variant
    files = [TESTS.parent / name for name in KERNEL_TESTS]
    succeed(python("-m", "pytest", "-q", "-p", "no:cacheprovider", *files, env=env, timeout=240))


def test_an_unknown_variant_falls_back_with_a_warning():
    result = python("-c", "import pafp; print(pafp.SIMD)", env={"PAFP_SIMD": "mmx"})
    assert succeed(result).strip() == AVAILABLE[-1]
    assert "PAFP_SIMD='mmx'" in result.stderr


def test_import_loads_no_library_but_numpy():
    loaded = succeed(python("-c", "import sys, pafp; print(*sys.modules)")).split()
    heavy = {
        "scipy",
        "matplotlib",
        "mpi4py",
        "pydantic",
        "typer",
        "rich",
        "sympy",
        "xacrodoc",
        "llvmlite",
    }
    assert not heavy & set(loaded)


def test_everything_exported_exists():
    assert all(hasattr(pafp, name) for name in pafp.__all__)
    assert issubclass(pafp.InputError, ValueError)


@pytest.mark.parametrize("folder", pafp._FOLDERS)
def test_every_export_of_a_folder_is_documented(folder):
    module = getattr(pafp, folder)
    things = {name: getattr(module, name) for name in module.__all__}
    assert [name for name, thing in things.items() if not thing.__doc__] == []
    for name, cls in [item for item in things.items() if inspect.isclass(item[1])]:
        kinds = FunctionType | property | cached_property | classmethod | staticmethod
        members = [key for key, x in vars(cls).items() if key[0] != "_" and isinstance(x, kinds)]
        things |= {f"{name}.{key}": getattr(cls, key) for key in members}
    texts = {name: inspect.getdoc(thing) or f"{name}(" for name, thing in things.items()}
    assert [name for name, text in texts.items() if text.startswith(f"{name}(")] == []


def test_the_help_fits_one_screen(run):
    lines = run("--help")[0].splitlines()
    assert len(lines) <= 24
    assert not any(len(line) > 80 or line.endswith("...") for line in lines[1:])


def test_no_folder_uses_the_private_names_of_another():
    trees = {
        path: ast.parse(path.read_text()) for path in Path(pafp.__file__).parent.glob("*/*.py")
    }
    own, used = defaultdict(set), set()
    for path, tree in trees.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                own[path.parent].add(node.name)
            elif isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store):
                own[path.parent].add(getattr(node, "id", None) or node.attr)
            elif isinstance(node, ast.Attribute):
                used.add((path, node.attr))
            elif isinstance(node, ast.ImportFrom) and node.module != "pafp":
                used |= {(path, alias.name) for alias in node.names}
    private = {name for names in own.values() for name in names if re.match("_[^_]", name)}
    foreign = [(p.name, name) for p, name in used if name in private and name not in own[p.parent]]
    assert foreign == []
