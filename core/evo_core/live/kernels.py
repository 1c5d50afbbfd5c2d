"""The kernels by name, so that a front end can get them ready ahead of time.

A *kernel* is an engine's loop of steps, which numba compiles to machine code. That takes seconds the first
time, and the code is then kept in a cache on disk. Each kernel has a *named* variant, which also carries each
species' id, so that a lineage can be recorded.
"""

from evo_core.engines.dense import kernel as dense
from evo_core.engines.shared.jit import is_cached
from evo_core.engines.tiered import kernel as tiered
from evo_core.engines.web import kernel as web
from evo_core.simulation import Simulation

KERNELS = {
    "dense named": dense.run_with_ids,
    "tiered named": tiered.run_with_ids,
    "web named": web.run_with_ids,
    "dense": dense.run,
    "tiered": tiered.run,
    "web": web.run,
}
"""Every kernel, in the order in which the app is likely to need them."""


def warm_up(kernel: str) -> None:
    """Compile, or load from the cache, all that a run on this kernel needs.

    A tiny run does each thing that has compiled code: it takes steps, is copied, and gives its barriers.
    """
    is_on_a_web = "web" in kernel
    run = Simulation(
        engine="dense" if is_on_a_web else kernel.split()[0],
        web="ring" if is_on_a_web else "random",
        lineage="named" in kernel,
        ds=1,  # Then a species is born at once, which the code for lineages needs in order to run.
        seed=0,
    )
    run.advance(steps=2)
    run.copy()._state.barriers()


def uncached_kernels() -> list[str]:
    """The names of the kernels that have yet to be compiled on this kind of machine."""
    return [name for name, kernel in KERNELS.items() if not is_cached(kernel)]
