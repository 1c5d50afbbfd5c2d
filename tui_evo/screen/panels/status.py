"""The run in numbers and words: a `strip` above the charts, or on a large screen a `column` beside them.

Both take the `theory` of the run's present setting, which is None while that is still being solved.
"""

import math
import textwrap
from typing import TYPE_CHECKING, NamedTuple

from evo_core import Parameters
from evo_core.model import (
    DECLARATIONS,
    FORMULA_NAMES,
    MAIN_NAMES,
    Fate,
    Status,
    implications,
    published_at,
    species_limit,
)
from tui_evo import wording
from tui_evo.screen.views import STATUSES_WITHOUT_A_MEAN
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

STRIP_HEIGHT = 2
"""The lines of the strip under the paper's rules."""

_STATUS_ROLES = {
    Status.STEADY: "good",
    Status.FIXED: "good",
    Status.COLLAPSED: "extinction",
    Status.COLLAPSING: "extinction",
}
"""The colour of each status. Any other has the colour of a warning."""
_GAP = 2
"""The columns between two items of the strip."""
_ROWS_FOR_THE_THEORY = 10
"""The column shows the theory's details only if this many rows are free, so that changes have room too."""
_VALUE_WIDTH = len("0.01234")
"""A driven value is padded to this width, so that the text after it holds still."""
_MOST_LINES_OF_A_DRIVE = 5
_NOT_YET_KNOWN = "…"
"""Stands for a number that is on its way. The number's row stays, so that the rows below do not jump."""

_ERRORS_WITHIN_CHANCE = 2
_ERRORS_BEYOND_CHANCE = 3
"""A mean within the first number of standard errors of the usual sizes is ordinary, and a mean beyond the
second number is unexplained. Between the two, the screen says nothing."""
_ERROR_OF_A_RELIABLE_THEORY = 0.1
"""Where the theory of a formula calls itself reliable, runs lie within this share of its size."""


class _Remark(NamedTuple):
    """What the reader should know when comparing the mean of N with the theory's size."""

    in_full: str
    in_brief: tuple[str, ...]
    """Shorter wordings, for the strip, from the longest to the shortest."""
    role: str


_USUAL_GAP = _Remark(
    "This gap is normal. The theory is for huge N, and runs lie a few K, plus up to 3%, above it.",
    (
        "for huge N: runs lie a little above it",
        "for huge N: a bit low here",
        "exact only for huge N",
        "for huge N",
    ),
    role="muted",
)
_UNEXPLAINED_GAP = _Remark(
    "The mean is further from the theory than is usual.",
    ("the mean is unusually far from it", "unusually far off", "far off"),
    role="warning",
)
_ROUGH_THEORY = _Remark(
    "The theory is only rough for so few species.",
    ("only rough for so few species", "rough for so small an N", "rough"),
    role="muted",
)
_ROUGH_FOR_A_FORMULA = _Remark(
    "The theory is only rough here, so the size is measured too.",
    ("only rough here", "rough"),
    role="muted",
)


# What the strip and the column both say.


def _species(frame: Frame) -> Line:
    """N, in the colour of its curve. It changes in every frame, and bold type would cost more bytes."""
    return [("N ", "strong"), (f"{frame.run.n:,}", "series"), (" species", "strong")]


def _status(frame: Frame) -> StyledText:
    if frame.compiling:
        return "● compiling", "warning"
    if frame.paused:
        is_at_the_limit = frame.run.n >= species_limit(frame.run.parameters)
        # "paused, growing without bound" is too wide for the side column.
        status = "growing" if frame.run.status == Status.GROWING else frame.run.status
        return f"● paused, {'at the species limit' if is_at_the_limit else status}", "key"
    return f"● {frame.run.status}", _STATUS_ROLES.get(frame.run.status, "warning")


