"""From one ``[[chain]]`` table to a part of the chain."""

from dataclasses import dataclass, replace

import numpy as np

from emcpost.correction import guards
from emcpost.correction.assumptions import Assumptions
from emcpost.correction.curves import Curve
from emcpost.correction.kinds import (
    ELECTRIC_FIELD,
    FREE_SPACE_DB_OHM,
    MAGNETIC_FACTOR_UNITS,
    MAGNETIC_FIELD,
    SIGNS,
    PartKind,
    find_kind,
)
from emcpost.correction.mismatch import DB_PER_NEPER
from emcpost.correction.networks import SParameters, division_factor_db
from emcpost.correction.parameters import Parameter, TwoPort
from emcpost.correction.parts import EVERYWHERE, ChainPart
from emcpost.errors import InputError
from emcpost.findings import blocks, caution, note
from emcpost.formats.data import FactorTable, Interpolation
from emcpost.setup.chain.files import ChainFiles
from emcpost.setup.chain.impedance import impedance_row
from emcpost.setup.chain.sections import PartSection, UncertaintyTable
from emcpost.setup.chain.table_uses import UNCERTAINTY, use_of


def assumed_reflection(assumptions: Assumptions, quantity: str) -> Parameter:
    curve = assumptions.get(quantity)
    return Parameter.from_magnitude(replace(curve, name=f"assumed {curve.name}"))


@dataclass(frozen=True)
class _Value:
    """A part's value as it was given."""

    given_db: Curve
    unit: str | None = None
    uncertainty_db: Curve | None = None
    sweep: SParameters | None = None
    table: FactorTable | None = None


