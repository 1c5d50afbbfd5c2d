"""What a front end needs of a run beyond the public class.

It drives a `LiveRun`, shows the `Observation`s that it gives, goes back by a `Bookmark`, and keeps it on disk
as a `Snapshot` or through a `Recorder`. `kernels` says what there is to compile first.
"""

from evo_core.engines.trace import BORN, N, Rows, T, Trace
from evo_core.goals import Goal, Stop
from evo_core.live import kernels
from evo_core.live.observation import Bursts, Chances, Observation
from evo_core.live.run import Bookmark, LiveRun
from evo_core.live.snapshot import Snapshot, record_to
from evo_core.measures.ancestry.lineage import Lineage
from evo_core.measures.averages.status import Reason
from evo_core.measures.bursts.exponent import exponent_of
from evo_core.measures.bursts.spectrum import Spectrum
from evo_core.stepping import Cancelled
from evo_core.storage.snapshots.recorder import Recorder

__all__ = [
    "BORN",
    "Bookmark",
    "Bursts",
    "Cancelled",
    "Chances",
    "Goal",
    "Lineage",
    "LiveRun",
    "N",
    "Observation",
    "Reason",
    "Recorder",
    "Rows",
    "Snapshot",
    "Spectrum",
    "Stop",
    "T",
    "Trace",
    "exponent_of",
    "kernels",
    "record_to",
]
