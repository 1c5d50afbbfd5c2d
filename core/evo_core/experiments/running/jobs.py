"""Jobs. A *job* describes one run completely, so that any thread or machine gets the same result from it.

`seed_for` gives a job its seed, `plan_job` chooses its length, and `run_job` runs it and returns its row of
runs.csv. A *point* is one setting of a sweep, and the runs at a point are its *replicates*.
"""

import hashlib
import json
import math
from array import array
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from evo_core.crossing.probes import SearchHooks
from evo_core.crossing.search import Search, natural_start
from evo_core.engines.choice import choose_engine
from evo_core.engines.trace import N, Trace, rows_at_multiples_of
from evo_core.errors import DriveError, InputError, SpeciesLimitError
from evo_core.goals import Goal, cycle_lengths, steps_for, steps_needed
from evo_core.measures.averages.average import AVERAGE_NAMES
from evo_core.measures.averages.setting import diagnosis_of
from evo_core.model.changes import NO_CHANGES, Plan
from evo_core.model.drive import NO_DRIVE, Drive
from evo_core.model.drive_values import driven_values, setting_at
from evo_core.model.fates import Fate, Outcome, Status
from evo_core.model.parameters import (
    DECLARATIONS,
    DEFAULT_N0,
    Parameters,
    changed,
    check_start,
    model_values,
    species_limit,
)
from evo_core.model.rules import implications, nearest_with_theory
from evo_core.model.theory import built_in_prediction, likely_size
from evo_core.state import State
from evo_core.stepping import OnChunk, take_steps
from evo_core.storage.columns import RESPONSE_NAMES, RUNS_CSV
from evo_core.storage.tables import Row

BURN_IN_TURNOVERS = 8
"""The default burn-in, in turnover times."""
AVERAGED_TURNOVERS = 100
"""The default length of the average that follows the burn-in, in turnover times."""
LOOSE_STIFFNESS = 0.3
"""Under this stiffness, N relaxes far more slowly than the species turn over. The two lengths above are then
counted in halves of a relaxation time."""
_SHORT_RUN = 10**6
"""The steps of a run at a point that has no natural size, or that would take too long to settle. A run under
a drive takes as many, unless a table or a period sets its length."""
_LEAST_AVERAGED_STEPS = 10**5
"""The fewest steps that a run averages by default. Fewer would save no time worth having."""
_LONGEST_RUN = 10**9
"""The most steps that a run takes unless the user asks for more."""
_LEAST_RUN_IN_BURN_INS = 3
"""A point takes too long to settle if the longest run is not even so many times its burn-in."""
_MOST_SIZE_OVER_THEORY = 4
"""A turnover time is N over the rate of births, with N taken as at most this many times the theory's size.
Where that size is tiny, N is held up by K and not by births, so the real N would give far too long a time."""
_SETTLING_STEPS_PER_SPECIES = 4
"""Roughly the steps, for each species, that a search's probes take to settle before they count events. This
serves only to guess the job's cost."""
_SAMPLES_OF_A_CYCLE = 64
"""So many values of a drive are enough to show what is typical of it."""
_LIKELY_CYCLES = 4
"""Roughly the fewest cycles that a run averages on its way to a precision. This too is only for the cost."""

TIPPING_KEY = "tipping"
"""The key under which a search's row carries its tipping size. Only summary.csv has such a column."""
WAVE_KEY = "wave"
"""The key under which a run's row carries N's wave at the period, as its real and imaginary parts. Pooling
needs the wave's angle even where that is too uncertain to be given as a peak. No file has such a column."""
SAMPLES_KEY = "series"
"""The key under which a job's row carries its samples of N, as bytes. It is not a column of runs.csv."""
SAMPLE_TYPE = np.dtype("<i4")
"""How a sample of N is stored, in those bytes and in a sweep's files."""
MAX_SAMPLES = 10**6
"""The most samples of N that a run takes, besides the sample at its start."""

