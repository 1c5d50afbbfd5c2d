"""The run in numbers and words: a strip above the charts, or a column beside them."""

import math
import textwrap
from typing import TYPE_CHECKING

from evo_core.model import FORMULA_NAMES, published_at, species_limit
from tui_evo import wording
from tui_evo.screen.panels.header_footer import SEEDLESS
from tui_evo.session.frame import Frame
from tui_evo.settings.actions import key_name
from tui_evo.terminal.lines import Line, StyledText, apart, first_that_fits, joined, shortened, width_of

if TYPE_CHECKING:
    from evo_core.model.theory import Prediction

_ROLES = {"steady": "good", "fixed": "good", "collapsed": "error", "collapsing": "error"}
_SUGGESTIONS = {
    "raise_dg": "more noise",
    "raise_ds": "more speciation",
    "rush": "fast until steady",
    "scan": "N against a parameter",
    "events": "why N has a size",
}


def _state(frame: Frame) -> StyledText:
    if frame.compiling:
        return "● compiling the core", "warning"
    if frame.paused:
        limited = frame.run.n >= species_limit(frame.run.parameters)
        return f"● paused, {'at the species limit' if limited else frame.run.status}", "key"
    return f"● {frame.run.status}", _ROLES.get(frame.run.status, "warning")


def _mean(frame: Frame) -> StyledText:
    estimate = frame.run.estimate
    if estimate.settled:
        return wording.measured(estimate.n_mean, estimate.n_se), "mean"
    return ("-" if estimate.n_mean is None else f"~{wording.size(estimate.n_mean)}"), "mean"


def _expected(frame: Frame, theory: "Prediction | None") -> tuple[str, str, str]:
    """The label, text and role of the size that N is heading for: the theory's, or else a search's."""
    found = frame.balance
    if theory is None:
        return "theory", "…", "theory"
    if theory.fate != "unknown":
        size = wording.predicted(theory.n_nat, frame.run.parameters.K) if theory.n_nat else "no natural size"
        return "theory", size, "theory"
    if found is None:
        return "balance", "measuring…", "muted"
    return "balance", wording.measured(found.n_nat, found.n_se) if found.n_nat else "no size found", "theory"


def _relaxation(frame: Frame, theory: "Prediction | None") -> str:
    steps = (theory and theory.relaxation_time) or (frame.balance and frame.balance.relaxation_time)
    return f"{wording.short(steps, 2)} steps" if steps else "-"


def _is_rough(theory: "Prediction | None") -> bool:
    return bool(theory and theory.n_nat and not theory.reliable)


def _speed(frame: Frame) -> str:
    return wording.short(frame.steps_per_s, 2) + (
        " (fast)" if frame.fast_forwarding else " (max)" if math.isinf(frame.speed) else ""
    )


def strip(frame: Frame, theory: "Prediction | None", width: int) -> list[Line]:
    """Three lines, and a fourth for variants of the rules if there are any."""

    def item(label: str, text: str, role: str = "strong") -> Line:
        return [(label + " ", "muted"), (text, role)]

    p, width = frame.run.parameters, width - 2
    gap = 3 if width >= 70 else 2
    model = joined(
        (item(wording.LABELS[name], wording.value(getattr(p, name))) for name in ("K", "ds", "dg")),
        width,
        gap,
    )
    clock = [
        item("t", f"{frame.run.t:,}" if width >= 70 else wording.short(frame.run.t)),
        [(f"{_speed(frame)} steps/s", "muted")],
    ]
    if width + 2 in SEEDLESS:
        clock.append([(f"seed {frame.run.seed}", "muted")])
    size = joined(
        [
            item("N", f"{frame.run.n:,}"),
            [_state(frame)],
            item("mean", *_mean(frame)),
            item(*_expected(frame, theory)),
        ],
        width,
        gap,
    )
    if _is_rough(theory):
        caveats = ["(rough: N is small against K)", "(rough: N too near K)", "(rough)"]
        size = joined([size, [(first_that_fits(caveats, width - width_of(size) - 1), "warning")]], width, 1)
    counts = (frame.run.speciations, frame.run.extinctions)
    for names, unit, write in (
        (("speciations", "extinctions"), "/step", wording.value),
        (("spec.", "ext."), "/step", wording.short),
        (("spec.", "ext."), "", wording.short),
    ):
        events = [
            [
                *item(name, write(count), role),
                (f" ({wording.rate(rate)}{unit})" if rate is not None else "", "muted"),
            ]
            for name, count, rate, role in zip(
                names, counts, frame.run.rates, ("speciation", "extinction"), strict=True
            )
        ]
        if sum(map(width_of, events)) + gap <= width:
            break
    lines = [
        apart(model, joined(clock, width - width_of(model) - 1, gap), width),
        size,
        joined(events, width, gap),
    ]
    if variants := wording.variants(p):
        lines.append([(shortened(", ".join(variants), width), "warning")])
    return [[(" ", "text"), *line] for line in lines]


