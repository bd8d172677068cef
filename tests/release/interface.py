"""Describe the public names, the command line and its JSON in plain values."""

import dataclasses
import dis
import importlib
import inspect
import json
import re

import numpy as np

import pafp
from release import INPUTS, command

OPERATORS = ("__call__", "__len__", "__iter__", "__getitem__", "__add__", "__matmul__")
BUS_PRESETS = ("ideal", "can", "can-fd", "ethercat")  # no public name lists them


def exports():
    paths = ["pafp", *(f"pafp.{name}" for name in (*pafp._FOLDERS, "errors", "cli"))]
    return {path: sorted(importlib.import_module(path).__all__) for path in paths}


def find(path):
    module, _, name = path.rpartition(".")
    return getattr(importlib.import_module(module), name)


def parameters(function):
    """Each as 'name' or 'name=default', grouped by kind and in order."""
    fields = dataclasses.fields(function) if dataclasses.is_dataclass(function) else ()
    factories = {f.name: f.default_factory for f in fields if callable(f.default_factory)}
    kinds = {}
    for name, p in inspect.signature(function).parameters.items():
        default = factories[name]() if name in factories else p.default
        # A dataclass's own defaults are recorded with it, and it may gain fields.
        text = f"{type(default).__name__}()" if dataclasses.is_dataclass(default) else repr(default)
        kinds.setdefault(p.kind.name.lower(), []).append(
            name if default is p.empty else f"{name}={text}"
        )
    return kinds


def _is_method(member):
    return inspect.isfunction(member) or inspect.ismethod(member)


def describe(thing):
    """The entries of a function or a class, by what follows its name."""
    if not inspect.isclass(thing):
        return {"()": parameters(thing)} if callable(thing) else {}
    own = [kind for kind in thing.__mro__ if kind.__module__.startswith("pafp")]
    names = {name for kind in own for name in (*vars(kind), *inspect.get_annotations(kind))}
    if not dataclasses.is_dataclass(thing) and inspect.isfunction(thing.__init__):
        steps = dis.get_instructions(thing.__init__)
        names |= {step.argval for step in steps if step.opname == "STORE_ATTR"}
    names = sorted(name for name in names if name[0] != "_" or name in OPERATORS)
    methods = [name for name in names if _is_method(getattr(thing, name, None))]
    bases = [
        kind.__name__
        for kind in thing.__mro__[1:-1]
        if kind.__module__ == "builtins" or kind.__name__ in pafp.__all__
    ]
    entries = {
        " attributes": [name for name in names if name not in methods],
        " bases": bases,
        " abstract": sorted(getattr(thing, "__abstractmethods__", ())),
    }
    entries = {key: value for key, value in entries.items() if value}
    if not issubclass(thing, BaseException):
        entries["()"] = parameters(thing)
    return entries | {f".{name}()": parameters(getattr(thing, name)) for name in methods}


def signatures():
    """Each thing once, under the first path that exports it."""
    entries, seen = {}, []
    for path in (f"{module}.{name}" for module, names in exports().items() for name in names):
        thing = find(path)
        if not any(thing is other for other in seen):
            seen.append(thing)
            entries |= {path + key: value for key, value in describe(thing).items()}
    return entries


def choices():
    facts = json.loads(command("info", "--json"))
    presets = [name for name in BUS_PRESETS if pafp.Bus.preset(name)]
    built_in = {key: facts[key] for key in ("robots", "trajectories")}
    return {"schemes": list(pafp.SCHEMES), "buses": presets} | built_in


def usage(words):
    """A command's subcommands, arguments and options, read from its help."""
    text, found = command(*words.split()[1:], "--help"), {}
    if flags := re.findall(r"(?<=[\[ ])--?[\w-]+", text.partition("\n")[0]):  # in the usage line
        found["options"] = {flag: [] for flag in flags}
    for title, body in re.findall(r"^(\w.*):\n((?: .*\n)+)", text, re.M):
        kind = title.lower() if title in ("Arguments", "Options") else "commands"
        entries = found.setdefault(kind, {})
        for entry in re.split(r"^  (?=\S)", body, flags=re.M)[1:]:
            head, rest = re.split(r"  |\n", entry, maxsplit=1)
            notes = re.findall(
                r"(?<=[\[ ])(required|default: [^\];]+)[\];]", " ".join(rest.split())
            )
            if title == "Options":
                flags = re.findall(r"(?<!\S)--?[\w-]+", head)
                value = [] if head.endswith(flags[-1]) else ["value"]
                entries |= dict.fromkeys(flags, value + notes)
            else:
                entries[head] = notes + ["many"] * ("..." in head)
    return found


def commands(words="pafp"):
    found = {words: usage(words)}
    for name in found[words].get("commands", ()):
        found |= commands(f"{words} {name}")
    return found


JSON_COMMANDS = [
    "info",
    "info {inputs}/geared.toml",
    "compare planar2 sweep --dt 0.05",
    "simulate planar2 sweep --dt 0.02",
    "learn planar2 sweep --dt 0.02 --runs 2 --controller servo",
    "learn {inputs}/chain.toml {inputs}/move.toml --dt 0.05 --runs 2 --controller servo --shorten",
    "timing planar2",
    "stability planar2 sweep --dt 0.02 --scheme pafp1",
    "design planar2 sweep --bus can --compute 0.004 --scheme exact",
    "bench planar2 --samples 2000",
    "plan energy three_link --start 0,0,0 --goal 0.3,0.2,0.1 --duration 2 --knots 3",
    "plan share {inputs}/sharing.toml --dt 0.5",
    "plan size puma560 sweep --dt 0.05",
    "identify friction planar2 {folder}/log.csv",
    "identify dynamics planar2 {folder}/log.csv",
    "identify validate planar2 {folder}/log.csv",
    "identify geometry planar2 {folder}/poses.csv",
    "info {inputs}/elastic.toml",
    "simulate {inputs}/elastic.toml sweep --dt 0.004 --scheme hosted",
    "bounds planar2",
    "identify gravity {inputs}/elastic.toml {folder}/still.csv",
]


def write_measurements(folder):
    """What the identify commands read."""
    arm, t = pafp.load_robot("planar2"), np.arange(400)[:, None] * 0.01
    rates = np.array([3.0, 5.0])
    q, qd = np.sin(rates * t), rates * np.cos(rates * t)
    tau = pafp.inverse_dynamics(arm, q, qd, -(rates**2) * q) + 0.5 * qd + 0.3 * np.sign(qd)
    poses = 0.4 + np.vstack([np.outer(np.linspace(-1, 1, 9), unit) for unit in np.eye(2)])
    points = pafp.forward_kinematics(arm, poses + 0.002)[:, :3, 3]
    still = np.random.default_rng(0).uniform(-2, 2, (20, 2))
    holding = pafp.inverse_dynamics(
        pafp.load_robot(INPUTS / "elastic.toml"), still, 0 * still, 0 * still
    )
    for name, columns, header in (
        ("still.csv", [still, holding], "q1,q2,tau1,tau2"),
        ("log.csv", [t, q, tau], "t,q1,q2,tau1,tau2"),
        ("poses.csv", [poses, points], "q1,q2,x,y,z"),
    ):
        np.savetxt(folder / name, np.hstack(columns), delimiter=",", header=header)


def json_keys(line, folder):
    words = [word.format(inputs=INPUTS, folder=folder) for word in line.split()]
    keys = set(_keys(json.loads(command(*words, "--json"))))
    return sorted(key for key in keys if "threads=" not in key)  # that one counts the cores


def _keys(value, path=""):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from _keys(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from _keys(inner, f"{path}[]")