_SEED_BYTES = 6
"""A seed of this many bytes has at most 15 digits, which is all that a spreadsheet keeps."""
_ALWAYS_IN_A_SEED = ("K", "ds", "dg", "order", "threshold", "threshold_jitter", "noise", "ds_draw")
"""A run's seed depends on these parameters, and on any other that is off its default. So adding a parameter
to the model changes no existing sweep. This list must never change."""


@dataclass(frozen=True)
class Job:
    """All that decides the result of one run, or of one search for the natural size."""

    parameters: Parameters
    seed: int
    steps: int
    """The steps to take. With `precision` or `turnovers`, this is the most to take."""
    burn_in: int = 0
    """The steps at the start that the averages leave out."""
    n0: int | str = DEFAULT_N0
    replicate: int = 0
    note: str = ""
    """A remark for the job's row, such as that the run is too short to settle."""
    precision: float | None = None
    """Stop once the standard error of the mean N is this share of the mean."""
    sample_every: int | None = None
    """Record N this many steps apart."""
    changes: Plan = NO_CHANGES
    turnovers: int | None = None
    """Stop once the average spans so many measured turnover times. This is for rules beyond the paper's."""
    finds_burn_in: bool = False
    """Whether the run judges its burn-in for itself, in place of `burn_in`."""
    balance: bool = False
    """Whether the job is a search for the natural size, as `balance` does it, in place of a run."""
    period: float | None = None
    """Average over whole cycles of so many steps, and measure how N responds at that period."""

    def start(self, on_chunk: OnChunk | None = None) -> State:
        """Return the job's run, before its first step.

        If `n0` is "natural", the run starts at the natural size, or at the default n0 where there is none.
        That size may have to be searched for, and `on_chunk` is shown the steps of the search.
        """
        n0 = self.n0
        if isinstance(n0, str):
            size = natural_start(self.parameters, self.seed, SearchHooks(on_chunk=on_chunk))
            n0 = min(size or DEFAULT_N0, species_limit(self.parameters))
        check_start(n0, self.parameters)
        state = State.starting(self.parameters, n0, self.seed)
        state.schedule(self.changes)
        if not self.finds_burn_in:
            state.burn_in(self.burn_in)
        state.record_period(self.period)
        return state

    def likely_steps(self) -> float:
        """A guess at the steps that the job will take. It is exact for a run of fixed length."""
        if self.balance:
            theory = built_in_prediction(nearest_with_theory(self.parameters))
            if not (theory.n_nat and theory.k_s and theory.stiffness and self.precision):
                return _SHORT_RUN
            counted_steps = steps_for(self.precision, theory.stiffness, theory.k_s)
            return counted_steps + _SETTLING_STEPS_PER_SPECIES * theory.n_nat
        if not (self.precision or self.turnovers):
            return self.steps
        needed_steps = steps_needed(
            nearest_with_theory(self.parameters),
            precision=self.precision or 1,
            least_turnovers=self.turnovers or 0,
        )
        if self.period:  # However small its error, a run needs a few cycles to know that error.
            needed_steps = max(needed_steps, self.burn_in + _LIKELY_CYCLES * self.period)
        return min(self.changes.last_step + needed_steps, self.steps)

    def cost(self) -> float:
        """Roughly the nanoseconds that the job takes. This orders the jobs, and sizes the progress bar."""
        p = setting_at(self.parameters, t=0)
        steps = self.likely_steps()
        n = self._likely_n(steps)
        return steps * choose_engine(p, n).step_cost(p, n)

    def _likely_n(self, steps: float) -> int:
        """A guess at the job's N: the theory's natural size, if a run can grow so large in `steps`."""
        p = setting_at(self.parameters, t=0)
        natural_size = built_in_prediction(nearest_with_theory(p)).n_nat
        if self.balance or not isinstance(self.n0, int):  # The job starts at its natural size.
            return int(min(natural_size or DEFAULT_N0, p.max_species))
        births_per_step = min(p.ds, 1)  # This is only the order of magnitude.
        reachable_size = self.n0 + steps * births_per_step
        return int(min(natural_size or reachable_size, reachable_size, p.max_species))

    def row(self) -> Row:
        """The cells of the job's row that are known before it runs."""
        return vars(self.parameters) | {
            "replicate": self.replicate,
            "seed": self.seed,
            "steps": self.steps,
            "burn_in": self.burn_in,
            "n0": self.n0,
            "note": self.note,
        }


