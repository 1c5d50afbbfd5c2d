"""Finding a table's header. Whichever separator makes a line name the required columns is the file's."""

import csv
import difflib
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

from evo_core.errors import InputError
from evo_core.storage.user_tables.text_lines import SEPARATORS, Line, is_number, lines_of


def plain_name(text: str) -> str:
    """A name without what people vary in it: δ_s, delta-s and DS are all "ds"."""
    return re.sub(r"[\s_$\\-]", "", text.lower()).replace("δ", "d").replace("delta", "d")


class Columns:
    """The columns that are `known`, which include the `required` and the `unused`.

    The `unused` are expected, but a row need not have them. This class also remembers the line that came
    nearest to naming the required columns.
    """

    def __init__(self, required: Sequence[str], known: Sequence[str], unused: Sequence[str] = ()) -> None:
        self.unused = unused
        self._required = required
        self._fewest_missing = list(required)
        self._known = {plain_name(name): name for name in known}

    def name_of(self, heading: str) -> str | None:
        return self._known.get(plain_name(heading))

    def with_hint(self, heading: str) -> str:
        """An unknown heading, and the column that it may be a slip for."""
        near = difflib.get_close_matches(plain_name(heading), self._known, 1, 0.8)
        return f"{heading} (did you mean {self._known[near[0]]}?)" if near else heading

    def are_named_in(self, line: Line) -> bool:
        names = set(map(self.name_of, line.cells))
        missing = [name for name in self._required if name not in names]
        if len(missing) < len(self._fewest_missing):
            self._fewest_missing = missing
        return not missing

    def could_fill(self, line: Line) -> bool:
        """Whether a line has enough numbers to be a row."""
        return sum(map(is_number, line.cells)) >= len(self._required)

    def not_found(self, advice: str = "") -> InputError:
        names, missing = (
            f"{', '.join(self._required[:-1])} and {self._required[-1]}",
            ", ".join(self._fewest_missing),
        )
        return InputError(f"no header row has the columns {names} (missing: {missing}){advice}")


def plain_header(lines: Iterable[Line], columns: Columns) -> Line | None:
    """The first line that names the columns, and is no comment."""
    return next((line for line in lines if not line.is_comment and columns.are_named_in(line)), None)


def header_in_comment(lines: Iterable[Line], columns: Columns) -> Line | None:
    """The last comment that names them above the rows, as NumPy, Octave and gnuplot write it."""
    header = None
    for line in lines:
        if line.is_comment:
            if columns.are_named_in(line):
                header = line
        elif header or columns.could_fill(line):
            break
    return header


def header_and_separator(text: str, columns: Columns) -> tuple[Line, str] | None:
    for find in (plain_header, header_in_comment):
        for separator in SEPARATORS:
            header = None
            with suppress(InputError, csv.Error):  # With the wrong separator, quotes need not match.
                header = find(lines_of(text, separator), columns)
            if header and header.is_comment:
                return header, _separator_under(header, text, separator)
            if header:
                return header, separator
    return None


def _separator_under(comment: Line, text: str, own: str) -> str:
    """A header in a comment is free text, and need not be separated as the rows are."""
    for separator in own + SEPARATORS:
        rows = (
            line for line in lines_of(text, separator) if line.number > comment.number and not line.is_comment
        )
        if len(next(rows, comment).cells) > 1:
            return separator
    return own
