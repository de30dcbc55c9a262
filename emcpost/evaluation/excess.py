"""What the rows say once they are decided: a proven excess, and those that still need a final reading."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from emcpost.compliance.comparison import FAIL, INCONCLUSIVE
from emcpost.compliance.decision import Decision
from emcpost.compliance.emissions import Point
from emcpost.compliance.inferred import inferred_bands_hz
from emcpost.compliance.series import SLACK
from emcpost.compliance.tuning import VARIATION_DB
from emcpost.findings import Finding, blocks, caution, name_some
from emcpost.setup.limits import is_of_the_fcc
from emcpost.setup.loaded import Setup
from emcpost.units import format_band, format_db, format_frequency

_MOST_FINALS_ASKED = 12


def proven_excess(decision: Decision, setup: Setup) -> Iterator[Finding]:
    if decision.has(FAIL) and (worst := decision.worst):
        penalty_db = worst.series.penalty_db[worst.index]
        text = (
            f"the {worst.series.detector} reading at {format_frequency(worst.frequency_hz)} "
            f"exceeds the {worst.comparison.limit_detector} limit by {format_db(-worst.margin_db)} dB"
        )
        text += f", with a penalty of {format_db(penalty_db)} dB for uncertainty" if penalty_db else ""
        yield blocks("limit-exceeded", text).about(worst.series.label)
        if setup.rule.name == "cispr" and worst.margin_db + penalty_db >= 0 and is_of_the_fcc(setup.limit):
            text = "the level itself meets the limit; only CISPR's penalty exceeds it, and the FCC's limits have none"
            yield caution("fails-by-penalty", text, 'If your customer agrees, set rule = "simple".')


def by_group(points: Iterable[Point]) -> dict[tuple[str, str], list[Point]]:
    groups: dict[tuple[str, str], list[Point]] = {}
    for point in points:
        groups.setdefault(point.group, []).append(point)
    return groups


def band_to_sweep_hz(points: Sequence[Point]) -> tuple[float, float] | None:
    """Where the open points of one position and limit are so many that one sweep is the shorter way."""
    if len(points) <= _MOST_FINALS_ASKED:
        return None
    comparisons = dict.fromkeys(point.comparison for point in points)
    open_hz = np.concatenate([each.series.frequency_hz[each.needs_final] for each in comparisons])
    beyond_hz = max(point.step_hz for point in points)
    start_hz, stop_hz = np.clip([open_hz.min() - beyond_hz, open_hz.max() + beyond_hz], *points[0].series.range_hz)
    return float(start_hz), float(stop_hz)


def open_excesses(decision: Decision) -> Iterator[Finding]:
    groups = by_group(decision.open_points)
    if groups and _finals_lack_a_position(decision):
        yield blocks(
            "finals-unlabelled",
            "it is not known which scan the final readings belong to",
            "Give each file its line or polarisation, and its mode or angle if these differ: L,idle=scan.dat "
            "L,idle=finals.csv.",
        )
    for (_, detector), points in groups.items():
        read, label = points[0].series.detector, points[0].series.label
        if band_hz := band_to_sweep_hz(points):
            yield blocks(
                "sweep-needed",
                f"{read} readings from {format_band(*band_hz)} do not prove the {detector} limit met, and would need "
                f"{len(points)} final readings",
                f"Take one sweep with the {detector} detector there, with steps of half the bandwidth.",
            ).about(label)
        else:
            where = name_some([format_frequency(point.frequency_hz) for point in points], _MOST_FINALS_ASKED)
            text = f"{detector} is still to be read at {where}"
            cure = "The prescan cannot decide there. Take final readings, or one sweep with that detector."
            yield blocks("final-needed", text, cure + _search_advice(decision.open_points)).about(label)
    if tried_hz := [point.frequency_hz for point in decision.open_points if _was_tried(point, decision)]:
        yield blocks(
            "final-missed",
            f"the final readings beside {name_some([format_frequency(each) for each in dict.fromkeys(tried_hz)])} "
            "do not settle it: they were off tune, or of another emission or line, or the emission had faded",
            "Tune to the maximum, and read the peak together with the final reading. "
            "Beside a step in the limit, read on the step too.",
        )


def unexplained_rows(decision: Decision) -> Iterator[Finding]:
    """The last guard: no row may be left open under a PASS, even if no check has said why it is open."""
    if decision.has(INCONCLUSIVE) or not decision.comparisons:
        yield blocks("not-proven", "some readings prove neither pass nor fail", "See their rows in points.csv.")


def cautions_on_rows(decision: Decision) -> Iterator[Finding]:
    bands_hz = inferred_bands_hz(decision.comparisons)
    if inferred := name_some([format_band(*band_hz) for band_hz in bands_hz], 3):
        yield caution(
            "broad-emission",
            f"the broad emission from {inferred} is settled by single final readings, which can miss a steady signal "
            "hidden in it",
            "To rule that out, sweep it with the limit's detector.",
        )


def unmaximised_peak(decision: Decision, setup: Setup) -> Iterator[Finding]:
    """The radiated emission that is nearest to its limit, of those that only a sweep has seen."""
    worst = decision.worst
    if not (worst and setup.measurement.distance_m and 0 <= worst.margin_db < VARIATION_DB):
        return
    for point in decision.emissions:
        series = point.series
        is_searched = any(series.stated_at(name, point.index) is not None for name in ("azimuth_deg", "height_m"))
        if series.is_sweep and point.margin_db < VARIATION_DB and not is_searched:
            text = (
                f"the prescan passes by only {format_db(point.margin_db)} dB at {format_frequency(point.frequency_hz)}"
            )
            cure = "Unless it holds the maximum over azimuth and height, maximise there and take a final reading."
            yield caution("near-the-limit", text, cure).about(series.label)
            return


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
        if each.series.detector == each.limit_detector
        and not each.series.is_sweep
        and each.group == point.group
        and each.series.sound.any()
    )


def _search_advice(points: Sequence[Point]) -> str:
    """A bin wider than the bandwidth does not say where in it the emission is."""
    wide_hz = [point.step_hz for point in points if point.step_hz > SLACK * point.series.bandwidth_hz[point.index]]
    return f" First search {format_frequency(max(wide_hz) / 2, 3)} to each side for the maximum." if wide_hz else ""