def seed_for(seed: int, parameters: Parameters, replicate: int) -> int:
    """The seed of one run: a hash of its sweep's `seed`, its model's parameters and its `replicate`."""
    model = {
        name: value
        for name, value in model_values(parameters).items()
        if name in _ALWAYS_IN_A_SEED or value != DECLARATIONS[name].default
    }
    text = json.dumps([seed, model, replicate], sort_keys=True)
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:_SEED_BYTES])


class _Lengths(NamedTuple):
    """The default lengths of a run's two parts, in steps, and any note for its row."""

    burn_in: int
    averaged: int
    note: str = ""


def plan_job(
    p: Parameters,
    seed: int,
    *,
    n0: int | str = DEFAULT_N0,
    steps: int | None = None,
    burn_in: int | None = None,
    length: int = AVERAGED_TURNOVERS,
    precision: float | None = None,
    sample_every: int | None = None,
    changes: Plan = NO_CHANGES,
    period: float | None = None,
) -> Job:
    """Make the job for a point's first replicate, in a sweep that has this `seed`.

    Unless `steps` and `burn_in` are given, they follow from the theory's turnover time, and the average spans
    `length` such times. With `changes`, the turnover time is that of the last parameters, and the default
    steps count from the last change. Only the theory of the built-in rules is asked, so that a seed gives the
    same steps in every release. Under other rules, the run measures both lengths for itself. A
    `period`, or else a drive, sets the lengths in its own way.
    """
    last_parameters = changes.final_parameters(p)
    if period or last_parameters.drive:
        if period:
            steps, burn_in = _steps_and_burn_in_for_cycles(
                last_parameters, period, changes.last_step, steps, burn_in, precision
            )
        return Job(
            parameters=p,
            seed=seed_for(seed, p, replicate=0),
            steps=steps or _steps_of_drive(last_parameters.drive, changes.last_step, burn_in or 0),
            burn_in=burn_in or 0,
            n0=n0,
            precision=precision,
            sample_every=sample_every,
            changes=changes,
            period=period,
        )
    has_no_lengths = built_in_prediction(last_parameters).fate == Fate.UNKNOWN
    measures_its_lengths = has_no_lengths and implications(last_parameters).can_settle
    if measures_its_lengths:
        default = _Lengths(burn_in=0, averaged=_LONGEST_RUN)
    else:
        default = _lengths_from_theory(last_parameters, n0, length, are_steps_given=bool(steps))

    if steps is not None:
        total_steps = steps
    elif precision:
        total_steps = changes.last_step + _LONGEST_RUN
    else:
        total_steps = changes.last_step + (default.burn_in if burn_in is None else burn_in) + default.averaged

    default_burn_in = min(default.burn_in, total_steps // 2)
    # After a change within the default burn-in, N may not settle in time. The run then finds its own burn-in.
    has_change_in_burn_in = 0 < changes.last_restart(p) < default_burn_in
    return Job(
        parameters=p,
        seed=seed_for(seed, p, replicate=0),
        steps=total_steps,
        burn_in=default_burn_in if burn_in is None else burn_in,
        n0=n0,
        note=default.note,
        precision=precision,
        sample_every=sample_every,
        changes=changes,
        turnovers=length if measures_its_lengths and not (steps or precision) else None,
        finds_burn_in=(measures_its_lengths or has_change_in_burn_in) and burn_in is None,
    )


def _steps_of_drive(drive: Drive, last_change: int, burn_in: int) -> int:
    """The default length of a run that ends under `drive`, and has no period.

    Such a run's mean depends on its length. So the length is not fitted to the point's turnover time, and
    the points that share a drive can be compared.
    """
    averages_begin = max(last_change, burn_in)
    if _end_of_drive(drive) > averages_begin:
        return _end_of_drive(drive)
    return max(_last_row(drive), averages_begin + _SHORT_RUN)


def _last_row(drive: Drive) -> int:
    """The last step that any table of the drive has a row for, or 0 if the drive has no table."""
    return max((table.last_step for table in drive.tables), default=0)


def _end_of_drive(drive: Drive) -> int:
    """The step after which the drive does nothing more, or 0 if a formula in t goes on for ever."""
    return 0 if "t" in drive.used_names else _last_row(drive)


def _steps_and_burn_in_for_cycles(
    p: Parameters,
    period: float,
    last_change: int,
    steps: int | None,
    burn_in: int | None,
    precision: float | None,
) -> tuple[int, int]:
    """The steps and the burn-in of a run that ends under `p`. Each is kept if it is given.

    The default burn-in is a whole number of cycles after the last change. It takes at most half of the steps
    that follow that change. A table stops repeating at its last row, so by default the run ends there.
    """
    settling, averaged = cycle_lengths(_typical_setting(p, period, last_change), period)
    if steps is None and _end_of_drive(p.drive) >= max(burn_in or 0, last_change) + period:
        steps = _end_of_drive(p.drive)
    if burn_in is None:
        if steps:
            half_the_cycles = (steps - last_change) // period // 2
            settling = min(settling, round(half_the_cycles * period))
        burn_in = last_change + settling
    if steps is None:
        steps = max(burn_in, last_change) + (max(averaged, _LONGEST_RUN) if precision else averaged)
    return steps, burn_in


def _typical_setting(p: Parameters, period: float, start: int) -> Parameters:
    """`p` with no drive, but with each driven parameter at its median in the cycle after step `start`.

    The undriven value may be far from any that the drive gives, as a table does not use that value at all.
    """
    steps = start + period * np.arange(_SAMPLES_OF_A_CYCLE) / _SAMPLES_OF_A_CYCLE
    typical = replace(p, drive=NO_DRIVE)
    for name, values in driven_values(p, steps).items():
        # A few digits are enough, and make the lengths the same on machines whose sines differ in a last bit.
        with suppress(InputError):  # The run will stop at such a value, and say why.
            typical = changed(typical, {name: f"{np.median(values):.3g}"})
    return typical


def _lengths_from_theory(p: Parameters, n0: int | str, turnovers: int, are_steps_given: bool) -> _Lengths:
    """The burn-in that the theory suggests, and the steps in which to average so many `turnovers`."""
    short_run = _Lengths(burn_in=_SHORT_RUN // 2, averaged=_SHORT_RUN // 2)
    theory = built_in_prediction(p)
    size = likely_size(p) if theory.n_nat else None
    if not (size and theory.n_nat and theory.k_s and theory.stiffness):
        return short_run
    turnover_time = min(size, _MOST_SIZE_OVER_THEORY * theory.n_nat) / theory.k_s
    relaxation_time = turnover_time / theory.stiffness
    time_unit = turnover_time if theory.stiffness >= LOOSE_STIFFNESS else relaxation_time / 2
    # A run that starts far above its natural size needs one more unit of time for each factor of e.
    times_too_large = max(n0 / size, 1) if isinstance(n0, int) else 1
    burn_in = math.ceil((BURN_IN_TURNOVERS + math.log(times_too_large)) * time_unit)
    if _LEAST_RUN_IN_BURN_INS * burn_in > _LONGEST_RUN and not are_steps_given:
        note = f"settling takes about {burn_in:.0e} steps; give --steps to wait for it"
        return short_run._replace(note=note)
    averaged = max(math.ceil(turnovers * time_unit), _LEAST_AVERAGED_STEPS)
    return _Lengths(burn_in=burn_in, averaged=min(averaged, _LONGEST_RUN - burn_in))


def run_job(job: Job, on_chunk: OnChunk | None = None) -> Row:
    """Run `job`, and return its row of runs.csv. A job that fails gives a row too."""
    try:
        return _balance_row(job, on_chunk) if job.balance else _run_row(job, on_chunk)
    except Exception as error:
        return failed_row(job, error)


def _run_row(job: Job, on_chunk: OnChunk | None) -> Row:
    """The row of a plain run. If the job samples N, the row has the samples too, under SAMPLES_KEY."""
    state = job.start(on_chunk)
    goal = Goal(job.steps, precision=job.precision, turnovers=job.turnovers)
    samples = array("i", [state.n])

    def sample_and_report(trace: Trace) -> None:
        if job.sample_every and len(samples) <= MAX_SAMPLES:
            samples.extend(rows_at_multiples_of(trace.rows, job.sample_every)[:, N].tolist())
        if on_chunk:
            on_chunk(trace)

    row = job.row()
    try:
        stop = take_steps(state, goal, sample_and_report)
        row["status"] = outcome_of(state).value
        if goal.needs_checks:  # The row gets the steps that `tui-evo run` needs to repeat it.
            row["steps"] = state.t
            row["note"] = goal.shortfall(state, stop)
    except SpeciesLimitError as error:
        row["status"] = Outcome.DIVERGED.value
        row["note"] = str(error)
    except DriveError as error:
        row["status"] = Outcome.STOPPED.value
        row["note"] = str(error)
    estimate = state.estimate()
    row |= {name: getattr(estimate, name) for name in (*AVERAGE_NAMES, "fano", *RESPONSE_NAMES)}
    if estimate.amplitude is not None and (wave := state.assessment().wave) is not None:
        row[WAVE_KEY] = [wave.real, wave.imag]
    row |= {"n": state.n, "t": state.t, "n0": state.n0}
    if job.finds_burn_in:
        row["burn_in"] = estimate.start
    if job.sample_every:
        row[SAMPLES_KEY] = np.array(samples[: MAX_SAMPLES + 1], SAMPLE_TYPE).tobytes()
    return row


def _balance_row(job: Job, on_chunk: OnChunk | None) -> Row:
    """The row of a search. Its `n_mean` is the natural size, and its `steps` are those of every probe."""
    search = Search(job.parameters, job.seed, job.precision or 1, SearchHooks(on_chunk=on_chunk))
    result = search.run(job.n0)
    measured = {
        "status": Fate(result.fate).status.outcome.value,
        "n_mean": result.n_nat,
        "n_se": result.n_se,
        "k_s": result.k_s,
        "k_e": result.k_s,  # At the natural size, the two rates are equal.
        "steps": result.steps,
        "burn_in": None,
        "note": result.note,
        "stiffness": result.stiffness,
    }
    return RUNS_CSV.row(job.row() | measured) | {TIPPING_KEY: result.tipping}


def failed_row(job: Job, error: BaseException) -> Row:
    """The row of a job that raised `error`. Its note gives the error on one line."""
    words = f"{type(error).__name__}: {error}".split()
    return job.row() | {"status": Outcome.FAILED.value, "note": " ".join(words)}


def outcome_of(state: State) -> Outcome:
    """How a finished run ended. A run in which N can never change is fixed, even if N is under K."""
    if built_in_prediction(state.parameters).fate == Fate.FIXED:
        return Outcome.FIXED
    status = diagnosis_of(state.setting()).status
    if status == Status.DRIVEN and state.parameters.drive and not state.period():
        return Outcome.DRIVEN  # No longer run would settle.
    return status.outcome
