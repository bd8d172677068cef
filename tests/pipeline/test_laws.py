"""Each law is stated once; all that is made from it must agree with that statement."""

import numpy as np
import pytest
from support import assert_close
from support.integral_law import RATE, Integral
from support.robots import random_tree, slider, standing, wavy_move

import pafp
from pafp._kernels import kernels
from pafp.codegen.graph import Graph, cos_sin, magnitude, reciprocal, sign, sqrt
from pafp.codegen.tape import assemble
from pafp.control.compiled import laws_of
from pafp.pipeline.laws.law import Joint
from pafp.pipeline.laws.set_points import set_points
from pafp.pipeline.schemes import SCHEMES, Scheme


@pytest.fixture
def integral(monkeypatch):
    monkeypatch.setitem(SCHEMES, "integral", Scheme("integral", law=Integral()))


@pytest.mark.usefixtures("integral")
@pytest.mark.parametrize("scheme", ["exact", "predictive", "feedforward", "integral"])
def test_the_kernels_run_the_law_as_python_does(scheme):
    robot, move, law = random_tree(2, 4).without_friction(), wavy_move(4), SCHEMES[scheme].law
    delay, gains = np.full(4, 0.015), {"kp": np.arange(80.0, 120, 10), "kv": np.arange(9.0, 13)}
    controller = pafp.control.ComputedTorque(scheme=scheme, lead=0.004)
    compiled = laws_of(controller, robot, move, delay).make(gains["kp"][None], gains["kv"][None])
    tables, memory, _ = set_points(law, robot, move, delay, 0.004)
    for k, (q, qd) in enumerate(np.random.default_rng(0).normal(size=(9, 2, 4))):
        values = {name: table[k] for name, table in tables.items()} | gains | {"q": q, "qd": qd}
        joint = Joint.of(values, list(memory), move.dt)
        entered, memory = law.enter(joint)
        effort = law.effort(joint, pafp.inverse_dynamics(robot, *entered))
        assert_close(compiled(k, 0.0, q[None], qd[None], np.zeros((1, 6)))[0], effort, 1e-12)


@pytest.mark.usefixtures("integral")
def test_a_new_law_is_simulated():
    robot, move = slider(), standing([0.0], 6, 0.002)
    plant = pafp.Plant(external=[10, 0, 0, 0, 0, 0])
    plain, new = (pafp.simulate(robot, move, scheme=s, plant=plant) for s in ("exact", "integral"))
    assert plain.q[-1, 0] == pytest.approx(10 / 2 / 100)
    assert abs(new.q[-1, 0]) < 1e-8


@pytest.mark.usefixtures("integral")
def test_a_new_law_is_linearised():
    """s^3 + kv s^2 + kp s + kp RATE is stable if kv > RATE."""
    robot, move = slider(), standing([0.0], 0.01, 1e-4)
    found = pafp.stability(robot, move, scheme="integral", kp=100, kv=20, points=1)
    slowest = np.roots([1, 20, 100, 100 * RATE]).real.max()
    assert np.log(found.radius[0]) / move.dt == pytest.approx(slowest, rel=0.01)
    assert not pafp.stability(robot, move, scheme="integral", kv=0.9 * RATE, points=1).stable


@pytest.mark.usefixtures("integral")
def test_a_new_law_gets_firmware_and_a_cost():
    move, robot = wavy_move(3, 200, dt=0.001), random_tree(3, 3)
    settings = {"scheme": "integral", "precision": "double", "move": move}
    found = pafp.export_firmware(robot, dt=0.001, **settings).verify()
    assert not found.problem
    assert found.effort_difference.max() < 1e-10
    assert SCHEMES["integral"].operations == SCHEMES["exact"].operations + 5


def test_counted_operations_are_the_released_ones():
    assert [SCHEMES[name].operations for name in ("exact", "predictive")] == [140, 152]


def test_a_tape_has_every_operation():
    def function(a, b):
        cos, sin = cos_sin(a, 0.3)
        root = sqrt(magnitude(a * b - 2.0))
        return [cos * b - a, a - sin * b, -root, reciprocal(b) + sign(a), a + b, 1.5, a]

    graph, rows = Graph(), np.random.default_rng(0).normal(size=(11, 2))
    inputs = [graph.input("a"), graph.input("b")]
    found = kernels.Program(assemble(graph, inputs, function(*inputs)))(rows)
    assert_close(found, [function(*row) for row in rows.tolist()], 1e-14)
