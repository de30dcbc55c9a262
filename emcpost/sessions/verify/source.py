"""The known source: its lines, what each should read, and which of them are measured."""

import math
from dataclasses import dataclass

import numpy as np

from emcpost.correction import amn
from emcpost.correction.parameters import to_db
from emcpost.errors import InputError
from emcpost.findings import Finding, blocks, caution
from emcpost.formats.scans import read_scan
from emcpost.formats.source import InputFile
from emcpost.package_data import read_package_table
from emcpost.sessions.live.plan import Stretch
from emcpost.sessions.taken_as import check_place, source_findings
from emcpost.setup.loaded import Setup
from emcpost.setup.verify import VerifySection
from emcpost.trace import Trace
from emcpost.units import LEVEL_UNITS, REFERENCE_OHM, FloatArray, format_band, format_frequency

_INSIDE = 1.03  # how far inside a band a generator is set
_LINES_APART = 5  # bandwidths, for the noise to be seen between two lines
_STANDS_OUT_DB = 20.0  # a line of a saved scan, over its floor


def assumed(name: str) -> float:
    """emcpost's own figure, which is that of no standard."""
    return next(
        float(row["value"]) for row in read_package_table(__package__, "assumptions.csv") if row["name"] == name
    )


@dataclass(frozen=True)
class Line:
    frequency_hz: float
    level: float | None  # what a sound bench reads, corrected; None if the source's level is not known
    uncertainty_hz: float = 0.0  # of a frequency that was itself read from a scan


class KnownSource:
    """A generator, a comb generator, or the lines of a reference file. Each is taken for a steady sine wave."""

    def __init__(self, keys: VerifySection, reference: InputFile | None, setup: Setup, position: str | None) -> None:
        self._keys, self._setup = keys, setup
        self.findings: list[Finding] = []
        self._trace = None
        if reference is not None:
            trace, *others = read_scan(reference, range_hz=setup.measurement.range_hz)
            if others or trace.unit is None:
                cure = 'Give one column of levels, with a heading such as "Level (dBuV)".'
                raise InputError("must hold one trace, and state its unit", cure=cure, file=reference.name)
            self._trace = trace
            check_place(reference.name, trace.position, trace.distance_m, position, setup.measurement.distance_m)
            self.findings += [each.about(reference.name) for each in (*source_findings(trace), *_uncorrected(trace))]
            unit: str | None = LEVEL_UNITS[trace.unit][0]
            what = f"the reference file {reference.sha256[:8]}"
        elif keys.comb or keys.level:
            unit = keys.level[1] if keys.level else None
            what = f"a comb of {format_frequency(keys.comb)}" if keys.comb else "a generator"
            what += f" at {keys.level[0]:.4g} {unit}" if keys.level else ""
        else:
            cure = (
                'Give --level "70 dBuV" for a generator, --comb and --level for a comb generator, or --reference '
                "FILE. The same keys may stand under [verify] in the set-up."
            )
            raise InputError("no known source is named", cure=cure)
        self.is_generator = reference is None and not keys.comb
        # A voltage cannot be that of a field or a current, so it must go into the cable.
        self.at_cable = keys.at == "cable" or (keys.at is None and unit == "dBuV" and setup.limit.unit != unit)
        self.unit = "dBuV" if self.at_cable else setup.limit.unit
        if unit not in (None, self.unit):
            place = "cable" if self.at_cable else "transducer"
            raise InputError(f"the source is in {unit}, but at the {place} this set-up measures {self.unit}")
        self.text = what + " on the cable" * self.at_cable

    def lines_in(self, stretch: Stretch) -> list[Line]:
        """The lowest, the highest and one between; or each that the user names."""
        start_hz, stop_hz = stretch.start_hz, stretch.stop_hz
        if self._trace is not None:
            lines = self._reference_lines(stretch)
        elif comb_hz := self._keys.comb:
            if comb_hz < _LINES_APART * stretch.bandwidth_hz:
                cause = f"lines {format_frequency(comb_hz)} apart are too close for band {stretch.band}"
                least = format_frequency(_LINES_APART * stretch.bandwidth_hz)
                raise InputError(cause, cure=f"Set the comb to {least} or more.")
            first, last = math.ceil(start_hz / comb_hz - 1e-9), math.floor(stop_hz / comb_hz + 1e-9)
            harmonics = {first, round(math.sqrt(first * last)), last} if first <= last else set()
            lines = [self._line(harmonic * comb_hz) for harmonic in sorted(harmonics)]
        elif self._keys.frequencies:
            return [self._line(each) for each in sorted(set(self._keys.frequencies)) if stretch.holds(each)]
        else:
            middle_hz = math.sqrt(start_hz * stop_hz)
            round_hz = {_round(start_hz * _INSIDE, up=True), _round(middle_hz), _round(stop_hz / _INSIDE)}
            lines = [self._line(each) for each in sorted(filter(stretch.holds, round_hz)) or [middle_hz]]
        if len(lines) <= 3:
            return lines
        middle = min(lines[1:-1], key=lambda line: abs(math.log(line.frequency_hz**2 / (start_hz * stop_hz))))
        return [lines[0], middle, lines[-1]]

    def _line(self, frequency_hz: float) -> Line:
        if self._keys.level is None:
            return Line(frequency_hz, None)
        return Line(frequency_hz, self._keys.level[0] + self._loading_db(frequency_hz))

    def _loading_db(self, frequency_hz: float) -> float:
        """A generator's level holds across 50 ohm. An AMN has less, and so gets less: 14 dB less at 9 kHz."""
        if self.at_cable or self._setup.measurement.method != "amn":
            return 0.0
        nominal = next((part.nominal for part in self._setup.sections.chain if part.nominal), None)
        ohm = amn.nominal_impedance_ohm([frequency_hz], nominal)
        return float(to_db(2 * ohm / (ohm + REFERENCE_OHM))[0])

    def _reference_lines(self, stretch: Stretch) -> list[Line]:
        """The rows of a list; or, of a saved scan, the peaks that stand out."""
        assert self._trace is not None
        trace = self._trace
        order = np.argsort(trace.frequency_hz)
        inside = order[[stretch.holds(each) for each in trace.frequency_hz[order]] & np.isfinite(trace.level[order])]
        frequency_hz, level = trace.frequency_hz[inside], trace.level[inside] + LEVEL_UNITS[str(trace.unit)][1]
        step_hz = float(np.median(np.diff(frequency_hz))) if inside.size > 1 else math.inf
        if step_hz >= _LINES_APART * stretch.bandwidth_hz and not trace.is_swept:
            return [Line(*row) for row in zip(frequency_hz.tolist(), level.tolist(), strict=True)]
        if step_hz > stretch.bandwidth_hz:
            cause = f"has points {format_frequency(step_hz, 3)} apart, too far for a scan and too close for a list"
            cure = "List the source's lines, or save a scan with steps of half the bandwidth."
            raise InputError(cause, cure=cure, file=trace.source)
        return [Line(float(frequency_hz[row]), float(level[row]), step_hz / 2) for row in _peaks(level)]


