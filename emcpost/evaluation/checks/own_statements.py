"""Part of the check of consistency: what the files say in words, against each other and against the set-up."""

import re
from collections.abc import Iterator
from itertools import permutations

import numpy as np

from emcpost.compliance.faults import Fault
from emcpost.compliance.series import Series
from emcpost.evaluation.evidence import Answer, Evidence
from emcpost.findings import Finding, blocks, caution
from emcpost.trace import Trace

_SAME_SUPPLY_RATIO = 1.15  # 220 to 240 V is one supply
_WORDS_OF_A_POSITION = {"l", "n", "h", "v", "line", "live", "neutral", "hor", "ver", "horizontal", "vertical"}
_CLASS = re.compile(r"(?:\bclass[ _-]?|-)([ab])\b")  # "Class B", or "cispr32-b-mains"
_END_OF_RANGE_SHARE = 0.01
_MAINS_NETWORK = re.compile(r"(?<![a-z])(?:lisn|amn|isn|aan)(?![a-z])", re.IGNORECASE)
_ONLY_LOSSES = re.compile(r"[\W\d_]*(?:(?:cable|kabel|coax|limiter|attenuator|att|pad)(?:[\W\d_]|db|m|loss)*)+", re.I)
_ANTENNA = re.compile(r"antenna|bicon|bilog|lpda|horn", re.IGNORECASE)


def against_own_statements(evidence: Evidence) -> Iterator[Answer]:
    for (series, trace, _), (other_series, other, _) in permutations(_one_piece_a_file(evidence), 2):
        if finding := _of_another_test(trace, other, series.place.mode == other_series.place.mode):
            yield Fault(finding.about(trace.name), series, effect="no-pass")
    for series, trace, points in evidence.pieces():
        yield from _other_class(trace, evidence)
        for finding in [*_other_transducer(trace, evidence), *_own_fail(series, trace, evidence)]:
            yield Fault(finding, series, points, "no-pass") if finding.level == "blocks" else finding


def _one_piece_a_file(evidence: Evidence) -> list[tuple[Series, Trace, slice]]:
    stating = (piece for piece in evidence.pieces() if piece[1].product or piece[1].supply_v or piece[1].transducers)
    return list({(piece[1].source, piece[0].place): piece for piece in stating}.values())


def _of_another_test(trace: Trace, other: Trace, is_same_mode: bool) -> Finding | None:
    products = _words(trace.product), _words(other.product)
    if not (products[0] <= products[1] or products[1] <= products[0]):
        text = f"it is of {trace.product!r}, but {other.name} is of {other.product!r}"
        return blocks("product-differs", text, "Evaluate each product by itself. If they are one, waive this.")
    if is_same_mode and trace.supply_v and other.supply_v and other.supply_v > _SAME_SUPPLY_RATIO * trace.supply_v:
        text = f"it was measured at {trace.supply_v:g} V, but {other.name} at {other.supply_v:g} V"
        return blocks("supply-differs", text, "Label each supply as an operating mode, with its own final readings.")
    overlaps = trace.frequency_hz[0] < other.frequency_hz[-1] and other.frequency_hz[0] < trace.frequency_hz[-1]
    if overlaps and trace.transducers and _words(trace.transducers) < _words(other.transducers):
        text = f"the instrument applied {trace.transducers!r}, but {other.transducers!r} in {other.name}"
        return blocks(
            "transducer-differs", text, "Measure again with all tables on. If the bench differed, waive this."
        )
    return None


def _words(name: str | None) -> set[str]:
    """The same name may be written with other marks between its words, or with the line beside it."""
    return set(re.findall(r"[^\W\d_]+|\d+", (name or "").lower())) - _WORDS_OF_A_POSITION


def _other_transducer(trace: Trace, evidence: Evidence) -> Iterator[Finding]:
    measurement = evidence.setup.measurement
    foreign, own = (_MAINS_NETWORK, _ANTENNA) if measurement.distance_m else (_ANTENNA, _MAINS_NETWORK)
    if trace.transducers and foreign.search(trace.transducers) and not own.search(trace.transducers):
        text = f"the instrument applied {trace.transducers!r}, which is not for the method {measurement.method}"
        yield blocks("transducer-differs", text, "Measure again with the right table.").about(trace.name)
    adds_a_factor = any(part.kind.is_transducer and not part.applied for part in evidence.setup.chain.parts)
    if _ONLY_LOSSES.fullmatch(trace.transducers or "") and not adds_a_factor:
        text = f"the instrument applied only {trace.transducers!r}, so the network's or antenna's factor is missing"
        cure = "Put it in the set-up's chain with applied = false. If that table does hold it, waive this."
        yield blocks("only-losses-applied", text, cure).about(trace.name)


def _other_class(trace: Trace, evidence: Evidence) -> Iterator[Finding]:
    if _classes(trace.own_limit_name or "") == {"b"} and _classes(evidence.setup.limit.name) == {"a"}:
        text = f"it names the limit {trace.own_limit_name!r}, but is judged against class A"
        yield caution("own-limit-differs", text, "Check the product's class.").about(trace.name)


def _classes(limit_name: str) -> set[str]:
    return set(_CLASS.findall(limit_name.lower()))


def _own_fail(series: Series, trace: Trace, evidence: Evidence) -> Iterator[Finding]:
    """A file's own FAIL is explained if one of the readings that it marks is over a limit here too."""
    if trace.own_failed is None or not np.any(trace.own_failed):
        return
    of_this_file = [piece for piece in evidence.pieces() if piece[1].source == trace.source]
    if any(_marks_an_excess(*piece, evidence) for piece in of_this_file):
        return
    text = "the file itself says FAIL, but those readings meet the set-up's limit"
    cure = "Check the limit and the chain. If the file's own limit was another one, waive this."
    is_sure = isinstance(trace.own_failed, np.ndarray) or _is_judged_whole(trace.source, evidence)
    finding = blocks("own-verdict-differs", text, cure).about(trace.name)
    yield finding if is_sure else finding.as_caution()


def _is_judged_whole(source: str, evidence: Evidence) -> bool:
    """If not, the file's verdict may be of a frequency that is left out here."""
    all_hz = np.concatenate([each.frequency_hz for each in evidence.traces if each.source == source])
    low_hz, high_hz = all_hz.min() * (1 + _END_OF_RANGE_SHARE), all_hz.max() * (1 - _END_OF_RANGE_SHARE)
    spans_hz = evidence.setup.limit.spans_hz(evidence.setup.measurement.range_hz)
    return any(start_hz <= low_hz and high_hz <= stop_hz for start_hz, stop_hz in spans_hz)


def _marks_an_excess(series: Series, trace: Trace, points: slice, evidence: Evidence) -> bool:
    limit = evidence.setup.limit
    # An analyser holds its peak trace against any limit line; a table holds each detector against its own.
    has_own_limit = series.detector in limit.detectors and not series.is_sweep
    lists = (each for each in evidence.series if not each.is_sweep and each.is_in_file_of(series))
    if not (has_own_limit or series.is_sweep) and any(each.detector in limit.detectors for each in lists):
        return False
    detectors = [series.detector] if has_own_limit else limit.detectors
    lowest = np.fmin.reduce([limit.level(each, trace.frequency_hz) for each in detectors])
    return bool(np.any(np.where(series.judged[points] <= lowest, False, np.asarray(trace.own_failed))))
