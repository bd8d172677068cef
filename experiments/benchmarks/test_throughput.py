"""pafp beside its peers, on the same robots and inputs. Answers are compared before timing."""

import ctypes
import subprocess
import timeit
import tomllib
from functools import partial
from pathlib import Path

import dynibo
import mujoco
import numpy as np
import pinocchio as pin
import pytest
import roboticstoolbox as rtb
from support.racing import agreeing, robot_named, states
from support.robots import to_pinocchio
from support.two_mass import to_mujoco

import pafp
from pafp.codegen.dynamics import Dynamics
from pafp.codegen.graph import Graph
from pafp.codegen.source import C_DOUBLE, statements

ARMS = ["stanford", "ur5", "panda", "xarm7"]
CHAINS = ["chain:6", "chain:60", "chain:600"]
BATCH = 65_536


def stanford_in_the_toolbox():
    """Its compiled Newton-Euler takes DH tables only."""
    links = []
    for row in tomllib.loads((Path(pafp.__file__).parent / "model/arms/stanford.toml").read_text())[
        "link"
    ]:
        c, m = np.array(row["center"]), row["mass"]
        body = {
            "m": m,
            "r": c,
            "I": np.diag(row["inertia"]) - m * (c @ c * np.eye(3) - np.outer(c, c)),
        }
        twist = np.radians(row.get("alpha", 0))
        links.append(
            rtb.PrismaticDH(**body)
            if "type" in row
            else rtb.RevoluteDH(d=row.get("d", 0), alpha=twist, **body)
        )
    return rtb.DHRobot(links)


def batch_calls(robot, count, ours, theirs):
    x, pool = states(robot, count), pin.ModelPool(to_pinocchio(robot), 1)
    out, their_out = np.empty_like(x[0]), np.empty_like(x[0])

    def pinocchio():
        theirs(1, pool, x[0].T, x[1].T, x[2].T, their_out.T)
        return their_out

    return {"pafp": partial(ours, robot, *x, out=out, threads=1), "pinocchio": pinocchio}


@pytest.mark.parametrize("name", ARMS + CHAINS)
def test_inverse_dynamics(race, name):
    robot = robot_named(name)
    count = BATCH if name in ARMS else 6 * BATCH // robot.n_joints
    calls = batch_calls(robot, count, pafp.inverse_dynamics, pin.rneaInParallel)
    if name == "stanford":
        calls["toolbox"] = partial(stanford_in_the_toolbox().rne, *states(robot, count))
    race("Batched inverse dynamics", name, agreeing(calls), count=count, rounds=5)


@pytest.mark.parametrize("name", ARMS + CHAINS)
def test_forward_dynamics(race, name):
    robot = robot_named(name)
    count = BATCH if name in ARMS else 6 * BATCH // robot.n_joints
    calls = batch_calls(robot, count, pafp.forward_dynamics, pin.abaInParallel)
    race("Batched forward dynamics", name, agreeing(calls, 1e-7), count=count, rounds=5)


@pytest.mark.parametrize("name", ["ur5", "panda", "xarm7"])
@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("forward", [False, True])
def test_specialized(race, name, dtype, forward):
    robot = pafp.specialize(robot_named(name), dtype=dtype)
    ours = pafp.forward_dynamics if forward else pafp.inverse_dynamics
    calls = batch_calls(robot, BATCH, ours, pin.abaInParallel if forward else pin.rneaInParallel)
    x = states(robot, BATCH).astype(dtype)
    calls["pafp"] = partial(ours, robot, *x, out=np.empty_like(x[0]), threads=1)
    work = f"Specialized {'forward' if forward else 'inverse'} dynamics"
    calls = agreeing(calls, 1e-9 if dtype == "float64" else 1e-5)
    race(work, f"{name}, {dtype}", calls, count=BATCH, rounds=9)


@pytest.mark.parametrize("name", ["ur5", "panda", "xarm7"])
def test_when_specializing_pays(record, name):
    robot, x = robot_named(name), states(robot_named(name), BATCH)

    def seconds(call):
        return min(timeit.repeat(call, number=1, repeat=5))

    def measure():
        once, fast = seconds(partial(pafp.specialize, robot)), pafp.specialize(robot)
        figures = {}
        for key, function in (("pafp", pafp.inverse_dynamics), ("forward", pafp.forward_dynamics)):
            before, after = (seconds(partial(function, r, *x, threads=1)) for r in (robot, fast))
            figures[key] = once / (before - after) * BATCH
        return figures

    record("Samples of inverse dynamics from which specializing pays", name, measure)


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_specializing(race, dtype):
    call = partial(pafp.specialize, robot_named("panda"), dtype=dtype)
    race("Specializing (panda)", dtype, {"pafp": call}, rounds=3)


