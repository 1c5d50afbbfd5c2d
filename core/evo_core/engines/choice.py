"""Which engine a run uses. The choice depends on the state alone, so it never makes runs differ."""

from evo_core.engines.base import Engine
from evo_core.engines.dense.engine import DenseEngine
from evo_core.engines.reference import ReferenceEngine
from evo_core.engines.tiered.engine import TieredEngine
from evo_core.engines.web.engine import WebEngine
from evo_core.model.parameters import MAX_SPECIES, Parameters, can_use_tiered_engine

ENGINES: dict[str, type[Engine]] = {kind.name: kind for kind in (DenseEngine, TieredEngine, ReferenceEngine)}


def engine_named(name: str, p: Parameters) -> type[Engine]:
    return WebEngine if name == WebEngine.name and p.web != "random" else ENGINES[name]


def _break_even(p: Parameters) -> int:
    """The N at which dense and tiered steps cost the same, as `benchmarks/engines.py` measures it."""
    return (1000 + 125 * p.K) // (6 if p.noise == "gaussian" else 1)


def choose(p: Parameters, n: int) -> type[Engine]:
    if p.engine != "auto":
        return engine_named(p.engine, p)
    return engine_named("tiered" if can_use_tiered_engine(p) and n >= _break_even(p) else "dense", p)


def candidates(p: Parameters) -> set[type[Engine]]:
    return {choose(p, 1), choose(p, MAX_SPECIES)}


def working_range(engine: Engine) -> tuple[int, int]:
    """The range low ≤ N < high in which `engine` carries on. Ranges overlap, so that switches are rare."""
    p = engine.parameters
    if len(candidates(p)) == 1:
        return 1, MAX_SPECIES + 1
    even = _break_even(p)
    return (even * 4 // 5, MAX_SPECIES + 1) if isinstance(engine, TieredEngine) else (1, even * 5 // 4)
