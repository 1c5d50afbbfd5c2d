"""The picture of the lesson's ecosystem: a column for each species, from its f1 up to its f2.

Under the columns are a row of marks that say which part each species plays, and a row of the species' names.
So the species that a rule concerns can be told apart without colour.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from evo_core.walkthrough import SETTING, Barriers, Census, Moment, Rule
from tui_evo.screen.how import narration
from tui_evo.screen.how.narration import DISTURBED, DYING, LOWEST, NEWBORN, Part
from tui_evo.terminal.lines import Line, side_by_side

_F1 = "●"
_F2 = "○"
_BOTH = "◉"
_EARLIER = "·"
_THRESHOLD = "╌"
THRESHOLD_LEGEND: Line = [(f"{_THRESHOLD * 2} threshold ", "theory")]
_RISEN = Part("↑", "f1 rose", "series")
_FALLEN = Part("↓", "f1 fell", "series")

_ROWS_UNDER_THE_PLOT = 2
"""These rows hold the marks and the names."""
_AXIS_SPAN = 1.5
"""The axis covers at least about this range of barriers, since noise carries them past 0 and past 1."""
_SHARE_UNDER_ZERO = 0.3
"""Of the rows that the range from 0 to 1 leaves over, this share goes under 0. More barriers stray over 1."""
WIDTH_FOR_WORDS = 70
"""A picture that is at least this wide has words beside its axis, and not only numbers."""
_WIDE_MARGIN = len(" threshold 1 ┤ ")
_NARROW_MARGIN = len("0.5┤")
_USUAL_PLACES = 30
"""The columns are spaced for this many species, so that they seldom shift when N changes."""
_WIDEST_SPACING = 4


@dataclass(frozen=True)
class Scene:
    """What to draw. Each species is given by its place."""

    species: Census
    parts: dict[int, Part] = field(default_factory=dict)
    in_focus: tuple[int, ...] = ()
    """The species that the text speaks of. They are drawn more heavily."""
    earlier: Census = field(default_factory=dict)
    """Where the barriers of some species were before they moved."""
    labelled: int | None = None
    """A species whose barriers have their values written beside them, if there is room."""


def scene_of_introduction(moment: Moment) -> Scene:
    """The species before any rule has acted, with the rightmost species as the example."""
    example = max(moment.before)
    return Scene(moment.before, in_focus=(example,), labelled=example)


def scene_of_rule(moment: Moment) -> Scene:
    """The species just after a rule, with those that the rule concerns in focus."""
    parts = _parts_in_step(moment)
    match moment.rule:
        case Rule.LOWEST | Rule.SPECIATION:
            return Scene(moment.after, parts, in_focus=tuple(parts))
        case Rule.DISTURBANCE:
            return Scene(moment.after, parts, in_focus=moment.disturbed)
        case Rule.EXTINCTION:  # The dying species are drawn for one last time.
            return Scene(moment.before, parts, in_focus=moment.dead or moment.disturbed)
        case Rule.NOISE:
            shaken = narration.most_shaken(moment)
            arrows = {
                place: _RISEN if barriers.f1 > moment.before[place].f1 else _FALLEN
                for place, barriers in moment.after.items()
            }
            return Scene(moment.after, arrows, in_focus=(shaken,), earlier=moment.before)
        case Rule.FRESH_BARRIERS:
            renewed_parts = {place: parts[place] for place in moment.renewed}
            earlier = {place: moment.before[place] for place in moment.renewed}
            return Scene(moment.after, renewed_parts, in_focus=moment.renewed, earlier=earlier)


def scene_of_step(moment: Moment) -> Scene:
    """The species at rule 4, with every species that has played a part in the step in focus."""
    parts = _parts_in_step(moment)
    if moment.newborn is not None and moment.newborn not in moment.dead:
        parts[moment.newborn] = NEWBORN
    return Scene(moment.before, parts, in_focus=tuple(parts))


def _parts_in_step(moment: Moment) -> dict[int, Part]:
    """The part that each species has played so far. A later part takes the place of an earlier part."""
    parts = {moment.lowest: LOWEST}
    if moment.newborn is not None:
        parts[moment.newborn] = NEWBORN
    return parts | dict.fromkeys(moment.disturbed, DISTURBED) | dict.fromkeys(moment.dead, DYING)


def legend(scene: Scene, width: int) -> Line:
    """What the symbols in the picture of `scene` mean."""
    entries = [Part(_F1, "f1", "text"), Part(_F2, "f2", "text"), Part(_BOTH, "both", "text")]
    if scene.earlier:
        entries.append(Part(_EARLIER, "before", "text"))
    all_parts = (LOWEST, NEWBORN, DISTURBED, DYING, _RISEN, _FALLEN)
    entries += [part for part in all_parts if part in scene.parts.values()]
    return side_by_side(([(mark, role), (f" {meaning}", "muted")] for mark, meaning, role in entries), width)


class Axis(NamedTuple):
    """The y axis, whose rows count from the top."""

    rows: int
    rows_per_unit: int
    row_of_zero: int

    @classmethod
    def fitting(cls, rows: int) -> "Axis":
        """An axis of so many rows, on which 0, 0.5 and 1 each have a row of their own."""
        rows_per_half = max(round((rows - 1) / _AXIS_SPAN / 2), 1)
        spare_rows = rows - 1 - 2 * rows_per_half
        rows_under_zero = round(spare_rows * _SHARE_UNDER_ZERO)
        return cls(rows, rows_per_unit=2 * rows_per_half, row_of_zero=rows - 1 - rows_under_zero)

    def row_of(self, barrier: float) -> int:
        """The row that is nearest to a barrier, which may be off the axis.

        A barrier that is only just over the threshold goes in the row over the threshold's line. So a mark
        is drawn over that line exactly if its barrier is over the threshold.
        """
        row = self.row_of_zero - round(barrier * self.rows_per_unit)
        if barrier > SETTING.threshold:
            return min(row, self.row_of(SETTING.threshold) - 1)
        return row


class _Grid:
    """Cells that can be written in any order. Whatever falls outside is dropped."""

    def __init__(self, width: int, height: int) -> None:
        self.width = width
        self.lines: list[Line] = [[(" ", "text")] * width for _ in range(height)]

    def write(self, x: int, y: int, text: str, role: str) -> None:
        for column, letter in enumerate(text, start=x):
            if 0 <= y < len(self.lines) and 0 <= column < self.width:
                self.lines[y][column] = (letter, role)


def draw(scene: Scene, width: int, height: int) -> list[Line]:
    """The picture of `scene`, with its axis, names and marks, in `height` lines."""
    grid = _Grid(width, height)
    axis = Axis.fitting(height - _ROWS_UNDER_THE_PLOT)
    has_words = width >= WIDTH_FOR_WORDS
    margin = _WIDE_MARGIN if has_words else _NARROW_MARGIN
    _draw_axis(grid, axis, has_words=has_words)
    spacing = _spacing(places=max(scene.species) + 1, room=width - margin)
    for place in scene.species:
        x = margin + place * spacing
        _draw_species(grid, axis, x, scene, place)
        if place == scene.labelled:
            _label_barriers(grid, axis, x + 2, scene.species[place])
    return grid.lines


def _spacing(places: int, room: int) -> int:
    """The cells from one column to the next. Columns touch only if there is no other way to fit them."""
    spacing = min(room // max(places, _USUAL_PLACES), _WIDEST_SPACING)
    has_room_for_gaps = 2 * places - 1 <= room
    return max(spacing, 2 if has_room_for_gaps else 1)


def _draw_axis(grid: _Grid, axis: Axis, *, has_words: bool) -> None:
    """Draw the y axis with its labels, and the threshold's line."""
    x = _WIDE_MARGIN - 2 if has_words else _NARROW_MARGIN - 1
    for row in range(axis.rows):
        grid.write(x, row, "│", "muted")
    for tick in (0, 0.5, SETTING.threshold):
        label = f"{tick:g} " if has_words else f"{tick:g}"
        grid.write(x - len(label), axis.row_of(tick), label + "┤", "muted")
    threshold_row = axis.row_of(SETTING.threshold)
    grid.write(x, threshold_row, "┼" + _THRESHOLD * (grid.width - x - 2), "theory")
    if has_words:
        grid.write(1, threshold_row, "threshold", "theory")
        grid.write(1, axis.row_of(0.5), "barrier", "muted")
        grid.write(1, axis.rows + 1, "species", "muted")


