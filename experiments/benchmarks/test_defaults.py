"""What users get without options, on four public arms: medians, in turns with the peer.

"arithmetic" is the time in which this core could do the traced graph's operations, if it did
nothing else.
"""

import tracemalloc
from functools import cache, partial
from statistics import median
from timeit import repeat
from xml.etree import ElementTree

import mujoco
import numpy as np
import pinocchio as pin
import pytest
from support import assert_close
from support.racing import agreeing, states
from support.robots import to_pinocchio
from support.two_mass import to_mujoco
from support.zoo import XARM7, panda_arm, public_arms

import pafp
from pafp._kernels import kernels
from pafp.codegen.differentiation import pulled_back
from pafp.codegen.dynamics import Dynamics
from pafp.codegen.graph import Graph
from pafp.codegen.jit import compile_graph, packed_inputs
from pafp.codegen.tape import assemble
from pafp.control.friction import joint_friction
from pafp.dynamics import inertial_parameters

pytestmark = pytest.mark.filterwarnings("ignore::pafp.PafpWarning")
BATCH, SINE = 65_536, 14  # operations in a sine or a cosine, with its share of the reduction
each_arm = pytest.mark.parametrize("name", ["ur10", "xarm7", "panda", "kinova"])
each_kind = pytest.mark.parametrize("kind", ["", ", specialized"])


@cache
def arm(name, kind="", friction=True):
    paths = public_arms() | {"ur10": public_arms()["ur10_robot"], "xarm7": XARM7}
    robot = panda_arm() if name == "panda" else pafp.load_robot(paths[name])
    robot = robot if friction else robot.without_friction()
    return pafp.specialize(robot) if kind else robot


@cache
def multiply_adds():
    """A call that keeps the core's vector units full, and the operations that it does."""
    graph, count, length = Graph(), 4096, 100
    ((*chains, factor),) = packed_inputs(graph, [13])
    for _ in range(length):
        chains = [x * factor + factor for x in chains]
    code, given, total = compile_graph(graph, chains), np.full((1, 13), 0.5), np.empty((1, 12))

    def run():
        kernels.run_generated(code.addresses[0], [given], [total], count)

    return run, count * length * len(chains)


def operations(robot, inverse=0, forward=0, gradient=0):
    graph = Graph()
    q, qd, given, weights = (graph.inputs(name, robot.n_joints) for name in "abcd")
    dynamics = Dynamics(robot.without_friction(), q)
    tau = dynamics.efforts(qd, given)
    parts = tau, dynamics.accelerations(qd, given)[0], pulled_back(graph, q + qd, tau, weights)
    tapes = (assemble(graph, q + qd + given + weights, part).instructions for part in parts)
    turns = [kernels.OPCODES.index(kind) for kind in ("sin", "cos")]
    counts = [sum(SINE if row[0] in turns else 1 for row in tape) for tape in tapes]
    return np.dot(counts, (inverse, forward, gradient))


@pytest.fixture
def contest(race):
    def run(work, name, calls, count, needed, rounds=9):
        peak, done = multiply_adds()
        counts = count if isinstance(count, dict) else dict.fromkeys(calls, count)
        counts["arithmetic"] = done / needed
        race(work, name, calls | {"arithmetic": peak}, count=counts, rounds=rounds, pick=median)

    return run


@each_arm
@each_kind
@pytest.mark.parametrize("rollouts", [1, 64])
def test_closed_loop(contest, name, kind, rollouts):
    """MuJoCo is spared the controller: it only steps."""
    robot, kv = arm(name, kind), np.linspace(15, 25, rollouts)
    move, model = pafp.load_trajectory("sweep", robot, dt=0.001), to_mujoco(robot)
    data, model.opt.gravity = mujoco.MjData(model), 0  # or the unheld arm would fly apart
    model.opt.integrator = mujoco.MjOption().integrator

    def with_mujoco():
        data.qpos, data.qvel = move.q[500], move.qd[500]
        mujoco.mj_step(model, data, len(move))

    ours = partial(pafp.simulate, robot, move)
    if rollouts > 1:
        ours = partial(pafp.simulate_many, robot, move, kp=5 * kv, kv=kv, threads=1)
    assert not any(run.diverged for run in np.ravel(ours()))
    calls = {"pafp": ours, "mj_step": with_mujoco}
    count = {"pafp": rollouts * len(move), "mj_step": len(move)}
    # A single rollout fills one lane.
    needed = operations(robot, 1, 2) * (kernels.WIDTH if rollouts == 1 else 1)
    work = f"With defaults: {ours.func.__name__} at 1 ms{kind}"
    contest(
        work, name + " (Coulomb)" * bool(joint_friction(robot).coulomb.any()), calls, count, needed
    )


