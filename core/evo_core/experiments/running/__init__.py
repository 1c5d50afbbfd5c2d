"""Taking many runs at once. `jobs` describes one run, and `threads` or `cluster` takes such jobs."""
