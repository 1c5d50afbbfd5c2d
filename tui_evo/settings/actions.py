"""Every action that a key can perform in the app, each declared once.

An action's key binding, its entry in the palette, its line in the help and its hint in the footer all follow
from `ACTIONS`. The names in that table are those that users write under [keys] in config.toml.
"""

from typing import NamedTuple


class Hint(NamedTuple):
    """A label in the footer. Actions that have the same hint share one label, as in "-/+ speed"."""

    label: str
    rank: int
    """Rank 1 matters most, and comes first. A footer that is too narrow drops the largest numbers first."""
    views: tuple[str, ...] = ()
    """The views whose footers show the hint. If this is empty, every view's footer does."""


class Action(NamedTuple):
    """Something that the user can do with one key."""

    key: str
    """The default key, which config.toml can change."""
    help: str
    """A few words for the help screen and the palette."""
    call: str
    """The app's method that performs the action, without its prefix `action_`, and with any arguments."""
    hint: Hint | None = None
    is_new: bool = False
    """Whether the action came after release 1.0.0. A new action gives up its default key if config.toml
    binds that key to another action, so that an older config.toml still loads."""
    map_hint: Hint | None = None
    """What the map's footer shows in place of `hint`, if the action has another meaning there."""


_VIEWS_WITH_TIME = ("overview", "events", "tree")
_VIEWS_WITH_CURSOR = (*_VIEWS_WITH_TIME, "barriers", "avalanches")

# The hints that two actions share.
_SPEED_HINT = Hint("speed", rank=12)
_LEVEL_HINT = Hint("level", rank=4, views=("avalanches",))
_CURSOR_HINT = Hint("read values", rank=9, views=_VIEWS_WITH_CURSOR)
_ROW_HINT = Hint("row", rank=4, views=("notebook",))
_MAP_CURSOR_HINT = Hint("read values", rank=4)

