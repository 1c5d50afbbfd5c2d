"""The app's views, which the number keys choose between.

Each view is a module here, with a function `paint` that turns a `ViewContext` into a `Page` of charts. Only
the view that is on show is painted. The map, which is solved in the background, has a class instead.
"""

from typing import NamedTuple

from evo_core.model import Status

STATUSES_WITHOUT_A_MEAN = (Status.FIXED, Status.GROWING, Status.COLLAPSING)
"""Under these statuses N does not move about any mean, so neither a chart nor a panel shows one."""


class View(NamedTuple):
    """What the rest of the app must know about a view, without importing the view's module."""

    needs: str = ""
    """The costly data that the worker copies only for this view: "barriers", "lineage" or "bursts"."""
    has_time: bool = False
    """Whether the view has a chart against time, which the user can zoom."""


VIEWS = {
    "overview": View(needs="barriers", has_time=True),
    "barriers": View(needs="barriers"),
    "events": View(has_time=True),
    "notebook": View(),
    "tree": View(needs="lineage", has_time=True),
    "avalanches": View(needs="bursts"),
    "map": View(),
}
