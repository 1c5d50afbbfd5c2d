"""The Textual app: its launch and shutdown, its widgets, and the views that they show."""
