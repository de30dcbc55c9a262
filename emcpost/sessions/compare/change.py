"""Two runs, before and after a fix: what changed at each emission, and what keeps them from being alike."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from emcpost.compliance.bands import cispr_bandwidth_hz
from emcpost.compliance.comparison import NO_ROW, STATUSES, Comparison
from emcpost.compliance.emissions import Point
from emcpost.compliance.series import SLACK
from emcpost.evaluation.result import SCHEMA
from emcpost.findings import Finding, caution, told_once
from emcpost.positions import parse_position, position_key
from emcpost.sessions.compare.runs import Run
from emcpost.units import FloatArray, format_band, format_frequency

_READING_KEYS = ("frequency_hz", "detector", "level", "limit", "margin_db", "status")
GRAVEST_FIRST = ("fail", "inconclusive", "pass", "superseded")
_ALIKE_DB = 0.05
_NEAR_SHARE = 0.05  # of the frequency: points further apart say nothing of the bench between them

Reading = Mapping[str, Any]
Piece = tuple[FloatArray, FloatArray]  # frequencies, and a figure at each


@dataclass(frozen=True, eq=False)
class Change:
    before: Run
    after: Run

    @property
    def simulated(self) -> bool:
        return bool(self.before.summary["simulated"] or self.after.summary["simulated"])

    @cached_property
    def emissions(self) -> list[dict[str, Any]]:
        """Those of either run, each once: the worst before the fix first, then those that only the second lists."""
        rows: list[dict[str, Any]] = []
        for side, run in (("before", self.before), ("after", self.after)):
            for emission in run.summary["emissions"]:
                if not any(self._holds(row, side, emission) for row in rows):
                    rows.append(self._row(side, emission))
        return rows

    @cached_property
    def findings(self) -> list[Finding]:
        """What keeps the two runs from being alike. Each run has its own findings too."""
        found = [*self.before.notes, *self.after.notes, *self._terms_that_differ(), *self._figures_that_differ()]
        if self.simulated:
            found.append(caution("simulated", "these are simulated data, not a measurement of a real product"))
        if lost := sum(row["before"] is None or row["after"] is None for row in self.emissions):
            text = f"the other run has no reading at {lost} of the emissions, so they show no change"
            found.append(caution("no-reading-to-compare", text))
        return told_once(found)

    @property
    def warnings(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.level == "caution"]

    @property
    def has_two_limit_lines(self) -> bool:
        return any(finding.code in ("limit-differs", "range-differs") for finding in self.findings)

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints and ``compare.json`` holds."""

        def side(run: Run) -> dict[str, Any]:
            keys = ("verdict", "reasons", "warnings", "unit", "limit", "rule", "worst", "inputs")
            findings = [finding.to_dict() for finding in run.findings]
            stored = {key: run.summary[key] for key in keys}
            return {"name": run.name, "headline": run.headline, **stored, "findings": findings}

        return {
            "schema": SCHEMA,
            "before": side(self.before),
            "after": side(self.after),
            "emissions": self.emissions,
            "warnings": self.warnings,
            "findings": [finding.to_dict() for finding in self.findings],
            "simulated": self.simulated,
        }

    @cached_property
    def _by_position(self) -> bool:
        """Where a run names no line, each emission is held against the worst of the other run's lines."""
        return bool(_positions(self.before) and _positions(self.after))

    def _same_line(self, one: str | None, other: str | None) -> bool:
        return not self._by_position or position_key(one) == position_key(other)

    def _holds(self, row: Mapping[str, Any], side: str, emission: Reading) -> bool:
        shown = row[side]
        return bool(
            shown
            and self._same_line(row["position"], emission["position"])
            and row["mode"] == emission.get("mode")
            and (row["limit_detector"], shown["detector"]) == (emission["limit_detector"], emission["detector"])
            and np.isclose(shown["frequency_hz"], emission["frequency_hz"], rtol=1e-10, atol=0)
            and abs(shown["margin_db"] - emission["margin_db"]) < 1e-6
        )

    def _row(self, side: str, emission: Reading) -> dict[str, Any]:
        own_run, other_run = (self.before, self.after) if side == "before" else (self.after, self.before)
        own = {key: emission[key] for key in _READING_KEYS}
        owns = {**_readings(own_run, emission, by_position=True), own["detector"]: own}
        others = _readings(other_run, emission, self._by_position)
        preferred = [own["detector"], emission["limit_detector"], *others]
        # What is shown of the other run is what decides there; the change is always between like detectors.
        deciding = [others[each] for each in [emission["limit_detector"], *preferred] if each in others]
        other = min(deciding, key=lambda reading: GRAVEST_FIRST.index(reading["status"]), default=None)
        common = next((each for each in preferred if each in owns and each in others), None)
        change_db = None
        if common and self.before.summary["unit"] == self.after.summary["unit"]:
            change_db = (others[common]["level"] - owns[common]["level"]) * (1 if side == "before" else -1) + 0.0
        return {
            "frequency_hz": emission["frequency_hz"],
            "position": emission["position"],
            "mode": emission.get("mode"),
            "limit_detector": emission["limit_detector"],
            "before": own if side == "before" else other,
            "after": other if side == "before" else own,
            "change_db": change_db,
            "change_detector": None if change_db is None else common,
        }

    def _terms_that_differ(self) -> Iterator[Finding]:
        before, after = _terms(self.before), _terms(self.after)
        told = {
            name: f"the {name} differs: {before[name]} before, {after[name]} after"
            for name in before
            if before[name] != after[name]
        }
        if "limit" in told:
            yield caution("limit-differs", told.pop("limit"))
        if "range" in told:
            yield caution("range-differs", told.pop("range"))
        for text in told.values():
            yield caution("method-differs", text)
        if _positions(self.before).keys() != _positions(self.after).keys():
            named = [", ".join(_positions(run).values()) or "none" for run in (self.before, self.after)]
            yield caution("positions-differ", f"the lines or polarisations differ: {named[0]} before, {named[1]} after")
        modes = [
            ", ".join(sorted({each.place.mode for each in run.series} - {""})) or "none"
            for run in (self.before, self.after)
        ]
        if modes[0] != modes[1]:
            yield caution("modes-differ", f"the operating modes differ: {modes[0]} before, {modes[1]} after")

    def _figures_that_differ(self) -> Iterator[Finding]:
        """Names can stay the same while a file's figures change, so the figures themselves are compared."""
        for name, what in (("correction_db", "its correction"), ("u_lab_db", "U_lab")):
            pairs = [
                [
                    [
                        (each.frequency_hz, getattr(each, name))
                        for each in run.series
                        if self._same_line(each.position, at)
                    ]
                    for run in (self.before, self.after)
                ]
                for at in (_positions(self.before) if self._by_position else [None])
            ]
            if apart := _furthest_apart(pairs):
                text = f"the bench differs: {what} by {apart}, which is no change in the product"
                yield caution("bench-differs", text)
        if self.before.summary["limit"] == self.after.summary["limit"]:
            pairs = [
                [
                    [(each.series.frequency_hz, each.limit) for each in run.comparisons if each.limit_detector == name]
                    for run in (self.before, self.after)
                ]
                for name in {comparison.limit_detector for comparison in self.before.comparisons}
            ]
            if apart := _furthest_apart(pairs):
                yield caution("limit-differs", f"the limit differs, though its name does not: by {apart}")