def _mean(frame: Frame) -> str:
    """The mean of N with its error, or as "~750" while it cannot be trusted. It is empty if N has no mean."""
    estimate = frame.run.estimate
    if estimate.n_mean is None or frame.run.status in STATUSES_WITHOUT_A_MEAN:
        return ""
    if estimate.settled:
        return wording.with_error(estimate.n_mean, estimate.n_se)
    return f"~{wording.size(estimate.n_mean)}"


def _expected_sizes(frame: Frame, theory: "Prediction | None") -> list[tuple[str, str, str]]:
    """The label, text and colour of the size that N is heading for: as measured, and by the theory.

    The theory of the built-in rules stands alone, since it is known how far runs lie from it.
    """
    if theory is None:
        return [("theory", _NOT_YET_KNOWN, "theory")]
    p = frame.run.parameters
    measured = None if implications(p).has_built_in_theory else frame.balance
    sizes = []
    if measured and measured.n_nat:
        sizes.append(("measured size", wording.with_error(measured.n_nat, measured.n_se), "theory"))
    elif measured and theory.n_nat:
        sizes.append(("measured size", "not found", "theory"))
    if theory.n_nat:
        sizes.append(("theory", wording.predicted_size(theory.n_nat, p.K), "theory"))
    if sizes:
        return sizes
    if p.drive:
        return [("natural size", "varies", "theory")]
    if not frame.theory_is_silent:
        return [("natural size", "none", "theory")]
    return [
        ("natural size", "not found", "theory") if measured else ("natural size", "being measured", "muted")
    ]


def _remark_on_the_theory(frame: Frame, theory: "Prediction | None") -> _Remark | None:
    """Say if a steady mean is as near to the theory as is usual, or if the theory is rough or silent."""
    if frame.run.parameters.drive:
        return None
    if theory and theory.fate == Fate.UNKNOWN and theory.note:
        return _Remark(theory.note, in_brief=(), role="muted")
    if not (theory and theory.n_nat):
        return None
    run = frame.run
    if not implications(run.parameters).has_built_in_theory:
        return _remark_on_a_formula(frame, theory)
    mean = run.estimate.n_mean
    error = run.estimate.n_se
    if run.status == Status.STEADY and mean and error and theory.n_nat >= run.parameters.K:
        least = theory.n_nat
        most = wording.highest_expected_mean(theory.n_nat, run.parameters.K)
        if max(least - mean, mean - most) > _ERRORS_BEYOND_CHANCE * error:
            return _UNEXPLAINED_GAP
        is_usual = least < mean <= most + _ERRORS_WITHIN_CHANCE * error
        return _USUAL_GAP if is_usual else None
    return None if theory.reliable else _ROUGH_THEORY


def _remark_on_a_formula(frame: Frame, theory: "Prediction") -> _Remark | None:
    """Say if the theory of a formula is rough, or if a steady mean is unusually far from it."""
    if not theory.reliable:
        return _ROUGH_FOR_A_FORMULA
    estimate = frame.run.estimate
    if not (frame.run.status == Status.STEADY and estimate.n_mean and estimate.n_se and theory.n_nat):
        return None
    allowed_gap = _ERROR_OF_A_RELIABLE_THEORY * theory.n_nat + _ERRORS_BEYOND_CHANCE * estimate.n_se
    return _UNEXPLAINED_GAP if abs(estimate.n_mean - theory.n_nat) > allowed_gap else None


def _keys_of(name: str, keys: dict[str, str]) -> Line:
    """The two keys that lower and raise K, δs or δg, in brackets."""
    lower = key_name(keys[f"lower_{name.lower()}"])
    higher = key_name(keys[f"raise_{name.lower()}"])
    return [(" (", "muted"), (lower, "key"), ("/", "muted"), (higher, "key"), (")", "muted")]


