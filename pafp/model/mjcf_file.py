"""Compile an MJCF file with MuJoCo, once it is known to be of a sane size."""

import math
from pathlib import Path
from typing import Any

from pafp.errors import InputError, located
from pafp.files.text import marked_encoding, read_text, reading
from pafp.model.xml_tree import MOST_BYTES, MOST_DEPTH, Element, parse_xml

MOST = {"elements": 50_000, "files": 1_000, "bytes": MOST_BYTES, "generated pixels": 1 << 27}


def compile_mjcf(root: Element, path: Path) -> Any:
    """Return the ``mujoco.MjModel`` of a file whose XML is `root`."""
    try:
        import mujoco
    except ImportError:
        raise InputError("MJCF files need pafp's 'mjcf' extra: pip install mujoco") from None
    size = _Size(path)
    size.add(root, path, 1, 0)
    try:
        if path.suffix == ".xml" and not (_needs_recoding(path) or size.recoded):
            return mujoco.MjModel.from_xml_path(str(path))
        # MuJoCo chooses its reader by the ending, and reads only UTF-8.
        text = read_text(path, MOST_BYTES)
        spec = mujoco.MjSpec.from_string(text, size.included)
        spec.modelfiledir = f"{path.resolve().parent}/"
        spec.modelname = root.attributes.get("model", path.stem)
        return spec.compile()
    except (ValueError, mujoco.FatalError) as error:
        cause = " ".join(str(error).split()).removeprefix("Error: ").rstrip(".")
        raise InputError(f"MuJoCo cannot compile it: {cause}.") from None


def _needs_recoding(path: Path) -> bool:
    with reading(path, MOST_BYTES) as stream:
        return (marked_encoding(stream.read(256)) or "").startswith(("utf-16", "utf-32"))


class _Size:
    """Counts what includes, attached models, replicas and composites will expand to."""

    def __init__(self, main: Path) -> None:
        self._folder = main.parent
        self._used = dict.fromkeys(MOST, 0.0)
        self._models: dict[str, float] = {}
        self.included: dict[str, bytes] = {}
        self.recoded = False

    def add(self, element: Element, file: Path, copies: float, depth: int) -> None:
        if depth > MOST_DEPTH:
            raise InputError(f"with its includes, it is nested more than {MOST_DEPTH} deep.")
        if element.tag in ("replicate", "composite", "flexcomp"):
            copies *= _product(element.attributes.get("count", ""))
        elif element.tag == "attach":
            largest = max(self._models.values(), default=1)
            copies *= self._models.get(element.attributes.get("model", ""), largest)
        elif element.tag == "texture":
            sides = (element.attributes.get(side, "") for side in ("width", "height"))
            self._spend("generated pixels", _product(" ".join(sides)))
        self._spend("elements", copies)
        if element.tag in ("include", "model") and element.attributes.get("file"):
            before = self._used["elements"]
            self._add_file(element.text("file"), file, copies, depth)
            if element.tag == "model":
                self._models[element.attributes.get("name", "")] = self._used["elements"] - before
        for child in element.children:
            self.add(child, file, copies, depth + 1)

    def _add_file(self, name: str, within: Path, copies: float, depth: int) -> None:
        places = [folder / name for folder in (self._folder, within.parent)]
        path = next(filter(Path.exists, places), places[0])
        self._spend("files", 1)
        if path.suffix.lower() == ".mjb":
            return
        text = read_text(path, MOST_BYTES)
        self._spend("bytes", len(text))
        self.included[name] = text.encode()
        self.recoded |= _needs_recoding(path)
        with located(path):
            root = parse_xml(text)
        self.add(root, path, copies, depth + 1)

    def _spend(self, kind: str, count: float) -> None:
        self._used[kind] += count
        if self._used[kind] > MOST[kind]:
            raise InputError(f"it expands to more than the limit of {MOST[kind]:,} {kind}.")


def _product(counts: str) -> float:
    """What is no number is left for MuJoCo to refuse."""
    try:
        return math.prod(max(1.0, float(word)) for word in counts.split())
    except ValueError:
        return 1