def _terms(run: Run) -> dict[str, str]:
    """What a run was judged by, in words."""
    summary = run.summary
    return {
        **{name: summary[name] for name in ("limit", "unit", "method", "edition")},
        "rule": f"{summary['rule']} ({summary['rule_text']})",
        "range": format_band(*summary["range_hz"]),
    }


def _positions(run: Run) -> dict[str, str]:
    return {position_key(series.position): series.position for series in run.series if series.position}


def _readings(run: Run, emission: Reading, by_position: bool) -> dict[str, Reading]:
    """For each detector, the run's worst reading at the emission against the same limit."""
    worst: dict[str, Point] = {}
    # Each operating mode is held against itself. Only what names no mode may be of any.
    mode = parse_position(emission["position"], emission.get("mode")).mode
    in_mode = [comparison for comparison in run.comparisons if comparison.series.place.mode == mode]
    of_any = [comparison for comparison in run.comparisons if not (mode and comparison.series.place.mode)]
    for comparison in in_mode or of_any:
        series = comparison.series
        other_line = by_position and position_key(series.position) != position_key(emission["position"])
        if other_line or comparison.limit_detector != emission["limit_detector"]:
            continue
        point = worst_near(comparison, emission["frequency_hz"])
        if point and (series.detector not in worst or point.margin_db < worst[series.detector].margin_db):
            worst[series.detector] = point
    return {detector: _reading(worst[detector]) for detector in sorted(worst)}


