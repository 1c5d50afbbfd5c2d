"""The help screen: the model in a few sentences, the keys by purpose, and the words on the screen."""

from itertools import zip_longest
from typing import NamedTuple, Protocol, cast

from textual import events
from textual.app import ComposeResult
from textual.containers import VerticalScroll
from textual.content import Content
from textual.widgets import Static

from evo_core import Parameters
from evo_core.model import built_in_rules, rules_in_force
from tui_evo import wording
from tui_evo.screen.widgets.dialog import RULE_LABELS, Dialog, heading, wrapped
from tui_evo.settings.actions import ACTION_GROUPS, Action, key_name
from tui_evo.settings.config import Config
from tui_evo.terminal.glyphs import spelled

_PAPER_MODEL = (
    "There are N species, and each is just two barriers to change, f1 ≤ f2. In each step the species with "
    "the lowest f1 evolves. It splits in two if its barriers are closer than δs. It disturbs K − 1 others, "
    "and any with f1 > {threshold} die. Noise, δg, shakes every barrier. With more species, each drifts for "
    "longer and more die, so N settles where deaths match births."
)
_MODEL_WITH_OTHER_RULES = (
    "There are N species, and each is just two barriers to change, f1 ≤ f2. In each step the species with "
    "the lowest f1 evolves, and disturbs K − 1 others. Noise, δg, shakes every barrier. Which species split "
    "or die is not as in the paper, but as listed here."
)

_PAIRS = {
    ("lower_k", "raise_k"): "lower/raise K, the interaction: how many species a step involves",
    ("lower_ds", "raise_ds"): "lower/raise δs, the split gap: how readily a species splits in two",
    ("lower_dg", "raise_dg"): "lower/raise δg, the noise: how hard every barrier is shaken",
    ("undo", "redo"): "undo/redo a change",
    ("restart", "reseed"): "restart: same seed/new seed",
    ("slower", "faster"): "run slower/faster",
    ("cursor_left", "cursor_right"): "read values with a cursor",
    ("previous", "next"): "another row, chart or point",
    ("lower_level", "raise_level"): "lower/raise avalanche level",
}
"""The actions that share a line of the help, with that line's words."""
_MOUSE = "Click a tab, a key in the footer, a row or a chart. The wheel zooms, and with Shift it scrolls."

