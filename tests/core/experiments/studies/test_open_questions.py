"""Bursts, the test for a power law, and the study that uses them."""

import warnings

import numpy as np
import pytest

from evo_core.engines.trace import Trace
from evo_core.experiments.studies import clustering, laws, open_questions
from support.helpers import SIGMAS, read_csv


def test_a_burst_is_an_unbroken_run_of_steps_with_deaths():
    n = 100 - np.cumsum([0, 1, 2, 0, 0, 1, 0, 1, 1, 1, 0, 1])
    rows, counter = np.c_[np.arange(1, 13), n, 0 * n], clustering.BurstCounter(total=-100)
    for part in np.split(rows, [2, 8]):
        counter.watch(Trace(part, part))
    assert counter.counts[:4].tolist() == [0, 1, 0, 2] and counter.counts.sum() == 3


def test_a_power_law_is_found_only_where_there_is_one_and_its_cutoff_grows():
    rng, sizes = np.random.default_rng(1), np.arange(1, 3000)

    def fit(weights):
        return laws.power_law_fit(np.append(0, rng.multinomial(40_000, weights / weights.sum())))

    fits = [fit(sizes**-1.5 * np.exp(-sizes / cutoff)) for cutoff in (10, 40, 160)]
    assert abs(fits[-1]["exponent"] - 1.5) <= SIGMAS * 0.01
    rows = [each | {"n_mean": n} for each, n in zip(fits, (1, 10, 100), strict=True)]
    assert laws.is_power_law(rows) and not laws.is_power_law([*rows[:2], rows[2] | {"cutoff": 12}])
    assert not laws.is_power_law([*rows[:2], rows[2] | fit(np.exp(-sizes / 9.0)) | {"cutoff": 160}])


@pytest.mark.validation
def test_the_fits_are_those_of_the_powerlaw_package():
    sizes = np.arange(1, 3000)
    weights = sizes**-1.5 * np.exp(-sizes / 40)
    counts = np.append(0, np.random.default_rng(1).multinomial(20_000, weights / weights.sum()))
    with warnings.catch_warnings(action="ignore"):
        import powerlaw

        fit = powerlaw.Fit(np.repeat(sizes[1:], counts[2:]), discrete=True, xmin=2, verbose=0)
        law = fit.truncated_power_law
        scores = [fit.distribution_compare(law.name, name, normalized_ratio=True)[0] for name in laws.RIVALS]
    assert list(laws.power_law_fit(counts).values()) == pytest.approx(
        [law.alpha, 1 / law.Lambda, *scores], rel=0.01
    )


@pytest.mark.parametrize("can_fit", [True, False])
def test_open_questions(cli, monkeypatch, can_fit):
    noises = {"picked": (0.2, 0.14, 0.1), "marked": (0.1, 0.07, 0.05)}
    series = [open_questions.Series("random", rule, own, burn_in=20_000) for rule, own in noises.items()]
    monkeypatch.setattr(open_questions, "SERIES", series)
    monkeypatch.setattr(open_questions, "PART_STEPS", 30_000)
    monkeypatch.setattr(laws, "find_spec", lambda _: can_fit or None)
    code, out, _ = cli("reproduce open-questions --seed 1 --figures none --out a")
    assert code == 0 and ("install the extra 'fit'" in out) != can_fit == ("at percentile 90:" in out)
    assert "Random web, the lowest species dies, K = 4, δs = 0.1: extinctions cluster" in out
    assert "Random web, disturbed species die, K = 4, δs = 0.1: extinctions hardly" in out
    rows = read_csv("a/open_questions.csv")
    assert [float(row["slope"]) < -SIGMAS * float(row["slope_se"]) for row in rows] == [False] * 3 + [
        True
    ] * 3
    # The columns of release 1.1.0 end with the seed, and keep their places.
    for name, place in {"": 17, "_growth": 7, "_bursts": 5}.items():
        assert list(read_csv(f"a/open_questions{name}.csv")[0])[place] == "seed"
