"""N(t) over many runs: the mean, in a band of one standard deviation."""

from collections.abc import Mapping, Sequence

import numpy as np

from tui_evo.charts.spec import Axis, Band, Chart, Curve, Floats, Layer, Rule

ROLES = ("series", "mean", "extinction", "good")
"""One for each curve of a chart. They differ in their colours, and also in their pens."""
_MOST_CHANGES_MARKED = 50
"""More upright lines than this would fill a chart."""


def ensemble_chart(bands: Mapping[str, tuple[Floats, Floats, Floats]], changes: Sequence[int]) -> Chart:
    """Chart up to four named `bands`, and mark the steps at which `changes` were made.

    A band consists of the steps, the mean of N at each step, and the standard deviation of N at each step.
    """
    end = max(t[-1] for t, _, _ in bands.values())
    top = max((mean + np.nan_to_num(spread)).max() for _, mean, spread in bands.values())
    coloured = list(zip(bands.items(), ROLES[: len(bands)], strict=True))
    steps_with_changes = sorted(set(changes))
    layers: list[Layer] = [Rule(t, "change") for t in steps_with_changes[:_MOST_CHANGES_MARKED]]
    layers += [Band(t, mean - spread, mean + spread, role) for (_, (t, mean, spread)), role in coloured]
    layers += [Curve(t, mean, role, name) for (name, (t, mean, _)), role in coloured[::-1]]
    caption = "Lines are means over the runs, and bands are ± 1 standard deviation."
    caption += " Dotted lines mark changes." if changes else ""
    omissions = []
    if len(steps_with_changes) > _MOST_CHANGES_MARKED:
        omissions.append(
            f"Changes were made at {len(steps_with_changes):,} steps, "
            f"and only the first {_MOST_CHANGES_MARKED} are marked."
        )
    return Chart(
        "N(t), mean ± s.d.",
        Axis(0, end, "t", whole=True),
        Axis(0, 1.05 * top, "N"),
        layers,
        caption=caption,
        omissions=omissions,
    )
