"""Agilent ESA CSV: a time stamp, ``Key:,value,unit`` lines, then three traces under names and units."""

from dataclasses import replace

from emcpost.formats.choices import Request
from emcpost.formats.document import ParsedDocument
from emcpost.formats.scan_formats.traces import all_traces
from emcpost.formats.tables import check_count, find_tables
from emcpost.trace import Trace

NAME = "Agilent ESA"


def recognises(document: ParsedDocument) -> bool:
    return document.has_row("Num Points:") and document.has_row("Resolution Bandwidth:")


def read(document: ParsedDocument, request: Request) -> list[Trace]:
    tables = find_tables(document)
    check_count(tables)
    stamp = {"Date": document.rows[0].cells[0]} if document.rows[0].cells[0][:1].isdigit() else {}
    return [trace for table in tables for trace in all_traces(replace(table, header=table.header | stamp), request)]
