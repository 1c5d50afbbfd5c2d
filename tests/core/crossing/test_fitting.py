"""When probes are not to be trusted. Their counts are made up here, so that each case is met for certain."""

import itertools
import math

import pytest

from evo_core import Parameters
from evo_core.crossing.fitting import RoughCrossing, UntrustedError, check_trust, measure_stiffness, pinpoint
from evo_core.crossing.probes import Count, ProbeSet


class Scripted(ProbeSet):
    """`log_ratio` gives ln(k_E/k_S) at a size, and `settles_at` the size at which a probe counts."""

    def __init__(self, log_ratio, settles_at=lambda size: size, **values):
        super().__init__(Parameters(**values), seed=1)
        self.log_ratio = log_ratio
        self.settles_at = settles_at
        self.looks = itertools.count()

    def extend(self, probes, steps):
        assert next(self.looks) < 100, "the search has no end"
        sizes = [self.settles_at(probe.size) for probe in probes]
        return [
            Count(n, steps=10**8, born=10**6, died=round(10**6 * math.exp(self.log_ratio(n)))) for n in sizes
        ]


def crossing_at(size, stiffness=1):
    return lambda n: stiffness * math.log(n / size)


def test_probes_find_a_crossing_that_is_there():
    probe_set = Scripted(crossing_at(5000, 1.5), dies="u < n/1e6")
    result = pinpoint(probe_set, measure_stiffness(probe_set, 3000, precision=0.01), precision=0.01)
    assert (result.n_nat, result.stiffness) == pytest.approx((5000, 1.5), rel=1e-3)


@pytest.mark.parametrize(
    ("crossing", "precision", "why"),
    [
        (RoughCrossing(size=199, rate=0.005, stiffness=1), 0.1, "N is small"),
        (RoughCrossing(size=5000, rate=0.2, stiffness=2), 0.01, "almost as fast as the barriers settle"),
        (RoughCrossing(size=5000, rate=0.005, stiffness=1), 1e-4, "many relaxation times"),
    ],
)
def test_a_crossing_that_probes_cannot_pin_down_is_refused(crossing, precision, why):
    with pytest.raises(UntrustedError, match=why):
        check_trust(ProbeSet(Parameters(), seed=1), crossing, precision)


@pytest.mark.parametrize(
    ("script", "why"),
    [
        ({"log_ratio": crossing_at(50)}, "N is small"),
        ({"log_ratio": crossing_at(10**6)}, "do not agree"),
        ({"log_ratio": crossing_at(1000), "settles_at": lambda size: 900 + size / 10}, "almost as fast"),
    ],
)
def test_the_stiffness_is_not_taken_from_probes_that_miss_the_crossing_or_run_together(script, why):
    with pytest.raises(UntrustedError, match=why):
        measure_stiffness(Scripted(**script), 1000, precision=0.01)


def test_rates_that_bend_under_a_formula_in_n_are_not_trusted():
    with pytest.raises(UntrustedError, match="the rates do not follow straight lines"):
        pinpoint(
            Scripted(crossing_at(5000, 4), dies="u < n/1e6"),
            RoughCrossing(size=5000, rate=0.005, stiffness=1),
            precision=0.01,
        )


def test_a_crossing_that_stays_ahead_of_the_probes_is_given_up():
    with pytest.raises(UntrustedError, match="do not agree"):
        pinpoint(Scripted(lambda _: -0.5), RoughCrossing(size=5000, rate=0.005, stiffness=1), precision=0.01)
