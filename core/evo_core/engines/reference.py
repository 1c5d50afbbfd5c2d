"""The six rules in plain NumPy: slow, and easy to check against the paper."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.base import Engine
from evo_core.engines.generators import PCG, Words
from evo_core.engines.trace import Floats, Trace
from evo_core.model.parameters import Parameters


def step(species: Floats, p: Parameters, rng: np.random.Generator) -> tuple[Floats, Floats, bool]:
    """One step on barriers of shape (2, n). Returns them, the marked (f1, f2), and whether it split."""
    # 1. The species with the lowest f1 is marked.
    marked = int(np.minimum(*species).argmin())
    barriers = np.sort(species[:, marked])

    # 2. If its f2 − f1 < δs, a new species with fresh barriers joins.
    speciation = bool(barriers[1] - barriers[0] < _window(p, rng))
    if speciation:
        species = np.hstack([species, rng.random((2, 1))])

    # 3. K − 1 distinct other species are picked.
    others = species.shape[1] - 1
    picked = rng.choice(others, min(p.K - 1, others), replace=False)
    picked += picked >= marked

    # 4. Each picked species with f1 above the threshold dies.
    threshold = p.threshold + p.threshold_jitter * (rng.random() - 0.5)
    dies = np.minimum(*species[:, picked]) > threshold
    renewed = [marked, *picked[~dies]]

    # 5. Every barrier gets its own kick.
    if p.order == "written":
        species += _kicks(p, rng, species.shape)

    # 6. The marked species and the surviving picked ones get fresh barriers.
    species[:, renewed] = rng.random((2, len(renewed)))

    if p.order == "noise-last":
        species += _kicks(p, rng, species.shape)
    return np.delete(species, picked[dies], axis=1) if dies.any() else species, barriers, speciation


def _window(p: Parameters, rng: np.random.Generator) -> float:
    """This step's δs."""
    match p.ds_draw:
        case "uniform":
            return rng.uniform(0, 2 * p.ds)
        case "gaussian":
            return abs(rng.standard_normal()) * p.ds * math.sqrt(math.pi / 2)
        case "exponential":
            return rng.exponential(p.ds)
    return p.ds


def _kicks(p: Parameters, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    match p.noise:
        case "gaussian":
            return rng.normal(0, p.dg / 12**0.5, shape)
        case "exponential":
            return rng.laplace(0, p.dg / 24**0.5, shape)
    return rng.uniform(-p.dg / 2, p.dg / 2, shape)


class ReferenceEngine(Engine):
    name = "reference"
    precision = "f8"

    def pairs(self, words: Words) -> Floats:
        return self._species.copy()

    @staticmethod
    def step_cost(p: Parameters, n: int) -> float:
        return 100_000 + 30 * n

    def _adopt(self, pairs: NDArray[Any]) -> None:
        self._species: Floats = pairs.astype(np.float64, order="C")
        self._bits = np.random.PCG64(0)
        high, low, inc_high, inc_low, has_half, half = self.words[PCG:].tolist()
        self._bits.state = {
            "bit_generator": "PCG64",
            "state": {"state": high << 64 | low, "inc": inc_high << 64 | inc_low},
            "has_uint32": has_half,
            "uinteger": half,
        }

    def _run(self, trace: Trace, low: int, high: int) -> int:
        rng = np.random.Generator(self._bits)
        born, done = self.counters.speciations, 0
        while done < len(trace.rows) and low <= self._species.shape[1] < high:
            self._species, trace.marked[done], speciation = step(self._species, self.parameters, rng)
            born += speciation
            trace.rows[done] = self.counters.t + done + 1, self._species.shape[1], born
            done += 1
        state = self._bits.state
        self.words[PCG : PCG + 2] = divmod(state["state"]["state"], 2**64)
        self.words[PCG + 4 :] = state["has_uint32"], state["uinteger"]
        return done
