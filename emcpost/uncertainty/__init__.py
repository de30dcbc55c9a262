"""Budgets and statistics."""
