"""Calls whose results must stay. Each gives a list of signals, of which `digest` is recorded.

Buses are spelt out instead of named, so that the presets' timing can be corrected.
"""

import json
import tempfile
from functools import cache, partial
from pathlib import Path

import numpy as np
from support import boards

import pafp
from pafp import Bus, Plant
from pafp.control import MRAC, PID, CommandTuning, ComputedTorque, Hosted, Impedance, Reading, Servo
from pafp.dynamics import inertial_parameters
from pafp.firmware import encode_commands
from release import INPUTS, command

ARMS = ("chain", "tree", "mimic", "wet")
PIPELINED = [scheme for scheme in pafp.SCHEMES if scheme != "bejczy"]
DT = 0.005
WRENCH = (8.0, -5.0, 12.0, 0.4, -0.3, 0.2)
BUSES = {
    "loss": Bus(loss=0.15, seed=1),
    "jitter": Bus(latency=0.2 * DT, jitter=1.2 * DT, seed=2),
    "latency": Bus(latency=1.3 * DT),
    "float32": Bus(numbers="float32"),
    "fixed32": Bus(numbers="fixed32", resolution=1.37e-3),
    "noise": Bus(position_noise=1e-4, speed_noise=1e-3, seed=3),
    "all": Bus(
        latency=0.3 * DT,
        jitter=DT,
        loss=0.1,
        numbers="float32",
        position_noise=1e-5,
        speed_noise=1e-4,
        seed=4,
    ),
}
SAMPLES = {}


@cache
def arm(name):
    return pafp.load_robot(INPUTS / f"{name}.toml")


def swing(robot, size=0.3, samples=41):
    """A sine in each joint, under way at both ends."""
    t, joints = np.arange(samples) * DT, np.arange(robot.n_joints)
    rate = 4.0 + joints
    angle = rate * t[:, None] + 0.7 * joints - 1.1
    q = size * np.sin(angle)
    return pafp.Trajectory(t, q + 0.2, size * rate * np.cos(angle), -(rate**2) * q)


def digest(signal):
    """Each column's RMS, and the last row."""
    rows = np.atleast_2d(np.asarray(signal, float))
    rows = rows.reshape(len(rows), -1)
    return rows[0] if len(rows) == 1 else np.append(np.sqrt((rows**2).mean(axis=0)), rows[-1])


def add(name, function, *arguments, **options):
    assert name not in SAMPLES
    SAMPLES[name] = partial(function, *arguments, **options)


def dynamics(robot):
    move = swing(robot)
    q, qd, qdd = move.q, move.qd, move.qdd
    return [
        pafp.inverse_dynamics(robot, q, qd, qdd),
        pafp.inverse_dynamics(robot, q, qd, qdd, external={robot.links[-1].name: WRENCH}),
        pafp.forward_dynamics(robot, q, qd, qdd),
        pafp.mass_matrix(robot, q[7]).ravel(),
        pafp.forward_kinematics(robot, q[7], link=robot.links[-1].name)[:3].ravel(),
        pafp.jacobian(robot, q[7], link=robot.links[-1].name).ravel(),
    ]


def torques(name, **options):
    return [pafp.torques(arm(name), swing(arm(name)), **options)]


def run(name="chain", **options):
    return pafp.simulate(arm(name), swing(arm(name)), **options)


def tracked(name="chain", **options):
    result = run(name, **options)
    assert not result.diverged
    return [result.q, result.tau]


def extrapolate(history, age):
    return history[-1] + 0.5 * age * (history[-1] - history[max(len(history) - 2, 0)])


def push(t, q, qd):
    """Passes the impedance controller's contact force a quarter into the move."""
    return np.multiply(WRENCH, 2.0 * (t > 0.052)) - 3.0 * qd[0] + q[1]


class Spring(pafp.Controller):
    """A user's controller, with memory and a use for each part of a reading."""

    def start(self, robot, move):
        total = np.zeros(robot.n_joints)

        def law(now):
            total[:] += move.q[now.k] - now.q
            efforts = 90 * (move.q[now.k] - now.q) + 9 * (move.qd[now.k] - now.qd) + total
            return list(efforts + now.t + 0.1 * now.wrench[2])

        return law


