"""The tiered engine's storage, and its saved form. Its step is in `kernel.py`, and `tiers.py` has the idea.

A saved engine has these arrays, in which the species are in the order of their tiers:

- `pairs`: the barriers, without the kicks that they are owed;
- `owed`: how many kicks each species is owed;
- `tier_sizes`: how many species each tier has;
- `levels`: the floors of the sleeping tiers, and then the horizon;
- `kick_sizes`, only if δg is driven: the δg of the kicks that are owed, and the δg that the levels allow for.

A new engine has all its species in tier 0, and all its levels at minus infinity. Its first step sorts the
species into tiers.

When a drive changes δg, the sleeping species are not woken. Each is then owed as many kicks of the new size
as have the same variance as before. The species are woken and sorted afresh only if δg rises over the δg that
the levels allow for, or falls under a quarter of it.
"""

import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from evo_core.engines.base import Engine, Population
from evo_core.engines.packing import Arrays, ArrayShapes, Record, are_barriers, require
from evo_core.engines.shared.decisions import formulas_of, rules_of, with_held_values
from evo_core.engines.shared.generators import Generators, vector_words_of
from evo_core.engines.shared.identities import HAND_SLOTS, Ids, blank_identities
from evo_core.engines.shared.simd import LANES
from evo_core.engines.shared.slots import VACANT, Barriers, capacity_for
from evo_core.engines.tiered.kernel import run, run_with_ids
from evo_core.engines.tiered.owed import catch_up
from evo_core.engines.tiered.tiers import (
    PERIODS,
    SPARE_SLOTS,
    TIERS,
    UNSET_LEVEL,
    levels_for,
    vacant_pool,
)
from evo_core.engines.trace import Counters, Trace
from evo_core.model.parameters import MAX_DELTA, Parameters

_ROOM_FOR_NOISE = 1.25
"""The levels allow for a driven δg to grow by this factor."""
_MOST_SPARE_NOISE = 4
"""Levels that allow for over this many times the driven δg make species wake too often, and are renewed."""
_GOLDEN_FRACTION = (5**0.5 - 1) / 2
"""Multiples of this number have fractions that are spread evenly between 0 and 1."""


