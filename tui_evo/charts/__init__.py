"""Charts as plain data (`spec`), drawn for the terminal (`text`) or into an image file (`image`)."""