class Leader(pafp.Controller):
    """A user's controller that gives positions."""

    servo = Servo(kp=900.0, kv=60.0)

    def start(self, robot, move):
        return lambda now: move.q[now.k] + 0.05 * move.qd[now.k]


class Biased(ComputedTorque):
    def start(self, robot, move):
        law = super().start(robot, move)
        return lambda now: law(now) + 0.5 * np.cos(20 * now.t)


CONTROLLERS = {
    "computed torque": ComputedTorque(),
    "computed torque on a bus": ComputedTorque(scheme="pafp2", kp=80, kv=15, bus=BUSES["all"]),
    "computed torque with lookahead": ComputedTorque(scheme="lookahead"),
    "computed torque with a predictor": ComputedTorque(predictor=extrapolate),
    "pd": PID(),
    "pd without gravity": PID(gravity=False, inertia=[1.5, 1.2, 0.4], kp=[90, 120, 150]),
    "pid": PID(ki=2000.0),
    "mrac": MRAC(),
    "mrac discrete": MRAC(form="discrete", adaptation=300.0, proportional=0.05),
    **{f"tuning {form}": CommandTuning(form=form) for form in ("none", "linear", "discrete")},
    "tuning": CommandTuning(),
    "impedance": Impedance(),
    "impedance with contact": Impedance(contact_damping=900.0, contact_time=0.1),
    "impedance without feedforward": Impedance(feedforward=False, mass=[9, 8, 7, 3, 2, 1]),
    "a user's": Spring(),
    "a user's with a servo": Leader(),
    "a subclass": Biased(scheme="pafp2"),
    "a subclass on a bus": Biased(bus=BUSES["all"]),
}
PLANTS = {
    "payload": Plant(payload=0.7),
    "effort_limit": Plant(effort_limit=[5.0, 16.0, 4.0]),
    "own effort_limit": Plant(effort_limit=True),
    "velocity_limit": Plant(velocity_limit=[0.9, 1.45, 1.8]),
    "own velocity_limit": Plant(velocity_limit=True),
    "encoder": Plant(encoder=20_000.0),
    "own encoder": Plant(encoder=True),
    "servo": Plant(servo=Servo(kp=1200.0, kv=70.0)),
    "constant external": Plant(external=WRENCH),
    "external function": Plant(external=push),
}


def by_hand(controller):
    robot = arm("chain")
    move, actual = swing(robot), swing(robot, 0.29)
    law = controller.start(robot, move)
    states = enumerate(zip(move.t, actual.q, actual.qd, strict=True))
    return [[np.array(law(Reading(k, t, q, qd, push(t, q, qd)))) for k, (t, q, qd) in states]]


def commanded(**options):
    return tracked(command=swing(arm("chain"), 0.32).q, **options)


def foreseen(name, **options):
    return torques(name, scheme="lookahead", reference=swing(arm(name), 0.27), **options)


def another_plant(wrap):
    return tracked(plant=wrap(arm("chain").with_payload(0.5, center=(0.1, 0, 0))))


def measures():
    result = run(plant=Plant(payload=1.0))
    return [result.qd, result.error, result.rms, result.peak, result.relative_rms_percent]


def many(**options):
    robot = arm("chain")
    runs = pafp.simulate_many(robot, swing(robot), kp=[50, 100, 200], kv=[10, 20, 25], **options)
    return [result.tau for result in runs]


def stability(scheme, bus=None, **options):
    robot = arm("chain")
    found = pafp.stability(robot, swing(robot), scheme=scheme, bus=bus, points=2, **options)
    return [found.gain_margin, found.stable]


def timing(name, scheme):
    found = pafp.timing(arm(name), scheme=scheme, costs=[1, 2, 3, 1.5, 2.5], latency=0.4)
    return [[found.period, found.utilization, *found.latency, found.end.max()]]


def comparison():
    found = pafp.compare(arm("chain"), swing(arm("chain")), schemes=["pafp1", "binder"])
    return [found.exact, *found.rms.values(), *found.relative_rms_percent.values()]


