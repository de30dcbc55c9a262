"""Whether a measured part is sound, and whether it is what it was."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from emcpost.correction.mismatch import DB_PER_NEPER
from emcpost.correction.parameters import to_db
from emcpost.sessions.vna.measured import Measured
from emcpost.sessions.vna.options import assumed
from emcpost.units import FloatArray, format_frequency

Status = Literal["pass", "fail", "inconclusive", "skipped"]


@dataclass(frozen=True)
class PartCheck:
    name: str
    status: Status
    detail: str
    frequency_hz: float | None = None  # of the worst point


def judge(
    name: str,
    frequency_hz: FloatArray,
    value: FloatArray,
    limit: float,
    uncertainty: FloatArray | float,
    words: Callable[[float], str],
    meaning: str,
) -> PartCheck:
    """Over the limit is inconclusive, and over it by more than the uncertainty is a fail."""
    excess = value - limit
    status: Status = "fail" if (excess > uncertainty).any() else "inconclusive" if (excess > 0).any() else "pass"
    worst = int(np.argmax(np.where(excess > uncertainty, value, -np.inf) if status == "fail" else value))
    detail = f"{words(value[worst])} at {format_frequency(frequency_hz[worst], 4)}; the limit is {words(limit)}"
    endings = {"fail": f": {meaning}", "inconclusive": ", and the uncertainty covers the difference"}
    return PartCheck(name, status, detail + endings.get(status, ""), float(frequency_hz[worst]))


def decibels(value: float) -> str:
    return f"{value:.2f} dB"


def linear(value: float) -> str:
    return f"{value:.3f}"


def passive_part_checks(measured: Measured) -> list[PartCheck]:
    return [*calibration_checks(measured), repeatability(measured), _passivity(measured)]


def calibration_checks(measured: Measured) -> list[PartCheck]:
    detail = "the analyser is not calibrated, so its own errors are in every figure"
    return [] if measured.calibrated else [PartCheck("calibration", "inconclusive", detail)]


def repeatability(measured: Measured) -> PartCheck:
    at, scatter = measured.frequency_hz, measured.scatter
    meaning = "a connection is loose, or the signal too weak for this --bandwidth"
    if scatter is None:
        return PartCheck("repeatability", "skipped", "a saved file holds one sweep")
    check = judge(
        "repeatability", at, scatter.reflection.max(axis=1), assumed("max_scatter_reflection"), 0, linear, meaning
    )
    if check.status == "pass" and measured.s.shape[1] == 2:
        check = judge("repeatability", at, scatter.s21_db, assumed("max_scatter_db"), 0, decibels, meaning)
    return replace(check, detail=f"Type A {check.detail}")


def _passivity(measured: Measured) -> PartCheck:
    """No more may come out than went in, however the ports are driven."""
    s, uncertainty = measured.s, measured.uncertainty
    two_port = s.shape[1] == 2
    gain = np.linalg.svd(s, compute_uv=False)[:, 0]
    # Two ports add up by their phases, while one port has only its size.
    of_reflection = uncertainty.reflection if two_port else uncertainty.magnitude
    beyond_db = to_db(gain) - to_db(1 + of_reflection.max(axis=1) + uncertainty.s21_db / DB_PER_NEPER)
    if two_port:  # a gain shows in S21 alone before it shows through the reflections' allowance
        beyond_db = np.maximum(beyond_db, to_db(s[:, 1, 0]) - uncertainty.s21_db)
    worst = int(beyond_db.argmax())
    at_hz = float(measured.frequency_hz[worst])
    largest = f"gain is {to_db(gain)[worst]:+.2f} dB" if two_port else f"reflection is {gain[worst]:.3f}"
    detail = f"the largest {largest}, at {format_frequency(at_hz, 4)}"
    if beyond_db[worst] > 0:
        meaning = "the calibration is wrong, or the part amplifies (`emcpost preamplifier` measures those)"
        return PartCheck("passivity", "fail", f"{detail}: {meaning}", at_hz)
    return PartCheck("passivity", "pass", detail + (", within the uncertainty" if gain[worst] > 1 else ""), at_hz)


def reciprocity(measured: Measured) -> PartCheck:
    if measured.one_way:
        return PartCheck("reciprocity", "skipped", "it was measured one way only")
    ratio, uncertainty = measured.s[:, 0, 1] / measured.s[:, 1, 0], measured.uncertainty
    apart_db, apart_deg = np.abs(to_db(ratio)), np.abs(np.angle(ratio, deg=True))
    share = np.maximum(apart_db / uncertainty.s21_db, apart_deg / uncertainty.s21_deg) / np.sqrt(2)
    worst = int(share.argmax())
    at_hz = float(measured.frequency_hz[worst])
    detail = (
        f"S12 and S21 differ by {apart_db[worst]:.2f} dB and {apart_deg[worst]:.1f} degrees at "
        f"{format_frequency(at_hz, 4)}"
    )
    if share[worst] > 1:
        return PartCheck("reciprocity", "fail", f"{detail}: the calibration is wrong, or a connection moved", at_hz)
    return PartCheck("reciprocity", "pass", f"{detail}, within the uncertainty", at_hz)
