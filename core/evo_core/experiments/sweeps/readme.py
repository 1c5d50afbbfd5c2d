"""What a sweep's README.txt says: the grid, how its runs ended, and each file that is in the folder."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from evo_core.experiments.sweeps.design import SweepDesign
from evo_core.experiments.sweeps.repeating import CHANGES_FILE, POINTS_FILE, Repeat
from evo_core.files import contents_of
from evo_core.model.changes import CULL
from evo_core.model.fates import Outcome
from evo_core.model.parameters import DECLARATIONS, MAIN_NAMES, PARAMETER_NAMES, TEXT_NAMES
from evo_core.storage.columns import (
    CHANGES_CSV,
    RUNS_CSV,
    SERIES_CSV,
    SUMMARY_CSV,
    Column,
    CsvFile,
    parameter_columns,
)
from evo_core.storage.readme import (
    THE_MODEL,
    Readme,
    add_default_parameters,
    as_written,
    counted,
    first_rows_of,
    listed,
    parameter_terms,
    value_text,
)

_MOST_VALUES_LISTED = 6
"""If a parameter takes more values than this, README.txt only sums them up."""
_ABOUT_DRIVEN_RUNS = (
    "In a driven run the environment changes, so n_mean is no natural size. It is the mean over the whole "
    "run after any burn-in, and depends on the run's length. A point's n_se is from the scatter of its runs."
)


def readme_of(
    design: SweepDesign,
    folder: Path,
    outcomes: Sequence[str] | None,
    other_files: Mapping[str, str],
    repeat: Repeat,
) -> Readme:
    """Explain the sweep in `folder`.

    `outcomes` says how each run ended, and is None while the sweep is unfinished. `other_files` has the
    meaning of each file or subfolder that is not CSV, by name.
    """
    readme = Readme("A sweep of the Head-Rodgers model")
    readme.paragraph(
        f"This folder holds simulations by tui-evo of how species are born and die out: "
        f"{counted(design.replicates, 'run')} at each point of a grid of parameters, which has "
        f"{counted(len(design.points), 'point')}. {THE_MODEL}"
    )
    if outcomes is None:
        readme.paragraph(
            "This sweep is NOT FINISHED. If it has stopped, the command that began it will do the rest. "
            f"Open {RUNS_CSV.name} first: it has a row for each run so far, with the mean number of species, "
            "N, in the column n_mean. Trust a mean and its error only where the status is steady."
        )
    else:
        readme.paragraph(
            f"Open {SUMMARY_CSV.name} first. It has a row for each point, with the mean number of species, "
            "N, in the column n_mean, and the standard error of that mean in n_se."
        )
        readme.paragraph(_how_the_runs_ended(outcomes, has_period=bool(design.period)))
    readme.paragraph("To repeat the whole sweep, give this command in this folder:")
    readme.command(f"{repeat.command} --out ../repeated")

    values = {name: sorted({getattr(point, name) for point in design.points}) for name in PARAMETER_NAMES}
    planned = {change.parameter for change in design.changes_made.rows}
    in_use = {
        name: _values_text(name, values[name])
        for name in PARAMETER_NAMES
        if name in MAIN_NAMES or name in planned or values[name] != [DECLARATIONS[name].default]
    }
    readme.heading("The parameters")
    readme.terms(parameter_terms(in_use) | _options(design))

    names = contents_of(folder)
    readme.heading("The CSV files")
    for file in (SUMMARY_CSV, RUNS_CSV, SERIES_CSV):
        if file.name in names:
            is_stale = outcomes is None and file != RUNS_CSV
            remark = "It lacks the latest runs until the sweep is finished." if is_stale else ""
            readme.csv_file(as_written(file, folder), remark)
    for name in repeat.files:
        if name in names:
            readme.csv_file(_file_of_the_command(folder / name))
    readme.heading("The other files")
    readme.terms({name: meaning for name, meaning in other_files.items() if name.rstrip("/") in names})
    add_default_parameters(readme, (name for name in PARAMETER_NAMES if name not in in_use))
    return readme


def _file_of_the_command(path: Path) -> CsvFile:
    """Describe one of the files that the command in README.txt reads."""
    (header,) = first_rows_of(path, count=1) or [[]]
    if path.name == CHANGES_FILE:
        purpose = "The changes that each run makes, for the command above."
        return CsvFile(path.name, purpose, tuple(c for c in CHANGES_CSV.columns if c.name in header))
    parameters = parameter_columns(*(name for name in header if name in DECLARATIONS))
    if path.name == POINTS_FILE:
        return CsvFile(path.name, "A row for each point of the sweep, for the command above.", parameters)
    purpose = (
        "A table that a drive follows. The column drive of the other files names it. Between two rows, a "
        "parameter moves in a straight line. Before the first row and after the last, it keeps its value."
    )
    columns = [Column("t", "The step at which the row's values hold."), *parameters]
    if CULL in header:
        columns.append(Column(CULL, "The share of the species that dies at random after that step."))
    return CsvFile(path.name, purpose, tuple(columns))


def _how_the_runs_ended(outcomes: Sequence[str], *, has_period: bool) -> str:
    counts = Counter(outcomes)
    if counts.keys() == {Outcome.STEADY}:
        meaning = "settled into a cycle that repeats" if has_period else "found a natural size"
        return f"Every run ended with the status steady, which means that N {meaning}."
    if counts.keys() == {Outcome.DRIVEN}:
        return f"Every run ended with the status driven. {_ABOUT_DRIVEN_RUNS}"
    endings = listed([f"{count:,} {outcome}" for outcome, count in sorted(counts.items())])
    advice = f"The runs ended as follows: {endings}. Trust a mean and its error only if the status is steady."
    if Outcome.UNSETTLED in counts:
        advice += (
            " Those of an unsettled run are NOT YET TO BE TRUSTED, because N had not stayed at one size for "
            "long enough."
        )
    if Outcome.DRIVEN in counts:
        advice += f" {_ABOUT_DRIVEN_RUNS}"
    if Outcome.STOPPED in counts:
        advice += (
            " A stopped run ended early, because its drive gave a value that is not allowed. See its note."
        )
    return advice


def _values_text(name: str, values: Sequence[object]) -> str:
    """The values that a parameter takes at the points. They must be in order."""
    if len(values) <= _MOST_VALUES_LISTED:
        return ", ".join(value_text(name, value) for value in values)
    if name in TEXT_NAMES:
        return f"{len(values):,} different values"
    return f"{len(values):,} values from {values[0]} to {values[-1]}"


def _options(design: SweepDesign) -> dict[str, str]:
    """The seed, and each option that the sweep was given, with their meanings."""
    meanings = {
        "n0": "The number of species at the start of each run.",
        "seed": "The seed of the whole sweep. The same seed and options give the same results again.",
        "steps": "The most steps that a run may take." if design.precision else "The steps of each run.",
        "burn_in": "The steps at the start of each run that its averages leave out.",
        "precision": "A run stops once the standard error of its mean N is this share of the mean.",
        "sample_every": f"The steps between two rows of a point in {SERIES_CSV.name}.",
        "period": "The steps in one cycle of the environment. The averages cover whole cycles, and amplitude "
        "and peak describe N's swing at this period.",
    }
    options = {
        f"{name} = {getattr(design, name)}": meaning
        for name, meaning in meanings.items()
        if getattr(design, name) is not None
    }
    if design.changes_made.rows:
        options["changes"] = (
            f"Each run makes {counted(len(design.changes_made), 'planned change')}. The parameters in the "
            "CSV files are those at the start, and the averages are of the steps after the last change."
        )
    if design.balance:
        options["balance"] = (
            "Each run is a search for the N at which extinctions balance speciations, and n_mean is that N."
        )
    return options