def reach():
    robot = arm("chain")
    target = pafp.forward_kinematics(robot, [0.3, 0.5, 0.4])
    return [pafp.inverse_kinematics(robot, target, guess=[0.2, 0.4, 0.5], tolerance=1e-12)]


def built_in(name, move):
    robot = pafp.load_robot(name)
    return [pafp.torques(robot, pafp.load_trajectory(move, robot, dt=0.047), scheme="exact")]


def move_file():
    weightless = arm("chain").with_gravity((0, 0, 0))  # or it passes its effort limit
    move = pafp.load_trajectory(INPUTS / "move.toml", weightless, dt=0.05)
    return [move.t[:, None], move.q, move.qd, move.qdd]


def optimal_file():
    move = pafp.load_trajectory(INPUTS / "optimal.toml", arm("coupled"), dt=0.05)
    return [[move.duration], move.q]


def boards_program(scheme):
    with tempfile.TemporaryDirectory() as name:
        folder, robot = Path(name), pafp.load_robot("planar2")
        pafp.export_firmware(robot, dt=0.01, scheme=scheme, bus="can-fd", delay=0.02).save(folder)
        units = [INPUTS / "boards.c", "j1_joint1.c", "j2_joint2.c"]
        boards.run("cc", *boards.STRICT, "-I.", *units, "-lm", "-o", "boards", cwd=folder)
        return [np.loadtxt(boards.run("./boards", cwd=folder).splitlines())]


def hosted(feedforward):
    robot, gains = arm("elastic"), {"kp": [300, 90], "kd": [4, 2]}
    controller = Hosted(**gains, feedforward=feedforward)
    commands = controller.commands(robot, swing(robot), delay=0.002)
    result = run("elastic", controller=controller, delay=0.002)
    return [commands, encode_commands(robot, commands), result.q, result.motor_q, result.tau]


def driven(drives):
    robot = pafp.load_robot("planar2").with_drives(drives)
    result = pafp.simulate(robot, swing(robot), scheme="central")
    return [result.q, result.motor_q, result.tau]


def varied():
    robot, move = arm("chain"), swing(arm("chain"))
    each = np.outer(1 + move.t, inertial_parameters(robot))
    return [
        function(robot, move.q, move.qd, move.qdd, parameters=each, payload=move.t)
        for function in (pafp.inverse_dynamics, pafp.forward_dynamics)
    ]


def sharing_file():
    found = json.loads(command("plan", "share", INPUTS / "sharing.toml", "--dt", 0.4, "--json"))
    return [found["mean_effort"], *(one["peak"] for one in found["arms"])]


for name in (*ARMS, "geared"):
    add(f"dynamics: {name}", lambda name: dynamics(arm(name)), name)
    for scheme in pafp.SCHEMES:
        add(f"torques: {scheme}, {name}", torques, name, scheme=scheme)
    add(f"torques: lookahead with a reference, {name}", foreseen, name)
add("torques: lookahead with a reference on a bus", foreseen, "chain", bus=BUSES["all"])
for scheme in PIPELINED:
    for fault, bus in BUSES.items():
        add(f"torques: {scheme}, chain, {fault}", torques, "chain", scheme=scheme, bus=bus)
    for name in ARMS[1:]:
        add(f"torques: {scheme}, {name}, all", torques, name, scheme=scheme, bus=BUSES["all"])
    for fault in ("latency", "all"):
        add(f"simulate: {scheme}, chain, {fault}", tracked, scheme=scheme, bus=BUSES[fault])
    add(f"simulate: {scheme}, tree, all", tracked, "tree", scheme=scheme, bus=BUSES["all"])
    for name in ("chain", "tree"):
        add(f"timing: {scheme}, {name}", timing, name, scheme)
for scheme in ("pafp1", "binder"):
    for fault in ("ideal", "all"):
        options = {"scheme": scheme, "bus": BUSES.get(fault), "predictor": extrapolate}
        add(f"torques: {scheme}, a predictor, {fault}", torques, "tree", **options)
        add(f"simulate: {scheme}, a predictor, {fault}", tracked, **options)

