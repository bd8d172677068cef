"""A program written against a release's names, arguments and flags keeps working."""

import re

import pytest

from release import RELEASES, entries, interface, recorded

# (callable, parameter): (the released default, the corrected one, why the first was wrong)
CORRECTED_DEFAULTS = {
    ("pafp.Plant()", "sticking"): (False, True, "friction that chatters at rest is wrong physics"),
    ("pafp.design()", "kp"): (100.0, None, "one pair of gains for all schemes gave bad advice"),
    ("pafp.design()", "kv"): (20.0, None, "likewise"),
}

SIGNATURES = {}
for release, entry in entries("signatures"):
    path, member = re.fullmatch(r"((?:[a-z]+\.)+\w+)(.*)", entry).groups()
    SIGNATURES.setdefault((release, path), {})[member] = recorded(release, "signatures")[entry]


@pytest.mark.parametrize(("release", "module"), entries("exports"))
def test_every_name_is_still_exported(release, module):
    names = recorded(release, "exports")[module]
    assert set(names) <= set(interface.find(f"{module}.__all__"))
    for name in names:
        thing = interface.find(f"{module}.{name}")
        if name in recorded(release, "exports")["pafp"]:
            assert thing is interface.find(f"pafp.{name}")


def broken_parameters(entry, released, now):
    for kind in released | now:
        public = ([p for p in s.get(kind, ()) if p[0] != "_"] for s in (released, now))
        old, new = (dict(p.partition("=")[::2] for p in each) for each in public)
        if "positional" in kind and list(new)[: len(old)] != list(old):
            yield f"{entry} took {list(old)} by position, but now {list(new)}"
        for name, default in old.items():
            allowed = {default, *map(repr, CORRECTED_DEFAULTS.get((entry, name), ())[:2])}
            if name not in new:
                yield f"{entry} lost the {kind} parameter {name}"
            elif default and new[name] not in allowed:
                yield f"{entry} changed the default of {name} from {default} to {new[name]}"
        for name in new.keys() - old.keys():
            if not new[name] and not kind.startswith("var"):
                yield f"{entry} has a new parameter {name} without a default"


@pytest.mark.parametrize(("release", "path"), SIGNATURES)
def test_signatures_and_members_stay(release, path):
    released, now, broken = SIGNATURES[release, path], interface.describe(interface.find(path)), []
    for member, old in released.items():
        if isinstance(old, dict):
            assert member in now
            broken += broken_parameters(path + member, old, now[member])
        elif member != " abstract":
            broken += [f"{path} lost {name}" for name in old if name not in now.get(member, ())]
    assert broken == []
    assert set(now.get(" abstract", ())) <= set(released.get(" abstract", ()))


def test_schemes_buses_and_built_in_names_stay():
    now = interface.choices()
    for release, kind in entries("choices"):
        assert set(recorded(release, "choices")[kind]) <= set(now[kind])


CHANGED_DEFAULTS = {"--substeps": "default: 4"}  # on purpose; the changelog says how to get it back


@pytest.mark.parametrize(("release", "words"), entries("commands"))
def test_commands_keep_their_arguments_and_flags(release, words):
    released, now = recorded(release, "commands")[words], interface.usage(words)
    assert released.get("commands", {}).keys() <= now.get("commands", {}).keys()
    for section in ("arguments", "options"):
        old, new = released.get(section, {}), now.get(section, {})
        if section == "arguments":  # their places matter, and their names do not
            old, new = dict(enumerate(old.values())), dict(enumerate(new.values()))
        for name, notes in old.items():
            assert set(notes) - {"required", CHANGED_DEFAULTS.get(name)} <= set(new[name]), name
            assert ("value" in notes) == ("value" in new[name]), name
        for name, notes in new.items():
            assert "required" not in notes or "required" in old.get(name, ()), name


@pytest.fixture(scope="module")
def measurements(tmp_path_factory):
    interface.write_measurements(folder := tmp_path_factory.mktemp("measurements"))
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("line", dict.fromkeys(line for _, line in entries("json")))
def test_json_keeps_its_keys(line, measurements):
    keys = {key for release in RELEASES for key in recorded(release, "json").get(line, ())}
    assert keys <= set(interface.json_keys(line, measurements))


def test_every_released_json_output_is_recorded():
    for release, words in entries("commands"):
        if "--json" in recorded(release, "commands")[words]["options"]:
            assert any(f"pafp {line}".startswith(words) for line in recorded(release, "json"))
