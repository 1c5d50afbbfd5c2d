"""The paper: its published numbers, and its experiments run afresh."""
