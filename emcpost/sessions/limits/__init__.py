"""Finds and describes a limit, and derives one for an alternative test method."""