def _draw_species(grid: _Grid, axis: Axis, x: int, scene: Scene, place: int) -> None:
    """Draw one species' column, name and mark."""
    part = scene.parts.get(place)
    is_in_focus = place in scene.in_focus
    is_moving = part in (_RISEN, _FALLEN)
    role = "series" if is_in_focus else "muted"
    if part and not is_moving:
        role = part.role

    for barrier in scene.earlier.get(place, ()):
        if 0 <= axis.row_of(barrier) < axis.rows:
            grid.write(x, axis.row_of(barrier), _EARLIER, role)
    stem = "┃" if is_in_focus else "│"
    for row, letter in _letters_of_column(axis, scene.species[place], stem).items():
        grid.write(x, row, DYING.mark if part is DYING else letter, role)

    grid.write(x, axis.rows + 1, narration.name_of(place), "selected" if is_in_focus else "muted")
    if part:
        grid.write(x, axis.rows, part.mark, role)


def _letters_of_column(axis: Axis, barriers: Barriers, stem: str) -> dict[int, str]:
    """The letter in each row of a species' column. An arrow points to a barrier that is off the axis."""
    f1_row = axis.row_of(barriers.f1)
    f2_row = axis.row_of(barriers.f2)
    letters = dict.fromkeys(range(f2_row, f1_row), stem)
    letters |= {f1_row: _BOTH} if f1_row == f2_row else {f1_row: _F1, f2_row: _F2}
    last_row = axis.rows - 1
    if f2_row < 0 and f1_row != 0:
        letters[0] = "↑"
    if f1_row > last_row and f2_row != last_row:
        letters[last_row] = "↓"
    return {row: letter for row, letter in letters.items() if 0 <= row <= last_row}


def _label_barriers(grid: _Grid, axis: Axis, x: int, barriers: Barriers) -> None:
    """Write the values of a species' barriers beside them, if they fit."""
    labels = {
        axis.row_of(barrier): f"← {name} = {narration.number(barrier)}"
        for name, barrier in barriers._asdict().items()
    }
    have_rows_of_their_own = len(labels) == len(barriers) and all(0 <= row < axis.rows for row in labels)
    if have_rows_of_their_own and all(x + len(label) <= grid.width for label in labels.values()):
        for row, label in labels.items():
            grid.write(x, row, label, "series")
