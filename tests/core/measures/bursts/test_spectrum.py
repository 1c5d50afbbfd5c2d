"""The spectrum, deaths per avalanche and exponents: against counts made step by step, and exact laws."""

import json
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bursts import CASES, coverage_of_exponent, coverage_of_spectrum
from evo_core import InputError, Simulation, SnapshotError
from evo_core.live import LiveRun
from evo_core.measures.bursts.avalanches import Avalanches
from evo_core.measures.bursts.exponent import exponent_of
from evo_core.measures.counting import bin_edges, count_in_bins, histogram_rows
from support.helpers import ENGINES, ROOT, SIGMAS, assert_same, read_csv, state_of
from support.snapshots import forged

BUSY = {"ds": 0.3, "dg": 0.2}


def fano_of(died, window):
    counts = died[: len(died) // window * window].reshape(-1, window).sum(axis=1)
    return counts.var(ddof=1) / counts.mean()


@settings(max_examples=15)
@given(
    cuts=st.lists(st.integers(1, 3000), min_size=2, max_size=5),
    burn_in=st.integers(1, 2500),
    rules=st.sampled_from(
        [{}, {"engine": "tiered"}, {"web": "ring"}, {"extinction": "marked"}, {"dies": "v < 0.1"}]
    ),
)
def test_the_counts_are_those_of_the_steps_after_the_burn_in_however_the_run_is_cut(cuts, burn_in, rules):
    run = Simulation(**BUSY, **rules, seed=burn_in, avalanches=0.05, spectrum=True).burn_in(burn_in)
    run.schedule([(burn_in // 2, "cull", 0.3)])
    whole, parts = run.copy(), []
    for steps in [*cuts, 6000]:
        parts.append((run := run.copy()).trace(steps))
    assert_same(run, whole.advance(run.t))
    steps = np.concatenate(parts)[burn_in:]
    windows = [2**doubling for doubling in range(20) if len(steps) >> doubling >= 48]
    assert run.spectrum["window"].tolist() == windows
    assert run.spectrum["fano"] == pytest.approx([fano_of(steps["died"], window) for window in windows])
    deaths = np.add.reduceat(steps["died"], np.flatnonzero(steps["f1"] >= 0.05))[:-1]
    assert run.avalanche_deaths["count"].tolist() == np.bincount(deaths, minlength=1001).tolist()


@pytest.mark.parametrize("engine", ENGINES)
def test_independent_deaths_give_one_less_their_chance_at_every_window(engine):
    run = Simulation(splits="u < 0.3", dies="u < 0.1", n0=300, seed=1, engine=engine, spectrum=True)
    found = run.burn_in(0).advance(2000).spectrum
    assert len(found) == 6 and (np.abs(found["fano"] - 0.9) <= SIGMAS * found["fano_se"]).all()


def test_an_automatic_burn_in_is_left_out_and_a_change_starts_afresh():
    run = LiveRun(ds=0.1, dg=0.1, n0=3000, seed=1, spectrum=True).advance(500_000)
    found = run.spectrum_with_slope()
    assert 0.95 * run.estimate.steps < found.steps <= run.estimate.steps < run.t
    assert abs(found.slope[0]) <= SIGMAS * found.slope[1] and found.rows["fano"].max() < 1.2
    assert not len(run.change(K=3).spectrum) and run.record(spectrum=False).spectrum is None
    with pytest.raises(InputError, match="spectrum"):
        run.record(spectrum="yes")


def test_the_slope_is_that_of_the_periodogram():
    run = LiveRun(extinction="marked", ds=0.1, dg=0.02, n0=2800, seed=1, spectrum=True).burn_in(50_000)
    died = run.trace(50_000 + 2**20)["died"][50_000:].reshape(-1, 2**14)
    power = (np.abs(np.fft.rfft(died - died.mean())) ** 2).mean(axis=0)
    edges = np.geomspace(3e-4, 0.1, 10)
    octaves = [power[int(low * 2**14) : int(high * 2**14)].mean() for low, high in pairwise(edges)]
    slope, error = run.spectrum_with_slope().slope
    # The two weigh the frequencies a little differently, and the spectrum is not quite straight.
    assert (
        slope < -0.5
        and abs(slope - np.polyfit(np.log(edges[1:]), np.log(octaves), 1)[0]) <= 0.05 + SIGMAS * error
    )


@pytest.mark.parametrize("exponent", [1.07, 1.5, 2.0])
def test_the_exponent_is_found_under_a_cutoff(exponent):
    sizes, bins = np.arange(1, 10**6), bin_edges(1, 1000)
    weights = sizes**-exponent * np.exp(-sizes / 1e5)
    sample = np.random.default_rng(1).choice(sizes, 30_000, p=weights / weights.sum())
    found = exponent_of(histogram_rows(count_in_bins(sample, bins), bins))
    assert abs(found.value - exponent) <= SIGMAS * found.error < 0.25
    assert exponent_of(histogram_rows(count_in_bins(sample[:50], bins), bins)) is None


def test_run_prints_and_writes_them_and_a_resume_goes_on(cli):
    start = "run -K 3 --ds 0.1 --dg 0.1 --seed 1 --avalanches 0.04 --spectrum --burn-in 1000"
    printed = " ".join(cli(f"{start} --steps 200000 --out a")[1].split())
    cli(f"{start} --steps 77777 --out b")
    numbers = json.loads(cli("run --resume b --out b --steps 122223 --json")[1])
    for name in ("spectrum.csv", "avalanche_deaths.csv"):
        assert read_csv(f"a/{name}") == read_csv(f"b/{name}")
    assert numbers["spectrum"] == [
        {name: float(cell) for name, cell in row.items()} for row in read_csv("a/spectrum.csv")
    ]
    assert numbers["avalanche_exponent"] == Simulation.load("a").avalanche_exponent._asdict()
    assert all(
        words in printed for words in ("Exponent 1.", "over the critical barrier of", "Slope of the spectrum")
    )
    assert "No spectrum: 0 extinctions in" in cli("run --dg 0 --steps 9000 --spectrum")[1]


@pytest.mark.parametrize(("level", "is_warned"), [(0.175, True), (0.1835, False)])
def test_only_a_level_at_the_wall_has_no_warning(cli, level, is_warned):
    printed = cli(f"run -K 3 --ds 0 --dg 0 --n0 500 --seed 1 --avalanches {level} --steps 3e5")[1]
    assert "Exponent" in printed and ("under the critical barrier of 0.184" in printed) == is_warned


def test_a_snapshot_of_format_2_counts_deaths_from_its_saved_step():
    run = Simulation.load(ROOT / "tests/fixtures/v2-webs")
    level, before = LiveRun.of(run).avalanche_level, run.avalanches["count"].sum()
    assert before and not run.avalanche_deaths["count"].any()
    steps = run.schedule([]).trace(3000)
    counts = state_of(run).measure(Avalanches).deaths_since(0)["count"]
    assert counts.sum() == (steps["f1"] >= level).sum() - 1 > 0
    assert_same(run, Simulation.load(run.save("a")))


@pytest.mark.filterwarnings("ignore:.* does nothing")
def test_format_3_opens_with_its_formulas_its_spectrum_and_its_deaths():
    """The fixture was saved by version 1.2.0. Never remake it."""
    rules = {"ds": 0.1, "dg": 0.2, "dies": "f1 > 1 or v < a", "a": 0.002}
    again = Simulation(**rules, n0=60, seed=3, avalanches=0.0, spectrum=True).burn_in(1000)
    again.schedule([(5500, "splits", "u < 0.05")]).advance(5000)
    run = Simulation.load(ROOT / "tests/fixtures/v3-formulas")
    assert_same(run.advance(400), again.advance(400))
    assert len(run.spectrum) and run.advance(100).parameters.splits == "u < 0.05"


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("spectrum", lambda record, arrays: arrays["spectrum"].put(0, -1)),
        ("spectrum", lambda record, arrays: record["spectrum"].update(origin=-1)),
        ("spectrum", lambda record, arrays: record["spectrum"]["lost"].pop()),
        ("spectrum", lambda record, arrays: record["spectrum"].update(lost=[10**6] * 27)),
        ("avalanches", lambda record, arrays: arrays["avalanche_deaths"].put(0, -1)),
        ("avalanches", lambda record, arrays: record["avalanches"].update(lost_before=10**6)),
    ],
)
def test_forged_counts_are_refused(name, change):
    forged(change)(Simulation(avalanches=0.1, spectrum=True, seed=1).advance(5000).save("a"))
    with pytest.raises(SnapshotError, match=f"impossible {name}"):
        Simulation.load("a")


@pytest.mark.validation
def test_the_errors_cover():
    seeds = 100
    least = 0.95 - SIGMAS * (0.95 * 0.05 / seeds) ** 0.5
    by_window, slope = coverage_of_spectrum(CASES["independent"], 100_000, seeds)
    assert min(*by_window, slope, coverage_of_exponent(0.17, 100_000, seeds)) >= least
