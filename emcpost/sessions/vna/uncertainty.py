"""The uncertainty of measured S-parameters: the scatter of the repeats, and what the calibration leaves."""

from dataclasses import dataclass

import numpy as np

from emcpost.correction.amn import ComplexArray
from emcpost.correction.mismatch import DB_PER_NEPER
from emcpost.correction.parameters import to_db
from emcpost.sessions.vna.options import assumed
from emcpost.uncertainty.budget import COVERAGE_FACTOR
from emcpost.uncertainty.type_a import type_a_u
from emcpost.units import FloatArray


@dataclass(frozen=True, eq=False)
class Expanded:
    """k = 2, at each frequency. A reflection has a column a port; S21's are 0 for a one-port."""

    reflection: FloatArray  # of the complex value
    magnitude: FloatArray  # of a reflection's size alone, which a doubt about its phase leaves as it is
    s21_db: FloatArray
    s21_deg: FloatArray


def scatter(repeats: ComplexArray, *, prompted: bool, reciprocal: bool = True) -> Expanded:
    """Type A, of the mean. `repeats` has the shape (repeat, frequency, port, port).

    S12 counts with S21 only in a `reciprocal` part: an amplifier's is noise.
    """

    def expanded(readings: FloatArray) -> FloatArray:
        # Three standards were read with the same noise as the part, and no repeat of the part shows theirs.
        return COVERAGE_FACTOR * (2 if prompted else 1) * np.asarray(type_a_u(readings, of_mean=True))

    reflections = np.diagonal(repeats, axis1=2, axis2=3)
    reflection = np.hypot(expanded(reflections.real), expanded(reflections.imag))
    if repeats.shape[2] == 1:
        return Expanded(reflection, reflection, np.zeros(len(reflection)), np.zeros(len(reflection)))
    ways = repeats[:, :, [1, 0], [0, 1]] if reciprocal else repeats[:, :, 1, :1]
    turn_deg = np.angle(ways * ways.mean(axis=0).conj(), deg=True)
    return Expanded(reflection, reflection, expanded(to_db(ways)).max(axis=1), expanded(turn_deg).max(axis=1))


def residual(
    frequency_hz: FloatArray,
    s: ComplexArray,
    figures: tuple[float, float, float],
    *,
    ideal_kit: bool,
    ports_uncorrected: bool,
) -> Expanded:
    """From the analyser's figures: of a reflection, of S21 in dB, and of S21 in degrees.

    These errors are the same in every sweep, and are added linearly.
    """
    of_reflection, of_s21_db, of_s21_deg = figures
    size = np.abs(np.diagonal(s, axis1=1, axis2=2))
    omega = 2 * np.pi * frequency_hz
    # An offset moves the reference plane, which turns every phase. A skew is left over as a port's mismatch.
    offset_rad, skew = (omega * assumed(name) * ideal_kit for name in ("ideal_offset_s", "ideal_skew_s"))
    reflection = of_reflection + size * np.minimum(2 * offset_rad, 2)[:, None]
    magnitude = np.minimum(of_reflection + size**2 * skew[:, None], reflection)
    if s.shape[1] == 1:
        return Expanded(reflection, magnitude, np.zeros(omega.shape), np.zeros(omega.shape))

    one_way = not s[:, 1, 1].any()
    ends = 2 * size[:, 0] if one_way else size.sum(axis=1)
    if not size.any():
        ends = np.full(omega.shape, 2 * assumed("unmeasured_reflection"))
    match = assumed("port_match") * ports_uncorrected
    # There and back. No amplifier that is stable sends back more than it got.
    through = np.minimum(np.abs(s[:, 1, 0] * s[:, 1, 0] if one_way else s[:, 1, 0] * s[:, 0, 1]), 1)
    from_far_port = ((match + skew) * through)[:, None]
    ripple = (of_reflection + skew + match) * ends + match**2 * (1 + through)
    return Expanded(
        reflection + from_far_port,
        magnitude + from_far_port,
        of_s21_db + DB_PER_NEPER * ripple,
        of_s21_deg + np.degrees(ripple + offset_rad),
    )


def combined(first: Expanded, second: Expanded) -> Expanded:
    return Expanded(*(np.hypot(getattr(first, name), getattr(second, name)) for name in vars(first)))
