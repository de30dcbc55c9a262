"""Simulated network analysers, and the bench in front of them."""
