"""The chain's sections of the set-up, and the parts that are built from them."""
