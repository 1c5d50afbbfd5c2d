"""Where on the plane of the two barriers each formula holds, for view 2.

A *shade* is a tint over the part of the plane where a formula may be true. It is drawn only in cells that
hold no species, so by itself it would suggest that the formula spares the crowded parts. Two things prevent
that. First, a *background* chance, which every species has wherever it lies, is given in words and is not
shaded. Second, some of the species in a shaded part are drawn with a mark, + or ×.
"""

from typing import NamedTuple

import numpy as np

from evo_core.live import Chances
from evo_core.model import implications, rules_in_force
from tui_evo import wording
from tui_evo.charts.density import EFFECT_OF_RULE, sample_of_barriers, share_wordings
from tui_evo.charts.spec import Axis, Floats, Layer, Note, Points, Shade

_GRID_POINTS = 40
"""Along each axis, when the plane is searched for a background chance."""
_BACKGROUND_AREA = 0.1
"""The least chance on the plane is a background if it holds over this share of the plane."""
_ALIKE = 0.01
"""Chances that differ by less than this share count as the same."""
_SPECIES_PER_MARK = 4
"""At most one in this many of the species behind a shade is marked, so that the rest can still be seen."""
_NAME_IN_THE_LEGEND = {"dies": "dies", "marked_dies": "lowest dies", "splits": "splits"}
_NOTE_ROWS = (-1, -2, -3, -4, -5, -6)
"""The notes go under the diagonal, where no species can be."""


class Shading(NamedTuple):
    """What view 2 draws and says of the formulas in force."""

    layers: list[Layer]
    captions: list[str]
    """From the longest to the shortest. There are none if no formula is in force."""


def shading(chances: Chances, barriers: Floats, axis: Axis, most_marks: int) -> Shading:
    """Shade each formula, and mark up to `most_marks` species for each. Both barriers span `axis`."""
    formulas = implications(chances.parameters).active_formulas
    shaded = [rule for rule in formulas if _depends_on_barriers(rule, chances)]
    layers: list[Layer] = []
    for rule in formulas:
        wordings = share_wordings(rule, barriers, chances)
        if rule in shaded:
            layers.append(_note(rule, wordings, axis))
            layers += _shade_and_marks(rule, chances, barriers, axis, most_marks)
        else:
            layers.append(_note(rule, [f"anywhere: {words}" for words in wordings], axis))
    return Shading(layers, _captions(shaded) if formulas else [])


def _depends_on_barriers(rule: str, chances: Chances) -> bool:
    """Whether a rule depends on a species' own barriers. For the lowest species, m1 and m2 are those too."""
    own_barriers = {"f1", "f2"} if rule == "dies" else {"f1", "f2", "m1", "m2"}
    return not own_barriers.isdisjoint(rules_in_force(chances.parameters)[rule].names)


def _role(rule: str) -> str:
    return "speciation" if rule == "splits" else "extinction"


def _mark(rule: str) -> str:
    return "+" if rule == "splits" else "×"


def _note(rule: str, wordings: list[str], axis: Axis) -> Note:
    return Note(axis.high, wordings, _role(rule), rows=_NOTE_ROWS, sides=(-1,))


def _shade_and_marks(
    rule: str, chances: Chances, barriers: Floats, axis: Axis, most_marks: int
) -> list[Layer]:
    background = _background(rule, chances, axis)

    def shaded_chance(f1: Floats, f2: Floats) -> Floats:
        chance = chances.of(rule, f1, f2)
        return np.where(np.isclose(chance, background, rtol=_ALIKE, atol=0), 0, chance)

    f1, f2 = sample_of_barriers(barriers)
    with_marks = _sample(shaded_chance(f1, f2), most_marks)
    layers: list[Layer] = [
        Shade(shaded_chance, _role(rule), _NAME_IN_THE_LEGEND[rule]),
        Points(f1[with_marks], f2[with_marks], _role(rule), shape=_mark(rule)),
    ]
    if background:
        share = wording.percent(background)
        verb = EFFECT_OF_RULE[rule].split()[0]
        layers.append(_note(rule, [f"unshaded: {share} would {verb}", f"unshaded: {share}"], axis))
    return layers


def _background(rule: str, chances: Chances, axis: Axis) -> float:
    """The chance that every species has at least, such as `a` in `f1 > 1 or v < a`. It is 0 if none."""
    places = np.linspace(axis.low, axis.high, _GRID_POINTS)
    f1, f2 = places[np.array(np.triu_indices(_GRID_POINTS))]
    chance = chances.of(rule, f1, f2)
    least = float(chance.min())
    area = np.isclose(chance, least, rtol=_ALIKE, atol=0).mean()
    return least if area >= _BACKGROUND_AREA else 0


def _sample(chance: Floats, most: int) -> list[int]:
    """The indices of some species, each taken in proportion to its chance."""
    if not chance.any():
        return []
    count = min(most, int(np.count_nonzero(chance)) // _SPECIES_PER_MARK + 1)
    totals = np.cumsum(chance)
    targets = (np.arange(count) + 0.5) / count * totals[-1]
    return [int(index) for index in np.searchsorted(totals, targets)]


def _captions(shaded: list[str]) -> list[str]:
    if not shaded:
        return [
            "Nothing is shaded, because your formulas give every species the same chance, wherever it lies.",
            "Nothing is shaded: your formulas give every species the same chance.",
            "Your formulas treat all species alike.",
        ]
    effects = " or ".join(sorted({"split" if rule == "splits" else "kill" for rule in shaded}))
    marks = " and ".join(sorted({_mark(rule) for rule in shaded}))
    return [
        f"Shades show where your rules {effects}: denser is likelier. "
        f"They go on behind the species, and some species in them are drawn as {marks}.",
        f"Shades show where your rules {effects}. Some species in them are drawn as {marks}.",
        f"Shades: where your rules {effects}. Some species there are drawn as {marks}.",
        f"Shades: where your rules {effects}.",
    ]
