"""Characterising the parts of a bench with a vector network analyser."""

from emcpost.sessions.vna.amn import measure_amn
from emcpost.sessions.vna.cable import measure_cable
from emcpost.sessions.vna.options import Options
from emcpost.sessions.vna.preamplifier import measure_preamplifier
from emcpost.sessions.vna.reflection import measure_reflection

__all__ = ["Options", "measure_amn", "measure_cable", "measure_preamplifier", "measure_reflection"]
