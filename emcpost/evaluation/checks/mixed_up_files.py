"""Part of the check of consistency: signs that a file is not the measurement that its label says."""

import re
from collections.abc import Iterator
from itertools import combinations, pairwise
from pathlib import PureWindowsPath

import numpy as np

from emcpost.compliance.ambient import ambient_scans_for, level_near
from emcpost.compliance.bins import points_within
from emcpost.compliance.detectors import is_above
from emcpost.compliance.faults import Fault
from emcpost.compliance.series import Series
from emcpost.evaluation.evidence import Answer, Evidence
from emcpost.evaluation.plausible import is_noisy, longest_run
from emcpost.findings import Finding, blocks, caution
from emcpost.trace import CISPR_DETECTORS, Trace, find_detector
from emcpost.units import FloatArray

_SAME_WITHIN_DB = 0.051  # one copy may have been rounded to a tenth
_SAME_FREQUENCY_SHARE = 1e-4
_LEAST_POINTS_OF_A_COPY = 3
_LEAST_POINTS_OF_A_COPIED_PART = 200
_CLEARLY_HIGHER_DB = 10.0
_LEAST_SWAPPED_SIGNALS = 3
_WIDEST_TRANSMITTER_BANDWIDTHS = 20
_MOST_DAYS_APART = 30
_PRODUCT_OFF = {("eut", "off"), ("dut", "off"), ("product", "off"), ("noise", "floor")}
_RENAME = "Check the label. If it is right, rename the file."
_MAY_BE_AMBIENT = {"ambient", "background", "noisefloor", "empty"}
_WORDS_OF_OTHERS = {"L": "neutral", "N": "live", "H": "vertical", "V": "horizontal"}
_OWN_WORDS = {"L": {"l", "l1", "line", "live"}, "N": {"n", "neutral"}, "H": {"h", "horizontal"}, "V": {"v", "vertical"}}


def mixed_up_files(evidence: Evidence) -> Iterator[Answer]:
    yield from _copies(evidence)
    for series, trace, points in evidence.pieces():
        for finding in _name_says_otherwise(series, trace):
            yield Fault(finding, series, points, "no-pass") if finding.level == "blocks" else finding
        yield from _name_says_lower_detector(series, trace, points, evidence)
        yield from _named_for_another_mode(series, trace, evidence)
    for series in evidence.series:
        yield from _named_for_another_line(series, evidence)
        yield from () if series.is_sweep else _filled_down(series)
    for series in evidence.series if evidence.ambient else ():
        yield from _swapped_with_ambient(series, evidence)
    days = [trace.measured_on for _, trace, _ in evidence.pieces() if trace.measured_on]
    if days and (max(days) - min(days)).days > _MOST_DAYS_APART:
        text = f"the scans were taken from {min(days)} to {max(days)}"
        yield caution("dates-differ", text, "Check that they are all of this product, as it is now.")
    swept_on = [trace.measured_on for series, trace, _ in evidence.pieces() if series.is_sweep and trace.measured_on]
    if swept_on and min(days) < min(swept_on):
        text = f"final readings are from {min(days)}, before any prescan"
        yield caution("dates-differ", text, "Check that they are of this product, as it is now.")


def _copies(evidence: Evidence) -> Iterator[Answer]:
    """Two measurements never agree in every digit."""
    for one, other in combinations([*evidence.series, *evidence.ambient], 2):
        if one in evidence.ambient or (one.is_shared and other.is_shared and one.sources == other.sources):
            continue
        of_another = one.place != other.place or other in evidence.ambient
        if not (of_another or (one.detector != other.detector and one.is_sweep)):
            continue
        reading, above_db = _at_shared_points(one, other)
        cure = "Check the files and their labels, and measure what is missing."
        if _is_copy(one, other, reading, np.abs(above_db), of_another):
            finding = blocks(
                "same-readings", f"{one.name} and {other.name} hold the same readings, so one is a copy", cure
            )
            yield from (Fault(finding, each, effect="no-pass") for each in (one, other) if each in evidence.series)
        elif reading.size >= _LEAST_POINTS_OF_A_COPIED_PART and _share_their_noise(reading, above_db):
            text = f"{one.name} and {other.name} differ only by a correction, even in their noise"
            yield caution("same-readings", text, cure)


