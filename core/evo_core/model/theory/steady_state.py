"""The theory's prediction of the steady state: the fate of N, its natural size, and every crossing.

A *crossing* is a size at which the speciations and the extinctions per step are equal. `built_in` finds the
crossings of the paper's rules and their variants, and `phase_line` finds those of any other rules. This
module says what they mean for a run that starts with n0 species. No constant in the theory is fitted.
"""

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import ArrayLike

from evo_core.model.fates import Fate
from evo_core.model.parameters import DEFAULT_N0, Parameters, checked, species_limit
from evo_core.model.rules import implications, rules_use_barriers
from evo_core.model.theory import built_in
from evo_core.model.theory.phase_line import PhaseLine, Trend, Turn, find_phase_line
from evo_core.model.theory.rates import (
    NO_NOISE,
    Floats,
    density_of_f1,
    noise_free_wall,
    rates_at_scale,
    solve_wall,
)

RELIABLE_FROM = 50
"""The theory is within about 10% once the natural size is this many times K."""
SURPLUS_PER_K = 3
"""Because N is finite, runs hold up to about this many times K more species than the theory says."""
SURPLUS_SHARE = 0.03
"""On top of that surplus, long runs lie above the theory by up to this share of its size."""

_MOST_RELIABLE_ERROR = 0.1
"""Under a formula, the theory counts as rough if its likely relative error is over this."""
_MEAN_SHIFT_PER_VARIANCE = 5
"""Where the rates bend, the mean of N leaves their crossing by a few times N's relative variance."""
_DEVIATIONS_FROM_TIPPING = 3
"""A run soon strays past a tipping size that is within so many standard deviations of its natural size."""
_RATE_DECIMALS = 12
"""Without noise, k_E is rounded to this many decimals, so that a rate which should be 0 is exactly 0."""

_AT_A_CLIFF = (
    "The rates jump where the critical barrier passes a level that a rule names. The critical barrier's own "
    "fluctuations then set the size, and the theory cannot predict it."
)


class Crossing(NamedTuple):
    """A size at which extinctions balance speciations.

    Attributes
    ----------
    n : float
        The number of species.
    stable : bool
        True if N moves towards this size from both sides. False for a tipping size, from which N moves away.
    """

    n: float
    stable: bool


