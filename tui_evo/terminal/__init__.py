"""The terminal itself: the link to it, what it can show, and printing."""