def _share_their_noise(reading: FloatArray, above_db: FloatArray) -> bool:
    return is_noisy(reading) and bool(np.percentile(np.abs(np.diff(above_db)), 99) <= 2 * _SAME_WITHIN_DB)


def _filled_down(series: Series) -> Iterator[Finding]:
    """Different emissions do not agree to a hundredth of a dB."""
    values, counts = np.unique(series.reading[np.diff(series.frequency_hz, prepend=0) > 0], return_counts=True)
    repeated = values[(counts >= _LEAST_POINTS_OF_A_COPY) & (2 * counts >= counts.sum())]
    if series.traces[0].source_sha256 and repeated.size and repeated[0].round(1) != repeated[0].round(2):
        text = f"most of its readings are exactly {repeated[0]:.2f}"
        yield caution("same-readings", text, "Check that each row holds its own reading.").about(series.name)


def _at_shared_points(one: Series, other: Series) -> tuple[FloatArray, FloatArray]:
    """The readings of `one`, and how far they are above the other's. A copied sweep may have lost rows at its ends."""
    start_hz = max(one.frequency_hz[0], other.frequency_hz[0])
    first, other_first = (int(np.abs(each.frequency_hz - start_hz).argmin()) for each in (one, other))
    size = min(one.reading.size - first, other.reading.size - other_first)
    here, there = slice(first, first + size), slice(other_first, other_first + size)
    is_whole = size == one.reading.size == other.reading.size
    if not (is_whole or size >= _LEAST_POINTS_OF_A_COPIED_PART) or not np.allclose(
        one.frequency_hz[here], other.frequency_hz[there], rtol=_SAME_FREQUENCY_SHARE
    ):
        return np.empty(0), np.empty(0)
    return one.reading[here], np.nan_to_num(one.reading[here] - other.reading[there])


def _is_copy(one: Series, other: Series, reading: FloatArray, apart_db: FloatArray, of_another: bool) -> bool:
    start, stop = longest_run(apart_db <= _SAME_WITHIN_DB)
    if stop - start < np.clip(reading.size, _LEAST_POINTS_OF_A_COPY, _LEAST_POINTS_OF_A_COPIED_PART):
        return False
    # Traces that a program made up can be alike, but not in their noise.
    if one.is_sweep and is_noisy(reading[start:stop]):
        return True
    two_files = all(each.traces[0].source_sha256 for each in (one, other)) and one.sources != other.sources
    is_whole = reading.size == one.reading.size == other.reading.size
    return bool(of_another and two_files and is_whole and apart_db.max() < 1e-3 and one.detector == other.detector)


def _name_says_otherwise(series: Series, trace: Trace) -> Iterator[Finding]:
    if words := _words_of_name(trace):
        for finding in (*_named_as_ambient(words, trace), *_named_as_other_position(words, series, trace)):
            yield finding.about(trace.name)


def _named_as_ambient(words: list[str], trace: Trace) -> Iterator[Finding]:
    """Only whole, plain words count."""
    folder = PureWindowsPath(trace.source).parent.name.lower()
    if words[0] == "ambient" or not _PRODUCT_OFF.isdisjoint(pairwise(words)):
        yield blocks("label-differs", "its name says that it is an ambient scan", _RENAME)
    elif hints := _MAY_BE_AMBIENT & {folder, *set(words) - {"ambient"}}:
        yield caution("label-differs", f"its path says {min(hints)}", "Check that the product was on.")


def _named_as_other_position(words: list[str], series: Series, trace: Trace) -> Iterator[Finding]:
    """A lone letter may stand for anything, and "vertical" for the product's own attitude: those get a caution."""
    name, told = series.place.name, f"it is labelled {series.position}, but its name says"
    is_line = name in ("L", "N")
    if other := other_position_in_name(trace.source, name):
        finding = blocks("label-differs", f"{told} {other}", _RENAME)
        yield finding if is_line and not series.is_shared else finding.as_caution()
    elif is_line and _OWN_WORDS[name].isdisjoint(words) and _OWN_WORDS["N" if name == "L" else "L"] & set(words):
        yield caution("label-differs", f"{told} the other line", _RENAME)


def other_position_in_name(file: str, name: str) -> str:
    """The word, such as "vertical", by which a file's name contradicts that line or polarisation; or empty."""
    words, other = _words_of_file(file), _WORDS_OF_OTHERS.get(name, "")
    return other if other in words and _OWN_WORDS[name].isdisjoint(words) else ""