@dataclass(frozen=True, kw_only=True)
class Prediction:
    """What the theory says of a setting's steady state, for large N. `predict` returns it.

    A quantity that the setting does not have is None. For example, there is no `n_nat` if N grows without
    bound. Without noise, `k_s`, `k_e` and `wall` may be known even though there is no natural size.

    Attributes
    ----------
    fate : str
        What N does in the long run. With "natural" it finds a natural size, with "unbounded" it grows without
        bound, with "collapsing" it falls to K, and with "fixed" it never changes or comes to a standstill.
        The fate is "unknown" if the theory cannot tell, and `note` then says why.
    n_nat : float or None
        The natural size: the stable size that a run from n0 reaches. If that run would collapse or run away,
        this is the nearest stable size, and `note` says so. Under the paper's rules, runs lie above it by up
        to 3%, plus up to about 3K species. A value under K means nothing.
    tipping : float or None
        The tipping size next under the natural size: a run that starts under it does not reach `n_nat`. With
        no natural size, this is the lowest tipping size.
    crossings : list
        Every size from K to the species limit at which extinctions balance speciations, in rising order. Each
        entry has the size `n`, and `stable`, which is False for a tipping size.
    note : str
        What else a reader must know, such as why the theory is rough here. It is often empty.
    k_s, k_e : float or None
        The speciations and the extinctions per step. At the natural size they are equal.
    wall : float or None
        The critical barrier: the f1 under which a species is soon the lowest. It is negative when the noise
        dominates.
    relaxation : float or None
        The turnover time, ``n_nat / k_s``: the steps in which as many species are born as there are alive.
    relaxation_time : float or None
        The steps in which N forgets a departure from its natural size: ``relaxation / stiffness``.
    stiffness : float or None
        How sharply extinctions overtake speciations as N rises past its natural size: d ln(k_E/k_S) / d ln N.
        It is None where a formula switches at that size, as ``n > 500`` does.
    n_sd : float or None
        The standard deviation of N about its natural size, √(n_nat / stiffness). This assumes that births and
        deaths are independent events, which they are not where the noise dominates.
    reliable : bool
        Whether the theory is within about 10%. That needs a natural size of at least 50 K. Under a formula,
        N must also be held firmly, and well away from any tipping size.

    Examples
    --------
    >>> from evo_core import predict
    >>> theory = predict(K=4, ds=0.008, dg=0.02)
    >>> theory.fate, theory.reliable
    ('natural', True)
    >>> print(f"N = {theory.n_nat:.0f} ± {theory.n_sd:.0f}, with a critical barrier of {theory.wall:.3f}")
    N = 728 ± 23, with a critical barrier of 0.071
    """

    fate: str
    n_nat: float | None = None
    k_s: float | None = None
    k_e: float | None = None
    wall: float | None = None
    relaxation: float | None = None
    stiffness: float | None = None
    n_sd: float | None = None
    reliable: bool = False
    tipping: float | None = None
    crossings: list[Crossing] = field(default_factory=list, hash=False)
    note: str = ""
    # `density` needs the setting's K, and λ in the steady state.
    _K: int = field(default=1, repr=False)
    _scale: float = field(default=NO_NOISE, repr=False)

    def __setstate__(self, fields: dict[str, Any]) -> None:
        """Unpickle a prediction. Releases before 1.3.0 saved no crossings."""
        vars(self).update({"crossings": [], **fields})

    @property
    def relaxation_time(self) -> float | None:
        """The steps in which N forgets a departure from its natural size."""
        if not self.relaxation or not self.stiffness:
            return None
        return self.relaxation / self.stiffness

    def density(self, f1: ArrayLike) -> Floats:
        """The probability density of the lower barrier f1 among the living species, in the steady state.

        Parameters
        ----------
        f1 : float or array_like
            The values of f1 at which to give the density.

        Returns
        -------
        numpy.ndarray
            The density, in the shape of `f1`. It is 0 under the critical barrier. It is NaN throughout if the
            setting has no steady state.

        Examples
        --------
        With no noise and no speciation, the density above the critical barrier is 2 (1 − f1) K/(K − 1).

        >>> from evo_core import predict
        >>> predict(K=2, ds=0, dg=0).density([0.1, 0.5, 0.75]).round(3).tolist()
        [0.0, 2.0, 1.0]
        """
        f1 = np.asarray(f1, np.float64)
        if self.wall is None or self._K == 1:
            return np.full(f1.shape, np.nan)
        return density_of_f1(f1, self._K, self._scale, self.wall)


def predict(
    parameters: Parameters | None = None, /, *, n0: int | str = DEFAULT_N0, **values: Any
) -> Prediction:
    """Solve the theory for a setting, without simulating it.

    The theory is for large N, and has no fitted constant. It covers any formulas that do not name `t`, but
    not a ring or lasting links. For those webs, `balance` measures the natural size.

    Parameters
    ----------
    parameters : Parameters, optional
        The setting, such as a run's `parameters`. If it is left out, every parameter has its default.
    n0 : int, default 200
        The number of species at the start. Where there are several stable sizes, it decides which is reached.
    **values : int, float or str
        Values that replace those of the setting, such as ``K=2``. The names are the fields of `Parameters`.

    Returns
    -------
    Prediction
        The `fate` of N, and the natural size `n_nat` if there is one. With those come the rates `k_s` and
        `k_e`, the critical barrier `wall`, the `stiffness`, the standard deviation `n_sd`, the times
        `relaxation` and `relaxation_time`, whether the result is `reliable`, and the `density` of f1.
        `crossings` lists every stable size and tipping size, `tipping` is the tipping size under `n_nat`, and
        `note` has any warning.

    Raises
    ------
    InputError
        If a value is not allowed.

    Examples
    --------
    >>> from evo_core import Parameters, predict
    >>> round(predict(K=2, dg=0.04).n_nat)
    154

    Halving the noise makes the natural size four times as large.

    >>> setting = Parameters(K=2, dg=0.04)
    >>> round(predict(setting, dg=0.02).n_nat / predict(setting).n_nat, 6)
    4.0

    Without noise no species dies, so there is no natural size.

    >>> theory = predict(dg=0)
    >>> theory.fate, theory.n_nat
    ('unbounded', None)

    A rule of your own may have several crossings. Here a run needs 226 species to reach its natural size.

    >>> theory = predict(K=3, ds=10, dg=1, dies="f1 > 0.05", n0=300)
    >>> [(round(crossing.n), crossing.stable) for crossing in theory.crossings]
    [(226, False), (455, True)]
    """
    p = Parameters(**{**vars(parameters or Parameters()), **values})
    return _prediction(p, checked("n0", n0))


