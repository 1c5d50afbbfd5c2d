"""The app's own settings: from flags, else from config.toml, else the defaults."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from evo_core import InputError
from evo_core.model import Real, refusal
from tui_evo.settings.actions import ACTIONS, DEFAULT_KEYS, NAMED_KEYS
from tui_evo.settings.files import config_folder, only, opened
from tui_evo.settings.theme import Theme, load_theme
from tui_evo.terminal.glyphs import has_few_colors


@dataclass(frozen=True, kw_only=True)
class Config:
    theme: Theme
    fps: float = 10
    mouse: bool = True
    out: Path = Path()
    keys: dict[str, str] = field(default_factory=DEFAULT_KEYS.copy)
    ascii: bool = False


def load_config(flags: dict[str, Any], **others: Any) -> Config:
    """`flags` may hold theme, fps, out and mouse, as typed."""
    values, folder = _checked(flags, Path()), config_folder()
    if folder and os.path.exists(folder / "config.toml"):
        with opened(folder / "config.toml") as table:
            only(table, ("theme", "fps", "out", "mouse", "keys"))
            values |= _checked({key: value for key, value in table.items() if key not in flags}, folder)
    if "theme" not in values:
        values["theme"] = load_theme("16-colour" if has_few_colors() else "dark")
    return Config(**values, **others)


def _checked(table: dict[str, Any], folder: Path) -> dict[str, Any]:
    for name in table.keys() & {"theme", "out"}:
        if not isinstance(table[name], str) or not table[name] or "\0" in table[name]:
            raise refusal(name, "a name or a path, in quotes", table[name])
    readers = {
        "theme": lambda name: load_theme(name, folder),
        "fps": lambda fps: Real(0.2, 30).read("fps", fps),
        "out": lambda out: Path(os.path.expanduser(out)),
        "mouse": _mouse,
        "keys": _keys,
    }
    return {name: readers[name](value) for name, value in table.items()}


def _mouse(wanted: object) -> bool:
    if not isinstance(wanted, bool):
        raise refusal("mouse", "true or false", wanted)
    return wanted


def _keys(table: object) -> dict[str, str]:
    """An action that has given its key up is left out."""
    keys = {}
    for action, key in only(table, DEFAULT_KEYS, "keys").items():
        if not isinstance(key, str) or not (key in NAMED_KEYS or (len(key) == 1 and key.isprintable())):
            raise refusal(f"keys.{action}", 'one character in quotes, or a name such as "space" or "f2"', key)
        keys[action] = "space" if key == " " else key
    kept = {
        name: key for name, key in DEFAULT_KEYS.items() if not (ACTIONS[name].is_new and key in keys.values())
    }
    keys = kept | keys
    owners: dict[str, str] = {}
    for action, key in keys.items():
        if owners.setdefault(key, action) != action:
            raise InputError(
                f"keys.{owners[key]} and keys.{action} both have the key {key!r}; give one another"
            )
    return keys