_WORDS_BY_HEADING = {
    "Words: the model": {
        "species": "The model's unit. All that is known of a species is its two barriers.",
        "N, t": "N is the number of living species, and t is the number of steps taken.",
        "barrier": "How hard it is for a species to evolve in one direction.",
        "f1, f2": "The lower and the higher of a species' two barriers.",
        "lowest": "The species with the lowest f1. It evolves, which gives it fresh barriers.",
        "fresh": "Fresh barriers are two new barriers, drawn at random between 0 and 1.",
        "disturbed": "The K − 1 other species that the lowest species affects in a step. Each either dies "
        "or gets fresh barriers.",
        "speciation": "A birth: the lowest species splits in two. In the paper, it does so if the gap "
        "between its barriers, f2 − f1, is under δs.",
        "extinction": "A death. In the paper, a disturbed species dies if its f1 is over the threshold.",
        "interaction": "K, the number of species in a step: the lowest species, and those that it disturbs.",
        "split gap": "δs. A species' gap is f2 − f1, and the lowest species splits if its gap is under δs.",
        "noise": "The outside influences that kick every barrier in every step, by up to δg/2 either way.",
        "threshold": "The f1 over which a disturbed species dies. In the paper it is 1, so only noise can "
        "carry a species over it.",
        "at risk": "A species is at risk if it would die on being disturbed.",
        "critical barrier": "The f1 under which a species is soon the lowest, and evolves. So few species "
        "lie under the critical barrier.",
        "natural size": "The N at which extinctions balance speciations.",
        "tipping size": "Under some settings, N shrinks if it is under this size, and grows if it is over.",
    },
    "Words: what N is doing": {
        "status": "One word for what N is doing. It is one of the words below.",
        "settling": "N has not yet stayed at one size for long enough to measure that size.",
        "steady": "N has stayed at its natural size for long enough that its mean can be used.",
        "growing": "Births keep outrunning deaths, so N grows without bound.",
        "collapsing": "N is on its way down to K or less.",
        "collapsed": "N is K or less, so every step involves every species.",
        "fixed": "N does not change, as when no species is born and none dies.",
        "driven": "A drive or a rule uses t, so the model keeps changing, and N has no steady size.",
    },
    "Words: measuring and predicting N": {
        "mean": "The average of N since N stopped drifting, ± its standard error. The true mean is within "
        "two standard errors 95% of the time.",
        "~": "A mean with this mark is a first guess, and has no standard error yet.",
        "spread": "How far N usually strays from its mean: the standard deviation of N.",
        "theory": "The natural size that the equations give, with nothing fitted. They assume a large N, so "
        "runs settle a little higher: by up to 3%, plus a few times K.",
        "rough": "The theory is only rough where N is under 50 times K. Under a formula, it is also rough "
        "where N is held loosely, or lies near a tipping size.",
        "forecast": "The path that the theory expects N to take from here, between two lines that N should "
        "mostly stay within.",
        "recovers in": "The relaxation time: the number of steps in which N forgets a departure from its "
        "natural size.",
        "measured size": "Where the theory cannot tell, short runs in the background measure the N at which "
        "extinctions balance speciations.",
        "pure chance": "What a chart would show if every birth and death were independent of the others.",
    },
    "Words: trying things": {
        "setting": "One value for each parameter. The notebook has a row for each setting that you try.",
        "visits": "The number of separate stays at a setting. The notebook's mean pools those stays.",
        "scan": "A search for the natural size at seven values of one parameter, around its present value.",
        "map": "A picture of the theory's N against two parameters. The others keep their present values.",
        "cull": "A mass extinction on request: a share of the species, chosen at random, dies at once.",
        "seed": "The number that fixes a run's random draws. The same seed and changes give the same run.",
        "engine": "A way to compute the steps. All engines compute the same model.",
    },
    "Words: the tree of life": {
        "founder": "A species that was alive when the record of who split from whom began.",
        "clade": "A species with all its descendants. A tip of the tree is one species, or a whole clade.",
        "ancestor": "The common ancestor is the latest species from which all living species descend.",
    },
    "Words: avalanches": {
        "avalanche": "A chain reaction: a run of steps in which the lowest f1 stays under a chosen level. "
        "Its size is its number of steps.",
        "level": "The f1 that you choose to divide a run into avalanches. A higher level gives longer ones.",
        "power law": "A relation such as share ∝ size^−1.5, which is a straight line on log axes.",
        "slope": "The steepness of a line on log axes. With a slope of −1.5, an avalanche 4 times as long "
        "is 8 times as rare.",
        "clustering": "The tendency of extinctions to come in bursts. The Fano factor measures it.",
        "variance / mean": "The Fano factor: the variance of the number of extinctions in a window of time, "
        "divided by the mean number. It is 1 if deaths are independent, and more if they come in bursts.",
        "frequency": "How often a fluctuation repeats, per step. A low frequency is a slow fluctuation.",
        "power spectrum": "How strongly the extinctions fluctuate at each frequency. Independent deaths give "
        "a flat spectrum, frequency^0.",
    },
    "Words: a changing environment": {
        "drive": "A formula in t, or a table, that a parameter follows. It does not restart the averages.",
        "undriven": "The value that a parameter would have with no drive. The keys change this value, and in "
        "a drive's formula the parameter's name stands for it.",
        "path": "The N that the theory expects under a drive, from the births and deaths of each moment.",
    },
    "Words: rules beyond the paper": {
        "formula": "A rule that you type, such as u < 0.002, in place of a built-in rule.",
        "u, v": "Random numbers from 0 to 1, for formulas. u is new for each species, and v is shared by a "
        "whole step.",
        "if, mod": "In formulas, if(test, x, y) is x where the test holds, and y elsewhere. mod(x, y) is the "
        "remainder of x / y.",
        "log": "In formulas, log is the natural logarithm. They also have abs, min, max, floor(), sqrt, exp, "
        "log10, sin, cos and tanh.",
        "m1, m2": "The two barriers of the lowest species, for formulas.",
        "shade": "The barriers view shades the barriers at which a formula is true. The shade is heavier "
        "where the chance is higher.",
        "web": "Which species the lowest species disturbs: random ones, its neighbours on a ring, or those "
        "that it has links to.",
        "partners": "The species that the lowest one disturbs. In the paper they are drawn at random. "
        "Only random partners have a theory.",
        "ring, lasting links": "Two webs in which a species keeps its partners from step to step.",
        "floor": 'When the parameter extinction is "marked", the lowest species dies if its f1 is under the '
        "floor.",
    },
}
WORDS = {word: meaning for words in _WORDS_BY_HEADING.values() for word, meaning in words.items()}
"""The words and symbols on the screen, each with its meaning."""

