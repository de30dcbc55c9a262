"""Part of the check of consistency: a file's own distance, factor, level, limit and so on, against emcpost's."""

import math
import re
from collections.abc import Iterator
from pathlib import PureWindowsPath

import numpy as np

from emcpost.compliance.faults import Effect, Fault, Shortfall
from emcpost.compliance.limits import PRINTED_WITHIN_DB
from emcpost.compliance.series import Series
from emcpost.evaluation.evidence import Answer, Evidence
from emcpost.findings import blocks, caution
from emcpost.trace import CISPR_DETECTORS, Trace
from emcpost.units import FloatArray, format_frequency

_METRES_IN_A_NAME = re.compile(r"(?<![a-z\d.])(\d+) ?m(?![a-z\d])")
_TEN_METRE_ROOM = re.compile(r"(?i)(?<![a-z])(?:sac|far|chamber)[ _-]?10 ?m")
_TEN_METRE_CABLE = re.compile(r"(?i)10 ?m[ _-](?:[a-z]{3,}[ _-])?cable(?![ _-]?\d)")
_MOST_LOWER_DB = 1.0  # two tables of one bench differ by less, through interpolation and mismatch
_ANOTHER_CLASS_DB = 5.5  # classes A and B lie 6 dB apart or more; two standards for one class, less in some band
_SAME_U_DB = 0.1
SAME_DISTANCE_SHARE = 0.05


def against_own_columns(series: Series, trace: Trace, points: slice, evidence: Evidence) -> Iterator[Answer]:
    yield from _distance(series, trace, points, evidence)
    yield from _unplaced_factor(series, trace, points)
    if trace.own_uncertainty_db and trace.own_uncertainty_db > (ours_db := series.u_lab_db[points].max()) + _SAME_U_DB:
        text = f"it states an uncertainty of {trace.own_uncertainty_db:g} dB, but U_lab is at most {ours_db:.2f} dB"
        yield caution("own-uncertainty-differs", text, "State that figure as u_lab, if it holds.").about(trace.name)
    if all(each is None for each in (trace.own_factor_db, trace.own_level, trace.own_limit, trace.own_margin_db)):
        return
    limit = evidence.setup.limit
    our_limits = {detector: limit.level(detector, trace.frequency_hz) for detector in limit.detectors}
    yield from _level(series, trace, points, evidence)
    if trace.own_limit is not None:
        yield from _limit(series, trace, points, our_limits, evidence)
    elif trace.own_margin_db is not None:
        margins_db = np.abs(np.array(list(our_limits.values())) - series.level[points])
        differs = np.fmin.reduce(np.abs(margins_db - np.abs(trace.own_margin_db))) > PRINTED_WITHIN_DB
        if differs.any():
            text = f"its own margin at {format_frequency(trace.frequency_hz[differs][0])} is not emcpost's"
            yield caution("own-margin-differs", text, "Check the limit and the chain.").about(trace.name)


def _distance(series: Series, trace: Trace, points: slice, evidence: Evidence) -> Iterator[Answer]:
    stated_m, wanted_m = trace.distance_m or series.place.distance_m, evidence.setup.measurement.distance_m
    # In a file's name "30m" may be megahertz and "3m" a cable, but no radiated scan begins or ends at 10 MHz.
    if trace.source_sha256 and evidence.setup.measurement.range_hz[0] > 10e6 and not stated_m:
        path = PureWindowsPath(trace.source)
        in_name, in_folder = (_METRES_IN_A_NAME.findall(name) for name in (path.stem, path.parent.name))
        is_of_other = _TEN_METRE_CABLE.search(path.stem) or ("3" in in_name and _TEN_METRE_ROOM.search(path.stem))
        stated_m = 10.0 if "10" in in_name and not is_of_other else None
        if not stated_m and wanted_m and wanted_m < 10 and "10" in (*in_name, *in_folder):  # may be the chamber
            text = f"its path says 10 m, but the limit is for {wanted_m:g} m"
            yield caution("distance-differs", text, "Check the distance.").about(trace.name)
    if stated_m and wanted_m and not math.isclose(stated_m, wanted_m, rel_tol=SAME_DISTANCE_SHARE):
        finding = blocks(
            "distance-differs",
            f"it was measured at {stated_m:g} m, but the limit is for {wanted_m:g} m",
            "Use the limit for the distance of the measurement.",
        )
        effect: Effect = "too-low" if stated_m > wanted_m else "wrong"
        yield Fault(finding.about(trace.name), series, points, effect)


