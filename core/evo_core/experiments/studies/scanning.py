"""How N depends on one parameter: the natural size at a few points, first roughly and then well."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from evo_core.crossing.probes import SearchHooks
from evo_core.crossing.result import Balance
from evo_core.crossing.search import PRECISION_BY_DEFAULT, Search
from evo_core.experiments.running.jobs import seed_for
from evo_core.model.parameters import Parameters
from evo_core.model.theory import predict
from evo_core.simulation import Simulation
from evo_core.state import State
from evo_core.stepping import Cancelled

PRECISIONS = (0.05, PRECISION_BY_DEFAULT)


def scan(
    points: Sequence[Parameters],
    seed: int,
    replicate: int,
    is_cancelled: Callable[[], bool],
    prepare: Callable[[Simulation], object] | None = None,
) -> Iterator[tuple[Parameters, Balance]]:
    """Each point's result at each of PRECISIONS in turn. Every run is shown to `prepare` before it starts."""

    def stop_if_cancelled(_: object) -> None:
        if is_cancelled():
            raise Cancelled

    def on_new_run(state: State) -> None:
        if prepare:
            prepare(Simulation._around(state))
        stop_if_cancelled(state)

    hooks = SearchHooks(on_chunk=stop_if_cancelled, on_new_run=on_new_run)
    found: dict[Parameters, Balance] = {}
    with suppress(Cancelled):
        for precision in PRECISIONS:
            for p in sorted(points, key=_effort):
                if p not in found or (found[p].n_se or 0) > precision * (found[p].n_nat or 0):
                    # The replicates are negative, so that no run here repeats one of a sweep.
                    own_seed = seed_for(seed, p, -1 - replicate)
                    found[p] = Search(replace(p, engine="auto"), own_seed, precision, hooks).run()
                yield p, found[p]


def _effort(p: Parameters) -> float:
    """Large sizes and loose ones go last, and keep no others waiting."""
    theory = predict(p)
    return (theory.n_nat or 0) + 1000 / (theory.stiffness or 1) ** 2
