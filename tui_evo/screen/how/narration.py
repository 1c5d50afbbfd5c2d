"""What the lesson says about its ecosystem: the names of the species, and the sentences for each rule.

The sentences only report what `evo_core.walkthrough` recorded. They never decide what happens.
"""

import string
from collections.abc import Sequence
from typing import NamedTuple

from evo_core.model import DECLARATIONS
from evo_core.walkthrough import SETTING, Moment, Rule
from tui_evo import wording


class Part(NamedTuple):
    """A part that a species can play in a step. Its mark stands under the species' column."""

    mark: str
    meaning: str
    role: str
    """The role of the theme that colours the species."""


LOWEST = Part("▲", "lowest", "key")
NEWBORN = Part("+", "newborn", "speciation")
DISTURBED = Part("!", "disturbed", "warning")
DYING = Part("×", "dies", "extinction")

RULE_NAMES = {
    Rule.LOWEST: "Lowest",
    Rule.SPECIATION: "Split?",
    Rule.DISTURBANCE: "Disturb",
    Rule.EXTINCTION: "Die?",
    Rule.NOISE: "Noise",
    Rule.FRESH_BARRIERS: "Fresh barriers",
}
PARAMETER_AT_WORK = {Rule.SPECIATION: "ds", Rule.DISTURBANCE: "K", Rule.NOISE: "dg"}

WHAT_A_SPECIES_IS = (
    "Each column is a species, and N counts them. A species is just two barriers, f1 (●) and a higher f2 "
    "(○). A barrier is how hard it is for the species to evolve in one direction: the lower the barrier, the "
    "sooner it is crossed. Time goes in steps, and each step follows six rules.",
    "Each column is a species, and N counts them. A species is two barriers, f1 (●) and a higher f2 (○). "
    "A barrier is how hard it is to evolve in one direction: a low barrier is soon crossed.",
)
"""The same explanation twice, with the longer wording first."""

ONLY_AN_EXAMPLE = "This small ecosystem is an example. Your own run is not affected."

_NAMES = [letter for letter in string.ascii_uppercase + string.ascii_lowercase if letter not in "IKN"]
"""K and N already mean something else, and "I" would be read as a word."""
_DECIMALS = range(2, 17)
"""A barrier is quoted to two decimals, or to more if two would hide which side of a limit it is on."""


def name_of(place: int) -> str:
    """The letter by which the lesson calls the species in this place."""
    return _NAMES[place % len(_NAMES)]


def parameter_name(name: str) -> str:
    """A parameter's symbol with its nickname, such as "δg noise"."""
    return f"{DECLARATIONS[name].label} {DECLARATIONS[name].nickname}"


def parameter_with_value(name: str) -> str:
    """A parameter of the lesson's ecosystem, such as "δg noise = 0.35"."""
    return f"{parameter_name(name)} = {wording.value(getattr(SETTING, name))}"


def number(value: float, decimals: int = 2) -> str:
    """Write a barrier, with a true minus sign. Adding 0.0 turns −0 into 0."""
    return f"{round(value, decimals) + 0.0:.{decimals}f}".replace("-", "−")


def most_shaken(moment: Moment) -> int:
    """The species that best shows the noise: one that was just put at risk, or else the one kicked most."""

    def interest(place: int) -> tuple[bool, float]:
        kick = moment.after[place].f1 - moment.before[place].f1
        return _was_put_at_risk(moment, place), abs(kick)

    # The species that are about to get fresh barriers would show nothing that lasts.
    bystanders = moment.after.keys() - {moment.lowest, *moment.disturbed}
    return max(sorted(bystanders or moment.after), key=interest)


def explain(moment: Moment) -> str:
    """What the rule that has just been applied did, with the numbers of this step."""
    return _EXPLAINERS[moment.rule](moment)


def summarise(moment: Moment) -> str:
    """What a step has done by the end of rule 4, in words that can be read while the steps play."""
    text = f"{name_of(moment.lowest)} ({LOWEST.mark}) evolves"
    if moment.newborn is not None:
        text += f", splits off {name_of(moment.newborn)} ({NEWBORN.mark})"
    text += f" and disturbs {_listed(moment.disturbed)} ({DISTURBED.mark})."
    for place in moment.dead:
        text += f" {name_of(place)} ({DYING.mark}) is over the threshold, and dies."
    return text


