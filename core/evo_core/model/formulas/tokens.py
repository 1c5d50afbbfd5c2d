"""Splitting a formula into its words, as people type them."""

import math
import re
from typing import NamedTuple

from evo_core.model.formulas.formula import BINARY, FUNCTIONS, VARIABLES
from evo_core.model.formulas.hints import hint_for_symbol, hint_for_word

END = ""
_TOKEN = re.compile(
    r"(?P<number>([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+−]?[0-9]+)?)"
    r"|(?P<word>[A-Za-z_δΔπ][A-Za-z_0-9₁₂]*)"
    r"|\*\*|[<>=!]=|=[<>]|&&|\|\||\S"
)
_WORDS = {word.lower(): word for word in (*VARIABLES, *FUNCTIONS, "pi", "true", "false", "and", "or", "not")}
_LETTERS = str.maketrans({"δ": "d", "π": "pi", "₁": "1", "₂": "2", "_": ""})
_OTHER_WORDS = {"deltas": "ds", "deltag": "dg", "ln": "log"}
_SYMBOLS = {symbol: symbol for symbol in (*BINARY, "(", ")", ",")} | {
    **{"^": "**", "×": "*", "·": "*", "÷": "/", "−": "-", "–": "-", "≤": "<=", "≥": ">="},
    **{"&&": "and", "&": "and", "||": "or", "|": "or", "!": "not"},
}


class FormulaError(Exception):
    """`place` counts the characters before the fault."""

    def __init__(self, place: int, why: str) -> None:
        super().__init__(why)
        self.place = place


class Token(NamedTuple):
    value: str | float
    place: int
    typed: str


def tokens_of(text: str) -> list[Token]:
    """The last is END."""
    tokens = [Token(_value(found), found.start(), found[0]) for found in _TOKEN.finditer(text)]
    return [*tokens, Token(END, len(text), "")]


def _value(found: re.Match[str]) -> str | float:
    typed, place = found[0], found.start()
    before, after = found.string[:place], found.string[found.end() :]
    if found["number"]:
        number = float(typed.replace("−", "-"))
        if math.isinf(number):
            raise FormulaError(place, "this number is too large")
        return number
    if found["word"]:
        word = typed.lower().translate(_LETTERS)
        word = _OTHER_WORDS.get(word, word)
        if word not in _WORDS:
            raise FormulaError(
                place, f"formulas have no name {typed:.20}; {hint_for_word(word, before, after)}"
            )
        return _WORDS[word]
    if typed not in _SYMBOLS:
        fault = f"{typed!r} has no meaning in a formula"
        hint = hint_for_symbol(typed, before, after)
        raise FormulaError(place, f"{fault}; {hint}" if hint else fault)
    return _SYMBOLS[typed]
