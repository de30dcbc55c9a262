"""The checks that every PASS needs. To add one, write its module and name it here."""

from importlib import import_module

from emcpost.evaluation.evidence import Check

_MODULES = ("coverage", "settings", "physics", "consistency", "fit", "scope", "uncertainty")

CHECKS: list[Check] = [import_module(f"{__name__}.{name}").CHECK for name in _MODULES]
