"""Validating a test site by its normalised site attenuation (NSA)."""

from emcpost.sessions.site.measure import measure_site
from emcpost.sessions.site.readings import evaluate_site
from emcpost.sessions.site.theory import Geometry, theoretical_nsa_db

__all__ = ["Geometry", "evaluate_site", "measure_site", "theoretical_nsa_db"]
