"""From an EMI receiver scan to a CISPR 16-4-2 verdict."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Loaded on first use, so that the command line starts without numpy, pandas or scikit-rf.
_PUBLIC = {
    "EmcpostError": "emcpost.errors",
    "Trace": "emcpost.trace",
    "evaluate": "emcpost.evaluation.evaluate",
    "load_setup": "emcpost.setup.load",
    "read_scan": "emcpost.formats.scans",
    "replay": "emcpost.sessions.replay",
    "run_scan": "emcpost.sessions.live.scan",
}
__all__ = list(_PUBLIC)


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module 'emcpost' has no attribute {name!r}")
    return getattr(import_module(_PUBLIC[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
