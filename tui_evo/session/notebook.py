"""The notebook: the mean N that was measured at each setting, through every undo, restart and scan.

A *visit* is one stay of a run at one setting, or one result of a scan. An *entry* is a row of the notebook,
and pools all the visits to one setting.

After an undo or a restart with the same seed, a run can take the very same steps again. Those steps must not
count twice. So each visit names its *path*: the seed, the setting, and the run's counters, such as t and N,
when it came to that setting. Two visits on the same path take the same steps wherever they overlap in time.
"""

from bisect import bisect
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from evo_core import Parameters
from evo_core.model import DEFAULT_N0, MAIN_NAMES, Status, model_values, pool, published_at
from evo_core.storage.columns import NOTEBOOK_CSV
from tui_evo import wording

if TYPE_CHECKING:
    from evo_core.live import Observation

_ALWAYS_IN_A_PATH = (
    *("K", "ds", "dg", "order", "threshold", "threshold_jitter", "noise", "ds_draw"),
    *("web", "rewire", "extinction", "floor"),
)
"""Saved notebooks hold paths that were made from these parameters, so this list must never change."""
SCAN_PATH_PREFIX = "scan "
"""The path of a scan's result starts with this. The path of a run's visit starts with a number, the seed."""


@dataclass(frozen=True)
class Visit:
    """One stay of a run at one setting. The fields are keys in app.json, so they must keep their names."""

    model: Parameters
    """The setting, as `model_only` gives it."""
    path: str
    """The seed, the counters on arrival, and the setting. Runs that agree in these take the same steps."""
    arrived: int
    """The step at which the run came to this setting."""
    start: int
    """The step at which the burn-in ended and the average began."""
    steps: int
    """The number of steps in the average."""
    n_mean: float | None
    n_se: float | None
    """The standard error of `n_mean`. It is None unless the average had settled."""
    status: str
    """What N was doing when the visit was last recorded."""

    @property
    def is_from_a_scan(self) -> bool:
        """Whether this is the result of a scan, and not the stay of a run."""
        return self.path.startswith(SCAN_PATH_PREFIX)


@dataclass(frozen=True)
class Entry:
    """A row of the notebook: the mean N at one setting."""

    model: Parameters
    visits: int
    """The number of visits that the mean pools."""
    steps: int
    """The number of steps that the mean rests on."""
    n_mean: float | None
    n_se: float | None
    """The standard error of `n_mean`. It is None if no visit had settled."""
    status: str
    is_from_a_scan: bool = False
    """Whether the mean and the status both come from scans alone. The status then says what a run would do
    at this setting, and not what any run did."""

    @property
    def size(self) -> int:
        """The mean as a whole number, or the usual size of a start if there is no mean."""
        return round(self.n_mean) if self.n_mean else DEFAULT_N0


# Recording visits.


@lru_cache(maxsize=1024)
def model_only(p: Parameters) -> Parameters:
    """`p`, with defaults for the parameters that are no part of the model, such as the engine."""
    return Parameters(**model_values(p))


def visits_of(run: "Observation") -> list[Visit]:
    """A visit for each setting of this run, in order. The last is the present setting."""
    visits: list[Visit] = []
    steps_with_a_cull = run.culled()
    for setting, counters in zip(run.settings, run.setting_starts, strict=True):
        model = model_only(setting.parameters)
        # A change and its reversal, with no step between them, leave the run on its path.
        if visits and model == visits[-1].model and setting.start not in steps_with_a_cull:
            path = visits[-1].path
        else:
            path = " ".join(str(part) for part in (run.seed, *counters, *_values_in_a_path(model)))
        estimate = setting.estimate
        visits.append(
            Visit(
                model=model,
                path=path,
                arrived=setting.start,
                start=estimate.start,
                steps=estimate.steps,
                n_mean=estimate.n_mean,
                n_se=estimate.n_se if estimate.settled else None,
                status=setting.status,
            )
        )
    return visits


def _values_in_a_path(p: Parameters) -> list[object]:
    """The setting, as a path has it. A newer parameter at its default is left out, to match saved paths."""
    newer = [
        (name, value)
        for name, value in wording.non_default_parameters(p).items()
        if name not in _ALWAYS_IN_A_PATH
    ]
    return [*(getattr(p, name) for name in _ALWAYS_IN_A_PATH), *newer]


