"""A site's NSA from saved readings: of a generator and a receiver, or of any network analyser."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike

import numpy as np

from emcpost.correction.curves import Curve
from emcpost.correction.networks import AnalyserUncertainty, make_sweep
from emcpost.errors import InputError
from emcpost.findings import Finding, blocks
from emcpost.formats.factors import read_factor_table
from emcpost.formats.scans import read_scan
from emcpost.formats.source import InputFile, load_file
from emcpost.formats.touchstone import is_touchstone, read_network
from emcpost.positions import find_polarisation
from emcpost.sessions.site.result import SiteValidation, validate_site
from emcpost.sessions.site.theory import Geometry, parse_polarisation
from emcpost.sessions.vna.options import File
from emcpost.setup.measured_files import stated_in_table
from emcpost.units import LEVEL_UNITS, FloatArray, format_band

RATIO = "dB"  # the unit of a network analyser's readings


@dataclass
class SiteFiles:
    """Reads the files of one validation, and keeps what there is to say of them."""

    frequency_unit: str | None = None  # for files that do not state theirs
    findings: list[Finding] = field(default_factory=list)
    simulated: bool = False
    units: dict[str, str | None] = field(default_factory=dict)  # of each reading, by its file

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
        source = load_file(given)
        frequency_hz, value_db, self.units[source.name], notes = self._columns(source)
        self.findings += [each.about(source.name) for each in notes]
        if not np.isfinite(value_db).all():
            raise InputError("has a reading that is not a number", file=source.name)
        return _highest(source.name, frequency_hz, value_db)

    def check_units_agree(self) -> None:
        if len(set(self.units.values())) > 1:
            each = ", ".join(f"{name} in {unit or 'no stated unit'}" for name, unit in self.units.items())
            raise InputError(f"the readings are not of one kind: {each}", cure="Take them all with one instrument.")

    def _columns(self, source: InputFile) -> tuple[FloatArray, FloatArray, str | None, Sequence[Finding]]:
        if is_touchstone(source):
            file = read_network(source)
            self.simulated |= file.stated.get("simulated") == "yes"
            if file.network.nports != 2:
                raise InputError("is not a two-port, so it holds no S21", file=source.name)
            sweep = make_sweep(source.name, file.network, AnalyserUncertainty())
            # Only the ratio of two sweeps of S21 counts, so neither a calibration nor the other parameters do.
            notes = [each for each in file.notes if each.code not in ("network-uncalibrated", "network-placeholder")]
            return sweep.frequency_hz, -sweep.loss_db.value, RATIO, notes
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
            return table.frequency_hz, table.value_db, RATIO, table.notes
        if others:
            raise InputError("holds several traces", cure="Save each reading in a file of its own.", file=source.name)
        unit, offset_db = LEVEL_UNITS[trace.unit] if trace.unit else (None, 0.0)
        if unit not in (None, "dBuV") or trace.factors_applied:
            cause = "has a transducer's factor in it, and NSA needs the voltage at the receiver"
            raise InputError(cause, cure="Switch the factor off, and save it again.", file=source.name)
        overload = blocks("overload", "the receiver was overloaded", "Add attenuation, and take every reading again.")
        return (
            trace.frequency_hz,
            trace.level + offset_db,
            unit,
            [*trace.notes, *[overload] * bool(np.any(trace.overload))],
        )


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
        heights = [files.reading(path) for path in paths]
        for path in paths:
            _check_taken_as(load_file(path), geometry, position)
        by_position[position] = _within(_max_hold(heights), start_hz or 0.0, stop_hz or math.inf)
    _refuse_copies(by_position)
    direct_db, factors = files.reading(direct), [files.factor(transmit_factor), files.factor(receive_factor)]
    files.check_units_agree()
    return validate_site(direct_db, by_position, factors, geometry, files.findings, simulated=files.simulated)


def _check_taken_as(file: InputFile, geometry: Geometry, position: str) -> None:
    """A reading that `emcpost site measure` kept says how it was taken, and holds against no other theory."""
    stated = stated_in_table(file)
    for key, given in (("site", str(geometry)), ("polarisation", parse_polarisation(position))):
        if key in stated and stated[key].split() != given.replace(",", " ").split():  # a comment has no commas
            cause = f"states the {key} {stated[key]!r}, and is given as {given!r}"
            raise InputError(cause, cure="Give the label, distance and heights that it was taken with.", file=file.name)


def _constant(value_db: float, what: str) -> Curve:
    if not math.isfinite(value_db):
        raise InputError(f"{what} must be a number of dB, not {value_db}")
    return Curve.constant(value_db)


def _highest(name: str, frequency_hz: FloatArray, value_db: FloatArray) -> Curve:
    """In rising order, with the highest reading of a frequency that comes more than once."""
    points_hz, index = np.unique(frequency_hz, return_inverse=True)
    highest_db = np.full(points_hz.shape, -np.inf)
    np.maximum.at(highest_db, index, value_db)
    return Curve(name, points_hz, highest_db)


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


def _refuse_copies(by_position: Mapping[str, Curve]) -> None:
    polarisations: dict[bytes, str] = {}
    for position, curve in by_position.items():
        polarisation = find_polarisation(position)
        if polarisations.setdefault(curve.value.tobytes(), polarisation) != polarisation:
            raise InputError("is given for both polarisations", cure="Measure each of them.", file=curve.name)
