import json
import re
import shlex
from dataclasses import replace

import numpy as np
import pytest
from support.zoo import UR5

import pafp

ARM = pafp.load_robot("planar2")
MOVE = pafp.load_trajectory("sweep", ARM)
BUS = pafp.Bus(compute=0.002)
COMMAND = ("design", "planar2", "sweep", "--compute", 0.002, "--drives", "rigid")


def design(**options):
    return pafp.design(ARM, MOVE, **{"bus": BUS, "schemes": "exact", "drives": "rigid"} | options)


def test_each_scheme_runs_at_its_own_rate(run):
    common = ("design", "stanford", "mun1", "--compute", 0.002, "--json", "--drives", "rigid")
    found = json.loads(run(*common, "--scheme", "pafp2", "--scheme", "lookahead")[0])
    rates = {row["scheme"]: row["dt"] for row in found["candidates"]}
    assert rates == pytest.approx(
        {"exact": 6 * 0.002, "pafp2": 0.002 * 174 / 140, "lookahead": 0.002 * 292 / 140}
    )


def test_exact_is_recommended_when_no_torque_error_is_allowed(run):
    found = json.loads(run(*COMMAND, "--scheme", "pafp2", "--budget", 0, "--json")[0])
    assert found["recommended"] == "exact"


def test_it_goes_on_without_a_margin():
    with pytest.warns(pafp.PafpWarning, match="no gain margin for forecast"):
        found = design(schemes="forecast")
    assert [np.isnan(c.gain_margin) for c in found.candidates if c.scheme == "forecast"] == [True]


@pytest.mark.parametrize(
    "given", [{"kp": (300, 200), "kv": (30, 25)}, {"kv": (30, 25)}, {"lead": 0.001}]
)
def test_what_is_given_is_kept(given):
    for candidate in design(schemes=["pafp1", "predictive"], **given).candidates:
        assert {name: getattr(candidate, name) for name in given} == given


def test_the_search_beats_the_default_gains_and_keeps_a_margin():
    steps = []
    found = design(schemes=["pafp1", "predictive"], progress=lambda *step: steps.append(step))
    assert steps[-1] == (3, 3)
    for c in found.candidates:
        move = pafp.load_trajectory("sweep", ARM, dt=c.dt)
        options = {"scheme": c.scheme, "bus": BUS, "delay": "schedule"}
        assert pafp.stability(ARM, move, kp=c.kp, kv=c.kv, **options).gain_margin >= 1.5
        plain = pafp.simulate(ARM, move, plant=found.plants[0], **options)
        assert c.plant_errors[0] < plain.relative_rms_percent.max() / 10


@pytest.mark.parametrize(
    "options",
    [
        "--scheme predictive --scheme feedforward --bus can-fd,speed_noise=1e-4,seed=2",
        "--duration 1.5 --payload 0.5 --gravity 0,-3,0 --scheme exact --lead auto",
        "--scheme pafp1 --plant payload=0.3 --plant mismatch=0.1,seed=4 --kv 150,140",
    ],
)
def test_the_printed_command_reproduces_the_winner(run, options):
    found = json.loads(run(*COMMAND, *options.split(), "--json")[0])
    again = json.loads(run(*shlex.split(found["command"])[1:], "--json")[0])
    winner = found["candidates"][0]
    assert max(again["relative_rms_percent"]) == pytest.approx(winner["tracking_error"], rel=1e-9)
    assert again["delay"] == winner["delay"]


def test_the_users_plants_replace_the_default_ones():
    plants = [pafp.Plant(payload=0.1), ARM.with_payload(1.0)]
    best = design(plants=plants).candidates[0]
    move = pafp.load_trajectory("sweep", ARM, dt=best.dt)
    options = {"scheme": "exact", "kp": best.kp, "kv": best.kv, "lead": best.lead}
    runs = [pafp.simulate(ARM, move, plant=p, delay=best.delay, **options) for p in plants]
    assert best.plant_errors == pytest.approx(
        [r.relative_rms_percent.max() for r in runs], rel=0.01
    )
    assert best.tracking_error == best.plant_errors[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("limit", "options"),
    [
        ("bus", {"bus": replace(BUS, latency=0.02)}),
        ("processor", {"bus": pafp.Bus(compute=0.03)}),
        ("sensor", {"plants": pafp.Plant(encoder=10)}),
        ("model", {"plants": pafp.Plant(effort_limit=1)}),
        ("gains", {"kp": 1, "kv": 1}),
        ("budget", {"bus": replace(BUS, numbers="float32"), "budget": 0}),
    ],
)
def test_if_nothing_tracks_it_names_the_limit(limit, options):
    found = design(**options)
    assert (found.recommended, found.limit) == (None, limit)


