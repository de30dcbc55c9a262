"""A run as one SQLite file. docs/records.md describes the format."""
