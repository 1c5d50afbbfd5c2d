"""README.txt, which explains a folder that we write: how it is laid out, and when it may be replaced.

Snapshots, sweeps and reproductions each have a module `readme` that says what their own README.txt holds.
The text is plain ASCII, and names no date or machine, so the same results always get the same text.

The last line of the text is a *seal*, with a checksum of all the lines above it. A file with an unbroken seal
is ours to replace. Any other file is the user's, even if the user only added a note to our text. That file is
left alone, and our text goes under a spare name.
"""

import os
import textwrap
import zlib
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from evo_core.files import contents_of, draft_of, replace_atomically
from evo_core.model.parameters import DECLARATIONS, FORMULA_NAMES
from evo_core.storage.columns import Column, CsvFile, parameter_columns

README = "README.txt"
_USUAL_NAMES = (README, "README-tui-evo.txt")
"""The name that we prefer, and the spare name for a folder whose README.txt is the user's."""

THE_MODEL = (
    "In the model, each species has two barriers to evolving, a lower f1 and a higher f2, and in each step "
    "the species with the lowest f1 evolves: it may split in two, and the species that it disturbs may die."
)
"""The second sentence of every README.txt. It defines the words that the columns' meanings use."""

_WIDTH = 79
_MEANING_COLUMN = 18
"""A meaning starts this far in, beside its term. If the term is too long, the meaning starts under it."""
_NO_BREAK = "\N{NO-BREAK SPACE}"
_LONGEST_README = 2**20
"""No more bytes than this are read to look for a seal. The user's file may have any size."""
_LONGEST_CSV_LINE = 2**16


class Readme:
    """The text of a README.txt, which is built from the top down."""

    def __init__(self, title: str) -> None:
        self._blocks = [f"{title}\n{'=' * len(title)}"]
        self._first_file_with: dict[Column, str] = {}
        """For each column that has been explained, the file under which that was done."""

    def heading(self, title: str) -> None:
        """Begin a section."""
        self._blocks.append(f"\n{title}\n{'-' * len(title)}")

    def paragraph(self, text: str) -> None:
        """Add some sentences, wrapped to the width of the page."""
        self._blocks.append(_wrapped(text, indent=0))

    def command(self, text: str) -> None:
        """Add a command. It is never wrapped, so that it can be copied."""
        self._blocks.append(f"  {text}")

    def terms(self, meanings: Mapping[str, str]) -> None:
        """Add a list of terms, each with its meaning."""
        self._blocks.append("\n".join(_term(term, meaning) for term, meaning in meanings.items()))

    def csv_file(self, file: CsvFile, remark: str = "") -> None:
        """Explain a CSV file and its columns. A parameter, or a column of an earlier file, is only named."""
        lines = [file.name, _wrapped(f"{file.purpose} {remark}", indent=2)]
        parameters = []
        repeated: dict[str, list[str]] = {}
        for column in file.columns:
            if _is_a_parameter(column):
                parameters.append(column.name)
            elif column in self._first_file_with:
                repeated.setdefault(self._first_file_with[column], []).append(column.name)
            else:
                self._first_file_with[column] = file.name
                lines.append(_term(column.name, column.meaning))
        for earlier_file, names in repeated.items():
            lines.append(_term(", ".join(names), f"As in {earlier_file}."))
        if parameters:
            lines.append(_parameters_in_brief(parameters))
        self._blocks.append("\n".join(lines))

    def sealed(self) -> bytes:
        """The whole text, ending with its seal."""
        text = ("\n\n".join(self._blocks) + "\n\n\n").encode()
        return text + _seal_of(text)


# Wording.


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in "1 run" and "1,200 runs"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(words: Sequence[str]) -> str:
    """Join words as a sentence does, as in "K, ds and dg"."""
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def value_text(name: str, value: object) -> str:
    """A parameter's value with every digit. A formula is put in quotes, since it may hold commas."""
    if name in FORMULA_NAMES:
        return f'"{value}"' if value else "built-in"
    if name == "drive":
        return f'"{value}"' if value else "none"
    return str(value)


def parameter_terms(values: Mapping[str, str]) -> dict[str, str]:
    """For `Readme.terms`: each parameter with the text of its value, and the meaning that it declares."""
    return {f"{name} = {value}": DECLARATIONS[name].help for name, value in values.items()}


