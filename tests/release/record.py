"""Record the installed pafp as a release: in the folder `tests`, `python -m release.record NAME`.

Do this only at a release, and while these tests pass. It adds a folder of that name to `records`
and to `stored`. A sample that an earlier release has recorded is not recorded again.
"""

import json
import sys
import tempfile
from pathlib import Path

import pafp
from release import INPUTS, RECORDS, STORED, entries, interface, samples


def write(folder, name, values):
    """One entry to a line."""
    lines = (f"{json.dumps(k)}: {json.dumps(v, allow_nan=False)}" for k, v in values.items())
    (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def store(folder):
    folder.mkdir(parents=True)
    robot = samples.arm("geared")
    for suffix in ("toml", "urdf"):
        pafp.save_robot(robot, folder / f"robot.{suffix}")
        for name in ("coupled", "elastic"):
            pafp.save_robot(samples.arm(name), folder / f"{name}.{suffix}")
    for suffix in ("csv", "npz"):
        pafp.save_trajectory(robot, samples.swing(robot, samples=9), folder / f"move.{suffix}")
    for study in ("frictionless", "mixed", "delayed", "driven"):
        pafp.run_study(INPUTS / f"{study}.toml", folder / study)
        path = folder / study / "manifest.json"
        manifest = json.loads(path.read_text()) | {"hosts": ["localhost"]}
        path.write_text(json.dumps(manifest, indent=2) + "\n")


def rounded(signal):
    return [float(f"{value:.12g}") for value in samples.digest(signal)]


def main(release):
    known = {name for _, name in entries("samples")}
    new = {name: call for name, call in samples.SAMPLES.items() if name not in known}
    (folder := RECORDS / release).mkdir()
    for name in ("exports", "signatures", "choices", "commands"):
        write(folder, name, getattr(interface, name)())
    with tempfile.TemporaryDirectory() as name:
        interface.write_measurements(logs := Path(name))
        keys = {line: interface.json_keys(line, logs) for line in interface.JSON_COMMANDS}
    write(folder, "json", keys)
    write(folder, "samples", {name: list(map(rounded, call())) for name, call in new.items()})
    store(STORED / release)


if __name__ == "__main__":
    main(*sys.argv[1:])
