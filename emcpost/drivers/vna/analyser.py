"""The one interface of every vector network analyser."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from emcpost.drivers.driver import Driver
from emcpost.drivers.identity import Identity
from emcpost.drivers.transport import LinkError, Transport
from emcpost.errors import InputError, InstrumentError
from emcpost.findings import note
from emcpost.units import REFERENCE_OHM, FloatArray, format_band

ComplexArray = NDArray[np.complex128]

_PARAMETERS = {(1,): ("S11",), (2,): ("S22",), (1, 2): ("S11", "S21", "S12", "S22")}
_LARGEST = 1e4  # 80 dB of gain: bytes in the wrong order, or out of step


@dataclass(frozen=True)
class Segment:
    """Evenly spaced points, both ends included.

    >>> Segment(30e6, 50e6, points=3).frequency_hz.tolist()
    [30000000.0, 40000000.0, 50000000.0]
    """

    start_hz: float
    stop_hz: float
    points: int

    def __post_init__(self) -> None:
        if not 0 < self.start_hz < self.stop_hz < math.inf:
            band = format_band(self.start_hz, self.stop_hz)
            raise InputError(f"a sweep must start above 0 Hz and stop above its start, unlike {band}")
        if not 2 <= self.points <= self.stop_hz - self.start_hz + 1:
            raise InputError(f"a sweep needs 2 points or more, at least 1 Hz apart; {self.points} do not fit")

    @property
    def frequency_hz(self) -> FloatArray:
        return np.linspace(self.start_hz, self.stop_hz, self.points)

    def split(self, max_points: int) -> list["Segment"]:
        """The same points, to within a hertz, in pieces whose ends are whole hertz."""
        pieces = np.array_split(self.frequency_hz, math.ceil(self.points / max_points))
        return [Segment(max(math.floor(piece[0]), 1), math.ceil(piece[-1]), piece.size) for piece in pieces]


def covers(range_hz: tuple[float, float], segment: Segment) -> bool:
    return range_hz[0] - 1 <= segment.start_hz and segment.stop_hz <= range_hz[1] + 1


@dataclass(frozen=True)
class Correction:
    """Whether the analyser applied a calibration that suits the sweep: yes, no, or None for unknown.

    `detail` says how the driver knows, as a clause about the analyser: "its correction is off".
    """

    calibrated: bool | None
    detail: str
    interpolated: bool = False

    @staticmethod
    def worst(states: Iterable["Correction"]) -> "Correction":
        return min(states, key=lambda state: ((False, None, True).index(state.calibrated), not state.interpolated))


@dataclass(frozen=True, eq=False)
class Reading:
    """One sweep: the frequencies as the analyser reports them, and an array for each parameter that was asked for.

    The values are complex, linear and referred to 50 ohm.
    """

    frequency_hz: FloatArray
    values: Sequence[ComplexArray]
    correction: Correction


class Vna(Driver):
    """A driver writes `matches` and `take_sweep`; this class splits, checks and retries.

    `take_sweep` must set all that it depends on, because after a LinkError it is simply called again.
    """

    max_points: ClassVar[int] = 1601  # in one sweep; every bench analyser has as many
    frequency_tolerance: ClassVar[float] = 1e-6  # of the frequencies that it reports
    one_path = False  # it measures S11 and S21 only
    tells_calibration_kind = False  # it never takes a response calibration for a full one
    low_cost: ClassVar[bool] = False  # chooses the residual errors that are assumed of it

    def __init__(self, transport: Transport, identity: Identity) -> None:
        super().__init__(transport, identity)
        self.correction = Correction(None, "no sweep has been taken")  # of the last sweep
        self.power_dbm: float | None = None  # as read back
        self.bandwidth_hz: float | None = None
        self.found_hz: tuple[float, float] | None = None  # the range that it was sweeping
        self._last: ComplexArray | None = None

    @abstractmethod
    def take_sweep(self, segment: Segment, parameters: tuple[str, ...]) -> Reading:
        """One new sweep of at most `max_points`, of parameters such as "S21"."""

    def make_ready(self) -> None:
        self.retried(self.prepare)

    def prepare(self) -> None:
        """Enters the right mode, without a preset, and reads `power_dbm`, `bandwidth_hz` and `found_hz`."""

    def set_power(self, power_dbm: float) -> None:
        raise self.error("has no source power that can be set in dBm", "Leave the power out.")

    def set_bandwidth(self, bandwidth_hz: float) -> None:
        raise self.error("has no IF bandwidth that can be set", "Leave the bandwidth out.")

    def switch_correction(self, on: bool) -> bool:
        """Switches the analyser's own correction, and says whether that changed anything."""
        return False

    def configure(self, *, power_dbm: float | None = None, bandwidth_hz: float | None = None) -> None:
        """Sets the source power in dBm and the IF bandwidth in hertz. What is not given stays as it was found.

        For example, ``vna.configure(power_dbm=-20, bandwidth_hz=1e3)``. The attributes of the same names then hold
        what the analyser reads back.
        """
        if power_dbm is not None and not math.isfinite(power_dbm):
            raise InputError(f"the power must be a number of dBm, not {power_dbm}")
        if bandwidth_hz is not None and not 1 <= bandwidth_hz < math.inf:
            raise InputError(f"the IF bandwidth must be 1 Hz or more, not {bandwidth_hz:g} Hz")
        if power_dbm is not None:
            self.retried(partial(self.set_power, power_dbm))
        if bandwidth_hz is not None:
            self.retried(partial(self.set_bandwidth, bandwidth_hz))

    @contextmanager
    def uncorrected(self) -> Iterator[None]:
        """Without the analyser's own correction, which is switched on again afterwards."""
        switched = self.retried(partial(self.switch_correction, False))
        try:
            yield
        finally:
            try:
                if switched:
                    self.retried(partial(self.switch_correction, True))
            except InstrumentError:  # an analyser refuses where the sweep has left its calibration
                text = f"the {self.identity.model}'s own correction would not go on again at these frequencies"
                self.note(note("vna-correction-left-off", text))

    def sweep(self, segments: Segment | Sequence[Segment], ports: tuple[int, ...] = (1, 2)) -> Any:
        """One new sweep of these ports, as an skrf.Network at 50 ohm. A one-path analyser's S12 and S22 are zeros.

        For example, ``-vna.sweep(Segment(30e6, 1e9, 401)).s_db[:, 1, 0]`` is a cable's loss in dB. Afterwards
        `correction` says whether the analyser was calibrated for that sweep.
        """
        import skrf

        if ports not in _PARAMETERS or (self.one_path and ports == (2,)):
            raise InputError(f"the {self.identity.model} cannot measure the ports {ports}")
        names = _PARAMETERS[ports][: 2 if self.one_path else 4]
        segments = [segments] if isinstance(segments, Segment) else segments
        pieces = [piece for segment in segments for piece in segment.split(self.max_points)]
        readings = [self.retried(partial(self._checked, piece, names)) for piece in pieces]
        self.correction = Correction.worst(reading.correction for reading in readings)
        frequency_hz = np.concatenate([piece.frequency_hz for piece in pieces])
        columns = np.zeros((len(ports) ** 2, frequency_hz.size), dtype=np.complex128)
        columns[: len(names)] = np.concatenate([reading.values for reading in readings], axis=1)
        frequency_hz, keep = np.unique(frequency_hz, return_index=True)
        s = columns.reshape(len(ports), len(ports), -1).T[keep]
        return skrf.Network(frequency=skrf.Frequency.from_f(frequency_hz, unit="Hz"), s=s, z0=REFERENCE_OHM)

    def correction_of_untold_range(self, segment: Segment, detail: str) -> Correction:
        """For an analyser whose correction is on, and may stay on outside the calibrated range.

        The range that it was found sweeping is the best sign of that one. Its points will not be these.
        """
        if self.found_hz and not covers(self.found_hz, segment):
            found = format_band(*self.found_hz)
            return Correction(
                None, f"this sweep leaves the {found} that it was set to, and its calibration may end there"
            )
        text = f"the {self.identity.model}'s own calibration is good only over its range, which is not read"
        self.note(note("vna-calibration-range-unread", text))
        return Correction(True, detail, interpolated=True)

    def _checked(self, segment: Segment, parameters: tuple[str, ...]) -> Reading:
        def refusal(cause: str) -> LinkError:
            return LinkError(cause, cure="`emcpost doctor` writes a transcript.", file=self.transport.address)

        reading = self.take_sweep(segment, parameters)
        sizes = {len(each) for each in (reading.frequency_hz, *reading.values)} - {segment.points}
        if sizes or len(reading.values) != len(parameters):
            raise refusal(f"did not send {segment.points} points for each of {', '.join(parameters)}")
        if not np.allclose(reading.frequency_hz, segment.frequency_hz, rtol=self.frequency_tolerance, atol=1.0):
            raise refusal(f"swept other frequencies than {format_band(segment.start_hz, segment.stop_hz)}")
        values = np.array(reading.values)
        # Noise sees to it that no reading is exactly zero, and that no two sweeps or traces are alike.
        if not (np.abs(values) < _LARGEST).all() or (values == 0).mean(axis=1).max() > 0.1:
            raise refusal("sent a trace that is not a measurement at every point")
        if self._last is not None and np.array_equal(values[0], self._last):
            raise refusal("sent its last trace again instead of sweeping")
        if len({trace.tobytes() for trace in values}) < len(values):
            raise refusal("sent the same trace for two parameters")
        self._last = values[0]
        return reading
