"""Runs under a drive: its values reach every engine, and it is part of the setting."""

import pickle
import subprocess
import sys

import numpy as np
import pytest

from evo_core import DriveError, InputError, Parameters, Simulation
from evo_core.model.drive_values import BLOCK, LONGEST_HOLD, MOST_MOVEMENT, driven_values, holds
from support.helpers import ROOT, SIGMAS, assert_same

CURVE = ROOT / "tests" / "inputs" / "drive-curve.csv"
SWING = "dg = dg * (1 + 0.9 * sin(2 * pi * t / 700))"
MACHINES = [{"engine": "dense"}, {"engine": "tiered"}, {"web": "ring"}, {"web": "links"}]
REFERENCE = {"engine": "reference"}


def held_values(p, start, stop, name="dg"):
    lengths, values = zip(*holds(p, start, stop), strict=True)
    return np.repeat([each[name] for each in values], lengths), lengths


@pytest.mark.parametrize("period", [7, 2000, 2e5])
def test_a_hold_is_short_and_has_the_mean_of_its_steps(period):
    p = Parameters(drive="dg = dg * (1 + 0.25 * sin(2 * pi * t / b))", b=period)
    exact = driven_values(p, np.arange(2 * BLOCK))["dg"]
    held, lengths = held_values(p, 0, 2 * BLOCK)
    assert max(lengths) <= LONGEST_HOLD and np.abs(held - exact).max() <= MOST_MOVEMENT * np.ptp(exact)
    assert held.mean() == pytest.approx(exact.mean(), rel=1e-12)
    assert (held_values(p, 12_345, 70_000)[0] == held[12_345:70_000]).all()


@pytest.mark.parametrize("machine", [*MACHINES, REFERENCE])
def test_a_pulse_acts_in_exactly_its_steps(machine):
    rows = Simulation(**machine, dg=0, drive="ds = if(301 <= t < 312, 2, 0)", seed=1).trace(400)
    assert rows["t"][rows["born"] > 0].tolist() == list(range(302, 313))


@pytest.mark.parametrize("machine", [{}, {"web": "links"}, REFERENCE])
@pytest.mark.parametrize(
    ("name", "value", "others"),
    [
        ("ds", 0.2, {}),
        ("ds", 0.2, {"splits": "u < ds"}),
        ("dg", 0.1, {}),
        ("dg", 0, {"ds": 0.1}),
        ("threshold", 0.8, {}),
        ("threshold_jitter", 0.5, {}),
        ("floor", 0.05, {"extinction": "marked"}),
        ("a", 0.02, {"dies": "u < a"}),
        ("rewire", 0.5, {"web": "links"}),
    ],
)
def test_a_constant_drive_gives_the_undriven_run(name, value, others, machine):
    setting = machine | others | {"seed": 1}
    driven = Simulation(**setting, drive=f"{name} = {value}").trace(300)
    assert (driven == Simulation(**setting, **{name: value}).trace(300)).all()
    assert (driven != Simulation(**setting).trace(300)).any()


@pytest.mark.parametrize("machine", MACHINES)
def test_noise_that_stops_and_starts_leaves_the_right_species_lowest(machine):
    run = Simulation(**machine, drive="dg = if(mod(t, 200) < 100, 0.05, 0)", seed=1).advance(100)
    for _ in range(20):
        lowest = run.barriers[:, 0].min()
        if machine.get("engine") == "tiered" and run.t == 100:  # Its owed kicks are drawn in the next step.
            run.advance()
        else:
            assert run.trace(1)["f1"] == lowest


@pytest.mark.parametrize("machine", MACHINES)
def test_a_driven_run_does_not_depend_on_how_it_is_advanced_saved_or_recorded(machine):
    table = {"t": [0, 900, 2048, 4000], "ds": [0.01, 0.3, None, 0.1], "cull": [0, 0.3, "20%", None]}
    setting = machine | {"drive": [SWING, table], "dg": 0.05, "seed": 1}
    whole = Simulation(**setting).advance(5000)
    pieces = Simulation(**setting, lineage=True)
    for number, steps in enumerate([1, 899, 124, 1024, 7, 2945]):
        pieces = Simulation.load(pieces.advance(steps).save(f"piece{number}"))
        assert len(pieces.barriers) == pieces.n
    assert_same(whole, pieces.record(lineage=False))