@each_arm
@each_kind
def test_batches(contest, name, kind):
    robot = arm(name, kind, friction=False)
    x, pool = states(robot, BATCH), pin.ModelPool(to_pinocchio(robot), 1)
    calls = {
        "pafp": partial(pafp.inverse_dynamics, robot, *x, threads=1),
        "pinocchio": lambda: pin.rneaInParallel(1, pool, x[0].T, x[1].T, x[2].T).T,
    }
    work = f"With defaults: batched inverse dynamics{kind}"
    contest(work, name, agreeing(calls), BATCH, operations(robot, 1), 15)


@each_arm
def test_gradients(contest, name, tmp_path):
    import frax
    import jax

    jax.config.update("jax_enable_x64", True)
    robot = arm(name, friction=False)
    pafp.save_robot(robot, tmp_path / "arm.urdf")
    tree = ElementTree.parse(tmp_path / "arm.urdf")  # frax needs an inertia on the base too
    base, first = tree.findall("link")[:2]
    base.append(first.find("inertial"))
    tree.write(tmp_path / "arm.urdf")
    other, x = frax.Robot(str(tmp_path / "arm.urdf")), jax.numpy.asarray(states(robot, 4096))
    lift = np.array([*np.negative(robot.gravity), 0, 0, 0])
    theirs = jax.vmap(lambda q, qd, qdd: other.rnea(q, qd, qdd, lift, None))

    def timed(efforts):
        both = jax.jit(jax.value_and_grad(lambda *x: (efforts(*x) ** 2).sum(), (0, 1, 2)))
        return partial(lambda *x: jax.block_until_ready(both(*x)), *x)

    calls = {"pafp": timed(partial(pafp.jax.inverse_dynamics, robot)), "frax": timed(theirs)}
    assert_close(calls["pafp"]()[1], calls["frax"]()[1], 1e-8)
    work = "With defaults: value and gradient under jax.jit, 4,096 samples"
    contest(work, name, calls, 4096, operations(robot, 1, 0, 1), 15)


@each_kind
@pytest.mark.parametrize("name", ["ur10", "xarm7"])
@pytest.mark.parametrize("option", ["payload", "parameters"])
@pytest.mark.parametrize("function", [pafp.inverse_dynamics, pafp.forward_dynamics])
def test_varied_batches(race, name, kind, option, function):
    robot, factors = arm(name, kind), np.linspace(0.5, 1.5, BATCH)
    each = factors if option == "payload" else np.outer(factors, inertial_parameters(robot))
    plain = partial(function, robot, *states(robot, BATCH), threads=1)
    calls = {"pafp": partial(plain, **{option: each}), "plain batch": plain}
    case = f"{name}{kind}, {function.__name__}"
    race(f"With {option} for each sample", case, calls, count=BATCH, rounds=9, pick=median)


@each_kind
@pytest.mark.parametrize("name", ["ur10", "xarm7"])
def test_varied_rollouts(race, name, kind):
    robot, kv = arm(name, kind), np.linspace(15, 25, 64)
    move = pafp.load_trajectory("sweep", robot, dt=0.001)
    plain = partial(pafp.simulate_many, robot, move, kp=5 * kv, kv=kv, threads=1)
    plants = [pafp.Plant(payload=0.001 * k, mismatch=0.01, seed=k) for k in range(64)]
    calls = {"pafp": partial(plain, plant=plants), "one plant": plain}
    assert not any(run.diverged for run in calls["pafp"]())
    race("With a plant for each rollout", name + kind, calls, count=64 * len(move), pick=median)


@pytest.mark.slow
@pytest.mark.parametrize("unit", ["Seconds", "Bytes"])
@pytest.mark.parametrize("work", ["payload for each sample", "gradient", "closed loop"])
def test_linear_growth(record, work, unit):
    import jax

    jax.config.update("jax_enable_x64", True)
    robot = arm("ur10")

    def call_for(count):
        if work == "closed loop":
            return partial(pafp.simulate, robot, pafp.load_trajectory("sweep", robot, dt=2 / count))
        x, payload = np.full((3, count, 6), 0.3), np.ones(count)
        if work == "gradient":
            slope = jax.jit(jax.grad(lambda q: pafp.jax.inverse_dynamics(robot, q, q, q).sum()))
            return partial(lambda q: slope(q).block_until_ready(), jax.numpy.asarray(x[0]))
        return partial(pafp.inverse_dynamics, robot, *x, payload=payload, threads=1)

    def cost(count):
        call = call_for(count)
        if unit == "Seconds":
            return min(repeat(call, number=1, repeat=2)) / count
        tracemalloc.start()
        call()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak / count

    record(
        f"{unit} a sample at ten million (ur10)",
        work,
        lambda: {"pafp": cost(10**7), "at a million": cost(10**6)},
    )