def rough_prediction(p: Parameters, n0: float | str = DEFAULT_N0) -> Prediction:
    """As `predict`, but several times quicker under a formula. Its sizes are then good to 3%, and the
    critical barrier is left out.
    """
    return _prediction(p, n0, is_rough=True)


def _prediction(p: Parameters, n0: float | str = DEFAULT_N0, *, is_rough: bool = False) -> Prediction:
    """The prediction for a run from `n0`. If `n0` is "natural", the default n0 is used."""
    start = DEFAULT_N0 if isinstance(n0, str) else n0
    if _needs_phase_line(p):
        if is_rough:
            return _from_phase_line(p, _rough_phase_line(p), start, counts_cliffs=False)
        return _with_wall(_from_phase_line(p, phase_line(p), start, counts_cliffs=False))
    prediction = built_in_prediction(p)
    if prediction.fate == Fate.UNKNOWN:
        return replace(prediction, note=_why_no_theory(p))
    if not prediction.n_nat:
        return prediction
    tipping = built_in.tipping_size(p)
    tipping = tipping if tipping and tipping > p.K else None
    crossings = [Crossing(tipping or 0, stable=False), Crossing(prediction.n_nat, stable=True)]
    notes = [
        _not_reached(start, Trend.SHRINKS) if start < (tipping or 0) else "",
        "" if prediction.reliable else _rough_because(_TOO_SMALL),
    ]
    return replace(
        prediction,
        tipping=tipping,
        crossings=[crossing for crossing in crossings if p.K <= crossing.n <= species_limit(p)],
        note=_joined(notes),
    )


def first_guess(p: Parameters, n0: float | str = DEFAULT_N0) -> Prediction:
    """A prediction from which to start measuring, even where it is too rough to show.

    A ring or lasting links are treated as random partners, and a cliff counts as a crossing.
    """
    has_random_partners = implications(p).has_random_partners
    if not has_random_partners:
        p = replace(p, web="random", rewire=0, max_species=species_limit(p))
    if _needs_phase_line(p):
        start = DEFAULT_N0 if isinstance(n0, str) else n0
        guess = _from_phase_line(p, phase_line(p), start, counts_cliffs=True)
    else:
        guess = _prediction(p, n0)
    return guess if has_random_partners else replace(guess, reliable=False)


def built_in_prediction(p: Parameters) -> Prediction:
    """The prediction from the equations of the built-in rules alone. Under other rules, the fate is unknown.

    Whatever decides the steps of a seeded run uses this, so that those steps are the same in every release.
    """
    predicted_fate = built_in.fate(p)
    if predicted_fate == Fate.NATURAL:
        n_nat, scale, rates, stiffness = built_in.steady_state(p)
        return Prediction(
            fate=Fate.NATURAL.value,
            n_nat=n_nat,
            k_s=rates.k_s,
            k_e=rates.k_e,
            wall=rates.wall,
            relaxation=n_nat / rates.k_s,
            stiffness=stiffness,
            n_sd=math.sqrt(n_nat / stiffness),
            reliable=n_nat >= RELIABLE_FROM * p.K,
            _K=p.K,
            _scale=scale,
        )
    if not (_barriers_settle(p, predicted_fate) and implications(p).has_built_in_theory):
        return Prediction(fate=predicted_fate.value)
    k_s, k_e, _ = rates_at_scale(p, NO_NOISE)
    return _without_noise(p, predicted_fate, k_s, round(k_e, _RATE_DECIMALS))


