"""A site's NSA from saved readings: of a generator and a receiver, or of any network analyser."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike

import numpy as np

from emcpost.correction.curves import Curve
from emcpost.correction.networks import AnalyserUncertainty, make_sweep
from emcpost.errors import InputError
from emcpost.findings import Finding, caution
from emcpost.formats.factors import read_factor_table
from emcpost.formats.scans import read_scan
from emcpost.formats.source import InputFile, load_file
from emcpost.formats.touchstone import is_touchstone, read_network
from emcpost.positions import position_key
from emcpost.sessions.site.result import SiteValidation, validate_site
from emcpost.sessions.site.theory import Geometry, figure, height_miss_db, parse_polarisation
from emcpost.sessions.taken_as import check_place, source_findings
from emcpost.sessions.vna.options import File
from emcpost.setup.measured_files import stated_in_table
from emcpost.trace import Trace
from emcpost.units import LEVEL_UNITS, FloatArray, format_band

RATIO = "dB"  # the unit of a network analyser's readings
_SAME_HEIGHT_M = 0.1


@dataclass
class SiteFiles:
    """Reads the files of one validation, and keeps what there is to say of them."""

    frequency_unit: str | None = None  # for files that do not state theirs
    findings: list[Finding] = field(default_factory=list)
    simulated: bool = False
    units: dict[str, str | None] = field(default_factory=dict)  # of each reading, by its file
    pads_db: dict[str, float] = field(default_factory=dict)  # the external attenuator that each file states
    first_use: dict[bytes, tuple[str, str]] = field(default_factory=dict)  # the file and position of a site's levels

    def factor(self, given: float | File) -> Curve:
        """An antenna factor in dB/m: a number, or a table."""
        if not isinstance(given, str | PathLike):
            return _constant(given, "an antenna factor")
        table = read_factor_table(given, frequency_unit=self.frequency_unit)
        if table.unit not in (None, "dB", "dB/m", "dBuV/m"):
            raise InputError(f"is in {table.unit}, and an antenna factor is in dB/m", file=table.name)
        self.findings += [each.about(table.name) for each in table.notes]
        return Curve(table.name, table.frequency_hz, table.value_db, table.interpolation or "linear")

    def reading(self, given: float | File) -> Curve:
        """In dBuV, or S21 in dB. A number is S21: 0 for an analyser that is calibrated at the cables' ends."""
        if not isinstance(given, str | PathLike):
            self.units["the number given"] = RATIO
            return _constant(given, "a reading")
        return _highest(self._trace(load_file(given)))

    def height_scan(
        self, files: Sequence[File], geometry: Geometry, position: str, range_hz: tuple[float, float]
    ) -> Curve:
        """The highest of these readings. Each is held against what it says of how it was taken."""
        traces = []
        for source in map(load_file, files):
            traces.append(trace := self._trace(source))
            _check_taken_as(source, trace, geometry, position)
            self._refuse_copy(trace, position)
        highest = _within(_max_hold([_highest(trace) for trace in traces]), *range_hz)
        if not geometry.free_space:
            self.findings += _check_heights(traces, geometry, position, highest.frequency_hz)
        return highest

    def check_readings_agree(self) -> None:
        if len(set(self.units.values())) > 1:
            each = ", ".join(f"{name} in {unit or 'no stated unit'}" for name, unit in self.units.items())
            raise InputError(f"the readings are not of one kind: {each}", cure="Take them all with one instrument.")
        if len(set(self.pads_db.values())) > 1:
            each = ", ".join(f"{loss_db:g} dB in {name}" for name, loss_db in self.pads_db.items())
            cure = "Leave the same attenuators and preamplifiers in for every reading."
            raise InputError(f"the files state different external attenuators, less any gain: {each}", cure=cure)

    def _refuse_copy(self, trace: Trace, position: str) -> None:
        file, first = self.first_use.setdefault(trace.level.tobytes(), (trace.source, position))
        if position_key(first) != position_key(position):
            cause = f"has the readings of {file}, so they are given for both {first} and {position}"
            raise InputError(cause, cure="Measure each of them.", file=trace.source)

    def _trace(self, source: InputFile) -> Trace:
        """Its levels are in the unit that `units` has for it."""
        trace, self.units[source.name] = self._read(source)
        if not np.isfinite(trace.level).all():
            raise InputError("has a reading that is not a number", file=source.name)
        self.findings += [each.about(source.name) for each in source_findings(trace)]
        # As much of an attenuator as the instrument's offset has not put back into the reading.
        self.pads_db[source.name] = max((trace.external_loss_db or 0.0) - max(trace.offset_db or 0.0, 0.0), 0.0)
        self.pads_db[source.name] -= trace.preamplifier_gain_db or 0.0
        return trace

    def _read(self, source: InputFile) -> tuple[Trace, str | None]:
        if is_touchstone(source):
            file = read_network(source)
            self.simulated |= file.stated.get("simulated") == "yes"
            if file.network.nports != 2:
                raise InputError("is not a two-port, so it holds no S21", file=source.name)
            sweep = make_sweep(source.name, file.network, AnalyserUncertainty())
            # Only the ratio of two sweeps of S21 counts, so neither a calibration nor the other parameters do.
            notes = [each for each in file.notes if each.code not in ("network-uncalibrated", "network-placeholder")]
            return Trace(sweep.frequency_hz, -sweep.loss_db.value, source=source.name, notes=tuple(notes)), RATIO
        self.simulated |= stated_in_table(source).get("simulated") == "yes"
        try:
            trace, *others = read_scan(source, frequency_unit=self.frequency_unit)
        except InputError as as_scan:
            try:
                table = read_factor_table(source, frequency_unit=self.frequency_unit)
            except InputError as as_table:
                raise (as_table if b"s21" in source.data.lower() else as_scan) from None
            if table.unit != RATIO:
                raise as_scan from None
            trace = Trace(table.frequency_hz, table.value_db, source=source.name, notes=table.notes)
            return trace.restated(position=table.position, distance_m=table.distance_m), RATIO
        if others:
            raise InputError("holds several traces", cure="Save each reading in a file of its own.", file=source.name)
        unit, offset_db = LEVEL_UNITS[trace.unit] if trace.unit else (None, 0.0)
        if unit not in (None, "dBuV") or trace.factors_applied:
            cause = "has a transducer's factor in it, and NSA needs the voltage at the receiver"
            raise InputError(cause, cure="Switch the factor off, and save it again.", file=source.name)
        self.simulated |= trace.simulated
        return trace.restated(level=trace.level + offset_db, unit=unit), unit


