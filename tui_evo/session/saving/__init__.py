"""Keeping runs on disk, and taking them up again.

`saves` names, lists and prunes the snapshots that are made unasked, and `autosave` writes them. `saver`
decides when the app saves, and does so in the background. `fetching` makes the command that copies
an export from a server. `resuming` opens a save again, and `signals` lets a command save its work when it is
told to stop.
"""
