"""A preamplifier: its gain and its reflections, at a power that harms neither it nor the analyser."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from emcpost.correction.amn import ComplexArray
from emcpost.correction.parameters import to_db
from emcpost.drivers.scpi import SettingError
from emcpost.drivers.vna import Segment, Vna
from emcpost.errors import InputError
from emcpost.findings import caution, note
from emcpost.sessions.vna.acquire import PartSession
from emcpost.sessions.vna.checks import PartCheck, calibration_checks, decibels, judge, repeatability
from emcpost.sessions.vna.measured import Measured
from emcpost.sessions.vna.options import File, Options, assumed, given_or_assumed
from emcpost.sessions.vna.plan import checked_range
from emcpost.sessions.vna.previous import loss_drift, read_previous, reflection_drift
from emcpost.sessions.vna.prompts import OnPrompt
from emcpost.sessions.vna.result import Characterisation
from emcpost.sessions.vna.saved import read_saved
from emcpost.units import format_frequency

_LARGEST_GAIN_DB = 70.0
_SURPRISE_DB = 6.0  # more output than this above the plan, and the sweeps stop
_BACK_OFF_DB = 5.0
_CLEAR_PAD_DB = 10.0
_LINEARITY_POINTS = 21


def measure_preamplifier(
    vna: Vna | File,
    start_hz: float | None = None,
    stop_hz: float | None = None,
    options: Options | None = None,
    *,
    gain_db: float | None = None,
    pad_db: float = 0.0,
    max_power_dbm: float | None = None,
    on_prompt: OnPrompt | None = None,
    previous: File | None = None,
    max_drift_db: float | None = None,
) -> Characterisation:
    """Measures a preamplifier, with its input on port 1, from `start_hz` to `stop_hz`.

    `gain_db` is the highest gain that it may have, from its data sheet. Before any prompt or sweep, the source power
    is lowered until the output stays under -10 dBm, or further to `max_power_dbm`, and it is left so. `pad_db` is an
    attenuator at the end of port 1's lead, which must be inside the calibration. The other
    arguments are as for `measure_cable`.

    >>> from emcpost.drivers.vna import open_vna
    >>> from emcpost.simulators import Simulator
    >>> with Simulator("keysight-ena", connected="preamplifier") as simulator, open_vna(simulator.address) as vna:
    ...     result = measure_preamplifier(vna, 30e6, 1e9, gain_db=25)
    >>> result.status, vna.power_dbm, round(result.network.s_db[0, 1, 0])
    ('pass', -35.0, 24)
    """
    options = options or Options()
    max_drift_db = given_or_assumed("max_drift_db", max_drift_db)
    earlier = () if previous is None else (read_previous(previous, 2, start_hz, stop_hz),)
    findings = []
    if isinstance(vna, Vna):
        range_hz = checked_range(start_hz, stop_hz)
        # An attenuator weakens a reflection twice over, the standards' as well as the preamplifier's.
        s21_only = pad_db > _CLEAR_PAD_DB
        if s21_only and (options.calibrate or options.use_calibration):
            cause = f"a short, an open and a load cannot be told apart behind {pad_db:g} dB"
            raise InputError(cause, cure="Calibrate the analyser itself, with the attenuator in the through.")
        if s21_only:
            findings.append(
                caution("vna-gain-only", f"behind {pad_db:g} dB only the gain is measured, and no reflection")
            )
        guard = partial(_check_output, _lower_power(vna, gain_db, pad_db, max_power_dbm) - pad_db)
        session = PartSession(vna, "preamplifier", 2, options, on_prompt, on_sweep=guard, s21_only=s21_only)
        measured = session.measure(range_hz)
        linearity = _linearity(session, range_hz)
        if vna.power_dbm is not None:
            text = f"the analyser's source is left at {vna.power_dbm:g} dBm, since the preamplifier is still connected"
            findings.append(note("vna-power-left-low", text))
    else:
        measured = read_saved(vna, "preamplifier", 2, start_hz, stop_hz, options)
        linearity = PartCheck("linearity", "skipped", "a saved file is of one power")

    frequency_hz, s, uncertainty = measured.frequency_hz, measured.s, measured.uncertainty
    checks = [*calibration_checks(measured), repeatability(measured), _gain(measured), linearity]
    for each in earlier:
        gain_before = replace(each, loss_db=-np.asarray(each.loss_db))
        now_db = to_db(s[:, 1, 0])
        checks.append(loss_drift("drift of gain", gain_before, frequency_hz, now_db, uncertainty.s21_db, max_drift_db))
        if measured.has_reflections and np.asarray(each.s)[:, 0, 0].any():
            checks.append(reflection_drift(each, frequency_hz, s, uncertainty.magnitude))
    return Characterisation("preamplifier", measured, tuple(checks), earlier, part_findings=tuple(findings))


def _lower_power(vna: Vna, gain_db: float | None, pad_db: float, max_power_dbm: float | None) -> float:
    """Returns the source power in dBm. It is never raised."""
    if gain_db is None or not 0 < gain_db <= _LARGEST_GAIN_DB:
        cure = "Give the highest gain of its data sheet, such as --gain 32. The source power is set from it."
        raise InputError(f"the gain must be stated, above 0 and up to {_LARGEST_GAIN_DB:g} dB", cure=cure)
    if not 0 <= pad_db <= _LARGEST_GAIN_DB:
        raise InputError(f"the attenuator before it must be 0 to {_LARGEST_GAIN_DB:g} dB, not {pad_db:g}")
    # Port 2 drives the preamplifier's output, with no attenuator between.
    wanted_dbm = assumed("max_amplifier_output_dbm") - max(gain_db - pad_db, 0)
    if max_power_dbm is not None:
        wanted_dbm = min(max_power_dbm, wanted_dbm)
    pad = "Put an attenuator at the end of port 1's lead, calibrate with it in place, and give it as --pad."
    if vna.power_dbm is None:
        source_dbm = assumed("unread_source_dbm")
        needed_db = source_dbm + gain_db - assumed("max_amplifier_output_dbm")
        if pad_db < needed_db:
            raise vna.error(f"has no power that can be set, so {needed_db:g} dB must come before the input", pad)
        return source_dbm
    try:
        vna.configure(power_dbm=min(vna.power_dbm, wanted_dbm))
    except SettingError:
        raise vna.error(f"does not lower its source to the {wanted_dbm:g} dBm that this gain needs", pad) from None
    return vna.power_dbm


def _check_output(input_dbm: float, s: ComplexArray) -> None:
    gain_db = float(to_db(s[:, -1, 0]).max())
    if input_dbm + gain_db > assumed("max_amplifier_output_dbm") + _SURPRISE_DB:
        cause = f"the gain is {gain_db:.0f} dB or more, so the power is too high for it"
        raise InputError(cause, cure=f"Switch it off, and start again with --gain {math.ceil(gain_db) + 3}.")


def _gain(measured: Measured) -> PartCheck:
    gain_db = to_db(measured.s[:, 1, 0])
    at_hz = float(measured.frequency_hz[gain_db.argmin()])
    detail = f"the least is {decibels(gain_db.min())}, at {format_frequency(at_hz, 4)}"
    if gain_db.min() > 0:
        return PartCheck("gain", "pass", detail, at_hz)
    return PartCheck("gain", "fail", f"{detail}: it is off, connected backwards, or outside its range", at_hz)


def _linearity(session: PartSession, range_hz: tuple[float, float]) -> PartCheck:
    """An amplifier that compresses has more gain at less power."""
    vna, segment = session.vna, Segment(*range_hz, _LINEARITY_POINTS)

    def gains_db() -> np.ndarray:
        return np.array([to_db(vna.sweep(segment).s[:, 1, 0]) for _ in range(session.options.repeats)])

    with _backed_off(vna) as lowered:
        if not lowered:
            return PartCheck("linearity", "skipped", f"the source cannot be lowered by a further {_BACK_OFF_DB:g} dB")
        weak_db = gains_db()
    strong_db = gains_db()
    noise_db = 2 * np.hypot(weak_db.std(axis=0), strong_db.std(axis=0))
    rise_db, limit_db = weak_db.mean(axis=0) - strong_db.mean(axis=0), assumed("max_compression_db")
    meaning = "it compresses, so measure it again with a lower --power"
    check = judge("linearity", segment.frequency_hz, rise_db, limit_db, noise_db, decibels, meaning)
    return replace(check, detail=f"at {_BACK_OFF_DB:g} dB less power the gain rises by {check.detail}")


@contextmanager
def _backed_off(vna: Vna) -> Iterator[bool]:
    """Says whether the power could be lowered."""
    before_dbm = vna.power_dbm
    if before_dbm is None:
        yield False
        return
    try:
        vna.configure(power_dbm=before_dbm - _BACK_OFF_DB)
    except SettingError:
        lowered = False
    else:
        lowered = True
    yield lowered
    vna.configure(power_dbm=before_dbm)
