"""The screen's top line, with the views' names, and its bottom line, with the keys. Both can be clicked."""

from typing import NamedTuple

from tui_evo.screen.views import VIEWS
from tui_evo.session.frame import Frame
from tui_evo.settings.actions import ACTIONS, Hint, key_name
from tui_evo.terminal.lines import Line, at_both_ends, width_of

Buttons = list[tuple[str, str, str]]
"""A line that can be clicked. Each piece has its text, its colour's role, and the action of a click."""
WIDTHS_WITHOUT_THE_SEED = range(80, 110)
"""At these widths the views' names need the whole header, so the seed is shown in the line below."""


class _HeaderForm(NamedTuple):
    """One way to write the header."""

    names_the_program: bool
    names_every_view: bool
    """If not, a view that is not on show has only its key."""
    padding: str


_HEADER_FORMS = (
    _HeaderForm(names_the_program=True, names_every_view=True, padding=" "),
    _HeaderForm(names_the_program=True, names_every_view=True, padding=""),
    _HeaderForm(names_the_program=False, names_every_view=True, padding=""),
    _HeaderForm(names_the_program=True, names_every_view=False, padding=" "),
    _HeaderForm(names_the_program=False, names_every_view=False, padding=""),
)
"""The first of these that fits is used."""


def line_of(buttons: Buttons) -> Line:
    """The text of `buttons`, without their actions."""
    return [(text, role) for text, role, _ in buttons]


def action_at(buttons: Buttons, x: int) -> str:
    """The action that a click in column `x` takes. It is empty if there is none."""
    for text, role, action in buttons:
        x -= width_of([(text, role)])
        if x < 0:
            return action
    return ""


def header(view: str, keys: dict[str, str], frame: Frame | None, width: int) -> Buttons:
    """The top line: a tab for each view, with `view` highlighted, then the seed or a scan's progress."""
    right = _header_remark(frame, width) if frame else []
    for form in _HEADER_FORMS:
        tabs = _tabs(view, keys, form)
        if width_of(line_of(tabs)) + width_of(right) < width:
            break
    gap_and_remark = at_both_ends(line_of(tabs), right, width)[len(tabs) :]
    return [*tabs, *((text, role, "") for text, role in gap_and_remark)]


def _header_remark(frame: Frame, width: int) -> Line:
    if frame.scan_progress:
        return [(frame.scan_progress + " ", "warning")]
    words = [] if width in WIDTHS_WITHOUT_THE_SEED else [f"seed {frame.run.seed}"]
    if width >= 80:
        words.append(frame.run.engine)
    return [(" · ".join(words) + " ", "muted")]


def _tabs(view_on_show: str, keys: dict[str, str], form: _HeaderForm) -> Buttons:
    """The program's name and a tab for each view. A view has no key if config.toml gave its key away."""
    padding = form.padding
    tabs: Buttons = [(" tui-evo" + padding if form.names_the_program else "", "key", "help")]
    for view in VIEWS:
        key = key_name(keys.get(view, ""))
        if view == view_on_show:
            tabs.append(("" if padding else " ", "muted", ""))
            tabs.append((f"[{key} {view.title()}]" if key else f"[{view.title()}]", "selected", view))
        else:
            name = f" {view.title()}" if form.names_every_view or not key else ""
            tabs.append((f" {key}" if key else "", "muted" if padding else "key", view))
            tabs.append((name + padding, "muted", view))
    return tabs


def footer(view: str, keys: dict[str, str], width: int) -> Buttons:
    """The bottom line: the keys that matter in `view`, or as many of the most important ones as fit."""
    hints = {}
    for hint, key_buttons in _keys_by_hint(view, keys).items():
        _, _, last_action = key_buttons[-1]
        hints[hint] = [*key_buttons, (f" {hint.label}", "muted", last_action), ("  ", "text", "")]
    for least_important in sorted(hints, key=lambda hint: -hint.rank):
        if sum(width_of(line_of(buttons)) for buttons in hints.values()) - 1 > width:
            del hints[least_important]
    return [(" ", "text", ""), *(button for buttons in hints.values() for button in buttons)]


def _keys_by_hint(view: str, keys: dict[str, str]) -> dict[Hint, Buttons]:
    """The keys that share each hint, such as g/G. A pair of arrows needs no slash between them."""
    by_hint: dict[Hint, Buttons] = {}
    for name, action in ACTIONS.items():
        if action.hint and name in keys and view in (action.hint.views or [view]):
            buttons = by_hint.setdefault(action.hint, [])
            key = key_name(keys[name])
            needs_a_slash = buttons and buttons[-1][0] + key not in ("←→", "↑↓")
            buttons.append((f"/{key}" if needs_a_slash else key, "key", name))
    return by_hint
