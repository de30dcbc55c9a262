"""Factor tables, interpolation, the signal chain and mismatch."""
