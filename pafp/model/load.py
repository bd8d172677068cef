"""Find a robot by its built-in name or its file."""

from pathlib import Path

from pafp._files import FilePath
from pafp.errors import unknown
from pafp.model.robot import Robot

_ARMS = Path(__file__).parent / "arms"


def built_in_robots() -> list[str]:
    return sorted(path.stem for path in _ARMS.glob("*.toml"))


def load_robot(source: FilePath) -> Robot:
    """Load a built-in robot by name."""
    from pafp.model.toml_reader import read_robot_toml

    if source not in built_in_robots():
        raise unknown("robot", source, built_in_robots())
    return read_robot_toml(_ARMS / f"{source}.toml")