def settled_barriers(p: Parameters, n: float) -> Prediction:
    """The critical barrier and the density of f1 among `n` species, whatever N does in the long run."""
    if p.K == 1 or not implications(p).has_random_partners:
        return Prediction(fate=Fate.UNKNOWN.value)
    scale = max(built_in.scale_at_size(p, n), NO_NOISE)
    return Prediction(fate=Fate.UNKNOWN.value, wall=_wall(p.K, scale), _K=p.K, _scale=scale)


def _barriers_settle(p: Parameters, predicted_fate: Fate) -> bool:
    """Whether the barriers have a steady state although N has no natural size, as they do without noise."""
    return p.dg == 0 and p.K > 1 and predicted_fate != Fate.COLLAPSING


def _without_noise(p: Parameters, predicted_fate: Fate, k_s: float, k_e: float) -> Prediction:
    """The prediction for barriers that settle without noise.

    A growing N adds k_S − k_E fresh species to each step's K, which moves the critical barrier. So this is
    the limit for rare births and deaths.
    """
    return Prediction(fate=predicted_fate.value, k_s=k_s, k_e=k_e, wall=noise_free_wall(p.K), _K=p.K)


# Predictions from a phase line.

_solved_lines: WeakValueDictionary[Parameters, PhaseLine] = WeakValueDictionary()
"""The phase lines that `phase_line` has in its cache. An entry goes when the cache drops its line."""


@lru_cache(maxsize=2**10)
def phase_line(p: Parameters) -> PhaseLine:
    """Where N grows and where it shrinks under the setting `p`, which the theory must cover."""
    # If two threads solve one setting at once, both must return the line that is on record.
    return _solved_lines.setdefault(p, find_phase_line(p))


@lru_cache(maxsize=2**12)
def _rough_phase_line(p: Parameters) -> PhaseLine:
    return find_phase_line(p, is_rough=True)


def is_solved(p: Parameters) -> bool:
    """Whether the theory of `p` is at hand. If it is not, solving it may take a good part of a second."""
    rules = implications(p)
    return rules.has_built_in_theory or not rules.has_theory or p in _solved_lines


def _needs_phase_line(p: Parameters) -> bool:
    rules = implications(p)
    return rules.has_theory and not rules.has_built_in_theory


def _from_phase_line(p: Parameters, line: PhaseLine, n0: float, counts_cliffs: bool) -> Prediction:
    """What a phase line means for a run from `n0`. Unless `counts_cliffs`, no cliff's size is given."""
    crossings = [turn for turn in line.turns if turn.is_crossing and (counts_cliffs or not turn.is_cliff)]
    tipping_sizes = [turn.n for turn in crossings if not turn.is_stable]
    listed = [Crossing(turn.n, turn.is_stable) for turn in crossings if turn.n <= species_limit(p)]
    end = line.end_of_drift(n0)
    stable_turns = [turn for turn in line.turns if turn.is_stable]
    if not stable_turns:
        prediction = _without_a_size(p, line, n0)
        return replace(prediction, tipping=min(tipping_sizes, default=None), crossings=listed)

    is_reached = end is not None and end.is_stable
    natural = end if end and is_reached else min(stable_turns, key=lambda turn: abs(math.log(turn.n / n0)))
    if natural.is_cliff and not counts_cliffs:
        return Prediction(fate=Fate.UNKNOWN.value, crossings=listed, note=_AT_A_CLIFF)
    prediction = _at_stable_size(p, natural)
    roughness = _roughness(p, natural, tipping_sizes)
    notes = [
        "" if is_reached else _not_reached(n0, _last_trend(line, n0)),
        _rough_because(roughness) if roughness else "",
    ]
    return replace(
        prediction,
        reliable=not roughness,
        tipping=max((size for size in tipping_sizes if size < natural.n), default=None),
        crossings=listed,
        note=_joined(notes),
    )


