"""The pages that follow the rules: what the rules lead to, and what to try next.

Their numbers are the theory's, for the setting that the app starts with by default.
"""

from dataclasses import replace
from typing import NamedTuple

from evo_core import Parameters
from evo_core.model import MAIN_NAMES
from evo_core.model.theory import natural_size, rates_at
from tui_evo import wording
from tui_evo.screen.how.lesson import Topic
from tui_evo.screen.how.narration import parameter_name
from tui_evo.settings.actions import key_name
from tui_evo.terminal.lines import Line

_DEFAULTS = Parameters()
_STEPS_COUNTED = 10_000
"""The rates are shown as the events in so many steps, which makes them whole numbers of a handy size."""
_LONGEST_BAR = 30


class Conclusion(NamedTuple):
    """A page of text. Its paragraphs fit on a terminal of 50 × 15, and the rest is shown if there is room."""

    paragraphs: list[Line]
    figure: list[Line]
    """Lines that must not be wrapped."""


def conclusion(topic: Topic, keys: dict[str, str], *, has_other_rules: bool) -> Conclusion:
    """The page for a topic after the rules. `has_other_rules` is true of a run with variants or formulas."""
    if topic is Topic.NATURAL_SIZE:
        return _why_n_settles()
    if topic is Topic.PARAMETERS:
        return _what_parameters_do(keys)
    if topic is Topic.BAK_SNEPPEN:
        return _beyond_bak_sneppen()
    return _things_to_try(keys, has_other_rules=has_other_rules)


def _why_n_settles() -> Conclusion:
    paragraphs = [
        [
            ("No rule mentions N, yet N settles. Only one species can split in a step, so ", "text"),
            ("births cannot keep up with N.", "strong"),
        ],
        [
            (
                "Only K species get fresh barriers in a step. So the more species there are, the longer ",
                "text",
            ),
            ("each drifts with the noise, and the more of them cross the threshold: ", "text"),
            ("deaths rise with N.", "strong"),
        ],
        [
            ("The N at which deaths balance births is the ", "text"),
            ("natural size.", "strong"),
            (" N returns to it from either side.", "text"),
        ],
    ]
    return Conclusion(paragraphs, _rates_at_three_sizes())


def _rates_at_three_sizes() -> list[Line]:
    """Bars for the births and deaths at half the natural size, at that size, and at twice that size."""
    size = _natural_size(_DEFAULTS)
    outcomes = {size / 2: "N grows", size: "N stays: the natural size", size * 2: "N shrinks"}
    highest_rate = max(max(rates_at(_DEFAULTS, n)) for n in outcomes)

    def bar(label: str, rate: float, role: str) -> Line:
        blocks = "■" * round(_LONGEST_BAR * rate / highest_rate)
        return [(f"{label} {rate * _STEPS_COUNTED:3.0f} ", "text"), (blocks, role)]

    heading = f"In {_STEPS_COUNTED:,} steps, by the theory, at {wording.model(_DEFAULTS)}:"
    lines: list[Line] = [[(heading, "muted")]]
    for n, outcome in outcomes.items():
        births, deaths = rates_at(_DEFAULTS, n)
        lines.append([])
        lines.append(
            [(f"  At N = {wording.size(n)}".ljust(29), "text"), *bar("births", births, "speciation")]
        )
        lines.append([(f"  {outcome}".ljust(29), "strong"), *bar("deaths", deaths, "extinction")])
    return lines


def _what_parameters_do(keys: dict[str, str]) -> Conclusion:
    def paragraph(name: str, meaning: str, effect: str) -> Line:
        lower, higher = (key_name(keys[f"{way}_{name.lower()}"]) for way in ("lower", "raise"))
        heading = [(parameter_name(name), "key"), (f" (keys {lower} and {higher}) ", "muted")]
        return [*heading, (f"{meaning} ", "text"), (effect, "strong")]

    paragraphs = [
        paragraph(
            "K",
            "is how many species a step involves. A larger K disturbs more, but gives each less time to "
            "drift, so",
            "N hardly changes.",
        ),
        paragraph(
            "ds",
            "is how close two barriers must be for a split. A wider gap gives more births, so",
            "N rises.",
        ),
        paragraph(
            "dg",
            "is how hard the barriers are kicked. More noise carries more species over the threshold, so",
            "N falls steeply.",
        ),
    ]
    return Conclusion(paragraphs, _sizes_when_halved_and_doubled())


