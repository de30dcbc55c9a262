"""What the reports say: a result, or two runs compared, as a `Document`."""