@dataclass(frozen=True)
class PartBuilder:
    section: PartSection
    label: str
    files: ChainFiles
    assumptions: Assumptions

    @property
    def kind(self) -> PartKind:
        return find_kind(self.section.kind)

    @property
    def hold(self) -> bool:
        return self.section.extrapolate == "hold"

    @property
    def range_hz(self) -> tuple[float, float]:
        """Where the measurement needs this part; its own range, if the measurement does not reach it."""
        own_hz, measured_hz = self.section.range or EVERYWHERE, self.assumptions.range_hz
        start_hz, stop_hz = max(own_hz[0], measured_hz[0]), min(own_hz[1], measured_hz[1])
        return (start_hz, stop_hz) if start_hz < stop_hz else own_hz

    def build(self, limit_unit: str) -> ChainPart:
        section, kind, key = self.section, self.kind, self.section.value_key
        value = self._value(key)
        correction_db = value.given_db
        if key:
            self.files.findings += guards.check_sign(self.label, kind, key, value.given_db, self.range_hz)
            offset_db = 0.0 if key == "factor" else kind.loss_offset_db
            correction_db = replace(correction_db, value=SIGNS[key] * correction_db.value + offset_db)
        unit = self._antenna_unit(value, limit_unit) if kind.is_antenna else kind.unit
        if kind.name == "loop-antenna" and unit != limit_unit:
            correction_db, unit = self._as_other_field(correction_db, limit_unit), limit_unit
        impedance = None
        if section.impedance is not None:
            sweep, _ = self.files.sweep(section.impedance, 1, self.label, hold=self.hold)
            impedance, findings = impedance_row(sweep, section.nominal, section.apply_midpoint, self.range_hz)
            self.files.findings += findings
        return ChainPart(
            self.label,
            kind,
            correction_db,
            unit=unit,
            source=self._source(value.sweep) if kind.is_transducer else None,
            two_port=None if kind.is_transducer else self._two_port(correction_db, value.sweep),
            uncertainty_db=self._uncertainty(key) or value.uncertainty_db,
            impedance=impedance,
            range_hz=section.range or EVERYWHERE,
            position=section.position,
            applied=section.applied,
            table=value.table,
            other_tables=self._other_tables(value, correction_db),
        )

    def _other_tables(self, value: _Value, correction_db: Curve) -> tuple[tuple[FactorTable, Curve], ...]:
        """Each with the sign and the offset that turned the part's own table into its correction."""
        if value.table is None:
            return ()
        sign = SIGNS[str(self.section.value_key)]
        offset_db = correction_db.value[0] - sign * value.given_db.value[0]
        return tuple(
            (other, replace(correction_db, frequency_hz=other.frequency_hz, value=sign * other.value_db + offset_db))
            for other in value.table.others
        )

    def _value(self, key: str | None) -> _Value:
        given = getattr(self.section, key) if key else 0.0
        if key == "network":
            sweep, stated_db = self.files.sweep(
                given, 2, self.label, hold=self.hold, reciprocal=not self.kind.is_amplifier, kind=self.kind.name
            )
            loss_db = sweep.loss_db
            uncertainty_db = Curve.constant(stated_db, sweep.name) if stated_db else None
            if self.kind.divides_voltage:
                loss_db, uncertainty_db = self._division_factor(sweep, stated_db)
            interpolation: Interpolation = "log" if self.section.interpolation == "log" else "linear"
            return _Value(replace(loss_db, interpolation=interpolation), None, uncertainty_db, sweep)
        if key is None or isinstance(given, float):
            return _Value(Curve.constant(given, f"the {self.label}"))
        table = self.files.table(given, self.section, self.range_hz, use_of(self.kind, key), self.kind.name)
        curve = self._curve(table, self.section.interpolation or table.interpolation)
        if key == "gain" and self.kind.divides_voltage:
            text = f"{table.name} is taken as the division factor of the {self.label}, with its sign turned"
            cure = "If it is a plain S21, it lacks the term 20 lg |1 + S11|: give the two-port as `network`."
            self.files.findings.append(caution("division-factor-from-gain", text, cure))
        if not self.section.applied and (self.kind.is_transducer or curve.value.size > 2):
            self.files.findings += guards.check_spacing(curve, self.assumptions.get("dFf"), self.range_hz)
        column = None if table.uncertainty_db is None else replace(curve, value=table.uncertainty_db)
        return _Value(curve, table.unit, column, table=table)

    def _division_factor(self, sweep: SParameters, s21_uncertainty_db: float | None) -> tuple[Curve, Curve | None]:
        """The factor of a network or probe whose port 1 is the product's, and its uncertainty if the file gives one."""
        # Only an AMN can be near 50 ohm there. Any other's S11 of zero was never measured.
        if not sweep.measured[0, 0] or (self.kind.name != "amn" and np.abs(sweep.s[:, 0, 0]).max() < 1e-6):
            text = f"{sweep.name} holds no S11, so S21 alone stands in for the division factor of the {self.label}"
            cure = "That can be up to 6 dB too low. Measure S11 as well, or give the certificate's `factor`."
            self.files.findings.append(blocks("division-factor-unknown", text, cure))
            return sweep.loss_db, None
        factor_db = sweep.curve(division_factor_db(sweep.s))
        if s21_uncertainty_db is None or sweep.uncertainty.reflection is None:
            return factor_db, None
        # One analyser's errors are correlated, so they are added up, not in quadrature.
        s11_uncertainty_db = DB_PER_NEPER * sweep.uncertainty.reflection / np.abs(1 + sweep.s[:, 0, 0]).clip(1e-3)
        return factor_db, sweep.curve(s21_uncertainty_db + s11_uncertainty_db)

    def _curve(self, table: FactorTable, interpolation: str | None) -> Curve:
        return Curve(
            table.name,
            table.frequency_hz,
            table.value_db,
            "log" if interpolation == "log" else "linear",
            "hold" if self.hold else "refuse",
        )

    def _uncertainty(self, key: str | None) -> Curve | None:
        given = self.section.uncertainty
        if not isinstance(given, UncertaintyTable):
            return None if given is None else Curve.constant(given, f"stated for the {self.label}")
        name = given.file or (getattr(self.section, key) if key and key != "network" else None)
        if not isinstance(name, str):
            raise InputError(
                f"`uncertainty` names a column, but the {self.label} has no table",
                cure='Write uncertainty = { file = "...", column = ... }.',
            )
        inherited = {"frequency_unit": given.frequency_unit or self.section.frequency_unit}
        if given.file is None:
            inherited["sheet"] = given.sheet or self.section.sheet
        table = self.files.table(name, given.model_copy(update=inherited), self.range_hz, UNCERTAINTY)
        if table.value_db.min() < 0:
            raise InputError("holds a negative uncertainty", cure="Check `column` of `uncertainty`.", file=name)
        return self._curve(table, self.section.interpolation or table.interpolation)

    def _antenna_unit(self, value: _Value, limit_unit: str) -> str:
        """The field that the factor gives. The two differ by 51.5 dB, so the limit's unit is never taken as a hint."""
        if self.section.value_key is None and self.section.unit is None and limit_unit == MAGNETIC_FIELD:
            return limit_unit  # the instrument applied it, and the reading's own unit is checked
        magnetic = {unit in MAGNETIC_FACTOR_UNITS for unit in (value.unit, self.section.unit) if unit and unit != "dB"}
        if len(magnetic) > 1:
            raise InputError(
                f"is in {value.unit}, but the set-up says unit = {self.section.unit!r}", file=value.given_db.name
            )
        if True in magnetic:
            return MAGNETIC_FIELD
        if self.kind.name == "loop-antenna" and not magnetic and self.section.value_key:
            raise InputError(
                f"the factor of the {self.label} states no unit, and a loop's comes in two that are 51.5 dB apart",
                cure='Add unit = "dBS/m" for a magnetic factor, or unit = "dB/m" for an electric one.',
            )
        self.files.findings += guards.check_antenna_factor(self.label, value.given_db)
        return ELECTRIC_FIELD

    def _as_other_field(self, factor_db: Curve, limit_unit: str) -> Curve:
        offset_db = FREE_SPACE_DB_OHM if limit_unit == ELECTRIC_FIELD else -FREE_SPACE_DB_OHM
        text = f"the factor of the {self.label} is moved by {offset_db:+.1f} dB (377 ohm) to give {limit_unit}"
        self.files.findings.append(note("loop-factor-converted", text))
        return replace(factor_db, value=factor_db.value + offset_db)

    def _given_reflection(self, key: str) -> Parameter | None:
        value = getattr(self.section, key)
        if value is None:
            return None
        return self.files.reflection(value, self.label, self.range_hz, hold=self.hold, kind=self.kind.name)

    def _source(self, sweep: SParameters | None) -> Parameter:
        assumed = assumed_reflection(self.assumptions, "source_reflection")
        given = self._given_reflection("reflection")
        if given or sweep is None or not sweep.measured[1, 1]:
            return given or assumed
        # S22 was measured with 50 ohm in the product's place, so it can raise the assumption but not lower it.
        own_db = sweep.reflection(1).magnitude_db
        larger_db = np.maximum(own_db.value, assumed.magnitude_db.at(own_db.frequency_hz))
        return Parameter(replace(own_db, name=f"the larger of S22 of {sweep.name} and {assumed.name}", value=larger_db))

    def _two_port(self, correction_db: Curve, sweep: SParameters | None) -> TwoPort:
        s11 = self._given_reflection("reflection")
        s22 = self._given_reflection("output_reflection")
        # A measurement of a preamplifier's input says nothing of its output.
        if s11 and not s22 and (isinstance(self.section.reflection, float) or not self.kind.is_amplifier):
            s22 = s11.without_phase()
        if self.kind.is_amplifier:
            assumed = assumed_reflection(self.assumptions, "preamplifier_reflection")
            round_trip = Parameter(Curve.constant(-300.0, f"the {self.label}"))
        else:
            assumed = Parameter.from_magnitude(Curve.constant(0.0))
            round_trip = Parameter(replace(correction_db, value=-2 * correction_db.value))
        if sweep is None:
            return TwoPort(s11 or assumed, s22 or assumed, round_trip)

        measured = sweep.measured
        if measured[1, 1] and (self.section.output_reflection is not None or (s11 and measured[0, 0])):
            raise InputError(
                f"already holds the reflections of the {self.label}",
                cure="Remove `reflection` and `output_reflection` from this part.",
                file=sweep.name,
            )
        ports, guesses = [], []
        for port, given in enumerate((s11, s22)):
            name = f"S{port + 1}{port + 1}"
            if measured[port, port]:
                ports.append(sweep.reflection(port))
            elif given:
                ports.append(given)
            elif measured[1 - port, 1 - port] and not self.kind.is_amplifier:
                ports.append(Parameter(replace(sweep.reflection(port).magnitude_db, name=f"{name} of {sweep.name}")))
                guesses.append(f"|{name}| is taken to be that of the other end")
            else:
                ports.append(Parameter(replace(assumed.magnitude_db, name=f"{name} of {sweep.name}")))
                guesses.append(f"|{name}| is {assumed.name or 'taken as 0'}")
        if not measured[0, 1]:
            guesses.insert(0, "S12 is taken as 0" if self.kind.is_amplifier else "S21 stands in for S12")
        if guesses:
            text = f"{sweep.name} was not measured both ways: {'; '.join(guesses)}"
            self.files.findings.append(caution("network-one-way", text))
        if measured[0, 1] or not self.kind.is_amplifier:
            round_trip = sweep.round_trip(is_line=self.kind.name == "cable", length_m=self.section.length)
        return TwoPort(ports[0], ports[1], round_trip)
