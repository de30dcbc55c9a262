"""Part of the check of fit: what the scans and the tables say of the bench, against the chain that corrects them."""

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from emcpost.compliance.faults import Fault, Shortfall
from emcpost.compliance.series import Series
from emcpost.correction.curves import Curve
from emcpost.correction.kinds import find_kind
from emcpost.correction.parts import ChainPart
from emcpost.evaluation.evidence import Answer, Evidence
from emcpost.evaluation.plausible import NOMINAL_WITHIN_DB
from emcpost.evaluation.wording import NO_NAME, band_in_name_hz, differ, reaches_beyond
from emcpost.findings import Finding, blocks, caution, name_some
from emcpost.formats.data import FactorTable
from emcpost.formats.statements import OFF
from emcpost.positions import KNOWN_NAMES, POLARISATIONS, parse_position
from emcpost.trace import Trace
from emcpost.units import LEVEL_UNITS, FloatArray, format_band

_SAME_LOSS_DB = 1.0  # a file gives an attenuator's round figure
_BUILT_INTO_AN_AMN_DB = 10.0  # many have such an attenuator, so only a factor above that shows a further one
_LEAST_UNLISTED_GAIN_DB = 15.0
_SAME_GAIN_DB = 0.5
_OF_A_CORRECTION = re.compile("corr|factor|loss|appl|table|transd")
_MAINS_NETWORK = re.compile(r"(?<![a-z])(?:lisn|amn|isn|aan)(?![a-z])", re.IGNORECASE)
_ONLY_LOSSES = re.compile(r"[\W\d_]*(?:(?:cable|kabel|coax|limiter|attenuator|att|pad)(?:[\W\d_]|db|m|loss)*)+", re.I)
_ANTENNA = re.compile(r"antenna|bicon|bilog|lpda|horn", re.IGNORECASE)


def files_against_chain(evidence: Evidence) -> Iterator[Answer]:
    parts = evidence.setup.chain.parts
    for series, trace, points in evidence.pieces():
        used = [part for part in parts if part.serves(series.position) and part.meets(trace.frequency_hz)]
        yield from _raw_as_corrected(series, trace, points, used)
        yield from _said_to_be_off(series, trace, points, used)
        yield from _less_applied(series, trace, points, used)
        yield from _external_attenuator(series, trace, points, used)
        yield from _stated_preamplifier(series, trace, points, used)
        for finding in _other_transducer(trace, evidence):
            yield Fault(finding, series, points, "no-pass")
        for part in used:
            if part.table and not part.applied:
                yield from _table_for_elsewhere(series, trace, points, part, evidence)
    yield from _columns_passed_over(parts)
    yield from _tables_of_other_parts(evidence)


def _raw_as_corrected(series: Series, trace: Trace, points: slice, used: Sequence[ChainPart]) -> Iterator[Fault]:
    transducers = [part for part in used if part.kind.is_transducer]
    nothing_added = any(part.applied for part in transducers) if transducers else trace.factors_applied
    if trace.headed_raw and nothing_added and LEVEL_UNITS[str(trace.unit)][0] == "dBuV":
        text = "its heading names raw readings, but they are taken to include the transducer's factor"
        cure = "Let the chain add the factor. If the instrument has added it, head the column Level."
        yield Fault(blocks("raw-as-corrected", text, cure).about(trace.name), series, points)


def _said_to_be_off(series: Series, trace: Trace, points: slice, used: Sequence[ChainPart]) -> Iterator[Fault]:
    """Such as "Cable correction: off", of a part that the set-up takes to be applied."""
    for key, value in (trace.statements or {}).items():
        if not (_OF_A_CORRECTION.search(key) and OFF.fullmatch(value) and not value[0].isdigit()):
            continue
        for part in used:
            if part.applied and not {part.kind.name, *part.kind.aliases}.isdisjoint(key.split()):
                text = f"the file says {key} {value!r}, but the set-up takes the {part.label} to be applied"
                yield Fault(blocks("raw-as-corrected", text, "Let the chain add it.").about(trace.name), series, points)


def _less_applied(series: Series, trace: Trace, points: slice, used: Sequence[ChainPart]) -> Iterator[Answer]:
    """The file prints what the instrument added, and the set-up has its own figures for those parts."""
    applied = [part for part in used if part.applied]
    if trace.own_included_db is None or not applied or not all(part.correction_db.value.any() for part in applied):
        return
    at_hz = trace.frequency_hz
    listed_db = np.sum([np.where(part.is_used_at(at_hz), part.correction_db.at(at_hz), 0) for part in applied], axis=0)
    lacking_db = np.nan_to_num(listed_db - trace.own_included_db)
    if not (is_lacking := lacking_db > _SAME_LOSS_DB).any():
        return
    text = f"its own correction is up to {lacking_db.max():.1f} dB less than that of the parts with applied = true"
    finding = blocks(
        "applied-factor-differs", text, "Check the instrument's tables, and list each part that they hold."
    )
    yield finding.as_caution().about(trace.name)
    # One figure may be a placeholder, and a far lower correction may hold a preamplifier that is not listed.
    if any(part.table for part in applied) and lacking_db.max() < _LEAST_UNLISTED_GAIN_DB:
        where = points.start + np.flatnonzero(is_lacking)
        yield Shortfall(finding.about(trace.name), series, where, lacking_db[is_lacking])


