"""`Simulation`, the public class for one run of the model.

The class checks what users give it, and warns them of likely mistakes. The run itself is a `State`, and
`stepping.take_steps` advances it.
"""

import copy
import os
import time
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from evo_core.crossing.search import require_natural_start
from evo_core.engines.trace import SPECIATIONS, Floats, N, T, Trace
from evo_core.goals import Goal, Stop
from evo_core.measures.ancestry.lineage import Lineage
from evo_core.measures.averages.average import Estimate
from evo_core.measures.averages.setting import Setting
from evo_core.measures.bursts.exponent import Exponent, exponent_of
from evo_core.model.changes import CULL, CULL_SHARE, Change
from evo_core.model.parameters import (
    DEFAULT_N0,
    F1_LEVEL,
    MAX_STEPS,
    NATURAL,
    Parameters,
    changed,
    check_start,
    checked,
    seed_or_drawn,
)
from evo_core.model.rules import caveats_of
from evo_core.model.values import PERIOD, PRECISION, Whole, refusal
from evo_core.progress import meter_for
from evo_core.state import State
from evo_core.stepping import take_steps
from evo_core.storage.snapshots import reading, writing
from evo_core.storage.user_tables.changes_file import Changes, plan_from
from evo_core.storage.user_tables.drive_file import drive_from

_STEPS = Whole(0, MAX_STEPS)
_TRACED_STEPS = Whole(0, 10**8)
"""The steps that `trace` may take. The longest trace fills 4.8 GB."""
_TRACE_ROW = np.dtype([("t", "i8"), ("n", "i8"), ("born", "i8"), ("died", "i8"), ("f1", "f8"), ("f2", "f8")])
_SECONDS_BETWEEN_GUESSES = 1
"""How often a progress bar's length is guessed again. Each guess has to work out the run's averages."""


def warn_user(lines: Iterable[str]) -> None:
    """Give each line as a RuntimeWarning.

    Call this straight from a public function. Each warning then points at the user's call of that function.
    """
    for line in lines:
        warnings.warn(line, RuntimeWarning, stacklevel=3)


