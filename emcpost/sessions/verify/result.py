"""A system check's readings against the source, and against the checks before it."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np

from emcpost.findings import Finding, blocks, told_once
from emcpost.formats.system_checks import LoggedCheck, LoggedLevel
from emcpost.sessions.verify.measure import LineReading
from emcpost.units import format_frequency

# These prove a fault. Anything else that blocks leaves the check inconclusive.
_FAULTS = {"verify-level", "verify-frequency", "verify-drift", "verify-no-signal"}
_EVEN_DB = 3.0  # deviations that lie within this of each other have one cause


@dataclass(frozen=True)
class CheckedLevel:
    """One detector at one line. A figure that there is nothing to compare for is None."""

    frequency_hz: float
    band: str
    detector: str
    level: float
    expected: float | None
    deviation_db: float | None
    tolerance_db: float
    drift_db: float | None  # since the baseline
    since_last_db: float | None
    offset_hz: float | None
    tolerance_hz: float
    codes: tuple[str, ...]  # of what is wrong with it

    @property
    def status(self) -> str:
        return _status(self.codes)


@dataclass(frozen=True, eq=False)
class Verification:
    """Its `status` is "pass", "fail" or "inconclusive", and `findings` says why."""

    at: datetime
    source: str
    at_cable: bool
    position: str | None
    instrument: str
    serials: tuple[str, ...]
    simulated: bool
    range_hz: tuple[float, float]
    unit: str
    readings: tuple[LineReading, ...]
    earlier: tuple[LoggedCheck, ...]  # of this source and position, from the baseline on
    starts_anew: bool  # the user asked for a new baseline
    max_drift_db: float
    other_findings: tuple[Finding, ...]

    @cached_property
    def levels(self) -> list[CheckedLevel]:
        return [self._checked(reading, detector) for reading in self.readings for detector in reading.levels]

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        of_readings = [finding for reading in self.readings for finding in reading.findings]
        return tuple(told_once([*self._faults(), *self.other_findings, *of_readings]))

    @property
    def codes(self) -> tuple[str, ...]:
        return tuple(finding.code for finding in self.findings if finding.level == "blocks")

    @property
    def status(self) -> str:
        return _status(self.codes)

    @property
    def logged(self) -> LoggedCheck:
        return LoggedCheck(
            at=self.at,
            status=self.status,
            codes=self.codes,
            source=self.source,
            at_cable=self.at_cable,
            position=self.position,
            is_baseline=not self.earlier and set(self.codes) <= {"verify-no-baseline"},
            starts_anew=self.starts_anew,
            instrument=self.instrument,
            serials=self.serials,
            simulated=self.simulated,
            range_hz=self.range_hz,
            unit=self.unit,
            levels=tuple(map(self._logged_level, self.levels)),
        )

    def _logged_level(self, row: CheckedLevel) -> LoggedLevel:
        reading = next(each for each in self.readings if each.line.frequency_hz == row.frequency_hz)
        return LoggedLevel(
            frequency_hz=row.frequency_hz,
            detector=row.detector,
            level=round(row.level, 2),
            expected=row.expected,
            failed=row.status == "fail",
            tolerance_db=round(row.tolerance_db, 2),
            drift_db=None if row.drift_db is None else round(row.drift_db, 2),
            max_drift_db=self.max_drift_db,
            chain_db=reading.chain_db,
        )

    def as_json(self) -> dict[str, Any]:
        return {
            "status": self.status,
            "findings": [finding.to_dict() for finding in self.findings],
            "at": self.at.isoformat(timespec="seconds"),
            "baseline": self.earlier[0].at.isoformat(timespec="seconds") if self.earlier else None,
            **{key: getattr(self, key) for key in ("source", "position", "instrument", "simulated", "unit")},
            "range_hz": self.range_hz,
            "max_drift_db": self.max_drift_db,
            "levels": [{**asdict(row), "status": row.status} for row in self.levels],
        }

    def _checked(self, reading: LineReading, detector: str) -> CheckedLevel:
        frequency_hz, level, expected = reading.line.frequency_hz, reading.levels[detector], reading.line.level
        drift_db, since_last_db = (
            _change_db(level, checks, frequency_hz, detector) for checks in (self.earlier[:1], self.earlier[-1:])
        )
        deviation_db = None if expected is None else level - expected
        if reading.overload:
            codes = ["overload"]
        elif reading.offset_hz is None:
            # Noise only ever adds, so a reading that is too low proves a fault, and any other proves nothing.
            is_too_low = (deviation_db or 0.0) < -reading.tolerance_db or (drift_db or 0.0) < -self.max_drift_db
            codes = ["verify-no-signal" if is_too_low else "verify-signal-weak"]
        else:
            holds = {
                "verify-level": abs(deviation_db or 0.0) > reading.tolerance_db,
                "verify-frequency": abs(reading.offset_hz) > reading.tolerance_hz,
                "verify-drift": abs(drift_db or 0.0) > self.max_drift_db,
                "verify-no-baseline": deviation_db is None and drift_db is None,
            }
            codes = [code for code, is_so in holds.items() if is_so]
        against = expected, deviation_db, reading.tolerance_db, drift_db, since_last_db
        found = reading.offset_hz, reading.tolerance_hz
        return CheckedLevel(frequency_hz, reading.band, detector, level, *against, *found, tuple(codes))

    def _faults(self) -> Iterator[Finding]:
        def where(code: str) -> str:
            at_hz = dict.fromkeys(row.frequency_hz for row in self.levels if code in row.codes)
            return ", ".join(map(format_frequency, at_hz))

        def worst(code: str, name: str) -> float:
            return max((getattr(row, name) for row in self.levels if code in row.codes), key=abs)

        if at := where("verify-no-signal"):
            cure = "Check that the source is on and tuned, and that the cable is on the RF input that is in use."
            yield blocks("verify-no-signal", f"the source is not found at {at}", cure)
        if at := where("verify-level"):
            text = f"the level is off by up to {worst('verify-level', 'deviation_db'):+.1f} dB at {at}"
            yield blocks("verify-level", text, _likely_cause(self.levels))
        if at := where("verify-frequency"):
            off = format_frequency(abs(worst("verify-frequency", "offset_hz")), 3)
            cure = "Check the frequency reference of the receiver, and that of the source."
            yield blocks("verify-frequency", f"the signal is up to {off} off its frequency at {at}", cure)
        if at := where("verify-drift"):
            text = f"the level has moved by up to {worst('verify-drift', 'drift_db'):+.1f} dB at {at}"
            cure = "Find out what has changed. If that was meant, give --new-baseline."
            yield blocks("verify-drift", f"{text} since {self.earlier[0].at:%Y-%m-%d}", cure)
        if at := where("overload"):
            cure = "Lower the source's level, or raise `attenuation` under [live]."
            yield blocks("overload", f"the receiver was overloaded at {at}", cure)
        if at := where("verify-signal-weak"):
            text = f"the source does not stand out of the noise at {at}"
            yield blocks("verify-signal-weak", text, "Check that it is on, and raise its level.")
        if at := where("verify-no-baseline"):
            text = f"neither the source's level nor an earlier check is known at {at}"
            cure = "Give --level. Without it, keep a log: its first check is the baseline for the next."
            yield blocks("verify-no-baseline", text, cure)


def _status(codes: Sequence[str]) -> str:
    return "fail" if _FAULTS.intersection(codes) else "inconclusive" if codes else "pass"


def _change_db(level: float, checks: Sequence[LoggedCheck], frequency_hz: float, detector: str) -> float | None:
    logged = (each for check in checks for each in check.levels)
    return next(
        (level - each.level for each in logged if (each.frequency_hz, each.detector) == (frequency_hz, detector)), None
    )


def _likely_cause(levels: Sequence[CheckedLevel]) -> str:
    """From how the deviation runs over frequency and detector. The levels are in rising order of frequency."""
    peak = [row for row in levels if row.detector == "peak"]
    if not any("verify-level" in row.codes for row in peak):
        return "Only some detectors are off. Switch the source's modulation off, and check the receiver's detectors."
    deviations_db = np.array([row.deviation_db or 0.0 for row in peak])
    if np.ptp(deviations_db) < _EVEN_DB and deviations_db.mean() > 0:
        return "It is high everywhere. Look for gain that the set-up lacks, or an attenuator that was taken out."
    if np.ptp(deviations_db) < _EVEN_DB:
        return (
            "It is low everywhere. Look for an attenuator or limiter that the set-up lacks, or a missing preamplifier."
        )
    if deviations_db.argmin() == 0 and deviations_db[0] < 0:
        return "It is worst at the low end. Look for a high-pass filter or a DC block, also in the AMN."
    if deviations_db.argmin() == deviations_db.size - 1 and deviations_db[-1] < 0:
        return "It is worst at the high end. Look for a damaged cable, a loose connector or a low-pass filter."
    return "Check each part of the chain against its table."
