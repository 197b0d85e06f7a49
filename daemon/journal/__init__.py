"""The SQLite journal: every event and decision, and what is derived from them."""
