"""Fitting a page of the lesson to the terminal: a header, a body, and a footer that names the keys."""

import re
import textwrap
from itertools import groupby
from typing import NamedTuple

from evo_core.model import MAIN_NAMES
from evo_core.walkthrough import Moment, Rule
from tui_evo.screen.how import columns, narration
from tui_evo.screen.how.conclusions import conclusion
from tui_evo.screen.how.lesson import Lesson, Topic
from tui_evo.settings.config import Config
from tui_evo.terminal.glyphs import spelled
from tui_evo.terminal.lines import Line, at_both_ends, side_by_side, width_of

_WIDEST_PAGE = 146
"""On a wider terminal the picture would only stretch, so the page is centred."""
_WIDEST_TEXT = 100
"""Longer lines are hard to read."""
_TALLEST_PICTURE = 33
_LEAST_PICTURE = 6
_TEXT_ROWS = 4
"""The rows that are kept for the text under the picture, so that the picture stands still."""
_HEIGHT_FOR_LEGEND = 20
"""A shorter terminal has no legend, and its header names the rule in place of a line of all six rules."""
_HEIGHT_FOR_BLANK_LINES = 28
_PARAMETER_IN_TEXT = re.compile(
    f"({'|'.join(map(re.escape, map(narration.parameter_with_value, MAIN_NAMES)))})"
)
_SPACE_THAT_MUST_NOT_BREAK = re.compile(r" (?=[=−] |\(.\))|(?<= [=−]) |(?<=δ.) ")
"""The spaces in "f1 = 0.03", in "K − 1" and in "δg noise", and the space before a mark in brackets."""


class Button(NamedTuple):
    """A key in the footer, which can also be clicked."""

    key: str
    label: str
    action: str
    """The dialog's method, without its prefix `action_`."""

    @property
    def line(self) -> Line:
        return [(" " + self.key, "key"), (f" {self.label} ", "muted")]


def buttons(lesson: Lesson, width: int, *, is_playing: bool) -> list[Button]:
    """The keys for the footer, with the fullest labels that fit."""
    play = Button("p", "pause" if is_playing else "play", "play")
    back = Button("←", "back", "go_back")
    full = [
        Button("space", "more steps" if lesson.topic is Topic.TRY else "go on", "go_on"),
        back,
        play,
        Button("n", "next birth/death", "skip"),
        Button("tab", "topic", "next_topic"),
        Button("esc", "close", "close"),
    ]
    if sum(width_of(button.line) for button in full) - 1 <= width:
        return full
    return [Button("→", "go on", "go_on"), back, play, Button("n", "event", "skip"), full[-1]]