def add_default_parameters(readme: Readme, names: Iterable[str]) -> None:
    """Add the section for the parameters that were never moved from their defaults."""
    values = {name: value_text(name, DECLARATIONS[name].default) for name in names}
    if values:
        readme.heading("The other parameters")
        readme.paragraph("These kept their default values, so you can ignore their columns.")
        readme.terms(parameter_terms(values))


def _is_a_parameter(column: Column) -> bool:
    """Whether the column holds a parameter. Some files use a parameter's name with a meaning of their own."""
    return column.name in DECLARATIONS and (column,) == parameter_columns(column.name)


def _parameters_in_brief(names: Sequence[str], most_named: int = 5) -> str:
    if len(names) > most_named:
        return _term("K, ds, dg, ...", "The remaining columns are the parameters, by name.")
    return _term(", ".join(names), "The parameter of this name." if len(names) == 1 else "The parameters.")


# Layout.


def _term(term: str, meaning: str) -> str:
    """Lay out a term and its meaning. The term is never wrapped, because it may hold a user's formula."""
    start = f"  {term}  "
    explanation = _wrapped(meaning, indent=_MEANING_COLUMN)
    if len(start) > _MEANING_COLUMN:
        return f"{start.rstrip()}\n{explanation}"
    return start + explanation[len(start) :]


@lru_cache(maxsize=1024)
def _wrapped(text: str, *, indent: int) -> str:
    """Wrap `text` to the page. Nearly all of it is the same in each autosave, so the results are kept."""
    margin = " " * indent
    unbroken = text.replace(" = ", f"{_NO_BREAK}={_NO_BREAK}")
    lines = textwrap.fill(
        unbroken,
        width=_WIDTH,
        initial_indent=margin,
        subsequent_indent=margin,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return lines.replace(_NO_BREAK, " ")


# Looking at the files that are to be explained.


def first_rows_of(path: Path, count: int) -> list[list[str]]:
    """The cells of the first `count` lines of a CSV file, cut at every comma, or [] if it cannot be read."""
    with suppress(OSError):
        if path.is_file():
            with path.open(encoding="utf-8-sig", errors="replace") as file:
                return [file.readline(_LONGEST_CSV_LINE).rstrip("\n").split(",") for _ in range(count)]
    return []


def as_written(file: CsvFile, folder: Path) -> CsvFile:
    """`file` with only the columns that it has in `folder`. An older release may have written fewer."""
    for header in first_rows_of(folder / file.name, count=1):
        if set(header) < set(file.header):
            return replace(file, columns=tuple(column for column in file.columns if column.name in header))
    return file


# Whose file it is.


def write_readme(folder: Path, readme: Readme, names: Sequence[str] = _USUAL_NAMES) -> None:
    """Write `readme` under the first of `names` that is not the user's, and remove our copy under another."""
    paths = [folder / name for name in names]
    ours = [path for path in paths if _is_ours(path)]
    target = next((path for path in paths if path in ours or not os.path.lexists(path)), None)
    if target:
        replace_atomically(target, [readme.sealed()])
    for path in ours:
        if path != target:
            path.unlink(missing_ok=True)


def contents_but_for_readme(folder: Path) -> set[str]:
    """The names in `folder`, as `files.contents_of` gives them, without a README that we may replace."""
    ours = {name for name in _USUAL_NAMES if _is_ours(folder / name)}
    drafts = {draft_of(folder / name).name for name in _USUAL_NAMES}
    return contents_of(folder) - ours - drafts


def _is_ours(path: Path) -> bool:
    """Whether `path` is a plain file that ends with an unbroken seal."""
    with suppress(OSError):
        if path.is_file() and not path.is_symlink():
            with path.open("rb") as file:
                content = file.read(_LONGEST_README)
            seal_length = len(_seal_of(b""))
            return content[-seal_length:] == _seal_of(content[:-seal_length])
    return False


def _seal_of(text: bytes) -> bytes:
    """The last line for `text`. If these words changed, the files of earlier releases would look edited."""
    return b"tui-evo keeps this file up to date, unless you edit it. (Checksum %08x)\n" % zlib.crc32(text)
