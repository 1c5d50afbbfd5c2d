"""Snapshots: folders that hold a run as CSV for people and as arrays for an exact resume."""

from evo_core.snapshot.reading import read
from evo_core.snapshot.writing import create

__all__ = ["create", "read"]