def column(
    frame: Frame, theory: "Prediction | None", keys: dict[str, str], width: int, height: int
) -> list[Line]:
    def row(label: str, text: str, role: str = "text") -> Line:
        return apart([(" " + label, "muted")], [(text, role)], width - 2)

    def heading(text: str) -> list[Line]:
        return [[], [(f" {text} ", "strong"), ("─" * (width - len(text) - 4), "muted")]]

    def variant(name: str, now: object) -> list[Line]:
        if name not in FORMULA_NAMES:
            return [row(wording.LABELS[name], wording.value(now), "warning")]
        wrapped = textwrap.wrap(
            wording.change(name, now), width - 3, subsequent_indent="  ", max_lines=3, placeholder=" …"
        )
        return [[(f" {text}", "warning")] for text in wrapped]

    p, estimate = frame.run.parameters, frame.run.estimate
    lines = [
        [(" ", "text"), _state(frame)],
        row("N", f"{frame.run.n:,}", "strong"),
        row("t", f"{frame.run.t:,}"),
        row("steps/s", _speed(frame)),
        *heading("Model"),
        *(row(wording.LABELS[name], wording.value(getattr(p, name)), "strong") for name in ("K", "ds", "dg")),
        *(line for name, now in wording.unusual(p).items() for line in variant(name, now)),
        *heading("Natural size"),
        row("mean", *_mean(frame)),
        row("s.d.", wording.size(estimate.n_sd)),
        row("averaged over", f"{wording.short(estimate.steps)} steps"),
        row(*_expected(frame, theory)),
        [("  rough: N is small against K", "warning")]
        if _is_rough(theory)
        else row("relaxes in", _relaxation(frame, theory)),
        *heading("Events"),
        row("speciations", f"{frame.run.speciations:,}", "speciation"),
        row("  per step", wording.rate(frame.run.rates[0]), "speciation"),
        row("extinctions", f"{frame.run.extinctions:,}", "extinction"),
        row("  per step", wording.rate(frame.run.rates[1]), "extinction"),
    ]
    if theory and theory.wall is not None and height >= len(lines) + 11:
        paper = published_at(p)
        lines += [
            *heading("Expected"),
            row("wall", f"{theory.wall:.4f}", "theory"),
            row("events per step", wording.rate(theory.k_s), "theory"),
            row("s.d. of N", wording.size(theory.n_sd), "theory"),
            row("paper's N (s.d.)", f"{paper.n_nat:,} ({paper.n_sd})" if paper else "-"),
        ]
    if frame.run.changes and (room := height - len(lines) - 2) > 0:
        lines += heading("Changes")
        for t, name, _, new in frame.run.changes[::-1][:room]:
            when = f"t {wording.short(t)}"
            lines.append(row(when, shortened(wording.change(name, new), width - len(when) - 4)))
    if height - len(lines) >= len(_SUGGESTIONS) + 2:
        lines += heading("Try")
        lines += [
            [(f" {key_name(keys[name])} ", "key"), (text, "muted")]
            for name, text in _SUGGESTIONS.items()
            if name in keys
        ]
    return lines
