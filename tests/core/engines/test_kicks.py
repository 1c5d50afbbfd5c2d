"""The kicks, one at a time and as sums: their law, and their independence."""

import numpy as np
import pytest
from scipy import stats

from evo_core import Parameters
from evo_core.engines.shared.decisions import rules_of
from evo_core.engines.shared.generators import (
    load_vector_state,
    seeded_generators,
    store_vector_state,
    vector_words_of,
)
from evo_core.engines.shared.jit import kernel
from evo_core.engines.shared.noise import kick_all
from evo_core.engines.tiered.owed import catch_up
from support.helpers import SIGMAS

DG = 0.3
SIGMA = DG / 12**0.5
LAWS = {
    "uniform": stats.uniform(-DG / 2, DG),
    "gaussian": stats.norm(0, SIGMA),
    "exponential": stats.laplace(0, SIGMA / 2**0.5),
}


@kernel
def kick(x, y, vector_words, rules):
    random_state, _ = kick_all(x, y, len(x), load_vector_state(vector_words), rules)
    store_vector_state(vector_words, random_state)


def kicks(noise):
    """Many single kicks, indexed by step, barrier and species."""
    vector_words = vector_words_of(seeded_generators(1))
    rules = rules_of(Parameters(dg=DG, noise=noise))
    result = np.zeros((2000, 2, 256), np.float32)
    for x, y in result:
        kick(x, y, vector_words, rules)
    return result.astype(float)


def sums(owed, count, noise="uniform", t=10**6):
    """The sums of `owed` kicks, for both barriers of `count` species."""
    pairs = np.zeros((2, count), np.float32)
    stamps = (t - np.resize(owed, count)).astype(np.int32)
    vector_words = vector_words_of(seeded_generators(2))
    rules = rules_of(Parameters(dg=DG, noise=noise))
    catch_up(*pairs, stamps, start=0, stop=count, t=t, vector_words=vector_words, rules=rules)
    return pairs.astype(float)


def assert_mean(values, expected):
    assert abs(values.mean() - expected) <= SIGMAS * stats.sem(values, axis=None)


def assert_independent(a, b):
    for power in (1, 2):
        assert_mean((a**power - np.mean(a**power)) * (b**power - np.mean(b**power)), 0)


@pytest.mark.parametrize("noise", LAWS)
def test_kicks_have_their_law_with_mean_0_and_variance_dg2_over_12(noise):
    values = kicks(noise).ravel()
    assert_mean(values, 0)
    assert_mean(values**2, DG**2 / 12)
    assert stats.kstest(values, LAWS[noise].cdf).pvalue > 1e-4


@pytest.mark.parametrize("noise", LAWS)
def test_kicks_are_independent_across_barriers_species_and_time(noise):
    values = kicks(noise)
    assert_independent(values[:, 0], values[:, 1])
    for lag in (1, 2, 16, 32):  # A lag of 16 is the next draw of the same generator.
        assert_independent(values[..., lag:], values[..., :-lag])
        assert_independent(values[:, 0, lag:], values[:, 1, :-lag])
        assert_independent(values[lag:], values[:-lag])
    assert_mean(values.sum(axis=0) ** 2 / len(values), SIGMA**2)


@pytest.mark.parametrize("owed", [1, 2, 8, 15, 16, 32, 500])
@pytest.mark.validation
def test_owed_kicks_sum_to_irwin_hall(owed):
    x, y = sums(owed, 2**21) / (SIGMA * owed**0.5)
    assert_mean(x, 0)
    assert_mean(y**2, 1)
    assert_mean(x**4 - 6 * x**2 + 3, -1.2 / owed)
    assert_independent(x, y)
    for point in (-3, -1, 0.5, 2):
        assert_mean(y < point, stats.irwinhall(owed).cdf(owed / 2 + point * (owed / 12) ** 0.5))


def test_neighbours_may_be_owed_different_numbers_even_as_stamps_wrap():
    owed = np.array([0, 1, 40, 3, 0, 16, 15, 900])
    values = sums(owed, 2**18, t=2**31 + 5).reshape(-1, len(owed))
    for count, column in zip(owed, values.T, strict=True):
        assert_mean(column**2, count * SIGMA**2)


def test_owed_gaussian_kicks_sum_to_a_normal():
    for owed in (1, 20):
        assert (
            stats.kstest(sums(owed, 2**19, "gaussian").ravel(), stats.norm(0, SIGMA * owed**0.5).cdf).pvalue
            > 1e-4
        )


def test_the_stated_error_of_the_limiting_law_at_its_worst():
    """docs/engines.md gives this bound on the distance between the two distribution functions."""
    z = np.linspace(-6, 6, 1201)
    m = 16
    drawn = (z - (z**3 - 3 * z) / (20 * m)) * np.sqrt((m - 0.015 / m) / 12)
    assert np.abs(stats.irwinhall(m).cdf(m / 2 + drawn) - stats.norm.cdf(z)).max() < 5e-5
