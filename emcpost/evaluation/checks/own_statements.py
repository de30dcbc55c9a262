"""Part of the check of consistency: what the files say in words, against each other and against the set-up."""

import math
import re
from collections.abc import Iterable, Iterator
from datetime import date
from itertools import permutations
from pathlib import Path, PureWindowsPath

from emcpost.compliance.faults import Fault
from emcpost.compliance.series import Series
from emcpost.evaluation.evidence import Answer, Evidence
from emcpost.evaluation.wording import NO_NAME, differ, telling_words
from emcpost.findings import Finding, blocks, caution, name_some
from emcpost.positions import find_polarisation
from emcpost.trace import Trace

_LEAST_MAINS_V = 90.0  # less is an adapter's output
_SAME_SUPPLY_RATIO = 1.15  # 220 to 240 V is one supply
_MEASURED_FIGURE = re.compile(r"(?<![\w.])(\d+(?:[.,]\d+)?) ?(k?w|k?va|m?a|v|hz|ohms?|ω|rpm|%)(?!\w)")
_SAME_FIGURE_SHARE = 0.1  # a load is measured anew for each file
_VOLTS = re.compile(r"(?<![\d.])(\d+(?:\.\d+)?) ?v(?:olts?|ac|dc)?\b", re.IGNORECASE)
_MAINS_HERTZ = re.compile(r"(?<![\d.])([56]0)(?=(?: ?/ ?60)? ?hz)", re.IGNORECASE)
_ONE_SUPPLY = "Label each supply as an operating mode, with its own final readings."
_MAINS_IN_A_NAME = re.compile(r"(?<![\d.])(?<!\d-)(1[0-2]\d|2[0-7]\d) ?v(?:ac)?(?![a-z])", re.IGNORECASE)
_SWITCHED_OFF = re.compile(
    r"(?:(?:eut|dut|switched|turned|power(?:ed)?) )*(?:off|removed)|unpowered|0 ?v", re.IGNORECASE
)
_NO_PRODUCT = re.compile(r"(?i)^none$|comb gen|terminat(?:ion|or)|(?:reference|noise) source|\bcne\b")
_OF_THE_BUILD = re.compile(r"^serial number$|modif|sample|revision|(?:eut|dut|product) (?:firm|soft|hard)ware")
_OF_OPERATION = re.compile(r"\b(?:operat\w*|load|mode|(?<!environmental )(?<!weather )conditions?)\b")
_OF_THE_BENCH = re.compile(
    r"\bant|cable|amp\b|amplif|lna|filter|site|chamber|room|probe|lisn|amn|equipment|absorb|test"
)


def against_own_statements(evidence: Evidence) -> Iterator[Answer]:
    differing: dict[str, dict[str, str]] = {}  # for each key, its values and the first file of each
    has_each_supply = _has_each_supply_everywhere(evidence)
    for (series, trace, _), (other_series, other, _) in permutations(_one_piece_a_file(evidence), 2):
        stand_alone = (
            has_each_supply and series.is_sweep and other_series.is_sweep and series.detector == other_series.detector
        )
        if finding := _of_another_test(trace, other, series.place.mode == other_series.place.mode and not stand_alone):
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
    yield from _modified_in_some(evidence)
    report = evidence.setup.sections.report
    for series, trace, points in evidence.pieces():
        modes = [series.place.mode, report.operating_mode]
        for finding in [
            *against_declared(trace, report.item, modes),
            *before_receipt(trace, report.received),
            *_switched_off(trace),
        ]:
            yield Fault(finding, series, points, "no-pass") if finding.level == "blocks" else finding


def _modified_in_some(evidence: Evidence) -> Iterator[Finding]:
    """Final readings that tell of a modification of which their prescan knows nothing."""
    of_sweeps = {key for series, trace, _ in evidence.pieces() if series.is_sweep for key in trace.statements or {}}
    for series, trace, _ in evidence.pieces():
        for key, value in (trace.statements or {}).items() if not series.is_sweep else ():
            if key.startswith("modif") and key not in of_sweeps and not NO_NAME.fullmatch(value):
                text = f"only the final readings state the {key} {value!r}"
                yield caution("statements-differ", text, "After a modification, repeat the prescan.")


def _has_each_supply_everywhere(evidence: Evidence) -> bool:
    """Whether each position was swept over the same bands at each supply. Such sweeps need no labels of modes."""
    swept: dict[object, set[object]] = {}
    for series, trace, _ in evidence.pieces():
        if series.is_sweep:
            supply = _supply_v(trace), *_MAINS_HERTZ.findall(_stated(trace, "supply"))
            swept.setdefault(supply, set()).add((series.place, series.detector, *trace.frequency_hz[[0, -1]]))
    return len(set(map(frozenset, swept.values()))) == 1


