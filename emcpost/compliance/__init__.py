"""Limits, the decision, emission search, and limits for alternative methods."""
