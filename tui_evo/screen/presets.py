"""The presets: settings that are worth trying, each with a name and a sentence on what it shows.

The sizes that the sentences quote are rounded from runs, and `tests/tui/screen/test_presets.py` checks them.
"""

from typing import Any, NamedTuple

from evo_core import Parameters
from evo_core.model import REGIMES, model_values, published_table


class Preset(NamedTuple):
    """A setting that the palette offers. Choosing it sets every parameter of the model but `order`."""

    name: str
    parameters: Parameters
    shows: str
    """What the user will see. It is empty if the name says so already."""
    view: str = ""
    """The view to go to. If this is empty, the present view stays."""
    drive: str = ""
    """The drive, in which `{t}` stands for the steps since the preset was chosen."""

    def values_at(self, t: int) -> dict[str, Any]:
        """The values to give to a run that is at step `t`."""
        values = {name: value for name, value in model_values(self.parameters).items() if name != "order"}
        return values | {"drive": self.drive.format(t=f"(t - {t})" if t else "t")}


class PresetGroup(NamedTuple):
    """The presets under one heading of the palette."""

    heading: str
    keyword: str
    """The word by which the manual tells users to search for the whole group."""
    presets: list[Preset]


_FIRST_TO_TRY = [
    Preset(
        "The defaults",
        Parameters(),
        shows="Births balance deaths, so N settles near 750. Compare with this.",
    ),
    Preset(
        "More noise",
        Parameters(dg=0.04),
        shows="With twice the δg, species drift to death sooner. N settles near 200.",
    ),
    Preset(
        "Less noise",
        Parameters(dg=0.01),
        shows="Half the δg gives four times the species. N slowly settles near 2,900.",
    ),
    Preset(
        "A wider split gap",
        Parameters(ds=0.016),
        shows="With twice the δs, species split more often. N settles near 1,270.",
    ),
    Preset(
        "A narrower split gap",
        Parameters(ds=0.004),
        shows="With half the δs, species split less often. N settles near 430.",
    ),
    Preset(
        "More interaction",
        Parameters(K=16),
        shows="K matters least. With four times the K, N settles near 650.",
    ),
    Preset(
        "Less interaction",
        Parameters(K=2),
        shows="With half the K, N settles near 630. So N peaks at a middling K.",
    ),
]


def _regime(name: str, *, shows: str) -> Preset:
    """The preset for one of the cases that the paper tells apart."""
    return Preset(name.capitalize(), Parameters(**REGIMES[name]), shows)


_REGIMES = [
    _regime("no noise", shows="Nothing carries a species over the threshold, so N grows without bound."),
    _regime("no interaction", shows="No species is disturbed, so none dies, and N grows without bound."),
    _regime("no speciation", shows="Species die and none is born, so N slowly collapses toward K."),
    _regime("no speciation, no noise", shows="No species is born or dies, so N is fixed, as in Bak-Sneppen."),
    _regime("natural size", shows="With interaction, speciation and noise together, N settles near 750."),
    Preset(
        "Noise dominates",
        Parameters(K=2, ds=1.0, dg=1.0),
        shows="Huge kicks make lives short. N jumps about quickly, and stays near 43.",
    ),
]

_BEYOND_THE_PAPER = [
    Preset(
        "The Bak-Sneppen ring",
        Parameters(web="ring", K=3, ds=0, dg=0),
        shows="The classic model. N is fixed, and avalanches spread between neighbours.",
        view="avalanches",
    ),
    Preset(
        "Random neighbours",
        Parameters(K=3, ds=0, dg=0),
        shows="Bak-Sneppen with no ring. N is fixed, and avalanches have an exact law.",
        view="avalanches",
    ),
    Preset(
        "Frozen links",
        Parameters(web="links", K=2, dg=0.04),
        shows="A species keeps its partner until either dies. N settles near 190.",
        view="avalanches",
    ),
    Preset(
        "Extinction in bursts",
        Parameters(extinction="marked", ds=0.1, dg=0.04),
        shows="Only the lowest species dies, if its f1 is under 0. Deaths then cluster.",
        view="avalanches",
    ),
]

_FORMULA_EXAMPLES = [
    Preset(
        "Blind chance",
        Parameters(dies="u < a", a=0.002, dg=0.04),
        shows="Death ignores the barriers, and yet N settles near 150.",
    ),
    Preset(
        "A soft threshold",
        Parameters(dies="u < 1 / (1 + exp((1 - f1) / a))", a=0.02, dg=0.04),
        shows="The risk of death rises smoothly around f1 = 1. N settles near 140.",
    ),
    Preset(
        "Local disasters",
        Parameters(dies="f1 > 1 or v < a", a=0.002, ds=0.05, dg=0.06),
        shows="Now and then, all the disturbed species die at once. N settles near 290.",
    ),
    Preset(
        "Only one way out",
        Parameters(marked_dies="f2 > 1.2", dies="false", dg=0.04),
        shows="Only the lowest species dies, if its f2 is high. N settles near 530.",
    ),
    Preset(
        "The higher barrier",
        Parameters(dies="f2 > 1.3", dg=0.04),
        shows="f2 decides who dies, in place of f1. N settles near 270.",
    ),
    Preset(
        "A carrying capacity",
        Parameters(splits="u < a", dies="u < b * n", a=0.06, b=0.0001, dg=0.04),
        shows="Births are pure chance, and crowding kills. N settles near 200.",
    ),
]

_DRIVES = [
    Preset(
        "Seasons",
        Parameters(b=200_000),
        shows="The noise swings by a quarter. N swings against it, and lags behind.",
        view="overview",
        drive="dg = dg * (1 + 0.25 * sin(2 * pi * {t} / b))",
    ),
    Preset(
        "A slow worsening",
        Parameters(b=10_000_000),
        shows="The threshold sinks by 0.1 in a million steps. N dwindles to a collapse.",
        view="overview",
        drive="threshold = threshold - min(max({t} / b, 0), 0.1)",
    ),
]


def preset_groups() -> list[PresetGroup]:
    """Every preset, under its heading. Those that teach a newcomer the most come first."""
    table = [Preset(f"Published: N = {row.n_nat}", row.parameters, shows="") for row in published_table()]
    return [
        PresetGroup("Get a feel for K, δs and δg", keyword="main", presets=_FIRST_TO_TRY),
        PresetGroup("Regimes: what a natural size needs", keyword="regimes", presets=_REGIMES),
        PresetGroup("The paper's table of natural sizes", keyword="table", presets=table),
        PresetGroup("Beyond the paper: webs and avalanches", keyword="beyond", presets=_BEYOND_THE_PAPER),
        PresetGroup("Drives: a changing environment", keyword="drives", presets=_DRIVES),
        PresetGroup("Formulas: rules to adapt as your own", keyword="formulas", presets=_FORMULA_EXAMPLES),
    ]