def _external_attenuator(series: Series, trace: Trace, points: slice, used: Sequence[ChainPart]) -> Iterator[Answer]:
    """Such a line does not say whether the loss is in the readings. A level offset or a stated correction does."""
    if not trace.external_loss_db:
        return
    held_db = np.full(trace.level.shape, max(trace.offset_db or 0.0, 0.0))
    for part in used:
        held_db += np.where(part.is_used_at(trace.frequency_hz), _attenuator_in(part, trace), 0.0)
    lacking_db = trace.external_loss_db - held_db
    is_lacking = lacking_db > _SAME_LOSS_DB
    if not is_lacking.any():
        return
    text = f"the file states an external attenuator of {trace.external_loss_db:g} dB, which the chain does not hold"
    cure = "List it as a part of its own, with applied = true if the instrument has added its loss."
    yield caution("external-attenuator", text, cure).about(trace.name)
    if not trace.factors_applied:
        finding = blocks("external-attenuator", text, cure).about(trace.name)
        yield Shortfall(finding, series, points.start + np.flatnonzero(is_lacking), lacking_db[is_lacking])


def _attenuator_in(part: ChainPart, trace: Trace) -> FloatArray | float:
    """How much of a part's figure can be an attenuator."""
    added_db = part.correction_db.at(trace.frequency_hz)
    if part.table and part.table.includes & {"attenuator", "att", "pad", "limiter"}:
        return math.inf
    if not (part.kind.is_transducer or part.kind.is_amplifier):
        return math.inf if part.applied and not part.correction_db.value.any() else added_db  # it needs no value
    return np.maximum(added_db - _BUILT_INTO_AN_AMN_DB, 0.0) if part.kind.name == "amn" else 0.0


def _table_for_elsewhere(
    series: Series, trace: Trace, points: slice, part: ChainPart, evidence: Evidence
) -> Iterator[Answer]:
    """One table often serves all: ANSI C63.5 calibrates an antenna in H at 10 m, for V and 3 m too.

    So this blocks only where the set-up's files hold a table that fits better, and that one adds more.
    """
    assert part.table is not None
    distance_m = evidence.setup.measurement.distance_m if part.kind.is_antenna else None
    misfits = _misfits(part.table, series, distance_m)
    if not misfits:
        return
    text = f"{part.table.name} is read for {' at '.join(misfits.values())}, which is not where it is used"
    alike = [other for other in evidence.setup.chain.parts if other.kind == part.kind and other.shares_band(part)]
    alike = [other for other in alike if other is part or not other.overlaps(part)]
    better = [
        correction_db
        for other in alike
        for table, correction_db in other.tables
        if _fits_better(table, misfits, _misfits(table, series, distance_m))
    ]
    if not better:
        if part.kind.is_transducer and ("position" in misfits or (part.table.distance_m or 0) < (distance_m or 0)):
            yield caution("table-for-elsewhere", text, "Check that the certificate holds there too.")
        return
    low_by_db = np.max([_more_db(curve, part, trace) for curve in better], axis=0)
    if (is_low := low_by_db > 0).any():
        text = f"{text}, and the table that fits adds up to {low_by_db.max():.2f} dB more"
        cure = "Check `position`, `column` and the file of that part. Each line or polarisation can have its own part."
        yield caution("table-for-elsewhere", text, cure)
        finding = blocks("table-for-elsewhere", text, cure)
        yield Shortfall(finding, series, points.start + np.flatnonzero(is_low), low_by_db[is_low])


def _columns_passed_over(parts: Sequence[ChainPart]) -> Iterator[Finding]:
    """Another column of a part's file that adds more, such as a total or a later calibration, and that no part uses."""
    used = {(part.table.name, part.table.column) for part in parts if part.table}
    for part in parts:
        if (own := part.table) is None or part.applied:
            continue
        has_own_table = part.kind.is_transducer or part.kind.is_amplifier  # one table often holds several cables
        for other, other_db in part.other_tables:
            is_alike = (other.position, other.distance_m) == (own.position, own.distance_m)
            is_rival = has_own_table and other.quantity == own.quantity and not re.search(r"(?i)s\d\d", other.column)
            is_alike &= is_rival or ("total" in other.column.lower() and sum(name == own.name for name, _ in used) == 1)
            more_db = float(np.median(other_db.at(own.frequency_hz) - part.correction_db.at(own.frequency_hz)))
            if is_alike and (other.name, other.column) not in used and more_db > _SAME_LOSS_DB:
                text = f"the {part.label} uses {own.column}, but {other.column} would add {more_db:.1f} dB more"
                yield caution("column-passed-over", text, "Check `column` of that part.").about(own.name)


