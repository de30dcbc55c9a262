"""A measured part: its figures, its checks, and the files that a set-up takes."""

import json
import math
from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from emcpost.correction.parameters import to_db
from emcpost.errors import InputError
from emcpost.findings import Finding, told_once
from emcpost.formats.output import together, write_text
from emcpost.formats.touchstone_writer import check_extension, write_network
from emcpost.sessions.vna.calibration import as_network
from emcpost.sessions.vna.checks import PartCheck
from emcpost.sessions.vna.measured import Measured
from emcpost.sessions.vna.previous import Previous
from emcpost.sessions.vna.table import fewest_rows, table_text
from emcpost.units import FloatArray, format_band

_UNCERTAINTY_WORDS = {
    "uncertainty_s21_db": "S21 {:.2f} dB",
    "uncertainty_s21_deg": "phase {:.1f} degrees",
    "uncertainty_reflection": "reflection {:.3f}",
}
_UNCERTAINTIES = tuple(_UNCERTAINTY_WORDS)
_TWO_PORTS = ("cable", "preamplifier")
_SETUP_LINES = {
    "cable": ["[[chain]]", 'kind = "cable"', "network = {file}"],
    "attenuator": ["[[chain]]", 'kind = "attenuator"', "network = {file}"],
    "preamplifier": ["[[chain]]", 'kind = "preamplifier"', "network = {file}"],
    "antenna": ["[[chain]]", 'kind = "antenna"  # beside its factor', "reflection = {file}"],
    "amn-output": ["[[chain]]", 'kind = "amn"  # beside its factor', "reflection = {file}"],
    "receiver": ["[receiver]", "reflection = {file}"],
    "amn": ["[[chain]]", 'kind = "amn"', "factor = {table}", "impedance = {file}"],
}


class SummaryLines(NamedTuple):
    instrument: str
    sweep: str
    found: str
    uncertainty: str


@dataclass(frozen=True, eq=False)
class Division:
    """What an AMN has beside its impedance."""

    factor_db: FloatArray
    uncertainty_db: FloatArray
    nominal: str | None
    output_reflection: float | None  # the largest that any passive product can give it


@dataclass(frozen=True, eq=False)
class CableLimits:
    """What a cable or an attenuator was held against."""

    min_return_loss_db: float
    smooth_loss_db: FloatArray
    max_notch_db: float
    is_attenuator: bool


