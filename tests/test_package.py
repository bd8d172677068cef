import pytest
from support.processes import TESTS, python, succeed

import pafp
from pafp._kernels import AVAILABLE

KERNEL_TESTS = [
    "dynamics",
    "pipeline/test_schemes.py",
    "pipeline/test_segments.py",
    "control/test_simulation.py",
]


@pytest.mark.parametrize("variant", [name for name in AVAILABLE if name != pafp.SIMD])
def test_the_other_simd_variants_pass_the_kernel_tests(variant):
    env = {"PAFP_SIMD": variant}
    assert succeed(python("-c", "import pafp; print(pafp.SIMD)", env=env)).strip() == variant
    files = [TESTS / name for name in KERNEL_TESTS]
    succeed(python("-m", "pytest", "-q", "-p", "no:cacheprovider", *files, env=env, timeout=240))


def test_an_unknown_variant_falls_back_with_a_warning():
    result = python("-c", "import pafp; print(pafp.SIMD)", env={"PAFP_SIMD": "mmx"})
    assert succeed(result).strip() == AVAILABLE[-1]
    assert "PAFP_SIMD='mmx'" in result.stderr


def test_import_loads_no_library_but_numpy():
    loaded = succeed(python("-c", "import sys, pafp; print(*sys.modules)")).split()
    heavy = {"scipy", "matplotlib", "mpi4py", "pydantic", "typer", "rich", "sympy", "xacrodoc"}
    assert not heavy & set(loaded)


def test_everything_exported_exists():
    assert all(hasattr(pafp, name) for name in pafp.__all__)
    assert issubclass(pafp.InputError, ValueError)