def _at_stable_size(p: Parameters, turn: Turn) -> Prediction:
    """The steady state at a stable crossing."""
    stiffness = None if turn.is_cliff else turn.stiffness
    scale = max(built_in.scale_at_size(p, turn.n), NO_NOISE) if p.K > 1 else NO_NOISE
    return Prediction(
        fate=Fate.NATURAL.value,
        n_nat=turn.n,
        k_s=turn.rate,
        k_e=turn.rate,
        relaxation=turn.n / turn.rate if turn.rate else None,
        stiffness=stiffness,
        n_sd=None if turn.is_cliff else turn.n_sd,
        _K=p.K,
        _scale=scale,
    )


def _with_wall(prediction: Prediction) -> Prediction:
    """`prediction`, with the critical barrier at its natural size if there is one."""
    if not prediction.n_nat or prediction._K == 1:
        return prediction
    return replace(prediction, wall=_wall(prediction._K, prediction._scale))


@lru_cache(maxsize=2**10)
def _wall(K: int, scale: float) -> float:
    return solve_wall(K, scale) if scale > NO_NOISE else noise_free_wall(K)


def _last_trend(line: PhaseLine, n0: float) -> Trend:
    """What N does in the end, in a run from `n0` that reaches no stable size."""
    _, trend, _ = line.stretch_of(n0)
    end = line.end_of_drift(n0)
    if end is None:
        return trend
    return end.above if trend == Trend.GROWS else end.below


def _without_a_size(p: Parameters, line: PhaseLine, n0: float) -> Prediction:
    """The prediction for a run from `n0`, if that run reaches no stable size."""
    trend = _last_trend(line, n0)
    end = line.end_of_drift(n0)
    if trend == Trend.UNKNOWN:
        note = "These rules tie so many random numbers together that their theory would take too long."
        return Prediction(fate=Fate.UNKNOWN.value, note=note)
    if trend == Trend.WANDERS:
        where = f"Once N reaches {end.n:,.0f}, births" if end else "Births"
        note = f"{where} and deaths are equally likely. Nothing holds N at one size, so it only wanders."
        return Prediction(fate=Fate.UNKNOWN.value, note=note)
    if end:
        note = f"N comes to a standstill at {end.n:,.0f}, where no species is born and none dies."
        return Prediction(fate=Fate.FIXED.value, note=note)
    fates = {Trend.GROWS: Fate.UNBOUNDED, Trend.SHRINKS: Fate.COLLAPSING, Trend.STANDS_STILL: Fate.FIXED}
    if _barriers_settle(p, fates[trend]) and not line.rates.uses("n"):
        return _without_noise(p, fates[trend], *rates_at(p, n0))
    return Prediction(fate=fates[trend].value)


# The notes.

_TOO_SMALL = "N is small beside K"


def _roughness(p: Parameters, natural: Turn, tipping_sizes: list[float]) -> str:
    """Why the theory of this stable size may be out by more than 10%, as a clause. Otherwise it is empty."""
    if natural.is_cliff:
        return "the rates jump at this size"
    if rules_use_barriers(p) and natural.n < RELIABLE_FROM * p.K:
        return _TOO_SMALL
    n_sd = natural.n_sd or math.inf
    if natural.stiffness is None:  # N strays further to one side of a switch than to the other.
        error = n_sd / natural.n
    elif rules_use_barriers(p):
        error = n_sd**2 / natural.n**1.5  # This is 1/(stiffness × √N).
    else:  # The rates are exact, and only the spread of N moves its mean.
        error = _MEAN_SHIFT_PER_VARIANCE * (n_sd / natural.n) ** 2
    if error > _MOST_RELIABLE_ERROR:
        return "N is held only loosely"
    reach = _DEVIATIONS_FROM_TIPPING * n_sd
    if any(abs(size - natural.n) < reach for size in tipping_sizes):
        return "chance can soon carry N past a tipping size"
    return ""


def _rough_because(reason: str) -> str:
    return f"The theory is rough here, because {reason}."


