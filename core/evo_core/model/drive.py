"""A *drive*: what makes parameters follow time, as a changing environment would. docs/drives.md describes it.

A drive is a parameter like any other, so it is kept as text in a standard spelling. That text lists *items*,
with semicolons between them. An item is a formula such as `dg = dg * (1 + t / 1e6)`, or the name of a table.

A table can be far too long to repeat in every row of a CSV file. So its name is made from a hash of its
content, and the `Drive` carries the table itself beside its text. Text alone can be turned back into a drive
only while some object still refers to the table. Code that stores a drive as text must therefore store the
result of `texts_of_tables` too, and keep the result of `tables_from_texts` while it reads the drive back.

`drive_values` works out what a drive gives, and `storage.user_tables.drive_file` reads a user's table.
"""

import hashlib
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any, Self
from weakref import WeakValueDictionary

from evo_core.errors import InputError
from evo_core.model.formulas.formula import DRIVABLE, DRIVE_VARIABLES, Formula
from evo_core.model.formulas.parser import parse_drive_formula
from evo_core.model.formulas.tokens import FormulaError, standard_word
from evo_core.model.values import formula_refusal, is_empty_cell, refusal

CULL = "cull"
"""The name that a cull has where a parameter's name would be. A cull removes a share of the species."""
SEPARATOR = ";"
_BETWEEN_ITEMS = re.compile(r";(?![^(]*\))|\n|,(?=\s*[\w-]+\s*=[^=<>])")
"""A semicolon inside brackets parts nothing, so that the formula's own error can explain it."""
EXAMPLE = "dg = dg * (1 + 0.25 * sin(2 * pi * t / 2e5))"
_HASH_DIGITS = 12
TABLE_NAME = re.compile(rf"drive-[0-9a-f]{{{_HASH_DIGITS}}}\.csv")

Point = tuple[int, float]
"""A step t, and a value at that step."""


@dataclass(frozen=True, eq=False)
class DriveTable:
    """A table of a drive. Make it with `table_of`, so that its name can be looked up."""

    text: str
    """The table as a CSV file, in a standard spelling."""

    def __reduce__(self) -> tuple[Any, ...]:
        return table_of, (self.text,)

    @cached_property
    def name(self) -> str:
        """The name by which a drive refers to this table, and under which our folders hold it."""
        return f"drive-{hashlib.sha256(self.text.encode()).hexdigest()[:_HASH_DIGITS]}.csv"

    @cached_property
    def columns(self) -> dict[str, list[Point]]:
        """The points in each column, by the name of its parameter, or CULL. An empty cell gives no point."""
        (_, *headings), *rows = (line.split(",") for line in self.text.splitlines())
        return {
            heading: [(int(row[0]), float(row[place])) for row in rows if row[place]]
            for place, heading in enumerate(headings, start=1)
        }

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters that follow this table."""
        return tuple(name for name in self.columns if name != CULL)

    @cached_property
    def row_count(self) -> int:
        """The number of rows under the header."""
        return self.text.count("\n") - 1

    @cached_property
    def last_step(self) -> int:
        """The t of the last row."""
        return max(points[-1][0] for points in self.columns.values())


_tables_in_use: WeakValueDictionary[str, DriveTable] = WeakValueDictionary()


def table_of(text: str) -> DriveTable:
    """The table whose standard spelling is `text`. Its name can be looked up while it is in use."""
    table = DriveTable(text)
    return _tables_in_use.setdefault(table.name, table)


def table_from_rows(rows: Sequence[tuple[int, Mapping[str, float]]]) -> DriveTable:
    """The table that has these checked `rows`. A row is a step t, and the values that are given there."""
    headings = [name for name in (*DRIVABLE, CULL) if any(name in values for _, values in rows)]
    lines = [",".join(["t", *headings])]
    for t, values in rows:
        lines.append(",".join([str(t), *(repr(values[name]) if name in values else "" for name in headings)]))
    return table_of("\n".join(lines) + "\n")


def is_table_in_use(name: str) -> bool:
    """Whether `name` is the name of a table to which some object still refers."""
    return name in _tables_in_use


def texts_of_tables(values: Iterable[object]) -> dict[str, str]:
    """Find the drives among `values`, and return the text of each of their tables, by the table's name."""
    drives = (value for value in values if isinstance(value, Drive))
    return {table.name: table.text for drive in drives for table in drive.tables}


def tables_from_texts(texts: Mapping[str, str]) -> list[DriveTable]:
    """The tables that `texts_of_tables` stored. Raises InputError if one is damaged."""
    tables = [table_of(text) for text in texts.values()]
    for name, table in zip(texts, tables, strict=True):
        if table.name != name or not _is_well_formed(table):
            raise InputError(f"the drive's table {name:.40} is damaged")
    return tables


