"""A site's measured NSA against theory, and the table that a budget takes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from emcpost.correction.curves import Curve
from emcpost.errors import InputError
from emcpost.findings import Finding, blocks, caution, note, told_once
from emcpost.formats.output import write_text
from emcpost.positions import POLARISATIONS, parse_position
from emcpost.sessions.site.theory import Geometry, table_frequencies_hz, theoretical_nsa_db
from emcpost.sessions.vna.table import comment_lines
from emcpost.uncertainty.figures import figure
from emcpost.units import FloatArray, format_band, format_frequency

FORMAT = 1


@dataclass(frozen=True, eq=False)
class SiteCurve:
    """The NSA in dB with the antennas in one position: a polarisation, and perhaps a place, as in "H front"."""

    position: str
    frequency_hz: FloatArray
    nsa_db: FloatArray
    theory_db: FloatArray

    @property
    def deviation_db(self) -> FloatArray:
        return self.nsa_db - self.theory_db

    @property
    def worst(self) -> tuple[float, float]:
        """The frequency of the largest deviation, and that deviation."""
        index = np.abs(self.deviation_db).argmax()
        return float(self.frequency_hz[index]), float(self.deviation_db[index])


@dataclass(frozen=True, eq=False)
class SiteValidation:
    """Its `status` is "pass", "fail" or "inconclusive"."""

    geometry: Geometry
    curves: tuple[SiteCurve, ...]
    of_readings: tuple[Finding, ...]
    simulated: bool

    @property
    def tolerance_db(self) -> float:
        return figure("nsa_tolerance_db")

    @property
    def largest_deviation_db(self) -> float:
        return max(abs(curve.worst[1]) for curve in self.curves)

    @property
    def is_trusted(self) -> bool:
        """False if the readings themselves are in doubt, and so prove neither a pass nor a fail."""
        return all(finding.level != "blocks" for finding in self.of_readings)

    @property
    def is_complete(self) -> bool:
        """Whether sound readings of both polarisations cover `range_hz`. Only then may a budget rest on them."""
        return all(finding.level != "blocks" for finding in self.findings)

    @property
    def status(self) -> str:
        if self.is_trusted and self.largest_deviation_db > self.tolerance_db:
            return "fail"
        return "pass" if self.is_complete else "inconclusive"

    @property
    def headline(self) -> str:
        """The status in capitals, with what a PASS covers."""
        if self.status != "pass":
            return self.status.upper()
        only = " only" if _part_of_range(self.range_hz) else ""
        heights = "".join(f", with {each.text}" for each in _part_of_heights(self.geometry))
        return f"PASS for H and V, from {format_band(*self.range_hz)}{only}{heights}"

    @property
    def range_hz(self) -> tuple[float, float]:
        """What every position covers."""
        ends_hz = np.array([curve.frequency_hz[[0, -1]] for curve in self.curves])
        return float(ends_hz[:, 0].max()), float(ends_hz[:, 1].min())

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        found = [*self.of_readings, *_missing_polarisations(self.curves), *_part_of_range(self.range_hz)]
        found += _part_of_heights(self.geometry)
        found += [each.about(curve.position) for curve in self.curves for each in _sparse(curve.frequency_hz)]
        if self.simulated:
            found.append(caution("simulated", "the site is a simulated one"))
        text = "each deviation holds the errors of both antenna factors, and no uncertainty is added for them"
        return tuple(told_once([*found, note("site-antenna-errors", text)]))

    def write(self, file: str | PathLike[str], *, overwrite: bool = False) -> Path:
        """The table for `nsa_deviation`: at each frequency, the deviation in dB of the worst position."""
        if not self.is_complete:
            raise InputError("is not written, because the readings are incomplete or in doubt", file=str(file))
        start_hz, stop_hz = self.range_hz
        every_hz = np.unique(np.concatenate([curve.frequency_hz for curve in self.curves]))
        frequency_hz = every_hz[(every_hz >= start_hz) & (every_hz <= stop_hz)]
        each_db = np.array([np.interp(frequency_hz, curve.frequency_hz, curve.deviation_db) for curve in self.curves])
        worst_db = each_db[np.abs(each_db).argmax(axis=0), np.arange(frequency_hz.size)]
        stated = {
            "site": str(self.geometry),
            "distance_m": f"{self.geometry.distance_m:g}",
            "free_space": "yes" if self.geometry.free_space else "no",
            "positions": " | ".join(curve.position for curve in self.curves),
            "checks": "pass" if self.status == "pass" else f"{self.status}: normalised site attenuation",
        }
        for partial in _part_of_heights(self.geometry):
            stated["caveats"] = partial.text
        write_text(
            Path(file), site_table("Deviation", frequency_hz, worst_db, self.simulated, stated), overwrite=overwrite
        )
        return Path(file)

    def as_json(self) -> dict[str, Any]:
        return {
            "status": self.status,
            "headline": self.headline,
            "distance_m": self.geometry.distance_m,
            "range_hz": self.range_hz,
            "tolerance_db": self.tolerance_db,
            "largest_deviation_db": self.largest_deviation_db,
            "simulated": self.simulated,
            "findings": [finding.to_dict() for finding in self.findings],
            "positions": [
                {
                    "position": curve.position,
                    "frequency_hz": curve.frequency_hz.tolist(),
                    "nsa_db": curve.nsa_db.tolist(),
                    "theory_db": curve.theory_db.tolist(),
                    "deviation_db": curve.deviation_db.tolist(),
                }
                for curve in self.curves
            ],
        }


def validate_site(
    direct: Curve,
    by_position: Mapping[str, Curve],
    factors: Sequence[Curve],
    geometry: Geometry,
    findings: Sequence[Finding] = (),
    *,
    simulated: bool = False,
) -> SiteValidation:
    """NSA = direct reading - site reading - both antenna factors. A site reading is the highest of a height scan."""
    curves = []
    for position, site in by_position.items():
        frequency_hz = site.frequency_hz
        for table in (direct, *factors):
            check_covers(table, frequency_hz)
        attenuation_db = direct.at(frequency_hz) - site.value
        if np.median(attenuation_db) < 1:
            cause = "is as strong as the direct reading, or stronger, and no site passes that much"
            cure = "Check which file is which. Readings are levels or S21, and not losses."
            raise InputError(cause, cure=cure, file=site.name)
        nsa_db = attenuation_db - sum(factor.at(frequency_hz) for factor in factors)
        curves.append(SiteCurve(position, frequency_hz, nsa_db, theoretical_nsa_db(frequency_hz, geometry, position)))
    if not curves:
        raise InputError("there is no reading of the site")
    result = SiteValidation(geometry, tuple(curves), tuple(findings), simulated)
    if result.range_hz[0] >= result.range_hz[1]:
        raise InputError("the readings of the site have no range in common", cure="Evaluate each band on its own.")
    return result


def check_covers(table: Curve, frequency_hz: FloatArray) -> None:
    if not (covered := table.covers(frequency_hz)).all():
        band, lacking = format_band(*table.frequency_hz[[0, -1]]), format_frequency(frequency_hz[~covered][0])
        cure = "Narrow the range with --start and --stop, and do each pair of antennas on its own."
        raise InputError(f"covers {band}, but a value is needed at {lacking}", cure=cure, file=table.name)


def site_table(
    heading: str, frequency_hz: FloatArray, value_db: FloatArray, simulated: bool, stated: Mapping[str, str]
) -> str:
    lines = comment_lines({"format": str(FORMAT), "simulated": "yes" if simulated else "no", **stated})
    rows = (f"{hertz:.13g},{each_db:.3f}" for hertz, each_db in zip(frequency_hz, value_db, strict=True))
    return "\n".join([*lines, f"Frequency (Hz),{heading} (dB)", *rows]) + "\n"


def _missing_polarisations(curves: Sequence[SiteCurve]) -> Iterator[Finding]:
    """Each place of the transmitting antenna, such as "front", needs both."""
    by_place: dict[str, set[str]] = {}
    for curve in curves:
        position = parse_position(curve.position)
        by_place.setdefault(position.mode, set()).add(position.name)
    for place, measured in by_place.items():
        for missing in set(POLARISATIONS) - measured:
            text = f"polarisation {missing} is not measured, and a site must hold in both"
            cure = "Measure it too, and give the readings of both to `emcpost site evaluate`."
            yield blocks("site-polarisation-missing", text, cure).about(place)


def _part_of_range(range_hz: tuple[float, float]) -> list[Finding]:
    start_hz, stop_hz = table_frequencies_hz()[[0, -1]].tolist()
    if range_hz[0] <= start_hz and stop_hz <= range_hz[1]:
        return []
    text = (
        f"the readings cover {format_band(*range_hz)} only, and a site must hold from {format_band(start_hz, stop_hz)}"
    )
    return [caution("site-range-partial", text, "Validate the rest too, and list all the tables in `nsa_deviation`.")]


def _part_of_heights(geometry: Geometry) -> list[Finding]:
    (low_m, high_m), (usual_low_m, usual_high_m) = geometry.heights_m, Geometry.heights_m
    if geometry.free_space or (low_m <= usual_low_m and usual_high_m <= high_m):
        return []
    text = f"a height scan of {low_m:g} to {high_m:g} m only"
    return [caution("site-heights-partial", text, f"A test scans from {usual_low_m:g} to {usual_high_m:g} m.")]


def _sparse(frequency_hz: FloatArray) -> list[Finding]:
    """A resonance of the site can hide in a step that is wider than any of the published table."""
    table_hz = table_frequencies_hz()
    ratios = frequency_hz[1:] / frequency_hz[:-1]
    if ratios.max(initial=1.0) <= 1.01 * (table_hz[1:] / table_hz[:-1]).max():
        return []
    widest = int(ratios.argmax())
    text = f"there is no reading within {format_band(*frequency_hz[widest : widest + 2])}"
    return [blocks("site-points-sparse", text, "Measure at least at the frequencies of `emcpost site theory`.")]