class Layout:
    """Lays out the pages for a terminal of `width` × `height`."""

    def __init__(self, config: Config, width: int, height: int) -> None:
        self._config = config
        self._width = min(width, _WIDEST_PAGE)
        self._indent = (width - self._width) // 2
        self._height = height
        self._is_short = height < _HEIGHT_FOR_LEGEND

    def page(self, lesson: Lesson, *, is_playing: bool, has_other_rules: bool) -> list[Line]:
        """Every line of the screen but the footer."""
        if lesson.topic in (Topic.SPECIES, Topic.RULES):
            lines = self._page_with_picture(lesson, is_playing=is_playing)
        else:
            lines = self._page_of_text(lesson.topic, has_other_rules=has_other_rules)
        return [[(" " * self._indent, "text"), *line] for line in lines]

    def _header(self, topic: Topic, title: str) -> Line:
        progress = [(f"{topic.number} of {len(Topic)} ", "muted")]
        full_title = [(" How it works: ", "muted"), (title, "key")]
        if width_of([*full_title, *progress]) >= self._width or self._is_short:
            full_title = [(" " + title, "key")]
        return at_both_ends(full_title, [("topic ", "muted"), *progress], self._width)

    # The pages that show the ecosystem.

    def _page_with_picture(self, lesson: Lesson, *, is_playing: bool) -> list[Line]:
        moment = lesson.moment
        rule = None
        if lesson.topic is Topic.SPECIES:
            scene = columns.scene_of_introduction(moment)
            wordings = narration.WHAT_A_SPECIES_IS
            size = str(len(scene.species))
        elif is_playing:
            scene = columns.scene_of_step(moment)
            wordings = (narration.summarise(moment),)
            size = str(len(moment.after))
        else:
            rule = moment.rule
            scene = columns.scene_of_rule(moment)
            wordings = (narration.explain(moment),)
            size = (
                f"{len(moment.before)} → {len(moment.after)}" if moment.changes_n else str(len(moment.after))
            )

        title = lesson.topic.value
        if rule and self._is_short:
            title = f"Rule {rule:d} of {len(Rule)}: {narration.RULE_NAMES[rule]}"
        blank: list[Line] = [[]] if self._height >= _HEIGHT_FOR_BLANK_LINES else []
        above = [self._header(lesson.topic, title), *blank]
        below = self._text_under_picture(wordings)
        if not self._is_short:
            above += [self._line_of_rules(rule) if lesson.topic is Topic.RULES else [], *blank]
            below = [[(" ", "text"), *columns.legend(scene, self._width - 1)], *blank, *below]
        above += [self._status(moment, size, rule), *blank]

        room = self._height - 1 - len(above) - len(below)
        picture = (
            columns.draw(scene, self._width, min(room, _TALLEST_PICTURE)) if room >= _LEAST_PICTURE else []
        )
        return [*above, *picture, *below]

    def _line_of_rules(self, present_rule: Rule | None) -> Line:
        """The six rules, with the present rule in brackets. If need be, the others are only numbers."""
        for names_every_rule in (True, False):
            line: Line = [(" ", "text")]
            for rule, name in narration.RULE_NAMES.items():
                if rule is present_rule:
                    line.append((f"[{rule:d} {name}]", "selected"))
                else:
                    line.append((f" {rule:d} {name} " if names_every_rule else f" {rule:d} ", "muted"))
            if width_of(line) <= self._width:
                break
        return line

    def _status(self, moment: Moment, size: str, rule: Rule | None) -> Line:
        """N, the step and the parameters. If they do not all fit, only the parameter at work is shown."""
        at_work = narration.PARAMETER_AT_WORK.get(rule) if rule else None
        parameters = {
            name: [
                (
                    narration.parameter_with_value(name).replace(" =", ""),
                    "key" if name == at_work else "muted",
                )
            ]
            for name in MAIN_NAMES
        }
        left = [(f" N = {size} species", "strong"), (f"  step {moment.step:,}", "muted")]
        right = [*side_by_side(parameters.values(), _WIDEST_PAGE, gap=2), (" ", "text")]
        if width_of([*left, *right]) >= self._width:
            right = [*parameters[at_work], (" ", "text")] if at_work else []
        return at_both_ends(left, right, self._width)

    def _text_under_picture(self, wordings: tuple[str, ...]) -> list[Line]:
        """The first of the wordings that fits in the usual rows, or else the last, in the rows it needs."""
        for text in wordings:
            pieces = _PARAMETER_IN_TEXT.split(text)  # Every second piece is a parameter.
            lines = self._wrapped([(piece, "key" if i % 2 else "text") for i, piece in enumerate(pieces)])
            if len(lines) <= _TEXT_ROWS:
                break
        return lines + [[]] * (_TEXT_ROWS - len(lines))

    # The pages of text.

    def _page_of_text(self, topic: Topic, *, has_other_rules: bool) -> list[Line]:
        """A conclusion. Where room is short, first its figure is left out, and then its blank lines."""
        page = conclusion(topic, self._config.keys, has_other_rules=has_other_rules)
        header = self._header(topic, topic.value)
        paragraphs = [self._wrapped(paragraph) for paragraph in page.paragraphs]
        spaced = [header, *(line for paragraph in paragraphs for line in ([], *paragraph))]
        figure = [[(" ", "text"), *line] for line in page.figure]
        for lines in ([*spaced, [], *figure], spaced):
            if len(lines) < self._height and all(width_of(line) <= self._width for line in lines):
                return lines
        return [header, *(line for paragraph in paragraphs for line in paragraph)]

    def _wrapped(self, paragraph: Line) -> list[Line]:
        """Break a paragraph into lines that have a margin of one column, and keep each letter's role."""
        if self._config.ascii:
            paragraph = [(spelled(text), role) for text, role in paragraph]
        whole = "".join(text for text, _ in paragraph)
        roles = [role for text, role in paragraph for _ in text]
        glued = _SPACE_THAT_MUST_NOT_BREAK.sub("\N{NO-BREAK SPACE}", whole)
        room = max(min(self._width - 2, _WIDEST_TEXT), 1)
        lines: list[Line] = []
        end = 0
        for row in textwrap.wrap(glued, room, break_on_hyphens=False):
            start = glued.index(row, end)
            end = start + len(row)
            runs = groupby(range(start, end), key=roles.__getitem__)
            lines.append([(" ", "text"), *(("".join(whole[i] for i in run), role) for role, run in runs)])
        return lines
