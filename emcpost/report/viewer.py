"""A spectrum as the data of the page's zooming plot (data/plot.js)."""

from typing import Any

import numpy as np

from emcpost.compliance.comparison import STATUSES
from emcpost.report.colours import STATUS_COLOURS
from emcpost.report.curves import PlotCurve, Spectrum
from emcpost.report.document import SIMULATED, plain
from emcpost.report.figure import logarithmic_range_hz, pretty_unit
from emcpost.report.spectrum import MOST_SHOWN_DB
from emcpost.units import FloatArray

VIEWER_COLUMNS = 30_000  # up to twice as many points are all kept


def viewer_data(spectrum: Spectrum, simulated: bool) -> dict[str, Any]:
    return {
        "range": logarithmic_range_hz(*spectrum.range_hz),
        "excluded": spectrum.excluded_hz,
        "unit": pretty_unit(spectrum.unit),
        "deepest": MOST_SHOWN_DB,
        "statuses": STATUSES,
        "colours": STATUS_COLOURS,
        "stamp": SIMULATED if simulated else "",
        "thinned": any(curve.thinned for curve in spectrum.curves),
        "curves": [_curve(curve) for curve in spectrum.curves],
        "marks": [mark for mark in spectrum.marks if mark["level"] is not None],
    }


def _curve(curve: PlotCurve) -> dict[str, Any]:
    return {
        "kind": curve.kind,
        "label": plain(curve.label),
        "about": plain(curve.about),
        "colour": curve.colour,
        "detector": curve.detector,
        "f": curve.frequency_hz.round(2).tolist(),
        "level": _packed(curve.level.round(2)),
        "u": None if curve.u_lab_db is None else _packed(curve.u_lab_db.round(2)),
        "checks": [
            {
                "detector": check.detector,
                "limit": _packed(check.limit.round(2)),
                "margin": _packed(np.where(np.abs(check.margin_db) < 0.005, check.margin_db, check.margin_db.round(2))),
                "status": _packed(check.status.astype(float)),
            }
            for check in curve.checks
        ],
    }


def _packed(values: FloatArray) -> float | list[float | None]:
    """One number where all are alike; null for NaN."""
    known = np.isfinite(values)
    if known.all():
        return float(values[0]) if np.all(values == values[0]) else values.tolist()
    cells = values.astype(object)
    cells[~known] = None
    return cells.tolist()
