"""Every example in the README and the manual runs, and every link leads somewhere."""

import re
import shlex
import warnings

import pytest
from support.processes import TESTS, command, succeed

import pafp

ROOT = TESTS.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def examples(page):
    return [block for block in BLOCK.findall(page.read_text()) if block[0] != "text"]


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    warnings.simplefilter("ignore", pafp.PafpWarning)
    names = {}
    for language, file_name, text in examples(page):
        if file_name:
            (tmp_path / file_name).write_text(text)
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        else:
            assert language == "sh"
            for line in text.replace("\\\n", " ").splitlines():
                words = shlex.split(line, comments=True)
                if words[:2] == ["mpiexec", "-n"]:
                    succeed(command(*words[4:], ranks=words[2]))
                elif "--ranks" in words or "--measure" in words:
                    succeed(command(*words[1:]))
                elif words:
                    assert words[0] == "pafp"
                    run(*words[1:])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
