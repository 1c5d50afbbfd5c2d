"""One run of a sweep: its seed, its length, and the row that it gives."""

import hashlib
import json
import math
from dataclasses import dataclass
from typing import Protocol

from evo_core.engines.choice import choose
from evo_core.errors import SpeciesLimitError
from evo_core.live import advance_for
from evo_core.measures.average import AVERAGES
from evo_core.model.parameters import (
    DEFAULT_N0,
    LATER_DEFAULTS,
    MAIN_NAMES,
    NAMES,
    Parameters,
    later_last,
    model_of,
)
from evo_core.model.theory import fate, predict
from evo_core.simulation import Simulation
from evo_core.stepping import Watcher
from evo_core.storage.tables import Row

BURN_IN, LENGTH = 8, 100
"""The default burn-in and averaging length, in relaxation times."""
SHORT_RUN, LONGEST_RUN = 10**6, 10**9

_FIRST = (*MAIN_NAMES, "replicate", "seed", "status", *AVERAGES, "n", "t", "steps", "burn_in", "n0")
COLUMNS = tuple(later_last(dict.fromkeys([*_FIRST, *NAMES, "note"])))


class Advance(Protocol):
    """Takes a run's steps, in a way that can report progress and be cancelled."""

    def __call__(self, run: Simulation, steps: int, /, *, watch: Watcher | None = None) -> None: ...


@dataclass(frozen=True)
class Job:
    parameters: Parameters
    seed: int
    steps: int
    burn_in: int = 0
    n0: int = DEFAULT_N0
    replicate: int = 0
    note: str = ""

    def start(self) -> Simulation:
        return Simulation(n0=self.n0, seed=self.seed, **vars(self.parameters)).burn_in(self.burn_in)

    def cost(self) -> float:
        """Roughly the nanoseconds that it takes."""
        p = self.parameters
        n = int(min(predict(p).n_nat or math.inf, self.n0 + self.steps * min(p.ds, 1), p.max_species))
        return self.steps * choose(p, n).step_cost(p, n)

    def row(self) -> Row:
        plan = {name: getattr(self, name) for name in ("replicate", "seed", "steps", "burn_in", "n0", "note")}
        return vars(self.parameters) | plan


def seed_for(seed: int, parameters: Parameters, replicate: int) -> int:
    """A seed of at most 15 digits, which is all that a spreadsheet keeps."""
    model = dict(model_of(parameters).items() - LATER_DEFAULTS.items())
    text = json.dumps([seed, model, replicate], sort_keys=True)
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:6])


def plan(
    p: Parameters,
    seed: int,
    replicate: int = 0,
    *,
    n0: int = DEFAULT_N0,
    steps: int | None = None,
    burn_in: int | None = None,
    length: int = LENGTH,
) -> Job:
    """A job whose `steps` and `burn_in`, unless given, follow from the point's relaxation time."""
    theory, note = predict(p), ""
    wait, total = SHORT_RUN // 2, SHORT_RUN
    if theory.n_nat and theory.k_s:
        size = theory.n_nat + 3 * p.K  # Runs sit a few K above the theory.
        relaxation = min(size, 4 * theory.n_nat) / theory.k_s  # So small a size is held up by K, not by k_S.
        needed = math.ceil((BURN_IN + math.log(max(n0 / size, 1))) * relaxation)
        if 3 * needed <= LONGEST_RUN or steps:
            wait, total = (
                needed,
                min(needed + max(math.ceil(length * relaxation), SHORT_RUN // 10), LONGEST_RUN),
            )
        else:
            note = f"settling takes about {needed:.0e} steps; give --steps to wait for it"
    if steps is None:
        steps = total if burn_in is None else total - wait + burn_in
    burn_in = min(wait, steps // 2) if burn_in is None else burn_in
    return Job(p, seed_for(seed, p, replicate), steps, burn_in, n0, replicate, note)


def measure(job: Job, advance: Advance = advance_for) -> Row:
    """Run `job`. Whatever happens to it, the result is a row."""
    try:
        run, stopped = job.start(), {}
        try:
            advance(run, job.steps)
        except SpeciesLimitError as error:
            stopped = {"status": "diverged", "note": str(error)}
        measures = {name: getattr(run.estimate, name) for name in AVERAGES}
        return job.row() | measures | {"status": outcome_of(run), "n": run.n, "t": run.t} | stopped
    except Exception as error:
        return failure(job, error)


def failure(job: Job, error: BaseException) -> Row:
    return job.row() | {"status": "failed", "note": " ".join(f"{type(error).__name__}: {error}".split())}


def outcome_of(run: Simulation) -> str:
    """The outcome of a finished run. One that is still on its way to collapse counts as collapsed."""
    if fate(run.parameters) == "fixed":
        return "fixed"
    outcomes = {"settling": "unsettled", "growing without bound": "diverged", "collapsing": "collapsed"}
    return outcomes.get(run.status, run.status)