def test_the_tiered_engine_gives_sleeping_species_the_variance_of_a_driven_noise():
    """At K = 1 and δs = 0 few species are ever touched, so the barriers' variance grows by Σ δg²/12."""
    n, steps = 200_000, 3000
    drive = "dg = 0.2 * (1 + 0.5 * sin(t / 300)) * if(t < 2500, 1, 0.5)"
    run = Simulation(K=1, ds=0, engine="tiered", drive=drive, n0=n, seed=1).advance(steps)
    expected = (1 + np.sum(driven_values(run.parameters, np.arange(steps))["dg"] ** 2)) / 12
    # The lowest species are renewed, so only the upper half of the bell is compared.
    upper = run.barriers[run.barriers > 0.5] - 0.5
    renewed_share = steps / n
    assert np.mean(upper**2) == pytest.approx(expected, rel=SIGMAS * np.sqrt(2 / n) + renewed_share)


def test_the_example_table():
    run = Simulation(drive=CURVE, seed=1)
    steps = [0, 300_000, 800_000, 10**9]
    assert driven_values(run.parameters, steps)["dg"] == pytest.approx([0.04, 0.05, 0.03, 0.03])
    last_rows = run.advance(499_998).trace(2)
    assert last_rows["died"][1] == pytest.approx(last_rows["n"][0] / 2, abs=2)
    history = run.history
    assert history["dg"] == pytest.approx(np.interp(history["t"], [2e5, 4e5], [0.04, 0.06]))


def test_a_drive_and_its_culls_restart_nothing():
    table = {"t": [1000, 3000, 6000], "dg": [0.04, 0.1, 0.02], "cull": [0.5, 0.2, 0]}
    run = Simulation(drive=table, lineage="all", spectrum=True, avalanches=0.05, seed=1)
    rows = run.trace(40_000)
    estimate = run.estimate
    assert (estimate.start, len(run.settings), run.changes, run.status) == (0, 1, [], "driven by t")
    assert (estimate.n_mean, estimate.n_sd) == pytest.approx((rows["n"].mean(), rows["n"].std()))
    deaths = rows["died"].reshape(-1, 1000).sum(axis=1)
    assert estimate.fano == pytest.approx(deaths.var(ddof=1) / deaths.mean())
    assert run.lineage.lifetimes["count"].sum() == run.extinctions == rows["died"].sum()
    assert estimate.n_se is None and not estimate.settled


def test_a_parameters_name_is_its_undriven_value():
    run = Simulation(drive="dg = 2 * dg; ds = dg", seed=1).advance(1000).change(dg=0.05).advance(1000)
    history = run.change(drive="").advance(1000).history
    for t, ds, dg in [(0, 0.02, 0.04), (1000, 0.05, 0.1), (2000, 0.008, 0.05)]:
        assert history[history["t"] == t][["ds", "dg"]].item() == (ds, dg)
    assert Simulation(drive="dg = 2 * dg", n0="natural").n == Simulation(dg=0.04, n0="natural").n


@pytest.mark.parametrize(("drive", "step"), [("dg = 0.07 - t / 1e6", 70_001), ("ds = sqrt(99 - t)", 100)])
def test_a_value_out_of_range_stops_the_run_at_that_step(drive, step):
    run = Simulation(drive=drive, seed=1)
    for _ in range(2):
        with pytest.raises(DriveError, match=f"at t = {step:,}, and"):
            run.advance(10**5)
        assert run.t == step
    with pytest.raises(InputError, match="the drive gives"):
        run.change(drive=drive + " - 1")
    assert run.change(drive=f"dg = (t - {step}) / 1e4").advance(10).t == step + 10


