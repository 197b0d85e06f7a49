"""The Python interface of digesterd."""