def speed_and_seed(frame: Frame, *, with_engine: bool) -> list[Line]:
    """How the run is being computed, with the most important item first. The usual engine is not named."""
    items = []
    if not (frame.paused or frame.compiling):
        is_flat_out = frame.fast_forwarding or math.isinf(frame.speed)
        items.append(f"{wording.steps(frame.steps_per_s, digits=2)}/s{', full speed' if is_flat_out else ''}")
    items.append(f"seed {frame.run.seed}")
    if with_engine and frame.run.engine != "dense":
        items.append(f"{frame.run.engine} engine")
    return [[(item, "muted")] for item in items]


# The strip.


def strip(
    frame: Frame, theory: "Prediction | None", keys: dict[str, str], view: str, width: int
) -> list[Line]:
    """Two lines for a screen of this `width`, and a third if the rules differ from the paper's.

    In the `view` of events, the counts of the events take the place of the mean and the theory.
    """
    room = width - 1
    state = side_by_side([_species(frame), [_status(frame)]], room, _GAP)
    room_left = room - width_of(state) - _GAP
    details = _event_counts(frame, room_left) if view == "events" else _sizes(frame, theory, room_left)
    lines = [_parameters(frame.run.parameters, keys, room), side_by_side([state, details], room, _GAP)]
    if variants := wording.variants(frame.run.parameters):
        drive_first = variants[-1:] + variants[:-1] if frame.run.parameters.drive else variants
        lines.append(_values_now_and(", ".join(drive_first), frame, room))
    return [[(" ", "text"), *line] for line in lines]


def _values_now_and(variants: str, frame: Frame, width: int) -> Line:
    """The present value of each driven parameter, and then as much of the text `variants` as fits."""
    values: list[Line] = [
        [(f"{wording.LABELS[name]} now {_value_now(frame, name):<{_VALUE_WIDTH}}", "strong")]
        for name in frame.run.parameters.drive.names
    ]
    line = side_by_side(values, width, _GAP)
    line += [(" " * _GAP, "text")] if line else []
    return [*line, (shortened(variants, max(width - width_of(line), 1)), "warning")]


def _value_now(frame: Frame, name: str) -> str:
    return wording.value(getattr(frame.run.present_parameters, name))


def _labelled(label: str, text: str, role: str = "strong") -> Line:
    return [(label + " ", "muted"), (text, role)]


def _parameters(p: Parameters, keys: dict[str, str], width: int) -> Line:
    """K, δs and δg, each with its nickname and its keys, or with as much of those as fits."""
    for has_nicknames, has_keys in ((True, True), (True, False), (False, True), (False, False)):
        items = []
        for name in MAIN_NAMES:
            item: Line = [(f"{wording.LABELS[name]} {wording.value(getattr(p, name))}", "strong")]
            if has_nicknames:
                item.append((f" {DECLARATIONS[name].nickname}", "text"))
            items.append([*item, *_keys_of(name, keys)] if has_keys else item)
        if sum(map(width_of, items)) + _GAP * (len(items) - 1) <= width:
            break
    return side_by_side(items, width, _GAP)


def _sizes(frame: Frame, theory: "Prediction | None", width: int) -> Line:
    """The mean of N, and the size that is expected, with any remark on how the two compare."""
    mean = _mean(frame)
    expected = [_labelled(*size) for size in _expected_sizes(frame, theory)]
    line = side_by_side([_labelled("mean", mean, "mean") if mean else [], *expected], width, _GAP)
    remark = _remark_on_the_theory(frame, theory)
    if remark is None or not remark.in_brief or expected[-1][-1] not in line:
        return line
    words = first_that_fits([f"({brief})" for brief in remark.in_brief], width - width_of(line) - 1)
    return side_by_side([line, [(words, remark.role)]], width, gap=1)