class TieredEngine(Engine):
    """The engine in which species far above the lowest sleep, and take their kicks all at once on waking."""

    name = "tiered"
    _owed_dg: float
    """The δg of the kicks that the species are owed."""
    _allowed_dg: float
    """The greatest δg for which the levels are safe."""

    def pairs(self, generators: Generators) -> Barriers:
        t, n, _ = self.counters
        self._stamp_tier_0()
        pairs = np.full((2, n + LANES), VACANT)
        x, y = pairs
        stamps = np.zeros(n + LANES, np.int32)
        np.concatenate(self._tiers_of(self._pool.x), out=x[:n])
        np.concatenate(self._tiers_of(self._pool.y), out=y[:n])
        np.concatenate(self._tiers_of(self._pool.stamps), out=stamps[:n])
        is_new = self._levels.floor[1] == UNSET_LEVEL
        if not is_new:  # A new engine owes nothing, and need not wait for the compiler.
            vector_words = vector_words_of(generators)
            rules = self._rules._replace(dg=self._owed_dg)
            catch_up(x, y, stamps, start=0, stop=n, t=t, vector_words=vector_words, rules=rules)
        return pairs[:, :n]

    def hold(self, values: Mapping[str, float]) -> None:
        super().hold(values)
        dg = values.get("dg", self._owed_dg)
        if dg == self._owed_dg:
            return
        if self._allowed_dg / _MOST_SPARE_NOISE <= dg <= self._allowed_dg:
            self._rescale_owed_kicks((self._owed_dg / dg) ** 2)
            self._owed_dg = dg
        else:
            self._adopt(self.population(self.generators))

    def _rescale_owed_kicks(self, factor: float) -> None:
        """Multiply the number of kicks that each species is owed by `factor`.

        The result is rounded down after adding a fraction that varies evenly with t, so it has no bias.
        """
        t = self.counters.t
        now = self._present_stamp()
        rounding = t % 2**32 * _GOLDEN_FRACTION % 1
        for period, stamps in zip(PERIODS.tolist(), self._tiers_of(self._pool.stamps), strict=True):
            if t % period and len(stamps):  # A tier that has just woken is owed nothing.
                owed = (now - stamps) * factor
                owed += rounding
                np.subtract(now, owed.astype(np.int32), out=stamps)

    @staticmethod
    def step_cost(p: Parameters, n: int) -> float:
        renewing = 50 * min(p.K, n)
        kicking_and_waking = 200 * math.pow(n, 0.2)
        return renewing + kicking_and_waking

    def ids(self) -> Ids | None:
        return None if self._identities is None else np.concatenate(self._tiers_of(self._identities.ids))

    def _barrier_arrays(self) -> Arrays:
        self._stamp_tier_0()
        pool = self._pool
        is_driven = _has_driven_noise(self.parameters)
        kick_sizes: Arrays = {"kick_sizes": np.array([self._owed_dg, self._allowed_dg])} if is_driven else {}
        return kick_sizes | {
            "pairs": np.concatenate(self._tiers_of(pool.x) + self._tiers_of(pool.y)).reshape(2, -1),
            "owed": self._present_stamp() - np.concatenate(self._tiers_of(pool.stamps)),
            "tier_sizes": pool.sizes.copy(),
            "levels": np.append(self._levels.floor[1:TIERS], self._levels.horizon),
        }

    @classmethod
    def restore(
        cls, parameters: Parameters, generators: Generators, counters: Counters, state: Arrays
    ) -> Self:
        no_species = state["pairs"][:, :0]
        engine = cls(parameters, generators, counters, no_species)
        engine._lay_out(state)
        return engine

    @classmethod
    def shapes(cls, record: Record) -> ArrayShapes:
        tier_shapes: ArrayShapes = {
            "owed": ("i4", (record["n"],)),
            "tier_sizes": ("i8", (TIERS,)),
            "levels": ("f4", (TIERS,)),
        }
        if _has_driven_noise(Parameters(**record["parameters"])):
            tier_shapes["kick_sizes"] = ("f8", (2,))
        return super().shapes(record) | tier_shapes

    @classmethod
    def check(cls, record: Record, state: Arrays) -> None:
        super().check(record, state)
        n = record["n"]
        sizes = state["tier_sizes"]
        total = sum(sizes.tolist())  # Python's integers cannot overflow.
        require(sizes.min() >= 0 and sizes[0] >= 1 and total == n, "tiers")
        owed = state["owed"]
        periods = np.repeat(PERIODS, sizes)
        if "kick_sizes" in state:
            owed_dg, allowed_dg = state["kick_sizes"].tolist()
            suits_levels = allowed_dg / _MOST_SPARE_NOISE <= owed_dg <= allowed_dg
            require(suits_levels and 0 <= allowed_dg <= _ROOM_FOR_NOISE * MAX_DELTA, "kick sizes")
            # A fall of δg can multiply the owed kicks by _MOST_SPARE_NOISE**2. The 2 allows for rounding.
            periods = periods * (2 * _MOST_SPARE_NOISE**2)
        require(((owed >= 0) & (owed < periods)).all(), "owed kicks")
        levels = state["levels"]
        is_new = (levels == UNSET_LEVEL).all() and sizes[0] == n
        require(is_new or are_barriers(levels), "tier floors")

    def _adopt(self, population: Population) -> None:
        n = population.pairs.shape[1]
        self._rules = rules_of(self.parameters)
        self._formulas = formulas_of(self.parameters)
        self._hand = vacant_pool(starts=np.array([0, HAND_SLOTS]), sizes=np.zeros(1, np.int64))
        sizes = np.zeros(TIERS, np.int64)
        sizes[0] = n
        state: Arrays = {
            "pairs": population.pairs,
            "owed": np.zeros(n, np.int32),
            "tier_sizes": sizes,
            "levels": np.full(TIERS, UNSET_LEVEL),
        }
        if "dg" in self._held:
            state["kick_sizes"] = self._held["dg"] * np.array([1, _ROOM_FOR_NOISE])
        elif _has_driven_noise(self.parameters):  # The first hold will set them.
            state["kick_sizes"] = np.zeros(2)
        if population.ids is not None:
            state["ids"] = population.ids
        self._lay_out(state)

    def _lay_out(self, state: Arrays) -> None:
        """Make a new pool, with room to grow, and fill it from the saved form."""
        sizes = state["tier_sizes"].copy()
        n = int(sizes.sum())
        self._capacity = capacity_for(n)
        # The pool has n/4 slots beyond its capacity, so that tiers seldom have to move even when it is full.
        slots = (self._capacity + n // 4 + SPARE_SLOTS) // LANES * LANES
        self._identities = blank_identities(slots) if "ids" in state else None
        self._pool = vacant_pool(_evenly_spaced_starts(sizes, slots), sizes, self._identities)
        x, y = state["pairs"]
        self._fill_tiers(self._pool.x, x)
        self._fill_tiers(self._pool.y, y)
        self._fill_tiers(self._pool.stamps, self._present_stamp() - state["owed"])
        if self._identities is not None:
            self._fill_tiers(self._identities.ids, state["ids"])
        p = self.parameters
        self._owed_dg, self._allowed_dg = state.get("kick_sizes", np.full(2, p.dg)).tolist()
        self._levels = levels_for(
            self._allowed_dg,
            floors=state["levels"][:-1],
            horizon=state["levels"][-1],
            has_uniform_kicks=p.noise == "uniform" and not _has_driven_noise(p),
        )

    def _present_stamp(self) -> np.int32:
        """The stamp of a species that is owed no kicks: t, wrapped to 32 bits."""
        return np.int64(self.counters.t).astype(np.int32)

    def _stamp_tier_0(self) -> None:
        """Write the stamps of tier 0. The kernel leaves them out, since that tier is always up to date."""
        self._pool.stamps[: self._pool.sizes[0]] = self._present_stamp()

    def _tiers_of(self, array: NDArray[Any]) -> list[NDArray[Any]]:
        """A view of each tier's species in `array`, which has an entry for every slot of the pool."""
        starts = self._pool.starts[:TIERS]
        return [array[start : start + size] for start, size in zip(starts, self._pool.sizes, strict=True)]

    def _fill_tiers(self, array: NDArray[Any], packed: NDArray[Any]) -> None:
        """Copy `packed`, which has no gaps between the tiers, to each tier's slots in `array`."""
        start = 0
        for tier in self._tiers_of(array):
            tier[:] = packed[start : start + len(tier)]
            start += len(tier)

    def _take_steps(self, trace: Trace, low: int, high: int) -> int:
        now = self.counters
        if now.n >= self._capacity:  # Move to a larger pool.
            self._lay_out(self.state())
        kernel = run if self._identities is None else run_with_ids
        return kernel(
            self._pool,
            self._levels,
            self._hand,
            self.generators,
            vector_words_of(self.generators),
            with_held_values(self._rules, self._formulas, self._held),
            self._formulas,
            (now.t, now.n, now.speciations),
            (low, min(high, self._capacity)),
            trace.rows,
            trace.lowest_barriers,
        )


def _has_driven_noise(p: Parameters) -> bool:
    return "dg" in p.drive.names


def _evenly_spaced_starts(sizes: NDArray[np.int64], slots: int) -> NDArray[np.int64]:
    """`Pool.starts` for a pool of so many slots, whose vacant slots are shared equally among the tiers."""
    species_before = np.append(0, np.cumsum(sizes))
    vacant_per_tier = (slots - int(sizes.sum())) // TIERS
    vacant_before = np.arange(TIERS + 1) * vacant_per_tier
    starts: NDArray[np.int64] = (species_before + vacant_before) // LANES * LANES
    starts[TIERS] = slots
    return starts
