"""Averages over whole cycles, N's amplitude and peak, and its lag behind a drive."""

import math

import numpy as np
import pytest

import driven
from evo_core import InputError, Simulation, SnapshotError
from evo_core.goals import cycle_lengths
from evo_core.measures.averages.average import Estimate
from evo_core.measures.averages.lag import Fit, lag_behind_drive, rules_that_do_not_repeat
from support.helpers import assert_same
from support.snapshots import forged


def seasons(period, **more):
    """About 60 species, whose relaxation time is about 1,000 steps, under a swing of δg."""
    arguments = {"ds": 0.1, "dg": 0.2, "drive": driven.NOISE, "a": 0.25, "b": period, "period": period}
    return Simulation(**arguments | {"seed": 1} | more)


def response_of(estimate):
    return [estimate.n_se, estimate.amplitude, estimate.amplitude_se, estimate.peak, estimate.peak_se]


# What is averaged.


@pytest.mark.parametrize("period", [10.5, 37, 628.3, 3000, 20_000])
def test_the_results_are_those_of_the_steps_in_whole_cycles(period):
    run = seasons(period, drive="", dies=driven.TIMED_RULE, a=0).burn_in(7001)
    rows = run.trace(100_000)
    found = run.estimate
    assert (found.start, found.steps) == (7001, round(92_999 // period * period))
    rows = rows[found.start :][: found.steps]
    n = rows["n"]
    wave = 2 * np.mean((n - n.mean()) * np.exp(2j * np.pi * rows["t"] / period))
    assert found.n_mean == pytest.approx(n.mean(), rel=1e-12)
    assert found.n_sd == pytest.approx(n.std(), rel=1e-9)
    assert (found.k_s, found.k_e) == pytest.approx((rows["born"].mean(), rows["died"].mean()))
    assert found.amplitude == pytest.approx(abs(wave), rel=1e-7)
    if period > 100:
        assert found.peak == pytest.approx(np.angle(wave) / (2 * np.pi) % 1 * period, rel=1e-7)


def test_the_automatic_burn_in_is_whole_cycles_and_outlasts_the_drift():
    found = seasons(700, n0=2000).advance(100_000).estimate
    assert found.settled
    assert found.start % 700 == found.steps % 700 == 0
    assert 3000 < found.start < 20_000


def test_the_fano_factor_leaves_out_the_broken_cycle():
    culls = {"t": [150_000], "cull": [0.9]}
    run = Simulation(ds=0.1, dg=0.1, drive=culls, period=60_000, seed=1).advance(170_000)
    assert run.estimate.fano < 1.5 < run.record(period=False).estimate.fano


def test_a_period_changes_no_step_and_leaves_the_plain_averages_intact():
    plain = Simulation(ds=0.1, dg=0.2, seed=1).advance(50_000)
    run = Simulation(ds=0.1, dg=0.2, seed=1, period="3k").advance(50_000)
    assert run.period == 3000
    assert run.estimate.n_se == pytest.approx(plain.estimate.n_se, rel=0.2)
    assert run.estimate.amplitude < 2 * run.estimate.amplitude_se
    assert run.estimate.peak is None
    assert_same(run.record(period=False), plain)


def test_chunks_copies_and_snapshots_change_no_bit(tmp_path):
    whole = seasons(162.8, n0=60, lineage=True).burn_in(500).advance(45_000)
    run = seasons(162.8, n0=60, lineage=True).burn_in(500)
    for index, steps in enumerate([499, 1, 505, 9000]):
        run = Simulation.load(run.advance(steps).save(tmp_path / str(index))).copy()
    assert_same(run.advance(45_000 - run.t), whole)
    assert run.estimate == whole.estimate
    assert run.estimate.amplitude_se


@pytest.mark.parametrize("restart", [lambda run: run.change(a=0.3), lambda run: run.cull(0.5)])
def test_a_change_or_a_cull_starts_the_cycles_again(restart):
    run = seasons(3000).advance(70_000)
    before = run.estimate
    assert restart(run).advance(2999).estimate == Estimate(start=70_000)
    assert (run.advance(1).estimate.start, run.estimate.steps) == (70_000, 3000)
    assert run.settings[0].estimate == before
    assert run.settings[0].status == "steady"


def test_a_period_that_is_given_later_counts_from_then():
    run = seasons(3000).record(period=False).advance(1234).record(period=3000).advance(3000)
    assert (run.record(period=3000).estimate.start, run.estimate.steps) == (1234, 3000)


# What is not claimed.


@pytest.mark.parametrize(
    ("run", "steps", "status"),
    [
        (lambda: seasons(50_000), 120_000, "driven by t"),
        (lambda: seasons(50), 3000, "driven by t"),
        (lambda: seasons(1000, drive="dg = dg * (1 - t / 2e5) + a * 0 * b"), 100_000, "driven by t"),
        (lambda: seasons(1000, drive=driven.THRESHOLD + " - 0.6"), 100_000, "collapsed"),
    ],
    ids=["one cycle", "too soon", "a drift", "a collapse"],
)
def test_there_is_no_response_without_a_settled_cycle(run, steps, status):
    run = run().advance(steps)
    assert run.status == status
    assert run.estimate.n_mean
    assert response_of(run.estimate) == [None] * 5


def test_a_precision_stops_a_driven_run_and_gives_up_on_a_collapse():
    run = seasons(3000).advance(1e7, precision="2%")
    assert run.t < 1e6
    assert run.estimate.n_se <= 0.02 * run.estimate.n_mean
    doomed = seasons(50_000, drive=driven.THRESHOLD + " - 0.6")
    with pytest.warns(RuntimeWarning, match="collapsed"):
        assert doomed.advance(1e8, precision="2%").t < 3e6
    with pytest.warns(RuntimeWarning, match="give its period"):
        seasons(3000).record(period=False).advance(1e7, precision="2%")


@pytest.mark.parametrize("period", [0, -5, 2, 1e16, math.nan, math.inf, True, "often"])
def test_a_silly_period_is_refused_and_nothing_changes(period):
    run = Simulation(seed=1)
    with pytest.raises(InputError, match=r"^period must be a number of steps from 4 to 1e\+15, not [^\n]*$"):
        run.record(avalanches=0.1, period=period)
    assert run.avalanches is None


@pytest.mark.parametrize(
    "damage",
    [
        lambda record, arrays: record["cycles"].update(period=0.0),
        lambda record, arrays: record["cycles"].update(period=400.0),
        lambda record, arrays: record["cycles"].update(parts_done=-1),
        lambda record, arrays: record["cycles"].update(parts_done=10**6),
        lambda record, arrays: record["cycles"].update(origin=[0, 0, 0]),
        lambda record, arrays: arrays["cycle_piece"].fill(math.nan),
        lambda record, arrays: arrays["cycle_blocks"][0].put(0, math.inf),
        lambda record, arrays: arrays["cycle_blocks"][0].put(4, 0),
        lambda record, arrays: arrays["cycle_blocks"][0].put(5, -1),
        lambda record, arrays: arrays["cycle_blocks"][-1].fill(1),
        lambda record, arrays: arrays.update(cycle_blocks=arrays["cycle_blocks"][1:]),
    ],
)
def test_a_snapshot_with_impossible_cycles_is_refused(tmp_path, damage):
    folder = seasons(300).advance(1000).save(tmp_path)
    forged(damage)(folder)
    with pytest.raises(SnapshotError, match=r"period|cycle"):
        Simulation.load(folder)


@pytest.mark.parametrize("period", [62.8, 2e4, 1e7, 1e12])
@pytest.mark.parametrize("rules", [{}, {"dg": 0}, {"dies": "u < t"}, {"drive": "dg = t"}])
def test_the_default_lengths_are_whole_cycles(period, rules):
    burn_in, averaged = cycle_lengths(Simulation(**rules).parameters, period)
    assert burn_in >= period and averaged >= max(2 * period, 1e6)
    assert max(abs(math.remainder(steps, period)) for steps in (burn_in, averaged)) <= 0.5


# The lag.

PEAKED = Estimate(start=1234, steps=100_000, n_mean=50, peak=900)
WAVE = "sin(2 * pi * t / 1000)"


@pytest.mark.parametrize(
    ("rules", "from_trough", "drive_step", "lag"),
    [
        ({"drive": f"dg = 0.1 + 0.01 * {WAVE}"}, True, 750, 150),
        ({"drive": f"dg = 0.1 - 0.01 * {WAVE}"}, True, 250, 650),
        ({"drive": f"threshold = 1 + 0.01 * {WAVE}"}, False, 250, 650),
        ({"drive": "ds = 0.1 + 0.01 * cos(2 * pi * (t - 910) / 1000)"}, False, 910, -10),
        ({"drive": f"dg = 0.1 + 0.01 * {WAVE}", "dies": "u < 0.01"}, False, 250, 650),
        ({"drive": "dg = if(mod(t, 1000) < 200, 0.2, 0.1)"}, True, 600, 300),
        ({"drive": {"t": range(400, 200_000, 1000), "cull": [0.1] * 200}}, False, 400, 500),
    ],
)
def test_the_lag_runs_from_the_moment_that_favours_n(rules, from_trough, drive_step, lag):
    (found,) = lag_behind_drive(Simulation(**rules).parameters, 1000, PEAKED)
    assert found.is_from_trough == from_trough
    assert (found.drive_step, found.steps) == pytest.approx((drive_step, lag), abs=0.5)


@pytest.mark.parametrize(
    ("drive", "period", "fit"),
    [
        (f"dg = 2 + {WAVE}", 1001, Fit.DOES_NOT_REPEAT),
        (f"dg = 2 + {WAVE}", 500, Fit.DOES_NOT_REPEAT),
        (f"dg = 2 + {WAVE}", 2000, Fit.NO_WAVE),
        (f"dg = 2 + {WAVE} + t / 1e5", 1000, Fit.DOES_NOT_REPEAT),
        ("dg = 2 + sin(t / 10)", 20 * math.pi, Fit.REPEATS),
        ("dg = min(t, 1)", 1000, Fit.CONSTANT),
        ({"t": [5000, 6000], "cull": [0.1, 0.1]}, 1000, Fit.DOES_NOT_REPEAT),
    ],
)
def test_a_period_is_checked_against_the_drive(drive, period, fit):
    (found,) = lag_behind_drive(Simulation(drive=drive).parameters, period, PEAKED)
    assert found.fit == fit
    assert (found.steps is None) == (fit != Fit.REPEATS)


def test_a_period_is_checked_against_a_rule_that_names_t():
    p = Simulation(dies=f"f1 > 1 + 0.1 * {WAVE}", splits="u < 0.1").parameters
    assert rules_that_do_not_repeat(p, 1000, PEAKED) == []
    assert rules_that_do_not_repeat(p, 900, PEAKED) == ["dies"]


# The statistics.


@pytest.mark.validation
@pytest.mark.parametrize("row", driven.oracle_rows(), ids=lambda row: f"{row['drive'][:2]}-{row['period']:g}")
def test_the_response_agrees_with_the_oracle(row):
    steps = 4e6 if row["period"] != 1e6 else 1.1e7
    found = driven.answer_of(driven.estimate_at(row, steps, seed=1))
    assert (np.abs(driven.gaps(found, driven.oracle_answer(row), row["period"])) < 3.5).all()


@pytest.mark.validation
@pytest.mark.parametrize("case", driven.cases()[:5], ids=lambda case: case.name)
def test_two_errors_cover_the_true_values_and_are_not_far_too_wide(case):
    seeds = 100
    for gaps in driven.gaps_of_case(case._replace(seeds=seeds)).T:
        share, count = driven.coverage(gaps)
        assert count > seeds / 2
        assert share > 0.95 - 3 * math.sqrt(0.95 * 0.05 / count)
        if case.steps > 3 * case.period:  # With two cycles, Student's factor makes most errors very wide.
            assert np.sqrt(np.nanmean(gaps**2)) > 0.5
