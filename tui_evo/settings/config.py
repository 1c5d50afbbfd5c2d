"""The app's own options, such as its theme and keys: from flags, else config.toml, else the defaults."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from evo_core import InputError
from evo_core.model import Real, refusal
from tui_evo.settings.actions import ACTIONS, DEFAULT_KEYS, NAMED_KEYS
from tui_evo.settings.files import checked_table, config_folder, reading_toml
from tui_evo.settings.theme import Theme, load_theme
from tui_evo.terminal.glyphs import has_few_colors

_OPTIONS_IN_THE_FILE = ("theme", "fps", "out", "mouse", "keys")
_FRAME_RATES = Real(low=0.2, high=30)


@dataclass(frozen=True, kw_only=True)
class Config:
    """The options that the app runs with. None of them affects the model."""

    theme: Theme
    fps: float = 10
    """The frames to draw in a second."""
    mouse: bool = True
    """Whether the app takes the mouse's clicks, which the terminal otherwise uses to select text."""
    out: Path = Path()
    """The folder in which the user's snapshots are made."""
    keys: dict[str, str] = field(default_factory=DEFAULT_KEYS.copy)
    """The key of each action, by the action's name. An action that has given its key up is left out."""
    ascii: bool = False
    """Whether to draw with ASCII characters only."""


def load_config(flags: dict[str, Any], *, ascii: bool = False) -> Config:
    """Combine the flags with config.toml, or raise InputError if either has a mistake.

    `flags` may hold theme, fps, out and mouse, as the user typed them.
    """
    options = _read_options(flags, relative_to=Path())
    folder = config_folder()
    if folder and os.path.exists(folder / "config.toml"):
        with reading_toml(folder / "config.toml") as table:
            checked_table(table, _OPTIONS_IN_THE_FILE)
            not_overridden = {name: value for name, value in table.items() if name not in flags}
            options |= _read_options(not_overridden, relative_to=folder)
    if "theme" not in options:
        options["theme"] = load_theme("16-colour" if has_few_colors() else "dark")
    return Config(**options, ascii=ascii)


def _read_options(written: dict[str, Any], relative_to: Path) -> dict[str, Any]:
    """Check options as the user wrote them, and turn them into the values of `Config`'s fields.

    A relative path to a theme file is taken from the folder `relative_to`.
    """
    for name in ("theme", "out"):
        if name in written and not _could_be_a_path(written[name]):
            raise refusal(name, "a name or a path, in quotes", written[name])
    readers = {
        "theme": lambda name: load_theme(name, relative_to),
        "fps": lambda fps: _FRAME_RATES.read("fps", fps),
        "out": lambda out: Path(os.path.expanduser(out)),
        "mouse": _read_mouse,
        "keys": _read_keys,
    }
    return {name: readers[name](value) for name, value in written.items()}


def _could_be_a_path(value: object) -> bool:
    return isinstance(value, str) and value != "" and "\0" not in value


def _read_mouse(wanted: object) -> bool:
    if not isinstance(wanted, bool):
        raise refusal("mouse", "true or false", wanted)
    return wanted


def _read_keys(table: object) -> dict[str, str]:
    """The key of each action: the user's, from the table [keys], or else the default.

    An action that came after release 1.0.0 is left out if the user has bound its key to another action.
    """
    written = checked_table(table, DEFAULT_KEYS, section="keys")
    users_keys = {action: _read_key(action, key) for action, key in written.items()}
    defaults = {
        action: key
        for action, key in DEFAULT_KEYS.items()
        if not (ACTIONS[action].is_new and key in users_keys.values())
    }
    keys = defaults | users_keys
    _refuse_shared_keys(keys)
    return keys


def _read_key(action: str, key: object) -> str:
    if key == " ":
        return "space"
    if isinstance(key, str) and (key in NAMED_KEYS or (len(key) == 1 and key.isprintable())):
        return key
    raise refusal(f"keys.{action}", 'one character in quotes, or a name such as "space" or "f2"', key)


def _refuse_shared_keys(keys: dict[str, str]) -> None:
    """Raise InputError if two actions have the same key."""
    action_of: dict[str, str] = {}
    for action, key in keys.items():
        if key in action_of:
            raise InputError(
                f"keys.{action_of[key]} and keys.{action} both have the key {key!r}; give one another"
            )
        action_of[key] = action
