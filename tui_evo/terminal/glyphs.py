"""Which characters and colours the terminal can show, and what to write when it can show only ASCII.

A *stand-in* is an ASCII character that takes the place of another, such as "d" for "δ". It is as wide as what
it replaces, so that layouts hold. Where the width is free, a symbol is *spelled* out, as "+/-" for "±".
"""

import codecs
import os
import re
import sys
from pathlib import Path
from typing import NamedTuple

from rich.cells import cell_len

STAND_INS = "tui-evo-stand-ins"
"""Give this as `errors=` when encoding text, to get a stand-in for each character that cannot be encoded."""

_STAND_IN_FOR = {
    **dict.fromkeys("─╌−–—▔", "-"),
    **dict.fromkeys("│┃▏▎▕▐▌▊", "|"),
    **dict.fromkeys("┌┐└┘├┤┬┴┼╭╮╰╯", "+"),
    **dict.fromkeys("▁▂▃", "_"),
    **dict.fromkeys("▄▅▆━", "="),
    **dict.fromkeys("▇█▀■", "#"),
    **dict(zip("░▒▓┊·●▶▲▼↑↓←δΔ±…→≤≥×²∝", ".:%:.*>^v^v<dD~~><>x2~", strict=True)),
    "○": "o",
    "◉": "@",
    "\u2800": " ",  # The braille pattern with no dots. The charts draw their lines with the other patterns.
    **{chr(braille): "*" for braille in range(0x2801, 0x2900)},
}
_SPELLINGS = {"±": "+/-", "→": "->", "≤": "<=", "≥": ">=", "…": "...", "²": "^2"}
_TERMINALS_WITHOUT_BRAILLE = re.compile(r"linux|vt\d+|ansi|cons\d+|sun|dumb|screen\.linux")
"""The values of TERM, or their beginnings, that name consoles with few characters."""
_LOCALES_THAT_PYTHON_SETS = ("C.UTF-8", "C.utf8", "UTF-8")
"""In the C locale, Python sets LC_CTYPE to one of these when it starts."""


class Capabilities(NamedTuple):
    """What a chart may be drawn with: only ASCII or any character, and with colour or without."""

    ascii: bool = False
    colour: bool = True


# What the environment says about the terminal.


def correct_environment() -> None:
    """Remove the environment variables that would mislead Rich and Textual about the terminal's colours."""
    if os.environ.get("NO_COLOR") == "":  # By the NO_COLOR convention, an empty value counts as unset.
        del os.environ["NO_COLOR"]
    if _is_under_gnu_screen():  # It inherits COLORTERM from the outer terminal, but garbles true colour.
        os.environ.pop("COLORTERM", None)


def needs_ascii() -> bool:
    """Whether the terminal clearly cannot show braille. An unset locale is no sign, as SSH often drops it."""
    locale = os.environ.get("LC_ALL") or _original_lc_ctype() or os.environ.get("LANG", "")
    if locale in ("C", "POSIX"):
        return True
    names_an_encoding = "." in locale
    if names_an_encoding and "utf8" not in locale.lower().replace("-", ""):
        return True
    if _is_under_gnu_screen() and locale.startswith(("ja", "ko", "zh")):
        # In these locales GNU screen gives two cells to each Greek letter, block and box line, even where
        # the terminal gives one cell. That scrambles the layout.
        return True
    return bool(_TERMINALS_WITHOUT_BRAILLE.match(os.environ.get("TERM", "")))


def has_few_colors() -> bool:
    """Whether colour is turned off, or the terminal does not claim to have at least 256 colours."""
    if os.environ.get("NO_COLOR"):
        return True
    has_true_colour = os.environ.get("COLORTERM") in ("truecolor", "24bit")
    has_256_colours = os.environ.get("TERM", "").endswith(("256color", "kitty"))
    return not (has_true_colour or has_256_colours)


def _is_under_gnu_screen() -> bool:
    """Whether GNU screen lies between the program and the terminal. tmux may set TERM to "screen" too."""
    if "STY" in os.environ:
        return True
    return os.environ.get("TERM", "").startswith("screen") and "TMUX" not in os.environ


def _original_lc_ctype() -> str:
    """LC_CTYPE as the user had it, before Python could change it. It is empty if it was unset."""
    present = os.environ.get("LC_CTYPE", "")
    if present not in _LOCALES_THAT_PYTHON_SETS:
        return present
    try:
        original_environment = Path("/proc/self/environ").read_bytes()
    except OSError:
        # Python turns its UTF-8 mode on in the C locale, so that mode suggests that Python set the variable.
        return "" if sys.flags.utf8_mode else present
    match = re.search(rb"(?:^|\0)LC_CTYPE=([^\0]*)", original_environment)
    return match[1].decode(errors="replace") if match else ""


# Writing text in ASCII.


def spelled(text: str) -> str:
    """Spell out the symbols that need more than one ASCII character. The text may get wider."""
    return text.translate(str.maketrans(_SPELLINGS))


def spelled_in_place(text: str) -> str:
    """Spell out the symbols that can take their room from the spaces beside them. The width stays."""
    return text.replace(" ± ", "+/-").replace(" → ", "-> ")


def to_ascii(text: str) -> bytes:
    """Encode `text` in ASCII, at the same width."""
    return spelled_in_place(text).encode("ascii", errors=STAND_INS)


def _stand_ins_for(error: UnicodeError) -> tuple[str, int]:
    """Return the stand-ins for the letters that could not be encoded, and the index at which to go on."""
    assert isinstance(error, UnicodeEncodeError)
    letters = error.object[error.start : error.end]
    stand_ins = "".join(_STAND_IN_FOR.get(letter, "?" * cell_len(letter)) for letter in letters)
    return stand_ins, error.end


codecs.register_error(STAND_INS, _stand_ins_for)
