"""The chart of N(t) for *ensembles*, which are sets of runs that differ only in their seeds.

Each ensemble is drawn as its mean, in a band of one standard deviation. Sweeps and `reproduce permian` use
it.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from tui_evo.charts.spec import Axis, Band, Chart, Curve, Floats, Layer, UprightLine
from tui_evo.reports.printing import HEADROOM, axis_for

ENSEMBLE_TITLE = "N(t), mean ± standard deviation"
ENSEMBLE_ROLES = ("series", "mean", "text", "good")
"""A role for each ensemble of a chart. They differ in their colours, and also in their lines' patterns."""
_MOST_CHANGES_MARKED = 50
"""More upright lines than this would fill a chart."""


def ensemble_chart(bands: Mapping[str, tuple[Floats, Floats, Floats]], changes: Sequence[int]) -> Chart:
    """Chart up to four named `bands`, and mark the steps at which `changes` were made.

    A band consists of the steps, the mean of N at each step, and the standard deviation of N at each step.
    """
    steps_with_changes = sorted(set(changes))
    layers: list[Layer] = [UprightLine(t, "change") for t in steps_with_changes[:_MOST_CHANGES_MARKED]]
    means = []
    for (name, (t, mean, spread)), role in zip(bands.items(), ENSEMBLE_ROLES[: len(bands)], strict=True):
        layers.append(Band(t, mean - spread, mean + spread, role))
        means.append(Curve(t, mean, role, name))
    layers += reversed(means)  # The first ensemble is in front, and so is first in the legend.

    caption = "Lines are means over the runs, and bands are ± 1 standard deviation."
    if changes:
        caption += " Dotted lines mark changes."
    omissions = []
    if len(steps_with_changes) > _MOST_CHANGES_MARKED:
        omissions.append(
            f"Changes were made at {len(steps_with_changes):,} steps, "
            f"and only the first {_MOST_CHANGES_MARKED} are marked."
        )
    last_step = max(t[-1] for t, _, _ in bands.values())
    highest = max((mean + np.nan_to_num(spread)).max() for _, mean, spread in bands.values())
    return Chart(
        ENSEMBLE_TITLE,
        Axis(low=0, high=last_step, label="step, t", whole=True),
        Axis(low=0, high=HEADROOM * highest, label="species, N"),
        layers,
        caption=caption,
        omissions=omissions,
    )


def drive_chart(label: str, lines: Mapping[str, tuple[Floats, Floats]]) -> Chart:
    """Chart a driven parameter, whose name on the screen is `label`, to go under the ensembles' chart.

    `lines` has the steps and the parameter's values for each ensemble, in the order of that chart.
    """
    curves = [
        Curve(t, values, role, name)
        for (name, (t, values)), role in zip(lines.items(), ENSEMBLE_ROLES[: len(lines)], strict=True)
    ]
    if all(np.array_equal(curve.y, curves[0].y) for curve in curves):
        curves = [Curve(curves[0].x, curves[0].y, ENSEMBLE_ROLES[0])]
    last_step = max(t[-1] for t, _ in lines.values())
    return Chart(
        f"The drive: {label} through time",
        Axis(low=0, high=last_step, label="step, t", whole=True),
        axis_for(np.concatenate([values for _, values in lines.values()]), label, log=False),
        list(reversed(curves)),
        caption="It is drawn at the steps at which N was sampled.",
    )
