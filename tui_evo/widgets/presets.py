"""The command palette's entries: each row of the paper's table, and each regime."""

from functools import partial
from typing import TYPE_CHECKING, Any, cast

from textual.command import DiscoveryHit, Hit, Hits, Provider
from textual.content import Content

from evo_core import Parameters
from evo_core.paper.published import REGIMES, published
from evo_core.parameters import model_of

if TYPE_CHECKING:
    from tui_evo.app import EvoApp


def presets() -> dict[str, dict[str, Any]]:
    """Each sets the paper's rules too, but keeps the step order."""
    regimes = REGIMES | {"noise dominates": {"K": 2, "ds": 1.0, "dg": 1.0}}
    points = [(f"Table, N = {row.n_nat}", row.parameters) for row in published()]
    points += [(f"Regime, {name}", Parameters(**values)) for name, values in regimes.items()]
    return {
        f"{title}: K {p.K}, δs {p.ds:g}, δg {p.dg:g}": {k: v for k, v in model_of(p).items() if k != "order"}
        for title, p in points
    }


class Presets(Provider):
    async def discover(self) -> Hits:
        for title, values in presets().items():
            yield DiscoveryHit(Content(title), partial(cast("EvoApp", self.app).runner.change, values), title)

    async def search(self, query: str) -> Hits:
        """Every word typed must be in the title, in which "ds" stands for δs."""
        words = query.lower().replace("δ", "d").split()
        async for hit in self.discover():
            if all(word in str(hit.text).lower().replace("δ", "d") for word in words):
                yield Hit(1, hit.prompt, hit.command, hit.text)
