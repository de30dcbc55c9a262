"""The points of an R&S receiver's scan, and the forms in which it is handed out."""

import math
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from emcpost.simulators.scpi.syntax import ScpiError
from emcpost.simulators.scpi.values import as_binary, as_text
from emcpost.units import BoolArray, FloatArray

_MAX_POINTS = 4_000_000
_FEED_POINTS = 1000
_OVERRANGE = 4
_DETECTOR_NAMES = {
    "POS": "MAX PEAK",
    "NEG": "MIN PEAK",
    "QPE": "QUASI PEAK",
    "AVER": "AVERAGE",
    "RMS": "RMS",
    "CAV": "CISPR AVERAGE",
    "CRMS": "RMS AVERAGE",
}
_MODE_NAMES = {"WRIT": "CLR/WRITE", "MAXH": "MAX HOLD", "MINH": "MIN HOLD", "AVER": "AVERAGE", "VIEW": "VIEW"}
_UNIT_NAMES = {"DBUV": "dBµV", "DBMV": "dBmV", "DBM": "dBm"}


@dataclass(frozen=True)
class ScanRange:
    number: int
    start_hz: float
    stop_hz: float
    step_hz: float
    bandwidth_hz: float
    dwell_s: float
    attenuation_db: float
    auto_range: bool
    preamplifier: bool
    rf_input: int


def scan_points(
    ranges: list[ScanRange], start_hz: float, stop_hz: float, is_log: bool
) -> list[tuple[ScanRange, FloatArray]]:
    """Each range steps from its own start. Only what lies within the overall span is scanned, and then its stop."""
    parts: list[tuple[ScanRange, FloatArray]] = []
    reached_hz, total = -1.0, 0.0
    for part in ranges:
        first_hz, last_hz = part.start_hz, min(part.stop_hz, stop_hz)
        if last_hz < max(first_hz, start_hz) or last_hz <= reached_hz:
            continue
        ratio = 1 + part.step_hz / first_hz if is_log and first_hz >= 1 else None
        steps = math.log(last_hz / first_hz, ratio) if ratio else (last_hz - first_hz) / part.step_hz
        if (total := total + steps) > _MAX_POINTS:
            raise ScpiError(-225)
        index = np.arange(math.floor(steps + 1e-9) + 1)
        points_hz = first_hz * ratio**index if ratio else first_hz + part.step_hz * index
        points_hz = points_hz[(points_hz >= start_hz) & (points_hz > reached_hz)]
        reached_hz = points_hz.max(initial=reached_hz)
        parts.append((part, points_hz))
    if parts:
        part, points_hz = parts[-1]
        if (last_hz := min(part.stop_hz, stop_hz)) > reached_hz + 1e-3:
            parts[-1] = part, np.append(points_hz, last_hz)
    return [(part, points_hz) for part, points_hz in parts if points_hz.size]


@dataclass(frozen=True)
class Scan:
    ranges: list[ScanRange]
    frequency_hz: FloatArray
    range_numbers: NDArray[np.int_]  # of each point
    level_dbuv: dict[int, FloatArray]  # by trace
    detectors: dict[int, str]
    overload: BoolArray

    def flags(self, part: slice = slice(None)) -> bytes:
        return (self.overload[part] * _OVERRANGE).astype(np.uint8).tobytes()

    def feed(self, unit_offset_db: float) -> Iterator[tuple[float, bytes]]:
        """The payloads of ``TRAC? SCAN``, each with the fraction of the scan that must be done before it exists."""
        active = [0, 0, 0, 0]
        for trace in self.level_dbuv:
            active[(trace - 1) % 4] |= 1 if trace <= 4 else 1 << 8
        for scan_range in self.ranges:
            first, end = np.searchsorted(self.range_numbers, [scan_range.number, scan_range.number + 1]).tolist()
            for start in range(first, end, _FEED_POINTS):
                part = slice(start, min(start + _FEED_POINTS, end))
                status = scan_range.number | (part.stop == end) << 10 | (part.stop == self.frequency_hz.size) * 3 << 11
                levels = [as_binary(level[part] + unit_offset_db, "<f4") for level in self.level_dbuv.values()]
                header = struct.pack("<6I", status, part.stop - start, *active)
                yield part.stop / self.frequency_hz.size, b"".join([header, *levels, self.flags(part)])

    def peaks(self, trace: int, subranges: int, each: int) -> NDArray[np.intp]:
        """The indices of the `each` highest local maxima in each of some equal parts of the scan."""
        level = np.nan_to_num(self.level_dbuv[trace], nan=-np.inf)
        beside = np.pad(level, 1, constant_values=-np.inf)
        maxima = np.flatnonzero((level > beside[:-2]) & (level >= beside[2:]))
        parts = np.split(maxima, np.searchsorted(maxima, np.linspace(0, level.size, subranges + 1)[1:-1]))
        return np.sort(np.concatenate([part[np.argsort(-level[part])[:each]] for part in parts]))

    def export(
        self,
        trace: int,
        level: FloatArray,
        *,
        product: str,
        unit: str,
        mode: str,
        factors: list[str],
        comma: bool,
        notches: Sequence[bool],
    ) -> bytes:
        """The ASCII trace export: ``key;value;unit`` lines, then the points."""

        def decimal(text: str) -> str:
            return text.replace(".", ",") if comma else text

        lines = [f"Type;{product};", "Version;1.00;", "Mode;Receiver;"]
        lines += [decimal(f"Start;{self.frequency_hz[0]:f};Hz"), decimal(f"Stop;{self.frequency_hz[-1]:f};Hz")]
        lines += ["x-Axis;LIN;", "Scan Count;1;", f"Transducer;{';'.join(factors)};"]
        lines += [f"Notch Filter {number};{'On' if on else 'Off'};" for number, on in enumerate(notches, 1)]
        for part in self.ranges:
            lines += [
                f"Scan {part.number}:",
                decimal(f"Start;{part.start_hz:f};Hz"),
                decimal(f"Stop;{part.stop_hz:f};Hz"),
                decimal(f"Step;{part.step_hz:f};Hz"),
                decimal(f"RBW;{part.bandwidth_hz:f};Hz"),
                decimal(f"Meas Time;{part.dwell_s:f};s"),
                f"Auto Ranging;{'ON' if part.auto_range else 'OFF'};",
                decimal(f"RF Att;{part.attenuation_db:f};dB"),
                f"Preamp;{'ON' if part.preamplifier else 'OFF'};",
            ]
        lines += [f"TRACE {trace}:", f"Trace Mode;{_MODE_NAMES[mode]};"]
        lines += [f"Detector;{_DETECTOR_NAMES[self.detectors[trace]]};", "x-Unit;Hz;", f"y-Unit;{_UNIT_NAMES[unit]};"]
        lines.append(f"Values;{level.size};")
        columns = [as_text(values, "%f").split(",") for values in (self.frequency_hz[: level.size], level)]
        lines.append(decimal("\r\n".join(map("{};{};".format, *columns))))
        return ("\r\n".join(lines) + "\r\n").encode("latin-1")