@dataclass(frozen=True, eq=False)
class Characterisation:
    """A measured part. Its `status` is "pass", "fail" or "inconclusive": that of the worst of its `checks`."""

    part: str
    measured: Measured
    checks: tuple[PartCheck, ...]
    previous: tuple[Previous, ...] = ()
    delay_s: float | None = None
    division: Division | None = None
    cable: CableLimits | None = None
    part_findings: tuple[Finding, ...] = ()

    @property
    def status(self) -> str:
        found = {check.status for check in self.checks}
        return next((status for status in ("fail", "inconclusive") if status in found), "pass")

    @property
    def is_usable(self) -> bool:
        """Whether its file may be offered for a set-up."""
        return self.status != "fail" and bool(self.uncertainty)

    @property
    def kind(self) -> str:
        """As `part`, but an attenuator is told from a cable."""
        return "attenuator" if self.cable and self.cable.is_attenuator else self.part

    @property
    def findings(self) -> tuple[Finding, ...]:
        of_previous = [finding for each in self.previous for finding in each.findings]
        return tuple(told_once([*self.measured.findings, *self.part_findings, *of_previous]))

    @property
    def warnings(self) -> tuple[Finding, ...]:
        return tuple(finding for finding in self.findings if finding.level != "note")

    @property
    def network(self) -> Any:
        """What the Touchstone file holds. An AMN's S21 is left out, since it would be taken for its factor."""
        s = self.measured.s
        return as_network(self.measured.frequency_hz, s[:, :1, :1] if self.division else s)

    @property
    def uncertainty(self) -> dict[str, float]:
        """Of `network`: expanded (k = 2), the largest over the band. Empty if the analyser was not calibrated."""
        expanded = self.measured.uncertainty
        if not self.measured.calibrated:
            return {}
        if self.division or self.measured.s.shape[1] == 1:
            return {_UNCERTAINTIES[2]: _rounded_up(expanded.reflection[:, 0])}
        figures = (expanded.s21_db, expanded.s21_deg, expanded.reflection)
        keys = _UNCERTAINTIES if self.measured.has_reflections else _UNCERTAINTIES[:2]
        return {key: _rounded_up(figure) for key, figure in zip(keys, figures, strict=False)}

    @property
    def stated(self) -> dict[str, str]:
        stated = self.measured.stated | {key: f"{figure:g}" for key, figure in self.uncertainty.items()}
        if self.delay_s is not None:
            stated["delay_s"] = f"{self.delay_s:.5g}"
        doubted = ", ".join(check.name for check in self.checks if check.status == self.status)
        return stated | {"checks": "pass" if self.status == "pass" else f"{self.status}: {doubted}"}

    def write(self, file: str | PathLike[str], *, overwrite: bool = False) -> list[Path]:
        """The Touchstone file; for an AMN also its division factor, under the same name with .csv."""
        path = Path(file)
        # A table has no way to tell a set-up that it is not calibrated.
        table = path.with_suffix(".csv") if self.division and self.measured.calibrated else None
        with together():
            write_network(path, self.network, self.stated, overwrite=overwrite)
            if table and self.division:
                columns = self.measured.frequency_hz, self.division.factor_db, self.division.uncertainty_db
                write_text(table, table_text("Division factor", *columns, self.stated), overwrite=overwrite)
        return [path, table] if table else [path]

    def write_table(self, file: str | PathLike[str], *, overwrite: bool = False) -> Path:
        """A cable's loss or a preamplifier's gain in dB, in 200 rows at most. Its uncertainty allows for the rest."""
        if self.part not in _TWO_PORTS or not self.measured.calibrated:
            raise InputError("only a calibrated cable, attenuator or preamplifier has such a table", file=str(file))
        frequency_hz, (heading, value_db) = self.measured.frequency_hz, self.transmission_db
        rows, miss_db = fewest_rows(frequency_hz, value_db)
        uncertainty_db = np.full(len(rows), self.measured.uncertainty.s21_db.max() + miss_db)
        text = table_text(heading, frequency_hz[rows].round(), value_db[rows], uncertainty_db, self.stated)
        write_text(Path(file), text, overwrite=overwrite)
        return Path(file)

    @property
    def transmission_db(self) -> tuple[str, FloatArray]:
        """Of a two-port: "Gain" or "Loss", and its values."""
        gain_db = to_db(self.measured.s[:, 1, 0])
        return ("Gain", gain_db) if self.part == "preamplifier" else ("Loss", -gain_db)

    def setup_text(self, path: Path) -> str:
        """How a set-up beside the files names them."""
        names = {"file": path.name, "table": path.with_suffix(".csv").name}
        quoted = {key: json.dumps(name, ensure_ascii=False) for key, name in names.items()}
        lines = [line.format(**quoted) for line in _SETUP_LINES[self.kind]]
        if self.division and self.division.nominal:
            lines.append(f'nominal = "{self.division.nominal}"')
        if self.division and self.division.output_reflection is not None:
            lines.append(f"reflection = {self.division.output_reflection:g}")
        return "\n".join(lines)

    def summary(self) -> SummaryLines:
        frequency_hz, s, stated = self.measured.frequency_hz, self.measured.s, self.stated
        sweeps = f", {stated['repeats']} sweeps" if "repeats" in stated else ""
        if self.division:
            factor_db = self.division.factor_db
            found = f"Division factor {factor_db.min():.2f} to {factor_db.max():.2f} dB"
        elif self.part in _TWO_PORTS:
            heading, value_db = self.transmission_db
            delay = "" if self.delay_s is None else f", delay {self.delay_s * 1e9:.2f} ns"
            found = f"{heading} {value_db.min():.2f} to {value_db.max():.2f} dB{delay}"
        else:
            found = f"Reflection {np.abs(s).min():.3f} to {np.abs(s).max():.3f}"
        figures = [_UNCERTAINTY_WORDS[key].format(figure) for key, figure in self.uncertainty.items()]
        if self.division and figures:
            figures.insert(0, f"factor {self.division.uncertainty_db.max():.2f} dB")
        return SummaryLines(
            instrument=f"{stated['instrument']}; calibration: {stated['calibration']}",
            sweep=f"{frequency_hz.size} points from {format_band(*frequency_hz[[0, -1]])}{sweeps}",
            found=found,
            uncertainty=f"Uncertainty (k = 2): {', '.join(figures) or 'unknown'}",
        )

    def as_json(self) -> dict[str, Any]:
        frequency_hz = self.measured.frequency_hz
        return {
            "status": self.status,
            "checks": [asdict(check) for check in self.checks],
            "findings": [finding.to_dict() for finding in self.findings],
            "warnings": list(self.warnings),
            **{key: self.stated[key] for key in ("part", "instrument", "calibration")},
            "simulated": self.stated["simulated"] == "yes",
            "points": frequency_hz.size,
            "first_hz": frequency_hz[0],
            "last_hz": frequency_hz[-1],
            "delay_s": self.delay_s,
            **{key: self.uncertainty.get(key) for key in _UNCERTAINTIES},
        }


def output_files(path: Path, part: str) -> list[Path]:
    """What measuring the part writes, if the name suits it: the Touchstone file, its plot, and an AMN's factor."""
    check_extension(path, 2 if part in _TWO_PORTS else 1)
    return [path.with_suffix(suffix) for suffix in (path.suffix, ".png", *[".csv"] * (part == "amn"))]


def _rounded_up(figures: FloatArray) -> float:
    return math.ceil(figures.max() * 1e4) / 1e4
