"""Snapshots: folders that hold a run, as CSV files for people and as arrays for an exact resume.

`layout` names the files. `writing` saves a snapshot, with the tables and trees that `exports` makes, and
`reading` loads a snapshot. `recorder` keeps a snapshot up to date while its run goes on.
docs/snapshots.md describes the format.
"""
