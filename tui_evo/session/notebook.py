"""The notebook: what was measured at each setting, through every undo, restart and scan."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import hypot
from typing import TYPE_CHECKING, Any

from evo_core import Parameters
from evo_core.model import MAIN_NAMES, model_of, published_at

if TYPE_CHECKING:
    from evo_core.live import Observation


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
def _model(p: Parameters) -> Parameters:
    return Parameters(**model_of(p))


def visits_of(run: "Observation") -> list[Visit]:
    """The last is the present."""
    visits: list[Visit] = []
    path, culled = "", run.culled()
    for setting, beginning in zip(run.settings, run.beginnings, strict=True):
        model, found = _model(setting.parameters), setting.estimate
        # A change and its reversal, with no step between, leave the run on its path.
        if not visits or model != visits[-1].model or setting.start in culled:
            path = " ".join(map(str, (run.seed, *beginning, *model_of(model).values())))
        error = found.n_se if found.settled else None
        visits.append(
            Visit(model, path, setting.start, found.start, found.steps, found.n_mean, error, setting.status)
        )
    return visits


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


def _pooled(visits: Sequence[Visit], status: str | None) -> Entry:
    """The settled visits, weighted by their steps, with no step counted twice; or else the longest."""
    longest_first, used = sorted(visits, key=lambda visit: -visit.steps), list[Visit]()
    for visit in longest_first:
        if visit.n_se is not None and not any(_overlap(visit, other) for other in used):
            used.append(visit)
    if not used:
        best = longest_first[0]
        return Entry(best.model, 1, best.steps, best.n_mean, None, status or best.status)
    steps = sum(visit.steps for visit in used)
    mean = sum(visit.steps * (visit.n_mean or 0) for visit in used) / steps
    error = hypot(*(visit.steps * (visit.n_se or 0) for visit in used)) / steps
    return Entry(used[0].model, len(used), steps, mean, error, status or used[0].status)


def _overlap(a: Visit, b: Visit) -> bool:
    return a.path == b.path and a.start < b.start + b.steps and b.start < a.start + a.steps


def row_of(entry: Entry) -> dict[str, Any]:
    """The columns of notebook.csv."""
    from evo_core import predict

    paper, own = published_at(entry.model), vars(entry).copy()
    model = model_of(own.pop("model"))
    main = {name: model.pop(name) for name in MAIN_NAMES}
    others = {
        "n_theory": predict(entry.model).n_nat,
        "n_paper": paper and paper.n_nat,
        "n_paper_sd": paper and paper.n_sd,
    }
    return main | own | others | model
