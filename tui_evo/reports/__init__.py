"""The tables and charts that `sweep` and `reproduce` print."""
