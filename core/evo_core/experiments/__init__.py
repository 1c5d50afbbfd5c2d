"""Many runs: sweeps on threads or a cluster, into a folder that can be resumed, and the paper's own."""

from evo_core.experiments.cluster import Cluster, ClusterError
from evo_core.experiments.folder import RUNS, SUMMARY, SweepFolder
from evo_core.experiments.grid import points_of, values_of
from evo_core.experiments.paper import EXPERIMENTS, Result
from evo_core.experiments.runners import Threads
from evo_core.experiments.scanning import plan_scan, scan
from evo_core.experiments.spreadsheet import read_points
from evo_core.storage.tables import Row

__all__ = [
    "EXPERIMENTS",
    "RUNS",
    "SUMMARY",
    "Cluster",
    "ClusterError",
    "Result",
    "Row",
    "SweepFolder",
    "Threads",
    "plan_scan",
    "points_of",
    "read_points",
    "scan",
    "values_of",
]
