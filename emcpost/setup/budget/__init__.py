"""The section ``[budget]``, and the budget that is built from it."""
