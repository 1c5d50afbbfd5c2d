"""The hints in a formula's error messages: what to write in place of something that the language lacks.

Users follow hints, so a hint must never change what a formula means. A hint gives an exact equivalent, or
mends a slip of the fingers, or says what the language has. It never offers a word that merely looks alike,
as log does to log2.
"""

import difflib
import re
from collections.abc import Sequence
from decimal import Decimal

from evo_core.model.formulas.formula import FUNCTIONS, VARIABLES

MAX_QUOTED = 20
"""A message quotes at most this many characters of a word or a number, so that it stays one short line."""

EQUIVALENTS = {
    "log2": ("log2(x)", "(log(x) / log(2))"),
    "log1p": ("log1p(x)", "log(1 + x)"),
    "exp2": ("exp2(x)", "2^x"),
    "expm1": ("expm1(x)", "(exp(x) - 1)"),
    "tan": ("tan(x)", "(sin(x) / cos(x))"),
    "sinh": ("sinh(x)", "((exp(x) - exp(-x)) / 2)"),
    "cosh": ("cosh(x)", "((exp(x) + exp(-x)) / 2)"),
    "ceil": ("ceil(x)", "(-floor(-x))"),
    "fabs": ("fabs(x)", "abs(x)"),
    "pow": ("pow(x, y)", "x^y"),
    "power": ("power(x, y)", "x^y"),
    "maximum": ("maximum(x, y)", "max(x, y)"),
    "minimum": ("minimum(x, y)", "min(x, y)"),
}
"""For a function of other languages: a call of it, and the same value in our language."""
_USE_MOD = "for the remainder of x over y, write mod(x, y)"
_USE_IF = "for 'if A then B else C' write if(A, B, C)"
_USE_PLAIN_DIGITS = "write a number in plain digits, as 2500 or 2.5e3"

_FOR_WORDS = {
    **{word: f"for {call} write {equivalent}" for word, (call, equivalent) in EQUIVALENTS.items()},
    **dict.fromkeys(("then", "else", "ifelse", "where"), _USE_IF),
    **dict.fromkeys(("fmod", "rem"), _USE_MOD),
    **dict.fromkeys(("rand", "random", "r"), "u is a random number, uniform from 0 to 1"),
    "xor": "for 'A xor B' write (A or B) and not (A and B)",
    "sqr": "write x^2 for a square, or sqrt(x) for a root",
    "e": "write exp(1)",
    "f3": "did you mean f2?",
    "m3": "did you mean m2?",
}
"""The hint for each word that users are likely to try."""
_FOR_SYMBOLS = {
    **dict.fromkeys(("=", "==", "!=", "≠"), "compare with <, <=, > or >="),
    **dict.fromkeys("[]{}", "use round brackets"),
    **dict.fromkeys("'\"“”‘’", "leave out the quotes"),
    "?": _USE_IF,
    "=<": "write <=",
    "=>": "write >=",
    "²": "write ^2",
    "³": "write ^3",
    "√": "write sqrt(x)",
    ";": "put commas between a function's values",
}
"""The hint for each symbol that users are likely to try."""

_SPELLED_OUT = (*FUNCTIONS, "threshold", "true", "false", "and", "not")
"""The words that are long enough for a slip in them to be recognised."""
_SHORT_WORD = 3
"""In a word of this many letters or fewer, only letters in the wrong order count as a slip."""
_LEAST_LIKENESS = 0.8
"""How like a known word a slip must be, by difflib's measure.

This leaves out a word of four letters with one letter changed, as sort is to sqrt, which scores 0.75.
"""

_OPERAND = re.compile(r"\s*(?!(and|or)\b)[\w.(]", re.IGNORECASE)
"""The start of a number, a name or a bracket. If one follows a %, the % was meant as a remainder."""
_LAST_NUMBER = re.compile(r"(?<![\w.,])(?<![eE][-+−])([0-9]+\.?[0-9]*|\.[0-9]+)\s*$")
"""A plain number at the end of a text. It is not the tail of a name, or of a longer number."""


def hint_for_word(word: str, before: str, after: str, variables: Sequence[str] = VARIABLES) -> str:
    """The hint for an unknown `word`, given in lower case. `before` and `after` are the text around it."""
    if before[-1:].isdecimal() and (word in ("e", "m", "g") or word.isdecimal()):  # As in 1M or 1_000.
        return _USE_PLAIN_DIGITS
    if word in _FOR_WORDS:
        return _FOR_WORDS[word]
    for known in _SPELLED_OUT:
        if _is_slip(word, known):
            return f"did you mean {known}?"
    if after.lstrip().startswith("("):
        return f"the functions are {' '.join(FUNCTIONS)}"
    return f"the names are {' '.join(variables)}"


def _is_slip(word: str, known: str) -> bool:
    """Whether `word` is a slip of the fingers for the word `known`.

    A known word with something added, such as sinc or threshold2, is taken to be another word.
    """
    if sorted(word) == sorted(known):
        return True
    if len(known) <= _SHORT_WORD or known in word:
        return False
    return difflib.SequenceMatcher(a=word, b=known).ratio() >= _LEAST_LIKENESS


def hint_for_symbol(symbol: str, before: str, after: str) -> str:
    """The hint for an unknown `symbol`, or "" if it has none. `before` and `after` are the text around it."""
    if symbol != "%":
        return _FOR_SYMBOLS.get(symbol, "")
    if _OPERAND.match(after):
        return _USE_MOD
    if number := _LAST_NUMBER.search(before):
        return f"write {number[1]}% as {Decimal(number[1]) / 100:f}"
    return "for a percentage, divide by 100"


def hint_for_missing_operator(before: str, typed: str) -> str:
    """The hint for two tokens, `before` and then `typed`, that should have an operator between them."""
    if typed.lower() == "if":
        return _USE_IF
    if before[-1:].isdecimal() and before[0].isdecimal():
        if re.fullmatch(r"\.?[0-9]{3}", typed):  # As in 1 000 or 1.000.000.
            return _USE_PLAIN_DIGITS
        if typed in ("k", "K"):
            number = before[:MAX_QUOTED]
            return f"write {number}e3 for thousands, or {number} * K to multiply by K"
    if before.lower() in VARIABLES and typed == "(":
        return f"{before} is a number, not a function; to multiply by it, write {before} * ("
    return f"an operator, such as * or and, should come before {typed[:MAX_QUOTED]!r}"