class Simulation:
    """One run of the model, which you can advance, change, measure and save.

    The same seed, with the same changes at the same steps, gives the same run bit for bit, however the run is
    advanced or read. The methods that act on the run return it, so that calls can be chained.

    Parameters
    ----------
    n0 : int or "natural", default 200
        The number of species at the start. With "natural", the run starts at its natural size.
    seed : int, optional
        The seed of the random numbers. If you give none, a seed is drawn, and kept as the attribute `seed`.
    lineage : bool or "all", default False
        Whether to record which species split from which. See `record`.
    avalanches : float, optional
        The level of f1 at which to count avalanches. See `record`.
    spectrum : bool, default False
        Whether to measure bursts of extinctions on every scale of time. See `record`.
    period : float, optional
        The steps in one cycle of a drive. The averages then cover whole cycles. See `record`.
    **parameters : dict
        Any fields of `Parameters`. The main three are `K` (default 4), the number of species that a step
        affects; `ds` (0.008), the gap between its barriers under which the lowest species splits; and `dg`
        (0.02), the width of the noise. `drive` makes parameters follow time. It is a formula such as
        ``"dg = dg * (1 + t / 1e6)"``, a table's file, a DataFrame or a dict of columns, or a list of those.

    Raises
    ------
    InputError
        If a value is not allowed, or if `n0` is "natural" and there is no natural size.

    Examples
    --------
    >>> from evo_core import Simulation
    >>> run = Simulation(K=4, ds=0.1, dg=0.1, seed=1)
    >>> run.advance(200_000)
    <Simulation K=4 ds=0.1 dg=0.1 seed=1: t=200000 n=204, steady>
    >>> round(run.estimate.n_mean)
    211

    More noise gives a smaller natural size:

    >>> round(run.change(dg=0.2).advance(200_000).estimate.n_mean)
    61
    """

    def __init__(
        self,
        *,
        n0: int | str = DEFAULT_N0,
        seed: int | None = None,
        lineage: bool | str = False,
        avalanches: float | None = None,
        spectrum: bool = False,
        period: float | None = None,
        **parameters: Any,
    ) -> None:
        warn_user(_read_drive(parameters))
        p = changed(Parameters(), parameters)
        size = checked("n0", n0)
        seed = seed_or_drawn(seed)
        check_start(size, p)
        if size == NATURAL:
            size = require_natural_start(p, seed)
        self._state = State.starting(p, size, seed)
        self.record(lineage=lineage, avalanches=avalanches, spectrum=spectrum, period=period)

    @classmethod
    def _from_state(cls, state: State) -> Self:
        """Wrap an existing state, without copying it."""
        run = cls.__new__(cls)
        run._state = state
        return run

    def __getstate__(self) -> dict[str, Any]:
        """Pack the run for `copy` and `pickle`. The packed form shares no memory with the run."""
        return vars(self) | {"_state": self._state.pack()}

    def __setstate__(self, packed: dict[str, Any]) -> None:
        vars(self).update(packed, _state=State.unpack(*packed["_state"]))

    def __repr__(self) -> str:
        p = self.parameters
        now = f"t={self.t} n={self.n}, {self.status}"
        return f"<Simulation K={p.K} ds={p.ds:g} dg={p.dg:g} seed={self.seed}: {now}>"

    def advance(
        self, steps: float = 1, *, precision: float | str | None = None, progress: bool = False
    ) -> Self:
        """Take steps. Ctrl-C stops the run between two steps, and leaves it intact.

        Parameters
        ----------
        steps : int or float, default 1
            The number of steps, which may be written as 1e6. With `precision`, this is the most to take.
        precision : float or str, optional
            Stop as soon as N is steady, and the standard error of its mean is at most this share of the mean,
            such as 0.02 or "2%". If the run ends short of that precision, a RuntimeWarning says why.
        progress : bool, default False
            Whether to show a progress bar, in a terminal or in Jupyter.

        Returns
        -------
        Simulation
            This run.

        Raises
        ------
        SpeciesLimitError
            If N reaches `max_species`. The run is intact, so you can raise the limit with `change`, and go
            on.
        DriveError
            If the drive gives a parameter a value that it cannot have. The run is intact.

        Examples
        --------
        >>> run = Simulation(ds=0.1, dg=0.1, seed=1)
        >>> run.advance(1000).t
        1000
        >>> estimate = run.advance(1e7, precision="2%").estimate
        >>> print(f"N = {estimate.n_mean:.0f} ± {estimate.n_se:.0f} after {run.t} steps")
        N = 208 ± 2 after 36397 steps
        """
        share = None if precision is None else PRECISION.read("precision", precision)
        goal = Goal(self.t + _STEPS.read("steps", steps), precision=share)
        stop = _take_steps_with_a_bar(self._state, goal) if progress else take_steps(self._state, goal)
        if shortfall := goal.shortfall(self._state, stop):
            warn_user([shortfall])
        warn_user(_caveats_to_give(self._state))
        return self

    def trace(self, steps: float) -> NDArray[np.void]:
        """Take steps as `advance` does, and return a row for each step.

        If this is interrupted, the run keeps the steps that it took, but their rows are lost.

        Parameters
        ----------
        steps : int or float
            The number of steps, up to 1e8.

        Returns
        -------
        numpy.ndarray
            A structured array. The fields `t` and `n` are the step count and N after the step. `born` and
            `died` count the speciations and extinctions in the step, including any planned cull. `f1` and
            `f2` are the barriers that the lowest species had.

        Examples
        --------
        >>> rows = Simulation(ds=0.1, dg=0.1, seed=1).trace(5000)
        >>> rows.dtype.names
        ('t', 'n', 'born', 'died', 'f1', 'f2')
        >>> print(rows["born"].sum(), rows["died"].sum(), rows["n"][-1])
        189 188 201
        """
        rows = _traced_steps(self._state, _TRACED_STEPS.read("the steps of a trace", steps))
        warn_user(_caveats_to_give(self._state))
        return rows

    def change(self, **values: Any) -> Self:
        """Change parameters, from the next step on.

        This restarts the averages in `estimate`, unless only `engine` or `max_species` changes.

        Parameters
        ----------
        **values : dict
            New values for any fields of `Parameters`.

        Returns
        -------
        Simulation
            This run.

        Raises
        ------
        InputError
            If a value is not allowed. Nothing is changed then.

        Examples
        --------
        >>> run = Simulation(seed=1).advance(1000).change(K=2, dg=0.04)
        >>> run.parameters.K, run.parameters.dg
        (2, 0.04)
        """
        warn_user(_read_drive(values))
        self._state.change(changed(self.parameters, values))
        return self

    def cull(self, share: float | str) -> Self:
        """Cause a mass extinction: remove a share of the species at random. This restarts the averages.

        Parameters
        ----------
        share : float or str
            The share to remove, such as 0.5 or "50%". At least one species is spared.

        Returns
        -------
        Simulation
            This run.

        Examples
        --------
        >>> Simulation(n0=200, seed=1).cull("75%").n
        50
        """
        self._state.cull(CULL_SHARE.read(CULL, share))
        return self

    def schedule(self, changes: Changes) -> Self:
        """Plan changes, which the run makes as it advances. They replace any changes still to come.

        Parameters
        ----------
        changes : path, DataFrame or iterable of rows
            Rows of (t, parameter, new), in order of t. After step t, the parameter gets the new value. The
            parameter "cull" removes that share of the species. A file or a DataFrame has those three columns.
            Another run's `changes` will do too.

        Returns
        -------
        Simulation
            This run.

        Examples
        --------
        >>> run = Simulation(dg=0.02, seed=1).schedule([(500, "dg", 0.08), (800, "cull", 0.5)])
        >>> run.advance(400).parameters.dg
        0.02
        >>> run.advance(400).parameters.dg, run.n
        (0.08, 99)
        """
        plan, remarks = plan_from(changes)
        self._state.schedule(plan)
        coming_settings = self._state.plan().stages([self.parameters])
        warn_user(remarks + caveats_of(coming_settings))
        return self

    def record(
        self,
        *,
        lineage: bool | str | None = None,
        avalanches: float | None = None,
        spectrum: bool | None = None,
        period: float | None = None,
    ) -> Self:
        """Start or stop the optional measurements. Recording never changes the steps that the run takes.

        A measurement that you do not name is left as it is. Each result is the attribute of the same name,
        except that the results of `period` are in `estimate`.

        Parameters
        ----------
        lineage : bool or "all", optional
            True records which species split from which, and False stops. "all" also keeps every dead species
            in memory.
        avalanches : float or False, optional
            A level of f1 at which to count avalanches, or False to stop. An avalanche is a run of steps in
            which the lowest f1 stays under the level.
        spectrum : bool, optional
            True measures whether extinctions come in bursts, on every scale of time. False stops.
        period : float or False, optional
            The steps in one cycle of a drive, or False to stop. The period need not be whole. From now on,
            `estimate` covers whole cycles, and gives the amplitude of N and the step at which N peaks.

        Returns
        -------
        Simulation
            This run.

        Examples
        --------
        >>> run = Simulation(seed=1).advance(1000).record(lineage=True)
        >>> run.lineage.start
        1000
        >>> print(run.record(lineage=False).lineage)
        None
        """
        if lineage not in (None, False, True, "all"):
            raise refusal("lineage", 'True, False or "all"', lineage)
        if spectrum not in (None, False, True):
            raise refusal("spectrum", "True or False", spectrum)
        level = None if avalanches is None or avalanches is False else F1_LEVEL.read("avalanches", avalanches)
        steps = None if period is None or period is False else PERIOD.read("period", period)
        if avalanches is not None:
            self._state.record_avalanches(level)
        if period is not None:
            self._state.record_period(steps)
        if spectrum is not None:
            self._state.record_spectrum(bool(spectrum))
        if lineage is not None:
            self._state.record_lineage(bool(lineage), keep_the_dead=lineage == "all")
        return self

    def burn_in(self, steps: float) -> Self:
        """Restart the averages, and leave exactly the next `steps` steps out of them. This takes no step.

        Without this call, the run judges for itself how many steps to leave out while N settles.

        Parameters
        ----------
        steps : int or float
            The number of steps to leave out, even if the model changes within them.

        Returns
        -------
        Simulation
            This run.

        Examples
        --------
        >>> estimate = Simulation(seed=1).burn_in(3000).advance(10_000).estimate
        >>> estimate.start, estimate.steps
        (3000, 7000)
        """
        self._state.burn_in(_STEPS.read("burn-in", steps))
        return self

    def copy(self) -> Self:
        """Copy the run.

        Returns
        -------
        Simulation
            An independent run, which will continue exactly as this run does unless you change either.

        Examples
        --------
        See what more noise would have done:

        >>> run = Simulation(ds=0.1, dg=0.1, seed=1).advance(10_000)
        >>> noisier = run.copy().change(dg=0.2)
        >>> run.advance(10_000).n, noisier.advance(10_000).n
        (211, 64)
        """
        return copy.copy(self)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write a snapshot: a folder with CSV files to read, and all that `load` needs to continue the run.

        Parameters
        ----------
        folder : str or path
            A new or empty folder. Nothing is ever overwritten.

        Returns
        -------
        pathlib.Path
            The folder.

        Raises
        ------
        OSError
            If the folder is not empty, or cannot be written.

        Examples
        --------
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     snapshot = Simulation(seed=1).advance(1000).save(folder)
        ...     print((snapshot / "timeseries.csv").read_text().splitlines()[0])
        t,n,speciations,extinctions,K,ds,dg
        """
        return writing.create(self._state, Path(folder).expanduser())

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Self:
        """Continue a run from its snapshot.

        Parameters
        ----------
        folder : str or path
            A snapshot, which `save`, the app or the command `run` wrote. The folder is only read.

        Returns
        -------
        Simulation
            A run that continues exactly as the saved run would have.

        Raises
        ------
        SnapshotError
            If the folder cannot be loaded. The message says what is wrong with it.

        Examples
        --------
        >>> import tempfile
        >>> run = Simulation(seed=1).advance(1000)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     loaded = Simulation.load(run.save(folder))
        >>> loaded.advance(5000).n == run.advance(5000).n
        True
        """
        state, _ = reading.read(Path(folder).expanduser())
        return cls._from_state(state)

    @property
    def t(self) -> int:
        """The number of steps taken so far.

        Examples
        --------
        >>> Simulation(seed=1).advance(1000).t
        1000
        """
        return self._state.t

    @property
    def n(self) -> int:
        """N, the number of living species.

        Examples
        --------
        >>> Simulation(ds=0.1, dg=0.1, seed=1).advance(5000).n
        201
        """
        return self._state.n

    @property
    def speciations(self) -> int:
        """The number of species born so far.

        Examples
        --------
        >>> Simulation(ds=0.1, dg=0.1, seed=1).advance(5000).speciations
        189
        """
        return self._state.engine.counters.speciations

    @property
    def extinctions(self) -> int:
        """The number of species that have died so far, including those that were culled.

        Examples
        --------
        >>> Simulation(ds=0.1, dg=0.1, seed=1).advance(5000).extinctions
        188
        """
        return self.n0 + self.speciations - self.n

    @property
    def n0(self) -> int:
        """The number of species that the run started with.

        Examples
        --------
        >>> Simulation(n0="natural", dg=0.04, seed=1).n0
        194
        """
        return self._state.n0

    @property
    def seed(self) -> int:
        """The seed that was given or drawn. It repeats the run.

        Examples
        --------
        >>> run = Simulation()
        >>> Simulation(seed=run.seed).advance(1000).n == run.advance(1000).n
        True
        """
        return self._state.seed

    @property
    def parameters(self) -> Parameters:
        """The present parameters. They are read-only: use `change` to change them.

        Examples
        --------
        >>> Simulation(K=2, seed=1).parameters.K
        2
        """
        return self._state.engine.parameters

    @property
    def engine(self) -> str:
        """The engine now in use: "dense", "tiered" or "reference".

        All engines compute the same model. By default, a run switches to whichever is faster at its size.

        Examples
        --------
        >>> Simulation(n0=200, seed=1).engine, Simulation(n0=50_000, seed=1).engine
        ('dense', 'tiered')
        """
        return self._state.engine.name

    @property
    def barriers(self) -> Floats:
        """An array with a row (f1, f2) for each living species, in no particular order. f1 is the lower.

        Examples
        --------
        >>> barriers = Simulation(n0=200, seed=1).barriers
        >>> barriers.shape
        (200, 2)
        >>> f1, f2 = barriers.T
        >>> print((f1 <= f2).all())
        True
        """
        return self._state.barriers()

    @property
    def history(self) -> NDArray[np.void]:
        """N through the whole run, as a structured array with the columns of timeseries.csv.

        A long run is thinned to a few thousand rows, which keep the highs and lows of N. For every step,
        use `trace`.

        Examples
        --------
        >>> history = Simulation(ds=0.1, dg=0.1, seed=1).advance(5000).history
        >>> history.dtype.names
        ('t', 'n', 'speciations', 'extinctions', 'K', 'ds', 'dg')
        >>> print(history["t"][-1], history["n"][-1])
        5000 201
        """
        return self._state.timeseries_at(self._state.history_rows())

    @property
    def changes(self) -> list[Change]:
        """Every change so far, as a named tuple (t, parameter, old, new). `schedule` can make them again.

        Examples
        --------
        >>> Simulation(seed=1).advance(1000).change(dg=0.04).changes
        [Change(t=1000, parameter='dg', old=0.02, new=0.04)]
        """
        return list(self._state.changes)

    @property
    def settings(self) -> list[Setting]:
        """Each stretch of the run between changes to the model. The last is the present stretch.

        Each has its `parameters`, the steps `start` and `end`, and its `estimate`. `n_end` and `status` say
        how the stretch ended.

        Examples
        --------
        >>> run = Simulation(ds=0.1, dg=0.1, seed=1).advance(100_000).change(dg=0.2).advance(100_000)
        >>> for setting in run.settings:
        ...     print(setting.parameters.dg, setting.end, round(setting.estimate.n_mean))
        0.1 100000 209
        0.2 200000 62
        """
        return self._state.settings()

    @property
    def estimate(self) -> Estimate:
        """The averages since the model last changed, without the burn-in. What is not yet known is None.

        - `n_mean` is the mean of N, which estimates the natural size. `n_se` is its standard error.
        - `n_sd` is the standard deviation of N itself.
        - `k_s` and `k_e` are the speciations and extinctions per step.
        - `fano` is the variance of the extinctions per 1,000 steps, over their mean. Bursts raise it above 1.
        - `steps` is the number of steps that were averaged, which came after step `start`.
        - `settled` says whether N has stayed at one size for long enough to trust the mean and its error.

        With a `period`, the averages cover whole cycles, and `settled` says whether N repeats one cycle.
        N's part at that period is `amplitude` × cos(2π (t − `peak`)/period). `amplitude_se` and `peak_se` are
        the standard errors. All four are None until N has settled.

        Examples
        --------
        >>> estimate = Simulation(ds=0.1, dg=0.1, seed=1).advance(200_000).estimate
        >>> print(f"{estimate.n_mean:.0f} ± {estimate.n_se:.0f}", estimate.settled)
        211 ± 2 True
        """
        return self._state.estimate()

    @property
    def period(self) -> float | None:
        """The steps in each of the cycles that `estimate` covers, or None unless `record` has set a period.

        Examples
        --------
        >>> seasons = "dg = dg * (1 + 0.25 * sin(2 * pi * t / 10000))"
        >>> run = Simulation(ds=0.1, dg=0.1, drive=seasons, period=10_000, seed=1).advance(205_000)
        >>> run.period, run.estimate.start, run.estimate.steps
        (10000.0, 10000, 190000)
        >>> print(f"{run.estimate.amplitude:.0f} ± {run.estimate.amplitude_se:.0f}")
        48 ± 1
        """
        return self._state.period()

    @property
    def lineage(self) -> Lineage | None:
        """The record of which species split from which, or None unless `record` has turned it on.

        A founder is a species that was alive when the record began.

        Examples
        --------
        >>> lineage = Simulation(ds=0.1, dg=0.1, seed=1, lineage=True).advance(10_000).lineage
        >>> lineage.founders, lineage.founders_left
        (200, 72)
        """
        return self._state.lineage()

    @property
    def avalanches(self) -> NDArray[np.void] | None:
        """A histogram of the lengths of avalanches, or None unless `record` has turned it on.

        In each row of this structured array, `count` avalanches lasted from `size_from` to `size_to` steps.
        The burn-in is left out.

        Examples
        --------
        >>> run = Simulation(ds=0.1, dg=0.1, seed=1, avalanches=0.01).advance(100_000)
        >>> run.avalanches[:3].tolist()
        [(1, 1, 2994), (2, 2, 939), (3, 3, 547)]
        """
        return self._state.avalanches()

    @property
    def avalanche_deaths(self) -> NDArray[np.void] | None:
        """The same histogram as `avalanches`, but an avalanche's size is the number of extinctions in it.

        Examples
        --------
        >>> run = Simulation(ds=0.1, dg=0.1, seed=1, avalanches=0.01).advance(100_000)
        >>> run.avalanche_deaths[:3].tolist()
        [(0, 0, 5757), (1, 1, 906), (2, 2, 264)]
        """
        return self._state.avalanche_deaths()

    @property
    def avalanche_exponent(self) -> Exponent | None:
        """A power law fitted to the lengths of avalanches, or None if too few lengths were seen.

        The fit has a `value` and an `error`, and covers the lengths from `size_from` to `size_to`. A level
        under the critical barrier biases it.

        Examples
        --------
        >>> run = Simulation(K=2, ds=0, dg=0, n0=1000, seed=1, avalanches=0.29).advance(300_000)
        >>> fit = run.avalanche_exponent
        >>> print(f"{fit.value:.2f} ± {fit.error:.2f}")
        1.50 ± 0.04
        """
        histogram = self.avalanches
        return None if histogram is None else exponent_of(histogram)

    @property
    def spectrum(self) -> NDArray[np.void] | None:
        """How bursty the extinctions are on each scale of time, or None unless `record` has turned it on.

        In each row of this structured array, `fano` is the variance of the extinctions in `window` steps over
        their mean, and `fano_se` is its standard error. Bursts raise `fano` above 1.

        Examples
        --------
        >>> run = Simulation(ds=0.1, dg=0.1, seed=1, spectrum=True).advance(100_000)
        >>> for window, fano, fano_se in run.spectrum[:3]:
        ...     print(f"{window} {fano:.2f}")
        1 0.99
        2 1.00
        4 1.00
        """
        spectrum = self._state.spectrum()
        return spectrum.rows if spectrum else None

    @property
    def status(self) -> str:
        """What N is doing now.

        - "settling": it is too early to say.
        - "steady": N stays about one size, or repeats one cycle of its `period`. `estimate` can be trusted.
        - "growing without bound", or "collapsing": N is rising, or falling, with no natural size to stop it.
        - "collapsed": N is K or less.
        - "fixed": N does not change.
        - "driven by t": there is a drive, or a rule names t, and N is not known to repeat a cycle.

        Examples
        --------
        >>> run = Simulation(ds=0.1, dg=0.1, seed=1)
        >>> run.status
        'settling'
        >>> run.advance(200_000).status
        'steady'
        """
        return self._state.setting().status


def _read_drive(values: dict[str, Any]) -> list[str]:
    """Turn any drive among the parameters' `values` into a `Drive`, and return remarks on its tables."""
    if "drive" not in values:
        return []
    values["drive"], remarks = drive_from(values["drive"])
    return remarks


