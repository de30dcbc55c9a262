"""Part of the check of fit: tables and parts that cannot be what their keys say."""

import math
import re
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from emcpost.correction.kinds import find_kind
from emcpost.correction.parts import ChainPart
from emcpost.evaluation.plausible import NOMINAL_WITHIN_DB, least_factor_db
from emcpost.evaluation.wording import NO_NAME
from emcpost.findings import Finding, blocks, caution
from emcpost.setup.loaded import Setup
from emcpost.units import REFERENCE_OHM, format_band, format_frequency

_PASSIVE_ANTENNAS_FROM_HZ = 30e6  # rods and loops below it are mostly active
_BROADBAND_UP_TO_HZ, _UNUSUAL_WITHIN_DB = 1e9, 8.0  # up to there, 12 dBi is much, and 20 dBi is impossible
_HIGHEST_TABLE_HZ = 250e9  # a table in MHz that is read as GHz mostly goes beyond
_MOST_HELD_RATIO = 1.25  # an antenna's factor changes by 2 dB over this
_WIDEST_FLAT_RATIO = 10.0  # at a steady gain, a factor rises 20 dB over this
_MISTYPED_DB, _NEIGHBOURS_SHARE, _MOST_MISTYPED_ROWS = 6.0, 0.7, 3
# But for the AMN, a network or probe loads its port with 150 ohm or more, and can only pass that power on into 50 ohm.
_LEAST_DIVISION_DB = 10 * math.log10(150 / REFERENCE_OHM)
_WIDEST_SLIP_RATIO = 2.0  # in frequency. A wider dip is an amplifier's passband
_FLAT_ENOUGH_DB = 1.0
_LEAST_GAIN_DB = 6.0
_LEAST_CABLE_LOSS_DB, _LEAST_ATTENUATION_DB = 0.02, 0.8
_ROLES = ("is_transducer", "is_amplifier")
_LEAST_RATIO, _LEAST_FALL = 0.3, 0.08  # a smaller loss in dB, or a smaller fall, may be the analyser's error


def implausible_parts(setup: Setup, is_raw: bool) -> Iterator[Finding]:
    """`is_raw` if a scan is known to hold no factor yet."""
    for part in setup.chain.parts:
        start_hz, stop_hz = setup.measurement.range_hz
        band_hz = max(start_hz, part.range_hz[0]), min(stop_hz, part.range_hz[1])
        if band_hz[0] >= band_hz[1]:
            continue
        if (last_hz := part.correction_db.frequency_hz[-1]) > _HIGHEST_TABLE_HZ and np.ptp(part.correction_db.value):
            text = f"{part.correction_db.name} goes up to {format_frequency(last_hz)}, as no calibration does"
            yield blocks("table-row-mistyped", text, "Check the unit of its frequencies.")
        if part.kind.name != "filter":
            yield from _mistyped_rows(part, band_hz)
        if part.kind.name in ("antenna", "cable", "attenuator", "limiter") or part.kind.divides_voltage:
            yield from _unfilled_rows(part, band_hz)
        if part.kind.is_transducer and setup.limit.unit == "dBuV/m":
            yield from _antenna(part, band_hz, is_raw)
        elif part.kind.is_transducer and part.kind.name != "amn" and not part.kind.is_antenna:
            yield from _network_or_probe(part, band_hz, is_raw)
        if part.kind.is_transducer and part.table and re.search(r"(?i)'cable", part.table.column):
            text = f"the {part.label} takes its factor from {part.table.column}"
            yield caution("only-losses-applied", text, "Give its own table, and list the cable by itself.")
        if part.table and re.search(r"(?i)relative|normali[sz]|flatness|ripple", part.table.column):
            text = f"the {part.label} takes {part.table.column} as its whole figure"
            yield caution("text-to-check", text, "Add what it is relative to.")
        if part.kind.name == "current-probe":
            yield from _current_probe(part)
        if part.kind.name == "cable":
            yield from _cable(part, band_hz)
        if part.kind.name == "attenuator" and 0 < np.abs(part.correction_db.value).max() < _LEAST_ATTENUATION_DB:
            text = f"the {part.label} has under {_LEAST_ATTENUATION_DB:g} dB"
            yield caution("figure-against-name", text, "If these are deviations, add the nominal attenuation to them.")
        if part.kind.is_amplifier:
            yield from _amplifier(part)
        if part.kind.name in ("attenuator", "limiter") and band_hz != setup.measurement.range_hz:
            yield from _pad_in_part(part, setup)
    yield from _listed_twice(setup)


