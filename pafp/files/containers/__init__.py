"""Recordings that are not plain tables: ROS bags, workbooks, MATLAB, Parquet and YAML files."""

from importlib import import_module
from pathlib import Path

from pafp.files.containers.recording import Recording, bag_parts
from pafp.files.text import note_input

__all__ = ["Recording", "is_container", "read_container"]

# The module that reads each suffix. It is imported on demand, since its library is slow to load.
_READERS = {
    **dict.fromkeys((".bag", ".mcap", ".db3"), "bags"),
    **dict.fromkeys((".xlsx", ".ods"), "workbooks"),
    **dict.fromkeys((".yaml", ".yml"), "ros_yaml"),
    ".mat": "matlab",
    ".parquet": "parquet",
}


def is_container(path: Path) -> bool:
    """Whether `read_container` is the reader for this file or folder."""
    return _reader(path) is not None


def read_container(path: Path, topic: str | None) -> Recording | bytes:
    """The numbers of a recording, or a workbook's sheet as UTF-8 CSV with one line per row.

    ``topic`` chooses among a bag's topics, a workbook's sheets or a MATLAB file's variables.
    """
    reader = _reader(path)
    if reader == "bags" and path.name == "metadata.yaml":
        path = path.parent
    for part in sorted(path.iterdir()) if path.is_dir() else [path]:
        note_input(part)
    found: Recording | bytes = import_module(f"{__name__}.{reader}").read(path, topic)
    return found


def _reader(path: Path) -> str | None:
    if path.is_dir():
        return "bags" if (path / "metadata.yaml").is_file() or bag_parts(path) else None
    if path.name == "metadata.yaml" or path.name.endswith(
        (".bag.active", ".mcap.zstd", ".db3.zstd")
    ):
        return "bags"
    return _READERS.get(path.suffix.lower())
