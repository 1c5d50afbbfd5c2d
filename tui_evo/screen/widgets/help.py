"""The help screen: the model in a few lines, every key, and every word on the screen."""

import math

from rich.table import Table
from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.containers import VerticalScroll
from textual.widgets import Static

from evo_core import Parameters
from evo_core.model import built_in_rules, rules_in_force
from tui_evo.screen.widgets.dialog import Dialog
from tui_evo.settings.actions import ACTIONS, key_name
from tui_evo.settings.config import Config
from tui_evo.terminal.glyphs import spelled

_PAPER_MODEL = (
    "A species is two barriers to change, f1 ≤ f2. In each step the species with the lowest f1 evolves, and "
    "splits in two if f2 − f1 < δs. It disturbs K − 1 others: those with f1 > 1 die out, and the rest get "
    "new barriers, as it does. Noise of width δg shakes every barrier.\n\n"
    "The more species, the longer each drifts between redraws, and the more of them cross 1. So N finds a "
    "natural size, roughly in proportion to δs/δg².\n"
)
_MODEL_WITH_OTHER_RULES = (
    "A species is two barriers to change, f1 ≤ f2. In each step the species with the lowest f1 is marked, "
    "and picks K − 1 others. All that live get new barriers, and noise of width δg shakes every barrier. "
    "The rules are now:\n\n"
    "  The marked species dies if  {marked_dies}\n"
    "  If it lives, it splits if   {splits}\n"
    "  A picked species dies if    {dies}\n"
)
WORDS = {
    "N, t": "The number of species, and of steps taken.",
    "mean": "N averaged since it stopped drifting, ± its standard error. Two errors are a 95% interval.",
    "~": "The mean is not yet to be trusted, and has no error.",
    "s.d.": "How far N itself strays from its mean. The paper gives it in brackets.",
    "settling": "N has not been at a natural size for long, if it has one.",
    "steady": "It has been there for many relaxation times, and the mean can be used.",
    "collapsed": "N is K or less. Collapsing: it is on its way there.",
    "driven": "A formula uses t, so the rules keep changing and N has no steady state.",
    "formula": "A rule of your own, such as u < a. Type it where you edit the parameters.",
    "u, v": "In a formula, random numbers from 0 to 1: new for each species, and shared by a whole step.",
    "m1, m2": "In a formula, the barriers of the marked species: the one with the lowest f1.",
    "shade": "Where a formula is true: lightly for a chance under 10%, and densely from 50%.",
    "theory": "The natural size for large N, with nothing fitted. Runs lie a few K above it.",
    "rough": "N is under 50 K, where the theory is well off. Under K it means nothing.",
    "relaxes": "The steps that N takes to forget a change. The more sharply the rates cross, the fewer.",
    "forecast": "The theory's path from here, between lines that N should keep within.",
    "balance": "With no theory: the size at which short runs in the background find the two rates equal.",
    "wall": "Species that drift down to this f1 are soon the lowest, and evolve. So few lie under it.",
    "threshold": "A species whose f1 is beyond it dies when it is picked.",
    "band": "Species with f2 − f1 < δs, which split when they evolve.",
    "corner": "Species with both barriers beyond the threshold.",
    "k_S, k_E": "The rates of speciation and of extinction.",
    "Poisson": "What the jumps in N would be if all events were independent.",
    "founder": "A species that was alive when recording began.",
    "clade": "A species and all its descendants. A tip of the tree is one species, or a clade of so many.",
    "ancestor": "The last species from which all the living descend.",
    "avalanche": "The steps from one whose lowest f1 is at or over the level, up to the next such.",
    "slope": "The power by which the share of avalanches falls with their size.",
    "Fano": "The variance of the extinctions in windows of time, over their mean. Bursts raise it above 1.",
    "spectrum": "How the noise in the extinctions depends on the frequency f. Independent ones give f^0.",
    "web": "Beyond the paper: who the K − 1 others are. Neighbours on a ring, or a species' own links.",
    "floor": "Beyond the paper: with extinction marked, the lowest species dies if it is under this.",
    "cull": "A mass extinction: a share of the species, chosen at random, dies at once.",
    "undone": "N(t) of the run that an undo or a restart left.",
    "visits": "The separate stays at a setting that its mean pools.",
    "seed": "The same seed and changes give the same run.",
    "dense": "The engine in use; at large N, tiered. Both compute the same model.",
}
"""The words and symbols on the screen, each with its meaning."""
_WORDS_OF_PAPER_RULE = {"dies": ("threshold", "corner"), "splits": ("band",)}
"""For each rule, the words that mean nothing once the paper's form of that rule is replaced."""

