"""Simulated controllers of masts and turntables."""
