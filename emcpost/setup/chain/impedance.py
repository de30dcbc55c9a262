"""An AMN's ``impedance``: from its measured reflection to the row dZ."""

from dataclasses import replace

import numpy as np

from emcpost.correction import amn
from emcpost.correction.curves import needed_rows
from emcpost.correction.networks import SParameters
from emcpost.correction.parts import ImpedanceRow
from emcpost.errors import InputError
from emcpost.findings import Finding, caution
from emcpost.units import FloatArray, format_band, format_frequency

_MAX_FREQUENCY_RATIO = 2.0  # between two points; the impedance changes on a logarithmic scale


def impedance_row(
    sweep: SParameters, nominal: str | None, apply_midpoint: bool, range_hz: tuple[float, float]
) -> tuple[ImpedanceRow, list[Finding]]:
    """The row, and findings."""
    uncertainty = sweep.uncertainty.reflection
    if uncertainty is None:
        raise InputError(
            "does not state the analyser's uncertainty, which the row dZ must include",
            cure="Give uncertainty_reflection in [mismatch].",
            file=sweep.name,
        )
    bands = [(0.0, nominal)] if nominal else [band for band in amn.default_networks() if band[0] < range_hz[1]]
    # Each nominal network is compared at the measured points only, and the outcome is interpolated.
    frequency_hz = _with_edges(sweep.frequency_hz, [from_hz for from_hz, _ in bands])
    low_db, high_db = np.empty(frequency_hz.shape), np.empty(frequency_hz.shape)
    for from_hz, name in bands:
        nominal_ohm = amn.nominal_impedance_ohm(sweep.frequency_hz, name)
        ends_db = amn.widened_correction_db(sweep.s[:, 0, 0], nominal_ohm, uncertainty)
        band = frequency_hz >= from_hz
        low_db[band], high_db[band] = (np.interp(frequency_hz[band], sweep.frequency_hz, end) for end in ends_db)

    usable = _usable_rows(frequency_hz, np.isfinite(low_db) & np.isfinite(high_db), range_hz, sweep.name)
    low_db, high_db = low_db[usable], high_db[usable]
    midpoint = replace(sweep.curve((low_db + high_db) / 2), frequency_hz=frequency_hz[usable])
    if apply_midpoint:
        row = ImpedanceRow(replace(midpoint, value=(high_db - low_db) / 2), midpoint)
    else:
        row = ImpedanceRow(replace(midpoint, value=np.maximum(high_db, -low_db)), None)
    return row, _findings(sweep, bands[0][1] if len(bands) == 1 else None, range_hz)


def _with_edges(frequency_hz: FloatArray, edges_hz: list[float]) -> FloatArray:
    inside_hz = np.array([edge_hz for edge_hz in edges_hz if frequency_hz[0] < edge_hz <= frequency_hz[-1]])
    return np.unique(np.concatenate([frequency_hz, inside_hz, np.nextafter(inside_hz, 0)]))


def _usable_rows(frequency_hz: FloatArray, finite: np.ndarray, range_hz: tuple[float, float], name: str) -> slice:
    """The stretch round the measurement's range in which the correction has bounds."""
    needed = needed_rows(frequency_hz, range_hz)
    if not finite[needed].all():
        raise InputError(
            f"at {format_frequency(frequency_hz[needed][finite[needed].argmin()])} the impedance, within the "
            "analyser's uncertainty, may have no resistance at all, so its effect has no bound",
            cure="Check that this is the reflection at the AMN's EUT port, with its receiver port terminated.",
            file=name,
        )
    bad = np.flatnonzero(~finite)
    return slice(bad[bad < needed.start].max(initial=-1) + 1, bad[bad >= needed.stop].min(initial=finite.size))


def _findings(sweep: SParameters, nominal: str | None, range_hz: tuple[float, float]) -> list[Finding]:
    findings = []
    rows = needed_rows(sweep.frequency_hz, range_hz)
    frequency_hz = sweep.frequency_hz[rows]
    outside_hz = frequency_hz[~amn.within_tolerance(frequency_hz, amn.impedance_ohm(sweep.s[rows, 0, 0]), nominal)]
    if outside_hz.size:
        allowed, allowed_deg = amn.tolerance(nominal)
        text = (
            f"the AMN impedance in {sweep.name} is outside the tolerance of {100 * allowed:g} % and {allowed_deg:g} "
            f"degrees within {format_band(outside_hz[0], outside_hz[-1])}; the row dZ carries the deviation"
        )
        findings.append(caution("amn-impedance-outside-tolerance", text))
    wide = np.flatnonzero(frequency_hz[1:] > _MAX_FREQUENCY_RATIO * frequency_hz[:-1])
    if wide.size:
        text = (
            f"{sweep.name} has no point between {format_frequency(frequency_hz[wide[0]])} and "
            f"{format_frequency(frequency_hz[wide[0] + 1])}, so dZ is interpolated there"
        )
        findings.append(caution("amn-impedance-coarse", text, "Measure it with a logarithmic sweep."))
    return findings
