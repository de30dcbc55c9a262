"""An earlier file of the same part, and how far the part has moved since."""

from dataclasses import dataclass, replace

import numpy as np

from emcpost.correction.networks import AnalyserUncertainty, make_sweep
from emcpost.correction.parameters import to_db
from emcpost.errors import InputError
from emcpost.findings import Finding, caution
from emcpost.formats.factors import read_factor_table
from emcpost.formats.touchstone import read_network
from emcpost.sessions.vna.checks import PartCheck, decibels, judge, linear
from emcpost.sessions.vna.options import File, assumed
from emcpost.setup.chain.files import stated_figure
from emcpost.units import FloatArray, format_band

_EDGE = 1e-9


@dataclass(frozen=True, eq=False)
class Previous:
    """The rows that lie in the range. An uncertainty that the file does not state counts as 0."""

    name: str
    frequency_hz: FloatArray
    s: np.ndarray | None = None
    loss_db: FloatArray | None = None
    uncertainty_db: float = 0.0
    uncertainty_reflection: float = 0.0
    delay_s: float | None = None
    findings: tuple[Finding, ...] = ()


def read_previous(file: File, ports: int, start_hz: float | None, stop_hz: float | None) -> Previous:
    """An end that is None is the file's own."""
    found = read_network(file)
    if found.network.nports != ports:
        raise InputError(f"is a {found.network.nports}-port network, and this is a {ports}-port", file=found.name)
    sweep = make_sweep(found.name, found.network, AnalyserUncertainty())
    rows, findings = _overlap(found.name, sweep.frequency_hz, start_hz, stop_hz)
    s21_db, reflection, delay_s = (
        stated_figure(found.stated, key, found.name)
        for key in ("uncertainty_s21_db", "uncertainty_reflection", "delay_s")
    )
    return Previous(
        found.name + (f" ({found.stated['date']})" if "date" in found.stated else ""),
        sweep.frequency_hz[rows],
        sweep.s[rows],
        -to_db(sweep.s[rows, 1, 0]) if ports == 2 else None,
        s21_db or 0.0,
        reflection or 0.0,
        delay_s,
        (*(each.about(found.name) for each in found.notes), *findings),
    )


def read_previous_factor(file: File, range_hz: tuple[float, float]) -> Previous:
    table = read_factor_table(file, range_hz=range_hz)
    rows, findings = _overlap(table.name, table.frequency_hz, *range_hz)
    previous = Previous(table.name, table.frequency_hz[rows], None, table.value_db[rows], findings=findings)
    if table.uncertainty_db is None:
        return previous
    return replace(previous, uncertainty_db=float(table.uncertainty_db[rows].max()))


def loss_drift(
    name: str, previous: Previous, frequency_hz: FloatArray, loss_db: FloatArray, own_db: FloatArray, limit_db: float
) -> PartCheck:
    """At the earlier file's own points, which may be too few to interpolate."""
    at_hz = previous.frequency_hz
    drift_db = np.interp(at_hz, frequency_hz, loss_db) - np.asarray(previous.loss_db)
    uncertainty_db = np.hypot(np.interp(at_hz, frequency_hz, own_db), previous.uncertainty_db)
    check = judge(name, at_hz, np.abs(drift_db), limit_db, uncertainty_db, decibels, "damaged, or not the same part")
    way = "up" if drift_db[np.abs(drift_db).argmax()] > 0 else "down"
    return replace(check, detail=f"since {previous.name}, {way} {check.detail}")


def reflection_drift(previous: Previous, frequency_hz: FloatArray, s: np.ndarray, own: FloatArray) -> PartCheck:
    """Of the magnitude, which an adapter or another reference plane leaves alone."""
    at_hz = previous.frequency_hz
    now, before = np.interp(at_hz, frequency_hz, _largest(s)), _largest(np.asarray(previous.s))
    # A cable's ripple slides along with its temperature, so only the highest crest is compared.
    drift = now - before.max() if s.shape[1] == 2 else np.abs(now - before)
    uncertainty = np.hypot(np.interp(at_hz, frequency_hz, own.max(axis=1)), previous.uncertainty_reflection)
    limit = assumed("max_drift_reflection")
    check = judge("drift of reflection", at_hz, drift, limit, uncertainty, linear, "damaged, or not the same part")
    return replace(check, detail=f"since {previous.name}, {check.detail}")


def _largest(s: np.ndarray) -> FloatArray:
    return np.abs(np.diagonal(s, axis1=1, axis2=2)).max(axis=1)


def _overlap(
    name: str, frequency_hz: FloatArray, start_hz: float | None, stop_hz: float | None
) -> tuple[np.ndarray, tuple[Finding, ...]]:
    start_hz, stop_hz = start_hz or frequency_hz[0], stop_hz or frequency_hz[-1]
    rows = (frequency_hz >= start_hz * (1 - _EDGE)) & (frequency_hz <= stop_hz * (1 + _EDGE))
    if rows.sum() < 2:
        raise InputError(
            f"has fewer than two points within {format_band(start_hz, stop_hz)} to compare with", file=name
        )
    if frequency_hz[0] > start_hz * 1.01 or frequency_hz[-1] < stop_hz / 1.01:
        text = f"the drift is shown only within {format_band(*frequency_hz[rows][[0, -1]])}"
        return rows, (caution("drift-range-partial", text).about(name),)
    return rows, ()