def _is_well_formed(table: DriveTable) -> bool:
    """Whether a stored table has only columns that we know, with finite values in order of t."""
    try:
        columns = table.columns
    except (ValueError, IndexError):
        return False
    are_known = bool(columns) and columns.keys() <= {*DRIVABLE, CULL} and all(columns.values())
    are_in_order = all(one[0] <= other[0] for points in columns.values() for one, other in pairwise(points))
    are_finite = all(math.isfinite(value) for points in columns.values() for _, value in points)
    return are_known and are_in_order and are_finite and all(0 < s <= 1 for _, s in columns.get(CULL, ()))


class Drive(str):
    """A drive's standard spelling, which also carries its parsed formulas and its tables."""

    formulas: dict[str, Formula]
    """The formula of each parameter that follows one."""
    tables: tuple[DriveTable, ...]
    names: tuple[str, ...]
    """All the parameters that are driven."""

    def __new__(cls, formulas: Iterable[tuple[str, Formula]] = (), tables: Iterable[DriveTable] = ()) -> Self:
        """Join formulas and tables. Raises InputError if two of them drive one parameter."""
        formulas = sorted(formulas, key=lambda item: DRIVABLE.index(item[0]))
        tables = tuple(sorted(set(tables), key=lambda table: table.name))
        names = [name for name, _ in formulas] + [name for table in tables for name in table.names]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise InputError(
                f"the drive sets {repeated[0]} twice; give it one formula, or one table's column"
            )
        items = [f"{name} = {formula.text}" for name, formula in formulas] + [table.name for table in tables]
        drive = super().__new__(cls, f"{SEPARATOR} ".join(items))
        drive.formulas = dict(formulas)
        drive.tables = tables
        drive.names = tuple(name for name in DRIVABLE if name in names)
        return drive

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (str(self), self.tables)

    @cached_property
    def used_names(self) -> frozenset[str]:
        """The variables that the formulas name. Each is t, or a parameter whose undriven value is used."""
        items = {item for formula in self.formulas.values() for item in formula.postfix}
        return frozenset(items.intersection(DRIVE_VARIABLES))  # type: ignore[arg-type]

    @cached_property
    def culls(self) -> dict[int, float]:
        """For each step that has a cull, in order, the share of the species that die straight after it."""
        shares: dict[int, float] = {}
        for t, share in sorted(point for table in self.tables for point in table.columns.get(CULL, ())):
            shares[t] = share + shares.get(t, 0) * (1 - share)
        return shares

    @cached_property
    def cull_steps(self) -> list[int]:
        """The steps that have culls, in order."""
        return list(self.culls)


NO_DRIVE = Drive()


def _unpickled(text: str, tables: tuple[DriveTable, ...]) -> Drive:
    """A pickled drive. Passing its `tables` keeps them in use while `text` is read."""
    return parse_drive(text)


def items_in(text: str) -> list[str]:
    """The items in the text of a drive. A new line, or a comma before `NAME =`, parts them too."""
    return [item.strip() for item in _BETWEEN_ITEMS.split(text) if item.strip()]


def parse_drive(text: str) -> Drive:
    """The drive that `text` spells. Raises InputError if it spells none."""
    formulas = []
    tables = []
    for item in items_in(text):
        if "=" in item:
            formulas.append(_named_formula(item))
        elif table := _tables_in_use.get(item):
            tables.append(table)
        elif TABLE_NAME.fullmatch(item):
            raise InputError(f"the drive's table {item} is not at hand; give the path of that file")
        else:
            raise refusal("drive", f"a parameter and its formula, such as {EXAMPLE!r}", item)
    return Drive(formulas, tables)


@lru_cache(maxsize=2**10)
def _named_formula(item: str) -> tuple[str, Formula]:
    """The parameter and the formula in text such as `dg = 0.04`."""
    typed_name, _, text = item.partition("=")
    name = standard_word(typed_name.strip().removesuffix("(t)").replace("-", "_"), DRIVE_VARIABLES)
    if name not in DRIVABLE:
        whole = " (K is a whole number, so plan its changes instead)" if name == "K" else ""
        raise InputError(
            f"{typed_name.strip()!r:.40} cannot be driven{whole}; there are {', '.join(DRIVABLE)}"
        )
    try:
        return name, parse_drive_formula(text.strip())
    except FormulaError as error:
        raise formula_refusal(f"the drive of {name}", text.strip(), error) from None


class DriveText:
    """The kind of value that the parameter `drive` has. See `values` for what a kind is."""

    def limits(self) -> str:
        return "a formula or a table"

    def read(self, name: str, value: object) -> Drive:
        if isinstance(value, Drive):
            return value
        if is_empty_cell(value):
            return NO_DRIVE
        if not isinstance(value, str):
            raise refusal(name, f"text such as {EXAMPLE!r}", value)
        return parse_drive(value)
