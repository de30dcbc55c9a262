"""A stateful SCPI engine, on which each family defines its commands."""
