"""Sweeps: several runs at each setting of a grid, kept in a folder that can be resumed and grown.

Each setting is a *point*, and the runs at a point are its *replicates*. Read the modules in this order:

- `points` turns the user's lists, ranges and tables into points.
- `design` says what the whole sweep is to do, and makes its jobs.
- `folder` keeps the finished runs, and writes the CSV files.
- `summary` pools the replicates of each point.
- `readme` explains the folder, and `repeating` makes the command that repeats the sweep.
- `continuing` decides whether a later command, or a later version, may continue a saved sweep.
- `sweeping` puts those together, and has the public `sweep` and `Sweep`.
"""
