"""How N responds to a periodic environment: its averages over whole cycles, its amplitude and its peak.

N is a *usual cycle*, which repeats, plus chance *departures* from that cycle. The departures behave as N does
in a steady environment, so `uncertainty` can judge from them whether N has settled, and its mean's error.

The *wave* is N's part at the period, amplitude × cos(2π (t − peak)/period). It is held as a complex number,
whose length is the amplitude and whose angle is 2π peak/period. docs/methods.md has the method.
"""

import cmath
import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.trace import Floats, N, T
from evo_core.measures.averages.average import Assessment, Estimate, judge
from evo_core.measures.averages.cycles import Waves, WholeCycles
from evo_core.measures.averages.uncertainty import end_of_drift, includes_drift, standard_error
from evo_core.model.drive import NO_DRIVE
from evo_core.model.parameters import Parameters
from evo_core.model.pooling import student_factor
from evo_core.model.rules import implications

_LEAST_CYCLES = 2
"""It takes two cycles to tell what repeats from what is chance."""
_LEAST_CORRELATED_CYCLES = 24
"""With fewer cycles than this, the likeness of neighbouring cycles cannot be measured. Nor does it matter
much: in a settled run, each of so few cycles lasts a good part of a relaxation time, or far longer."""
_STUDENT_FACTORS = {1: 6.48, 2: 2.20}
"""These factors widen an error at 1 or 2 degrees of freedom, where `student_factor` gives too little."""
CLEAR_AMPLITUDE = 3
"""An amplitude must exceed this many errors to be given a peak. Chance alone does so once in 100 runs.

The error meant here is the root mean square of the errors along the wave and across it.
"""


