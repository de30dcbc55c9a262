"""What `column` or `sheet` leaves out of a scan file, where that is over the limit."""

from collections.abc import Iterator, Sequence

import numpy as np

from emcpost.compliance.detectors import can_prove_fail
from emcpost.errors import InputError
from emcpost.evaluation.readings import completed, corrected, in_range
from emcpost.findings import Finding, blocks, caution
from emcpost.formats.scans import every_trace
from emcpost.positions import is_within
from emcpost.setup.loaded import Setup
from emcpost.trace import Trace
from emcpost.units import format_frequency

_CURE = "Read it too: leave out `column` and `sheet`, or give the file again with a label such as column:3 or sheet:2."


def unread_excesses(read: Sequence[Trace], setup: Setup, frequency_unit: str | None) -> Iterator[Finding]:
    """`read` is all that was read of one file, with the product on.

    To choose among traces of one kind, such as before and after a change, is the user's right. So is leaving out
    another line. A further detector, a maximum hold or the final readings belong to the same measurement.
    """
    for place, other in every_trace(read[0].source, frequency_unit, setup.measurement.range_hz):
        is_read = any(np.array_equal(other.level, trace.level, equal_nan=True) for trace in read)
        if is_read or other.ambient or (other.unit is None and read[0].unit):
            continue
        if (at_hz := _worst_excess_hz(other, read, setup)) is None:
            continue
        text = f"{other.name!r}{place} was not read, and is over the limit at {format_frequency(at_hz)}"
        is_new_kind = any(_kind(other)) and not any(_is_of_kind(trace, other) for trace in read)
        is_here = not other.position or any(is_within(other.position, each.position or other.position) for each in read)
        if is_new_kind and is_here:
            yield blocks("levels-not-read", text, _CURE)
        else:
            yield caution("levels-not-read", text, _CURE)


def _kind(trace: Trace) -> tuple[object, ...]:
    return trace.detector, trace.trace_mode, trace.final


def _is_of_kind(trace: Trace, other: Trace) -> bool:
    """A label may have added to what the file says of `trace`. A maximum hold contains every other trace mode."""
    same_mode = other.trace_mode in (None, trace.trace_mode) or trace.trace_mode == "max-hold"
    return other.detector in (None, trace.detector) and same_mode and other.final <= trace.final


def _worst_excess_hz(other: Trace, read: Sequence[Trace], setup: Setup) -> float | None:
    """A peak proves no fail, and counts only where a lower peak stands in for it."""
    like = read[0]
    other = other.restated(
        unit=other.unit or like.unit, detector=other.detector or like.detector, position=other.position or like.position
    )
    try:
        named, *named_read = completed([other, *read], setup)
        inside = in_range(named, setup.measurement.range_hz)
        if inside is None:
            return None
        (series,), _ = corrected([inside], setup)
    except InputError:  # it is of another quantity, or of another bench
        return None
    stands_in = series.detector == "peak" and any(trace.detector == "peak" for trace in named_read)
    lines = [each for each in setup.limit.detectors if stands_in or can_prove_fail(series.detector, each)]
    excess_db = np.zeros(series.frequency_hz.shape)
    for detector in lines:
        excess_db = np.fmax(excess_db, series.judged - setup.limit.level(detector, series.frequency_hz))
    return float(series.frequency_hz[excess_db.argmax()]) if excess_db.any() else None