_DIALOG_WIDTH = 80
"""In columns. It must match the width that app.tcss gives the help."""
_FRAME_WIDTH = 5
"""The columns that the dialog's border, padding and scroll bar take."""
_KEY_WIDTH = 5
"""Room for the longest name of a default key, such as "space"."""
_DESCRIPTION_WIDTH = 19
_KEY_COLUMN_WIDTH = _KEY_WIDTH + 1 + _DESCRIPTION_WIDTH
"""Three such columns fit on a terminal that is 80 wide."""


class HelpScreen(Dialog):
    """The help for a run with these `parameters`, and for the keys as `config` binds them."""

    def __init__(self, config: Config, parameters: Parameters) -> None:
        super().__init__()
        self._config = config
        rules = {name: formula.text for name, formula in rules_in_force(parameters).items()}
        paper_rules = built_in_rules(Parameters())
        self._model_text = _PAPER_MODEL if rules == paper_rules else _MODEL_WITH_OTHER_RULES.format(**rules)
        self._omitted_words: set[str] = set()
        for name, words in _WORDS_OF_PAPER_RULE.items():
            if rules[name] != paper_rules[name]:
                self._omitted_words.update(words)

    def compose(self) -> ComposeResult:
        with VerticalScroll(classes="dialog") as dialog:
            dialog.border_title = "The Head-Rodgers model"
            dialog.border_subtitle = "down: what the words mean; esc closes"
            yield Static(self._spelled_if_ascii(self._model_text), markup=False)
            yield Static(self._table_of_keys())
            yield Static(self._table_of_words())

    async def take_input(self, event: events.Event) -> None:
        """Close on the key for help or the key to quit, as well as on Escape."""
        closing_keys = {self._config.keys["help"], self._config.keys["quit"]}
        if isinstance(event, events.Key) and (event.character in closing_keys or event.key in closing_keys):
            await self.action_close()
        else:
            await super().take_input(event)

    def _table_of_keys(self) -> Text:
        """Every action with its key, in as many columns as fit. The actions run down each column in turn."""
        room = min(self.app.size.width, _DIALOG_WIDTH) - _FRAME_WIDTH
        columns = max(room // _KEY_COLUMN_WIDTH, 1)
        rows = math.ceil(len(ACTIONS) / columns)
        table = Text()
        for row in range(rows):
            if row > 0:
                table.append("\n")
            for action in list(ACTIONS)[row::rows]:
                key = key_name(self._config.keys.get(action, ""))
                table.append(key.rjust(_KEY_WIDTH) + " ", style="bold")
                table.append(ACTIONS[action].help.ljust(_DESCRIPTION_WIDTH))
        return table

    def _table_of_words(self) -> Table:
        """What the mouse does, and what each word on the screen means."""
        table = Table.grid(padding=(0, 1))
        table.add_row()
        table.add_row(
            Text("Mouse", style="bold"),
            "Click a tab, a key, a row or a chart. The wheel zooms, and with Shift scrolls.",
        )
        for word, meaning in WORDS.items():
            if word not in self._omitted_words:
                table.add_row(Text(word, style="bold"), Text(self._spelled_if_ascii(meaning)))
        return table

    def _spelled_if_ascii(self, text: str) -> str:
        return spelled(text) if self._config.ascii else text
