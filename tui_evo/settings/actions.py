"""Each action, declared once. Its key, palette entry, help line and footer hint follow from here."""

from typing import NamedTuple


class Hint(NamedTuple):
    """A label in the footer, which neighbouring actions may share. A narrow screen keeps the lowest ranks."""

    label: str
    rank: int


class Action(NamedTuple):
    key: str
    """Unless config.toml says otherwise."""
    help: str
    call: str
    """A method of the app, without its prefix `action_`, and the arguments."""
    hint: Hint | None = None


ACTIONS = {
    "lower_k": Action("k", "lower K", "nudge('K', -1)", Hint("K", 3)),
    "raise_k": Action("K", "raise K", "nudge('K', 1)", Hint("K", 3)),
    "lower_ds": Action("s", "lower δs", "nudge('ds', -1)", Hint("δs", 3)),
    "raise_ds": Action("S", "raise δs", "nudge('ds', 1)", Hint("δs", 3)),
    "lower_dg": Action("g", "lower δg", "nudge('dg', -1)", Hint("δg", 3)),
    "raise_dg": Action("G", "raise δg", "nudge('dg', 1)", Hint("δg", 3)),
    "edit": Action("e", "type exact values", "edit", Hint("edit", 6)),
    "presets": Action("p", "presets", "command_palette", Hint("presets", 9)),
    "pause": Action("space", "pause, go on", "pause", Hint("pause", 5)),
    "step": Action(".", "take one step", "step", Hint("step", 10)),
    "slower": Action("-", "slower", "speed(-1)", Hint("speed", 7)),
    "faster": Action("+", "faster", "speed(1)", Hint("speed", 7)),
    "zoom": Action("z", "whole run, recent", "zoom", Hint("zoom", 11)),
    "undo": Action("u", "undo a change", "undo", Hint("undo", 8)),
    "restart": Action("r", "restart", "restart", Hint("restart", 12)),
    "save": Action("w", "write a snapshot", "save", Hint("save", 4)),
    "overview": Action("1", "overview", "show('overview')"),
    "barriers": Action("2", "barriers", "show('barriers')"),
    "events": Action("3", "events", "show('events')"),
    "notebook": Action("4", "notebook", "show('notebook')"),
    "theme": Action("t", "next theme", "next_theme", Hint("theme", 13)),
    "help": Action("?", "help", "help", Hint("help", 1)),
    "quit": Action("q", "save and quit", "quit", Hint("quit", 2)),
}
DEFAULT_KEYS = {name: action.key for name, action in ACTIONS.items()}
NAMED_KEYS = (
    *("space", "enter", "tab", "backspace", "delete", "insert", "home", "end", "pageup", "pagedown"),
    *("up", "down", "left", "right"),
    *(f"f{number}" for number in range(1, 13)),
)
