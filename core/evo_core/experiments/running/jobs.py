"""One run of a sweep: its seed, its length, and the row that it gives."""

import hashlib
import json
import math
from array import array
from dataclasses import dataclass

import numpy as np

from evo_core.crossing.probes import SearchHooks
from evo_core.crossing.search import Search, natural_start
from evo_core.engines.choice import choose
from evo_core.engines.trace import N, Trace, every
from evo_core.errors import SpeciesLimitError
from evo_core.goals import Goal, steps_for, steps_needed
from evo_core.measures.averages.average import AVERAGE_NAMES
from evo_core.measures.averages.setting import diagnosis_of
from evo_core.model.changes import NO_CHANGES, Plan
from evo_core.model.fates import Fate, Outcome
from evo_core.model.parameters import (
    DECLARATIONS,
    DEFAULT_N0,
    Parameters,
    check_start,
    model_values,
    species_limit,
)
from evo_core.model.rules import implications, nearest_with_theory
from evo_core.model.theory import fate, likely_size, predict
from evo_core.state import State
from evo_core.stepping import OnChunk, take_steps
from evo_core.storage.columns import RUNS_CSV
from evo_core.storage.tables import Row

BURN_IN, LENGTH = 8, 100
"""The default burn-in and averaging length, in turnover times."""
LOOSE = 0.3
"""Under this stiffness those are too few relaxation times, and the unit is half of one of these instead."""
SHORT_RUN, LONGEST_RUN = 10**6, 10**9
SERIES, MAX_SAMPLES = "series", 10**6

_ALWAYS_IN_A_SEED = ("K", "ds", "dg", "order", "threshold", "threshold_jitter", "noise", "ds_draw")
"""A run's seed depends on these parameters, and on any other that is off its default. So adding a parameter
to the model changes no existing sweep. This list must never change."""


