"""The run in numbers and words: a `strip` above the charts, or on a large screen a `column` beside them.

Both take the `theory` of the run's present setting, which is None while that is still being solved.
"""

import math
import textwrap
from collections.abc import Callable
from typing import TYPE_CHECKING

from evo_core import Parameters
from evo_core.model import FORMULA_NAMES, MAIN_NAMES, Fate, Status, published_at, species_limit
from tui_evo import wording
from tui_evo.screen.panels.header_footer import WIDTHS_WITHOUT_THE_SEED
from tui_evo.session.frame import Frame
from tui_evo.settings.actions import key_name
from tui_evo.terminal.lines import (
    Line,
    StyledText,
    at_both_ends,
    first_that_fits,
    shortened,
    side_by_side,
    width_of,
)

if TYPE_CHECKING:
    from evo_core.model.theory import Prediction

_STATUS_ROLES = {
    Status.STEADY: "good",
    Status.FIXED: "good",
    Status.COLLAPSED: "error",
    Status.COLLAPSING: "error",
}
"""The colour of each status. Any other has the colour of a warning."""
_SUGGESTIONS = {
    "raise_dg": "more noise",
    "raise_ds": "more speciation",
    "rush": "fast until steady",
    "scan": "N against a parameter",
    "events": "why N has a size",
}
"""Things for a newcomer to try, by the names of their actions."""
_ROOMY = 70
"""A strip of at least this many columns has wider gaps, and gives t in full."""
_ROWS_FOR_THE_THEORY = 11
"""The column shows the theory's details only if this many rows are free, so that changes have room too."""


def _status(frame: Frame) -> StyledText:
    if frame.compiling:
        return "● compiling the core", "warning"
    if frame.paused:
        is_at_the_limit = frame.run.n >= species_limit(frame.run.parameters)
        return f"● paused, {'at the species limit' if is_at_the_limit else frame.run.status}", "key"
    return f"● {frame.run.status}", _STATUS_ROLES.get(frame.run.status, "warning")


def _mean(frame: Frame) -> StyledText:
    """The mean of N with its error. While the mean cannot be trusted, it is written as "~750" instead."""
    estimate = frame.run.estimate
    if estimate.settled:
        return wording.with_error(estimate.n_mean, estimate.n_se), "mean"
    return ("-" if estimate.n_mean is None else f"~{wording.size(estimate.n_mean)}"), "mean"


def _expected_size(frame: Frame, theory: "Prediction | None") -> tuple[str, str, str]:
    """The label, text and colour of the size that N is heading for: the theory's, or else a measured one."""
    if theory is None:
        return "theory", "…", "theory"
    if theory.fate != Fate.UNKNOWN:
        size = (
            wording.predicted_size(theory.n_nat, frame.run.parameters.K)
            if theory.n_nat
            else "no natural size"
        )
        return "theory", size, "theory"
    balance = frame.balance
    if balance is None:
        return "balance", "measuring…", "muted"
    size = wording.with_error(balance.n_nat, balance.n_se) if balance.n_nat else "no size found"
    return "balance", size, "theory"


def _relaxation_time(frame: Frame, theory: "Prediction | None") -> str:
    steps = theory.relaxation_time if theory else None
    if not steps and frame.balance:
        steps = frame.balance.relaxation_time
    return f"{wording.short(steps, digits=2)} steps" if steps else "-"


def _is_rough(theory: "Prediction | None") -> bool:
    """Whether the theory gives a size, but one too small against K for the theory to be accurate."""
    return bool(theory and theory.n_nat and not theory.reliable)


def _speed(frame: Frame) -> str:
    steps_per_s = wording.short(frame.steps_per_s, digits=2)
    if frame.fast_forwarding:
        return f"{steps_per_s} (fast)"
    return f"{steps_per_s} (max)" if math.isinf(frame.speed) else steps_per_s


# The strip.


def strip(frame: Frame, theory: "Prediction | None", width: int) -> list[Line]:
    """Three lines for a screen of this `width`, and a fourth if the rules differ from the paper's."""
    room = width - 2
    gap = 3 if room >= _ROOMY else 2
    lines = [
        _parameters_and_clock(frame, room, gap, with_seed=width in WIDTHS_WITHOUT_THE_SEED),
        _size_and_status(frame, theory, room, gap),
        _event_counts(frame, room, gap),
    ]
    if variants := wording.variants(frame.run.parameters):
        lines.append([(shortened(", ".join(variants), room), "warning")])
    return [[(" ", "text"), *line] for line in lines]


def _labelled(label: str, text: str, role: str = "strong") -> Line:
    return [(label + " ", "muted"), (text, role)]


def _parameters_and_clock(frame: Frame, width: int, gap: int, *, with_seed: bool) -> Line:
    run = frame.run
    values = [
        _labelled(wording.LABELS[name], wording.value(getattr(run.parameters, name))) for name in MAIN_NAMES
    ]
    parameters = side_by_side(values, width, gap)
    clock = [
        _labelled("t", f"{run.t:,}" if width >= _ROOMY else wording.short(run.t)),
        [(f"{_speed(frame)} steps/s", "muted")],
    ]
    if with_seed:
        clock.append([(f"seed {run.seed}", "muted")])
    return at_both_ends(parameters, side_by_side(clock, width - width_of(parameters) - 1, gap), width)


