"""The worker thread and what it owns: the run, its pace, undo and saving."""
