"""The errors that callers are expected to handle. Each message is one line, fit to show a user."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A value or a file is not allowed. The message says what is allowed, and nothing was changed.

    Examples
    --------
    >>> from evo_core import InputError, Parameters
    >>> try:
    ...     Parameters(K=0)
    ... except InputError as error:
    ...     print(error)
    K must be a whole number from 1 to 1,000, not 0
    """


class SnapshotError(InputError):
    """A folder is not a snapshot that this version can load.

    The folder may be missing or damaged, or a later version may have written it. The message says which.

    Examples
    --------
    >>> from evo_core import Simulation, SnapshotError
    >>> try:
    ...     run = Simulation.load("no-such-folder")
    ... except SnapshotError:
    ...     print("There is no run to resume.")
    There is no run to resume.
    """


class RunStoppedError(RuntimeError):
    """A run cannot take its next step. It is intact, and can go on once the cause is changed."""


class DriveError(RunStoppedError):
    """The drive gives a parameter a value that it cannot have, so the run has stopped at that step.

    The run is intact, and can go on once the drive is changed.

    Examples
    --------
    >>> from evo_core import DriveError, Simulation
    >>> run = Simulation(drive="dg = 0.02 - t / 50000", seed=1)
    >>> try:
    ...     run.advance(5000)
    ... except DriveError as error:
    ...     print(error)
    the drive gives dg the value -2e-05 at t = 1,001, and dg must be from 0 to 1000
    >>> run.change(drive="").advance(5).t
    1006
    """


class SpeciesLimitError(RunStoppedError):
    """N, the number of species, has reached the parameter `max_species`.

    The run is intact, and can go on once the limit is raised.

    Examples
    --------
    Without noise no species dies, so N grows until it meets the limit.

    >>> from evo_core import Simulation, SpeciesLimitError
    >>> run = Simulation(ds=1, dg=0, n0=10, max_species=20, seed=1)
    >>> try:
    ...     run.advance(100)
    ... except SpeciesLimitError:
    ...     print(run.t, run.n)
    10 20
    >>> run.change(max_species=1000).advance(5).n
    25
    """


@contextmanager
def blaming(place: object) -> Iterator[None]:
    """Put `place`, such as a file's name or a row's number, before the message of any InputError inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
