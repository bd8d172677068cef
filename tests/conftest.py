import sys

import pytest

import pafp
from pafp import cli


@pytest.fixture(scope="session")
def stanford():
    return pafp.load_robot("stanford")


@pytest.fixture(scope="session")
def mun1(stanford):
    return pafp.load_trajectory("mun1", stanford)


@pytest.fixture
def run(monkeypatch, capfd):
    """Run the command line in this process; return (stdout, stderr)."""

    def invoke(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["pafp", *map(str, arguments)])
        with pytest.raises(SystemExit) as end:
            cli.main()
        out, err = capfd.readouterr()
        assert end.value.code == status, err
        assert "Traceback" not in err
        return out, err

    return invoke