def _not_reached(n0: float, trend: Trend) -> str:
    """Say that a run from `n0` ends with `trend`, and so does not reach the natural size."""
    outcome = {
        Trend.SHRINKS: "collapses",
        Trend.GROWS: "runs away",
        Trend.STANDS_STILL: "comes to a standstill",
        Trend.WANDERS: "only wanders",
    }[trend]
    return f"A run from N = {n0:,.0f} {outcome}, so the natural size given is the nearest stable size."


def _why_no_theory(p: Parameters) -> str:
    """Why the theory does not cover the setting `p`."""
    rules = implications(p)
    if p.drive:
        return "A drive changes the parameters as the run goes on, so there is no steady state to predict."
    if rules.is_driven:
        return "A rule names t, so there is no steady state to predict."
    if not rules.has_random_partners:
        return "The theory is of random partners, and does not cover a ring or lasting links."
    if p.K == 1:
        return "At K = 1 the barriers never settle, so there is no theory of a rule that looks at them."
    return "The theory does not cover these rules."


def _joined(sentences: list[str]) -> str:
    return " ".join(sentence for sentence in sentences if sentence)


# Single answers, for the rest of the program. Each is for a run from `n0`.


def fate(p: Parameters, n0: float | str = DEFAULT_N0) -> Fate:
    """What N does in the long run under the setting `p`."""
    return Fate(_prediction(p, n0).fate) if _needs_phase_line(p) else built_in.fate(p)


@lru_cache(maxsize=2**12)
def natural_size(p: Parameters, n0: float | str = DEFAULT_N0) -> float | None:
    """The theory's natural size. It is None if there is none, or if it is under K, where it means nothing."""
    n_nat = (_prediction(p, n0) if _needs_phase_line(p) else built_in_prediction(p)).n_nat
    return n_nat if n_nat and n_nat >= p.K else None


def likely_size(p: Parameters, n0: float | str = DEFAULT_N0) -> float | None:
    """The N that runs are likely to hold, if the theory has a natural size. That is often a few K more."""
    theory = _prediction(p, n0) if _needs_phase_line(p) else built_in_prediction(p)
    if theory.n_nat is None:
        return None
    has_surplus = theory.stiffness and rules_use_barriers(p)
    return theory.n_nat + (SURPLUS_PER_K * p.K if has_surplus else 0)


def tipping_size(p: Parameters, n0: float | str = DEFAULT_N0) -> float | None:
    """The size that a run must exceed to reach its natural size. None if there is none."""
    return _prediction(p, n0).tipping if _needs_phase_line(p) else built_in.tipping_size(p)


def drift_from(p: Parameters, n: float) -> Fate:
    """What becomes of a run that has `n` species now. Unlike its `fate`, this may miss every natural size."""
    if not _needs_phase_line(p):
        return Fate.COLLAPSING if n < (built_in.tipping_size(p) or 0) else built_in.fate(p)
    line = phase_line(p)
    end = line.end_of_drift(n)
    return Fate.NATURAL if end and end.is_stable else Fate(_without_a_size(p, line, n).fate)


def rates_at(p: Parameters, n: float) -> tuple[float, float]:
    """k_S and k_E in an ecosystem that is held at `n` species."""
    (k_s,), (k_e,) = rate_curves(p, [n])
    return float(k_s), float(k_e)


def rate_curves(p: Parameters, sizes: ArrayLike) -> tuple[Floats, Floats]:
    """k_S and k_E at each of `sizes`. Under the built-in rules, K must be above 1."""
    sizes = np.asarray(sizes, np.float64)
    if _needs_phase_line(p):
        return phase_line(p).rate_curves(sizes)
    k_s, k_e = np.array([built_in.rates_at(p, n) for n in sizes.tolist()]).reshape(-1, 2).T
    return k_s, k_e


def scaled_size(n: float | None, p: Parameters) -> float | None:
    """N δg²/δs, which the paper expects to be roughly constant. None if any of the three is 0 or missing."""
    if not n or not p.ds or not p.dg:
        return None
    return n * p.dg**2 / p.ds
