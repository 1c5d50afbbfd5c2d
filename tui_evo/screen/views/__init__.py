"""A view is a module whose `paint` makes a page from a scene; one is built at a time."""

from typing import NamedTuple


class View(NamedTuple):
    needs_barriers: bool = False
    has_time: bool = False
    """Whether its first chart is against time."""


VIEWS = {
    "overview": View(needs_barriers=True, has_time=True),
    "barriers": View(needs_barriers=True),
    "events": View(has_time=True),
    "notebook": View(),
}
