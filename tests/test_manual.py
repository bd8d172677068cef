"""Every example in the manual runs, every link leads somewhere, and the reference is complete."""

import re
import shlex
import shutil
import subprocess
import sys
import warnings
from importlib.util import find_spec

import pytest
from support.processes import TESTS, command, succeed
from typer.main import get_command

import pafp
from pafp.cli import app

ROOT = TESTS.parent
REFERENCE = ROOT / "docs" / "reference"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
SLOW = [
    "README",
    "design",
    "gradients",
    "gravity",
    "identification",
    "mpi",
    "planning",
    "results",
    "sharing",
    "studies",
    "timing",
    "tutorial",
    "tutorial-can",
]


def name_of(page):
    return str(page.relative_to(ROOT)).removeprefix("docs/")


def examples(page):
    return [block for block in BLOCK.findall(page.read_text()) if block[0] != "text"]


def headings(page):
    return re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text()), re.MULTILINE)


def anchors(page):
    return [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings(page)]


def marks_of(page):
    applies = {"slow": page.stem in SLOW, "mpi": page.stem == "mpi"}
    return [getattr(pytest.mark, name) for name, true in applies.items() if true]


def run_line(line, run):
    """What a line of an `sh` block prints, if it runs on one rank."""
    words = shlex.split(line, comments=True)
    if words[:2] == ["mpiexec", "-n"]:
        succeed(command(*words[4:], ranks=words[2]))
    elif "--ranks" in words or "--measure" in words:
        succeed(command(*words[1:]))
    elif words[:1] == ["pafp"]:
        return run(*words[1:])[0]
    elif words:
        assert words[0] in ("python", "cc", "./self_test")
        line = re.sub("^python", shlex.quote(sys.executable), line)
        return subprocess.check_output(line, shell=True, text=True, timeout=120)
    return ""


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=marks_of(page)) for page in filter(examples, PAGES)],
    ids=name_of,
)
def test_examples_run(page, run, tmp_path, monkeypatch):
    if page.name == "gradients.md" and not (find_spec("jax") and find_spec("torch")):
        pytest.skip("make test-frameworks installs what this page needs, and runs it")
    monkeypatch.chdir(tmp_path)
    warnings.simplefilter("ignore", pafp.PafpWarning)
    names, printed = {}, ""
    for language, file_name, text in examples(page):
        if file_name:
            (tmp_path / file_name).write_text(text)
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "output":
            for line in text.splitlines():
                assert " ".join(line.split()) in " ".join(printed.split())
        elif not text.startswith("cc ") or shutil.which("cc"):  # a wheel is tried without one
            assert language == "sh"
            printed = "".join(run_line(line, run) for line in text.replace("\\\n", " ").split("\n"))


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CHANGELOG.md"], ids=name_of)
def test_links_resolve(page):
    dead = []
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", BLOCK.sub("", page.read_text())):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            dead.append(link)
    assert dead == []


def test_contents_list_every_page():
    contents = ROOT / "docs" / "index.md"
    pages = [name_of(page) for page in PAGES[1:] if page != contents]
    assert [page for page in pages if f"]({page})" not in contents.read_text()] == []


@pytest.mark.parametrize("folder", ["pafp", *pafp._FOLDERS])
def test_reference_has_every_public_name(folder):
    """The table links each name to its entry, and `test_links_resolve` follows the links."""
    module = pafp if folder == "pafp" else getattr(pafp, folder)
    text = (REFERENCE / f"{folder}.md").read_text()
    listed = re.findall(r"^\| \[`(\w+)`\]\(\S*#(?i:(?:class-)?\1)\) \| \S", text, re.MULTILINE)
    assert sorted(listed) == sorted(module.__all__), "run make docs"


def test_reference_has_every_command_and_option():
    text = (REFERENCE / "commands.md").read_text()
    entries = dict(re.findall(r"^## `(.*?)`\n\n```text(.*?)```", text, re.MULTILINE | re.DOTALL))
    waiting = [("pafp", get_command(app))]
    while waiting:
        name, found = waiting.pop()
        flags = {flag for p in found.params if not p.hidden for flag in p.opts if flag[:2] == "--"}
        assert flags <= set(re.findall(r"--[\w-]+", entries.pop(name))), "run make docs"
        members = getattr(found, "commands", {})
        waiting += [(f"{name} {key}", one) for key, one in members.items() if not one.hidden]
    assert entries == {}
