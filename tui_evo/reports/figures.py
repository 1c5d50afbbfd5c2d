"""Saving charts as a figure: a PNG, SVG or PDF file for print.

A figure needs matplotlib, which comes with the optional extra `plot`. This module checks a request for a
figure without importing matplotlib or NumPy, and imports `charts.image`, which draws, only when it must.
"""

import logging
import os
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from evo_core import InputError, __version__
from evo_core.extras import how_to_install
from evo_core.model import refusal
from tui_evo.settings.theme import load_theme

if TYPE_CHECKING:
    from tui_evo.charts.spec import Chart

FORMATS = ("png", "svg", "pdf")
_THEME = "light"
"""Figures are for white paper, whichever theme the app has."""


class NothingToDrawError(InputError):
    """A figure was asked for, but no chart has anything to draw."""


def can_plot() -> bool:
    """Whether the extra `plot` is installed."""
    return find_spec("matplotlib") is not None


def plot_extra_advice() -> str:
    """The end of a sentence that starts "This needs": the extra, and the command that installs it here."""
    return f"the extra 'plot'; to install it, run: {how_to_install('plot')}"


def check_figure(path: Path | None) -> None:
    """Refuse a --figure that could not be written, before any work is done for it."""
    if path is None:
        return
    if path.suffix[1:].lower() not in FORMATS:
        raise refusal("--figure", "a file that ends in .png, .svg or .pdf", path.name)
    if not path.absolute().parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    if not can_plot():
        raise InputError(f"--figure needs {plot_extra_advice()}")
    load_theme(_THEME)  # A user's own version of the theme may have a mistake in it.


def save_figure(charts: "list[Chart]", about: str, path: Path) -> None:
    """Draw `charts` into the file `path`. The caption starts with `about`: the parameters and the seed.

    A chart with nothing to draw gets no panel, and the caption says why. If that leaves no panel,
    the reasons are raised in a `NothingToDrawError`.
    """
    if all(chart.why_empty for chart in charts):
        outcome = f"{path} is left as it was" if path.exists() else f"{path} is not written"
        excuses = " ".join(chart.why_empty for chart in charts)
        raise NothingToDrawError(f"there is no chart to draw, so {outcome}. {excuses}")
    _import_matplotlib()
    from tui_evo.charts.image import save

    save(charts, f"{about}; tui-evo {__version__}.", load_theme(_THEME), path)


def _import_matplotlib() -> None:
    """Import matplotlib without letting it see MPLBACKEND.

    Jupyter sets that variable to a backend which only its own environment has, and matplotlib then refuses to
    be imported. Writing a file needs no backend.
    """
    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # It warns at length about a read-only HOME.
    backend = os.environ.pop("MPLBACKEND", None)
    try:
        import_module("matplotlib")
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
