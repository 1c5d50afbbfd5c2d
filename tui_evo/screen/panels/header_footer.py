"""The screen's top line, with the views' names, and its bottom line, with the keys. Both can be clicked."""

from typing import NamedTuple

from tui_evo import wording
from tui_evo.screen.views import VIEWS
from tui_evo.session.frame import Frame
from tui_evo.settings.actions import ACTIONS, Hint, key_name
from tui_evo.terminal.lines import Line, at_both_ends, width_of

Buttons = list[tuple[str, str, str]]
"""A line that can be clicked. Each piece has its text, its colour's role, and the action of a click."""

_ROOM_FOR_T = len("t 999,999,999 ")
"""The header keeps this much room for t, so that the tabs do not move as t grows."""
_LONG_T = 10**9
_WIDE = 110
"""A header narrower than `_WIDE` does not call t a step, and shortens a t of `_LONG_T` or more."""
_GO_ON_HINT = Hint("go on", rank=0)
"""This takes the place of the hint "pause" while the run is paused."""
_LAST_IN_THE_FOOTER = (ACTIONS["help"].hint, ACTIONS["quit"].hint)


class _HeaderForm(NamedTuple):
    """One way to write the header."""

    names_the_program: bool
    names_every_view: bool
    """If not, a view that is not on show has only its key."""
    padding: str
    after_key: str = " "
    """What stands between the key and the name of a view that is not on show."""


_HEADER_FORMS = (
    _HeaderForm(names_the_program=True, names_every_view=True, padding=" "),
    _HeaderForm(names_the_program=True, names_every_view=True, padding=""),
    _HeaderForm(names_the_program=False, names_every_view=True, padding=""),
    _HeaderForm(names_the_program=False, names_every_view=True, padding="", after_key=""),
    _HeaderForm(names_the_program=True, names_every_view=False, padding=" "),
    _HeaderForm(names_the_program=False, names_every_view=False, padding=""),
)
"""The first of these that fits is used."""


def line_of(buttons: Buttons) -> Line:
    """The text of `buttons`, without their actions."""
    return [(text, role) for text, role, _ in buttons]


def with_clickable_keys(line: Line, keys: dict[str, str]) -> Buttons:
    """Make a button of each key that `line` names in the colour of keys."""
    action_of = {key_name(key): action for action, key in keys.items()}
    return [(text, role, action_of.get(text, "") if role == "key" else "") for text, role in line]


def action_at(buttons: Buttons, x: int) -> str:
    """The action that a click in column `x` takes. It is empty if there is none."""
    for text, role, action in buttons:
        x -= width_of([(text, role)])
        if x < 0:
            return action
    return ""


def header(view: str, keys: dict[str, str], frame: Frame | None, width: int) -> Buttons:
    """The top line: a tab for each view, with `view` highlighted, then any scan's progress, and t."""
    progress: Line = [(frame.scan_progress + "  ", "warning")] if frame and frame.scan_progress else []
    clock = _clock(frame.run.t, width) if frame else []
    room = width - width_of(progress) - max(width_of(clock), _ROOM_FOR_T)
    for form in _HEADER_FORMS:
        tabs = _tabs(view, keys, form)
        if width_of(line_of(tabs)) < room:
            break
    has_room_for_both = width_of([*line_of(tabs), *progress, *clock]) < width
    right = [*progress, *clock] if has_room_for_both else progress
    gap_and_right = at_both_ends(line_of(tabs), right, width)[len(tabs) :]
    return [*tabs, *((text, role, "") for text, role in gap_and_right)]


def _clock(t: int, width: int) -> Line:
    if width >= _WIDE:
        return [("step t ", "muted"), (f"{t:,} ", "text")]
    return [("t ", "muted"), (f"{t:,} " if t < _LONG_T else f"{wording.short(t)} ", "text")]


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
            gap = form.after_key if key.isdigit() else " "
            name = gap + view.title() if form.names_every_view or not key else ""
            tabs.append((f" {key}" if key else "", "muted" if padding else "key", view))
            tabs.append((name + padding, "muted", view))
    return tabs


def footer(
    view: str, keys: dict[str, str], width: int, *, paused: bool = False, has_more: bool = False
) -> Buttons:
    """The bottom line: the keys that matter in `view`, or as many of the most important ones as fit.

    `has_more` says that the view has charts that are not on show.
    """
    hints = {}
    for hint, key_buttons in _keys_by_hint(view, keys, paused=paused, has_more=has_more).items():
        _, _, last_action = key_buttons[-1]
        hints[hint] = [*key_buttons, (f" {hint.label}", "muted", last_action), ("  ", "text", "")]
    shown = sorted(hints, key=lambda hint: hint.rank)
    while sum(width_of(line_of(hints[hint])) for hint in shown) - 1 > width:
        shown.pop()
    shown.sort(key=lambda hint: hint in _LAST_IN_THE_FOOTER)
    return [(" ", "text", ""), *(button for hint in shown for button in hints[hint])]


def _keys_by_hint(view: str, keys: dict[str, str], *, paused: bool, has_more: bool) -> dict[Hint, Buttons]:
    """The keys that share each hint, such as -/+. Arrows need no slash between them."""
    by_hint: dict[Hint, Buttons] = {}
    for name, action in ACTIONS.items():
        hint = _GO_ON_HINT if paused and name == "pause" else action.hint
        if view == "map":
            hint = action.map_hint or hint
        is_wanted = has_more and name == "next_chart"
        if hint and name in keys and (is_wanted or view in (hint.views or [view])):
            buttons = by_hint.setdefault(hint, [])
            key = key_name(keys[name])
            needs_a_slash = buttons and not {buttons[-1][0], key} <= set("←→↑↓")
            buttons.append((f"/{key}" if needs_a_slash else key, "key", name))
    return by_hint
