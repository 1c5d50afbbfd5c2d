"""Snapshots: folders that hold a run, as CSV files for people and as arrays for an exact resume.

`layout` names the files. `writing` saves a snapshot, with the tables and trees that `exports` makes, and the
text that `readme` makes. `drive_files` adds the files of a driven run. `reading` loads a snapshot. `recorder`
keeps a snapshot up to date while its run goes on, and `series_stream` sends the same time series elsewhere.
docs/snapshots.md describes the format.
"""
