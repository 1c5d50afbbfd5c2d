"""Finding and loading themes. One set of colours serves charts and widgets."""

import os
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from rich.color import Color
from rich.style import Style

from evo_core import InputError
from evo_core.model import refusal
from tui_evo.settings.files import config_folder, only, opened

_PACKAGE = Path(__file__).parent.parent
_SHIPPED = _PACKAGE / "themes" if (_PACKAGE / "themes").is_dir() else _PACKAGE.with_name("themes")
"""They are installed inside the package. In a clone they lie beside it."""
_ORDER = ("dark", "light", "colour-blind", "high-contrast", "16-colour")
_COLOR = re.compile(r"#[0-9a-f]{6}|default|(bright_)?(black|red|green|yellow|blue|magenta|cyan|white)")
ROLES = (
    *("background", "panel", "text", "muted", "accent", "good", "warning", "error"),
    *("series", "mean", "theory", "change", "past", "bars", "speciation", "extinction"),
)
FILLS = ("series", "mean", "theory", "speciation", "bars", "extinction", "past")
"""The colours that areas have, and so that a mark may have behind it."""


@dataclass(frozen=True)
class Theme:
    name: str
    dark: bool
    colors: dict[str, str]

    @cached_property
    def styles(self) -> dict[str, Style]:
        """A style for each role, and those that are made from them."""
        styles = {
            role: Style(color=color, bgcolor=self.colors["background"]) for role, color in self.colors.items()
        }
        styles |= {
            f"{role} on {fill}": styles[role] + Style(bgcolor=self.colors[fill])
            for role in ROLES
            for fill in FILLS
        }
        bold = Style(bold=True)
        styles["strong"], styles["key"] = styles["text"] + bold, styles["accent"] + bold
        return styles | {"selected": styles["key"] + Style(reverse=True)}

    @cached_property
    def inks(self) -> dict[str, str]:
        """Each role's colour for white paper, as "#rrggbb".

        A terminal's colour, such as "bright_blue", gets its customary value. "default" becomes black, and
        so does pure white, which could not be seen.
        """
        inks = {role: Color.parse(color).get_truecolor().hex for role, color in self.colors.items()}
        return {role: "#000000" if ink == "#ffffff" else ink for role, ink in inks.items()}


def theme_files() -> dict[str, Path]:
    """Every theme by name. A user's theme replaces a shipped one of the same name."""
    files = {name: _SHIPPED / f"{name}.toml" for name in _ORDER}
    if (folder := config_folder()) and os.path.isdir(folder / "themes"):
        files |= {path.stem: path for path in sorted((folder / "themes").glob("*.toml"))}
    return files


def load_theme(name: str, relative_to: Path = Path()) -> Theme:
    """The theme with this name, or in this file."""
    files = theme_files()
    path = (
        files.get(name)
        or files.get(name.replace("color", "colour"))
        or relative_to / os.path.expanduser(name)
    )
    if not os.path.isfile(path):
        raise InputError(f"theme must be a file or one of {', '.join(files)}, not {name!r}")
    return _read(path)


def _read(path: Path) -> Theme:
    with opened(path) as table:
        dark = only(table, ("dark", "colors")).get("dark", True)
        if not isinstance(dark, bool):
            raise refusal("dark", "true or false", dark)
        colors = {
            role: str(color).lower() for role, color in only(table.get("colors", {}), ROLES, "colors").items()
        }
        for role, color in colors.items():
            if not _COLOR.fullmatch(color):
                raise refusal(f"colors.{role}", '"#rrggbb", "default" or a name such as "bright_red"', color)
    if len(colors) < len(ROLES):
        colors = _read(_SHIPPED / ("dark.toml" if dark else "light.toml")).colors | colors
    return Theme(path.stem, dark, colors)