def assess_cycles(cycles: WholeCycles, p: Parameters, *, has_automatic_burn_in: bool) -> Assessment:
    """Work out the averages over whole cycles of a run under `p`, and how far they can be trusted."""
    if not len(cycles.sums):
        return Assessment(Estimate(start=int(cycles.edges[0, T])))
    means = _means_by_cycle(cycles)
    # The drift is judged against the later cycles, which the start of the run has not bent.
    drifting = (means - means[len(means) // 2 :].mean(axis=0)).ravel()
    drift_end = end_of_drift(drifting)
    left_out = _cycles_to_leave_out(drift_end, means) if has_automatic_burn_in else 0
    first_block = left_out * cycles.blocks_per_cycle
    estimate = _averages(cycles, first_block)
    rules = implications(p)
    kept = means[left_out:]
    if not ((rules.can_settle or rules.is_driven) and estimate.k_s and len(kept) >= _LEAST_CYCLES):
        return Assessment(estimate)

    width = estimate.steps / (len(cycles.sums) - first_block)
    judgement = judge(_departures(kept), width, estimate, _setting_for_the_theory(p))
    is_drifting = first_block < drift_end and includes_drift(drifting, first_block, drift_end)
    if judgement.progress < 1 or is_drifting or judgement.errors.reported is None:
        return Assessment(estimate, judgement.progress)
    if mean_has_collapsed(estimate, p):  # Then there is no size, and so no error and no response.
        return Assessment(replace(estimate, settled=True), judgement.progress)
    estimate = replace(estimate, settled=True, n_se=judgement.errors.reported)
    estimate, wave = _with_wave(estimate, cycles, first_block)
    return Assessment(
        estimate, judgement.progress, judgement.relaxation_time, judgement.errors.cautious, wave
    )


def mean_has_collapsed(estimate: Estimate, p: Parameters) -> bool:
    """Whether N stayed at K through whole cycles, but for the odd birth.

    N may touch K in every cycle, and recover. So the N of one step cannot show a collapse.
    """
    return estimate.n_mean is not None and estimate.n_mean < p.K + 1


def _setting_for_the_theory(p: Parameters) -> Parameters:
    """The setting whose theory may vouch for the relaxation time. There is no theory of a driven setting.

    But δs and δg hardly change the stiffness, which is how firmly N is held at its natural size. So if only
    those are driven, the undriven setting will do.
    """
    keeps_its_stiffness = set(p.drive.names) <= {"ds", "dg"} and not p.drive.culls
    return replace(p, drive=NO_DRIVE) if keeps_its_stiffness else p


def _means_by_cycle(cycles: WholeCycles) -> Floats:
    """The mean of N in each full block, less a constant, with a row for each cycle or block of cycles."""
    means = cycles.sums / np.diff(cycles.edges[:, T])
    full_blocks = len(means) - cycles.is_last_block_short
    return np.asarray(means[:full_blocks].reshape(-1, cycles.blocks_per_cycle))


def _cycles_to_leave_out(drift_end: int, means: Floats) -> int:
    """The automatic burn-in: every row of `means` that the drift touches, but at most half of the rows."""
    rows, blocks_per_row = means.shape
    return int(min(drift_end // blocks_per_row + 1, rows // 2))


def _departures(means: Floats) -> Floats:
    """How far each block's mean lies from the usual cycle, in order of time.

    The usual cycle is fitted to these same blocks, and so lies too near to them. The departures are
    scaled up to make up for that.
    """
    rows = len(means)
    return np.asarray((means - means.mean(axis=0)).ravel() * math.sqrt(rows / (rows - 1)))


def _averages(cycles: WholeCycles, first_block: int) -> Estimate:
    """The averages from `first_block` on, with no error."""
    steps, growth, births = (cycles.edges[-1] - cycles.edges[first_block]).tolist()
    mean = float(cycles.sums[first_block:].sum() / steps)
    mean_square = float(cycles.squares[first_block:].sum() / steps)
    return Estimate(
        start=int(cycles.edges[first_block, T]),
        steps=steps,
        n_mean=int(cycles.edges[0, N]) + mean,
        n_sd=math.sqrt(max(mean_square - mean**2, 0)),
        k_s=births / steps,
        k_e=(births - growth) / steps,
    )


def _with_wave(estimate: Estimate, cycles: WholeCycles, first_block: int) -> tuple[Estimate, complex | None]:
    """Add to `estimate` the amplitude and the peak of the blocks from `first_block` on, and give the wave."""
    period = cycles.period
    edges = cycles.edges[first_block :: cycles.blocks_per_cycle]
    steps = np.diff(edges[:, T])
    sums = cycles.waves[first_block:].reshape(len(steps), -1).sum(axis=1)
    # If the period is not a whole number of steps, a little of the mean would leak into the wave.
    mean = cycles.sums[first_block:].sum() / estimate.steps
    sums -= mean * _sums_of_unit_wave(edges[:, T], period)
    wave = complex(2 * sums.sum() / estimate.steps)

    # Turn each cycle's wave so that its real part bears on the amplitude, and its imaginary part on the peak.
    full = len(steps) - cycles.is_last_block_short
    turned = (2 * sums / steps)[:full] * cmath.rect(1, -cmath.phase(wave))
    n_at_edges = edges[: full + 1, N]
    error_along = _error_of_wave(turned.real, n_at_edges)
    error_across = _error_of_wave(turned.imag, n_at_edges)
    if error_along is None or error_across is None:
        return estimate, None
    amplitude = abs(wave)
    whole_error = math.hypot(error_along, error_across)
    if amplitude <= CLEAR_AMPLITUDE * whole_error / math.sqrt(2):
        # Noise in either direction then adds to the amplitude.
        return replace(estimate, amplitude=amplitude, amplitude_se=whole_error), wave
    steps_per_radian = period / (2 * math.pi)
    estimate = replace(
        estimate,
        amplitude=amplitude,
        amplitude_se=error_along,
        peak=peak_of(wave, period),
        peak_se=steps_per_radian * error_across / amplitude,
    )
    return estimate, wave


def unit_wave(steps: NDArray[np.int64] | Floats, period: float) -> Waves:
    """exp(2πi t/period) at each of `steps`."""
    return np.asarray(np.exp(2j * np.pi * (steps % period) / period))


def peak_of(wave: complex, period: float) -> float:
    """The step of the cycle at which a wave is highest, from 0 up to but not including `period`."""
    peak = period * cmath.phase(wave) / (2 * math.pi) % period
    return peak if peak < period else 0.0  # A tiny negative angle rounds to the period itself.


def _sums_of_unit_wave(edges: NDArray[np.int64], period: float) -> Waves:
    """The sum of `unit_wave` over the steps after each edge, up to the next. It is a geometric series."""
    half_steps_on = edges.astype(np.float64) + 0.5
    return np.asarray(np.diff(unit_wave(half_steps_on, period)) / (2j * math.sin(math.pi / period)))


def _error_of_wave(values: Floats, n_at_edges: NDArray[np.int64]) -> float | None:
    """The standard error of the mean of `values`, which are one component of each cycle's wave.

    If N happens to rise through a cycle, that slope looks like part of a wave. Later cycles take it back,
    since N returns to its usual cycle. So the part of the scatter that goes with N's rises counts only once,
    for the whole run.
    """
    count = len(values)
    if count < _LEAST_CORRELATED_CYCLES:
        freedom = count - 1
        factor = _STUDENT_FACTORS.get(freedom) or student_factor(freedom)
        return factor * float(values.std(ddof=1)) / math.sqrt(count)
    rises = np.diff(n_at_edges) - np.diff(n_at_edges).mean()
    slope = float(rises @ values / (rises @ rises)) if rises.any() else 0
    error_of_the_rest = standard_error(values - slope * rises)
    if error_of_the_rest is None:
        return None
    typical_whole_rise = math.sqrt(2 * n_at_edges.var())
    return math.hypot(error_of_the_rest, slope * typical_whole_rise / count)