def _misfits(table: FactorTable, series: Series, distance_m: float | None) -> dict[str, str]:
    """The table's own position and distance, where they are not the scan's."""
    misfits = {}
    own, scanned = parse_position(table.position).name, series.place.name
    if own and scanned in KNOWN_NAMES and own != scanned and (own in POLARISATIONS) == (scanned in POLARISATIONS):
        misfits["position"] = str(table.position)
    if table.distance_m and distance_m and not math.isclose(table.distance_m, distance_m):
        misfits["distance_m"] = f"{table.distance_m:g} m"
    return misfits


def _fits_better(other: FactorTable, misfits: dict[str, str], its_misfits: dict[str, str]) -> bool:
    """It is stated to be right where the table in use is wrong, and is wrong in nothing else."""
    is_stated = {"position": other.position, "distance_m": other.distance_m}
    return its_misfits.keys() < misfits.keys() and any(is_stated[key] for key in misfits.keys() - its_misfits.keys())


def _more_db(other_db: Curve, part: ChainPart, trace: Trace) -> FloatArray:
    frequency_hz = trace.frequency_hz
    more_db = other_db.at(frequency_hz) - part.correction_db.at(frequency_hz)
    return np.where(other_db.covers(frequency_hz) & part.is_used_at(trace.frequency_hz), more_db, 0.0)


def _stated_preamplifier(series: Series, trace: Trace, points: slice, used: Sequence[ChainPart]) -> Iterator[Fault]:
    amplifiers = [part for part in used if part.kind.is_amplifier]
    if trace.preamplifier_bypassed and amplifiers:
        text = "the file says that the external preamplifier was off or bypassed, but the chain subtracts its gain"
        finding = blocks("preamplifier-bypassed", text, "Take it out of the chain, or measure again with it.")
        yield Fault(finding.about(trace.name), series, points)
    for part in amplifiers if trace.preamplifier_gain_db is not None else ():
        is_served = part.is_used_at(trace.frequency_hz)
        gains_db = -part.correction_db.at(trace.frequency_hz[is_served])
        gain_db = float(np.median(gains_db)) if gains_db.size > series.is_sweep else 0.0  # not a band's edge alone
        allowed_db = NOMINAL_WITHIN_DB if part.table else _SAME_GAIN_DB
        if gain_db > (stated_db := trace.preamplifier_gain_db or 0.0) + allowed_db:
            text = f"the file states a preamplifier gain of {stated_db:g} dB, but the chain subtracts {gain_db:.1f} dB"
            cure = "Correct the chain. If the file means another preamplifier, waive this."
            yield Fault(blocks("preamplifier-gain-differs", text, cure).about(trace.name), series, points)


def _tables_of_other_parts(evidence: Evidence) -> Iterator[Finding]:
    for part in evidence.setup.chain.parts:
        serials = [each.serial or "" for each in evidence.setup.sections.chain if find_kind(each.kind) == part.kind]
        stated = part.table.serial if part.table and serials else ""
        if part.table and not NO_NAME.fullmatch(stated) and all(differ(stated, each) for each in serials):
            text = f"it is of the serial number {stated!r}, but the set-up says {name_some(list(map(repr, serials)))}"
            yield caution("serial-differs", text, "Check that the table is of this part.").about(part.table.name)


def _other_transducer(trace: Trace, evidence: Evidence) -> Iterator[Finding]:
    measurement = evidence.setup.measurement
    foreign, own = (_MAINS_NETWORK, _ANTENNA) if measurement.distance_m else (_ANTENNA, _MAINS_NETWORK)
    if trace.transducers and foreign.search(trace.transducers) and not own.search(trace.transducers):
        text = f"the instrument applied {trace.transducers!r}, which is not for the method {measurement.method}"
        yield blocks("transducer-differs", text, "Measure again with the right table.").about(trace.name)
    first_hz, last_hz = trace.frequency_hz[[0, -1]]
    if measurement.distance_m and reaches_beyond((first_hz, last_hz), band_in_name_hz(trace.transducers or "")):
        text = f"the instrument applied {trace.transducers!r} from {format_band(first_hz, last_hz)}"
        yield blocks("antenna-out-of-band", text, "Use an antenna that is calibrated there.").about(trace.name)
    adds_a_factor = any(part.kind.is_transducer and not part.applied for part in evidence.setup.chain.parts)
    if _ONLY_LOSSES.fullmatch(trace.transducers or "") and not adds_a_factor:
        text = f"the instrument applied only {trace.transducers!r}, so the network's or antenna's factor is missing"
        cure = "Put it in the set-up's chain with applied = false. If that table does hold it, waive this."
        yield blocks("only-losses-applied", text, cure).about(trace.name)
