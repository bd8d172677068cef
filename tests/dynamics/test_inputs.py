import numpy as np
import pytest

import pafp

Q = np.arange(54).reshape(9, 6) % 4


def read_only(array):
    array = array.astype(float)
    array.flags.writeable = False
    return array


def unaligned(array):
    return np.frombuffer(b"x" + array.astype(float).tobytes(), offset=1).reshape(array.shape)


FORMS = {
    "list": np.ndarray.tolist,
    "integer": lambda a: a,
    "float32": lambda a: a.astype(np.float32),
    "big-endian": lambda a: a.astype(">f8"),
    "read-only": read_only,
    "fortran": lambda a: np.asfortranarray(a, float),
    "strided": lambda a: np.repeat(a.astype(float), 2, axis=-1)[..., ::2],
    "unaligned": unaligned,
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("values", [Q, Q[1]], ids=["batch", "single"])
def test_any_array_of_numbers_works(stanford, form, values):
    given, native = FORMS[form](values), values.astype(float)
    for solve in (pafp.inverse_dynamics, pafp.forward_dynamics):
        assert np.array_equal(solve(stanford, given, given, given), solve(stanford, *[native] * 3))
    assert np.array_equal(pafp.mass_matrix(stanford, given), pafp.mass_matrix(stanford, native))


@pytest.mark.parametrize(
    ("qd", "message"),
    [
        (np.zeros((9, 5)), r"qd has shape \(9, 5\); expected \(6,\) or \(samples, 6\)"),
        (np.zeros((8, 6)), r"qd has shape \(8, 6\), but q has \(9, 6\)"),
        (np.zeros((1, 9, 6)), "qd has shape"),
        (0.0, "qd has shape"),
        (None, "real numbers"),
        (Q + 1j, "real numbers"),
        (Q.astype(str), "real numbers"),
        ([[1, 2], [3]], "rectangular"),
    ],
)
def test_wrong_arrays_are_refused(stanford, qd, message):
    with pytest.raises(pafp.InputError, match=message):
        pafp.inverse_dynamics(stanford, Q, qd, Q)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("place", [(0, 0), (7, 5), (8, 3)])
@pytest.mark.parametrize("which", range(3))
def test_every_non_finite_value_is_found(stanford, bad, place, which):
    arrays = np.ones((3, 9, 6))
    arrays[which][place] = bad
    name = ("q", "qd", "qdd")[which]
    with pytest.raises(pafp.InputError, match=rf"^{name}\[{place[0]}, {place[1]}\] is"):
        pafp.inverse_dynamics(stanford, *arrays)
    with pytest.raises(pafp.InputError, match="finite"):
        pafp.forward_dynamics(stanford, *arrays[:, place[0]])
    with pytest.raises(pafp.InputError, match="finite"):
        pafp.mass_matrix(stanford, arrays[which])


def test_out_may_be_strided_or_an_input(stanford):
    q = Q.astype(float)
    expected = pafp.inverse_dynamics(stanford, q, q, q)
    strided = np.empty((6, 9)).T
    assert np.array_equal(pafp.inverse_dynamics(stanford, q, q, q, out=strided), expected)
    assert np.array_equal(pafp.inverse_dynamics(stanford, q, q, q, out=q), expected)


@pytest.mark.parametrize("out", [np.empty((8, 6)), Q.astype(np.float32), read_only(Q), Q.tolist()])
def test_unusable_out_is_refused(stanford, out):
    with pytest.raises(pafp.InputError, match="out must be"):
        pafp.inverse_dynamics(stanford, Q, Q, Q, out=out)


def test_other_arguments_are_checked(stanford):
    with pytest.raises(pafp.InputError, match="threads must be at least 1"):
        pafp.inverse_dynamics(stanford, Q, Q, Q, threads=0)
    with pytest.raises(pafp.InputError, match=r"pafp\.load_robot"):
        pafp.inverse_dynamics("stanford", Q, Q, Q)
