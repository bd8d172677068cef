"""Give pafp's names to the headings of other loggers, and to those that the user maps."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from pafp.errors import InputError, listing, notice, unknown
from pafp.files.sheet import split_unit
from pafp.model.robot import Robot
from pafp.motion.columns import Headings

_WORDS = {
    "q": "q position positions pos angle angles",
    "qd": "qd dq qdot velocity velocities vel speed speeds",
    "qdd": "qdd ddq qddot acceleration accelerations acc accel",
    "tau": "tau effort efforts torque torques moment",
    "i": "current currents",
}
_QUANTITIES = {word: prefix for prefix, words in _WORDS.items() for word in words.split()}
_MEASURED = {"actual", "act", "measured", "meas", "msr", "feedback", "fb", "state", "states"}
_MEASURED |= {"observation"}
_COMMANDED = {"target", "cmd", "command", "commanded", "commands", "desired", "des", "d", "c"}
_COMMANDED |= {"ref", "reference", "setpoint", "goal", "output", "action"}
_NOT_OF_JOINTS = {"error", "err", "tcp", "tool", "ee", "ext", "cartesian", "pose", "limit"}
# Universal Robots', LeRobot's, and rates as they are spoken
_PHRASES = {"current as torque": "torque", "pos observation state": "observation position"}
_PHRASES |= {"observation state": "observation position", "q ddot": "qdd", "q dot": "qd"}
_FILLERS = {"joint", "joints", "j", "axis", "field"}
_UNITS = {"deg", "rad", "mm", "rpm"}
_TIME = re.compile(
    r"(?:(?:elapsed|ros|sim|unix|epoch|date|system|robot) ?)?(?:t|time|time ?stamp|stamp)"
    r"(?: from start)?(?: (s|sec|ms|us|ns))?"
)
Words = tuple[str, ...]


def _words(text: str) -> Words:
    return tuple(re.findall(r"[^\W\d_]+|[0-9]+", text.casefold()))


@dataclass(frozen=True)
class _Meaning:
    source: Words  # what is left of the heading: a topic, or "actual"
    prefix: str
    joint: str  # a name or a number
    unit: str


class Vocabulary:
    """Reads headings such as 'actual_q_0' and '/joint_states/elbow/position' for one robot."""

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        self._joints = {_words(name): name for name in robot.joint_names}
        self._lengths = sorted({len(words) for words in self._joints} - {0}, reverse=True)

    def meaning(self, heading: str) -> _Meaning | None:
        if len(heading) > 200:
            return None
        name, unit = split_unit(heading)
        words, unit = (_words(heading), "") if unit.isdecimal() else (_words(name), unit)
        spans = ((k, k + n) for n in self._lengths for k in range(len(words) - n, -1, -1))
        if span := next((s for s in spans if words[s[0] : s[1]] in self._joints), None):
            joint = self._joints[words[span[0] : span[1]]]
        elif numbers := [k for k, word in enumerate(words) if word.isdecimal()]:
            span, joint = (numbers[-1], numbers[-1] + 1), str(int(words[numbers[-1]]))
        else:
            return None
        rest = [word for word in words[: span[0]] + words[span[1] :] if word not in _FILLERS]
        if rest and rest[-1] in _UNITS:
            unit = rest.pop()
        text = " ".join(rest)
        for phrase, plain in _PHRASES.items():
            text = text.replace(phrase, plain)
        rest = text.split()
        quantities = [k for k, word in enumerate(rest) if word in _QUANTITIES]
        if not quantities or _NOT_OF_JOINTS.intersection(rest):
            return None
        prefix = _QUANTITIES[rest.pop(quantities[-1])]
        return _Meaning(tuple(rest), prefix, joint, unit)

    def rename(self, header: Sequence[str], given: dict[int, str], topic: str | None) -> Headings:
        """The header under pafp's names. The `given` ones come first, and then pafp's own."""
        joints, own = self._robot.joints, Headings(header, given)
        found = {
            k: m for k, text in enumerate(header) if k not in given and (m := self.meaning(text))
        }
        if any(re.search(r"names?[\W_]*0\]?$", heading) for heading in header):
            # Cells say which joint a number stands for, so the robot's order may not hold.
            found = {k: m for k, m in found.items() if not m.joint.isdecimal()}
        native = [c for c in own.per_joint("q", joints) if c] if not topic or given else []
        names, source = dict(given), Words()
        prefixes = ["tau", "i", "qd", "qdd"]
        if chosen := len(native) < len(joints):
            source = self._choose(header, found, topic)
            prefixes += ["q"]
        for prefix in prefixes:
            taken = [c is not None for c in own.per_joint(prefix, joints)]
            if (all(taken) or (any(taken) and prefix[0] == "q" and not chosen)) and not source:
                continue
            # Beside plain positions, a plain name counts first, and then one that says "actual".
            others = {m.source for m in found.values() if m.prefix == prefix}
            measured = [x for x in others if _MEASURED.issuperset(x)]
            wanted = measured[0] if len(measured) == 1 and not (source or any(taken)) else source
            mapped = {split_unit(name)[0] for name in given.values()}
            for k, m in found.items():
                if m.prefix != prefix:
                    continue
                if m.source == wanted and f"{prefix}_{m.joint}" not in mapped:
                    label = f"{prefix}{m.joint}" if m.joint.isdecimal() else f"{prefix}_{m.joint}"
                    names[k] = f"{label} [{m.unit}]" if m.unit else label
                elif source and not m.source:
                    names[k] = ""
        if not any(split_unit(name)[0] == "t" for name in given.values()):
            names |= _time(header, source, own)
        return Headings(header, names)

    def _choose(
        self, header: Sequence[str], found: dict[int, _Meaning], topic: str | None
    ) -> Words:
        """The source of positions that has the most joints, and is measured if any is."""
        sources: dict[Words, list[int]] = {}
        for k, meaning in found.items():
            if meaning.prefix == "q":
                sources.setdefault(meaning.source, []).append(k)
        if topic:
            asked = tuple(word for word in _words(topic) if word not in _FILLERS)
            fitting = {s: v for s, v in sources.items() if set(asked) <= set(s)}
            if not fitting:
                raise InputError(f"no columns of positions belong to the topic {topic!r}")
            sources = {asked: sources[asked]} if asked in sources else fitting

        def rank(source: Words) -> tuple[int, bool, bool, bool]:
            joints = [found[k].joint for k in sources[source]]
            named = sum(joint in self._robot.joint_names for joint in joints)
            return (
                min(named or len(joints), self._robot.n_joints),
                _COMMANDED.isdisjoint(source),
                named > 0,
                not _MEASURED.isdisjoint(source),
            )

        if not sources:
            return ()
        best = max(sources, key=rank)
        if len(equal := [s for s in sources if rank(s) == rank(best)]) > 1:
            raise InputError(
                f"several sets of positions fit: {listing(header[sources[s][0]] for s in equal)}. "
                "Choose with --topic (topic=) or --columns (columns=)"
            )
        if not topic and not rank(best)[1]:
            notice(f"{header[sources[best][0]]!r} and its like are commands, not measurements.")
        return best


def is_time(heading: str) -> bool:
    return _TIME.fullmatch(" ".join(_words(split_unit(heading)[0]))) is not None


def _time(header: Sequence[str], source: Words, own: Headings) -> dict[int, str]:
    """The stamp of the positions' own messages, or else another logger's name for the time."""
    for k, heading in enumerate(header):
        if tuple(w for w in _words(heading) if w not in _FILLERS) == (*source, "header", "stamp"):
            return {j: "" for j, other in enumerate(header) if is_time(other)} | {k: "t"}
    if own.time() is None:
        for k, heading in enumerate(header):
            name, unit = split_unit(heading)
            if match := _TIME.fullmatch(" ".join(_words(name))):
                return {k: f"t [{unit or match[1]}]" if unit or match[1] else "t"}
    return {}


def column_pairs(columns: str | Mapping[str, str] | None) -> dict[str, str]:
    """The headings by the names that the user wrote, as text or as a mapping."""
    if isinstance(columns, str):
        pairs = [part.partition("=") for part in re.split(r",(?=[^,]*=)", columns) if part.strip()]
        columns = {name.strip(): heading.strip() for name, _, heading in pairs}
    if not isinstance(columns, Mapping | None):
        raise InputError(f"columns must be text or a mapping, not {type(columns).__name__}.")
    return dict(columns or {})


def parse_columns(columns: str | Mapping[str, str] | None, robot: Robot) -> dict[str, str]:
    """From pafp's names to a log's headings."""
    mapping = {}
    for name, heading in column_pairs(columns).items():
        if not isinstance(heading, str) or not heading:
            raise InputError(f"columns takes NAME=HEADING, such as t=Zeit, but {name!r} has none.")
        known = {"t": "t", "time": "t"} | {prefix: prefix for prefix in _WORDS}
        for j, joint in enumerate(robot.joint_names, 1):
            known |= {joint: f"q_{joint}"}
            known |= {f"{p}{end}": f"{p}_{joint}" for p in _WORDS for end in (f"_{joint}", j)}
        if name not in known:
            raise unknown("name in columns", name, dict.fromkeys(known.values()))
        mapping[known[name]] = heading
    return mapping


def mapped_columns(
    header: Sequence[str], mapping: dict[str, str], robot: Robot, strict: bool
) -> dict[int, str]:
    """The names that the user gives to columns. Unless `strict`, absent headings pass."""
    headings, names = Headings(header), {}

    def locate(text: str) -> tuple[int, str] | None:
        name, unit = split_unit(text)
        if column := headings.find(text):
            whole = column.heading.casefold() == text.casefold() and not unit.isdecimal()
            return column.index, unit if whole else column.unit
        if numbered and name.isdecimal() and 0 < int(name[:9]) <= len(header):
            return int(name) - 1, unit or split_unit(header[int(name) - 1])[1]
        column = headings.find(name) if name else headings.time()
        return (column.index, unit) if column and not unit.isdecimal() else None

    for name, text in mapping.items():
        targets, options, numbered = [name], [[text]], "*" not in text
        if name in _WORDS:
            targets = [f"{name}_{joint}" for joint in robot.joint_names]
            labels = (robot.joint_names, range(robot.n_joints), range(1, robot.n_joints + 1))
            options = [[text.replace("*", str(label)) for label in each] for each in labels]
            if span := re.fullmatch(r"([0-9]{1,6})-([0-9]{1,6})( ?\[.*\])?", text):
                options = [[f"{k}{span[3] or ''}" for k in range(int(span[1]), int(span[2]) + 1)]]
                if len(options[0]) != robot.n_joints:
                    raise InputError(f"columns gives {text} for {robot.n_joints} joints")
        places = max(([*map(locate, texts)] for texts in options), key=lambda p: sum(map(bool, p)))
        if strict and not any(places):
            raise InputError(f"no column is called {text!r}, which columns gives for {name}")
        for target, place in zip(targets, places, strict=True):
            if place is not None:
                if place[0] in names:
                    raise InputError(
                        f"columns uses {header[place[0]]!r} twice; write * for a joint's name or "
                        "number"
                    )
                names[place[0]] = f"{target} [{place[1]}]" if place[1] else target
    for target in [split_unit(name)[0] for name in names.values()]:
        with suppress(InputError):
            if column := headings.find(target):  # a namesake gives way
                names.setdefault(column.index, "")
    return names