def _one_piece_a_file(evidence: Evidence) -> list[tuple[Series, Trace, slice]]:
    pieces = {
        (trace.source, series.place, series.is_sweep): (series, trace, points)
        for series, trace, points in evidence.pieces()
        if trace.statements or trace.transducers or _supply_v(trace)
    }
    return list(pieces.values())


def against_declared(trace: Trace, item: str, modes: Iterable[str]) -> Iterator[Finding]:
    """Names get only cautions, since one thing is often given two."""
    product, condition = _stated(trace, "product"), _stated(trace, "operating condition")
    if differ(product, item) and not NO_NAME.fullmatch(product):
        text = f"the item is declared as {item!r}, but the file says {product!r}"
        yield caution("items-differ", text, "Check that the scan is of this product.").about(trace.name)
    for mode in modes:
        yield from other_supply(trace, mode)
        if differ(condition, mode) and not NO_NAME.fullmatch(condition):
            text = f"the mode is declared as {mode!r}, but the file says {condition!r}"
            yield caution("mode-differs", text, "Check that the scan is of this mode.").about(trace.name)


def before_receipt(trace: Trace, received: date | None) -> Iterator[Finding]:
    if received and trace.measured_on and trace.measured_on < received:
        text = f"a scan is from {trace.measured_on}, but the item was received on {received}"
        yield caution("dates-differ", text, "Check that the scans are of this item.")


def other_supply(trace: Trace, mode: str) -> Iterator[Finding]:
    supply_v, declared_v = _supply_v(trace), [float(each) for each in _MAINS_IN_A_NAME.findall(mode)]
    is_mains = supply_v >= _LEAST_MAINS_V and declared_v
    if is_mains and all(max(supply_v / each, each / supply_v) > _SAME_SUPPLY_RATIO for each in declared_v):
        text = f"it is declared as {mode!r}, but the file says {supply_v:g} V"
        finding = blocks("supply-differs", text, "Check that the scan is of this supply.").about(trace.name)
        yield finding if _MAINS_IN_A_NAME.match(mode) and _stated(trace, "supply") else finding.as_caution()


def of_another_product(trace: Trace, other: Trace) -> Finding | None:
    product, other_product = _stated(trace, "product"), _stated(other, "product")
    if differ(product, other_product) and not any(map(NO_NAME.fullmatch, (product, other_product))):
        text = f"it is of {product!r}, but {other.name} is of {other_product!r}"
        return blocks("product-differs", text, "Evaluate each product by itself. If they are one, waive this.")
    return None


def of_another_build(trace: Trace, other: Trace) -> Finding | None:
    for key in filter(_OF_THE_BUILD.search, trace.statements or {}):
        if differ(_stated(trace, key), _stated(other, key)):
            text = f"its {key} is {_stated(trace, key)!r}, but that of {other.name} is {_stated(other, key)!r}"
            return caution("statements-differ", text, "Check that one build of the product passed every test.")
    return None


def _of_another_test(trace: Trace, other: Trace, need_one_supply: bool) -> Finding | None:
    if finding := of_another_product(trace, other):
        return finding
    supply_v, other_v = _supply_v(trace), _supply_v(other)
    if need_one_supply and supply_v and other_v > _SAME_SUPPLY_RATIO * supply_v:
        text = f"it was measured at {supply_v:g} V, but {other.name} at {other_v:g} V"
        return blocks("supply-differs", text, _ONE_SUPPLY)
    mains_hz = [set(_MAINS_HERTZ.findall(_stated(each, "supply"))) for each in (trace, other)]
    if need_one_supply and mains_hz == [{"50"}, {"60"}]:
        return blocks("supply-differs", f"it was measured at 50 Hz, but {other.name} at 60 Hz", _ONE_SUPPLY)
    tables, other_tables = telling_words(trace.transducers), telling_words(other.transducers)
    if _overlap(trace, other) and trace.transducers and tables < other_tables:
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
        if differ(value if key == "serial number" else _with_figures_of(other_value, value.lower()), other_value):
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
    elif _NO_PRODUCT.search(product := _stated(trace, "product")):
        text = f"its product is {product!r}, as in a check of the bench"
        yield caution("items-differ", text, "Check that the scan is of the product.").about(trace.name)


def _stated(trace: Trace, key: str) -> str:
    return (trace.statements or {}).get(key, "")


def _supply_v(trace: Trace) -> float:
    """0 unless the file, or else its name, states one voltage."""
    volts = _VOLTS.findall(_stated(trace, "supply"))
    if not volts and trace.source_sha256 and not find_polarisation(trace.position):  # "120V" may be an angle
        volts = _MAINS_IN_A_NAME.findall(PureWindowsPath(trace.source).stem.replace(" ", "_"))
    return float(volts[0]) if len(volts) == 1 else 0.0


def _overlap(trace: Trace, other: Trace) -> bool:
    return bool(trace.frequency_hz[0] < other.frequency_hz[-1] and other.frequency_hz[0] < trace.frequency_hz[-1])