def checked_hz(stretch: Stretch, lines: list[Line]) -> tuple[float, float]:
    """What these lines prove of the stretch. One that lies near an end stands for that end."""
    near = (stretch.stop_hz / stretch.start_hz) ** assumed("band_end_share")
    lowest_hz, highest_hz = lines[0].frequency_hz, lines[-1].frequency_hz
    return (
        stretch.start_hz if lowest_hz <= stretch.start_hz * near else lowest_hz,
        stretch.stop_hz if highest_hz >= stretch.stop_hz / near else highest_hz,
    )


def coverage_findings(stretch: Stretch, lines: list[Line]) -> list[Finding]:
    band = format_band(stretch.start_hz, stretch.stop_hz)
    if not lines:
        cure = "Use a source that has, or narrow `range` in a set-up for this check."
        return [blocks("verify-band-missed", f"the source has no line within {band}", cure)]
    if checked_hz(stretch, lines) == (stretch.start_hz, stretch.stop_hz):
        return []
    lowest_hz, highest_hz = lines[0].frequency_hz, lines[-1].frequency_hz
    text = f"of {band}, only {format_band(lowest_hz, highest_hz)} is checked"
    return [
        caution("verify-band-end-missed", text, "A filter or a bad cable shows at a band's ends, so add a line there.")
    ]


def _uncorrected(trace: Trace) -> list[Finding]:
    text = "it says that no factor is in its levels, but they are taken as corrected"
    is_raw = trace.factors_applied is False or trace.headed_raw
    return [caution("verify-reference-raw", text, "Give levels with the whole chain added.")] if is_raw else []


def _peaks(level: FloatArray) -> list[int]:
    from scipy.signal import find_peaks

    return list(find_peaks(level, prominence=_STANDS_OUT_DB)[0])


def _round(frequency_hz: float, *, up: bool = False) -> float:
    """To two digits, which are quick to type."""
    unit_hz = 10.0 ** (math.floor(math.log10(frequency_hz)) - 1)
    return unit_hz * (math.ceil if up else math.floor)(frequency_hz / unit_hz)
