"""A cable, or an attenuator: its S-parameters, and whether it is sound."""

import numpy as np

from emcpost.correction.networks import MAX_S21_STEP_DEG
from emcpost.correction.parameters import to_db
from emcpost.drivers.vna import Vna
from emcpost.findings import caution
from emcpost.sessions.vna.acquire import acquire
from emcpost.sessions.vna.checks import PartCheck, decibels, judge, passive_part_checks, reciprocity
from emcpost.sessions.vna.measured import Measured
from emcpost.sessions.vna.options import File, Options, assumed, given_or_assumed
from emcpost.sessions.vna.plan import fitted_delay_s
from emcpost.sessions.vna.previous import Previous, loss_drift, read_previous, reflection_drift
from emcpost.sessions.vna.prompts import OnPrompt
from emcpost.sessions.vna.result import CableLimits, Characterisation
from emcpost.units import FloatArray, format_band

_ADAPTER_S = 0.3e-9  # by which another adapter or reference plane may change a delay
# No cable that is this short loses this much.
_ATTENUATOR_S = 2e-9
_LEAST_ATTENUATOR_DB = 0.9


def measure_cable(
    vna: Vna | File,
    start_hz: float | None = None,
    stop_hz: float | None = None,
    options: Options | None = None,
    *,
    on_prompt: OnPrompt | None = None,
    previous: File | None = None,
    min_return_loss_db: float | None = None,
    max_notch_db: float | None = None,
    max_drift_db: float | None = None,
) -> Characterisation:
    """Measures a cable or an attenuator from `start_hz` to `stop_hz`, and checks that it is sound.

    `vna` is an analyser, or the path of a Touchstone file that one saved, whose own range is the default.
    `on_prompt` is called for each connection, and returns once it is made; without it, the cable must be connected
    already. `previous` is an earlier Touchstone file of the same cable. The three limits are in dB: the least return
    loss, the most that the loss may rise above its smooth course, and the most that it may have moved since
    `previous`. No standard sets them, so the defaults are emcpost's own.

    >>> from emcpost.drivers.vna import open_vna
    >>> from emcpost.simulators import Simulator
    >>> with Simulator("keysight-ena") as simulator, open_vna(simulator.address) as vna:
    ...     result = measure_cable(vna, 30e6, 100e6)  # 10 m, with a velocity factor of 0.66
    >>> result.status, round(result.delay_s * 1e9)
    ('pass', 51)
    """
    min_return_loss_db = given_or_assumed("min_return_loss_db", min_return_loss_db)
    max_notch_db = given_or_assumed("max_notch_db", max_notch_db)
    max_drift_db = given_or_assumed("max_drift_db", max_drift_db)
    earlier = () if previous is None else (read_previous(previous, 2, start_hz, stop_hz),)
    measured = acquire(vna, "cable", 2, start_hz, stop_hz, options or Options(), on_prompt)

    frequency_hz, s21, uncertainty = measured.frequency_hz, measured.s[:, 1, 0], measured.uncertainty
    loss_db = -to_db(s21)
    fast = np.abs(np.angle(s21[1:] * s21[:-1].conj(), deg=True)) > MAX_S21_STEP_DEG
    # A stated delay lets a set-up trust the phases. So none is stated for a sweep that lost them, nor for a saved
    # one, between whose points whole turns could hide.
    slope_s = np.inf if fast.any() else max(fitted_delay_s(frequency_hz, s21), 1e-12)
    delay_s = None if fast.any() or measured.is_saved else slope_s
    findings = []
    if fast.any() and not measured.is_saved:
        band = format_band(*frequency_hz[1:][fast][[0, -1]])
        text = f"the phase of S21 jumps between points within {band}, so no delay is stated"
        findings.append(caution("cable-phase-lost", text))
    if slope_s < _ADAPTER_S and loss_db.max() < uncertainty.s21_db.max():
        cure = "Check that it is not the calibration's through."
        findings.append(caution("cable-like-through", "this has next to no loss and no delay", cure))
    smooth_db = smooth_loss_db(frequency_hz, loss_db)
    notch_db = loss_db - smooth_db
    checks = [
        *passive_part_checks(measured),
        reciprocity(measured),
        _return_loss(measured, min_return_loss_db),
        judge("notches", frequency_hz, notch_db, max_notch_db, uncertainty.s21_db, decibels, "the cable is damaged"),
    ]
    for each in earlier:
        checks += [
            loss_drift("drift of loss", each, frequency_hz, loss_db, uncertainty.s21_db, max_drift_db),
            reflection_drift(each, frequency_hz, measured.s, uncertainty.magnitude),
            _delay_drift(each, delay_s),
        ]
    is_attenuator = slope_s < _ATTENUATOR_S and loss_db.min() > max(_LEAST_ATTENUATOR_DB, loss_db.max() / 2)
    limits = CableLimits(min_return_loss_db, smooth_db, max_notch_db, is_attenuator)
    return Characterisation(
        "cable", measured, tuple(checks), earlier, delay_s, cable=limits, part_findings=tuple(findings)
    )


def smooth_loss_db(frequency_hz: FloatArray, loss_db: FloatArray) -> FloatArray:
    """A constant, a skin loss and a dielectric loss, fitted so that a notch does not pull them up."""
    from scipy.optimize import nnls

    x = frequency_hz / frequency_hz[-1]
    terms = np.column_stack([np.ones(x.size), np.sqrt(x), x])
    # No term may be negative, or the three together could bend round a broad notch.
    kept, floor_db = np.ones(x.size, dtype=bool), min(loss_db.min(), 0.0)
    for _ in range(3):
        smooth_db = floor_db + terms @ nnls(terms[kept], loss_db[kept] - floor_db)[0]
        kept = loss_db - smooth_db <= np.quantile(loss_db - smooth_db, 0.8)
    return smooth_db


def _return_loss(measured: Measured, least_db: float) -> PartCheck:
    reflection = np.abs(np.diagonal(measured.s, axis1=1, axis2=2))
    return judge(
        "return loss",
        np.repeat(measured.frequency_hz, 2),
        reflection.ravel(),
        10 ** (-least_db / 20),
        measured.uncertainty.magnitude.ravel(),
        lambda size: f"{-20 * np.log10(max(size, 1e-9)):.1f} dB",
        "a connector or the cable is damaged, or not made for this frequency",
    )


def _delay_drift(previous: Previous, delay_s: float | None) -> PartCheck:
    if delay_s is None or previous.delay_s is None:
        return PartCheck("drift of delay", "skipped", "one of the two states no delay")
    detail = f"since {previous.name}, from {previous.delay_s * 1e9:.2f} to {delay_s * 1e9:.2f} ns"
    if abs(delay_s - previous.delay_s) > assumed("max_drift_delay") * previous.delay_s + _ADAPTER_S:
        return PartCheck("drift of delay", "fail", f"{detail}: this is not the same cable")
    return PartCheck("drift of delay", "pass", detail)
