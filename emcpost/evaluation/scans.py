"""Scan files as a set-up reads them, with what the user says of each."""

from collections.abc import Iterable
from dataclasses import replace
from glob import glob
from pathlib import Path
from typing import Any

from emcpost.errors import InputError
from emcpost.formats.scans import read_scan
from emcpost.positions import position_key
from emcpost.setup.loaded import Setup
from emcpost.trace import Trace, find_detector

# Instruments spell detectors so, but people mean the lines of a DC supply.
_NAMES_OF_LINES = {"pos", "positive", "neg", "negative", "norm", "normal"}


def read_scans(arguments: Iterable[str], setup: Setup) -> list[Trace]:
    """Each argument is a file, or ``LABELS=FILE``: a position, a detector, ``final`` or ``ambient``, between commas."""
    keys = setup.sections.scan
    traces: list[Trace] = []
    for labels, path in (each for argument in arguments for each in _labels_and_paths(argument)):
        read = read_scan(
            path,
            frequency_unit=keys.frequency_unit,
            column=keys.column,
            sheet=keys.sheet,
            range_hz=setup.measurement.range_hz,
        )
        labelled = [_labelled(trace, labels) for trace in read]
        for other in traces:
            if other.source_sha256 == read[0].source_sha256 and _placing(other) not in map(_placing, labelled):
                raise InputError(
                    f"is the same, byte for byte, as {other.source}, so it cannot be of another line or position",
                    cure="Check the names of the files.",
                    file=path,
                )
        traces.extend(labelled)
    return traces


def _labels_and_paths(argument: str) -> list[tuple[str, str]]:
    """Windows shells leave wildcards to the program."""
    labels, _, path = argument.partition("=")
    if not path or Path(argument).exists():
        labels, path = "", argument
    pattern = path.replace("[", "[[]")  # only * and ? are wildcards: "Job [2]" is a folder's name
    matches = [] if Path(path).exists() else sorted(glob(pattern))  # noqa: PTH207 - Path.glob is never absolute
    return [(labels, match) for match in matches or [path]]


def _placing(trace: Trace) -> tuple[str, bool]:
    return position_key(trace.position), trace.ambient


def _labelled(trace: Trace, labels: str) -> Trace:
    changes: dict[str, Any] = {}
    for label in filter(None, map(str.strip, labels.split(","))):
        if label.lower() in ("final", "ambient"):
            changes[label.lower()] = True
            continue
        detector = None if label.lower() in _NAMES_OF_LINES else find_detector(label)
        key, value = ("detector", detector) if detector else ("position", label)
        known = changes.get(key) or getattr(trace, key)
        if known and known.casefold() != value.casefold():
            raise InputError(
                f"is labelled {label!r}, but its {key} is {known!r}", cure="Leave the label out.", file=trace.source
            )
        changes[key] = value
    return replace(trace, **changes) if changes else trace