def _antenna(part: ChainPart, band_hz: tuple[float, float], is_raw: bool) -> Iterator[Finding]:
    table = part.correction_db
    first_hz, last_hz = table.frequency_hz[[0, -1]]
    is_held = first_hz > _MOST_HELD_RATIO * band_hz[0] or band_hz[1] > _MOST_HELD_RATIO * last_hz
    if table.outside == "hold" and is_held:
        text = f"{table.name} covers {format_band(first_hz, last_hz)}, but serves {format_band(*band_hz)}"
        yield blocks("antenna-out-of-band", text, "Use an antenna that is calibrated there, or narrow the range.")
    is_one_figure = np.ptp(table.value) == 0
    is_active = band_hz[1] <= _PASSIVE_ANTENNAS_FROM_HZ or (part.table and "preamp" in part.table.includes)
    if is_active or (part.applied and not table.value.any()):
        return
    frequency_hz = np.geomspace(max(band_hz[0], _PASSIVE_ANTENNAS_FROM_HZ), band_hz[1], 50)
    factor_db = table.at(frequency_hz)
    under_db = least_factor_db("dBuV/m", frequency_hz) - factor_db
    if under_db.max() > (_FLAT_ENOUGH_DB if is_one_figure else 0.0) or np.median(factor_db) < 0:
        worst = under_db.argmax() if under_db.max() > 0 else factor_db.argmin()
        text = (
            f"the {part.label} has {factor_db[worst]:.1f} dB/m at {format_frequency(frequency_hz[worst], 3)}, "
            "which is less than any passive antenna has"
        )
        cure = "Check that this is its antenna factor, and not a gain. List a built-in preamplifier by itself."
        finding = blocks("antenna-factor-too-low", text, cure)
        # Where the instrument may have added the true factor, one figure may be a mere placeholder.
        yield finding.as_caution() if is_one_figure and not is_raw else finding
    elif not is_one_figure and np.any((under_db > -_UNUSUAL_WITHIN_DB) & (frequency_hz <= _BROADBAND_UP_TO_HZ)):
        text = f"the {part.label} has a factor that would take over 12 dBi of gain under 1 GHz, as hardly any has"
        yield caution("antenna-factor-too-low", text, "Compare the table with the certificate, row by row.")
    elif is_one_figure and is_raw and frequency_hz[-1] > _WIDEST_FLAT_RATIO * frequency_hz[0]:
        text = f"the {part.label} has one factor from {format_band(*band_hz)}, as no passive antenna has"
        yield caution("antenna-factor-flat", text, "Give the table of its certificate.")


def _network_or_probe(part: ChainPart, band_hz: tuple[float, float], is_raw: bool) -> Iterator[Finding]:
    table = part.correction_db
    if part.applied and not table.value.any():
        return
    frequency_hz = np.geomspace(max(band_hz[0], 1.0), band_hz[1], 50)
    factor_db = float(np.median(table.at(frequency_hz)))
    least_db = _LEAST_DIVISION_DB if part.unit == "dBuV" else least_factor_db(part.unit, frequency_hz)[0]
    if factor_db < least_db - _FLAT_ENOUGH_DB:
        text = f"the {part.label} adds {factor_db:.1f} dB, and no passive one adds less than {least_db:.1f} dB"
        cure = "Check the figure, its sign and its unit against the certificate. List a preamplifier by itself."
        finding = blocks("factor-too-low", text, cure)
        may_be_a_placeholder = not (is_raw or np.ptp(table.value)) and (part.applied or factor_db >= 0)
        yield finding.as_caution() if may_be_a_placeholder else finding


