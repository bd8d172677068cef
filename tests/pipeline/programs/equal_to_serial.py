"""Every scheme over these ranks gives the serial result, on every rank."""

import warnings

import pytest
from mpi4py import MPI
from support import assert_close
from support.robots import (
    ACTUAL1,
    ACTUAL2,
    gripper_arm,
    random_tree,
    submerged,
    thesis_arm,
    wavy_move,
)

import pafp

comm = MPI.COMM_WORLD
warnings.filterwarnings("ignore", ".*will idle")
stanford = thesis_arm()
mun1 = pafp.load_trajectory("mun1", stanford)
tree, bush = random_tree(1, 9), random_tree(2, 12, depth_first=False)
cases = [(stanford, mun1), (tree, wavy_move(9)), (bush, wavy_move(12)), (tree, wavy_move(9, 1))]
cases.append((gripper_arm(), wavy_move(4)))
cases.append((submerged(random_tree(4, 7)), wavy_move(7, 20)))
reis = pafp.load_robot("reis_v15_coupled")
assert_close(*(pafp.torques(reis, wavy_move(3), comm=c) for c in (None, comm)), 1e-12)

faulty = pafp.Bus(latency=0.004, jitter=0.01, loss=0.1, numbers="float32", speed_noise=1e-3, seed=3)
for scheme in ("pafp2", "binder", "compensated", "lookahead", "predictive", "feedforward"):
    options = {"scheme": scheme, "bus": faulty}
    for robot, move in (cases[2], *cases[4:]):
        assert_close(
            pafp.torques(robot, move, comm=comm, **options),
            pafp.torques(robot, move, **options),
            1e-12,
        )
    alone, spread = (pafp.simulate(*cases[4], comm=c, delay=0.002, **options) for c in (None, comm))
    assert_close(spread.q, alone.q, 1e-9)

for scheme in pafp.SCHEMES:
    for robot, move in cases:
        expected = pafp.torques(robot, move, scheme=scheme)
        for block in (1, 12):
            found = pafp.torques(robot, move, scheme=scheme, comm=comm, block=block)
            assert_close(found, expected, 1e-12)
    for robot, move, gains in [(stanford, mun1, ACTUAL1), (*cases[2], {}), (*cases[4], {})]:
        alone = pafp.simulate(robot, move, scheme=scheme, **gains)
        spread = pafp.simulate(robot, move, scheme=scheme, comm=comm, **gains)
        assert_close([spread.q, spread.qd, spread.tau], [alone.q, alone.qd, alone.tau], 1e-9)

plant = pafp.Plant(payload=0.2, sticking=True, encoder=1e6)
for options in ({"scheme": "pafp2"}, {"scheme": "bejczy"}, {"controller": pafp.control.PID()}):
    alone, spread = (pafp.simulate(*cases[4], plant=plant, comm=c, **options) for c in (None, comm))
    assert_close(spread.q, alone.q, 1e-9)

for scheme in ("pafp2", "predictive", "feedforward"):
    options = {"scheme": scheme, "bus": pafp.Bus(compute=0.004), "delay": "schedule", "lead": 0.002}
    alone, spread = (pafp.simulate(stanford, mun1, comm=c, **options) for c in (None, comm))
    assert_close([spread.q, spread.tau], [alone.q, alone.tau], 1e-9)

with pytest.warns(pafp.PafpWarning, match="assumed"):
    geared = cases[4][0].with_drives("geared"), cases[4][1]
alone, spread = (pafp.simulate(*geared, delay=0.001, comm=c) for c in (None, comm))
assert_close([spread.q, spread.motor_q], [alone.q, alone.motor_q], 1e-9)

pair = pafp.load_robot("planar2")
for budget in (1, 0) if comm.size in (2, 3) else ():  # with 0, the ranks also look for the limit
    options = {"bus": pafp.Bus(compute=0.01), "schemes": "predictive", "tracking_budget": budget}
    sweep = pafp.load_trajectory("sweep", pair)
    alone, spread = (
        pafp.design(pair, sweep, comm=c, drives="rigid", **options) for c in (None, comm)
    )
    assert (spread, spread.remedies) == (alone, alone.remedies)

# Blocks too large for MPI to send eagerly, between ranks that are not neighbours.
long_move = wavy_move(12, 30_000)
found = pafp.torques(bush, long_move, comm=comm, block=2048)
assert_close(found, pafp.torques(bush, long_move), 1e-12)

alone = pafp.simulate(stanford, mun1, scheme="pafp2", **ACTUAL2)
spread = pafp.simulate(stanford, mun1, scheme="pafp2", comm=comm, **ACTUAL2)
assert spread.diverged_at == alone.diverged_at is not None


def halfway(history, age):
    return history[-2:].mean(axis=0)


def broken(*arguments):
    raise pafp.InputError("the callback broke")


for function in (pafp.torques, lambda *case, **options: pafp.simulate(*case, **options).tau):
    alone, spread = (function(*cases[1], predictor=halfway, comm=c) for c in (None, comm))
    assert_close(spread, alone, 1e-9)
    with pytest.raises(pafp.InputError, match="callback broke"):
        function(stanford, mun1, predictor=broken if comm.rank == 0 else halfway, comm=comm)
with pytest.raises(pafp.InputError, match="callback broke"):
    pafp.simulate(stanford, mun1, plant=pafp.Plant(external=broken), comm=comm)

if comm.size > 1:  # bad input on one rank is raised on all
    with pytest.raises(pafp.InputError, match="unknown scheme"):
        pafp.torques(stanford, mun1, scheme="oops" if comm.rank == 1 else "pafp1", comm=comm)
    with pytest.raises(pafp.InputError, match="same call"):
        pafp.torques(tree, wavy_move(9, 5 + comm.rank), comm=comm)
print("checked")
