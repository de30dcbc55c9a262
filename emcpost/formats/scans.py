"""Reads a saved scan, in whichever format its content shows."""

from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache, partial
from typing import Any

from emcpost.errors import InputError
from emcpost.formats.choices import Request, UnclearFile, read_or_offer
from emcpost.formats.document import CUT_SHORT, ParsedDocument, load_document
from emcpost.formats.factors import factor_format
from emcpost.formats.headings import parse_heading
from emcpost.formats.limit_files import limit_format
from emcpost.formats.quantities import CORRECTIONS
from emcpost.formats.scan_formats import (
    anritsu,
    keysight_esa,
    keysight_fieldfox,
    keysight_n934x,
    keysight_n9340,
    keysight_signal_list,
    keysight_x,
    plain,
    receiver_report,
    rigol,
    rs_ascii,
    rs_fsh,
    siglent,
    tek_signalvu,
    tinysa,
)
from emcpost.formats.scan_formats.unread_text import unread_text
from emcpost.formats.source import load_file
from emcpost.formats.text import File
from emcpost.formats.touchstone import is_touchstone
from emcpost.trace import Trace

# The first that recognises a file reads it.
FORMATS = (
    rs_ascii,
    rs_fsh,
    keysight_x,
    keysight_signal_list,
    keysight_esa,
    keysight_fieldfox,
    keysight_n9340,
    keysight_n934x,
    tek_signalvu,
    anritsu,
    rigol,
    siglent,
    receiver_report,
    tinysa,
    plain,
)
# Exports of spectrum analysers, which sweep unless the file says otherwise. A tinySA steps, and SignalVu transforms.
_ANALYSERS = (
    rs_fsh,
    keysight_x,
    keysight_esa,
    keysight_fieldfox,
    keysight_n9340,
    keysight_n934x,
    anritsu,
    rigol,
    siglent,
)


def read_scan(
    file: File,
    *,
    frequency_unit: str | None = None,
    column: int | str | None = None,
    sheet: str | int | None = None,
    range_hz: tuple[float, float] | None = None,
) -> list[Trace]:
    """Every trace of a saved scan, with its points in the file's order. The format is told by the content.

    `file` is the path of an instrument's export, a table in text, or a workbook.
    `frequency_unit` is Hz, kHz, MHz or GHz, for a file that does not say; the file's own unit wins.
    `column` chooses one column or trace: by its number from 1, its heading or its detector.
    `sheet` chooses a workbook's sheet, by its name or its number from 1.
    `range_hz` is the range of the test in hertz. It serves only to infer an unstated frequency unit.

    Frequencies come in hertz, and levels in a dB unit such as dBuV. What the file does not state is None, and
    what the reader had to assume is in each trace's `notes`. A file that could be read in two ways raises
    `InputError`, which names the line and what settles it.

    >>> from emcpost.formats.source import InputFile
    >>> saved = InputFile("line.csv", b"Frequency [MHz];QP [dBuV]\\n0,15;52,5\\n30;40,25\\n")
    >>> (trace,) = read_scan(saved)
    >>> trace.detector, trace.unit, trace.frequency_hz.tolist()
    ('quasi-peak', 'dBuV', [150000.0, 30000000.0])
    """
    source = load_file(file)
    if is_touchstone(source):
        cure = "A Touchstone file goes in the set-up, as a part's `network`."
        raise InputError("is a network, not a scan", cure=cure, file=source.name)
    # The digest takes half as long as the reading, and hashlib lets both run at once.
    with ThreadPoolExecutor(1) as pool:
        digest = pool.submit(lambda: source.sha256)
        document_of = cache(partial(load_document, source))
        request = Request(frequency_unit, column, range_hz, sheet)
        traces = read_or_offer(lambda asked: scan_traces(document_of(asked.sheet), asked), request)
    return [trace.restated(source_sha256=digest.result()) for trace in traces]


def every_trace(file: File, frequency_unit: str | None, range_hz: tuple[float, float]) -> Iterator[tuple[str, Trace]]:
    """All that any `column` and `sheet` could read as a scan, each with words for its sheet."""
    document_of = cache(partial(load_document, load_file(file)))

    def traces(request: Request) -> Iterator[tuple[str, Trace]]:
        try:
            found = scan_traces(document_of(request.sheet), request)
        except UnclearFile as unclear:
            is_open = unclear.key != "frequency_unit" and getattr(request, unclear.key) is None
            for choice in unclear.choices if is_open else ():
                change: dict[str, Any] = {unclear.key: choice.value}
                yield from traces(replace(request, **change))
        except InputError:
            return  # not a scan, as a sheet of settings is not
        else:
            if parse_heading(str(request.sheet or "")).quantity not in ("limit", "margin", *CORRECTIONS):
                yield from ((f" on the sheet {request.sheet!r}" if request.sheet else "", each) for each in found)

    return traces(Request(frequency_unit, range_hz=range_hz))


def scan_format(document: ParsedDocument) -> str:
    return str(next(module.NAME for module in FORMATS if module.recognises(document)))


def scan_traces(document: ParsedDocument, request: Request) -> list[Trace]:
    module = next(module for module in FORMATS if module.recognises(document))
    if module not in (plain, anritsu) and not document.blocks:
        raise document.error(f"has the header of {module.NAME} but no rows of numbers", cure=CUT_SHORT)
    if module is plain and (name := factor_format(document)):
        raise document.error(f"is a table of factors ({name}), not a scan", cure="It goes in a part of the set-up.")
    if limit_format(document):
        raise document.error("is a limit line, not a scan", cure="It goes in the set-up, as the `limit`.")
    traces: list[Trace] = module.read(document, request)
    if not traces:
        raise document.error("holds only blank or placeholder traces", cure="Export a trace that has been measured.")
    if module in _ANALYSERS:
        traces = [trace.restated(scan_kind=trace.scan_kind or "swept") for trace in traces]
    unread = unread_text(document, is_export=module is not plain, is_ambient=any(trace.ambient for trace in traces))
    return [
        trace.restated(name=name, notes=tuple(dict.fromkeys((*trace.notes, *unread))))
        for trace, name in zip(traces, _distinct_names(traces), strict=True)
    ]


def _distinct_names(traces: list[Trace]) -> list[str]:
    names = [trace.name or trace.detector or "Level" for trace in traces]
    for attribute in ("position", "detector", "mode"):
        kinds: dict[str, set[str]] = {}
        for name, trace in zip(names, traces, strict=True):
            kinds.setdefault(name, set()).add(getattr(trace, attribute))
        names = [
            f"{name} {getattr(trace, attribute) or ''}".strip() if len(kinds[name]) > 1 else name
            for name, trace in zip(names, traces, strict=True)
        ]
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} #{number}" for number, name in enumerate(names, 1)]
