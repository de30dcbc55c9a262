"""From a scikit-rf network to the parameters of the chain: at 50 ohm, with placeholders set aside.

- Every network is renormalised to 50 ohm, also from a field solver's `! Port Impedance` comments. Magnitude in dB and
  unwrapped phase are interpolated, so grids may differ.
- Neighbouring passive networks are cascaded where their phases can be followed. Elsewhere their losses are added, and
  K takes in the reflections between them.
- A preamplifier splits the chain. What its S12 lets through is added to its input reflection.
- In a one-path file, zeros or -200 dB are not measurements. S21 stands in for S12, and |S22| is `output_reflection` or
  else |S11|, with no phase. For a preamplifier S12 is 0, and |S22| is `output_reflection` or else 0.33.
- A phase is followed while S21 turns by at most 45 degrees from point to point, and a reflection by at most 90 degrees
  or moves by at most 0.02. A 10 m cable needs about 500 points up to 1 GHz. A cable's phase must also look like a
  delay that suits its loss.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from emcpost.correction.amn import ComplexArray
from emcpost.correction.curves import Curve
from emcpost.correction.mismatch import DB_PER_NEPER
from emcpost.correction.parameters import Parameter, to_db
from emcpost.errors import InputError
from emcpost.units import REFERENCE_OHM, BoolArray, FloatArray, format_frequency

# The most that a phase may turn between two points and still be followed. A cable's reflections turn twice as fast
# as its S21.
MAX_S21_STEP_DEG = 45.0
MAX_REFLECTION_STEP_DEG = 90.0

_PLACEHOLDER = 1e-9  # one-path analysers write 0 or -200 dB
_NOISE = 0.02  # a reflection that moves less than this between points is followed, whatever its angle does
_PHASE_SLACK_RAD = np.radians(10)
_LOSS_SLACK_DB = 0.5
_LOSSIEST_DB_PER_S = 0.6e9  # 3 dB/m at 1 GHz, which is more than any test cable loses
_SLOWEST_M_S = 0.6 * 299_792_458.0  # solid polyethylene has 0.66
_LONGEST_CABLE_M = 100.0  # where nothing says how long it is
# Up to half a turn a step, unwrapping is right. It takes 315 degrees to look like a step that may be followed, so a
# length may be understated by 40 % and do no harm.
_PROVEN_TURNS = 0.5


@dataclass(frozen=True)
class AnalyserUncertainty:
    """Expanded (k = 2). None is "not stated", never zero."""

    reflection: float | None = None
    s21_db: float | None = None
    s21_deg: float | None = None

    @property
    def round_trip(self) -> float | None:
        """The uncertainty of S21 S12 as a fraction."""
        if self.s21_db is None or self.s21_deg is None:
            return None
        return float(np.hypot(2 * self.s21_db / DB_PER_NEPER, np.radians(2 * self.s21_deg)))


@dataclass(frozen=True, eq=False)
class SParameters:
    """S-parameters at 50 ohm. `measured` says, for each, whether the file holds more than a placeholder."""

    name: str
    frequency_hz: FloatArray
    s: ComplexArray
    measured: BoolArray
    uncertainty: AnalyserUncertainty
    hold: bool = False
    delay_s: float | None = None  # as its file states

    def curve(self, value: FloatArray) -> Curve:
        return Curve(self.name, self.frequency_hz, value, outside="hold" if self.hold else "refuse")

    @property
    def loss_db(self) -> Curve:
        return self.curve(-to_db(self.s[:, 1, 0]))

    def reflection(self, port: int = 0) -> Parameter:
        values = self.s[:, port, port]
        phase_rad = np.unwrap(np.angle(values))
        slow = _slow(phase_rad, MAX_REFLECTION_STEP_DEG) | (np.abs(np.diff(values)) <= _NOISE)
        return Parameter(self.curve(to_db(values)), phase_rad, self._followed(slow), self.uncertainty.reflection)

    def round_trip(self, *, is_line: bool, length_m: float | None = None) -> Parameter:
        """S21 S12. The phase of a line must be a delay, and its points must be proven close enough for that delay.

        No look at the data can prove it: a whole turn more between each two points gives the same numbers.
        """
        s21, s12 = self.s[:, 1, 0], self.s[:, 0, 1]
        forward_rad, skew_rad = np.unwrap(np.angle(s21)), np.unwrap(np.angle(s12 * s21.conj()))
        slow = _slow(forward_rad, MAX_S21_STEP_DEG)
        slow &= _slow(skew_rad, MAX_REFLECTION_STEP_DEG) | (np.abs(np.diff(s21 * s12)) <= _NOISE)
        followed = self._followed(slow)
        widest_hz, too_wide = self._widest_step(is_line, length_m)
        proven = np.diff(self.frequency_hz) <= widest_hz
        why_lost = too_wide if (followed & ~proven).any() else ""
        if is_line and not self._is_delay(forward_rad, followed):
            followed[:] = False
            why_lost = (
                "its phase is not the delay of a cable with this loss: check the calibration" if proven.all() else ""
            )
        return Parameter(
            self.curve(to_db(s21 * s12)),
            2 * forward_rad + skew_rad,
            followed & proven,
            self.uncertainty.round_trip,
            why_lost,
        )

    def _widest_step(self, is_line: bool, length_m: float | None) -> tuple[float, str]:
        """The widest step in hertz that cannot hide a turn, and what to say of a wider one."""
        delay_s = max(self.delay_s or 0.0, (length_m or 0.0) / _SLOWEST_M_S)
        if delay_s:
            reason = f"its delay of up to {delay_s * 1e9:.3g} ns", "measure it again with"
        elif is_line:
            delay_s = _LONGEST_CABLE_M / _SLOWEST_M_S
            reason = "a cable of unknown length", "give this part's `length`, or measure it again with"
        else:
            return np.inf, ""
        widest_hz = _PROVEN_TURNS / delay_s
        return widest_hz, (
            f"with {reason[0]}, whole turns could hide between its points; "
            f"{reason[1]} steps of {format_frequency(widest_hz, 2)} at most"
        )

    def _followed(self, slow: BoolArray) -> BoolArray:
        # Where three steps running are too fast, a step as wide that looks slow has lost whole turns.
        step_hz = np.diff(self.frequency_hz)
        runs = ~(slow[:-2] | slow[1:-1] | slow[2:])
        return slow & (step_hz < 0.99 * step_hz[1:-1][runs].min(initial=np.inf))

    def _is_delay(self, phase_rad: FloatArray, followed: BoolArray) -> bool:
        """Whether the phase falls, from none at 0 Hz, and fast enough for a cable with this much loss."""
        rows = slice(0, int(np.argmin(np.append(followed, False))) + 1)
        frequency_hz, phase_rad = self.frequency_hz[rows], phase_rad[rows]
        if np.ptp(phase_rad) < np.radians(1):
            return True
        loss_db, top_hz = self.loss_db.value[rows], frequency_hz[-1]
        slope, at_zero_rad = np.polyfit(frequency_hz / top_hz, phase_rad, 1)
        delay_s = -slope / (2 * np.pi * top_hz)
        rise_db = max(loss_db[-1] - loss_db[0], 0.0)
        skin = np.sqrt(top_hz / 1e9) - np.sqrt(frequency_hz[0] / 1e9)
        # Skin effect delays the phase by as many radians as it adds nepers, which bends the line down at 0 Hz.
        bend_rad = rise_db / skin * np.sqrt(top_hz / 1e9) / DB_PER_NEPER / 2
        at_zero_rad = np.angle(np.exp(1j * at_zero_rad))
        from_zero = -_PHASE_SLACK_RAD - bend_rad <= at_zero_rad <= _PHASE_SLACK_RAD
        long_enough = rise_db <= _LOSS_SLACK_DB + _LOSSIEST_DB_PER_S * max(delay_s, 0.0) * skin
        return bool(slope < _PHASE_SLACK_RAD and from_zero and long_enough)


def division_factor_db(s: ComplexArray) -> FloatArray:
    """The voltage at the EUT port over that across 50 ohm at the receiver port.

    S21 is referred to the incident wave, but the voltage at the EUT port is that wave times 1 + S11.
    """
    return to_db(1 + s[:, 0, 0]) - to_db(s[:, 1, 0])


def make_sweep(
    name: str,
    network: Any,
    uncertainty: AnalyserUncertainty,
    *,
    reciprocal: bool = True,
    hold: bool = False,
    delay_s: float | None = None,
) -> SParameters:
    """`network` is a one- or two-port skrf.Network, which is left as it is."""
    frequency_hz, s = np.array(network.f, dtype=np.float64), np.array(network.s, dtype=np.complex128)
    if not (frequency_hz.size and np.isfinite(s).all() and np.isfinite(frequency_hz).all()):
        raise InputError("is empty, or holds a value that is not a number", file=name)
    if frequency_hz[0] < 0 or (np.diff(frequency_hz) <= 0).any():
        raise InputError("has frequencies that do not rise from row to row", file=name)
    sweep = SParameters(name, frequency_hz, s, np.ones(s.shape[1:], dtype=bool), uncertainty, hold, delay_s)
    if network.nports == 2:
        _fill_placeholders(sweep, reciprocal)
    if np.all(network.z0 == REFERENCE_OHM):
        return sweep
    if not (np.isfinite(network.z0).all() and (network.z0.real > 0).all()):
        raise InputError("has a reference impedance that is not positive", file=name)
    at_50_ohm = network.copy()
    at_50_ohm.s = s
    at_50_ohm.renormalize(REFERENCE_OHM)
    return replace(sweep, s=at_50_ohm.s)


def _fill_placeholders(sweep: SParameters, reciprocal: bool) -> None:
    s, measured = sweep.s, sweep.measured
    measured[:] = np.abs(s).max(axis=0) > _PLACEHOLDER
    if np.abs(s[:, 1, 0]).min() <= _PLACEHOLDER:
        raise InputError(
            "has an S21 of zero, which is a placeholder and not a measurement",
            cure="Measure the transmission from port 1 to port 2.",
            file=sweep.name,
        )
    if measured[0, 1] and not (measured[0, 0] or measured[1, 1]):
        measured[:] = True  # a model of a perfectly matched part
    if not reciprocal:
        return
    if not measured[0, 1]:
        s[:, 0, 1] = s[:, 1, 0]
    for port in (0, 1):
        if not measured[port, port]:
            s[:, port, port] = s[:, 1 - port, 1 - port]


def _slow(phase_rad: FloatArray, limit_deg: float) -> BoolArray:
    return np.abs(np.diff(phase_rad)) <= np.radians(limit_deg)
