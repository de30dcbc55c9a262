"""Siglent SSA3000X CSV: ``key,value`` lines, then each trace's name, type and detector before ``Trace Data``.

Traces follow one another, or stand side by side with two columns each.
"""

from dataclasses import replace

from emcpost.formats.choices import Request
from emcpost.formats.document import CUT_SHORT, Block, ParsedDocument, TextRow
from emcpost.formats.header import Header
from emcpost.formats.scan_formats.traces import pick, traces_of
from emcpost.formats.tables import HeadedTable, check_count
from emcpost.trace import Trace

NAME = "Siglent SSA3000X"


def recognises(document: ParsedDocument) -> bool:
    return (
        document.has_row("Machine Mod(?:ule|el)")
        and document.has_row("Trace Name")
        and not document.has_row("Meas Type")
    )


def read(document: ParsedDocument, request: Request) -> list[Trace]:
    decimal = document.grid.decimal
    starts = [at for at, row in enumerate(document.rows) if row.cells[0].lower() == "trace name"]
    common = Header.of(document.rows[: starts[0]], decimal) | {"frequency unit": "Hz"}
    model, _, firmware = common["Instrument"].partition(" ")
    common |= {"Instrument": model, "Firmware": firmware, "Sweep time": ""}  # whose unit is not stated
    blocks = {block.above[-1].line: block for block in document.blocks if block.above}
    traces: list[Trace] = []
    for start, stop in zip(starts, [*starts[1:], None], strict=True):
        rows = document.rows[start:stop]
        block = next((blocks[row.line] for row in rows if row.line in blocks), None)
        firsts = [at for at, cell in enumerate(rows[0].cells) if cell.lower() == "trace name"]
        for first, following in zip(firsts, [*firsts[1:], None], strict=True):
            own = [replace(row, text="", cells=row.cells[first:following] or [""]) for row in rows]
            part = block and replace(block, columns=block.columns[first:following])
            traces += _traces(document, own, part, common, request)
    return pick(document, traces, request.column)


def _traces(
    document: ParsedDocument, rows: list[TextRow], block: Block | None, common: Header, request: Request
) -> list[Trace]:
    own = Header.of(rows, document.grid.decimal)
    if own["Trace mode"].lower() == "blank":
        return []
    if block is None:
        raise document.error("a trace is announced but has no rows: the file is cut short", rows[-1].line, CUT_SHORT)
    if any(column.has_numbers for column in block.columns[2:]):
        raise document.error("has more columns than its header names", block.lines[0], CUT_SHORT)
    table = HeadedTable.of(document, block, ["Frequency", " ".join(rows[0].filled[1:]) or "Trace"], common | own)
    check_count([table], exact=True)
    return traces_of(table, table.values, request)