@dataclass(frozen=True)
class Job:
    parameters: Parameters
    seed: int
    steps: int
    """With a `precision`, the most."""
    burn_in: int = 0
    n0: int | str = DEFAULT_N0
    replicate: int = 0
    note: str = ""
    precision: float | None = None
    sample_every: int | None = None
    changes: Plan = NO_CHANGES
    length: int | None = None
    """Without a theory: the measured turnover times to average over. `steps` is then the most."""
    finds_burn_in: bool = False
    balance: bool = False
    """Whether it is a search for the crossing, in place of a run."""

    def start(self, on_chunk: OnChunk | None = None) -> State:
        """The job's run, before its first step.

        A natural n0 may have to be searched for, and `on_chunk` is shown that search's steps. Where there is
        no natural size, the run starts from the default n0.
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
        return state

    def likely_steps(self) -> float:
        if self.balance:
            theory = predict(nearest_with_theory(self.parameters))
            if not (theory.n_nat and theory.k_s and theory.stiffness and self.precision):
                return SHORT_RUN
            return steps_for(self.precision, theory.stiffness, theory.k_s) + 4 * theory.n_nat
        if not (self.precision or self.length):
            return self.steps
        needed = steps_needed(nearest_with_theory(self.parameters), self.precision or 1, self.length or 0)
        return min(self.changes.last_step + needed, self.steps)

    def cost(self) -> float:
        """Roughly the nanoseconds that it takes."""
        p, steps = self.parameters, self.likely_steps()
        reach = self.n0 + steps * min(p.ds, 1) if isinstance(self.n0, int) and not self.balance else math.inf
        n = int(
            min(
                predict(nearest_with_theory(p)).n_nat or (DEFAULT_N0 if math.isinf(reach) else reach),
                reach,
                p.max_species,
            )
        )
        return steps * choose(p, n).step_cost(p, n)

    def row(self) -> Row:
        plan = {name: getattr(self, name) for name in ("replicate", "seed", "steps", "burn_in", "n0", "note")}
        return vars(self.parameters) | plan


def seed_for(seed: int, parameters: Parameters, replicate: int) -> int:
    """A seed of at most 15 digits, which is all that a spreadsheet keeps."""
    model = {
        name: value
        for name, value in model_values(parameters).items()
        if name in _ALWAYS_IN_A_SEED or value != DECLARATIONS[name].default
    }
    text = json.dumps([seed, model, replicate], sort_keys=True)
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:6])


def plan(
    p: Parameters,
    seed: int,
    *,
    n0: int | str = DEFAULT_N0,
    steps: int | None = None,
    burn_in: int | None = None,
    length: int = LENGTH,
    precision: float | None = None,
    sample_every: int | None = None,
    changes: Plan = NO_CHANGES,
) -> Job:
    """A point's first job. Its `steps` and `burn_in`, unless given, follow from the turnover time.

    With `changes`, that is the time under the last parameters, and it counts from the last change.
    Where there is no theory to give it, both are left to what the run measures.
    """
    last = changes.outcome(p)
    is_measured = fate(last) == "unknown" and implications(last).can_settle
    wait, span, note = (0, LONGEST_RUN, "") if is_measured else _timing(last, n0, length, bool(steps))
    usual = LONGEST_RUN if precision else (wait if burn_in is None else burn_in) + span
    total = usual + changes.last_step if steps is None else steps
    wait = min(wait, total // 2)
    # A default burn-in is no promise that N has settled since a change within it.
    is_cut_short = 0 < changes.last_restart(p) < wait
    return Job(
        parameters=p,
        seed=seed_for(seed, p, 0),
        steps=total,
        burn_in=wait if burn_in is None else burn_in,
        n0=n0,
        note=note,
        precision=precision,
        sample_every=sample_every,
        changes=changes,
        length=length if is_measured and not (steps or precision) else None,
        finds_burn_in=(is_measured or is_cut_short) and burn_in is None,
    )


def _timing(p: Parameters, n0: int | str, length: int, has_steps: bool) -> tuple[int, int, str]:
    """By the theory: the steps to leave out, those to average over after them, and any note for the row."""
    theory, half = predict(p), SHORT_RUN // 2
    size = likely_size(p)
    if not (size and theory.n_nat and theory.k_s and theory.stiffness):
        return half, half, ""
    turnover = min(size, 4 * theory.n_nat) / theory.k_s  # So small a size is held up by K, not by k_S.
    unit = turnover if theory.stiffness >= LOOSE else turnover / theory.stiffness / 2
    excess = n0 / size if isinstance(n0, int) else 1
    wait = math.ceil((BURN_IN + math.log(max(excess, 1))) * unit)
    if 3 * wait > LONGEST_RUN and not has_steps:
        return half, half, f"settling takes about {wait:.0e} steps; give --steps to wait for it"
    return wait, min(max(math.ceil(length * unit), SHORT_RUN // 10), LONGEST_RUN - wait), ""


def measure(job: Job, on_chunk: OnChunk | None = None) -> Row:
    """Run `job`, and return its row of runs.csv. A job that fails gives a row too."""
    try:
        return _balance_row(job, on_chunk) if job.balance else _run_row(job, on_chunk)
    except Exception as error:
        return failure(job, error)


def _run_row(job: Job, on_chunk: OnChunk | None) -> Row:
    """The row of a plain run. If the job samples N, the row has the samples too, under the key SERIES."""
    state = job.start(on_chunk)
    goal = Goal(job.steps, precision=job.precision, turnovers=job.length)
    samples = array("i", [state.n])

    def sample_and_report(trace: Trace) -> None:
        if job.sample_every and len(samples) <= MAX_SAMPLES:
            samples.extend(every(trace.rows, job.sample_every)[:, N].tolist())
        if on_chunk:
            on_chunk(trace)

    row = job.row()
    try:
        stop = take_steps(state, goal, sample_and_report)
        row["status"] = outcome_of(state).value
        if goal.needs_checks:  # The row gets the steps that `run` needs to repeat it.
            row["steps"] = state.t
            row["note"] = goal.shortfall(state, stop)
    except SpeciesLimitError as error:
        row["status"] = Outcome.DIVERGED.value
        row["note"] = str(error)
    estimate = state.estimate()
    row |= {name: getattr(estimate, name) for name in (*AVERAGE_NAMES, "fano")}
    row |= {"n": state.n, "t": state.t, "n0": state.n0}
    if job.finds_burn_in:
        row["burn_in"] = estimate.start
    if job.sample_every:
        row[SERIES] = np.array(samples[: MAX_SAMPLES + 1], "<i4").tobytes()
    return row


def _balance_row(job: Job, on_chunk: OnChunk | None) -> Row:
    """The natural size stands where a run has its mean, and `steps` counts those of every probe."""
    found = Search(job.parameters, job.seed, job.precision or 1, SearchHooks(on_chunk=on_chunk)).run(job.n0)
    return (
        Row.fromkeys(RUNS_CSV.header)
        | job.row()
        | {
            "status": Fate(found.fate).status.outcome.value,
            "n_mean": found.n_nat,
            "n_se": found.n_se,
            "k_s": found.k_s,
            "k_e": found.k_s,
            "steps": found.steps,
            "burn_in": None,
            "note": found.note,
            "stiffness": found.stiffness,
        }
    )


def failure(job: Job, error: BaseException) -> Row:
    return job.row() | {"status": "failed", "note": " ".join(f"{type(error).__name__}: {error}".split())}


def outcome_of(state: State) -> Outcome:
    """How a finished run ended. A run in which N can never change is fixed, even if N is under K."""
    if fate(state.parameters) == Fate.FIXED:
        return Outcome.FIXED
    return diagnosis_of(state.setting()).status.outcome
