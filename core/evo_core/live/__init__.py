"""What a front end needs of a run beyond the public class: to step, watch, rewind and save it."""

from evo_core.engines.trace import BORN, Floats, N, Rows, T, Trace
from evo_core.live.observing import Observation, changes_made, changes_to_come, first_parameters, observe
from evo_core.live.saving import (
    Snapshot,
    is_recording,
    open_snapshot,
    peek,
    record_to,
    save_snapshot,
    saved_at,
)
from evo_core.live.stepping import Bookmark, Step, advance_for, goal_for, one_step, uncached_engines, warm_up
from evo_core.measures.average import AVERAGES, SURE_AFTER, relaxations
from evo_core.measures.jumps import jumps
from evo_core.stepping import Goal
from evo_core.storage.changes_file import read_changes
from evo_core.storage.recorder import Recorder
from evo_core.storage.tables import table

__all__ = [
    "AVERAGES",
    "BORN",
    "SURE_AFTER",
    "Bookmark",
    "Floats",
    "Goal",
    "N",
    "Observation",
    "Recorder",
    "Rows",
    "Snapshot",
    "Step",
    "T",
    "Trace",
    "advance_for",
    "changes_made",
    "changes_to_come",
    "first_parameters",
    "goal_for",
    "is_recording",
    "jumps",
    "observe",
    "one_step",
    "open_snapshot",
    "peek",
    "read_changes",
    "record_to",
    "relaxations",
    "save_snapshot",
    "saved_at",
    "table",
    "uncached_engines",
    "warm_up",
]