def test_a_drive_has_one_spelling():
    assert (
        Parameters(drive=" Threshold=1+T/1e6 ;δg= 2*DG;").drive == "dg = 2 * dg; threshold = 1 + t / 1000000"
    )
    as_columns = {
        "t": [0, 2e5, 4e5, 5e5, 8e5],
        "δg": [0.04, 0.04, 0.06, 0.06, 0.03],
        "cull": [0, 0, 0, 0.5, 0],
    }
    assert Simulation(drive=as_columns).parameters == Simulation(drive=str(CURVE)).parameters


@pytest.mark.parametrize(
    ("drive", "words"),
    [
        ("K = 4 + t", "K is a whole number"),
        ("noise = 1", "cannot be driven"),
        ("dg = f1", "only t and the parameters"),
        ("dg = t > 5", "if(test, a, b)"),
        ("dg = 2 *", "at character 4"),
        ("dg = -1", "at t = 0"),
        ("dg = 1; dg = 2", "twice"),
        (["dg = 1", CURVE], "twice"),
        ("dg * 2", "there is no file"),
        ("drive-0123456789ab.csv", "there is no file"),
        (3, "a formula such as"),
        ({"t": [5, 1], "dg": [1, 1]}, "row 2: t = 1 comes after"),
        ({"t": [0], "dg": [-1]}, "row 1: dg must be"),
        ({"t": [0], "K": [3]}, "K cannot be driven"),
        ({"t": [0], "sea": [3]}, "gives no values"),
        ({"t": [None], "dg": [1]}, "t is empty"),
        ({"t": [0], "cull": [0.5]}, "1 or more"),
        ({"t": [0, 1], "dg": [1]}, "of one length"),
        ({"dg": "dg * 2"}, "a list for each column"),
        ({"time": [0], "dg": [1]}, "no column t"),
        ({"t": [0, 0.2, 0.4], "dg": [1, 2, 3]}, "t must count steps"),
        ("dg = sin(t / b)", "b is 0 unless you set it"),
        ("dg = if(t < 5; 1; 2)", "put commas between"),
    ],
)
def test_a_bad_drive_is_refused_in_one_line(drive, words):
    with pytest.raises(InputError) as refusal:
        Simulation(drive=drive)
    assert words in str(refusal.value) and "\n" not in str(refusal.value)


def test_a_drive_may_be_given_as_people_have_it(home):
    def drive(given):
        return Simulation(drive=given).parameters.drive

    table = drive({"t": [0, 333, 667], "dg": [0.04, None, 0.06], "ds": [1, 2, 3]})
    (home / "r.csv").write_text('"t","dg","ds"\n0,0.04,1\n333.3333,NA,2\n666.6667,0.06,3\n')
    by_row = {"t": {0: 0, 1: 333, 2: 667}, "dg": {0: 0.04, 1: None, 2: 0.06}, "ds": {0: 1, 1: 2, 2: 3}}
    assert drive(home / "r.csv") == drive(by_row) == table
    formulas = drive("dg = max(1, 2); threshold_jitter = 0.1")
    assert (
        drive("dg(t) = max(1, 2), threshold-jitter = 0.1") == formulas == drive(formulas.replace(";", "\n"))
    )
    assert drive("none") == ""


def test_a_planned_drive_is_checked_before_the_first_step():
    with pytest.raises(InputError, match="at t = 6,000"):
        Simulation().schedule([(6000, "drive", "dg = 0.02 - t / 1e5")])
    run = Simulation().schedule([(5, "drive", "dg = 1 / b"), (5, "b", 2), (9, "drive", "none")])
    assert run.advance(10).parameters == Parameters(b=2)


def test_a_drive_that_does_nothing_gets_a_warning():
    with pytest.warns(RuntimeWarning, match="Driving a does nothing unless a formula names it"):
        Simulation(drive="a = t").advance()
    with pytest.warns(RuntimeWarning, match="dg does nothing while a drive sets it"):
        Simulation(drive="dg = 0.1", dg=0.3).advance()


def test_a_pickled_setting_carries_its_table_to_another_process():
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).drive.culls)"
    pickled = pickle.dumps(Simulation(drive=CURVE).parameters)
    result = subprocess.run([sys.executable, "-c", code], input=pickled, capture_output=True, check=True)
    assert result.stdout.decode().strip() == "{500000: 0.5}"
