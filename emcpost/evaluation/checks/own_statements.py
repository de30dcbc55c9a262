"""Part of the check of consistency: what the files say in words, against each other and against the set-up."""

import math
import re
from collections.abc import Iterable, Iterator
from itertools import permutations
from pathlib import Path

import numpy as np

from emcpost.compliance.faults import Fault
from emcpost.compliance.series import Series
from emcpost.correction.kinds import find_kind
from emcpost.evaluation.evidence import Answer, Evidence
from emcpost.findings import Finding, blocks, caution, name_some
from emcpost.trace import Trace

_SAME_SUPPLY_RATIO = 1.15  # 220 to 240 V is one supply
_WORDS_OF_A_POSITION = {"l", "n", "h", "v", "line", "live", "neutral", "hor", "ver", "horizontal", "vertical"}
_WORDS_OF_A_SCAN = {"pre", "scan", "prescan", "final", "finals"}
_NEGATIONS = {"no", "not", "non", "off", "without"}
_TEMPERATURE = r"\d[\d.,]*(?: ?(?:° ?[cf]|℃|deg\.? ?c)| c|(?<=\b\d\d)c)(?!\w)"
_LINE_OR_CLIMATE = re.compile(
    rf"\b(?:l|line ?)[123]\b|{_TEMPERATURE}(?:\W*[\d.,]+ ?%(?: ?r\.?h\b|(?! ?\w)))?"
    r"|\d[\d.,]* ?(?:% ?(?:r\.?h|humidity)|[hk]pa|mbar)\b|\b(?:r\.?h|humidity)\W*[\d.,]+ ?%"
)
_MEASURED_FIGURE = re.compile(r"(?<![\w.])(\d+(?:[.,]\d+)?) ?(k?w|k?va|m?a|v|hz|ohms?|ω|rpm|%)(?!\w)")
_SAME_FIGURE_SHARE = 0.1  # a load is measured anew for each file
_VOLTS = re.compile(r"(?<![\d.])(\d+(?:\.\d+)?) ?v(?:olts?|ac|dc)?\b", re.IGNORECASE)
_NO_NAME = re.compile(r"\W*(?:on|off|n/?a|none|)\W*", re.IGNORECASE)
_SWITCHED_OFF = re.compile(r"(?:(?:eut|dut|switched|turned|power(?:ed)?) )*off|unpowered", re.IGNORECASE)
_OF_OPERATION = re.compile(r"\b(?:operat\w*|load|mode|(?<!environmental )(?<!weather )conditions?)\b")
_OF_THE_BENCH = re.compile(
    r"\bant|cable|amp\b|amplif|lna|filter|site|chamber|room|probe|lisn|amn|equipment|absorb|test"
)
_CLASS = re.compile(r"(?:\bclass[ _-]?|-)([ab])\b")  # "Class B", or "cispr32-b-mains"
_SAME_GAIN_DB = 0.5
_NOMINAL_GAIN_DB = 3.0  # a calibration table lies this near the gain on the label
_END_OF_RANGE_SHARE = 0.01
_MAINS_NETWORK = re.compile(r"(?<![a-z])(?:lisn|amn|isn|aan)(?![a-z])", re.IGNORECASE)
_ONLY_LOSSES = re.compile(r"[\W\d_]*(?:(?:cable|kabel|coax|limiter|attenuator|att|pad)(?:[\W\d_]|db|m|loss)*)+", re.I)
_ANTENNA = re.compile(r"antenna|bicon|bilog|lpda|horn", re.IGNORECASE)


def against_own_statements(evidence: Evidence) -> Iterator[Answer]:
    differing: dict[str, dict[str, str]] = {}  # for each key, its values and the first file of each
    for (series, trace, _), (other_series, other, _) in permutations(_one_piece_a_file(evidence), 2):
        if finding := _of_another_test(trace, other, series.place.mode == other_series.place.mode):
            yield Fault(finding.about(trace.name), series, effect="no-pass")
        for key in _differing_keys(series, trace, other_series, other):
            if _is_of_operation(key) and _may_settle(series, trace, other_series, other):
                yield Fault(_other_condition(key, trace, other), series, effect="no-pass")
            else:
                differing.setdefault(key, {}).setdefault(_stated(trace, key), Path(trace.source).name)
    for key, files in differing.items():
        if len(files) > 1:  # else the other value is told as `condition-differs`
            values = name_some([f"{value!r} in {file}" for value, file in files.items()], 3)
            yield caution("statements-differ", f"{key!r} is {values}", "Check that the files are of one test.")
    yield from _tables_of_other_parts(evidence)
    for series, trace, points in evidence.pieces():
        report = evidence.setup.sections.report
        yield from against_declared(trace, report.item, [series.place.mode, report.operating_mode])
        yield from _other_class(trace, evidence)
        yield from _bypassed_preamplifier(series, trace, points, evidence)
        for finding in [
            *_switched_off(trace),
            *_other_transducer(trace, evidence),
            *_own_fail(series, trace, evidence),
        ]:
            yield Fault(finding, series, points, "no-pass") if finding.level == "blocks" else finding


