"""Wording that several chapters share."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from emcpost.evaluation.result import Result
from emcpost.findings import Finding
from emcpost.report.document import Remark
from emcpost.report.figure import pretty_unit
from emcpost.units import LEVEL_UNITS, format_frequency, format_margin

_SHORT_DETECTORS = {"peak": "PK", "quasi-peak": "QP", "average": "AV", "rms-average": "RMS-AV"}
# A file, a position or a symbol has a digit or a capital in it, or a comma or a colon after it.
_ORDINARY_WORD = re.compile(r"(?!emcpost)[a-z][a-z-]* ")


def sentence(text: str) -> str:
    """A clause as a sentence. One that begins with a name keeps its first letter."""
    if _ORDINARY_WORD.match(text):
        text = text[0].upper() + text[1:]
    return text if text.endswith((".", "?", "!")) else text + "."


def remarks(findings: Sequence[Finding], level: str) -> list[Remark]:
    """The findings of one level."""
    return [Remark(sentence(each.to_dict()["text"]), each.cure) for each in findings if each.level == level]


def short_detector(detector: str) -> str:
    return _SHORT_DETECTORS.get(detector, detector)


def reading_unit(result: Result) -> str:
    units = {LEVEL_UNITS[str(trace.unit)][0] for series in result.series for trace in series.traces}
    return " or ".join(map(pretty_unit, sorted(units)))


def position_word(result: Result) -> str:
    return "Line" if result.setup.measurement.distance_m is None else "Polarisation"


def detector_key(detectors: Sequence[str]) -> str:
    named = [f"{short}: {detector}" for detector, short in _SHORT_DETECTORS.items() if detector in detectors]
    return "; ".join(named) + ". " if named else ""


def worst_margin(worst: Mapping[str, Any] | None) -> str:
    if not worst or worst["margin_db"] is None:
        return "No reading could be held against the limit"
    reading = ", ".join(filter(None, [worst["position"], worst.get("mode"), worst["detector"]]))
    against = "" if worst["detector"] == worst["limit_detector"] else f" against the {worst['limit_detector']} limit"
    where = format_frequency(worst["frequency_hz"])
    return f"Worst margin {format_margin(worst['margin_db'])} dB at {where} ({reading}{against})"
