"""Runs on disk: snapshot folders, which hold CSV for people and arrays for an exact resume."""
