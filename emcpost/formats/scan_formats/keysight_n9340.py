"""Keysight N9340B CSV: several settings to a line, and the level unit in the ``Trace Data`` line."""

import re
from dataclasses import replace

from emcpost.formats.choices import Request
from emcpost.formats.document import ParsedDocument, TextRow
from emcpost.formats.header import Header
from emcpost.formats.scan_formats.traces import all_traces, check_stop
from emcpost.formats.tables import find_tables
from emcpost.trace import Trace

NAME = "Keysight N9340B"


def recognises(document: ParsedDocument) -> bool:
    return document.has_row("System Parameter:") and document.has_row("Trace Data:.*")


def read(document: ParsedDocument, request: Request) -> list[Trace]:
    pairs = [
        TextRow(row.line, "", row.cells[at : at + 2])
        for row in document.rows
        for at in range(len(row.cells) - 1)
        if row.cells[at]
    ]
    header = Header.of(pairs, document.grid.decimal)
    for row in document.rows:
        if unit := re.match(r"Trace Data:\s*\(Unit:([^)]*)", row.cells[0], re.IGNORECASE):
            header |= {"unit": unit[1].strip()}
    if any(pair.cells[0].lower() == "psd mode" and pair.cells[1].lower() == "on" for pair in pairs):
        raise document.error("holds a power density, not levels", cure="Measure again with PSD mode off.")
    # The table of markers comes before the line "Trace Data".
    first_line = next(row.line for row in document.rows if row.cells[0].lower().startswith("trace data:"))
    of_traces = replace(document, blocks=[block for block in document.blocks if block.lines[0] > first_line])
    tables = [replace(table, header=header) for table in find_tables(of_traces)]
    traces = [trace for table in tables for trace in all_traces(table, request)]
    check_stop(tables[-1], traces, header.hertz("stop"))
    return traces
