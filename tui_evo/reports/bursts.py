"""What a run has counted of its avalanches and its spectrum, in words and for JSON."""

from typing import Any

from evo_core import predict
from evo_core.live import LiveRun
from evo_core.model.theory import exponent_may_be_biased, known_wall
from tui_evo import wording


def burst_lines(run: LiveRun) -> list[str]:
    return [*_avalanches(run), *_spectrum(run)]


def burst_numbers(run: LiveRun) -> dict[str, Any]:
    numbers: dict[str, Any] = {}
    if run.level is not None:
        exponent = run.avalanche_exponent
        numbers["avalanche_exponent"] = exponent._asdict() if exponent else None
    if found := run.spectrum_found():
        numbers["spectrum"] = found.as_dicts()
        numbers["spectrum_slope"], numbers["spectrum_slope_se"] = found.slope or (None, None)
    return numbers


def _avalanches(run: LiveRun) -> list[str]:
    sizes, deaths, level = run.avalanches, run.avalanche_deaths, run.level
    if sizes is None or deaths is None or level is None:
        return []
    seen, heading = sizes[sizes["count"] > 0], f"Avalanches at level {level:g}"
    if not len(seen):
        return [f"{heading}: none counted; try a lower level or more steps"]
    most = deaths["size_to"][deaths["count"] > 0].max(initial=0)
    lines = [f"{heading}: {seen['count'].sum():,}, with up to {seen[-1]['size_to']:,} steps"]
    lines[0] += f" and {wording.counted(most, 'death')}" if most else ""
    if not (exponent := run.avalanche_exponent):
        return [*lines, "  They are too few, or too much alike, for an exponent."]
    fit = wording.measured(exponent.value, exponent.error)
    lines.append(f"  Exponent {fit}, for sizes {exponent.size_from:,} to {exponent.size_to:,}")
    if exponent_may_be_biased(run.parameters, level):
        lines.append(f"  Beware: {_level_warning(run, level)}")
    return lines


def _level_warning(run: LiveRun, level: float) -> str:
    """For a level that is not at the wall. The theory's wall holds only once N is at its natural size."""
    wall = known_wall(run.parameters)
    if wall is None and run.status == "steady":
        wall = predict(run.parameters).wall
    if wall is None:
        return "the exponent depends on the level, and that error does not allow for this."
    place = f"{wall:.3f}".replace("-", "−")
    if level < wall:
        return f"this level, under the wall at {place}, biases it by more than that error shows."
    return f"the exponent depends on the level, which is over the wall at {place}."


def _spectrum(run: LiveRun) -> list[str]:
    if not (found := run.spectrum_found()):
        return []
    if not len(found.rows):
        return [
            f"No spectrum: {wording.counted(found.deaths, 'extinction')} in {found.steps:,} steps are too few"
        ]
    lines = ["Fano factor by window, in steps:"]
    lines += [
        f"{window:>12,}  {wording.measured(fano, error)}" for window, fano, error in found.rows.tolist()
    ]
    if found.slope:
        lines.append(
            f"Slope of the spectrum, for f from 0.0003 to 0.1 a step: {wording.measured(*found.slope)}"
        )
    return lines
