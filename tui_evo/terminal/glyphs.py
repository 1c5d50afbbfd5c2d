"""What the terminal can show, and ASCII stand-ins for when it cannot show more."""

import codecs
import os
import re
import sys
from pathlib import Path
from typing import NamedTuple

from rich.cells import cell_len

_ONE_FOR_ONE = {
    **dict.fromkeys("─−–—▔", "-"),
    **dict.fromkeys("│┃▏▎▕▐▌▊", "|"),
    **dict.fromkeys("┌┐└┘├┤┬┴┼╭╮╰╯", "+"),
    **dict.fromkeys("▁▂▃", "_"),
    **dict.fromkeys("▄▅▆━", "="),
    **dict.fromkeys("▇█▀■", "#"),
    **dict(zip("░▒▓┊·●▶▲▼↑↓←δΔ±…→≤≥×²∝", ".:%:.*>^v^v<dD~~><>x2~", strict=True)),
    "\u2800": " ",
    **{chr(braille): "*" for braille in range(0x2801, 0x2900)},
}
_SPELLED = {"±": "+/-", "→": "->", "≤": "<=", "≥": ">=", "…": "...", "²": "^2"}
_LIMITED_TERMS = re.compile(r"linux|vt\d+|ansi|cons\d+|sun|dumb|screen\.linux")


class Capabilities(NamedTuple):
    """What a chart may be drawn with."""

    ascii: bool = False
    colour: bool = True


def _given_ctype() -> str:
    """LC_CTYPE as the user had it. In the C locale, Python sets it to a UTF-8 one at start-up."""
    now = os.environ.get("LC_CTYPE", "")
    if now not in ("C.UTF-8", "C.utf8", "UTF-8"):
        return now
    try:
        given = re.search(rb"(?:^|\0)LC_CTYPE=([^\0]*)", Path("/proc/self/environ").read_bytes())
    except OSError:
        return "" if sys.flags.utf8_mode else now
    return given[1].decode(errors="replace") if given else ""


def under_screen() -> bool:
    """Whether GNU screen is in between. tmux may call itself screen too."""
    return "STY" in os.environ or (
        os.environ.get("TERM", "").startswith("screen") and "TMUX" not in os.environ
    )


def correct_environment() -> None:
    """Remove the variables that would mislead Rich and Textual."""
    if os.environ.get("NO_COLOR") == "":  # An empty one counts as unset.
        del os.environ["NO_COLOR"]
    if under_screen():  # It inherits this from the outer terminal, but garbles true colour.
        os.environ.pop("COLORTERM", None)


def needs_ascii() -> bool:
    """Whether the terminal clearly cannot show braille. An unset locale is no sign: SSH often drops it."""
    locale = os.environ.get("LC_ALL") or _given_ctype() or os.environ.get("LANG", "")
    legacy = locale in ("C", "POSIX") or ("." in locale and "utf8" not in locale.lower().replace("-", ""))
    # There, screen gives two cells to each Greek letter, block and box line, wherever the terminal has one.
    is_scrambled = under_screen() and locale.startswith(("ja", "ko", "zh"))
    return legacy or is_scrambled or bool(_LIMITED_TERMS.match(os.environ.get("TERM", "")))


def has_few_colors() -> bool:
    term = os.environ.get("TERM", "")
    many = os.environ.get("COLORTERM") in ("truecolor", "24bit") or term.endswith(("256color", "kitty"))
    return bool(os.environ.get("NO_COLOR")) or not many


def spelled(text: str) -> str:
    """`text` with the symbols that need more than one ASCII character written out."""
    return text.translate(str.maketrans(_SPELLED))


def _stand_in(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letters = error.object[error.start : error.end]
    return "".join(_ONE_FOR_ONE.get(letter) or "?" * cell_len(letter) for letter in letters), error.end


STAND_INS = "tui-evo-stand-ins"
"""An `errors=` for encoding. Each stand-in is as wide as what it replaces, so layouts hold."""
codecs.register_error(STAND_INS, _stand_in)


def squeezed(text: str) -> str:
    """`text` with the symbols spelled out for which the spaces beside them leave room."""
    return text.replace(" ± ", "+/-").replace(" → ", "-> ")


def to_ascii(text: str) -> bytes:
    """`text` in ASCII, at the same width."""
    return squeezed(text).encode("ascii", STAND_INS)