def _one_piece_a_file(evidence: Evidence) -> list[tuple[Series, Trace, slice]]:
    stating = (piece for piece in evidence.pieces() if piece[1].statements or piece[1].transducers)
    return list({(piece[1].source, piece[0].place, piece[0].is_sweep): piece for piece in stating}.values())


def against_declared(trace: Trace, item: str, modes: Iterable[str]) -> Iterator[Finding]:
    """Only cautions, since one thing is often given two names."""
    product, condition = _stated(trace, "product"), _stated(trace, "operating condition")
    if _differ(product, item) and not _NO_NAME.fullmatch(product):
        text = f"the item is declared as {item!r}, but the file says {product!r}"
        yield caution("items-differ", text, "Check that the scan is of this product.").about(trace.name)
    for mode in modes:
        if _differ(condition, mode) and not _NO_NAME.fullmatch(condition):
            text = f"the mode is declared as {mode!r}, but the file says {condition!r}"
            yield caution("mode-differs", text, "Check that the scan is of this mode.").about(trace.name)


def of_another_product(trace: Trace, other: Trace) -> Finding | None:
    product, other_product = _stated(trace, "product"), _stated(other, "product")
    if _differ(product, other_product) and not any(map(_NO_NAME.fullmatch, (product, other_product))):
        text = f"it is of {product!r}, but {other.name} is of {other_product!r}"
        return blocks("product-differs", text, "Evaluate each product by itself. If they are one, waive this.")
    return None


def _of_another_test(trace: Trace, other: Trace, is_same_mode: bool) -> Finding | None:
    if finding := of_another_product(trace, other):
        return finding
    supply_v, other_v = _supply_v(trace), _supply_v(other)
    if is_same_mode and supply_v and other_v > _SAME_SUPPLY_RATIO * supply_v:
        text = f"it was measured at {supply_v:g} V, but {other.name} at {other_v:g} V"
        return blocks("supply-differs", text, "Label each supply as an operating mode, with its own final readings.")
    if _overlap(trace, other) and trace.transducers and _words(trace.transducers) < _words(other.transducers):
        text = f"the instrument applied {trace.transducers!r}, but {other.transducers!r} in {other.name}"
        return blocks(
            "transducer-differs", text, "Measure again with all tables on. If the bench differed, waive this."
        )
    return None


def _differing_keys(series: Series, trace: Trace, other_series: Series, other: Trace) -> Iterator[str]:
    """Any other key, known or not, that two files state with different values."""
    place, other_place = series.place, other_series.place
    are_two_modes = place.mode and other_place.mode and place.mode != other_place.mode
    for key, value in (trace.statements or {}).items():
        is_judged_above = key == "product" or (key == "supply" and _supply_v(trace) and _supply_v(other))
        is_other_bench = not _share_a_band(trace, other) and _OF_THE_BENCH.search(key)
        if is_judged_above or is_other_bench or (are_two_modes and _is_of_operation(key)):
            continue
        other_value = _stated(other, key).lower()
        if _differ(value if key == "serial number" else _with_figures_of(other_value, value.lower()), other_value):
            yield key


def _with_figures_of(other: str, value: str) -> str:
    """`value`, with each measured figure written as in `other` if the two are nearly the same."""

    def number(figure: re.Match[str]) -> float:
        return float(figure[1].replace(",", "."))

    def as_in_other(own: re.Match[str]) -> str:
        alike = (each for each in _MEASURED_FIGURE.finditer(other) if each[2] == own[2])
        near = (each for each in alike if math.isclose(number(each), number(own), rel_tol=_SAME_FIGURE_SHARE))
        return next(near, own)[0]

    return _MEASURED_FIGURE.sub(as_in_other, value)


def _is_of_operation(key: str) -> bool:
    return key == "supply" or bool(_OF_OPERATION.search(key))


def _share_a_band(trace: Trace, other: Trace) -> bool:
    return bool(trace.frequency_hz[0] <= other.frequency_hz[-1] and other.frequency_hz[0] <= trace.frequency_hz[-1])