def _sizes_when_halved_and_doubled() -> list[Line]:
    """A table of the natural size, with each parameter in turn at half and at twice its default."""
    lines: list[Line] = [
        [(f"The natural size, by the theory, starting from {wording.model(_DEFAULTS)}:", "muted")],
        [],
        [(f"{'':18}{'halved':>10}{'as it is':>10}{'doubled':>10}", "muted")],
    ]
    for name in MAIN_NAMES:
        default = getattr(_DEFAULTS, name)
        values = (type(default)(default / 2), default, default * 2)
        sizes = [_natural_size(replace(_DEFAULTS, **{name: value})) for value in values]
        cells = "".join(f"{wording.size(size):>10}" for size in sizes)
        lines.append([(f"  {parameter_name(name):16}", "key"), (cells, "text")])
    return lines


def _natural_size(p: Parameters) -> float:
    size = natural_size(p)
    assert size is not None  # Every setting near the defaults has a natural size.
    return size


def _beyond_bak_sneppen() -> Conclusion:
    paragraphs = [
        [
            ("In the ", "text"),
            ("Bak-Sneppen model", "strong"),
            (" a species is one barrier. The lowest species evolves, and gets ", "text"),
            ("a fresh barrier, as do its neighbours (rules 1, 3 and 6). N is fixed by hand.", "text"),
        ],
        [
            ("Head and Rodgers", "strong"),
            (" add a second barrier and speciation (rule 2), extinction (rule 4) and ", "text"),
            ("noise (rule 5). Now N finds its own size.", "text"),
        ],
        [("With δs = 0 and δg = 0, you are back at Bak-Sneppen, with random neighbours.", "text")],
    ]
    rows = [
        ("A species is", "one barrier", "two barriers"),
        ("Species are born", "never", "by splitting"),
        ("Species die", "never", "over the threshold"),
        ("The outside world", "does nothing", "kicks every barrier"),
        ("N is", "fixed", "free, with a natural size"),
    ]
    figure: list[Line] = [[(f"{'':23}{'Bak-Sneppen':17}Head-Rodgers", "strong")]]
    figure += [[(f"  {subject:21}", "muted"), (f"{old:17}{new}", "text")] for subject, old, new in rows]
    return Conclusion(paragraphs, figure)


def _things_to_try(keys: dict[str, str], *, has_other_rules: bool) -> Conclusion:
    def key(action: str) -> tuple[str, str]:
        """Only the actions of release 1.0.0 are named here, because those always have a key."""
        return key_name(keys[action]), "key"

    caveat = " It has other rules, so N may differ." if has_other_rules else ""
    paragraphs = [
        [("Press ", "text"), ("esc", "key"), (f" to go back to your own run.{caveat}", "text")],
        [
            ("1. Turn up the noise. ", "strong"),
            *(("Press ", "text"), key("raise_dg"), (", and watch N fall. Press ", "text"), key("undo")),
            *((" to undo that, then try ", "text"), key("raise_ds"), (" and ", "text"), key("raise_k")),
            (".", "text"),
        ],
        [
            ("2. See why N settles. ", "strong"),
            *(("Press ", "text"), key("events"), (" for the rates of speciation and extinction.", "text")),
        ],
        [
            ("3. Export CSV. ", "strong"),
            *(("Press ", "text"), key("save"), (" to write a folder. Its timeseries.csv has N(t), ", "text")),
            ("and its README.txt explains the rest.", "text"),
        ],
    ]
    figure: list[Line] = [
        [("Or get a CSV of N(t) straight from the shell:", "muted")],
        [],
        [("  tui-evo run --csv > n.csv", "text")],
    ]
    return Conclusion(paragraphs, figure)
