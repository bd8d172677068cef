"""What the releases promised, as tests. See `record` for how the records are made."""

import io
import json
import sys
from contextlib import redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from unittest import mock

from pafp import cli

HERE = Path(__file__).parent
INPUTS = HERE / "inputs"  # written by hand in a released format; add to them, but edit none
STORED = HERE / "stored"  # written by pafp, a folder for each release
RECORDS = HERE / "records"  # likewise
RELEASES = sorted(folder.name for folder in RECORDS.iterdir())


@cache
def recorded(release, name):
    return json.loads((RECORDS / release / f"{name}.json").read_text())


def entries(name):
    """The release and the key of every entry, as a test's parameters."""
    return [(release, key) for release in RELEASES for key in recorded(release, name)]


def command(*arguments):
    """What the command line prints. Unlike the fixture `run`, this also serves the recorder."""
    out, err, status = io.StringIO(), io.StringIO(), None
    argv = mock.patch.object(sys, "argv", ["pafp", *map(str, arguments)])
    with argv, redirect_stdout(out), redirect_stderr(err):
        try:
            cli.main()
        except SystemExit as end:
            status = end.code
    assert status == 0, err.getvalue()
    return out.getvalue()
