"""Reading the tables that users hand us, as saved by NumPy, pandas, R, gnuplot, spreadsheets or by hand.

A table that could be read in two ways is refused, with advice. Nothing is guessed.

`reading.read_table` is the way in, and takes these steps:

1. `text_lines` (for text) or `workbook` (for a spreadsheet's file) turns the bytes into lines of cells.
2. `header` finds the line that names the columns.
3. `rows` matches the cells under that line to the columns.
4. The result is a `table.Table`, which knows how its numbers are written.

`changes_file` makes a plan of changes from such a table, and `drive_file` makes a drive.
"""

from evo_core.storage.user_tables.changes_file import read_changes
from evo_core.storage.user_tables.drive_file import drive_from

__all__ = ["drive_from", "read_changes"]
