"""Simulated instruments. They share no code with the drivers or the corrections."""
