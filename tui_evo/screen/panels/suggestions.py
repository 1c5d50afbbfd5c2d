"""Things for a newcomer to try. Each is offered until it has been used, and only where it suits the rules."""

from collections.abc import Collection

from evo_core.model import Status, implications
from tui_evo.session.frame import Frame
from tui_evo.settings.actions import key_name
from tui_evo.terminal.lines import Line, side_by_side

SUGGESTIONS = {
    "how_it_works": "to see how the model works",
    "raise_dg": "for more noise, and watch N",
    "raise_ds": "for more speciation, and watch N",
    "raise_k": "to disturb more species in each step",
    "events": "to see why N settles",
    "rush": "to run fast until N is steady",
    "scan": "to scan N against a parameter",
    "save": "to export the run as CSV files",
}
"""The words that follow "Try" and a key, by the name of the key's action, in the order of offering."""


def suggestion_line(
    frame: Frame | None, keys: dict[str, str], tried: Collection[str], width: int, *, only_one: bool
) -> Line:
    """The next suggestion that has not been `tried`, if any, with as many more as fit in `width`."""
    offers: list[Line] = [
        [(key_name(keys[action]), "key"), (f" {words}", "text")]
        for action, words in SUGGESTIONS.items()
        if action in keys and action not in tried and _suits(action, frame)
    ]
    if not offers:
        return []
    line: Line = [("Try ", "strong"), *offers[0]]
    for offer in [] if only_one else offers[1:]:
        longer_line = side_by_side([line, [("or ", "muted"), *offer]], width)
        if longer_line == line:
            break
        line = longer_line
    return line


def _suits(action: str, frame: Frame | None) -> bool:
    """Whether the suggestion of `action` would do what it says, in the run as it is now."""
    if frame is None:
        return action == "how_it_works"
    p = frame.run.parameters
    if action.removeprefix("raise_") in set(p.drive.names) - set(p.drive.used_names):
        return False
    match action:
        case "raise_dg":
            return implications(p).kills_drifted
        case "raise_ds":  # From 0, a press gives a value too small to show any effect.
            return p.ds > 0 and not p.splits
        case "raise_k":
            return frame.run.n > p.K
        case "events" | "scan":
            return implications(p).can_settle and frame.run.status in (Status.SETTLING, Status.STEADY)
        case "rush":
            return implications(p).can_settle and frame.run.status == Status.SETTLING
    return True
