"""Charts as plain data (`spec`), drawn for the terminal (`terminal`) or into an image file (`image`)."""
