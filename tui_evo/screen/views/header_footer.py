"""The top line with the views' names, and the bottom line with the keys."""

from tui_evo.screen.views import VIEWS
from tui_evo.session.frame import Frame
from tui_evo.settings.actions import ACTIONS, Hint
from tui_evo.terminal.lines import Line, apart, joined, width_of


def header(view: str, keys: dict[str, str], frame: Frame | None, width: int) -> Line:
    right: Line = (
        [(f"seed {frame.run.seed}" + (f" · {frame.run.engine} " if width >= 80 else " "), "muted")]
        if frame
        else []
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
    shared: dict[Hint, list[str]] = {}
    for name, action in ACTIONS.items():
        if action.hint:
            shared.setdefault(action.hint, []).append(keys[name])
    hints = {hint: [("/".join(own), "key"), (f" {hint.label}", "muted")] for hint, own in shared.items()}
    for least in sorted(hints, key=lambda hint: -hint.rank):
        if sum(width_of(hint) + 2 for hint in hints.values()) - 1 > width:
            del hints[least]
    return [(" ", "text"), *joined(hints.values(), width - 1, 2)]
