"""Finding and loading themes. One theme colours both the charts and the widgets.

The code that draws never names a colour. It names a *role*, such as "warning" or "mean", and a theme is a
TOML file that gives each role its colour.
"""

import os
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from rich.color import Color
from rich.style import Style

from evo_core import InputError
from evo_core.model import refusal
from tui_evo.settings.files import checked_table, config_folder, reading_toml
from tui_evo.terminal.size_colours import size_styles

ROLES = (
    *("background", "panel", "text", "muted", "accent", "good", "warning", "error"),
    *("series", "mean", "theory", "change", "past", "bars", "speciation", "extinction"),
)
FILLS = ("series", "mean", "theory", "speciation", "bars", "extinction", "past")
"""The roles that can fill an area of a chart, and so can be the background of a mark."""

_PACKAGE = Path(__file__).parent.parent
_SHIPPED_FOLDER = _PACKAGE / "themes" if (_PACKAGE / "themes").is_dir() else _PACKAGE.with_name("themes")
"""The themes that we ship are installed inside the package. In a clone, they lie beside the package."""
_SHIPPED_NAMES = ("dark", "light", "colour-blind", "high-contrast", "16-colour")
"""The shipped themes, in the order in which the key for "next theme" goes through them."""
_COLOR = re.compile(r"#[0-9a-f]{6}|default|(bright_)?(black|red|green|yellow|blue|magenta|cyan|white)")


@dataclass(frozen=True)
class Theme:
    """A colour for each role."""

    name: str
    dark: bool
    """Whether the background is dark."""
    colors: dict[str, str]
    """Each role's colour: "#rrggbb", the name of one of the terminal's colours, or "default"."""

    @cached_property
    def styles(self) -> dict[str, Style]:
        """Rich's style for each role, each "ROLE on FILL", maps, and "strong", "key" and "selected"."""
        background = self.colors["background"]
        styles = {role: Style(color=color, bgcolor=background) for role, color in self.colors.items()}
        for role in ROLES:
            for fill in FILLS:
                styles[f"{role} on {fill}"] = styles[role] + Style(bgcolor=self.colors[fill])
        styles["strong"] = styles["text"] + Style(bold=True)
        styles["key"] = styles["accent"] + Style(bold=True)
        styles["selected"] = styles["key"] + Style(reverse=True)
        return styles | size_styles(few_colours=not self.colors["series"].startswith("#"))

    @cached_property
    def inks(self) -> dict[str, str]:
        """Each role's colour for white paper, as "#rrggbb".

        A terminal's colour, such as "bright_blue", gets its customary value. "default" becomes black, and
        so does pure white, which could not be seen.
        """
        inks = {role: Color.parse(color).get_truecolor().hex for role, color in self.colors.items()}
        return {role: "#000000" if ink == "#ffffff" else ink for role, ink in inks.items()}


def theme_files() -> dict[str, Path]:
    """The file of every theme, by the theme's name. A user's theme replaces a shipped one of that name."""
    files = {name: _SHIPPED_FOLDER / f"{name}.toml" for name in _SHIPPED_NAMES}
    folder = config_folder()
    if folder and os.path.isdir(folder / "themes"):
        files |= {path.stem: path for path in sorted((folder / "themes").glob("*.toml"))}
    return files


def load_theme(name: str, relative_to: Path = Path()) -> Theme:
    """Load the theme with this name. If there is none, read `name` as a path from `relative_to`."""
    files = theme_files()
    british_name = name.replace("color", "colour")
    path = files.get(name) or files.get(british_name) or relative_to / os.path.expanduser(name)
    if not os.path.isfile(path):
        raise InputError(f"theme must be a file or one of {', '.join(files)}, not {name!r}")
    return _read_theme(path)


def _read_theme(path: Path) -> Theme:
    """Read a theme file. A role that the file leaves out gets the shipped dark or light theme's colour."""
    with reading_toml(path) as table:
        checked_table(table, ("dark", "colors"))
        dark = table.get("dark", True)
        if not isinstance(dark, bool):
            raise refusal("dark", "true or false", dark)
        colors = _read_colors(table.get("colors", {}))
    if len(colors) < len(ROLES):
        shipped = _read_theme(_SHIPPED_FOLDER / ("dark.toml" if dark else "light.toml"))
        colors = shipped.colors | colors
    return Theme(path.stem, dark, colors)


def _read_colors(table: object) -> dict[str, str]:
    """Check a theme's table [colors], and return its colours in lower case."""
    written = checked_table(table, ROLES, section="colors")
    colors = {role: str(color).lower() for role, color in written.items()}
    for role, color in colors.items():
        if not _COLOR.fullmatch(color):
            raise refusal(f"colors.{role}", '"#rrggbb", "default" or a name such as "bright_red"', color)
    return colors
