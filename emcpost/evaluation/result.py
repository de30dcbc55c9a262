"""What an evaluation found, as rows and as one JSON object."""

import math
from collections.abc import Collection, Iterable
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import PureWindowsPath
from typing import TYPE_CHECKING, Any

import numpy as np

import emcpost
from emcpost.compliance.ambient import is_ambient
from emcpost.compliance.comparison import NO_ROW, STATUSES, Comparison
from emcpost.compliance.decision import Decision
from emcpost.compliance.emissions import Point
from emcpost.compliance.faults import Fault
from emcpost.compliance.series import Series
from emcpost.evaluation.checks import CHECKS
from emcpost.evaluation.checks.scope import covered_positions
from emcpost.evaluation.evidence import Answer
from emcpost.evaluation.excess import band_to_sweep_hz, by_group, unexplained_rows
from emcpost.evaluation.verdict import CheckAnswer, CheckResult, check_result, unused_waivers, verdict_of, with_waiver
from emcpost.findings import Finding, caution, name_some, told_once
from emcpost.setup.loaded import Setup
from emcpost.trace import Trace
from emcpost.uncertainty.conformity import conformity_probability
from emcpost.units import format_band, format_frequency

if TYPE_CHECKING:
    import pandas as pd

SCHEMA = 1
_AMBIENT_TOLD_DB = 15.0  # further under the limit, it is mostly the receiver's own noise
RESULT_FILES = ("result.json", "points.csv", "plot.png", "report.html", "report.pdf", "report.xlsx")
COLUMNS = (
    "scan",
    "frequency_hz",
    "detector",
    "reading",
    "correction_db",
    "level",
    "limit_detector",
    "limit",
    "u_lab_db",
    "u_cispr_db",
    "penalty_db",
    "margin_db",
    "status",
)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Public are the properties; the fields are for emcpost's own reports and records."""

    setup: Setup
    traces: tuple[Trace, ...]  # as they were given
    series: tuple[Series, ...]
    ambient: tuple[Series, ...]
    decision: Decision
    answers: tuple[CheckAnswer, ...]  # all that the checks, the bench and a live run had to say
    # Of a scan with a positioner: for each emission, the raw readings at the places that were searched.
    maximisations: tuple[tuple[Trace, ...], ...] = ()

    def __repr__(self) -> str:
        return f"<Result {self.verdict}: {self.reasons[0]}>"

    def qualified(self, answers: Iterable[Answer], check: str = "", *, without: Collection[str] = ()) -> "Result":
        """With what `evaluate` cannot know, counted towards the check of that id. A Fault takes its rows' pass.

        `without` names the codes of cautions that the caller has ruled out. What blocks is never dropped.
        """
        added = [with_waiver(check, answer, self.setup.sections.waive) for answer in answers]
        kept = [
            entry
            for entry in self.answers
            if not (entry.finding and entry.finding.code in without and entry.finding.level != "blocks")
        ]
        faults = [entry.answer for entry in added if isinstance(entry.answer, Fault) and not entry.waived_for]
        return replace(self, decision=self.decision.without_pass(faults), answers=(*kept, *added))

    @cached_property
    def findings(self) -> list[Finding]:
        """One for each code: what blocks a PASS, in the order in which to act; then the cautions; then the notes."""
        found = [caution("simulated", "these are simulated data, not a measurement of a real product")] * self.simulated
        found += [entry.finding for entry in self.answers if entry.finding]
        found += unused_waivers(self.answers, self.setup.sections.waive)
        if self.ambient and (
            marked := [
                row["frequency_hz"] for row in self.emissions if row["ambient"] and row["margin_db"] < _AMBIENT_TOLD_DB
            ]
        ):
            where = name_some([format_frequency(frequency_hz) for frequency_hz in dict.fromkeys(marked)])
            found.append(caution("ambient", f"there are ambient signals at {where}; they are never subtracted"))
        if verdict_of(found) == "pass":
            found += unexplained_rows(self.decision)
        return told_once(found)

    @cached_property
    def checks(self) -> list[CheckResult]:
        return [check_result(check, self.answers) for check in CHECKS]

    @property
    def verdict(self) -> str:
        return verdict_of(self.findings)

    @property
    def headline(self) -> str:
        """The verdict in capitals, with what a PASS covers."""
        if self.verdict != "pass":
            return self.verdict.upper()
        excluded = name_some([format_band(*each.range) for each in self.setup.sections.exclude], 3)
        covered = " ".join(filter(None, ["PASS", covered_positions(self.series, self.setup)]))
        if any(finding.code == "range-narrowed" for finding in self.findings):
            covered += f" from {format_band(*self.setup.measurement.range_hz)}"
        return covered + (f", except {excluded}" if excluded else "") + (", with waivers" if self.waivers else "")

    @cached_property
    def waivers(self) -> list[dict[str, str]]:
        """What would have blocked a PASS, each with the laboratory's reason. The report lists them as deviations."""
        waived = told_once(entry.finding for entry in self.answers if entry.waived_for and entry.finding)
        reasons = self.setup.sections.waive
        return [{"code": each.code, "text": each.to_dict()["text"], "reason": reasons[each.code]} for each in waived]

    @property
    def reasons(self) -> list[str]:
        covered = covered_positions(self.series, self.setup)
        but = ", but for the excluded bands" if self.setup.sections.exclude else ""
        return self._told("blocks") or [
            " ".join(filter(None, ["every limit is met over the whole range", covered])) + but
        ]

    @property
    def warnings(self) -> list[str]:
        return self._told("caution")

    def _told(self, level: str) -> list[str]:
        return [finding for finding in self.findings if finding.level == level]

    @property
    def unit(self) -> str:
        return self.setup.limit.unit

    @property
    def simulated(self) -> bool:
        declared = self.setup.sections.scan.simulated or self.setup.simulated
        return declared or any(trace.simulated for trace in self.traces)

    @cached_property
    def u_lab_max_db(self) -> float | None:
        return _number(np.fmax.reduce([np.nan, *(np.fmax.reduce(each.u_lab_db) for each in self.series)]))

    @cached_property
    def worst(self) -> dict[str, Any] | None:
        worst = self.decision.worst
        if worst in self.decision.emissions:
            return dict(self.emissions[self.decision.emissions.index(worst)])
        return self._row(worst) if worst else None

    @cached_property
    def emissions(self) -> list[dict[str, Any]]:
        return [self._row(point) for point in self.decision.emissions]

    @cached_property
    def remeasure(self) -> list[dict[str, Any]]:
        """The final readings that would settle what is open."""
        return [
            {
                "frequency_hz": point.frequency_hz,
                "position": point.series.position,
                "mode": point.series.traces[0].mode,
                "detector": point.comparison.limit_detector,
                "margin_db": point.margin_db,
            }
            for point in self.decision.open_points
        ]

    @cached_property
    def sweeps(self) -> list[dict[str, Any]]:
        """Sweeps with a limit's own detector, each of which would replace more than a dozen of `remeasure`."""
        return [
            {
                "range_hz": list(band_hz),
                "position": points[0].series.position,
                "mode": points[0].series.traces[0].mode,
                "detector": detector,
            }
            for (_, detector), points in by_group(self.decision.open_points).items()
            if (band_hz := band_to_sweep_hz(points))
        ]

    @cached_property
    def points(self) -> "pd.DataFrame":
        """Every row: one reading against one limit."""
        import pandas as pd

        frames = [pd.DataFrame(_columns(comparison), copy=False) for comparison in self.decision.comparisons]
        if len(frames) == 1:
            return frames[0]
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=COLUMNS)

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints and ``result.json`` holds."""
        setup = self.setup
        return {
            "schema": SCHEMA,
            "verdict": self.verdict,
            "headline": self.headline,
            "reasons": list(map(str, self.reasons)),
            "warnings": list(map(str, self.warnings)),
            "findings": [finding.to_dict() for finding in self.findings],
            "checks": [asdict(check) for check in self.checks],
            "unit": self.unit,
            "u_lab_max_db": self.u_lab_max_db,
            "worst": self.worst,
            "emissions": self.emissions,
            "remeasure": self.remeasure,
            "sweeps": self.sweeps,
            "waivers": self.waivers,
            "excluded": [{"range_hz": list(each.range), "reason": each.reason} for each in setup.sections.exclude],
            "method": setup.measurement.method,
            "edition": setup.measurement.edition,
            "limit": setup.limit.name,
            "range_hz": list(setup.measurement.range_hz),
            "rule": setup.rule.name,
            "rule_text": setup.rule.description,
            "simulated": self.simulated,
            "inputs": self._inputs(),
            "version": emcpost.__version__,
        }

    def _inputs(self) -> list[dict[str, str]]:
        files = [(trace.source, trace.source_sha256) for trace in self.traces if trace.source_sha256]
        files += [(file.name, file.sha256) for file in (self.setup.source, *self.setup.files.used.values()) if file]
        return [{"name": PureWindowsPath(name).name, "sha256": sha256} for name, sha256 in dict.fromkeys(files)]

    def _row(self, point: Point) -> dict[str, Any]:
        series, comparison = point.series, point.comparison
        row: dict[str, Any] = {name: _number(value) for name, value in row_figures(comparison, point.index).items()}
        row.update(
            scan=series.trace_at(point.index).name,
            detector=series.detector,
            limit_detector=comparison.limit_detector,
            status=STATUSES[point.status],
        )
        return {
            **{name: row[name] for name in COLUMNS},
            "position": series.position,
            "mode": series.traces[0].mode,
            "azimuth_deg": series.stated_at("azimuth_deg", point.index),
            "height_m": series.stated_at("height_m", point.index),
            "probability": self._probability(point, row),
            "ambient": is_ambient(point, self.ambient),
        }

    def _probability(self, point: Point, row: dict[str, Any]) -> float | None:
        """That the true level is under the limit. A reading that may be too low gives none."""
        if row["u_lab_db"] is None or not (point.comparison.can_pass and point.series.sound[point.index]):
            return None
        budget = self.setup.budget_at(point.frequency_hz, point.series.position)
        return conformity_probability(budget, row["limit"] - row["level"])


def row_figures(comparison: Comparison, points: Any) -> dict[str, Any]:
    series = comparison.series
    names = ("frequency_hz", "reading", "correction_db", "u_lab_db", "u_cispr_db", "penalty_db")
    figures = {name: getattr(series, name)[points] for name in names}
    level = figures["reading"] + figures["correction_db"]
    return {**figures, "level": level, "limit": comparison.limit[points], "margin_db": comparison.margin_db[points]}


def _columns(comparison: Comparison) -> dict[str, Any]:
    import pandas as pd

    series = comparison.series
    rows = comparison.status != NO_ROW
    counts = np.array([np.count_nonzero(rows[points]) for _, points in series.pieces()])
    # Copying is quicker than selecting, and the frame must share nothing with the traces.
    whole = rows.all()
    figures = row_figures(comparison, slice(None) if whole else rows)
    columns = {name: values if values.flags.owndata else values.copy() for name, values in figures.items()}
    columns.update(
        scan=pd.Index([trace.name for trace in series.traces]).array.repeat(counts),
        detector=pd.Index([series.detector]).array.repeat(counts.sum()),
        limit_detector=pd.Index([comparison.limit_detector]).array.repeat(counts.sum()),
        status=pd.Index(STATUSES).array.take(comparison.status[rows]),
    )
    return {name: columns[name] for name in COLUMNS}


def _number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
