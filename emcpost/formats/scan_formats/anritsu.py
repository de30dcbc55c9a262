"""Anritsu Spectrum Master CSV and ``.spa``: settings, then ``P_0,level,frequency,MHz`` rows for each trace.

The bandwidths and the detector are stored as codes that no source explains, so they are left unstated.
"""

import re

import numpy as np

from emcpost.formats.choices import Request
from emcpost.formats.document import CUT_SHORT, Block, ColumnCells, ParsedDocument, TextRow
from emcpost.formats.header import Header
from emcpost.formats.numerals import parse_number
from emcpost.formats.patterns import lazy_pattern
from emcpost.formats.scan_formats.traces import pick, traces_of
from emcpost.formats.tables import HeadedTable, check_count
from emcpost.formats.unit_names import find_unit
from emcpost.trace import Trace

NAME = "Anritsu Spectrum Master"

_BEGIN = lazy_pattern(r"Begin (TRACE \w) Data\W*", re.IGNORECASE)
_POINT = lazy_pattern(r"P_\d+ *[=,;\t] *([^\s,;]+) *[,;\t] *([^\s,;a-df-z]+)[ ,;\t]*([kmg]?hz)[,;\s]*", re.IGNORECASE)
_SETTINGS = {
    "MODEL": "Instrument",
    "SN": "Serial number",
    "DATE": "Date",
    "UNITS": "unit",
    "REFERENCE_LEVEL_OFFSET": "Level offset",
    "UI_DATA_POINTS": "points",
}


def recognises(document: ParsedDocument) -> bool:
    return any(row.comment and _BEGIN.fullmatch(row.text) for row in document.rows[:5000])


def read(document: ParsedDocument, request: Request) -> list[Trace]:
    header, name, traces = Header(), "", []
    points: list[TextRow] = []
    for row in document.rows:
        if begin := _BEGIN.fullmatch(row.text):
            if name:
                break
            name, points = begin[1].title(), []
        elif name and row.text.lower().startswith("data done"):
            traces += _traces(document, name, points, header, request) if points else []
            name = ""
        elif name:
            points.append(row)
        else:
            key, value = [*re.split(r"\s*[=,;\t]\s*", row.text.strip()), ""][:2]
            header |= {_SETTINGS[key]: value} if key in _SETTINGS else {}
    if name:
        raise document.error(f"no 'Data Done' follows {name}: the file is cut short", cure=CUT_SHORT)
    if document.blocks:
        raise document.error("these numbers belong to no trace", document.blocks[0].lines[0], CUT_SHORT)
    return pick(document, traces, request.column)


def _traces(document: ParsedDocument, name: str, rows: list[TextRow], header: Header, request: Request) -> list[Trace]:
    frequencies, units, levels = [], [], []
    for row in rows:
        point = _POINT.fullmatch(row.text.replace('"', "").strip())
        level, frequency = (parse_number(point[1]), parse_number(point[2])) if point else (None, None)
        if point is None or level is None or frequency is None:
            raise document.stray_row(row)
        frequencies.append(frequency)
        units.append(point[3])
        levels.append(level)
    if header.number("unit") == 0:
        header |= {"unit": "dBm"}
    elif header["unit"] and not find_unit(header["unit"]):
        cure = "Set the analyser's unit to dBm, and save the trace again."
        raise document.error(f"states its unit as the code {header['unit'][:20]!r}, which is not understood", cure=cure)
    columns = [ColumnCells(np.array(frequencies), np.array(units, dtype=object)), ColumnCells(np.array(levels))]
    block = Block([], np.array([row.line for row in rows], dtype=np.int32), columns)
    table = HeadedTable.of(document, block, ["Frequency", name], header)
    check_count([table])
    return traces_of(table, table.values, request)
