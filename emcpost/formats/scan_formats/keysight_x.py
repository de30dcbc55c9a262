"""Keysight X-series trace CSV: ``key,value`` lines up to ``DATA``, with one trace or all six."""

from dataclasses import replace

from emcpost.formats.choices import Request
from emcpost.formats.document import ParsedDocument
from emcpost.formats.header import Header
from emcpost.formats.scan_formats.traces import traces_of
from emcpost.formats.selection import choose
from emcpost.formats.tables import HeadedTable, check_count
from emcpost.trace import Trace

NAME = "Keysight X-series"

_PER_TRACE = ("trace type", "detector", "trace math", "trace name")


def recognises(document: ParsedDocument) -> bool:
    return document.has_row("DATA") and document.has_row("Y Axis Units")


def read(document: ParsedDocument, request: Request) -> list[Trace]:
    block = document.blocks[0]
    decimal = document.grid.decimal
    header = Header.of(block.above, decimal)
    for row in block.above[:6]:
        if len(row.filled) == 2 and row.cells[0].upper().startswith("A."):
            header |= {"Firmware": row.filled[0], "Instrument": row.filled[1]}
    lists = [row for row in block.above if row.cells[0].lower() in _PER_TRACE]
    names = next((row.cells[1:] for row in lists if row.cells[0].lower() == "trace name"), [])
    names = [*filter(None, names)] or [f"Trace{number}" for number in range(1, len(block.columns))]
    table = HeadedTable.of(document, block, ["Frequency", *names], header)
    check_count([table], exact=True)
    if len(document.blocks) > 1 or len(block.columns) > len(names) + 1:
        raise table.error("has more rows or columns than its header names", -1, "Export the file again.")
    traces = []
    for field in table.values:
        own = [replace(row, text="", cells=[row.cells[0], *row.cells[field.number - 1 :][:1], ""]) for row in lists]
        one = replace(table, header=header | Header.of(own, decimal))
        traces += [(field, trace) for trace in traces_of(one, [field], request)]
    if request.column is None:
        return [trace for _, trace in traces]
    by_detector = [trace for _, trace in traces if trace.detector == Header({"Detector": str(request.column)}).detector]
    if by_detector and by_detector[0].detector:
        return by_detector
    wanted = choose([table], request.column)[0][1]
    return [trace for field, trace in traces if field in wanted]
