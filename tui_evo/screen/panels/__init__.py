"""The text around every view: the header, the run's numbers, the suggestions and the footer."""
