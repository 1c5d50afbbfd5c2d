"""What every measure must do: read a run's steps, follow its changes, and be saved and restored.

A measure is saved in its *packed* form. That is a *record*, of values that JSON can hold, and named arrays.
"""

from abc import ABC, abstractmethod
from typing import ClassVar, Self

from evo_core.engines.packing import LAST_STEP, Arrays, ArrayShapes, Record
from evo_core.engines.trace import Counters, Trace

LAST_ORIGIN = 2 * LAST_STEP
"""No measure can start counting later than this. A burn-in may end after a run's last possible step."""


class Measure(ABC):
    """A summary of a run's steps, kept in bounded memory.

    Its value must not depend on how the steps were cut into chunks. All of a run's measures are packed into
    one record and one set of arrays, so a measure must not use a name that another measure uses.
    """

    key: ClassVar[str] = ""
    """A name that this measure always puts in the record, and that shows whether a snapshot has the measure.

    It is empty for a measure that every snapshot has.
    """
    is_optional: ClassVar[bool] = False
    """Whether a run has this measure only on request.

    If a snapshot lacks a measure that is not optional, the measure starts at the saved step.
    """

    @classmethod
    @abstractmethod
    def starting(cls, now: Counters) -> Self:
        """Make a measure that has seen no steps, for a run whose counters are `now`."""

    @abstractmethod
    def add(self, trace: Trace) -> None:
        """Take in one or more steps. The trace is overwritten afterwards, so copy whatever you keep."""

    def model_changed(self, now: Counters) -> Self:
        """Return the measure to use after a change to the model or a cull. By default it starts afresh."""
        return self.starting(now)

    def burnt_in(self, origin: Counters) -> Self:
        """Return the measure to use once a burn-in is set. By default it is this same measure.

        The burn-in ends at step `origin.t`, which may lie ahead. The other counters are the present ones.
        """
        return self

    @abstractmethod
    def pack(self) -> tuple[Record, Arrays]:
        """Return all that this measure holds. The caller copies the arrays."""

    @classmethod
    @abstractmethod
    def unpack(cls, record: Record, arrays: Arrays) -> Self:
        """Rebuild the measure from the whole run's record, and from arrays that it may keep and change."""

    @classmethod
    @abstractmethod
    def shapes(cls, record: Record) -> ArrayShapes:
        """Give the type and shape of each packed array, so that a bad file is refused before it is read."""

    @classmethod
    @abstractmethod
    def check(cls, record: Record, arrays: Arrays) -> None:
        """Raise InputError if a file holds values that no run can have left."""

    def tables(self) -> dict[str, list[Record]]:
        """Give the rows of any CSV files that this measure adds to a snapshot, by file name."""
        return {}
