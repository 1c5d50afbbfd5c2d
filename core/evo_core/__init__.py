"""The Head-Rodgers model of macroevolution, in which the number of species N finds a natural size.

Each species has two barriers, f1 and f2, which say how hard it is for the species to evolve. In each step the
species with the lowest barrier evolves, and disturbs K - 1 others. It splits in two if its barriers are
closer than `ds`. Noise of width `dg` kicks every barrier, and a disturbed species dies if that has carried
both of its barriers over a threshold. The *natural size* is the N at which those deaths balance the births.

- `Simulation` is one run, which you can advance, change, measure and save.
- `balance` measures the natural size quickly, without waiting for a run to reach it.
- `predict` gives the theory's natural size, under the paper's rules or formulas of your own.
- `sweep` runs a grid of settings, and returns a `Sweep`.
- `Parameters` lists the model's parameters, which all of these take as keywords.
- `InputError`, `SnapshotError`, `SpeciesLimitError` and `DriveError` are errors that you may want to handle.

Those names are the public interface. Every submodule is internal, and may change.

Examples
--------
Run the model, and compare its mean N with the theory's:

>>> from evo_core import Simulation, predict
>>> run = Simulation(K=4, ds=0.1, dg=0.1, seed=1).advance(200_000)
>>> print(f"{run.status}: N = {run.estimate.n_mean:.0f} ± {run.estimate.n_se:.0f}")
steady: N = 211 ± 2
>>> round(predict(run.parameters).n_nat)
200
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from evo_core.errors import DriveError, InputError, SnapshotError, SpeciesLimitError
from evo_core.model.parameters import Parameters

if TYPE_CHECKING:
    from evo_core.experiments.studies.balancing import balance
    from evo_core.experiments.sweeps.sweeping import Sweep, sweep
    from evo_core.model.theory import predict
    from evo_core.simulation import Simulation

__version__ = "1.3.0"
__all__ = [
    "DriveError",
    "InputError",
    "Parameters",
    "Simulation",
    "SnapshotError",
    "SpeciesLimitError",
    "Sweep",
    "balance",
    "predict",
    "sweep",
]

_MODULE_OF_LAZY_NAME = {
    "Simulation": "simulation",
    "balance": "experiments.studies.balancing",
    "predict": "model.theory",
    "Sweep": "experiments.sweeps.sweeping",
    "sweep": "experiments.sweeps.sweeping",
}
"""These names are imported on first use, because they need NumPy and numba, which take seconds to import."""


def __getattr__(name: str) -> Any:
    """Import a lazy name when it is asked for."""
    if name not in _MODULE_OF_LAZY_NAME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = import_module(f"{__name__}.{_MODULE_OF_LAZY_NAME[name]}")
    return getattr(module, name)


def __dir__() -> list[str]:
    return __all__