def _unplaced_factor(series: Series, trace: Trace, points: slice) -> Iterator[Shortfall]:
    """A level that is headed "Receiver" or "Measured" may lack the factor beside it, unless the chain adds that."""
    if trace.own_unplaced_db is None:
        return
    lacking_db = np.nan_to_num(trace.own_unplaced_db - series.correction_db[points])
    is_lacking = lacking_db > _MOST_LOWER_DB
    finding = blocks(
        "raw-as-corrected",
        "nothing shows that its levels include the factor beside them, and they do not pass by that much",
        "If they do, head their column Corrected level. If not, let the chain add the factor.",
    )
    yield Shortfall(
        finding.about(trace.name), series, points.start + np.flatnonzero(is_lacking), lacking_db[is_lacking]
    )


def _own_level(series: Series, trace: Trace, points: slice) -> FloatArray:
    """The highest level that the file's columns give for each reading. NaN where they give none."""
    summed = np.full(trace.level.shape, np.nan)
    if trace.own_level is not None:
        summed = trace.own_level
    elif trace.own_factor_db is not None:
        summed = series.reading[points] + trace.own_factor_db
    if trace.own_limit is None or trace.own_margin_db is None:
        return summed
    # Laboratories give a margin either sign, so take the one with which most rows agree; if none do, the worse.
    level = np.where(np.isnan(summed), series.level[points], summed)
    either = [trace.own_limit - trace.own_margin_db, trace.own_limit + trace.own_margin_db]
    by_margin = min(either, key=lambda each: np.nansum(np.sqrt(np.abs(each - level))))
    is_own_figure = trace.factors_applied or not np.isnan(summed).all()
    if is_own_figure and not np.any(np.abs(by_margin - level) <= _MOST_LOWER_DB):
        by_margin = np.fmax.reduce(either)
    return np.fmax(summed, by_margin)


def _level(series: Series, trace: Trace, points: slice, evidence: Evidence) -> Iterator[Answer]:
    lower_db = np.nan_to_num(_own_level(series, trace, points) - series.level[points])
    lower_db[series.missing[points]] = 0.0
    cure = "Check the chain, and which of its parts have applied = true."
    if lower_db.max() > _MOST_LOWER_DB:
        text = f"the file's own figures give a level up to {lower_db.max():.1f} dB higher than emcpost's"
        too_low = points.start + np.flatnonzero(lower_db > _MOST_LOWER_DB)
        yield from evidence.at_points(blocks("own-level-differs", text, cure), series, too_low)
    elif (apart_db := np.abs(lower_db).max()) > PRINTED_WITHIN_DB:
        text = f"the file's own figures give a level that differs from emcpost's by up to {apart_db:.1f} dB"
        yield caution("own-level-differs", text, cure).about(trace.name)


def _limit(
    series: Series, trace: Trace, points: slice, our_limits: dict[str, FloatArray], evidence: Evidence
) -> Iterator[Answer]:
    """A table may be judged again under another limit. That blocks if it may hide a fail under the table's own."""
    assert trace.own_limit is not None
    apart_db = np.fmin.reduce(np.abs(np.array(list(our_limits.values())) - trace.own_limit))
    level, ours = series.level[points], our_limits.get(series.detector, np.nan)
    turned = (level > trace.own_limit) & (level <= ours) & (ours - trace.own_limit > PRINTED_WITHIN_DB)
    cure = "Check the class, the port and the distance of the limit in the set-up."
    if turned.any():
        finding = blocks("own-limit-differs", "a reading meets the set-up's limit, but not its own file's,", cure)
        yield from evidence.at_points(finding, series, points.start + np.flatnonzero(turned), "no-pass")
        return
    under_ours_db = np.where(apart_db > PRINTED_WITHIN_DB, ours - trace.own_limit, 0.0)
    if np.fmin.reduce(under_ours_db) > _ANOTHER_CLASS_DB:
        text = "its own limit is far under the set-up's in every row, as for another class, port or distance"
        finding = blocks("own-limit-differs", text, f"{cure} If it is right, waive this.")
        yield Fault(finding.about(trace.name), series, points, "no-pass")
        return
    if (stricter_db := np.fmax.reduce(under_ours_db)) > PRINTED_WITHIN_DB:
        text = f"its own limit is {stricter_db:.1f} dB under the set-up's, and the prescan does not prove that one met"
        finding = blocks("own-limit-differs", text, cure).about(trace.name)
        for detector in CISPR_DETECTORS:
            yield from (Shortfall(finding, each, ..., stricter_db) for each in evidence.prescans_of(series, detector))
    if (differs := np.flatnonzero(apart_db > PRINTED_WITHIN_DB)).size:
        at = format_frequency(trace.frequency_hz[differs[0]])
        text = f"its own limit at {at} is {trace.own_limit[differs[0]]:.1f}, which is not the set-up's"
        yield caution("own-limit-differs", text, cure).about(trace.name)
