"""Each action, declared once. Its key, palette entry, help line and footer hint follow from here."""

from typing import NamedTuple


class Hint(NamedTuple):
    """A label in the footer, which neighbouring actions may share. A narrow screen keeps the lowest ranks."""

    label: str
    rank: int
    views: tuple[str, ...] = ()
    """The views that show it; by default, all."""


class Action(NamedTuple):
    key: str
    """Unless config.toml says otherwise."""
    help: str
    call: str
    """A method of the app, without its prefix `action_`, and the arguments."""
    hint: Hint | None = None
    is_new: bool = False
    """Whether it came after release 1.0.0. If so, it gives its key up to any that config.toml binds there."""


_TIMED, _NOTEBOOK = ("overview", "events", "tree"), ("notebook",)
_CHARTS, _LEVEL = (*_TIMED, "barriers", "avalanches"), Hint("level", 4, ("avalanches",))
ACTIONS = {
    "lower_k": Action("k", "lower K", "nudge('K', -1)", Hint("K", 3)),
    "raise_k": Action("K", "raise K", "nudge('K', 1)", Hint("K", 3)),
    "lower_ds": Action("s", "lower δs", "nudge('ds', -1)", Hint("δs", 3)),
    "raise_ds": Action("S", "raise δs", "nudge('ds', 1)", Hint("δs", 3)),
    "lower_dg": Action("g", "lower δg", "nudge('dg', -1)", Hint("δg", 3)),
    "raise_dg": Action("G", "raise δg", "nudge('dg', 1)", Hint("δg", 3)),
    "edit": Action("e", "type values, rules", "edit", Hint("edit", 3)),
    "presets": Action("p", "presets, actions", "command_palette", Hint("presets", 13)),
    "cull": Action("x", "kill half, at once", "cull", Hint("cull", 8, ("tree",)), True),
    "rush": Action("f", "fast until steady", "fast_forward", Hint("fast", 4), True),
    "scan": Action("a", "scan a parameter", "scan", Hint("scan", 4, ("overview", *_NOTEBOOK)), True),
    "jump": Action("j", "start at its size", "jump", Hint("jump", 14, ("overview",)), True),
    "pause": Action("space", "pause, go on", "pause", Hint("pause", 10)),
    "step": Action(".", "take one step", "step", Hint("step", 5, ("barriers",))),
    "slower": Action("-", "slower", "speed(-1)", Hint("speed", 12)),
    "faster": Action("+", "faster", "speed(1)", Hint("speed", 12)),
    "undo": Action("u", "undo a change", "undo", Hint("undo", 6)),
    "redo": Action("U", "redo", "redo", None, True),
    "restart": Action("r", "restart", "restart(False)", Hint("restart", 15)),
    "reseed": Action("R", "restart, new seed", "restart(True)", None, True),
    "zoom": Action("z", "zoom in time", "zoom", Hint("zoom", 8, _TIMED)),
    "lower_level": Action("[", "avalanche level -", "level(-1)", _LEVEL, True),
    "raise_level": Action("]", "avalanche level +", "level(1)", _LEVEL, True),
    "log": Action("l", "log or linear y", "flip", Hint("log", 14), True),
    "cursor_left": Action("left", "cursor left", "cursor(-1)", Hint("read", 9, _CHARTS), True),
    "cursor_right": Action("right", "cursor right", "cursor(1)", Hint("read", 9, _CHARTS), True),
    "previous": Action("up", "row or chart above", "choose(-1)", Hint("row", 4, _NOTEBOOK), True),
    "next": Action("down", "row or chart below", "choose(1)", Hint("row", 4, _NOTEBOOK), True),
    "apply": Action("enter", "go to the row", "apply", Hint("go", 4, _NOTEBOOK), True),
    "clear": Action("escape", "put cursor away", "clear", None, True),
    "overview": Action("1", "overview", "show('overview')"),
    "barriers": Action("2", "barriers", "show('barriers')"),
    "events": Action("3", "events", "show('events')"),
    "notebook": Action("4", "notebook", "show('notebook')"),
    "tree": Action("5", "tree", "show('tree')", None, True),
    "avalanches": Action("6", "avalanches", "show('avalanches')", None, True),
    "next_view": Action("tab", "next view", "next_view", None, True),
    "next_chart": Action(
        "c", "next chart", "next_chart", Hint("next chart", 2, ("tree", "avalanches")), True
    ),
    "save": Action("w", "write a snapshot", "save", Hint("save", 7)),
    "theme": Action("t", "next theme", "next_theme", Hint("theme", 16)),
    "help": Action("?", "help", "help", Hint("help", 1)),
    "quit": Action("q", "save and quit", "quit", Hint("quit", 2)),
}
DEFAULT_KEYS = {name: action.key for name, action in ACTIONS.items()}
NAMED_KEYS = (
    *(
        "space",
        "escape",
        "enter",
        "tab",
        "backspace",
        "delete",
        "insert",
        "home",
        "end",
        "pageup",
        "pagedown",
    ),
    *("up", "down", "left", "right"),
    *(f"f{number}" for number in range(1, 13)),
)


def key_name(key: str) -> str:
    """As the screen shows it."""
    return {"left": "←", "right": "→", "up": "↑", "down": "↓", "escape": "esc"}.get(key, key)