def _words_of_name(trace: Trace) -> list[str]:
    return _words_of_file(trace.source) if trace.source_sha256 else []


def _words_of_file(file: str) -> list[str]:
    return re.findall(r"l[23](?!\d)|[a-z]+1?", PureWindowsPath(file).stem.lower())


def _named_for_another_line(series: Series, evidence: Evidence) -> Iterator[Fault]:
    """Readings with no label are taken to belong to the prescan, unless the files' names say that they do not."""

    def named(each: Series) -> set[str]:
        words = _words_of_name(each.traces[0])
        found = {name for name, own in _OWN_WORDS.items() if own.intersection(words)}
        found -= {"L"} if "neutral" in words and "line" in words else set()  # "neutral line"
        return {each.place.name} if each.place.name else found

    prescans = [] if series.detector == "peak" and series.is_sweep else evidence.prescans_of(series, "peak")
    theirs = [named(each) for each in prescans]
    if theirs and all(theirs) and named(series) and not any(named(series) & each for each in theirs):
        text = f"going by the names of the files, it is of another position than {prescans[0].name}"
        finding = blocks("label-differs", text, "Label each file with its line or polarisation.")
        yield Fault(finding.about(series.name), series)


def _named_for_another_mode(series: Series, trace: Trace, evidence: Evidence) -> Iterator[Finding]:
    def words(text: str) -> set[str]:
        return set(re.findall(r"[^\W_]+", text.casefold()))

    own, in_name = series.place.mode, words(PureWindowsPath(trace.source).stem)
    named = sorted({each.place.mode for each in evidence.series if set() < words(each.place.mode) <= in_name})
    if trace.source_sha256 and own and named and own not in named and not own.isdigit():
        text = f"it is labelled as of the mode {own!r}, but its name says {named[0]!r}"
        yield caution("label-differs", text, "Check the label. If it is right, rename the file.").about(trace.name)


def _name_says_lower_detector(series: Series, trace: Trace, points: slice, evidence: Evidence) -> Iterator[Fault]:
    """Only where [scan] supplies the detector. A file that states its own is often named after the limit."""
    if not trace.source_sha256 or any(each.detector for each in evidence.traces if each.source == trace.source):
        return
    words = re.findall(r"[a-z]+", re.sub(r"quasi.?peak", "qp", PureWindowsPath(trace.source).stem.lower()))
    named = {find_detector(word) for word in words if word != "av"} & set(CISPR_DETECTORS)  # AV is also audio-video
    if named and all(is_above(series.detector, str(each)) for each in named):
        text = f"it is taken as {series.detector}, but its name says {' and '.join(sorted(map(str, named)))}"
        cure = "Give the file's true detector. If that is right already, rename the file."
        yield Fault(blocks("label-differs", text, cure).about(trace.name), series, points)


def _swapped_with_ambient(series: Series, evidence: Evidence) -> Iterator[Answer]:
    """The product's scan holds the ambient too, so it cannot lack several strong signals and add none of its own."""
    for ambient in ambient_scans_for(series, evidence.ambient) if series.is_sweep else ():
        if (ambient.detector, ambient.place.name or series.place.name) != (series.detector, series.place.name):
            continue
        over = points_within(ambient, evidence.setup.limit, 0.0)
        product_level = level_near(ambient, over, [series])
        lacking = over[np.isfinite(product_level) & (ambient.level[over] > product_level + _CLEARLY_HIGHER_DB)]
        if not lacking.size:
            continue
        # One or two transmitters may have been on the air for just the ambient scan.
        widths_hz = np.diff(ambient.frequency_hz)[lacking[:-1][np.diff(lacking) == 1]]
        is_broad = widths_hz.sum() > _WIDEST_TRANSMITTER_BANDWIDTHS * ambient.bandwidth_hz[lacking].max()
        is_sure = is_broad or np.count_nonzero(np.diff(lacking, prepend=-2) > 1) >= _LEAST_SWAPPED_SIGNALS
        points = np.flatnonzero(series.sound)
        if not np.any(series.level[points] > level_near(series, points, [ambient]) + _CLEARLY_HIGHER_DB):
            text = f"{ambient.name} has emissions over the limit that this scan lacks, and this one has none of its own"
            cure = "Check that the product's scan and the ambient scan are not swapped."
            finding = blocks("ambient-above-product", text, cure).about(series.name)
            yield Fault(finding, series) if is_sure else finding.as_caution()
