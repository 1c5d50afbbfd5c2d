"""What a snapshot's README.txt says: the run's parameters and result, and each file that is in the folder."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from evo_core import __version__
from evo_core.files import contents_of
from evo_core.measures.averages.average import Estimate
from evo_core.measures.history import History
from evo_core.model.fates import Status
from evo_core.model.parameters import DECLARATIONS, MAIN_NAMES, MODEL_NAMES, PARAMETER_NAMES
from evo_core.state import State
from evo_core.storage import columns
from evo_core.storage.columns import CHANGES_CSV, LINEAGE_CSV, NOTEBOOK_CSV, SETTINGS_CSV, TIMESERIES_CSV
from evo_core.storage.readme import (
    THE_MODEL,
    Readme,
    add_default_parameters,
    as_written,
    counted,
    parameter_terms,
    value_text,
)
from evo_core.storage.snapshots.drive_files import DRIVE_CSV_NAME, drive_csv_of, table_csv, tables_of
from evo_core.storage.snapshots.exports import LIVING_TREE, WHOLE_TREE, WHOLE_TREE_PENDING
from evo_core.storage.snapshots.layout import LINEAGE_BIN, RUN_JSON, SAMPLES_BIN, STATE_NPZ

_MAP_CSV = columns.CsvFile(
    "map.csv",
    "The map that the app showed in view 7: what the theory predicts, to about 3%, with a row for each pair "
    'of values of two parameters. Nothing here is measured. "tui-evo theory --csv" writes the same columns.',
    (
        *columns.parameter_columns(*(name for name in MODEL_NAMES if name != "drive")),
        columns.Column(
            "fate",
            "What N does in the long run: natural (it has a natural size), unbounded, collapsing, fixed or "
            "unknown.",
        ),
        columns.Column(
            "n_nat",
            "The natural size: the stable N at which deaths balance births. Of several, it is the size that "
            "a run from n0 reaches, or else the nearest. A size under K means that N collapses.",
        ),
        columns.Column("tipping", "The tipping size, if there is one. From just under it, N falls."),
        columns.Column("stiffness", "How sharply extinction overtakes speciation as N rises past n_nat."),
    ),
)
_LESSER_CSV_FILES = (
    SETTINGS_CSV,
    NOTEBOOK_CSV,
    _MAP_CSV,
    CHANGES_CSV,
    columns.SPECIES_CSV,
    columns.HISTOGRAM_CSV,
    columns.LIFETIMES_CSV,
    LINEAGE_CSV,
    columns.AVALANCHES_CSV,
    columns.AVALANCHE_DEATHS_CSV,
    columns.SPECTRUM_CSV,
)
"""The CSV files that a snapshot may have besides its series through time, with the most useful first."""
_OTHER_FILES = {
    LIVING_TREE: "The family tree of the living species, in Newick format. Its lengths are in steps.",
    WHOLE_TREE: "The family tree of every species, living or dead, in Newick format.",
    WHOLE_TREE_PENDING: f"A note that {WHOLE_TREE} will be written when the run reaches its last step.",
    RUN_JSON: "The run's parameters, counts and averages, as JSON. Do not edit it: a resume needs it.",
    STATE_NPZ: "The species and the random generators, as NumPy arrays. A resume needs it.",
    SAMPLES_BIN: f"The rows of {TIMESERIES_CSV.name} in binary. A resume rebuilds that file from them.",
    LINEAGE_BIN: f"The dead species of {LINEAGE_CSV.name} in binary. A resume rebuilds that file from them.",
    "app.json": "The app's speed, view and notebook, as they were when the app saved this folder.",
}
_SET_ASIDE = re.compile(r"(?P<stem>timeseries|drive|lineage)-to-(?P<step>[0-9]+)\.csv")
"""The name that a `Recorder` gives to a streamed file which it cannot rebuild."""


class Sampling(NamedTuple):
    """How the rows of a streamed timeseries.csv are spaced."""

    every: int
    """The steps between two rows."""
    since: int
    """The step after which that holds. Any earlier rows were taken over from another save."""


def readme_of(state: State, folder: Path, sampling: Sampling | None, fetch_command: str = "") -> Readme:
    """Explain the snapshot of `state`, whose other files are in `folder` already.

    `sampling` is None unless the series is streamed. `fetch_command` copies the folder to the user's machine.
    """
    readme = Readme("One run of the Head-Rodgers model")
    readme.paragraph(
        f"This folder holds a simulation of how species are born and die out, which tui-evo {__version__} "
        f"saved after {counted(state.t, 'step')}. {THE_MODEL}"
    )
    readme.paragraph(
        f"Open {TIMESERIES_CSV.name} first, and plot its column n against t. That is N(t), the number of "
        "species through time."
    )
    readme.paragraph(_result(state))
    if fetch_command:
        readme.paragraph("To fetch this folder from the server, run this on your own computer:")
        readme.command(fetch_command)
    readme.paragraph("To continue the run, give this folder to: tui-evo --resume")

    names_in_use = _parameters_in_use(state)
    _add_parameters(readme, state, names_in_use)
    names = contents_of(folder)
    readme.heading("The CSV files")
    remarks = _remarks_on_files(state, sampling)
    files = _csv_files(state)
    for file in files.values():
        if file.name in names:
            readme.csv_file(as_written(file, folder), remarks.get(file.name, ""))
    for name in sorted(names):
        match = _SET_ASIDE.fullmatch(name)
        if match and (original := files.get(f"{match['stem']}.csv")):
            purpose = f"{original.name} as it was at step {int(match['step']):,}, when the run was resumed."
            readme.csv_file(as_written(replace(original, name=name, purpose=purpose), folder))
    readme.heading("The other files")
    readme.terms({name: meaning for name, meaning in _OTHER_FILES.items() if name in names})
    add_default_parameters(readme, (name for name in MODEL_NAMES if name not in names_in_use))
    return readme


def _csv_files(state: State) -> dict[str, columns.CsvFile]:
    """The CSV files that this run's snapshot may have, by name, with the most useful first."""
    files = [TIMESERIES_CSV, drive_csv_of(state), *_LESSER_CSV_FILES, *map(table_csv, tables_of(state))]
    return {file.name: file for file in files if file}