def _size_and_status(frame: Frame, theory: "Prediction | None", width: int, gap: int) -> Line:
    items = [
        _labelled("N", f"{frame.run.n:,}"),
        [_status(frame)],
        _labelled("mean", *_mean(frame)),
        _labelled(*_expected_size(frame, theory)),
    ]
    line = side_by_side(items, width, gap)
    if not _is_rough(theory):
        return line
    wordings = ["(rough: N is small against K)", "(rough: N too near K)", "(rough)"]
    caveat = first_that_fits(wordings, width - width_of(line) - 1)
    return side_by_side([line, [(caveat, "warning")]], width, gap=1)


def _event_counts(frame: Frame, width: int, gap: int) -> Line:
    """The speciations and extinctions so far, with their recent rates, in the longest form that fits."""
    run = frame.run
    birth_rate, death_rate = run.rates
    forms: list[tuple[str, str, str, Callable[[int], str]]] = [
        ("speciations", "extinctions", "/step", wording.value),
        ("spec.", "ext.", "/step", wording.short),
        ("spec.", "ext.", "", wording.short),
    ]
    for births, deaths, unit, write in forms:
        events = [
            [*_labelled(births, write(run.speciations), "speciation"), _rate_in_brackets(birth_rate, unit)],
            [*_labelled(deaths, write(run.extinctions), "extinction"), _rate_in_brackets(death_rate, unit)],
        ]
        if sum(map(width_of, events)) + gap <= width:
            break
    return side_by_side(events, width, gap)


def _rate_in_brackets(rate: float | None, unit: str) -> StyledText:
    return "" if rate is None else f" ({wording.rate(rate)}{unit})", "muted"


# The column.


def column(
    frame: Frame, theory: "Prediction | None", keys: dict[str, str], width: int, height: int
) -> list[Line]:
    """The side panel of a large screen. Its last three sections appear only as far as there is room."""
    panel = _Column(width)
    panel.lines.append([(" ", "text"), _status(frame)])
    panel.row("N", f"{frame.run.n:,}", "strong")
    panel.row("t", f"{frame.run.t:,}")
    panel.row("steps/s", _speed(frame))
    panel.add_model(frame.run.parameters)
    panel.add_natural_size(frame, theory)
    panel.add_events(frame)
    if theory and theory.wall is not None and height - len(panel.lines) >= _ROWS_FOR_THE_THEORY:
        panel.add_theory(frame.run.parameters, theory)
    room_under_a_heading = height - len(panel.lines) - 2
    if frame.run.changes and room_under_a_heading > 0:
        panel.add_changes(frame, most=room_under_a_heading)
    if height - len(panel.lines) - 2 >= len(_SUGGESTIONS):
        panel.add_suggestions(keys)
    return panel.lines


class _Column:
    """The lines of the side panel, built up a section at a time."""

    def __init__(self, width: int) -> None:
        self.width = width
        self.lines: list[Line] = []

    def row(self, label: str, text: str, role: str = "text") -> None:
        self.lines.append(at_both_ends([(" " + label, "muted")], [(text, role)], self.width - 2))

    def heading(self, text: str) -> None:
        self.lines.append([])
        self.lines.append([(f" {text} ", "strong"), ("─" * (self.width - len(text) - 4), "muted")])

    def add_model(self, p: Parameters) -> None:
        self.heading("Model")
        for name in MAIN_NAMES:
            self.row(wording.LABELS[name], wording.value(getattr(p, name)), "strong")
        for name, value in wording.non_default_parameters(p).items():
            if name in FORMULA_NAMES:
                rule = wording.change(name, value)
                rows = textwrap.wrap(
                    rule, self.width - 3, subsequent_indent="  ", max_lines=3, placeholder=" …"
                )
                self.lines += [[(f" {text}", "warning")] for text in rows]
            else:
                self.row(wording.LABELS[name], wording.value(value), "warning")

    def add_natural_size(self, frame: Frame, theory: "Prediction | None") -> None:
        estimate = frame.run.estimate
        self.heading("Natural size")
        self.row("mean", *_mean(frame))
        self.row("s.d.", wording.size(estimate.n_sd))
        self.row("averaged over", f"{wording.short(estimate.steps)} steps")
        self.row(*_expected_size(frame, theory))
        if _is_rough(theory):
            self.lines.append([("  rough: N is small against K", "warning")])
        else:
            self.row("relaxes in", _relaxation_time(frame, theory))

    def add_events(self, frame: Frame) -> None:
        birth_rate, death_rate = frame.run.rates
        self.heading("Events")
        self.row("speciations", f"{frame.run.speciations:,}", "speciation")
        self.row("  per step", wording.rate(birth_rate), "speciation")
        self.row("extinctions", f"{frame.run.extinctions:,}", "extinction")
        self.row("  per step", wording.rate(death_rate), "extinction")

    def add_theory(self, p: Parameters, theory: "Prediction") -> None:
        paper = published_at(p)
        self.heading("Expected")
        self.row("wall", f"{theory.wall:.4f}", "theory")
        self.row("events per step", wording.rate(theory.k_s), "theory")
        self.row("s.d. of N", wording.size(theory.n_sd), "theory")
        self.row("paper's N (s.d.)", f"{paper.n_nat:,} ({paper.n_sd})" if paper else "-")

    def add_changes(self, frame: Frame, most: int) -> None:
        """The latest changes to the run, newest first."""
        self.heading("Changes")
        for change in frame.run.changes[::-1][:most]:
            when = f"t {wording.short(change.t)}"
            self.row(
                when, shortened(wording.change(change.parameter, change.new), self.width - len(when) - 4)
            )

    def add_suggestions(self, keys: dict[str, str]) -> None:
        self.heading("Try")
        for action, text in _SUGGESTIONS.items():
            if action in keys:
                self.lines.append([(f" {key_name(keys[action])} ", "key"), (text, "muted")])
