"""Keysight FieldFox CSV: ``! KEY value`` lines, then each table between ``BEGIN`` and ``END``."""

from dataclasses import replace

from emcpost.formats.choices import Request
from emcpost.formats.document import CUT_SHORT, ParsedDocument, TextRow
from emcpost.formats.header import Header
from emcpost.formats.patterns import lazy_pattern
from emcpost.formats.scan_formats.traces import traces_of
from emcpost.formats.selection import choose
from emcpost.formats.tables import HeadedTable
from emcpost.trace import Trace

NAME = "Keysight FieldFox"

_SETTINGS = {
    "MODEL": "Instrument",
    "SERIAL": "Serial number",
    "FIRMWARE_VERSION": "Firmware",
    "TIMESTAMP": "Date",
    "FREQ UNIT": "frequency unit",
    "DATA UNIT": "unit",
    "DATA": "headings",
}
_STATED = lazy_pattern(rf"({'|'.join(_SETTINGS)}) +(.*)")


def is_fieldfox(document: ParsedDocument) -> bool:
    return document.has_row("FILETYPE(?: CSV)?") and document.has_row("BEGIN")


def recognises(document: ParsedDocument) -> bool:
    """In plain dB it is a network analyser's trace, which is a table of factors."""
    return is_fieldfox(document) and not document.has_row("DATA UNIT dB")


def tables_of(document: ParsedDocument) -> list[HeadedTable]:
    header, tables = Header(), []
    for block, after in zip(document.blocks, [*(b.above for b in document.blocks[1:]), document.footer], strict=False):
        header |= _stated(block.above, document.grid.delimiter)
        if not after or after[0].filled != ["END"]:
            raise document.error(
                "no END follows the rows: the file is cut short or damaged", block.lines[-1], CUT_SHORT
            )
        headings = header["headings"].split(",")
        if len(headings) < len(block.columns):
            raise document.error("has more columns than its DATA line names", block.lines[0], CUT_SHORT)
        table = HeadedTable.of(document, block, headings, header)
        # "SA Average" is a mean of sweeps. The file does not name the detector.
        fields = [
            replace(field, heading=replace(field.heading, detector=None, trace_mode="average"))
            if field.heading.detector == "average"
            else field
            for field in table.fields
        ]
        tables.append(replace(table, fields=fields))
    if not tables or any(row.filled == ["BEGIN"] for row in document.footer):
        raise document.error("a table is announced but has no rows: the file is cut short", cure=CUT_SHORT)
    return tables


def read(document: ParsedDocument, request: Request) -> list[Trace]:
    tables = tables_of(document)
    chosen = choose(tables, request.column)
    return [trace for table, fields in chosen for trace in traces_of(table, fields or table.values, request)]


def _stated(rows: list[TextRow], delimiter: str) -> dict[str, str]:
    lines = (("," if delimiter != " " else " ").join(row.filled) for row in rows if row.comment)
    return {_SETTINGS[match[1]]: match[2] for line in lines if (match := _STATED.match(line))}
