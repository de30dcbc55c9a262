"""Rigol DSA800 CSV: the trace's name, ``Freq,,Amp``, then rows that carry their own units. It states no settings."""

import re
from dataclasses import replace

from emcpost.formats.choices import Request
from emcpost.formats.document import ParsedDocument
from emcpost.formats.scan_formats.traces import all_traces
from emcpost.formats.tables import find_tables
from emcpost.trace import Trace

NAME = "Rigol DSA800"


def recognises(document: ParsedDocument) -> bool:
    headed = any([cell.lower() for cell in row.cells[:3]] == ["freq", "", "amp"] for row in document.rows[:10])
    return headed and document.has_row(r"Trace ?\d")


def read(document: ParsedDocument, request: Request) -> list[Trace]:
    traces = [trace for table in find_tables(document) for trace in all_traces(table, request)]
    names = [cell for row in document.rows for cell in row.cells if re.fullmatch(r"(?i)Trace ?\d", cell)]
    if len(names) != len(traces):
        return traces
    return [replace(trace, name=name) for trace, name in zip(traces, names, strict=True)]
