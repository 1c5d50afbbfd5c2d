"""What the app keeps beside a run, so that a resumed run looks as it did: the speed, the view, the notebook.

The app's snapshots hold this state as app.json. The fields of `AppState` and of `Visit` are the keys of that
file, so they must keep their names.
"""

import json
import math
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from evo_core import Parameters
from evo_core.model import NUMERIC_NAMES, Real, Whole
from evo_core.model.drive import tables_from_texts, texts_of_tables
from evo_core.storage.columns import NOTEBOOK_CSV
from tui_evo import wording
from tui_evo.session.notebook import Visit, csv_row_of, entries

APP_JSON = "app.json"
DEFAULT_SPEED = 50_000
SPEEDS = Whole(low=1, high=10**9)
"""The finite speeds that are allowed, in steps a second."""

_DRIVE_TABLES = "drive_tables"
_FLAT_OUT = "max"
"""How app.json writes an infinite speed, for which JSON has no number."""
_MAX_BYTES = 64 * 2**20
"""No more of app.json is read than this, so that a huge file cannot fill the memory."""
_SIGNS_OF_DAMAGE = (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError)

# A saved visit's numbers must lie within these bounds, which are wider than any run needs.
_STEP = Whole(low=0, high=10**18)
_STEP_COUNT = Whole(low=1, high=10**18)
_MEAN_N = Real(low=1, high=1e9)
_ERROR_OF_N = Real(low=0, high=1e9)


@dataclass(frozen=True, kw_only=True)
class AppState:
    """How the user had set the app up, and what its notebook holds. The run itself is saved separately."""

    speed: float = DEFAULT_SPEED
    """The steps to take in a second. It is infinite when the run goes flat out."""
    paused: bool = False
    view: str = "overview"
    zoom: str = "whole run"
    """The name of the span of time that the charts show."""
    flipped: tuple[str, ...] = ()
    """The views whose y axes were switched between linear and log."""
    turned: str = "dg"
    """The parameter that the user last changed, and so the parameter that a scan would vary."""
    visits: tuple[Visit, ...] = ()
    """The notebook's records."""
    scan: str = ""
    """The parameter that was being scanned, if any."""
    tried: tuple[str, ...] = ()
    """The suggestions after "Try" that the user has followed, by the names of their actions."""

    def files(self, *, solves_theory: bool = True) -> dict[str, bytes]:
        """The files that the app adds to a snapshot, by name: app.json, and notebook.csv if it has rows.

        Without `solves_theory`, the notebook lacks the theory of any formula that has not been solved yet.
        """
        from evo_core.storage.tables import csv_table

        fields = asdict(self)
        # The notebook outlives an undo, so it may name a table that the run no longer has.
        if tables := texts_of_tables(visit.model.drive for visit in self.visits):
            fields[_DRIVE_TABLES] = tables
        if math.isinf(self.speed):
            fields["speed"] = _FLAT_OUT
        files = {APP_JSON: json.dumps(fields).encode()}
        notebook_rows = [csv_row_of(entry, solves_theory=solves_theory) for entry in entries(self.visits)]
        if notebook_rows:
            files[NOTEBOOK_CSV.name] = b"".join(csv_table(notebook_rows))
        return files


def read_app_state(folder: Path) -> AppState:
    """Read the app's state from a snapshot's folder.

    What is missing or damaged gets its default, because app.json must never keep a user from the run.
    """
    state = AppState()
    with suppress(*_SIGNS_OF_DAMAGE), (folder / APP_JSON).open("rb") as file:
        saved = json.loads(file.read(_MAX_BYTES))
        # The fields are read in two groups, so that the first group survives if the second is unusable.
        state = AppState(
            speed=math.inf if saved["speed"] == _FLAT_OUT else SPEEDS.read("speed", saved["speed"]),
            paused=saved["paused"] is True,
            view=str(saved["view"]),
            zoom=str(saved["zoom"]),
            tried=_read_tried(saved.get("tried")),
        )
        if saved["turned"] in NUMERIC_NAMES:
            state = replace(
                state,
                flipped=tuple(str(view) for view in saved["flipped"]),
                turned=saved["turned"],
                visits=_read_visits(saved),
                scan=saved["scan"] if saved.get("scan") in NUMERIC_NAMES else "",
            )
    return state


def _read_tried(saved: object) -> tuple[str, ...]:
    """The names of the tried suggestions. Releases up to 1.2.0 saved none."""
    return tuple(name for name in saved if isinstance(name, str)) if isinstance(saved, list) else ()


def _read_visits(saved: dict[str, Any]) -> tuple[Visit, ...]:
    """The visits in app.json. A drive can be read only while its tables are held."""
    _held_tables = tables_from_texts(saved.get(_DRIVE_TABLES, {}))
    return tuple(_read_visit(visit) for visit in saved["visits"])


def _read_visit(saved: dict[str, Any]) -> Visit:
    """Make a visit from its record in app.json, checking every field."""
    return Visit(
        model=Parameters(**saved["model"]),
        path=str(saved["path"]),
        arrived=_STEP.read("arrived", saved["arrived"]),
        start=_STEP.read("start", saved["start"]),
        steps=_STEP_COUNT.read("steps", saved["steps"]),
        n_mean=None if saved["n_mean"] is None else _MEAN_N.read("n_mean", saved["n_mean"]),
        n_se=None if saved["n_se"] is None else _ERROR_OF_N.read("n_se", saved["n_se"]),
        status=wording.one_line(str(saved["status"])),
    )
