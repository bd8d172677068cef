"""A million-row CSV beside numpy.loadtxt."""

import numpy as np
import pytest

import pafp

ROBOT = pafp.load_robot("stanford")


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    path = tmp_path_factory.mktemp("log") / "move.csv"
    pafp.save_trajectory(ROBOT, pafp.load_trajectory("sweep", ROBOT, duration=1000, dt=0.001), path)
    return path


@pytest.mark.parametrize("reader", ["pafp", "loadtxt"])
def test_reading_a_million_rows(benchmark, log, reader):
    calls = {
        "pafp": lambda: pafp.load_trajectory(log, ROBOT),
        "loadtxt": lambda: np.loadtxt(log, delimiter=",", skiprows=1),
    }
    assert len(benchmark.pedantic(calls[reader], rounds=2)) == 1_000_001
