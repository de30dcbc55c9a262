"""The set-up file: one module a section."""
