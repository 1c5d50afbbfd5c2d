"""The notebook: what was measured at each setting, through every undo, restart and scan."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from evo_core import Parameters
from evo_core.model import MAIN_NAMES, model_values, pool, published_at
from evo_core.storage.columns import NOTEBOOK_CSV
from tui_evo import wording

if TYPE_CHECKING:
    from evo_core.live import Observation

_ALWAYS_IN_A_PATH = (
    *("K", "ds", "dg", "order", "threshold", "threshold_jitter", "noise", "ds_draw"),
    *("web", "rewire", "extinction", "floor"),
)
"""Saved notebooks hold paths that were made from these parameters, so this list must never change."""


@dataclass(frozen=True)
class Visit:
    """A stretch of a run at one setting. Its averages are over the `steps` after step `start`."""

    model: Parameters
    path: str
    """The seed, the counters on arrival, and the model. Runs that agree in these take the very same steps."""
    arrived: int
    start: int
    steps: int
    n_mean: float | None
    n_se: float | None
    """None unless the average had settled."""
    status: str


@dataclass(frozen=True)
class Entry:
    """A row of the notebook."""

    model: Parameters
    visits: int
    steps: int
    n_mean: float | None
    n_se: float | None
    status: str


@lru_cache(1024)
def model_only(p: Parameters) -> Parameters:
    return Parameters(**model_values(p))


def visits_of(run: "Observation") -> list[Visit]:
    """The last is the present."""
    visits: list[Visit] = []
    path, culled = "", run.culled()
    for setting, beginning in zip(run.settings, run.beginnings, strict=True):
        model, found = model_only(setting.parameters), setting.estimate
        # A change and its reversal, with no step between, leave the run on its path.
        if not visits or model != visits[-1].model or setting.start in culled:
            path = " ".join(map(str, (run.seed, *beginning, *_values_in_a_path(model))))
        error = found.n_se if found.settled else None
        visits.append(
            Visit(model, path, setting.start, found.start, found.steps, found.n_mean, error, setting.status)
        )
    return visits


def _values_in_a_path(p: Parameters) -> list[object]:
    """Saved notebooks have paths too, so a newer parameter at its default must not lengthen them."""
    others = [(name, value) for name, value in wording.unusual(p).items() if name not in _ALWAYS_IN_A_PATH]
    return [*(getattr(p, name) for name in _ALWAYS_IN_A_PATH), *others]


def with_visits(known: Iterable[Visit], more: Iterable[Visit]) -> tuple[Visit, ...]:
    """A stretch that is walked again, after an undo or a restart, keeps its better record."""

    def merit(visit: Visit) -> tuple[bool, int]:
        return visit.n_se is not None, visit.start + visit.steps

    best = {(visit.path, visit.arrived): visit for visit in known}
    for visit in more:
        key = visit.path, visit.arrived
        if visit.steps:
            best[key] = max(best.get(key, visit), visit, key=merit)
    return tuple(best.values())


def entries(visits: Iterable[Visit], own: Sequence[Visit] = ()) -> list[Entry]:
    """A row for each setting, in the order of their first visits.

    `own` are the present run's, and the row of the last of them has its state.
    """
    present = own[-1] if own else None
    by_model: dict[Parameters, list[Visit]] = {}
    for visit in with_visits(visits, own):
        by_model.setdefault(visit.model, []).append(visit)
    if present:
        by_model.setdefault(present.model, [present])
    return [
        _pooled(its, present.status if present and present.model == model else None)
        for model, its in by_model.items()
    ]


def sorted_by(name: str, rows: Iterable[Entry]) -> list[Entry]:
    return sorted(rows, key=lambda row: [getattr(row.model, each) for each in (name, *MAIN_NAMES)])


def _pooled(visits: Sequence[Visit], status: str | None) -> Entry:
    """The settled visits of one fate, weighted by their steps; or else the longest visit."""
    settled = [visit for visit in visits if visit.n_se is not None]
    used = _apart([visit for visit in settled if visit.status == "steady"] or settled)
    if not used:
        best = max(visits, key=lambda visit: visit.steps)
        return Entry(best.model, 1, best.steps, best.n_mean, None, status or best.status)
    steps = [visit.steps for visit in used]
    mean, error, _ = pool([visit.n_mean or 0 for visit in used], [visit.n_se for visit in used], steps)
    return Entry(used[0].model, len(used), sum(steps), mean, error, status or used[0].status)


def _apart(visits: Iterable[Visit]) -> list[Visit]:
    """The longest first, less those that share a step with a longer one."""
    kept = []
    spans: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)
    for visit in sorted(visits, key=lambda visit: -visit.steps):
        taken, start, end = spans[visit.path], visit.start, visit.start + visit.steps
        place = bisect(taken, (start, end))
        if all(end <= other[0] or other[1] <= start for other in taken[max(place - 1, 0) : place + 1]):
            taken.insert(place, (start, end))
            kept.append(visit)
    return kept


def row_of(entry: Entry) -> dict[str, Any]:
    """The columns of notebook.csv."""
    from evo_core import predict

    paper, own = published_at(entry.model), vars(entry).copy()
    model = model_values(own.pop("model"))
    others = {
        "n_theory": predict(entry.model).n_nat,
        "n_paper": paper and paper.n_nat,
        "n_paper_sd": paper and paper.n_sd,
    }
    return NOTEBOOK_CSV.row(own | others | model)