@pytest.mark.slow
@pytest.mark.parametrize("budget", [1, 1e-9])
def test_the_page_is_self_contained(run, tmp_path, budget):
    options = ("--scheme", "predictive", "--tracking-budget", budget, "-o", tmp_path / "a.html")
    out, _ = run(*COMMAND, *options)
    (page,) = (path.read_text() for path in tmp_path.iterdir())
    sources = re.findall(r"""(?:src|href)=["']([^"']{5})""", page)
    assert sources == ["data:"] * 3
    assert not re.search(r"<script|<link|@import|url\(", page)
    for text in (out, page):
        assert ("pafp simulate" in text) == (budget == 1) != ("Nothing is recommended" in text)
    for heading in ("The trade", "Tracking", "Schedule", "Bus load and margins"):
        assert f">{heading}<" in page


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--compute -1", "compute"),
        ("--compute 200", "are in seconds"),
        ("--bus can,los=1", "--bus key 'los'"),
        ("--bus can,shared=perhaps", "shared"),
        ("--scheme bejczy", "no pipeline"),
        ("--kp 1,2,3", "kp has 3 values"),
        ("--lead 5", "lead is in seconds"),
        ("--tracking-budget -1", "tracking_budget"),
        ("--plant mismatch=5", "mismatch is a share"),
        ("--plant paylod=1", "Did you mean 'payload'"),
        ("--plant robot=stanford", "joints"),
        ("-o report.pdf", "must end in .html"),
    ],
)
def test_bad_input_is_one_message(run, options, message):
    out, err = run(*COMMAND, *options.split(), status=2)
    assert message in err
    assert (out, err.count("pafp:")) == ("", 1)


def test_no_plant_is_refused():
    with pytest.raises(pafp.InputError, match="plants is empty"):
        design(plants=[])


def test_the_search_stays_within_a_bandwidth():
    found = design(bus=pafp.Bus(compute=0.001), schemes="predictive", bandwidth=5)
    assert max(max(c.kp) for c in found.candidates) == pytest.approx((10 * np.pi) ** 2, 0.01)


def test_a_bus_is_a_whole_question_and_the_assumed_drives_are_told(run, tmp_path):
    page = tmp_path / "a.html"
    out, err = run("design", UR5, "sweep", "--bus", "can", "--json", "-o", page)
    found = json.loads(out)
    assert [row["scheme"] for row in found["candidates"]] == ["hosted", "central"]
    assert "taken to be geared" in err
    assert "0 of 2 schemes done" in err
    for text in (found["verdict"], page.read_text()):
        for words in ("assumed to be geared", "simplest hardware", "the first resonance"):
            assert words in text
    best = found["candidates"][0]
    assert best["dt"] == pytest.approx(12 * 135e-6 / 0.8)  # six commands and six replies
    assert best["bus_load"] <= 0.8 + 1e-9
    assert best["chatter"] < 5
    again = json.loads(run(*shlex.split(found["command"])[1:], "--json")[0])
    assert max(again["relative_rms_percent"]) == pytest.approx(best["tracking_error"], rel=1e-9)


@pytest.mark.filterwarnings("ignore:assumed for")
def test_python_is_told_of_the_assumption_and_the_plants_span_the_class():
    with pytest.warns(pafp.PafpWarning, match="taken to be geared"):
        found = pafp.design(ARM, MOVE, bus="can-fd", schemes="hosted")
    rotors = sorted({0.008 * plant.rotor for plant in found.plants})
    modes = sorted({15 * plant.stiffness**0.5 for plant in found.plants})
    assert [*rotors, *modes] == pytest.approx([0.005, 0.008, 0.03, 8, 15, 25], rel=0.01)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pafp.PafpWarning")
@pytest.mark.parametrize(("drives", "period"), [("direct", 250e-6), ("damiao-8009", 1e-3)])
def test_no_period_is_shorter_than_a_drive_takes(drives, period):
    found = design(bus=pafp.Bus(), schemes="hosted", drives=drives)
    assert found.candidates[0].dt == pytest.approx(period)


def test_an_unknown_margin_is_no_pass(run):
    out, _ = run(*COMMAND, "--scheme", "forecast")
    (row,) = (line for line in out.splitlines() if line.startswith("forecast"))
    assert row.count("unknown") == 2  # as what it fails on, and as its figure
