"""Work that takes many runs. The terminal imports what it needs of that work from this module.

- `running` describes one run as a job, and takes jobs on threads or on a cluster.
- `sweeps` runs a grid of settings, in a folder that can be resumed and grown.
- `studies` asks particular questions, such as those of the paper.
"""

from evo_core.crossing.result import Balance
from evo_core.experiments.running.cluster import ClusterError
from evo_core.experiments.running.threads import Threads
from evo_core.experiments.studies import open_questions, paper
from evo_core.experiments.studies.balancing import find_balance, scan
from evo_core.experiments.studies.laws import fit_power
from evo_core.experiments.studies.paper import Result
from evo_core.experiments.studies.permian import permian as _permian
from evo_core.experiments.studies.readme import explain_reproduction
from evo_core.experiments.sweeps.design import SweepDesign, read_period
from evo_core.experiments.sweeps.folder import SweepFolder, is_sweep
from evo_core.experiments.sweeps.points import points_of, read_points, values_of
from evo_core.experiments.sweeps.summary import Ensemble
from evo_core.experiments.sweeps.sweeping import run_sweep
from evo_core.storage.tables import Row

EXPERIMENTS = {
    experiment.__name__.replace("_", "-"): experiment
    for experiment in (
        paper.table,
        paper.fig2,
        paper.jumps,
        paper.crossover,
        paper.regimes,
        paper.robustness,
        _permian,
        open_questions.open_questions,
    )
}
"""The experiments of `tui-evo reproduce`, each under the name that users type."""

__all__ = [
    "EXPERIMENTS",
    "Balance",
    "ClusterError",
    "Ensemble",
    "Result",
    "Row",
    "SweepDesign",
    "SweepFolder",
    "Threads",
    "explain_reproduction",
    "find_balance",
    "fit_power",
    "is_sweep",
    "points_of",
    "read_period",
    "read_points",
    "run_sweep",
    "scan",
    "values_of",
]