def _current_probe(part: ChainPart) -> Iterator[Finding]:
    """A probe's transfer impedance first rises or stays level, so its factor never starts by rising."""
    table = part.correction_db
    first_db, later_db = table.at(np.minimum(table.frequency_hz[0] * np.array([1, 10]), table.frequency_hz[-1]))
    if later_db - first_db > _MISTYPED_DB:
        text = f"{table.name} makes the {part.label} add {later_db - first_db:.0f} dB more over its first decade"
        yield blocks(
            "factor-too-low", text, "Give a transfer impedance as transfer_impedance, and its inverse as factor."
        )


def _mistyped_rows(part: ChainPart, band_hz: tuple[float, float]) -> Iterator[Finding]:
    """A table is smooth. So a few rows that add far less than those just before and after them are a slip."""
    frequency_hz, value = part.correction_db.frequency_hz, part.correction_db.value
    if value.size < 3:
        return
    rise_db = np.where(np.diff(frequency_hz) <= _NEIGHBOURS_SHARE * frequency_hz[:-1], np.diff(value), 0.0)
    # The first and the last row have a neighbour on one side only.
    firsts = np.flatnonzero(np.append(rise_db[0] > _MISTYPED_DB, rise_db < -_MISTYPED_DB))
    is_last = np.append(rise_db > _MISTYPED_DB, rise_db[-1] < -_MISTYPED_DB)
    for first in firsts.tolist():
        rows = np.arange(first, min(first + _MOST_MISTYPED_ROWS, value.size))
        rows = rows[frequency_hz[rows] <= _WIDEST_SLIP_RATIO * frequency_hz[first]]
        around_hz = frequency_hz[max(first - 1, 0) : rows[-1] + 2]
        if is_last[rows].any() and around_hz[0] < band_hz[1] and around_hz[-1] > band_hz[0]:
            at = format_frequency(frequency_hz[first])
            text = f"{part.correction_db.name} adds over {_MISTYPED_DB:g} dB less at {at} than in the rows beside it"
            yield blocks("table-row-mistyped", text, "Compare those rows with the certificate.")
            return


def _unfilled_rows(part: ChainPart, band_hz: tuple[float, float]) -> Iterator[Finding]:
    """A spreadsheet gives 0 for a cell that nobody filled in. The figures of these parts never fall to it."""
    frequency_hz, value = part.correction_db.frequency_hz, part.correction_db.value
    stays_at_zero = (value == 0) & (np.append(value[1:], 0.0) == 0)
    drops = np.flatnonzero(stays_at_zero[1:] & (value[:-1] > _FLAT_ENOUGH_DB) & (frequency_hz[:-1] < band_hz[1]))
    if drops.size:
        text = f"{part.correction_db.name} drops to 0 after {format_frequency(frequency_hz[drops[0]])}"
        yield blocks("table-row-mistyped", text, "Compare those rows with the certificate.")


