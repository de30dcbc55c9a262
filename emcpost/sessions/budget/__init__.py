"""Looks at a budget by itself: its curve, its summary, and what would shrink it."""

from emcpost.sessions.budget.curve import load_budget

__all__ = ["load_budget"]