def _explain_lowest(moment: Moment) -> str:
    f1 = moment.after[moment.lowest].f1
    aside = " (Noise can push a barrier under 0.)" if round(f1, 2) < 0 else ""
    return (
        f"Species {name_of(moment.lowest)} ({LOWEST.mark}) has the lowest barrier of all, f1 = {number(f1)}. "
        f"That is the easiest barrier to cross, so {name_of(moment.lowest)} is the species that evolves in "
        f"this step.{aside}"
    )


def _explain_speciation(moment: Moment) -> str:
    f1, f2 = moment.after[moment.lowest]
    decimals = _decimals_to_compare(f1, f2, gap=SETTING.ds)
    gap = round(f2, decimals) - round(f1, decimals)
    lowest = name_of(moment.lowest)
    facts = (
        f"The barriers of {lowest}, {number(f1, decimals)} and {number(f2, decimals)}, are "
        f"{number(gap, decimals)} apart."
    )
    if moment.newborn is None:
        return f"{facts} That is more than {parameter_with_value('ds')}, so {lowest} does not split."
    return (
        f"{facts} That is less than {parameter_with_value('ds')}, so {lowest} crosses both and splits in "
        f"two. This is a speciation: species {name_of(moment.newborn)} ({NEWBORN.mark}) is born."
    )


def _explain_disturbance(moment: Moment) -> str:
    return (
        f"As {name_of(moment.lowest)} evolves, it disturbs other species, such as its predators or prey. "
        f"With {parameter_with_value('K')} it disturbs K − 1 = {SETTING.K - 1}, chosen at random: "
        f"{_listed(moment.disturbed)} ({DISTURBED.mark})."
    )


def _explain_extinction(moment: Moment) -> str:
    threshold = f"{SETTING.threshold:g}"
    rule = f"A disturbed species with f1 over the threshold of {threshold} cannot adapt, and dies. Here"
    facts = " and ".join(
        f"{name_of(place)} has f1 = {_against_threshold(moment.before[place].f1)}"
        for place in moment.dead or moment.disturbed
    )
    if not moment.dead:
        return f"{rule} {facts}, so neither dies."
    if len(moment.dead) == 1:
        return f"{rule} {facts}, so {_listed(moment.dead)} dies ({DYING.mark}). This is an extinction."
    return f"{rule} {facts}, so both die ({DYING.mark}). These are extinctions."


def _explain_noise(moment: Moment) -> str:
    place = most_shaken(moment)
    move = (
        f"The f1 of {name_of(place)} goes from {_against_threshold(moment.before[place].f1)} "
        f"to {_against_threshold(moment.after[place].f1)}"
    )
    if _was_put_at_risk(moment, place):
        move += f", over the threshold: {name_of(place)} is now at risk of dying"
    return (
        f"The outside world kicks every barrier up or down, by up to half of {parameter_with_value('dg')}. "
        f"{move}."
    )


def _explain_fresh_barriers(moment: Moment) -> str:
    f1, f2 = moment.after[moment.lowest]
    text = (
        f"{name_of(moment.lowest)} has evolved. It gets fresh barriers, drawn at random between 0 and 1: "
        f"{number(f1)} and {number(f2)}."
    )
    survivors = [place for place in moment.renewed if place != moment.lowest]
    if survivors:
        verb = "gets" if len(survivors) == 1 else "get"
        text += f" The disturbed {_listed(survivors)} {verb} fresh barriers too."
    return f"{text} That ends step {moment.step:,}."


_EXPLAINERS = {
    Rule.LOWEST: _explain_lowest,
    Rule.SPECIATION: _explain_speciation,
    Rule.DISTURBANCE: _explain_disturbance,
    Rule.EXTINCTION: _explain_extinction,
    Rule.NOISE: _explain_noise,
    Rule.FRESH_BARRIERS: _explain_fresh_barriers,
}


def _was_put_at_risk(moment: Moment, place: int) -> bool:
    return moment.after[place].is_at_risk and not moment.before[place].is_at_risk


def _listed(places: Sequence[int]) -> str:
    return " and ".join(name_of(place) for place in places)


def _against_threshold(f1: float) -> str:
    """Write an f1 so that it does not seem to equal the threshold."""
    return number(f1, _decimals_to_compare(0, f1, gap=SETTING.threshold))


def _decimals_to_compare(low: float, high: float, gap: float) -> int:
    """The fewest decimals that show truly whether `low` and `high` are more or less than `gap` apart."""
    true_excess = high - low - gap
    for decimals in _DECIMALS:
        shown_excess = round(round(high, decimals) - round(low, decimals) - gap, decimals)
        if shown_excess * true_excess > 0:
            return decimals
    return _DECIMALS[-1]
