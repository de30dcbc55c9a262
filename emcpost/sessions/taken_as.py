"""Holds what a saved reading of a known source says of itself against what it is used as."""

import math

import numpy as np

from emcpost.errors import InputError
from emcpost.evaluation.checks.mixed_up_files import other_position_in_name
from emcpost.evaluation.checks.own_columns import SAME_DISTANCE_SHARE
from emcpost.findings import Finding, blocks
from emcpost.positions import KNOWN_NAMES, parse_position, split_positions
from emcpost.trace import Trace


def check_place(
    file: str, stated_position: str | None, stated_m: float | None, position: str | None, distance_m: float | None
) -> None:
    """Refuses another line, polarisation or distance. What either side does not state is no contradiction."""
    stated, given = (
        {parse_position(each).name for each in split_positions(text)} & set(KNOWN_NAMES)
        for text in (stated_position, position)
    )
    if stated and not given <= stated:
        cause = f"states the position {stated_position!r}, and is given as {position!r}"
        raise InputError(cause, cure="Check the file, or give the position that it was taken at.", file=file)
    if len(given) == 1 and not stated and (other := other_position_in_name(file, next(iter(given)))):
        cause = f"is given as {position!r}, but its name says {other}"
        raise InputError(cause, cure="Check the label. If it is right, rename the file.", file=file)
    for each_m in (stated_m, parse_position(stated_position).distance_m, parse_position(position).distance_m):
        if each_m and distance_m and not math.isclose(each_m, distance_m, rel_tol=SAME_DISTANCE_SHARE):
            cause = f"was taken at {each_m:g} m, and is given for {distance_m:g} m"
            raise InputError(cause, cure="Check the file, or give the distance that it was taken at.", file=file)


def source_findings(trace: Trace) -> list[Finding]:
    """What speaks against the trace. One that cannot show the source at all is refused."""
    if trace.ambient or trace.trace_mode == "min-hold":
        cause = f"is {'an ambient scan' if trace.ambient else 'a min-hold'}, so it does not show the source's level"
        raise InputError(cause, cure="Check the name of the file.", file=trace.source)
    overload = blocks("overload", "the receiver was overloaded", "Add attenuation, and take every reading again.")
    return [*trace.notes, *[overload] * bool(np.any(trace.overload))]
