"""The receivers and spectrum analysers."""
