"""Splitting the text of a formula into *tokens*: its numbers, words and symbols.

People type one thing in many ways, such as `δs`, `DS` and `delta_s`, or `&&` and `and`. Each token holds both
what was typed and its standard form, so the parser has to know only the standard forms.
"""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from evo_core.model.formulas.formula import BINARY, FUNCTIONS, VARIABLES
from evo_core.model.formulas.hints import MAX_QUOTED, hint_for_symbol, hint_for_word

END = ""
"""The value of the token that follows the end of the text."""

_TOKEN = re.compile(
    r"(?P<number>([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+−]?[0-9]+)?)"
    r"|(?P<word>[A-Za-z_δΔπ][A-Za-z_0-9₁₂]*)"
    r"|\*\*|[<>=!]=|=[<>]|&&|\|\|"  # The symbols of two characters, with those that only get a hint.
    r"|\S"  # Any other character is a symbol by itself.
)
_OTHER_WORDS = (*FUNCTIONS, "pi", "true", "false", "and", "or", "not")
"""The words of the language, besides the variables."""
_PLAIN_LETTERS = str.maketrans({"δ": "d", "π": "pi", "₁": "1", "₂": "2", "_": ""})
_SYNONYMS = {"deltas": "ds", "deltag": "dg", "ln": "log", "jitter": "thresholdjitter"}
_SYMBOLS = {
    **{symbol: symbol for symbol in (*BINARY, "(", ")", ",")},
    "^": "**",
    "×": "*",
    "·": "*",
    "÷": "/",
    "−": "-",
    "–": "-",
    "≤": "<=",
    "≥": ">=",
    "&&": "and",
    "&": "and",
    "||": "or",
    "|": "or",
    "!": "not",
}
"""The standard form of each symbol that is understood."""


class FormulaError(Exception):
    """The text is not a valid formula. `position` is the number of characters before the fault."""

    def __init__(self, position: int, reason: str) -> None:
        super().__init__(reason)
        self.position = position


class Token(NamedTuple):
    """A number, a word or a symbol in the text of a formula."""

    value: str | float
    """The number, or the standard form of the word or the symbol."""
    position: int
    """The number of characters before the token."""
    typed: str
    """The token as the user typed it."""

    @property
    def end(self) -> int:
        """The position just after the token."""
        return self.position + len(self.typed)


def standard_word(typed: str, variables: Sequence[str]) -> str:
    """The standard form of a word that a user typed. An unknown word is returned in lower case."""
    plain = typed.lower().translate(_PLAIN_LETTERS)
    plain = _SYNONYMS.get(plain, plain)
    return next((word for word in variables if word.lower().translate(_PLAIN_LETTERS) == plain), plain)


def tokens_of(text: str, variables: Sequence[str] = VARIABLES) -> list[Token]:
    """The tokens of `text`, followed by an END token. Raises FormulaError for one that the language lacks."""
    tokens = [Token(_value_of(match, variables), match.start(), match[0]) for match in _TOKEN.finditer(text)]
    return [*tokens, Token(END, position=len(text), typed="")]


def _value_of(match: re.Match[str], variables: Sequence[str]) -> str | float:
    """The number that `match` found, or the standard form of the word or the symbol that it found."""
    typed = match[0]
    position = match.start()
    before = match.string[:position]
    after = match.string[match.end() :]
    if match["number"]:
        number = float(typed.replace("−", "-"))
        if math.isinf(number):
            raise FormulaError(position, "this number is too large")
        return number
    if match["word"]:
        word = standard_word(typed, variables)
        if word in variables or word in _OTHER_WORDS:
            return word
        if word in VARIABLES:
            raise FormulaError(position, f"a drive can name only t and the parameters, and {word} is neither")
        hint = hint_for_word(word, before, after, variables)
        raise FormulaError(position, f"formulas have no name {typed[:MAX_QUOTED]}; {hint}")
    if typed not in _SYMBOLS:
        fault = f"{typed!r} has no meaning in a formula"
        hint = hint_for_symbol(typed, before, after)
        raise FormulaError(position, f"{fault}; {hint}" if hint else fault)
    return _SYMBOLS[typed]
