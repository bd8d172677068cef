import pytest

from pafp.control import loop, steps


@pytest.fixture
def steps_of(monkeypatch):
    """Before 0.2.0, the default was `substeps=4`. Call this to have a release's default."""

    def take(release):
        if release in ("f139c5b", "0c10060"):
            monkeypatch.setattr(loop, "needed_steps", lambda arm, *_: steps.given_steps(arm, 4))

    return take
