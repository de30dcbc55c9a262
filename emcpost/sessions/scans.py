"""Scan files as a set-up reads them, with what the user says of each."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from emcpost.errors import InputError
from emcpost.formats.scans import read_scan
from emcpost.sessions.setup.bench import Setup
from emcpost.trace import Trace, find_detector


def read_scans(arguments: Iterable[str], setup: Setup) -> list[Trace]:
    """Each argument is a file, or ``LABELS=FILE``: a position, a detector, ``final`` or ``ambient``, between commas."""
    keys = setup.sections.scan
    traces: list[Trace] = []
    for argument in arguments:
        labels, _, path = argument.partition("=")
        if not path or Path(argument).exists():
            labels, path = "", argument
        read = read_scan(
            path,
            frequency_unit=keys.frequency_unit,
            column=keys.column,
            sheet=keys.sheet,
            range_hz=setup.measurement.range_hz,
        )
        traces.extend(_labelled(trace, labels) for trace in read)
    return traces


def _labelled(trace: Trace, labels: str) -> Trace:
    changes: dict[str, Any] = {}
    for label in filter(None, map(str.strip, labels.split(","))):
        if label.lower() in ("final", "ambient"):
            changes[label.lower()] = True
            continue
        detector = find_detector(label)
        key, value = ("detector", detector) if detector else ("position", label)
        known = changes.get(key) or getattr(trace, key)
        if known and known.casefold() != value.casefold():
            raise InputError(
                f"is labelled {label!r}, but its {key} is {known!r}", cure="Leave the label out.", file=trace.source
            )
        changes[key] = value
    return replace(trace, **changes) if changes else trace