for scheme in pafp.SCHEMES:
    for name in ARMS:
        add(f"simulate: {scheme}, {name}", tracked, name, scheme=scheme)
    add(f"simulate: {scheme}, thesis", tracked, scheme=scheme, integrator="thesis")
    if scheme != "forecast":
        add(f"stability: {scheme}", stability, scheme)
add("stability: binder, latency", stability, "binder", BUSES["latency"])
for name, controller in CONTROLLERS.items():
    add(f"controller: {name}", tracked, controller=controller)
    add(f"controller: {name}, pushed", tracked, controller=controller, plant=Plant(external=push))
    add(f"by hand: {name}", by_hand, controller)
for name, plant in PLANTS.items():
    add(f"plant: {name}", tracked, plant=plant)
    add(f"plant: {name}, thesis", tracked, plant=plant, integrator="thesis")
for name in ARMS[1:]:
    plant = Plant(external=push, encoder=20_000.0, sticking=True)
    add(f"plant: several, {name}", tracked, name, plant=plant, bus=BUSES["all"])
    add(f"controller: pid, {name}", tracked, name, controller=CONTROLLERS["pid"])
add("plant: a robot", another_plant, lambda robot: robot)
add("plant: a robot in a Plant", another_plant, Plant)
add("simulate: gains per joint", tracked, kp=[60, 90, 120], kv=[12, 16, 22], substeps=1)
add("simulate: measures", measures)
add("simulate: divergence", lambda: [run(kv=2000.0).diverged])
add("command: computed torque", commanded)
add("command: lookahead", commanded, scheme="lookahead")
add("command: pid", commanded, controller=CONTROLLERS["pid"])
add("command: servo", commanded, plant=PLANTS["servo"])
add("simulate_many: default", many)
add("simulate_many: thesis", many, scheme="binder", integrator="thesis")
add("simulate_many: compensated", many, scheme="compensated", plant=PLANTS["payload"])
add("simulate_many: saturated", many, plant=PLANTS["effort_limit"])

add("compare: chain", comparison)
add("kinematics: inverse", reach)
for name, move in (("stanford", "mun1"), ("stanford", "mun2"), ("puma560", "sweep")):
    add(f"built in: {name}, {move}", built_in, name, move)
add("file: move", move_file)
add("file: sharing", sharing_file)

LATE = {"delay": [0.004, 0.011, 0.0075], "substeps": 4}
for scheme in pafp.SCHEMES:
    add(f"delay: {scheme}", tracked, scheme=scheme, **LATE)
    add(f"delay and lead: {scheme}", tracked, scheme=scheme, lead=0.006, **LATE)
    for name in ("geared",) if scheme == "hosted" else ("geared", "coupled"):
        options = {"scheme": scheme, "delay": 0.003, "lead": "auto", "substeps": 4}
        add(f"friction: {scheme}, {name}", tracked, name, **options)
    if scheme != "forecast":
        add(f"stability: {scheme}, delay", stability, scheme, delay=LATE["delay"])
for scheme in PIPELINED:
    options = {"bus": Bus(compute=1e-3, latency=2e-4), "delay": "schedule", "substeps": 4}
    add(f"schedule: {scheme}", tracked, scheme=scheme, **options)
for source in ("measured", "none"):
    add(f"friction: from {source}", tracked, "geared", friction_from=source, substeps=4)
for name, plant in {"mismatch": Plant(mismatch=0.1, seed=2), "more": Plant(friction=1.3)}.items():
    add(f"friction: plant, {name}", tracked, "geared", plant=plant, substeps=4)
for scheme in ("exact", "pafp1", "pafp2", "binder", "predictive", "feedforward"):
    add(f"firmware: {scheme}", boards_program, scheme)
add("dynamics: coupled", lambda: dynamics(arm("coupled")))
add("file: optimal", optimal_file)

for feedforward in ("none", "gravity", "full"):
    add(f"hosted: {feedforward}", hosted, feedforward)
for name in ("geared", "direct", "damiao-4340"):
    add(f"drives: {name}", driven, name)
add("file: drive", driven, str(INPUTS / "drive.toml"))
add("simulate: pafp1, elastic", tracked, "elastic")
add("dynamics: varied", varied)
