"""Finding the header of a user's table: the line whose cells, the *headings*, name the required columns.

The header also tells how a text file is separated. Each separator is tried in turn, and the first one that
makes some line into a header is the file's separator.
"""

import csv
import difflib
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

from evo_core.errors import InputError
from evo_core.storage.user_tables.text_lines import SEPARATORS, Line, is_number, lines_of

_LEAST_LIKENESS = 0.8
"""An unknown heading may be a slip for a column's name if difflib finds them this alike, from 0 to 1."""


def plain_name(text: str) -> str:
    """Strip a name of what people vary in it, so that δ_s, delta-s and DS all become "ds"."""
    return re.sub(r"[\s_$\\-]", "", text.lower()).replace("δ", "d").replace("delta", "d")


class WantedColumns:
    """The columns that the caller wants from a table.

    The `known` columns are read, and any others are ignored. Among the known ones, the header must name the
    `required` columns. The caller can do without the `unused` columns, so a row may end before those.

    The object also remembers how near any line came to being a header, for the message if none was.
    """

    def __init__(self, required: Sequence[str], known: Sequence[str], unused: Sequence[str] = ()) -> None:
        self.unused = unused
        self._required = required
        self._fewest_missing = list(required)
        self._by_plain_name = {plain_name(name): name for name in known}

    def name_of(self, heading: str) -> str | None:
        """The name of the known column that `heading` stands for, if there is one."""
        return self._by_plain_name.get(plain_name(heading))

    def with_hint(self, heading: str) -> str:
        """An unknown heading, followed by the name of the column that it may be a slip for."""
        alike = difflib.get_close_matches(
            plain_name(heading), self._by_plain_name, n=1, cutoff=_LEAST_LIKENESS
        )
        return f"{heading} (did you mean {self._by_plain_name[alike[0]]}?)" if alike else heading

    def are_named_in(self, line: Line) -> bool:
        """Whether `line` names all the required columns."""
        names = set(map(self.name_of, line.cells))
        missing = [name for name in self._required if name not in names]
        if len(missing) < len(self._fewest_missing):
            self._fewest_missing = missing
        return not missing

    def could_be_filled_by(self, line: Line) -> bool:
        """Whether `line` has enough numbers to be a row."""
        return sum(map(is_number, line.cells)) >= len(self._required)

    def no_header_error(self, advice: str = "") -> InputError:
        """The refusal of a table with no header. It names the columns that the nearest line lacked."""
        if len(self._required) == 1:
            return InputError(f"no header row has the column {self._required[0]}{advice}")
        required = f"{', '.join(self._required[:-1])} and {self._required[-1]}"
        missing = ", ".join(self._fewest_missing)
        return InputError(f"no header row has the columns {required} (missing: {missing}){advice}")


def plain_header(lines: Iterable[Line], columns: WantedColumns) -> Line | None:
    """Find the first line that names the columns and is not a comment."""
    for line in lines:
        if not line.is_comment and columns.are_named_in(line):
            return line
    return None


def header_in_comment(lines: Iterable[Line], columns: WantedColumns) -> Line | None:
    """Find the last comment above the rows that names the columns, as NumPy, Octave and gnuplot write it."""
    header = None
    for line in lines:
        if line.is_comment:
            if columns.are_named_in(line):
                header = line
        elif header or columns.could_be_filled_by(line):
            break
    return header


def header_and_separator(text: str, columns: WantedColumns) -> tuple[Line, str] | None:
    """Find the header of a text file, and the separator of its rows. A plain header wins over a comment."""
    for find_header in (plain_header, header_in_comment):
        for separator in SEPARATORS:
            header = None
            with suppress(InputError, csv.Error):  # With the wrong separator, quotes need not match.
                header = find_header(lines_of(text, separator), columns)
            if header and header.is_comment:
                return header, _separator_under(header, text, separator_in_comment=separator)
            if header:
                return header, separator
    return None


def _separator_under(comment: Line, text: str, separator_in_comment: str) -> str:
    """Find the separator that splits the first row under a header in a comment.

    A comment is free text, so it need not be separated as the rows are.
    """
    for separator in separator_in_comment + SEPARATORS:
        rows = (
            line for line in lines_of(text, separator) if line.number > comment.number and not line.is_comment
        )
        first_row = next(rows, comment)
        if len(first_row.cells) > 1:
            return separator
    return separator_in_comment
