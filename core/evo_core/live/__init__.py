"""What a front end, such as the terminal app, needs of a run beyond the public `Simulation`.

- A `LiveRun` is a simulation that can be stepped against the clock, and looked into.
- An `Observation` is what a screen shows of a run at one step. `Bursts` and `Chances` serve some charts.
- A `Bookmark` keeps a run as it is now, to go back to or to save on another thread.
- A `Snapshot` is a saved run that has been opened, and `record_to` keeps a folder up to date with a run.
  `stream_series` sends that folder's time series elsewhere.
- `kernels` names the compiled code that runs need, so that it can be compiled ahead of time.

The other names here come from deeper in the core, which the terminal may not import directly.
"""

from evo_core.engines.trace import SPECIATIONS, N, Rows, T, Trace
from evo_core.goals import Goal, Stop
from evo_core.live import kernels
from evo_core.live.observation import Bursts, Chances, Observation
from evo_core.live.run import Bookmark, LiveRun
from evo_core.live.snapshot import Snapshot, record_to, stream_series
from evo_core.measures.ancestry.lineage import Lineage
from evo_core.measures.averages.setting import Setting
from evo_core.measures.averages.status import Reason
from evo_core.measures.bursts.exponent import exponent_of
from evo_core.measures.bursts.spectrum import Spectrum
from evo_core.stepping import Cancelled
from evo_core.storage.snapshots.recorder import Recorder
from evo_core.storage.snapshots.series_stream import SeriesStream
from evo_core.storage.user_tables.drive_file import drive_from

__all__ = [
    "SPECIATIONS",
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
    "SeriesStream",
    "Setting",
    "Snapshot",
    "Spectrum",
    "Stop",
    "T",
    "Trace",
    "drive_from",
    "exponent_of",
    "kernels",
    "record_to",
    "stream_series",
]