def _cable(part: ChainPart, band_hz: tuple[float, float]) -> Iterator[Finding]:
    """A cable loses more as the frequency rises. Its |S21| as a plain ratio is under 1, and falls."""
    loss_db = part.correction_db.value
    first_db, last_db = part.correction_db.at(np.array(band_hz))
    is_like_a_ratio = loss_db.size > 2 and loss_db.min() > 0 and loss_db.max() <= 1
    if is_like_a_ratio and loss_db[0] > _LEAST_RATIO and loss_db[-1] < loss_db[0] - _LEAST_FALL:
        text = (
            f"{part.correction_db.name} falls from {loss_db[0]:.2f} to {loss_db[-1]:.2f}, as a cable's loss never does"
        )
        yield blocks("loss-not-in-db", text, "If these are ratios, give the loss in dB: -20 lg |S21|.")
    elif last_db < min(first_db - NOMINAL_WITHIN_DB, first_db / 2):
        text = f"{part.correction_db.name} falls from {first_db:.1f} to {last_db:.1f} dB, as no cable's does"
        yield blocks("table-row-mistyped", text, "Check that each loss stands beside its own frequency.")
    elif loss_db.size > 1 and 0 < np.abs(loss_db).max() < _LEAST_CABLE_LOSS_DB:
        text = f"{part.correction_db.name} has next to no loss"
        yield caution("cable-lossless", text, "Check that it is not the calibration's through.")


def _amplifier(part: ChainPart) -> Iterator[Finding]:
    gain_db = -part.correction_db.value
    if gain_db.min() < _LEAST_GAIN_DB and gain_db[-1] > 1.5 * gain_db[0] > 0 and np.all(np.diff(gain_db) > -0.3):
        text = f"{part.correction_db.name} rises from {gain_db[0]:.1f} to {gain_db[-1]:.1f} dB, as a cable's loss does"
        yield blocks("gain-looks-like-loss", text, "If it is a cable's table, give it as that cable's loss.")


def _pad_in_part(part: ChainPart, setup: Setup) -> Iterator[Finding]:
    if sum(other.kind == part.kind for other in setup.chain.parts) == 1:
        text = f"the {part.label} is counted only from {format_band(*part.range_hz)}"
        yield caution("part-in-some-bands", text, "If it was fitted throughout, leave out its range.")


def _listed_twice(setup: Setup) -> Iterator[Finding]:
    """No two parts have the same measured table. Two cables may share a typical one, which cannot lower a level."""
    amplifiers = [each for each in setup.sections.chain if find_kind(each.kind).is_amplifier]
    has_one_name = len({(each.name, each.model, each.serial) for each in amplifiers}) < len(amplifiers)
    serials = [each.serial for each in amplifiers if not NO_NAME.fullmatch(each.serial)]
    for one, other in combinations(setup.chain.parts, 2):
        if not one.overlaps(other):
            continue
        values = one.correction_db.value, other.correction_db.value
        is_same = np.array_equal(*np.abs(values)) if values[0].size == values[1].size else False
        is_same_table = is_same and np.ptp(values[0]) > 0
        if one.kind.is_amplifier and other.kind.is_amplifier and not (one.applied or other.applied):
            if is_same_table or (is_same and has_one_name) or len(set(serials)) < len(serials):
                text = "two preamplifiers with the same gain or serial number are in the chain together"
                cure = "Leave one out. If there are two, give each its own name and table."
                yield blocks("preamplifier-twice", text, cure)
            else:
                yield from _two_gains(one, other, setup.measurement.range_hz)
        elif is_same_table and any(getattr(one.kind, role) != getattr(other.kind, role) for role in _ROLES):
            text = f"the {one.label} and the {other.label} have the same table"
            yield blocks("table-used-twice", text, "Give each part its own file.")


def _two_gains(one: ChainPart, other: ChainPart, range_hz: tuple[float, float]) -> Iterator[Finding]:
    """Two that take turns are often listed with the ranges of their data sheets."""
    starts_hz, stops_hz = zip(one.range_hz, other.range_hz, range_hz, strict=True)
    both_hz = max(starts_hz), min(stops_hz)
    text = f"the gains of the {one.label} and the {other.label} are both taken off from {format_band(*both_hz)}"
    finding = blocks("preamplifier-twice", text, "Unless they were in series, give each the range in which it served.")
    take_turns = not (one.covers(other.range_hz) or other.covers(one.range_hz))
    if both_hz[0] < both_hz[1]:
        yield finding if take_turns else finding.as_caution()
