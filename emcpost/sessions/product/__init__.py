"""Several tests of one product, judged as a whole."""