def evaluate_site(
    direct: float | File,
    site: Mapping[str, File | Sequence[File]],
    geometry: Geometry,
    *,
    transmit_factor: float | File,
    receive_factor: float | File,
    start_hz: float | None = None,
    stop_hz: float | None = None,
    frequency_unit: str | None = None,
) -> SiteValidation:
    """Holds saved readings against the theoretical NSA and its tolerance of 4 dB (CISPR 16-4-2:2003, table A.4).

    `direct` was read with the two cables joined. `site` maps "H" and "V" to what was read through the antennas: the
    maximum of a height scan, or one file for each height. Words may follow, as in "H front". The files are scans or
    Touchstone files. The antenna factors are in dB/m, each a number or a table. For example::

        result = evaluate_site("direct.csv", {"H": "h.csv", "V": "v.csv"}, Geometry(3.0),
                               transmit_factor="tx.csv", receive_factor="rx.csv")
        result.write("site-nsa.csv")
    """
    files = SiteFiles(frequency_unit)
    by_position = {}
    for position, given in site.items():
        parse_polarisation(position)
        paths = [given] if isinstance(given, str | PathLike) else given
        by_position[position] = files.height_scan(paths, geometry, position, (start_hz or 0.0, stop_hz or math.inf))
    direct_db, factors = files.reading(direct), [files.factor(transmit_factor), files.factor(receive_factor)]
    files.check_readings_agree()
    return validate_site(direct_db, by_position, factors, geometry, files.findings, simulated=files.simulated)


