"""tinySA SD-card CSV: hertz, a comma, then levels that each end in a blank.

It has no heading. The levels are in whichever unit the display was set to, so the unit is left unstated.
"""

from dataclasses import replace

from emcpost.formats.choices import Request
from emcpost.formats.document import ParsedDocument
from emcpost.formats.patterns import lazy_pattern
from emcpost.formats.scan_formats.plain import read_tables
from emcpost.formats.tables import find_tables
from emcpost.trace import Trace

NAME = "tinySA"

_ROW = lazy_pattern(r"(\d{1,11}), +(?:-?\d+\.\d+(?:e[-+]?\d+)? +)+(?:-?\d+\.\d+(?:e[-+]?\d+)?)?")
_LOWEST_TOP_HZ = 100_000


def recognises(document: ParsedDocument) -> bool:
    if document.rows or not document.blocks or not _ROW.fullmatch(document.grid.text[:200].partition("\n")[0]):
        return False
    return bool(document.blocks[0].columns[0].numbers[-1] >= _LOWEST_TOP_HZ)


def read(document: ParsedDocument, request: Request) -> list[Trace]:
    tables = [replace(table, header=table.header | {"frequency unit": "Hz"}) for table in find_tables(document)]
    return read_tables(tables, request)
