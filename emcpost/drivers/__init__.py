"""VISA to data."""
