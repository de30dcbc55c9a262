"""An R&S receiver's file export, for what no query tells: a scan's frequencies, and the ESW's notch filters."""

import re

import numpy as np

from emcpost.drivers.scpi import Scpi
from emcpost.units import FloatArray

_FILE = "emcpost.dat"


def export_trace(scpi: Scpi) -> str:
    """Trace 1 with its header, as text; empty if the receiver refuses."""
    if not (scpi.accepts("FORM:DEXP:DSEP POIN") and scpi.accepts(f"MMEM:STOR1:TRAC 1,'{_FILE}'")):
        return ""
    return scpi.query_block(f"MMEM:DATA? '{_FILE}'").decode("latin-1")


def exported_frequencies_hz(export: str) -> FloatArray:
    rows = export.partition("Values;")[2].partition("\n")[2]
    return np.array(re.findall(r"^([\d.]+(?:[eE]\+?\d+)?);", rows, re.MULTILINE), dtype=float)


def notch_filters_on(export: str) -> list[str] | None:
    """Their numbers; None if the header does not name them.

    >>> notch_filters_on("Notch Filter 1;Off;\\r\\nNotch Filter 2;On;\\r\\n")
    ['2']
    """
    states = re.findall(r"^Notch Filter (\d);(\w+)", export, re.MULTILINE | re.IGNORECASE)
    return [number for number, state in states if state.upper() != "OFF"] if states else None
