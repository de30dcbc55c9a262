"""The laboratory's own rows: from the keys of ``[budget.rows.X]`` to a row at any frequency."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from emcpost.correction.curves import Curve
from emcpost.errors import InputError
from emcpost.findings import Finding, caution
from emcpost.formats.choices import Wording, choices_worded
from emcpost.formats.data import FactorTable
from emcpost.formats.factors import read_factor_table
from emcpost.setup.budget.keys import MIDPOINT, NoiseSection, RowSection
from emcpost.setup.measured_files import check_site, measurement_findings, stated_in_table
from emcpost.setup.section import SetupFiles, TableSection, notes_about
from emcpost.trace import Trace
from emcpost.uncertainty import evidence, type_a
from emcpost.uncertainty.figures import figure
from emcpost.uncertainty.rows import Row, Values
from emcpost.units import FloatArray, format_band, format_frequency

_BESIDE_FILE = Wording('In { file = "..." } of this row of the budget, add')


@dataclass(frozen=True)
class NoiseDeviation:
    """What the noise floor adds to a signal at `level`."""

    floor_dbuv: float
    factor: float | Curve
    level: float | Curve

    def margin_db(self, frequency_hz: FloatArray) -> Values:
        return _value_at(self.level, frequency_hz) - self.floor_dbuv - _value_at(self.factor, frequency_hz)


AnyCurve = float | Curve | NoiseDeviation


def _value_at(curve: AnyCurve, frequency_hz: FloatArray) -> Values:
    if isinstance(curve, NoiseDeviation):
        return evidence.noise_deviation_db(curve.margin_db(frequency_hz))
    if not isinstance(curve, Curve):
        return curve
    ends_hz = frequency_hz[[0, -1]] if frequency_hz.size else frequency_hz
    if (outside_hz := ends_hz[~curve.covers(ends_hz)]).size:
        raise InputError(
            f"covers {format_band(*curve.frequency_hz[[0, -1]])}, but the budget needs it at "
            f"{format_frequency(outside_hz[0], 10)}",
            cure="A table is never extrapolated. Extend it, or give its row a range.",
            file=curve.name,
        )
    return curve.at(frequency_hz)


@dataclass(frozen=True)
class RowLimits:
    plus: AnyCurve
    minus: AnyCurve
    distribution: str | None = None  # where the evidence implies one
    origin: str = "the laboratory"
    evaluation: str = "B"


@dataclass(frozen=True)
class OwnRow:
    symbol: str
    keys: RowSection
    limits: RowLimits | None  # None: it keeps the limits of the row that it adjusts
    distribution: str
    quantity: str
    correction: AnyCurve | None
    tables: tuple[Curve, ...]
    only_replaces: bool  # it stays out of a band whose budget has no such row

    def at(self, frequency_hz: FloatArray, base: Row | None) -> Row:
        if self.limits is not None:
            plus_db = _value_at(self.limits.plus, frequency_hz)
            minus_db = plus_db if self.limits.minus is self.limits.plus else _value_at(self.limits.minus, frequency_hz)
            row = Row(
                self.symbol,
                self.quantity,
                plus_db,
                minus_db,
                self.distribution,
                self.keys.origin or self.limits.origin,
                sensitivity=base.sensitivity if base else 1.0,
                evaluation=self.keys.type or self.limits.evaluation,
                correction_db=base.correction_db if base else 0.0,
            )
        else:
            assert base is not None
            row = replace(
                base,
                quantity=self.keys.quantity or base.quantity,
                distribution=self.keys.distribution or base.distribution,
                origin=self.keys.origin or f"{base.origin}, adjusted by the laboratory",
                evaluation=self.keys.type or base.evaluation,
            )
        if self.keys.sensitivity is not None:
            row = replace(row, sensitivity=self.keys.sensitivity)
        if self.keys.correction == MIDPOINT:
            return replace(row, correction_db=row.midpoint_db)
        return row if self.correction is None else replace(row, correction_db=_value_at(self.correction, frequency_hz))


@dataclass
class RowReader:
    """Reads the figures and the evidence of one row."""

    symbol: str
    keys: RowSection
    files: SetupFiles
    range_hz: tuple[float, float] | None
    distance_m: float | None
    method: str | None
    tables: list[Curve] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    _implied: str | None = None  # the distribution of a certificate's column

    def limits(self) -> RowLimits | None:
        keys = self.keys
        if keys.plus_minus is not None:
            width = self._width(keys.plus_minus)
            return RowLimits(width, width, self._implied, self._origin())
        if keys.plus is not None and keys.minus is not None:
            return RowLimits(self._width(keys.plus), self._width(keys.minus), self._implied, self._origin())
        if keys.repeats is not None:
            return self._repeats(keys.repeats)
        if keys.field_points is not None:
            u_db = float(type_a.field_uniformity_u_db(keys.field_points))
            origin = f"{len(keys.field_points)} field points (IEC TR 61000-1-6, 5.3.2)"
            return RowLimits(u_db, u_db, "normal-k1", origin, "A")
        if keys.nsa_deviation is not None or keys.s_vswr is not None:
            return self._site()
        if keys.distance_error is not None:
            return self._geometry(keys.distance_error, "a distance error")
        if keys.antenna_length is not None:
            return self._geometry(keys.antenna_length / 2, "a phase centre")
        return None if keys.noise is None else self._noise(keys.noise)

    def correction(self) -> float | Curve | None:
        """None also for the midpoint, which is known only once the row has its limits."""
        given = self.keys.correction
        return None if given is None or isinstance(given, str) else self.curve(given)

    def curve(self, value: float | TableSection, *, is_width: bool = False) -> float | Curve:
        """As a width, a certificate gives its uncertainty column and not its factor."""
        if not isinstance(value, TableSection):
            return value
        table = self._table(value, is_width)
        values_db = table.value_db
        if is_width and value.column is None and table.uncertainty_db is not None:
            if self.keys.distribution not in (None, "normal-k2"):
                raise InputError(
                    f"the uncertainty column of {value.file} is read as normal-k2, not {self.keys.distribution}",
                    cure="Leave the distribution out, or give that column's number: { file = ..., column = ... }.",
                )
            values_db, self._implied = table.uncertainty_db, "normal-k2"
        self.tables.append(Curve(value.file, table.frequency_hz, values_db, table.interpolation or "linear"))
        self.findings += notes_about(value.file, table.notes)
        self.findings += measurement_findings(value.file, stated_in_table(self.files.read(value.file)))
        return self.tables[-1]

    @choices_worded(_BESIDE_FILE)
    def _table(self, keys: TableSection, is_width: bool) -> FactorTable:
        table = read_factor_table(
            self.files.read(keys.file), range_hz=self.range_hz, **keys.model_dump(exclude={"file"})
        )
        # The reader looks for a factor, and remarks on a lone column headed "uncertainty". A width wants just that.
        notes = (note for note in table.notes if not (is_width and note.code == "uncertainty-column-as-values"))
        return replace(table, notes=tuple(notes))

    def _origin(self) -> str:
        return ", ".join(dict.fromkeys(table.name for table in self.tables)) or "the laboratory"

    def _width(self, value: float | TableSection) -> float | Curve:
        width = self.curve(value, is_width=True)
        if isinstance(width, Curve) and width.value.min() < 0:
            at = int(width.value.argmin())
            raise InputError(
                f"a width cannot be negative: {width.name} has {width.value[at]:g} dB at "
                f"{format_frequency(width.frequency_hz[at])}",
                cure="Give the limits without a sign, or name the right column.",
            )
        return width

    def _repeats(self, repeats: tuple[float | TableSection, ...]) -> RowLimits:
        readings = [value for value in repeats if not isinstance(value, TableSection)]
        scans = [value for value in repeats if isinstance(value, TableSection)]
        if readings and scans:
            raise InputError("repeats holds both numbers and files", cure="Give readings in dB, or scans.")
        if scans and self.keys.check:
            raise InputError("check needs repeats as numbers, taken at the frequency of the check")
        u_db: float | Curve
        if scans:
            u_db, count = self._repeated_scans(scans)
        else:
            u_db, count = float(type_a.type_a_u(readings, of_mean=self.keys.of_mean)), len(readings)
        if self.keys.check and not type_a.repeats_agree(*self.keys.check, float(type_a.type_a_u(readings))):
            first, second = self.keys.check
            text = (
                f"the check readings of the row {self.symbol}, {first:g} and {second:g} dB, differ by more than its "
                "repeats allow: the bench may have changed"
            )
            self.findings.append(caution("repeats-disagree", text, "Take the repeats again."))
        origin = f"{'mean' if self.keys.of_mean else 'scatter'} of {count} repeats (IEC TR 61000-1-6, 5.3.2)"
        return RowLimits(u_db, u_db, "normal-k1", origin, "A")

    @choices_worded(_BESIDE_FILE)
    def _repeated_scans(self, scans: list[TableSection]) -> tuple[Curve, int]:
        """The scatter at each frequency; with several detectors, that of the one which scatters most."""
        from emcpost.formats.scans import read_scan

        by_detector: dict[str | None, list[Trace]] = defaultdict(list)
        for scan in scans:
            for trace in read_scan(
                self.files.read(scan.file),
                frequency_unit=scan.frequency_unit,
                column=scan.column,
                sheet=scan.sheet,
                range_hz=self.range_hz,
            ):
                by_detector[trace.detector].append(trace)
                self.findings += notes_about(scan.file, trace.notes)
        first = next(iter(by_detector.values()))[0]
        frequency_hz, order = np.unique(first.frequency_hz, return_index=True)
        scatters_db = []
        for traces in by_detector.values():
            for trace in traces:
                if trace.unit != first.unit or not np.array_equal(trace.frequency_hz, first.frequency_hz):
                    raise InputError(f"repeats need the same frequencies and unit: {trace.source} and {first.source}")
            if len({trace.level.tobytes() for trace in traces}) < len(traces):
                raise InputError("two of the repeats are the same scan", cure="List each measurement once.")
            scatters_db.append(type_a.type_a_u([trace.level[order] for trace in traces], of_mean=self.keys.of_mean))
        self.tables.append(Curve(first.source, frequency_hz, np.array(scatters_db).max(axis=0)))
        return self.tables[-1], min(map(len, by_detector.values()))

    def _site(self) -> RowLimits:
        """From the largest figure in the range: a deviation passes through zero where the site is no better."""
        is_nsa = self.keys.nsa_deviation is not None
        name, tolerance_db = ("NSA deviation", "nsa_tolerance_db") if is_nsa else ("S_VSWR", "s_vswr_tolerance_db")
        figures_db = []
        for value in self.keys.nsa_deviation or self.keys.s_vswr or ():
            curve = self.curve(value)
            if isinstance(curve, Curve):
                check_site(curve.name, stated_in_table(self.files.read(curve.name)), self.method, self.distance_m)
                inside_hz = np.clip(curve.frequency_hz, *(self.range_hz or (0, np.inf)))
                figures_db.extend(curve.at(inside_hz).tolist())
            else:
                figures_db.append(curve)
        if not is_nsa and min(figures_db) < 0:
            raise InputError(f"an S_VSWR of {min(figures_db):g} dB is impossible: it is never negative")
        largest_db = max(map(abs, figures_db))
        if largest_db > figure(tolerance_db):
            text = (
                f"the site's largest {name} is {largest_db:.3g} dB, which is outside the tolerance of "
                f"{figure(tolerance_db):g} dB: the site is not valid for compliance measurements"
            )
            self.findings.append(caution("site-outside-tolerance", text))
        distribution = self.keys.distribution or "triangular"
        half_width_db = largest_db if is_nsa else evidence.s_vswr_half_width_db(largest_db, distribution)
        width = self._only_where_measured(half_width_db)
        return RowLimits(width, width, distribution, f"largest {name} {largest_db:.3g} dB, from {self._origin()}")

    def _only_where_measured(self, value_db: float) -> float | Curve:
        """As a flat table over the band that the tables cover between them, so that it is not used outside."""
        if not self.tables:
            return value_db
        bands_hz = sorted((table.frequency_hz[0], table.frequency_hz[-1]) for table in self.tables)
        start_hz, stop_hz = bands_hz[0]
        for next_start_hz, next_stop_hz in bands_hz[1:]:
            if next_start_hz > stop_hz:
                raise InputError(f"the site data leave out {format_band(stop_hz, next_start_hz)}")
            stop_hz = max(stop_hz, next_stop_hz)
        self.tables[:] = [Curve(self._origin(), np.array([start_hz, stop_hz]), np.full(2, value_db))]
        return self.tables[0]

    def _geometry(self, error_m: float, what: str) -> RowLimits:
        distance_m = self.keys.distance or self.distance_m
        if distance_m is None:
            raise InputError("a row from geometry needs the distance", cure='Add distance = "3 m" to the row.')
        plus_db, minus_db = evidence.distance_limits_db(distance_m, error_m)
        return RowLimits(plus_db, minus_db, "rectangular", f"{what} within {error_m:g} m at {distance_m:g} m")

    def _noise(self, noise: NoiseSection) -> RowLimits:
        noise_figure_db = evidence.cascade_noise_figure_db(
            [(stage.noise_figure or stage.loss or 0.0, stage.gain or -(stage.loss or 0.0)) for stage in noise.stages]
        )
        floor_dbuv = float(evidence.noise_floor_db(noise_figure_db, noise.bandwidth, noise.weighting))
        deviation = NoiseDeviation(floor_dbuv, self.curve(noise.factor), self.curve(noise.level))
        origin = f"noise figure {noise_figure_db:.3g} dB, noise floor {floor_dbuv:.3g} dBuV at the transducer's port"
        return RowLimits(deviation, deviation, "rectangular", origin)
