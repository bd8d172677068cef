import pytest
from numpy.testing import assert_allclose

import pafp
from pafp import motion

ARM = pafp.load_robot("planar2")


@pytest.mark.parametrize("degrees", [False, True])
def test_a_program_takes_its_points_from_a_library(tmp_path, degrees):
    points = {"home": [0, 1e-7], "Part": [0.5, -0.25]}
    motion.save_points(points, tmp_path / "Cell.gal", ARM, degrees=degrees)
    assert_allclose(
        motion.load_points(tmp_path / "Cell.gal", ARM, degrees=degrees)["PART"], [0.5, -0.25]
    )
    (tmp_path / "job.gal").write_text("library Cell.gal\nMOVE PART\n")
    move = pafp.load_trajectory(tmp_path / "job.gal", ARM, degrees=degrees)
    assert_allclose(move.q[[0, -1]], list(points.values()), atol=1e-12)


def test_a_library_holds_only_points(tmp_path):
    (tmp_path / "job.gal").write_text("LIBRARY job.gal\n")
    with pytest.raises(pafp.InputError, match="line 1: a point library cannot hold LIBRARY"):
        motion.load_program(tmp_path / "job.gal", ARM)


def test_a_library_whose_name_no_file_can_have(tmp_path):
    (tmp_path / "a.gal").write_text("LIBRARY " + "x" * 200 + "\0y\n")
    with pytest.raises(pafp.InputError, match="no file can have that name"):
        pafp.motion.load_program(tmp_path / "a.gal", pafp.load_robot("planar2"))