# The result.


def _result(state: State) -> str:
    """Say what N was doing, and whether its mean and error can be trusted."""
    setting = state.setting()
    estimate = setting.estimate
    now = f"N was {state.n:,} when the run was saved"
    status = setting.status
    period = state.period()
    if period and status == Status.STEADY:
        return (
            f"{now}, and had settled into a cycle of {period:,.12g} steps. {_mean_and_error(estimate)} That "
            f"mean covers whole cycles. {SETTINGS_CSV.name} says how far N swings, and when it peaks."
        )
    if status == Status.DRIVEN and not period:
        return (
            f"{now}. Its environment changes with time, so its mean in {SETTINGS_CSV.name} is not a natural "
            "size, and gets no error bar. If that change repeats, tui-evo run --period averages over "
            "whole cycles."
        )
    if status == Status.STEADY:
        return f"{now}, and was steady. {_mean_and_error(estimate)}"
    if status != Status.SETTLING:
        return (
            f'{now}, and its status was "{status}". So its mean in {SETTINGS_CSV.name} is not a '
            "natural size, and any error of that mean is not to be trusted."
        )
    mean = _mean_and_error(estimate) if estimate.n_mean is not None else "It has no mean yet."
    return (
        f"{now}, and was still settling. {mean} The mean and its error are NOT YET TO BE TRUSTED, because N "
        "has not stayed at one size for long enough. Continue the run until its status is steady."
    )


