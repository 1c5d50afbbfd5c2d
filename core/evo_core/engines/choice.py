"""Which engine a run uses.

With `--engine auto`, small runs are dense and large runs are tiered. The choice depends on the run's state
alone, and never on a timing, so a seeded run always switches at the same steps.
"""

from evo_core.engines.base import Engine
from evo_core.engines.dense.engine import DenseEngine
from evo_core.engines.reference_engine import ReferenceEngine
from evo_core.engines.tiered.engine import TieredEngine
from evo_core.engines.web.engine import WebEngine
from evo_core.model.parameters import MAX_SPECIES, Parameters, can_use_tiered_engine

ENGINES: dict[str, type[Engine]] = {kind.name: kind for kind in (DenseEngine, TieredEngine, ReferenceEngine)}

# These three numbers are fitted to what `benchmarks/engines.py` measures.
_BREAK_EVEN_BASE = 1000
_BREAK_EVEN_PER_K = 125
_GAUSSIAN_SLOWDOWN = 6
"""Gaussian kicks are slow to draw, so the dense engine falls behind at an N this many times smaller."""


def engine_named(name: str, p: Parameters) -> type[Engine]:
    """The engine that has this name. On a ring or a web of links, "dense" means `WebEngine`."""
    if name == WebEngine.name and p.web != "random":
        return WebEngine
    return ENGINES[name]


def choose_engine(p: Parameters, n: int) -> type[Engine]:
    """The engine on which `n` species start under these parameters."""
    if p.engine != "auto":
        return engine_named(p.engine, p)
    if can_use_tiered_engine(p) and n >= _break_even_size(p):
        return engine_named("tiered", p)
    return engine_named("dense", p)


def possible_engines(p: Parameters) -> set[type[Engine]]:
    """The engines that a run with these parameters can use, at one size or another."""
    return {choose_engine(p, n=1), choose_engine(p, n=MAX_SPECIES)}


def working_range(engine: Engine) -> tuple[int, int]:
    """The range low ≤ N < high in which `engine` carries on. Outside that range, the run chooses again.

    The dense engine goes up to 5/4 of the break-even size, and the tiered engine goes down to 4/5 of it. The
    overlap makes switches rare.
    """
    p = engine.parameters
    if len(possible_engines(p)) == 1:
        return 1, MAX_SPECIES + 1
    break_even = _break_even_size(p)
    if isinstance(engine, TieredEngine):
        return break_even * 4 // 5, MAX_SPECIES + 1
    return 1, break_even * 5 // 4


def _break_even_size(p: Parameters) -> int:
    """The N at which a dense step and a tiered step cost the same."""
    size = _BREAK_EVEN_BASE + _BREAK_EVEN_PER_K * p.K
    return size // _GAUSSIAN_SLOWDOWN if p.noise == "gaussian" else size
