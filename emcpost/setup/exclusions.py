"""The sections ``[[exclude]]`` and ``[waive]``: what the laboratory decides not to judge, and why."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import AfterValidator

from emcpost.compliance.limits import Limit
from emcpost.errors import InputError
from emcpost.formats.data import LimitSegment
from emcpost.setup.section import Band, Section


def _not_blank(reason: str) -> str:
    if not reason.strip():
        raise InputError("needs a reason, which the report prints", cure="Say why in a few words.")
    return reason.strip()


def _codes_in_lower_case(reasons: dict[str, str]) -> dict[str, str]:
    return {code.strip().lower().replace("_", "-"): reason for code, reason in reasons.items()}


Reason = Annotated[str, AfterValidator(_not_blank)]
Waivers = Annotated[dict[str, Reason], AfterValidator(_codes_in_lower_case)]


class ExcludeSection(Section):
    range: Band
    reason: Reason


def without_bands(limit: Limit, exclusions: Sequence[ExcludeSection], range_hz: tuple[float, float]) -> Limit:
    """The limit with a gap at each excluded band. The edges of a band are still judged."""
    if not exclusions:
        return limit
    segments = list(limit.segments)
    for start_hz, stop_hz in (each.range for each in exclusions):
        sides_hz = ((0.0, start_hz), (stop_hz, np.inf))
        segments = [part for each in segments for side_hz in sides_hz if (part := _part_in(limit, each, *side_hz))]
    left = replace(limit, segments=tuple(segments))
    if not left.spans_hz(range_hz):
        raise InputError("leaves nothing of the range to judge", cure="Exclude only the bands that need it.")
    return left


def _part_in(limit: Limit, segment: LimitSegment, start_hz: float, stop_hz: float) -> LimitSegment | None:
    if start_hz <= segment.start_hz and segment.stop_hz <= stop_hz:
        return segment
    start_hz, stop_hz = max(start_hz, segment.start_hz), min(stop_hz, segment.stop_hz)
    if start_hz >= stop_hz:
        return None
    start_level, stop_level = replace(limit, segments=(segment,)).level(
        str(segment.detector), np.array([start_hz, stop_hz])
    )
    return replace(
        segment, start_hz=start_hz, stop_hz=stop_hz, start_level=float(start_level), stop_level=float(stop_level)
    )
