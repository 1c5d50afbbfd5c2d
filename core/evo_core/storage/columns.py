"""The CSV files of snapshots and sweeps: each column with its meaning, and each file with its columns' order.

Users' programs may read a column by its place, so a released column never moves. A new column goes at the end
of its file's list. A new parameter needs no entry: the files that list parameters put it last by themselves.
Once such a parameter is released, list it before you add a column after it.

The files of `tui-evo reproduce` are declared in the same way, in `experiments.studies.csv_files`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from evo_core.model.parameters import DECLARATIONS, MODEL_NAMES, PARAMETER_NAMES


class Column(NamedTuple):
    """A column's heading, and a sentence that says what its cells hold."""

    name: str
    meaning: str


@dataclass(frozen=True)
class CsvFile:
    """A file that we write: its name, a sentence that says what it holds, and its columns in order."""

    name: str
    purpose: str
    columns: tuple[Column, ...]

    @property
    def header(self) -> tuple[str, ...]:
        """The columns' names, in order."""
        return tuple(column.name for column in self.columns)

    def row(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Arrange `values` as a row of this file. A column that has no value gets None, an empty cell."""
        return {name: values.get(name) for name in self.header}


def parameter_columns(*names: str) -> tuple[Column, ...]:
    """A column for each of these parameters, with the meaning that the parameter is declared with."""
    return tuple(Column(name, DECLARATIONS[name].help) for name in names)


def _with_the_rest_of(parameters: Iterable[str], *listed: Column) -> tuple[Column, ...]:
    """The `listed` columns, and then a column for each of `parameters` that they lack."""
    names = {column.name for column in listed}
    return *listed, *parameter_columns(*(name for name in parameters if name not in names))


# The columns that several files share.

_MAIN = parameter_columns("K", "ds", "dg")
_VARIANTS = parameter_columns("order", "threshold", "threshold_jitter", "noise", "ds_draw")
_EXTENSIONS = parameter_columns("web", "rewire", "extinction", "floor")
_FORMULAS = parameter_columns("splits", "dies", "marked_dies", "a", "b")

T = Column("t", "The number of steps taken.")
N = Column("n", "N, the number of living species.")
N_MEAN = Column("n_mean", "The mean of N, without the first steps (the burn-in), in which N settles.")
N_SE = Column("n_se", "The standard error of n_mean. Two errors to either side are a 95% interval.")
N_SD = Column("n_sd", "The standard deviation of N itself: how far N strays from its mean.")
K_S = Column("k_s", "Speciations (births) per step.")
K_E = Column("k_e", "Extinctions (deaths) per step.")
FANO = Column(
    "fano", "The variance of the extinctions in 1,000 steps, over their mean. Bursts raise it above 1."
)
STIFFNESS = Column("stiffness", "From --balance: how sharply extinction overtakes speciation as N rises.")
N_THEORY = Column(
    "n_theory", "The natural size that the theory predicts: the N at which deaths balance births."
)
SERIES_AVERAGES = (
    Column("replicates", "The number of runs that reached this step."),
    Column("n_mean", "The mean of N over those runs."),
    Column("n_sd", "The standard deviation of N over those runs."),
    Column("n_se", "The standard error of n_mean."),
)
_AVERAGES = (N_MEAN, N_SE, N_SD, K_S, K_E)
_PAPER = (
    Column(
        "n_paper",
        "The natural size in Table I of Head and Rodgers' paper, if the table has these parameters.",
    ),
    Column("n_paper_sd", "The standard deviation of N in Table I of the paper."),
)
_DRIVE = parameter_columns("drive")
_RESPONSE = (
    Column("amplitude", "With a period: how far N swings to either side of its mean, at that period."),
    Column("amplitude_se", "The standard error of amplitude."),
    Column("peak", "With a period: the step of each cycle, counted from t = 0, at which N's swing peaks."),
    Column("peak_se", "The standard error of peak."),
)
RESPONSE_NAMES = tuple(column.name for column in _RESPONSE)
"""The columns that say how N responds at a period. Each is the field of `Estimate` that has its name."""
_STATUS = Column("status", "What N was doing. The mean and its error can be trusted only if this is steady.")


def _size_bins(size: str, count: str) -> tuple[Column, ...]:
    """The columns of a histogram of whole numbers."""
    return (
        Column("size_from", f"The least {size} in this bin."),
        Column("size_to", f"The greatest {size} in this bin."),
        Column("count", f"The number of {count} in this bin."),
    )


# The files of a snapshot.

TIMESERIES_CSV = CsvFile(
    "timeseries.csv",
    "The number of species through time, N(t).",
    (
        T,
        N,
        Column("speciations", "The number of species born so far."),
        Column("extinctions", "The number of species that have died so far, counting any that were culled."),
        *_MAIN,
    ),
)
SPECIES_CSV = CsvFile(
    "species.csv",
    "A row for each living species, in no particular order.",
    (Column("f1", "The species' lower barrier."), Column("f2", "The species' higher barrier.")),
)
HISTOGRAM_CSV = CsvFile(
    "histogram.csv",
    "The living species, counted by their lower barrier f1.",
    (
        Column("bin_left", "The f1 at which this bin begins."),
        Column("bin_right", "The f1 at which this bin ends."),
        Column("count", "The number of species in this bin."),
    ),
)
CHANGES_CSV = CsvFile(
    "changes.csv",
    "Each change that was made to the run. Give this file to --changes to make them again.",
    (
        Column("t", "The step after which the change was made."),
        Column("parameter", "The parameter that changed, or cull if species were removed at random."),
        Column("old", "The parameter's value before the change."),
        Column("new", "The parameter's value after the change, or the share of species that were culled."),
    ),
)
SETTINGS_CSV = CsvFile(
    "settings.csv",
    "The mean N and the rates, in a row for each stretch of the run between two changes.",
    _with_the_rest_of(
        MODEL_NAMES,
        *_MAIN,
        *_VARIANTS,
        Column("t_start", "The step at which this stretch began."),
        Column("t_end", "The step at which this stretch ended."),
        Column("settled", "Whether N stayed at one size for long enough to trust n_mean and n_se."),
        *_AVERAGES,
        N_THEORY,
        *_PAPER,
        _STATUS,
        *_EXTENSIONS,
        FANO,
        *_FORMULAS,
        *_DRIVE,
        *_RESPONSE,
    ),
)
NOTEBOOK_CSV = CsvFile(
    "notebook.csv",
    "A row for each setting that was tried in the app, through every undo, restart and scan.",
    _with_the_rest_of(
        MODEL_NAMES,
        *_MAIN,
        Column("visits", "The number of separate stays at this setting that n_mean pools."),
        Column("steps", "The number of steps that n_mean rests on."),
        N_MEAN,
        N_SE,
        _STATUS,
        N_THEORY,
        *_PAPER,
        *_VARIANTS,
        *_EXTENSIONS,
        *_FORMULAS,
    ),
)
LIFETIMES_CSV = CsvFile(
    "lifetimes.csv",
    "The species that have died, counted by how many steps they lived.",
    _size_bins("lifetime, in steps,", "dead species"),
)
LINEAGE_CSV = CsvFile(
    "lineage.csv",
    "A row for every species that has lived, in the ALife phylogeny standard.",
    (
        Column("id", "The species' number."),
        Column("ancestor_list", "The id of the species that it split from, or none for a founder."),
        Column("origin_time", "The step at which it was born."),
        Column("destruction_time", "The step at which it died. It is empty for a living species."),
    ),
)
AVALANCHES_CSV = CsvFile(
    "avalanches.csv",
    "Avalanches, counted by their length. An avalanche lasts while the lowest f1 stays under a chosen level.",
    _size_bins("length, in steps,", "avalanches"),
)
AVALANCHE_DEATHS_CSV = CsvFile(
    "avalanche_deaths.csv",
    "Avalanches, counted by how many species died in each.",
    _size_bins("number of extinctions", "avalanches"),
)
SPECTRUM_CSV = CsvFile(
    "spectrum.csv",
    "Whether extinctions come in bursts, on each scale of time.",
    (
        Column("window", "The length of the windows of time, in steps."),
        Column(
            "fano", "The variance of the extinctions in a window, over their mean. Bursts raise it above 1."
        ),
        Column("fano_se", "The standard error of fano."),
    ),
)

# The files of a sweep.

RUNS_CSV = CsvFile(
    "runs.csv",
    "A row for each run of the sweep.",
    _with_the_rest_of(
        PARAMETER_NAMES,
        *_MAIN,
        Column("replicate", "Which of the runs at these parameters this is, from 0."),
        Column("seed", "The run's own seed. With it, tui-evo run repeats this row."),
        Column(
            "status",
            "How the run ended: steady, unsettled, diverged, collapsed, fixed, driven, stopped or failed.",
        ),
        *_AVERAGES,
        Column("n", "N at the end of the run."),
        T,
        Column("steps", "The number of steps that the run was to take."),
        Column("burn_in", "The number of steps at the start that the averages leave out."),
        *parameter_columns("n0"),
        *_VARIANTS,
        *parameter_columns("engine", "max_species"),
        Column("note", "Anything unusual about the run, such as why it stopped early."),
        *_EXTENSIONS,
        FANO,
        STIFFNESS,
        *_FORMULAS,
        *_DRIVE,
        *_RESPONSE,
    ),
)
SUMMARY_CSV = CsvFile(
    "summary.csv",
    "A row for each point of the sweep, which pools that point's runs.",
    _with_the_rest_of(
        MODEL_NAMES,
        *_MAIN,
        Column("replicates", "The number of runs at this point."),
        Column("status", "How those runs ended. Different endings are joined by a slash."),
        *_AVERAGES,
        N_THEORY,
        Column("k_s_theory", "The speciations per step that the theory predicts."),
        Column("n_dg2_ds", "n_mean * dg^2 / ds, which the paper expects to be roughly constant."),
        *_VARIANTS,
        *_EXTENSIONS,
        FANO,
        Column(
            "averaged", "The number of runs in the averages. Runs that ended in another way are left out."
        ),
        STIFFNESS,
        Column("note", "How the runs disagree, if they do, or why they stopped early."),
        *_FORMULAS,
        Column(
            "tipping",
            "The tipping size, if there is one: a run that starts under it does not reach the natural size. "
            "It is the theory's, except with --balance, which checks it.",
        ),
        *_DRIVE,
        *_RESPONSE,
    ),
)
SERIES_CSV = CsvFile(
    "series.csv",
    "N(t) at each point of the sweep, averaged over that point's runs.",
    _with_the_rest_of(
        MODEL_NAMES,
        *_MAIN,
        *_VARIANTS,
        T,
        *SERIES_AVERAGES,
        *_EXTENSIONS,
        *_FORMULAS,
    ),
)
