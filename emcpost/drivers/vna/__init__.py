"""Vector network analysers: VISA to scikit-rf networks."""

from emcpost.drivers.vna.analyser import Correction, Reading, Segment, Vna
from emcpost.drivers.vna.registry import open_vna, register_vna

__all__ = ["Correction", "Reading", "Segment", "Vna", "open_vna", "register_vna"]