def _caveats_to_give(state: State) -> list[str]:
    """The caveats of a run's parameters. If changes are planned, `schedule` has given the caveats already."""
    return [] if state.planned else caveats_of([state.parameters])


def _traced_steps(state: State, steps: int) -> NDArray[np.void]:
    """Take the steps, and return a row for each. A planned cull is among the deaths of its step."""
    table = np.empty(steps, _TRACE_ROW)
    first_step = state.t
    before = state.engine.counters

    def keep(trace: Trace) -> None:
        nonlocal before
        rows = table[before.t - first_step :][: len(trace.rows)]
        rows["t"] = trace.rows[:, T]
        rows["n"] = trace.rows[:, N]
        rows["f1"], rows["f2"] = trace.lowest_barriers.T
        rows["born"] = np.diff(trace.rows[:, SPECIATIONS], prepend=before.speciations)
        rows["died"] = rows["born"] - np.diff(trace.rows[:, N], prepend=before.n)
        before = state.engine.counters

    take_steps(state, steps, keep)
    return table


def _take_steps_with_a_bar(state: State, goal: Goal) -> Stop:
    """Run `state` to `goal` under a progress bar, whose length is guessed afresh as the run goes on."""
    first_step = state.t
    next_guess = time.monotonic()
    with meter_for(progress=True) as meter:

        def show(trace: Trace) -> None:
            nonlocal next_guess
            if time.monotonic() >= next_guess:
                next_guess = time.monotonic() + _SECONDS_BETWEEN_GUESSES
                meter.revise(goal.likely_last_step(state) - first_step)
            meter.describe(f"N = {state.n:,}")
            meter.advance(len(trace.rows))

        meter.expect(goal.likely_last_step(state) - first_step)
        return take_steps(state, goal, show)
