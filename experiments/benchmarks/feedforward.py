"""What each level of feedforward gains, on the arm of the tutorial for CAN."""

import numpy as np
from support.zoo import URDFS

import pafp
from pafp.control import Hosted
from pafp.report.document import Heading, Picture
from pafp.report.figures import add_legend, label, panels, series_style
from pafp.report.table import Table

LEVELS = {
    "none": "positions alone",
    "gravity": "with gravity",
    "speed": "and speeds",
    "full": "and the whole model",
}
KP, KD = [80] * 3 + [20] * 3, [5] * 3 + [0.5] * 3
METHOD = (
    "The links and friction of a Unitree Z1, with Damiao 4340 and 4310 drives on CAN at 494 Hz, "
    "follow sweep in 3 s. The gains are soft, as such arms usually run: kp is 80 and kd 5 in the "
    "first three joints, and 20 and 0.5 in the others. The plant's masses are off by up to 5%, and "
    "its friction by 10%. Errors are the worst joint's RMS, in % of its range."
)


def feedforward_levels():
    arm = pafp.load_robot(URDFS["z1_description/urdf/z1.urdf"]).with_locked("jointGripper")
    arm = arm.with_drives(["damiao-4340"] * 3 + ["damiao-4310"] * 3)
    move = pafp.load_trajectory("sweep", arm, duration=3, dt=0.002025)
    options = {"plant": pafp.Plant(mismatch=0.05, friction=1.1, seed=1), "delay": "schedule"}
    figure, (panel,) = panels(1, "", height=3.0)
    errors = []
    for k, (level, name) in enumerate(LEVELS.items()):
        law = Hosted(kp=KP, kd=KD, feedforward=level, bus="can")
        run = pafp.simulate(arm, move, controller=law, **options)
        tips = [pafp.forward_kinematics(arm, q)[:, :3, 3] for q in (run.q, move.q)]
        panel.plot(
            run.t, 1000 * np.linalg.norm(tips[0] - tips[1], axis=1), **series_style(k), label=name
        )
        errors.append(run.relative_rms_percent.max())
    label(panel, "What the host sends to the same drives", "time (s)", "error of the tip (mm)")
    panel.set(xlim=(0, move.duration), ylim=(0, None))
    add_legend(figure)
    rows = [
        [level, f"{x:.3g}", f"{errors[0] / x:.2g}"] for level, x in zip(LEVELS, errors, strict=True)
    ]
    yield from (Heading("What feedforward gains"), METHOD)
    yield Picture("feedforward", "Four levels of feedforward", figure)
    yield Table("Tracking", ["feedforward", "error", "times closer"], rows)