def worst_near(comparison: Comparison, at_hz: float) -> Point | None:
    """Within a CISPR bandwidth, or within a step of a coarser sweep, since no two runs peak at quite the same point."""
    series = comparison.series
    frequency_hz = series.frequency_hz
    reach_hz = float(cispr_bandwidth_hz(np.array([at_hz]))[0])
    step = max(int(frequency_hz.searchsorted(at_hz)) - 1, 0)
    if frequency_hz[0] <= at_hz and step < series.swept.size and series.swept[step]:
        reach_hz = max(reach_hz, series.step_hz[step])
    first, stop = frequency_hz.searchsorted([at_hz - SLACK * reach_hz, at_hz + SLACK * reach_hz])
    margin_db = np.where(comparison.status[first:stop] == NO_ROW, np.nan, comparison.margin_db[first:stop])
    # A reading that is missing at the emission itself must not be stood in for by the noise beside it.
    if np.isnan(margin_db).all() or series.missing[first:stop].any():
        return None
    return Point(comparison, int(first + np.nanargmin(margin_db)))


def _reading(point: Point) -> Reading:
    figures = (float(point.series.level[point.index]), float(point.comparison.limit[point.index]), point.margin_db)
    values = (point.frequency_hz, point.series.detector, *figures, STATUSES[point.status])
    return dict(zip(_READING_KEYS, values, strict=True))


def _furthest_apart(pairs: Sequence[Sequence[Sequence[Piece]]]) -> str:
    """How far, and where, the second curve of any pair leaves the first. Empty if they are alike."""
    found = (_ALIKE_DB, 0.0)
    for first, second in pairs:
        if not (first and second):
            continue
        (grid_hz, known), (at_hz, values) = (map(np.concatenate, zip(*each, strict=True)) for each in (first, second))
        grid_hz, once = np.unique(grid_hz, return_index=True)
        # The grids may differ, so a value counts as alike anywhere between its two neighbours.
        below = (grid_hz.searchsorted(at_hz * (1 + 1e-10), "right") - 1).clip(0)
        above = grid_hz.searchsorted(at_hz * (1 - 1e-10)).clip(max=grid_hz.size - 1)
        ends = known[once][[below, above]]
        apart_db = np.maximum(values - ends.max(axis=0), ends.min(axis=0) - values)
        inside = (at_hz >= grid_hz[0]) & (at_hz <= grid_hz[-1])
        near = inside & (grid_hz[above] - grid_hz[below] <= _NEAR_SHARE * at_hz)
        apart_db = np.where(near, np.nan_to_num(apart_db), 0.0).round(6)
        found = max(found, (float(apart_db.max()), float(at_hz[apart_db.argmax()])))
    return f"up to {found[0]:.2f} dB, at {format_frequency(found[1])}" if found[0] > _ALIKE_DB else ""
