"""Keysight EMI receiver signal list: final readings with up to three detectors a row."""

from dataclasses import replace

from emcpost.formats.choices import Request
from emcpost.formats.document import ParsedDocument
from emcpost.formats.scan_formats.plain import read_tables
from emcpost.formats.tables import find_tables
from emcpost.trace import Trace

NAME = "Keysight signal list"


def recognises(document: ParsedDocument) -> bool:
    return any({"SIG", "TRC", "FREQ"} <= {cell.upper() for cell in row.cells} for row in document.rows[:300])


def read(document: ParsedDocument, request: Request) -> list[Trace]:
    tables = []
    for table in find_tables(document):
        stamps = [field.column.vocabulary for field in table.fields if field.heading.has("timestamp")]
        stated = {"frequency unit": "Hz", "Date": stamps[0][0] if stamps and stamps[0] else ""}
        tables.append(replace(table, header=table.header | stated))
    return read_tables(tables, request, final=True)