def _mean_and_error(estimate: Estimate) -> str:
    """A sentence with the mean of N, given to the decimal place of the second digit of its error."""
    steps = f"From step {estimate.start:,} on"
    if estimate.n_se is None:
        return f"{steps}, its mean was {estimate.n_mean:,.1f}, with an unknown error."
    decimals = max(1 - math.floor(math.log10(estimate.n_se or 1)), 0)
    return (
        f"{steps}, its mean was {estimate.n_mean:,.{decimals}f}, "
        f"with a standard error of {estimate.n_se:,.{decimals}f}."
    )


# The parameters.


def _parameters_in_use(state: State) -> list[str]:
    """The three main parameters, and any other that has ever differed from its default in this run."""
    changed = {change.parameter for change in state.changes}
    return [
        name
        for name in PARAMETER_NAMES
        if name in MAIN_NAMES
        or name in changed
        or getattr(state.parameters, name) != DECLARATIONS[name].default
    ]


def _add_parameters(readme: Readme, state: State, names: list[str]) -> None:
    values = {}
    for name in names:
        last = value_text(name, getattr(state.parameters, name))
        first = value_text(name, getattr(state.first_parameters, name))
        values[name] = last if last == first else f"{last} (at the start, {first})"
    readme.heading("The parameters")
    if state.changes:
        readme.paragraph(
            f"These are the latest values. {CHANGES_CSV.name} lists the run's "
            f"{counted(len(state.changes), 'change')}."
        )
    start = {
        f"n0 = {state.n0}": "The number of species at the start.",
        f"seed = {state.seed}": "The same seed, parameters and changes give the same run again.",
    }
    readme.terms(parameter_terms(values) | start)


# What is true of a file in this run alone.


def _remarks_on_files(state: State, sampling: Sampling | None) -> dict[str, str]:
    remarks = {TIMESERIES_CSV.name: _how_streamed(state, sampling) if sampling else _how_thinned(state)}
    if not state.changes:
        remarks[CHANGES_CSV.name] = "This run has had no changes, so the file has no rows."
    if state.drives():
        remarks[TIMESERIES_CSV.name] += " Under a drive, ds and dg are the values that the drive gave."
        remarks[SETTINGS_CSV.name] = (
            "A drive is part of a stretch, so its culls and its changing values begin no new row. The "
            f"parameters here are the undriven values, and {DRIVE_CSV_NAME} has the driven values."
        )
    if state.parameters.web != "random":
        remarks[_MAP_CSV.name] = "The theory is of random partners, so its rows do not have this run's web."
    if sampling:
        remarks[NOTEBOOK_CSV.name] = "It lacks the steps that were taken after the app saved this folder."
        remarks[LINEAGE_CSV.name] = "The living species are added when the run stops."
    if (level := state.avalanche_level()) is not None:
        remarks[columns.AVALANCHES_CSV.name] = f"Here that level is {level}."
    return remarks


def _how_thinned(state: State) -> str:
    if len(state.history_rows()) > state.t:
        return "This run is short, so every step has a row. The series of a longer run is thinned."
    return (
        f"This series is THINNED: {_thinning(state)} So a plot keeps the highs and lows, but the rows are "
        f"not evenly spaced, and you should not average them. {SETTINGS_CSV.name} has the true mean, and "
        '"tui-evo run --csv" gives evenly spaced rows.'
    )


def _how_streamed(state: State, sampling: Sampling) -> str:
    spacing = "every step" if sampling.every == 1 else f"every {sampling.every:,} steps"
    rows = f"a row for {spacing}, and a row for the step at which the run stops"
    ahead = "While the run goes on, this file is ahead of the others."
    if not sampling.since:
        return f"There is {rows}. {ahead}"
    return (
        f"After step {sampling.since:,} there is {rows}. {ahead} The earlier rows come from an earlier save, "
        f"and are spaced differently. They may be THINNED, as the app's and Python's are: {_thinning(state)}"
    )


def _thinning(state: State) -> str:
    span_count = len(state.measure(History).buckets)
    return (
        f"the run is cut into at most {span_count:,} equal spans of time, and each span keeps only its "
        "lowest N, its highest N and its last step. The start and each change have a row too."
    )
