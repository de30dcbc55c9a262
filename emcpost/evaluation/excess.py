"""What the rows say once they are decided: a proven excess, and those that still need a final reading."""

from collections.abc import Iterator, Sequence

import numpy as np

from emcpost.compliance.comparison import FAIL, INCONCLUSIVE
from emcpost.compliance.decision import Decision
from emcpost.compliance.emissions import Point
from emcpost.compliance.finals import inferred_bands_hz
from emcpost.compliance.series import SLACK, step_loss_db
from emcpost.findings import Finding, blocks, caution, name_some
from emcpost.units import format_band, format_db, format_frequency


def proven_excess(decision: Decision) -> Iterator[Finding]:
    if decision.has(FAIL) and (worst := decision.worst):
        penalty_db = worst.series.penalty_db[worst.index]
        text = (
            f"the {worst.series.detector} reading at {format_frequency(worst.frequency_hz)} "
            f"exceeds the {worst.comparison.limit_detector} limit by {format_db(-worst.margin_db)} dB"
        )
        text += f", with a penalty of {format_db(penalty_db)} dB for uncertainty" if penalty_db else ""
        yield blocks("limit-exceeded", text).about(worst.series.position or "")


def open_excesses(decision: Decision) -> Iterator[Finding]:
    by_group: dict[tuple[str, str], list[Point]] = {}
    for point in decision.open_points:
        by_group.setdefault(point.group, []).append(point)
    if by_group and _finals_lack_a_position(decision):
        yield blocks(
            "finals-unlabelled",
            "it is not known which scan the final readings belong to",
            "Give each file its line or polarisation, as in L=scan.dat L=finals.csv.",
        )
    for (_, detector), points in by_group.items():
        where = name_some([format_frequency(point.frequency_hz) for point in points])
        yield blocks(
            "final-needed",
            f"{points[0].series.detector} readings at {where} do not prove the {detector} limit met",
            f"Measure {detector} there.{_search_advice(points)}",
        ).about(points[0].series.position or "")
    if tried_hz := [point.frequency_hz for point in decision.open_points if _was_tried(point, decision)]:
        yield blocks(
            "final-missed",
            f"the final readings beside {name_some([format_frequency(each) for each in dict.fromkeys(tried_hz)])} "
            "do not settle it: they were off tune, or of another emission or line, or the emission had faded",
            "Tune to the maximum, and read the peak together with the final reading.",
        )


def unexplained_rows(decision: Decision) -> Iterator[Finding]:
    """The last guard: no row may be left open under a PASS, even if no check has said why it is open."""
    if decision.has(INCONCLUSIVE) or not decision.comparisons:
        yield blocks("not-proven", "some readings prove neither pass nor fail", "See their rows in points.csv.")


def cautions_on_rows(decision: Decision) -> Iterator[Finding]:
    if inferred := name_some([format_band(*band_hz) for band_hz in inferred_bands_hz(decision.comparisons)]):
        yield caution(
            "broad-emission",
            f"the broad emission from {inferred} is settled by single final readings, which can miss a steady signal "
            "hidden in it",
            "To rule that out, sweep it with the limit's detector.",
        )
    worst = decision.worst
    if worst and worst.margin_db >= 0 and not worst.series.trace_at(worst.index).is_swept:
        bandwidth_hz = worst.series.bandwidth_hz[worst.index]
        if worst.margin_db < step_loss_db(min(worst.step_hz, bandwidth_hz), bandwidth_hz):
            yield caution(
                "near-miss",
                f"the margin at {format_frequency(worst.frequency_hz)} is less than a stepped scan can lose between "
                "two points",
                "Tune to the maximum there and read it again.",
            )


def _finals_lack_a_position(decision: Decision) -> bool:
    series = [comparison.series for comparison in decision.comparisons]
    unlabelled = [each for each in series if not each.position]
    only_lists = 0 < len(unlabelled) < len(series) and not any(each.is_sweep for each in unlabelled)
    return decision.finals_are_ambiguous or only_lists


def _was_tried(point: Point, decision: Decision) -> bool:
    near_hz = max(point.series.bandwidth_hz[point.index], point.step_hz)
    return any(
        np.any(np.abs(each.series.frequency_hz - point.frequency_hz) <= near_hz)
        for each in decision.comparisons
        if each.series.detector == each.limit_detector and not each.series.is_sweep and each.group == point.group
    )


def _search_advice(points: Sequence[Point]) -> str:
    """A bin wider than the bandwidth does not say where in it the emission is."""
    wide_hz = [point.step_hz for point in points if point.step_hz > SLACK * point.series.bandwidth_hz[point.index]]
    return f" First search {format_frequency(max(wide_hz) / 2, 3)} to each side for the maximum." if wide_hz else ""