def _check_taken_as(file: InputFile, trace: Trace, geometry: Geometry, position: str) -> None:
    """A reading that `emcpost site measure` kept states its whole geometry, and holds against no other theory."""
    stated = stated_in_table(file)
    if not {"format", "site"} <= stated.keys():
        return check_place(file.name, trace.position, trace.distance_m, position, geometry.distance_m)
    for key, given in (("site", str(geometry)), ("polarisation", parse_polarisation(position))):
        if key in stated and stated[key].split() != given.replace(",", " ").split():  # a comment has no commas
            cause = f"states the {key} {stated[key]!r}, and is given as {given!r}"
            raise InputError(cause, cure="Give the label, distance and heights that it was taken with.", file=file.name)


def _check_heights(traces: Sequence[Trace], geometry: Geometry, position: str, at_hz: FloatArray) -> list[Finding]:
    """Stated heights lie within the scan. If each file is of one height, they also reach both of its ends."""
    stated_m = [np.asarray(each.height_m) for each in traces if each.height_m is not None]
    if not stated_m:
        return []
    low_m, high_m = min(map(np.nanmin, stated_m)), max(map(np.nanmax, stated_m))
    beyond_m = np.array([geometry.heights_m[0] - low_m, high_m - geometry.heights_m[1]])
    is_file_a_height = len(stated_m) == len(traces) and not any(map(np.ptp, stated_m))
    if (np.abs(beyond_m) if is_file_a_height else beyond_m).max() > _SAME_HEIGHT_M:
        cause = f"the readings state heights from {low_m:g} to {high_m:g} m, and are given as {geometry}"
        raise InputError(
            cause, cure="Give every height's file, or the scan's --lowest and --highest.", file=traces[0].source
        )
    heights_m = np.array([each.max() for each in stated_m])
    miss_db = height_miss_db(at_hz, geometry, position, heights_m) if is_file_a_height else 0.0
    if miss_db <= figure("largest_height_miss_db"):
        return []
    text = f"its {heights_m.size} heights can miss a perfect site's maximum by up to {miss_db:.1f} dB"
    return [caution("site-heights-coarse", text, "Measure at more heights.").about(position)]


def _constant(value_db: float, what: str) -> Curve:
    if not math.isfinite(value_db):
        raise InputError(f"{what} must be a number of dB, not {value_db}")
    return Curve.constant(value_db)


def _highest(trace: Trace) -> Curve:
    """In rising order, with the highest reading of a frequency that comes more than once."""
    points_hz, index = np.unique(trace.frequency_hz, return_inverse=True)
    highest_db = np.full(points_hz.shape, -np.inf)
    np.maximum.at(highest_db, index, trace.level)
    return Curve(trace.source, points_hz, highest_db)


def _max_hold(heights: Sequence[Curve]) -> Curve:
    if not heights:
        raise InputError("a position has no file")
    first = heights[0]
    for other in heights[1:]:
        if not np.array_equal(other.frequency_hz, first.frequency_hz):
            raise InputError(f"has other frequencies than {first.name}, of the same position", file=other.name)
    return replace(first, value=np.max([each.value for each in heights], axis=0))


def _within(curve: Curve, start_hz: float, stop_hz: float) -> Curve:
    rows = (curve.frequency_hz > 0) & (curve.frequency_hz >= start_hz) & (curve.frequency_hz <= stop_hz)
    if rows.sum() < 2:
        cause = f"has fewer than two readings in the range; it covers {format_band(*curve.frequency_hz[[0, -1]])}"
        raise InputError(cause, file=curve.name)
    return replace(curve, frequency_hz=curve.frequency_hz[rows], value=curve.value[rows])
