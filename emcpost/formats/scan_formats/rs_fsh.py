"""Rohde & Schwarz FSH handheld analysers: ``key;value;unit`` lines, then ``Freq. [Hz];Magnitude [dBuV]``."""

from emcpost.formats.choices import Request
from emcpost.formats.document import ParsedDocument
from emcpost.formats.scan_formats.plain import read_tables
from emcpost.formats.scan_formats.traces import check_stop
from emcpost.formats.tables import find_tables
from emcpost.trace import Trace

NAME = "R&S FSH"


def recognises(document: ParsedDocument) -> bool:
    return document.has_row("Instrument Mode") and document.has_row("Trace Detector|Primary Transducer")


def read(document: ParsedDocument, request: Request) -> list[Trace]:
    tables = find_tables(document)
    traces = read_tables(tables, request)
    centre_hz, span_hz = tables[0].header.hertz("centre"), tables[0].header.hertz("span")
    if centre_hz and span_hz:
        check_stop(tables[-1], traces, centre_hz + span_hz / 2)
    return traces
