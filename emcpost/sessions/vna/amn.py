"""An AMN, from one two-port measurement with its EUT port on port 1: its impedance and its division factor."""

import math
from collections.abc import Sequence
from os import PathLike

import numpy as np

from emcpost.compliance.bands import cispr_bands
from emcpost.correction import amn
from emcpost.correction.amn import ComplexArray
from emcpost.correction.mismatch import DB_PER_NEPER
from emcpost.correction.networks import division_factor_db
from emcpost.drivers.vna import Vna
from emcpost.errors import InputError
from emcpost.findings import Finding, caution
from emcpost.formats.touchstone import is_touchstone
from emcpost.sessions.vna.acquire import acquire
from emcpost.sessions.vna.checks import PartCheck, passive_part_checks, reciprocity
from emcpost.sessions.vna.measured import Measured
from emcpost.sessions.vna.options import File, Options, given_or_assumed
from emcpost.sessions.vna.plan import checked_range
from emcpost.sessions.vna.previous import loss_drift, read_previous, read_previous_factor, reflection_drift
from emcpost.sessions.vna.prompts import OnPrompt
from emcpost.sessions.vna.result import Characterisation, Division
from emcpost.units import FloatArray, format_band, format_frequency

_RIM = np.exp(2j * np.pi * np.arange(72) / 72)[:, None]


def measure_amn(
    vna: Vna | File,
    start_hz: float,
    stop_hz: float,
    options: Options | None = None,
    *,
    nominal: str | None = None,
    on_prompt: OnPrompt | None = None,
    previous: File | Sequence[File] = (),
    max_drift_db: float | None = None,
) -> Characterisation:
    """Measures one line of an AMN from `start_hz` to `stop_hz`: its division factor in dB, and its impedance.

    Unplug the AMN from the mains first. Its EUT port goes to port 1. The impedance is checked against the tolerance
    of CISPR 16-1-2 round the network `nominal`, such as "50uH". `previous` is an earlier impedance file, an earlier
    table of the factor, or both, and `max_drift_db` is how far the factor may have moved since. `vna` and
    `on_prompt` are as for `measure_cable`.

    >>> from emcpost.drivers.vna import open_vna
    >>> from emcpost.simulators import Simulator
    >>> with Simulator("keysight-ena", connected="amn") as simulator, open_vna(simulator.address) as vna:
    ...     result = measure_amn(vna, 150e3, 30e6)
    >>> result.status, round(result.division.factor_db[-1])
    ('pass', 10)
    """
    max_drift_db = given_or_assumed("max_drift_db", max_drift_db)
    nominal = None if nominal is None else amn.nominal_name(nominal)
    range_hz = checked_range(start_hz, stop_hz)
    earlier = tuple(
        read_previous(file, 1, *range_hz) if is_touchstone(file) else read_previous_factor(file, range_hz)
        for file in ([previous] if isinstance(previous, str | PathLike) else previous)
    )
    measured = acquire(vna, "amn", 2, *range_hz, options or Options(), on_prompt)

    frequency_hz, s, uncertainty = measured.frequency_hz, measured.s, measured.uncertainty
    factor_db = division_factor_db(s)
    share = uncertainty.reflection[:, 0] / np.abs(1 + s[:, 0, 0])
    if share.max() >= 1:
        raise InputError(
            f"at {format_frequency(frequency_hz[share.argmax()], 4)} the EUT port cannot be told from a short",
            cure="Check its adapter, or start at a higher frequency.",
        )
    factor_uncertainty_db = uncertainty.s21_db - DB_PER_NEPER * np.log1p(-share)
    checks = [*passive_part_checks(measured), reciprocity(measured), _impedance(measured, nominal)]
    for each in earlier:
        checks.append(
            loss_drift("drift of factor", each, frequency_hz, factor_db, factor_uncertainty_db, max_drift_db)
            if each.s is None
            else reflection_drift(each, frequency_hz, s[:, :1, :1], uncertainty.magnitude[:, :1])
        )
    output = None
    if not measured.one_way:
        largest = largest_output_reflection(s) + uncertainty.reflection[:, 1]
        output = min(math.ceil(largest.max() * 1e3) / 1e3, 1.0)
    no_table = caution("amn-factor-not-written", "no table of the division factor is written without a calibration")
    findings = (*_part_of_range(frequency_hz), *[no_table] * (not measured.calibrated))
    division = Division(factor_db, factor_uncertainty_db, nominal, output)
    return Characterisation("amn", measured, tuple(checks), earlier, division=division, part_findings=findings)


def largest_output_reflection(s: ComplexArray) -> FloatArray:
    """Over every passive product at the EUT port: the centre of the circle that they map to, and its radius."""
    s11, round_trip = s[:, 0, 0], s[:, 1, 0] * s[:, 0, 1]
    absorbed = np.maximum(1 - np.abs(s11) ** 2, 1e-12)
    return np.abs(s[:, 1, 1] + round_trip * s11.conj() / absorbed) + np.abs(round_trip) / absorbed


def _part_of_range(frequency_hz: FloatArray) -> list[Finding]:
    band = next(each for each in cispr_bands() if each.name == "B")
    if frequency_hz[0] <= 1.01 * band.start_hz and frequency_hz[-1] >= 0.99 * band.stop_hz:
        return []
    text = f"the AMN is checked from {format_band(*frequency_hz[[0, -1]])} only"
    cure = f"Measure {format_band(band.start_hz, band.stop_hz)}. Only the low end tells an AMN from a plain 50 ohm."
    return [caution("amn-range-partial", text, cure)]


def _impedance(measured: Measured, nominal: str | None) -> PartCheck:
    """It passes only if every reflection within the uncertainty does."""
    frequency_hz, s11 = measured.frequency_hz, measured.s[:, 0, 0]
    ohm = amn.impedance_ohm(s11)
    magnitude, phase_deg = amn.impedance_deviation(ohm, amn.nominal_impedance_ohm(frequency_hz, nominal))
    allowed, allowed_deg = amn.tolerance(nominal)
    share = np.maximum(np.abs(magnitude) / allowed, np.abs(phase_deg) / allowed_deg)
    worst_hz = float(frequency_hz[share.argmax()])
    detail = (
        f"up to {100 * magnitude[np.abs(magnitude).argmax()]:+.1f} % and {phase_deg[np.abs(phase_deg).argmax()]:+.1f} "
        f"degrees from nominal; the tolerance is {100 * allowed:g} % and {allowed_deg:g} degrees"
    )
    if (outside := ~amn.within_tolerance(frequency_hz, ohm, nominal)).any():
        band = format_band(*np.round(frequency_hz[outside][[0, -1]], -2))
        return PartCheck("impedance", "fail", f"{detail}: the AMN is out of tolerance within {band}", worst_hz)
    rim_ohm = amn.impedance_ohm(s11 + _RIM * measured.uncertainty.reflection[:, 0])
    if (near := ~amn.within_tolerance(frequency_hz, rim_ohm, nominal).all(axis=0)).any():
        band = format_band(*np.round(frequency_hz[near][[0, -1]], -2))
        return PartCheck(
            "impedance", "inconclusive", f"{detail}, and the uncertainty reaches past it within {band}", worst_hz
        )
    return PartCheck("impedance", "pass", detail, worst_hz)