def _event_counts(frame: Frame, width: int) -> Line:
    """The speciations and extinctions so far, in the longest form that fits."""
    births = frame.run.speciations
    deaths = frame.run.extinctions
    forms = [
        (wording.counted(births, "speciation"), wording.counted(deaths, "extinction")),
        (f"{wording.short(births)} born", f"{wording.short(deaths)} died"),
    ]
    for births_in_words, deaths_in_words in forms:
        line: Line = [(births_in_words, "speciation"), (" " * _GAP, "text"), (deaths_in_words, "extinction")]
        if width_of(line) <= width:
            return line
    return []


# The column.


def column(
    frame: Frame, theory: "Prediction | None", keys: dict[str, str], width: int, height: int
) -> list[Line]:
    """The side panel of a large screen. Its last two sections appear only as far as there is room."""
    panel = _Column(width)
    panel.lines.append([(" ", "text"), *_species(frame)])
    panel.lines.append([(" ", "text"), _status(frame)])
    panel.add_model(frame.run.parameters, keys)
    if frame.run.parameters.drive:
        panel.add_drive(frame)
    panel.add_natural_size(frame, theory)
    panel.add_events(frame)
    has_details = theory.wall is not None if theory else _awaits_theory(frame, theory)
    if has_details and height - len(panel.lines) >= _ROWS_FOR_THE_THEORY:
        panel.add_theory(frame.run.parameters, theory)
    room_under_a_heading = height - len(panel.lines) - 2
    if frame.run.changes and room_under_a_heading > 0:
        panel.add_changes(frame, most=room_under_a_heading)
    return panel.lines


