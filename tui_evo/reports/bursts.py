"""What a run has counted of its avalanches and its spectrum, in words and for JSON.

The *exponent* is that of a power law fitted to the avalanches' sizes. The *spectrum* is the Fano factor of
the extinctions (their variance over their mean) in windows of time of each length.
"""

from typing import Any

from evo_core import predict
from evo_core.live import LiveRun
from evo_core.model import Status
from evo_core.model.theory import exponent_may_be_biased, known_wall
from tui_evo import wording
from tui_evo.reports.prose import paragraph


def burst_lines(run: LiveRun) -> list[str]:
    """The lines of a summary on the avalanches and the spectrum. There are none if neither was recorded."""
    return [*_avalanche_lines(run), *_spectrum_lines(run)]


def burst_numbers(run: LiveRun) -> dict[str, Any]:
    """The keys that `run --json` gains if the run recorded avalanches or a spectrum."""
    numbers: dict[str, Any] = {}
    if run.avalanche_level is not None:
        exponent = run.avalanche_exponent
        numbers["avalanche_exponent"] = exponent._asdict() if exponent else None
    if spectrum := run.spectrum_with_slope():
        numbers["spectrum"] = spectrum.as_dicts()
        numbers["spectrum_slope"], numbers["spectrum_slope_se"] = spectrum.slope or (None, None)
    return numbers


def _avalanche_lines(run: LiveRun) -> list[str]:
    sizes = run.avalanches
    deaths = run.avalanche_deaths
    level = run.avalanche_level
    if sizes is None or deaths is None or level is None:
        return []
    heading = f"Avalanches at level {level:g}"
    used_bins = sizes[sizes["count"] > 0]
    if not len(used_bins):
        return [f"{heading}: none counted; try a lower level or more steps"]

    counts = f"{heading}: {used_bins['count'].sum():,}, with up to {used_bins[-1]['size_to']:,} steps"
    most_deaths = deaths["size_to"][deaths["count"] > 0].max(initial=0)
    if most_deaths:
        counts += f" and {wording.counted(most_deaths, 'death')}"
    lines = [counts, "  An avalanche is a run of steps in which the lowest f1 stays under the level."]
    exponent = run.avalanche_exponent
    if not exponent:
        return [*lines, "  These are too few, or too much alike, to fit a power law to their sizes."]

    fit = wording.with_error(exponent.value, exponent.error)
    lines.append(
        f"  Exponent {fit}, of a power law for sizes of {exponent.size_from:,} to {exponent.size_to:,} steps"
    )
    if exponent_may_be_biased(run.parameters, level):
        lines += paragraph(f"Beware: {_level_warning(run, level)}", indent="  ")
    return lines


def _level_warning(run: LiveRun, level: float) -> str:
    """A warning that the level may not be at the critical barrier. It names the side, if that is known."""
    critical_barrier = known_wall(run.parameters)
    if critical_barrier is None and run.status == Status.STEADY:
        # The theory's critical barrier holds only once N is at its natural size.
        critical_barrier = predict(run.parameters).wall
    if critical_barrier is None:
        return "the exponent depends on the level, and that error does not allow for this."
    place = f"{critical_barrier:.3f}".replace("-", "−")
    if level < critical_barrier:
        return (
            f"this level is under the critical barrier of {place}, "
            "which biases the exponent by more than its error."
        )
    return f"the exponent depends on the level, which is over the critical barrier of {place}."


def _spectrum_lines(run: LiveRun) -> list[str]:
    spectrum = run.spectrum_with_slope()
    if not spectrum:
        return []
    if not len(spectrum.rows):
        deaths = wording.counted(spectrum.deaths, "extinction")
        return [f"No spectrum: {deaths} in {spectrum.steps:,} steps are too few"]
    lines = [
        "Fano factor of the extinctions (their variance over their mean) in each window:",
        f"{'steps':>12}  Fano factor",
    ]
    for window, fano, error in spectrum.rows.tolist():
        lines.append(f"{window:>12,}  {wording.with_error(fano, error)}")
    if spectrum.slope:
        slope = wording.with_error(*spectrum.slope)
        lines.append(f"Slope of the spectrum, at frequencies of 0.0003 to 0.1 a step: {slope}")
    return lines
