"""Keysight N9342C, N9343C and N9344C CSV: ``key,value`` lines, then ``Trace Data``. Siglent's layout is like it."""

from emcpost.formats.choices import Request
from emcpost.formats.document import ParsedDocument
from emcpost.formats.scan_formats import siglent
from emcpost.formats.scan_formats.plain import read_tables
from emcpost.formats.tables import find_tables
from emcpost.trace import Trace

NAME = "Keysight N934xC"


def recognises(document: ParsedDocument) -> bool:
    models = (" ".join(row.filled[1:]) for row in document.rows[:20] if row.cells[0].lower() == "machine module")
    return any(model.upper().startswith("N934") for model in models)


def read(document: ParsedDocument, request: Request) -> list[Trace]:
    if siglent.recognises(document):
        return siglent.read(document, request)
    return read_tables(find_tables(document), request)