def _may_settle(series: Series, trace: Trace, prescan: Series, prescan_trace: Trace) -> bool:
    is_one_line = not (series.place.name and prescan.place.name) or series.place.name == prescan.place.name
    follows = prescan.is_sweep and (not series.is_sweep or prescan.detector == "peak" != series.detector)
    return is_one_line and follows and _share_a_band(trace, prescan_trace)


def _other_condition(key: str, trace: Trace, prescan: Trace) -> Finding:
    text = f"its {key} is {_stated(trace, key)!r}, but that of the prescan {prescan.name} is {_stated(prescan, key)!r}"
    cure = "Label each as an operating mode, with its own prescan. If they are one, waive this."
    return blocks("condition-differs", text, cure).about(trace.name)


def _switched_off(trace: Trace) -> Iterator[Finding]:
    if any(_SWITCHED_OFF.fullmatch(_stated(trace, key)) for key in ("product", "operating condition", "supply")):
        cure = "Label it as ambient. If that is a mode of the product, waive this."
        yield blocks("condition-differs", "the file says that the product was off", cure).about(trace.name)


def _stated(trace: Trace, key: str) -> str:
    return (trace.statements or {}).get(key, "")


def _supply_v(trace: Trace) -> float:
    """0 unless the file states one voltage."""
    volts = _VOLTS.findall(_stated(trace, "supply"))
    return float(volts[0]) if len(volts) == 1 else 0.0


def _overlap(trace: Trace, other: Trace) -> bool:
    return bool(trace.frequency_hz[0] < other.frequency_hz[-1] and other.frequency_hz[0] < trace.frequency_hz[-1])


def _differ(value: str, other: str) -> bool:
    """One may say more than the other, but "no load" is not "load"."""
    fewer, more = sorted((_words(value), _words(other)), key=len)
    is_respelt = re.sub(r"[\W_]", "", value.lower()) == re.sub(r"[\W_]", "", other.lower())
    return bool(fewer and not is_respelt and (fewer - more or (more - fewer) & _NEGATIONS))


def _words(name: str | None) -> set[str]:
    """The same name may be written with other marks between its words, or with the line beside it."""
    words = re.findall(r"[^\W\d_]+|\d+", _LINE_OR_CLIMATE.sub(" ", (name or "").lower()))
    return set(words) - _WORDS_OF_A_POSITION - _WORDS_OF_A_SCAN


def _bypassed_preamplifier(series: Series, trace: Trace, points: slice, evidence: Evidence) -> Iterator[Fault]:
    parts = (part for part in evidence.setup.chain.parts if part.kind.is_amplifier and part.serves(series.position))
    amplifiers = [part for part in parts if part.meets(trace.frequency_hz)]
    if trace.preamplifier_bypassed and amplifiers:
        text = "the file says that the external preamplifier was off or bypassed, but the chain subtracts its gain"
        finding = blocks("preamplifier-bypassed", text, "Take it out of the chain, or measure again with it.")
        yield Fault(finding.about(trace.name), series, points)
    for part in amplifiers if trace.preamplifier_gain_db is not None else ():
        is_served = part.is_used_at(trace.frequency_hz)
        gains_db = -part.correction_db.at(trace.frequency_hz[is_served])
        gain_db = float(np.median(gains_db)) if gains_db.size > series.is_sweep else 0.0  # not a band's edge alone
        allowed_db = _NOMINAL_GAIN_DB if part.table else _SAME_GAIN_DB
        if gain_db > (stated_db := trace.preamplifier_gain_db or 0.0) + allowed_db:
            text = f"the file states a preamplifier gain of {stated_db:g} dB, but the chain subtracts {gain_db:.1f} dB"
            cure = "Correct the chain. If the file means another preamplifier, waive this."
            yield Fault(blocks("preamplifier-gain-differs", text, cure).about(trace.name), series, points)


def _tables_of_other_parts(evidence: Evidence) -> Iterator[Finding]:
    for part in evidence.setup.chain.parts:
        serials = [each.serial or "" for each in evidence.setup.sections.chain if find_kind(each.kind) == part.kind]
        stated = part.table.serial if part.table and serials else ""
        if part.table and not _NO_NAME.fullmatch(stated) and all(_differ(stated, each) for each in serials):
            text = f"it is of the serial number {stated!r}, but the set-up says {name_some(list(map(repr, serials)))}"
            yield caution("serial-differs", text, "Check that the table is of this part.").about(part.table.name)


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
