"""The top line with the views' names, and the bottom line with the keys."""

from tui_evo.frame import Frame
from tui_evo.lines import Line, apart, joined, width_of
from tui_evo.views import VIEWS

_HINTS: dict[str, tuple[int, *tuple[str, ...]]] = {
    "K": (3, "lower_k", "raise_k"),
    "δs": (3, "lower_ds", "raise_ds"),
    "δg": (3, "lower_dg", "raise_dg"),
    "edit": (6, "edit"),
    "presets": (9, "presets"),
    "pause": (5, "pause"),
    "step": (10, "step"),
    "speed": (7, "slower", "faster"),
    "zoom": (11, "zoom"),
    "undo": (8, "undo"),
    "restart": (12, "restart"),
    "save": (4, "save"),
    "theme": (13, "theme"),
    "help": (1, "help"),
    "quit": (2, "quit"),
}
"""Each hint's rank, by which a narrow screen keeps it, and its actions."""


def header(view: str, keys: dict[str, str], frame: Frame | None, width: int) -> Line:
    right: Line = (
        [(f"seed {frame.seed}" + (f" · {frame.engine} " if width >= 80 else " "), "muted")] if frame else []
    )
    for named, full in ((True, True), (False, True), (True, False), (False, False)):
        left: Line = [(" tui-evo " if named else "", "key")]
        for name in VIEWS:
            label = f" {keys[name]} {name.title()} " if full or name == view else f" {keys[name]} "
            left.append((f"[{label[1:-1]}]", "selected") if name == view else (label, "muted"))
        if width_of(left) + width_of(right) < width:
            break
    return apart(left, right, width)


def footer(keys: dict[str, str], width: int) -> Line:
    hints = {
        name: [("/".join(keys[action] for action in actions), "key"), (f" {name}", "muted")]
        for name, (_, *actions) in _HINTS.items()
    }
    for name in sorted(hints, key=lambda name: -_HINTS[name][0]):
        if sum(width_of(hint) + 2 for hint in hints.values()) - 1 > width:
            del hints[name]
    return [(" ", "text"), *joined(hints.values(), width - 1, 2)]