class _Column:
    """The lines of the side panel, built up a section at a time."""

    def __init__(self, width: int) -> None:
        self.width = width
        self.lines: list[Line] = []

    def row(self, label: str, text: str, role: str = "text") -> None:
        self._row_with_styled_label([(label, "muted")], text, role)

    def rows_to_come(self, *labels: str) -> None:
        """Hold the places of rows whose numbers are not yet known."""
        for label in labels:
            self.row(label, _NOT_YET_KNOWN, "muted")

    def _row_with_styled_label(self, label: Line, text: str, role: str) -> None:
        """Add a label with its value. A value that does not fit beside the label goes under the label."""
        room = self.width - 2
        label = [(" ", "text"), *label]
        if width_of([*label, (text, role)]) >= room:
            self.lines.append(label)
            label = [(" ", "text")]
        self.lines.append(at_both_ends(label, [(text, role)], room))

    def heading(self, text: str) -> None:
        self.lines.append([])
        self.lines.append([(f" {text} ", "strong"), ("─" * (self.width - len(text) - 4), "muted")])

    def add_model(self, p: Parameters, keys: dict[str, str]) -> None:
        self.heading("Model")
        for name in MAIN_NAMES:
            label = [(f"{wording.LABELS[name]} {DECLARATIONS[name].nickname}", "text"), *_keys_of(name, keys)]
            self._row_with_styled_label(label, wording.value(getattr(p, name)), "strong")
        for name, value in wording.non_default_parameters(p).items():
            if name in FORMULA_NAMES:
                rule = wording.change(name, value)
                rows = textwrap.wrap(
                    rule, self.width - 3, subsequent_indent="  ", max_lines=3, placeholder=" …"
                )
                self.lines += [[(f" {text}", "warning")] for text in rows]
            elif name != "drive":
                self.row(wording.LABELS[name], wording.value(value), "warning")

    def add_drive(self, frame: Frame) -> None:
        """The drive in words, and each driven parameter's present value beside its undriven value."""
        p = frame.run.parameters
        self.heading("Drive")
        words = wording.change("drive", p.drive)
        rows = textwrap.wrap(words, self.width - 3, max_lines=_MOST_LINES_OF_A_DRIVE, placeholder=" …")
        self.lines += [[(f" {text}", "warning")] for text in rows]
        for name in p.drive.names:
            self.row(f"{wording.LABELS[name]} now", _value_now(frame, name), "strong")
            self.row("  undriven", wording.value(getattr(p, name)))

    def add_natural_size(self, frame: Frame, theory: "Prediction | None") -> None:
        estimate = frame.run.estimate
        self.heading("Natural size")
        if mean := _mean(frame):
            self.row("mean of N", mean, "mean")
            self.row("spread of N", _roughly(estimate.n_sd))
            self.row("averaged over", wording.steps(estimate.steps, digits=2))
        elif frame.run.status not in STATUSES_WITHOUT_A_MEAN:
            self.rows_to_come("mean of N", "spread of N", "averaged over")
        if recovery_steps := _relaxation_time(frame, theory):
            self.row("N recovers in", wording.steps(recovery_steps, digits=2))
        elif _awaits_theory(frame, theory):
            self.rows_to_come("N recovers in")
        if _remark_on_the_theory(frame, theory) is _ROUGH_FOR_A_FORMULA and not frame.balance:
            self.rows_to_come("measured size")
        for size in _expected_sizes(frame, theory):
            self.row(*size)
        if theory:
            self.add_other_crossings(theory)
        if remark := _remark_on_the_theory(frame, theory):
            self.lines += [
                [(f" {row}", remark.role)] for row in textwrap.wrap(remark.in_full, self.width - 3)
            ]

    def add_other_crossings(self, theory: "Prediction") -> None:
        """The tipping sizes on either side of the theory's size, and the count of several stable sizes."""
        tipping_sizes = [size for size, is_stable in theory.crossings if not is_stable]
        if theory.tipping:
            self.row("tipping size", wording.size(theory.tipping), "theory")
        if above := next((size for size in tipping_sizes if theory.n_nat and size > theory.n_nat), None):
            self.row("tips upward at", wording.size(above), "theory")
        if (stable_count := len(theory.crossings) - len(tipping_sizes)) > 1:
            self.row("stable sizes", str(stable_count), "theory")

    def add_events(self, frame: Frame) -> None:
        birth_rate, death_rate = frame.run.rates
        self.heading("Births and deaths")
        self.row("speciations", f"{frame.run.speciations:,}", "speciation")
        self.row("  per step", _roughly(birth_rate), "speciation")
        self.row("extinctions", f"{frame.run.extinctions:,}", "extinction")
        self.row("  per step", _roughly(death_rate), "extinction")

    def add_theory(self, p: Parameters, theory: "Prediction | None") -> None:
        self.heading("The theory expects")
        if theory is None:
            self.rows_to_come("critical barrier", "births per step", "spread of N")
        else:
            self.row("critical barrier", f"{theory.wall:.4f}", "theory")
            self.row("births per step", _roughly(theory.k_s), "theory")
            if theory.n_sd:
                self.row("spread of N", _roughly(theory.n_sd), "theory")
        if paper := published_at(p):
            self.row("paper (spread)", f"{paper.n_nat:,} ({paper.n_sd})")

    def add_changes(self, frame: Frame, most: int) -> None:
        """The latest changes to the run, newest first."""
        self.heading("Changes")
        for change in frame.run.changes[::-1][:most]:
            when = f"t {wording.short(change.t)}"
            self.row(
                when, shortened(wording.change(change.parameter, change.new), self.width - len(when) - 4)
            )


def _awaits_theory(frame: Frame, theory: "Prediction | None") -> bool:
    """Whether the theory is still being solved, under rules that it covers."""
    return theory is None and implications(frame.run.parameters).has_theory


def _roughly(number: float | None) -> str:
    """Write a number to two digits. A third would be noise, which would have to be sent in every frame."""
    return "-" if number is None else wording.short(number, digits=2)


def _relaxation_time(frame: Frame, theory: "Prediction | None") -> float | None:
    """The steps in which N forgets a departure from its natural size, by a reliable theory or as measured."""
    if theory and theory.n_nat and theory.reliable:
        return theory.relaxation_time
    measured = None if implications(frame.run.parameters).has_built_in_theory else frame.balance
    return measured.relaxation_time if measured else None