def test_generated_scalar_c(race, tmp_path):
    """What code generation without vectors gives, as Pinocchio's CppADCodeGen does."""
    robot, graph = robot_named("panda"), Graph()
    q, qd, qdd = (graph.inputs(name, 7) for name in ("q", "qd", "qdd"))
    tau = {f"tau[{j}]": x for j, x in enumerate(Dynamics(robot, q).efforts(qd, qdd))}
    (tmp_path / "arm.c").write_text(
        "#include <math.h>\n"
        "void run(long count, const double *q, const double *qd, const double *qdd, double *tau)\n"
        "{ for (; count--; q += 7, qd += 7, qdd += 7, tau += 7) {\n"
        + "\n".join(statements(graph, tau, C_DOUBLE))
        + "}}"
    )
    flags = "-O3 -march=native -fno-math-errno -shared -fPIC arm.c -o arm.so -lm"
    subprocess.run(["cc", *flags.split()], cwd=tmp_path, check=True)
    x, out, run = states(robot, BATCH), np.empty((BATCH, 7)), ctypes.CDLL(tmp_path / "arm.so").run

    def scalar():
        run(ctypes.c_long(BATCH), *(array.ctypes for array in (*x, out)))
        return out

    calls = batch_calls(pafp.specialize(robot), BATCH, pafp.inverse_dynamics, pin.rneaInParallel)
    race("Specialized, beside scalar C", "panda", agreeing(calls | {"C": scalar}), count=BATCH)


@pytest.mark.parametrize("count", [1, 10, 100, 1000, 10_000, 100_000, 1_000_000])
def test_batch_sizes(race, count):
    calls = batch_calls(robot_named("panda"), count, pafp.inverse_dynamics, pin.rneaInParallel)
    race(
        "Batch size (panda)",
        count,
        agreeing(calls),
        count=count,
        loops=max(2000 // count, 1),
        rounds=3,
    )


@pytest.mark.parametrize("name", ARMS)
def test_one_call(race, name, tmp_path):
    robot = robot_named(name).with_gravity((0, 0, -9.80665))  # dynibo knows no other
    q, qd, qdd = states(robot, 1)[:, 0]
    pafp.save_robot(robot, tmp_path / "arm.urdf")
    other, out = dynibo.Robot.from_urdf(str(tmp_path / "arm.urdf")), np.empty_like(q)
    model, mj = to_pinocchio(robot), to_mujoco(robot)
    data, mj_data = model.createData(), mujoco.MjData(mj)

    def with_mujoco():
        mj_data.qpos, mj_data.qvel, mj_data.qacc = q, qd, qdd
        mujoco.mj_inverse(mj, mj_data)
        return mj_data.qfrc_inverse

    calls = {
        "pafp": lambda: pafp.inverse_dynamics(robot, q, qd, qdd, out=out),
        "pinocchio": lambda: pin.rnea(model, data, q, qd, qdd),
        "dynibo": lambda: other.inverse_dynamics(q, qd, qdd, None, out),
        "mujoco": with_mujoco,
    }
    race("One inverse-dynamics call", name, agreeing(calls), loops=3000, rounds=15)


@pytest.mark.parametrize("case", ["into out=", "into a new array"])
def test_two_threads(race, case):
    robot = robot_named("panda")
    x = states(robot, 2_000_000)
    call = partial(
        pafp.inverse_dynamics, robot, *x, out=np.empty_like(x[0]) if "out" in case else None
    )
    calls = {"pafp": partial(call, threads=2), "one thread": partial(call, threads=1)}
    race("Two threads (panda, 2e6 samples)", case, calls, count=x.shape[1])


@pytest.mark.parametrize(("links", "count"), [(6, 10**4), (6, 10**7), (60, 10**4), (600, 10**4)])
def test_scaling(race, links, count):
    x = np.full((4, count, links), 0.3)
    call = partial(
        pafp.inverse_dynamics, robot_named(f"chain:{links}"), *x[:3], out=x[3], threads=1
    )
    race(
        "Per link and sample",
        f"{links} links, {count:.0e} samples",
        {"pafp": call},
        count=x[0].size,
        rounds=3 + 10**6 // x[0].size,
    )
