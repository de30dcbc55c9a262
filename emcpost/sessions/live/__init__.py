"""A live measurement: plan, prescan, retune, final readings, verdict."""
