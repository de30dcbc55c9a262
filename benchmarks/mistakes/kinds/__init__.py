"""Every kind of mistake, by name. To add one, write a function under `@mistake` in the module of its group."""

from benchmarks.mistakes.kinds import labels, settings, tables, typed, wiring
from benchmarks.mistakes.kinds.mistake import MISTAKES, Mistake

__all__ = ["MISTAKES", "Mistake", "labels", "settings", "tables", "typed", "wiring"]
