import pytest

from pafp.control import loop, steps


@pytest.fixture
def released_steps(monkeypatch):
    """As if `substeps=4`, the releases' default, were given wherever none is."""
    monkeypatch.setattr(loop, "needed_steps", lambda arm, *_: steps.given_steps(arm, 4))
