"""Scan files as a set-up reads them, with what the user says of each."""

import re
from collections.abc import Iterable
from dataclasses import replace
from difflib import get_close_matches
from glob import glob
from pathlib import Path
from typing import Any

import numpy as np

from emcpost.errors import InputError
from emcpost.evaluation.unread_levels import unread_excesses
from emcpost.formats.choices import Wording, choices_worded
from emcpost.formats.scans import read_scan
from emcpost.positions import KNOWN_NAMES, is_within, parse_position, position_key, split_positions
from emcpost.setup.loaded import Setup
from emcpost.trace import Trace, find_detector
from emcpost.units import parse_frequency_unit, parse_level_unit

_READING_KEYS = ("frequency_unit", "column", "sheet")
_UNDER_SCAN = Wording("Under [scan] in the set-up, write", closing="`emcpost evaluate` also takes it as --{flag}.")
# Instruments spell detectors so, but people mean the lines of a DC supply.
_NAMES_OF_LINES = {"pos", "positive", "neg", "negative", "norm", "normal"}


def read_scans(arguments: Iterable[str], setup: Setup) -> list[Trace]:
    """Each argument is a file, or ``LABELS=FILE``: a position, mode or detector, ``final`` or ``ambient``."""
    traces: list[Trace] = []
    read_in_part: dict[str, str | None] = {}  # the frequency unit of each such file, by its digest
    for labels, path in (each for argument in arguments for each in _labels_and_paths(argument)):
        own, others = _file_keys(labels)
        keys = {key: own.get(key, getattr(setup.sections.scan, key)) for key in _READING_KEYS}
        with choices_worded(_UNDER_SCAN):
            read = read_scan(path, range_hz=setup.measurement.range_hz, **keys)
        labelled = [_labelled(_with_unit(trace, own.get("unit")), others) for trace in read]
        for other in traces:
            if _is_copy(other, read[0]) and _placing(other) not in map(_placing, labelled):
                raise InputError(
                    f"is the same, byte for byte, as {other.source}, so it cannot be of another line or position",
                    cure="Check the names of the files.",
                    file=path,
                )
        traces.extend(labelled)
        if keys["column"] is not None or keys["sheet"] is not None:
            read_in_part[read[0].source_sha256] = keys["frequency_unit"]
    for sha256, frequency_unit in read_in_part.items():
        own_traces = [trace for trace in traces if trace.source_sha256 == sha256 and not trace.ambient]
        notes = tuple(dict.fromkeys(unread_excesses(own_traces, setup, frequency_unit))) if own_traces else ()
        traces = [trace.restated(notes=trace.notes + notes) if trace in own_traces else trace for trace in traces]
    return traces


def matching_files(path: str) -> list[str]:
    """Windows shells leave wildcards to the program. Only * and ? are such: "Job [2]" is a folder's name."""
    pattern = path.replace("[", "[[]")
    matches = [] if Path(path).exists() else sorted(glob(pattern))  # noqa: PTH207 - Path.glob is never absolute
    return matches or [path]


def _labels_and_paths(argument: str) -> list[tuple[str, str]]:
    labels, _, path = argument.partition("=")
    if not path or Path(argument).exists():
        labels, path = "", argument
    return [(labels, match) for match in matching_files(path)]


def _file_keys(labels: str) -> tuple[dict[str, Any], list[str]]:
    """Labels such as ``column:3``, which stand for a key of ``[scan]`` in this file alone; and the other labels."""
    own: dict[str, Any] = {}
    others = []
    for label in filter(None, map(str.strip, labels.split(","))):
        word, colon, value = (part.strip() for part in label.partition(":"))
        key = word.lower().replace("-", "_")
        if not colon or key not in (*_READING_KEYS, "unit"):
            others.append(label)
        elif key == "frequency_unit":
            own[key] = parse_frequency_unit(value)
        else:
            own[key] = int(value) if key == "column" and value.isdecimal() else value
    return own, others


def _with_unit(trace: Trace, unit: str | None) -> Trace:
    return trace if unit is None else trace.restated(unit=_agreed(trace, {}, "unit", unit, parse_level_unit(unit)))


def _is_copy(one: Trace, other: Trace) -> bool:
    """Two columns of one file may well be of two lines."""
    return one.source_sha256 == other.source_sha256 and np.array_equal(one.level, other.level, equal_nan=True)


def _placing(trace: Trace) -> tuple[str, bool]:
    return parse_position(trace.position, trace.mode).key, trace.ambient


def _labelled(trace: Trace, labels: list[str]) -> Trace:
    changes: dict[str, Any] = {}
    places = []
    for label in labels:
        # A mistyped "ambient" must not make a scan with the product off pass for a position of its own.
        if flags := get_close_matches(label.lower(), ("final", "ambient"), n=1, cutoff=0.8):
            changes[flags[0]] = True
        elif label.lower().startswith("mode:"):
            changes["mode"] = _agreed(trace, changes, "mode", label, label[len("mode:") :].strip())
        elif label.lower() not in _NAMES_OF_LINES and (detector := find_detector(label)):
            changes["detector"] = _agreed(trace, changes, "detector", label, detector)
        else:
            places.append(label)
    # Beside a line or polarisation, any other word is the operating mode.
    for label in sorted(places, key=lambda label: not _is_known(label)):
        position = changes.get("position") or trace.position
        if _is_known(position) and not _is_known(label):
            changes["mode"] = _agreed(trace, changes, "mode", label, label)
        else:
            changes["position"] = _narrower(label, position, trace)
    return replace(trace, **changes) if changes else trace


def _is_known(position: str | None) -> bool:
    return parse_position(split_positions(position)[0]).name in KNOWN_NAMES


def _narrower(label: str, position: str | None, trace: Trace) -> str:
    """A label may spell the file's own position otherwise, add an angle to it, or name it among others."""
    if not position or is_within(label, position) or position_key(label) == position_key(position):
        return label
    if is_within(position, label):
        return position
    raise _contradiction(trace, label, "position", position)


def _agreed(trace: Trace, changes: dict[str, Any], key: str, label: str, value: str) -> str:
    known = changes.get(key) or getattr(trace, key)
    # "print" may stand for "Printing A4 pages", but "mode 1" not for "mode 10".
    rest = r"(?!(?<=\d)[.,]?\d).*" if key == "mode" else ""
    if known and not re.fullmatch(re.escape(value.casefold()) + rest, known.casefold()):
        raise _contradiction(trace, label, key, known)
    return value


def _contradiction(trace: Trace, label: str, key: str, known: str) -> InputError:
    cause = f"is labelled {label!r}, but its {key} is {known!r}"
    return InputError(cause, cure="Check the file, or leave the label out.", file=trace.source)
