"""An option that is given is used or refused, also when it equals its default."""

import numpy as np
import pytest

import pafp
from pafp.control import PID, ComputedTorque

ARM = pafp.load_robot("planar2")
MOVE = pafp.load_trajectory("sweep", ARM, dt=0.02)
OWN = ComputedTorque(scheme="exact", kp=50.0, lead=0.01, friction_from="none")


@pytest.mark.parametrize(
    "options",
    [
        {"controller": OWN, "scheme": "pafp1"},
        {"controller": OWN, "kp": 100.0},
        {"controller": PID(), "scheme": "pafp1"},
        {"controller": PID(), "friction_from": "reference"},
        {"plant": pafp.Plant(servo=pafp.control.Servo()), "kv": 20.0},
        {"integrator": "thesis", "substeps": 4},
    ],
)
def test_what_cannot_be_used_is_refused(options):
    with pytest.raises(pafp.InputError, match=list(options)[-1]):
        pafp.simulate(ARM, MOVE, **options)


def test_a_lead_of_0_replaces_the_controllers():
    plain = pafp.simulate(ARM, MOVE, scheme="exact", kp=50.0)
    assert np.array_equal(pafp.simulate(ARM, MOVE, controller=OWN, lead=0.0).q, plain.q)
    (run,) = pafp.simulate_many(ARM, MOVE, kp=[50], kv=[20], controller=OWN, lead=0.0)
    assert np.array_equal(run.q, plain.q)
    assert not np.array_equal(pafp.simulate(ARM, MOVE, controller=OWN, scheme="exact").q, plain.q)


@pytest.mark.parametrize(
    "line",
    [
        "simulate planar2 sweep --controller pid --friction-from reference",
        "simulate planar2 sweep --controller pid --bus ideal",
        "simulate planar2 sweep --integrator thesis --substeps 4",
        "timing planar2 --compute 0.001 --costs 1",
    ],
)
def test_commands_know_what_was_typed(run, line):
    assert line.split()[-2].strip("-").replace("-", "_") in run(*line.split(), status=2)[1]


@pytest.mark.parametrize("change", [{"payload": 1}, {"mismatch": 0.1}, {"friction": 1.2}])
def test_a_plant_that_differs_is_not_ideal(change):
    assert pafp.Plant().ideal
    assert not pafp.Plant(**change).ideal
