"""The words for what N does: its fate in the long run, its status now, and the outcome of a sweep's run.

Each enum's values are the words that users see, and that released files hold. Public attributes and table
rows hold the plain words, which compare equal to the members here.
"""

from enum import StrEnum


class Outcome(StrEnum):
    """How a finished run of a sweep ended. This is the `status` column of runs.csv."""

    STEADY = "steady"
    UNSETTLED = "unsettled"
    DIVERGED = "diverged"
    COLLAPSED = "collapsed"
    FIXED = "fixed"
    FAILED = "failed"
    DRIVEN = "driven"
    """The run had a drive and no period, so it had nothing to settle into."""
    STOPPED = "stopped"
    """A driven value left its range."""


class Status(StrEnum):
    """What N is doing in a run, at its present step. `measures.averages.status.classify` decides it."""

    SETTLING = "settling"
    STEADY = "steady"
    GROWING = "growing without bound"
    COLLAPSING = "collapsing"
    COLLAPSED = "collapsed"
    FIXED = "fixed"
    DRIVEN = "driven by t"

    @property
    def outcome(self) -> Outcome:
        """The outcome of a run that ends with this status. A run that is still collapsing has collapsed."""
        return {
            Status.SETTLING: Outcome.UNSETTLED,
            Status.STEADY: Outcome.STEADY,
            Status.GROWING: Outcome.DIVERGED,
            Status.COLLAPSING: Outcome.COLLAPSED,
            Status.COLLAPSED: Outcome.COLLAPSED,
            Status.FIXED: Outcome.FIXED,
            Status.DRIVEN: Outcome.UNSETTLED,
        }[self]


class Fate(StrEnum):
    """What N does in the long run under some rules, as the theory or `balance` finds it."""

    NATURAL = "natural"
    UNBOUNDED = "unbounded"
    COLLAPSING = "collapsing"
    FIXED = "fixed"
    UNKNOWN = "unknown"

    @property
    def status(self) -> Status:
        """The status that stands for this fate, in a table that also has rows from runs."""
        return {
            Fate.NATURAL: Status.STEADY,
            Fate.UNBOUNDED: Status.GROWING,
            Fate.COLLAPSING: Status.COLLAPSING,
            Fate.FIXED: Status.FIXED,
            Fate.UNKNOWN: Status.SETTLING,
        }[self]

    @property
    def in_words(self) -> str:
        """This fate as a clause, such as "N grows without bound"."""
        return {
            Fate.NATURAL: "N finds a natural size",
            Fate.UNBOUNDED: "N grows without bound",
            Fate.COLLAPSING: "N collapses to K",
            Fate.FIXED: "N never changes",
            Fate.UNKNOWN: "what N does is unknown",
        }[self]