def with_visits(known: Iterable[Visit], new: Iterable[Visit]) -> tuple[Visit, ...]:
    """Add `new` visits to the `known` visits, leaving out any new visit that has no steps.

    A visit that is made again, after an undo or a restart, keeps its better record. A settled record is
    better than an unsettled one, and otherwise the record that reaches the later step is better.
    """

    def merit(visit: Visit) -> tuple[bool, int]:
        return visit.n_se is not None, visit.start + visit.steps

    best = {(visit.path, visit.arrived): visit for visit in known}
    for visit in new:
        key = (visit.path, visit.arrived)
        if visit.steps and (key not in best or merit(visit) > merit(best[key])):
            best[key] = visit
    return tuple(best.values())


# Pooling visits into rows.


def entries(visits: Iterable[Visit], present_run: Sequence[Visit] = ()) -> list[Entry]:
    """The notebook's rows: one for each setting, in the order of their first visits.

    `present_run` has the visits of the run that is going on. That run's present setting always gets a row,
    even before its first step, and the row shows the run's present status.
    """
    visits_by_model: dict[Parameters, list[Visit]] = {}
    for visit in with_visits(visits, present_run):
        visits_by_model.setdefault(visit.model, []).append(visit)
    present = present_run[-1] if present_run else None
    if present:
        visits_by_model.setdefault(present.model, [present])
    return [
        _pooled(visits_here, present.status if present and present.model == model else None)
        for model, visits_here in visits_by_model.items()
    ]


def _pooled(visits: Sequence[Visit], present_status: str | None) -> Entry:
    """Make the row for one setting, from its settled visits, weighted by their steps.

    If any of those visits was steady, only the steady visits count, so that a collapsed run does not pull
    the mean down. If no visit has settled, the row shows the longest visit, with no error.
    """
    settled = [visit for visit in visits if visit.n_se is not None]
    steady = [visit for visit in settled if visit.status == Status.STEADY]
    counted = _without_overlaps(steady or settled)
    if not counted:
        longest = max(visits, key=lambda visit: visit.steps)
        return Entry(
            model=longest.model,
            visits=1,
            steps=longest.steps,
            n_mean=longest.n_mean,
            n_se=None,
            status=present_status or longest.status,
            is_from_a_scan=not present_status and longest.is_from_a_scan,
        )
    steps = [visit.steps for visit in counted]
    means = [visit.n_mean or 0 for visit in counted]
    errors = [visit.n_se for visit in counted]
    mean, error, _ = pool(means, errors, weights=steps)
    return Entry(
        model=counted[0].model,
        visits=len(counted),
        steps=sum(steps),
        n_mean=mean,
        n_se=error,
        status=present_status or counted[0].status,
        is_from_a_scan=not present_status and all(visit.is_from_a_scan for visit in counted),
    )


def _without_overlaps(visits: Iterable[Visit]) -> list[Visit]:
    """The visits, longest first, without any visit that shares a step with a longer visit that is kept."""
    kept = []
    spans_by_path: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)
    for visit in sorted(visits, key=lambda visit: -visit.steps):
        spans = spans_by_path[visit.path]
        start, end = visit.start, visit.start + visit.steps
        # The spans are in order and do not overlap, so only the two beside the new span can overlap it.
        place = bisect(spans, (start, end))
        beside = spans[max(place - 1, 0) : place + 1]
        if all(end <= other_start or other_end <= start for other_start, other_end in beside):
            spans.insert(place, (start, end))
            kept.append(visit)
    return kept


def sorted_by(name: str, rows: Iterable[Entry]) -> list[Entry]:
    """The rows in order of the parameter `name`, and then of K, δs and δg."""
    order = (name, *MAIN_NAMES)
    return sorted(rows, key=lambda row: [getattr(row.model, parameter) for parameter in order])


def csv_row_of(entry: Entry, *, solves_theory: bool = True) -> dict[str, Any]:
    """The entry as a row of notebook.csv, with the sizes that the theory and the paper give beside it.

    Of several stable sizes, the theory's is the one that a run from the entry's mean would reach. Without
    `solves_theory`, that size is left out if it would take time to solve.
    """
    from evo_core.model.theory import is_solved, predict

    values = vars(entry) | model_values(entry.model)
    has_theory = solves_theory or is_solved(entry.model)
    values["n_theory"] = predict(entry.model, n0=entry.size).n_nat if has_theory else None
    if paper := published_at(entry.model):
        values["n_paper"] = paper.n_nat
        values["n_paper_sd"] = paper.n_sd
    return NOTEBOOK_CSV.row(values)
