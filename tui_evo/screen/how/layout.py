"""Fitting a page of the lesson to the terminal: a header, a body, and a footer that names the keys."""

import re
import textwrap
from itertools import groupby
from typing import NamedTuple

from evo_core.model import MAIN_NAMES
from evo_core.walkthrough import Rule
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
_SPACE_THAT_MUST_NOT_BREAK = re.compile(r" (?=[=−] |\(.\))|(?<= [=−]) |(?<=δ.) | (?=gap|interaction)")
"""The spaces in "f1 = 0.03", in "K − 1" and in a parameter's name, and before a mark in brackets."""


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
    go_on = Button("space", "go on", "go_on")
    back = Button("b", "back", "go_back")
    play = Button("p", "pause" if is_playing else "play", "play")
    close = Button("esc", "close", "close")
    full = [
        go_on._replace(label="more steps") if lesson.topic is Topic.TRY else go_on,
        back,
        play,
        Button("n", "next birth/death", "skip"),
        Button("tab", "topic", "next_topic"),
        close,
    ]
    if sum(width_of(button.line) for button in full) - 1 <= width:
        return full
    return [go_on, back, play, Button("n", "event", "skip"), close]


class _Content(NamedTuple):
    """What a page with a picture of the ecosystem has to show."""

    topic: Topic
    step: int
    scene: columns.Scene
    wordings: tuple[str, ...]
    """The text under the picture, from its longest wording to its shortest."""
    size: str
    """N, such as "23", or "22 → 23" if it has just changed."""
    rule: Rule | None = None
    """The rule on show. There is none in the introduction, or while whole steps are playing."""


def _content_of(lesson: Lesson, *, is_playing: bool) -> _Content:
    moment = lesson.moment
    size_before = str(len(moment.before))
    size = str(len(moment.after))
    if lesson.topic is Topic.SPECIES:
        scene = columns.scene_of_introduction(moment)
        return _Content(lesson.topic, moment.step, scene, narration.WHAT_A_SPECIES_IS, size_before)
    if is_playing:
        scene = columns.scene_of_step(moment)
        return _Content(lesson.topic, moment.step, scene, (narration.summarise(moment),), size)
    if moment.changes_n:
        size = f"{size_before} → {size}"
    scene = columns.scene_of_rule(moment)
    return _Content(lesson.topic, moment.step, scene, (narration.explain(moment),), size, moment.rule)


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
            lines = self._page_with_picture(_content_of(lesson, is_playing=is_playing))
        else:
            lines = self._page_of_text(lesson.topic, has_other_rules=has_other_rules)
        return [[(" " * self._indent, "text"), *line] for line in lines]

    def _header(self, topic: Topic) -> Line:
        progress = [(f"topic {topic.number} of {len(Topic)} ", "muted")]
        title = [(" How it works: ", "muted"), (topic.value, "key")]
        if width_of([*title, *progress]) >= self._width:
            title = [(" " + topic.value, "key")]
        return at_both_ends(title, progress, self._width)

    # The pages that show the ecosystem.

    def _page_with_picture(self, content: _Content) -> list[Line]:
        """The picture takes all the rows that the text over and under it leaves."""
        blank: list[Line] = [[]] if self._height >= _HEIGHT_FOR_BLANK_LINES else []
        above = [*self._headings(content, blank), self._status(content), *blank]
        below = [*self._text_under_picture(content.wordings), *blank]
        if not self._is_short:
            legend = columns.legend(content.scene, self._width - 1)
            below = [*blank, [(" ", "text"), *legend], *below]
        room = self._height - 1 - len(above) - len(below)
        if room < _LEAST_PICTURE:
            return [*above, *below]
        return [*above, *columns.draw(content.scene, self._width, min(room, _TALLEST_PICTURE)), *below]

    def _headings(self, content: _Content, blank: list[Line]) -> list[Line]:
        """The lines that say which topic and which rule are on show."""
        rule = content.rule
        if self._is_short and rule:
            return [[(f" Rule {rule:d} of {len(Rule)}: {narration.RULE_NAMES[rule]}", "key")]]
        if self._is_short:
            return [self._header(content.topic)]
        if content.topic is Topic.RULES:
            subheading = self._line_of_rules(rule)
        else:
            subheading = side_by_side([[(" " + narration.ONLY_AN_EXAMPLE, "muted")]], self._width)
        return [self._header(content.topic), *blank, subheading, *blank]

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

    def _status(self, content: _Content) -> Line:
        """N, the step and the parameters. If they do not all fit, only the parameter at work is shown."""
        at_work = narration.PARAMETER_AT_WORK.get(content.rule) if content.rule else None
        parameters = {
            name: [
                (
                    narration.parameter_with_value(name).replace(" =", ""),
                    "key" if name == at_work else "muted",
                )
            ]
            for name in MAIN_NAMES
        }
        left = [(f" N = {content.size} species", "strong"), (f"  step {content.step:,}", "muted")]
        right = [*side_by_side(parameters.values(), _WIDEST_PAGE, gap=2), (" ", "text")]
        if width_of([*left, *right]) >= self._width:
            right = [*parameters[at_work], (" ", "text")] if at_work else []
        if not right and self._width < columns.WIDTH_FOR_WORDS:
            right = columns.THRESHOLD_LEGEND
        return at_both_ends(left, right, self._width)

    def _text_under_picture(self, wordings: tuple[str, ...]) -> list[Line]:
        """The first of the wordings that fits in the usual rows, or else the last, in the rows it needs."""
        for text in wordings:
            pieces = _PARAMETER_IN_TEXT.split(text)  # Every second piece is a parameter.
            lines = self._wrapped([(piece, "key" if i % 2 else "text") for i, piece in enumerate(pieces)])
            if len(lines) <= _TEXT_ROWS:
                break
        if len(lines) < _TEXT_ROWS and not self._is_short:
            lines.insert(0, [])
        return lines + [[]] * (_TEXT_ROWS - len(lines))

    # The pages of text.

    def _page_of_text(self, topic: Topic, *, has_other_rules: bool) -> list[Line]:
        """A conclusion. Where room is short, first its figure is left out, and then its blank lines."""
        page = conclusion(topic, self._config.keys, has_other_rules=has_other_rules)
        header = self._header(topic)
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