ACTION_GROUPS = {
    # These have no hints in the footer, because their keys are shown beside the parameters' values.
    "Turn the three main parameters": {
        "lower_k": Action("k", "lower K, the interaction", "nudge('K', -1)"),
        "raise_k": Action("K", "raise K, the interaction", "nudge('K', 1)"),
        "lower_ds": Action("s", "lower δs, the split gap", "nudge('ds', -1)"),
        "raise_ds": Action("S", "raise δs, the split gap", "nudge('ds', 1)"),
        "lower_dg": Action("g", "lower δg, the noise", "nudge('dg', -1)"),
        "raise_dg": Action("G", "raise δg, the noise", "nudge('dg', 1)"),
    },
    "Learn, export and leave": {
        "how_it_works": Action(
            "h", "see how the model works", "how_it_works", Hint("how it works", rank=1), is_new=True
        ),
        "save": Action("w", "export CSV, with a snapshot", "save", Hint("export CSV", rank=1)),
        "help": Action("?", "list the keys and words", "help", Hint("help", rank=1)),
        "theme": Action("t", "change the colour theme", "next_theme", Hint("theme", rank=16)),
        "quit": Action("q", "save and quit", "quit", Hint("quit", rank=2)),
    },
    "Change the run": {
        "edit": Action("e", "type exact values or rules", "edit", Hint("edit", rank=3)),
        "presets": Action("p", "choose a preset", "command_palette", Hint("presets", rank=13)),
        "cull": Action(
            "x", "kill half the species", "cull", Hint("kill half", rank=8, views=("tree",)), is_new=True
        ),
        "undo": Action("u", "undo a change", "undo", Hint("undo", rank=7)),
        "redo": Action("U", "redo a change", "redo", is_new=True),
        "restart": Action("r", "restart", "restart(False)", Hint("restart", rank=15)),
        "reseed": Action("R", "restart with a new seed", "restart(True)", is_new=True),
    },
    "Find the natural size": {
        "rush": Action("f", "run fast until N is steady", "fast_forward", Hint("fast", rank=6), is_new=True),
        "scan": Action(
            "a",
            "scan N against a parameter",
            "scan",
            Hint("scan", rank=5, views=("overview", "notebook")),
            is_new=True,
        ),
        "jump": Action(
            "j",
            "restart at the natural size",
            "jump",
            Hint("jump to natural size", rank=17, views=("overview",)),
            is_new=True,
        ),
    },
    "Set the speed": {
        "pause": Action("space", "pause, or go on", "pause", Hint("pause", rank=10)),
        "step": Action(".", "take one step", "step", Hint("step", rank=5, views=("barriers",))),
        "slower": Action("-", "run slower", "speed(-1)", _SPEED_HINT),
        "faster": Action("+", "run faster", "speed(1)", _SPEED_HINT),
    },
    "Choose a view": {
        "overview": Action("1", "overview: N through time", "show('overview')"),
        "barriers": Action("2", "barriers: every species", "show('barriers')"),
        "events": Action("3", "events: why N settles", "show('events')"),
        "notebook": Action("4", "notebook: settings tried", "show('notebook')"),
        "tree": Action("5", "tree: who descends from whom", "show('tree')", is_new=True),
        "avalanches": Action("6", "avalanches: chain reactions", "show('avalanches')", is_new=True),
        "map": Action("7", "map N against two parameters", "show('map')", is_new=True),
        "next_view": Action("tab", "go to the next view", "next_view", is_new=True),
        "next_chart": Action(
            "c",
            "next chart, or map's x axis",
            "next_chart",
            Hint("next chart", rank=2, views=("tree", "avalanches")),
            is_new=True,
        ),
        "map_up": Action("v", "change the map's y axis", "map_up", is_new=True),
    },
    "Read the charts": {
        "cursor_left": Action(
            "left", "move the cursor left", "cursor(-1)", _CURSOR_HINT, is_new=True, map_hint=_MAP_CURSOR_HINT
        ),
        "cursor_right": Action(
            "right",
            "move the cursor right",
            "cursor(1)",
            _CURSOR_HINT,
            is_new=True,
            map_hint=_MAP_CURSOR_HINT,
        ),
        "previous": Action(
            "up",
            "choose the row or chart above",
            "choose(-1)",
            _ROW_HINT,
            is_new=True,
            map_hint=_MAP_CURSOR_HINT,
        ),
        "next": Action(
            "down",
            "choose the row or chart below",
            "choose(1)",
            _ROW_HINT,
            is_new=True,
            map_hint=_MAP_CURSOR_HINT,
        ),
        "apply": Action(
            "enter",
            "go to the chosen row or point",
            "apply",
            Hint("use", rank=3, views=("notebook",)),
            is_new=True,
            map_hint=Hint("go there", rank=2),
        ),
        "clear": Action("escape", "hide the cursor or faint trace", "clear", is_new=True),
        "zoom": Action(
            "z", "zoom in time, or into the map", "zoom", Hint("zoom", rank=8, views=_VIEWS_WITH_TIME)
        ),
        "widen": Action("Z", "zoom out of the map", "widen", is_new=True),
        "log": Action(
            "l",
            "switch to a log or linear axis",
            "flip",
            Hint("log axis", rank=14, views=(*_VIEWS_WITH_CURSOR, "notebook")),
            is_new=True,
        ),
        "lower_level": Action("[", "lower the avalanche level", "level(-1)", _LEVEL_HINT, is_new=True),
        "raise_level": Action("]", "raise the avalanche level", "level(1)", _LEVEL_HINT, is_new=True),
    },
}
"""The actions by purpose, in the order in which the help and the palette list them."""
ACTIONS = {name: action for group in ACTION_GROUPS.values() for name, action in group.items()}
DEFAULT_KEYS = {name: action.key for name, action in ACTIONS.items()}

NAMED_KEYS = (
    *("space", "escape", "enter", "tab", "backspace", "delete", "insert"),
    *("home", "end", "pageup", "pagedown", "up", "down", "left", "right"),
    *(f"f{number}" for number in range(1, 13)),
)
"""The keys that config.toml can bind by name. It can also bind any printable character."""
_SHORT_KEY_NAMES = {"left": "←", "right": "→", "up": "↑", "down": "↓", "escape": "esc"}


def key_name(key: str) -> str:
    """The name by which the screen shows a key, such as "←" for "left"."""
    return _SHORT_KEY_NAMES.get(key, key)
