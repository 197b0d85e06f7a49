"""`max-load` against a start-up by hand."""