_KEY_COLUMN_WIDTH = 36
"""The least columns for a group of keys. Two groups fit side by side in a terminal that is 80 wide."""
_GAP_BETWEEN_COLUMNS = 2
_LEAST_NAME_WIDTH = 3
"""Single keys get as much room as a pair such as "g/G", so that the groups line up."""
_SHARE_OF_WIDTH_FOR_NAMES = 0.3
"""A name that would take more of the width than this is wrapped, to leave room for its meaning."""


class _Definition(NamedTuple):
    """A key or a word, with what it means."""

    name: str
    meaning: str


class _Performer(Protocol):
    """What the help needs of the app: a way to carry out an action, given its name."""

    async def perform(self, action: str) -> None: ...


class HelpScreen(Dialog):
    """The help for a run with these `parameters`, and for the keys as `config` binds them."""

    def __init__(self, config: Config, parameters: Parameters) -> None:
        super().__init__()
        self._config = config
        self._parameters = parameters
        self._page = Static()
        self._page_width = 0
        """The width for which the page was laid out."""
        self._window = VerticalScroll(self._page, classes="dialog")

    def compose(self) -> ComposeResult:
        self._window.border_title = "Help: the Head-Rodgers model"
        self._lay_out_page()
        yield self._window

    def on_mount(self) -> None:
        self.watch(self._window, "scroll_y", self._say_how_to_scroll)

    def on_resize(self) -> None:
        if self.text_width != self._page_width:
            self._lay_out_page()

    async def take_input(self, event: events.Event) -> None:
        """Close on the keys for help and to quit, as on Escape. The key that the help points to works too."""
        if self._is_key_of("help", event) or self._is_key_of("quit", event):
            await self.action_close()
        elif self._is_key_of("how_it_works", event):
            await self.action_close()
            await cast(_Performer, self.app).perform("how_it_works")
        else:
            await super().take_input(event)

    def _is_key_of(self, action: str, event: events.Event) -> bool:
        if action not in self._config.keys or not isinstance(event, events.Key):
            return False
        return self._config.keys[action] in (event.character, event.key)

    def _say_how_to_scroll(self) -> None:
        is_at_end = self._window.scroll_y > 0 and self._window.is_vertical_scroll_end
        advice = "up or PgUp goes back" if is_at_end else "more below: press down or PgDn"
        self._window.border_subtitle = f"{advice}; esc closes"

    def _lay_out_page(self) -> None:
        self._page_width = self.text_width
        sections = [self._account_of_model(), *self._sections_of_keys()]
        sections.append([heading("The mouse", self.text_width), *self._paragraph(_MOUSE)])
        for title, words in _WORDS_BY_HEADING.items():
            definitions = [_Definition(word, meaning) for word, meaning in words.items()]
            sections.append(self._section(title, definitions, self.text_width))
        self._page.update(Content("\n\n").join(Content("\n").join(lines) for lines in sections))

    def _account_of_model(self) -> list[Content]:
        """A few sentences on the model under the rules in force, and the key that shows the model at work."""
        rules = {name: formula.text for name, formula in rules_in_force(self._parameters).items()}
        if rules == built_in_rules(Parameters()):
            account = _PAPER_MODEL.format(threshold=wording.value(self._parameters.threshold))
            listed_rules = []
        else:
            account = _MODEL_WITH_OTHER_RULES
            listed_rules = [_Definition(RULE_LABELS[name], formula) for name, formula in rules.items()]
        lines = self._paragraph(account)
        lines += self._table(listed_rules, self.text_width)
        if self._parameters.drive:
            lines += self._paragraph(f"In this run, {wording.change('drive', self._parameters.drive)}.")
        if "how_it_works" in self._config.keys:
            pointer = f"Press {self._key('how_it_works')} to watch the paper's rules at work, one at a time."
            lines += [line.stylize("bold") for line in self._paragraph(pointer)]
        return lines

    def _sections_of_keys(self) -> list[list[Content]]:
        """The keys of the main parameters, and then the other groups of keys, two abreast if they fit."""
        width = self.text_width
        main_group, *groups = [(title, self._keys_of(actions)) for title, actions in ACTION_GROUPS.items()]
        sections = [self._section(*main_group, width)]
        column_width = (width - _GAP_BETWEEN_COLUMNS) // 2
        if column_width < _KEY_COLUMN_WIDTH:
            return sections + [self._section(title, keys, width) for title, keys in groups]
        columns = [self._section(title, keys, column_width) for title, keys in groups]
        for left, right in zip_longest(columns[::2], columns[1::2], fillvalue=list[Content]()):
            sections.append(_side_by_side(left, right, right_starts_at=column_width + _GAP_BETWEEN_COLUMNS))
        return sections

    def _keys_of(self, actions: dict[str, Action]) -> list[_Definition]:
        """A definition for each of the `actions`, or for each pair of them, such as "g/G"."""
        definitions = []
        for name, action in actions.items():
            pair = next((pair for pair in _PAIRS if name in pair), None)
            if pair is None:
                definitions.append(_Definition(self._key(name), action.help))
            elif name == pair[0]:
                definitions.append(_Definition("/".join(self._key(each) for each in pair), _PAIRS[pair]))
        return definitions

    def _key(self, action: str) -> str:
        """The name of an action's key. In ASCII the arrows are named, as "<" and "v" are keys themselves."""
        key = self._config.keys.get(action, "none")
        name = key_name(key)
        return key if self._config.ascii and not name.isascii() else name

    def _paragraph(self, text: str) -> list[Content]:
        return [Content(line) for line in wrapped(self._spelled_if_ascii(text), self.text_width)]

    def _section(self, title: str, definitions: list[_Definition], width: int) -> list[Content]:
        return [heading(title, width), *self._table(definitions, width)]

    def _table(self, definitions: list[_Definition], width: int) -> list[Content]:
        """The names in a column, in bold, with their meanings wrapped beside them."""
        most_for_names = int(_SHARE_OF_WIDTH_FOR_NAMES * width)
        lengths = [len(line) for name, _ in definitions for line in wrapped(name, most_for_names)]
        name_width = max([_LEAST_NAME_WIDTH, *lengths])
        meaning_width = width - name_width - 1
        lines = []
        for name, meaning in definitions:
            meaning_lines = wrapped(self._spelled_if_ascii(meaning), meaning_width)
            for left, right in zip_longest(wrapped(name, name_width), meaning_lines, fillvalue=""):
                lines.append(Content.assemble((left.ljust(name_width), "bold"), " ", right))
        return lines

    def _spelled_if_ascii(self, text: str) -> str:
        return spelled(text) if self._config.ascii else text


def _side_by_side(left: list[Content], right: list[Content], *, right_starts_at: int) -> list[Content]:
    """Join two columns of lines into one."""
    return [
        left_line.truncate(right_starts_at, pad=True) + right_line
        for left_line, right_line in zip_longest(left, right, fillvalue=Content())
    ]
