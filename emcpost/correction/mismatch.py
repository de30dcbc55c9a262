"""Mismatch between a source, two-ports in a row and a load.

CISPR 16-4-2:2018, equations A.3 and A.4; IEC TR 61000-1-6, equations 22 to 26. Everything is referred to 50 ohm.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

DB_PER_NEPER = 20 / math.log(10)

Values = Any  # a number or an array, real or complex


class Scattering(NamedTuple):
    """What mismatch needs of a two-port."""

    s11: Values
    s22: Values
    round_trip: Values  # S21 S12


def mismatch_factor(source: Values, two_ports: Sequence[Scattering], load: Values) -> Values:
    """The complex factor whose 20 lg is dM, added to the reading beside each two-port's own -20 lg |S21|.

    For one two-port it is (1 - Ge S11)(1 - Gr S22) - S21^2 Ge Gr, equation A.3.
    """
    return _determinant(source, two_ports, load, -1)


def mismatch_k(source: Values, two_ports: Sequence[Scattering], load: Values) -> Values:
    """K of equation A.4: the magnitudes of all terms of `mismatch_factor` but its 1, so a bound at any phases."""
    magnitudes = [Scattering(*map(np.abs, two_port)) for two_port in two_ports]
    return _determinant(np.abs(source), magnitudes, np.abs(load), +1) - 1


def mismatch_limits_db(k: Values) -> tuple[Values, Values]:
    """20 lg(1 + K) and -20 lg(1 - K), both positive. From K = 1 on the second is infinite."""
    with np.errstate(divide="ignore"):
        return DB_PER_NEPER * np.log1p(k), -DB_PER_NEPER * np.log1p(-np.minimum(k, 1.0))


def mismatch_rss_db(source: Values, two_ports: Sequence[Scattering], load: Values) -> Values:
    """The U-shaped half-width with the reflections added as a root sum of squares (A7, note 13). For small K."""
    total, behind = 0.0, np.abs(source) ** 2
    for s11, s22, round_trip in two_ports:
        total = total + behind * np.abs(s11) ** 2
        behind = np.abs(s22) ** 2 + behind * np.abs(round_trip) ** 2
    return DB_PER_NEPER * np.sqrt(total + behind * np.abs(load) ** 2)


def cascade(first: Scattering, second: Scattering) -> tuple[Scattering, Values]:
    """Two two-ports as one, and the loss in dB that the reflection between them adds to the sum of their own."""
    between = 1 - first.s22 * second.s11
    joined = Scattering(
        first.s11 + first.round_trip * second.s11 / between,
        second.s22 + second.round_trip * first.s22 / between,
        first.round_trip * second.round_trip / between**2,
    )
    return joined, 20 * np.log10(np.abs(between))


def largest_input_reflection(two_ports: Sequence[Scattering], load: Values) -> Values:
    """The most that |reflection| at the first port can be, at any phases."""
    reflection = np.abs(load)
    for s11, s22, round_trip in reversed(two_ports):
        room = np.maximum(1 - np.abs(s22) * reflection, 1e-12)
        reflection = np.abs(s11) + np.abs(round_trip) * reflection / room
    return reflection


def _determinant(source: Values, two_ports: Sequence[Scattering], load: Values, sign: int) -> Values:
    # Mason's determinant, a two-port at a time; behind / total is the reflection looking back to the source.
    total, behind = 1.0, source
    for s11, s22, round_trip in two_ports:
        total = total + sign * behind * s11
        behind = s22 * total + round_trip * behind
    return total + sign * behind * load
