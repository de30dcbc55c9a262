"""Tektronix SignalVu CSV: ``[Section]`` blocks, then each ``[Trace]``. Its Spectrum and EMC-EMI displays differ."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from emcpost.formats.choices import Request
from emcpost.formats.document import CUT_SHORT, ParsedDocument, TextRow
from emcpost.formats.header import Header
from emcpost.formats.scan_formats.traces import check_stop, pick, traces_of
from emcpost.formats.tables import HeadedTable, check_count
from emcpost.trace import Trace

NAME = "Tektronix SignalVu"

_TRACE_KEYS = ("function", "detection", "trace processing function")


def recognises(document: ParsedDocument) -> bool:
    return document.has_row(r"\[Global Parameters\]")


def read(document: ParsedDocument, request: Request) -> list[Trace]:
    decimal = document.grid.decimal
    sections = _sections(document.rows)
    common = [row for name, rows in sections if name in ("[global parameters]", "[parameters]") for row in rows]
    header = Header.of(common, decimal) | {
        "Date": " ".join(document.rows[0].filled[1:]),
        "VBW": _video_bandwidth(common, decimal),
    }
    header |= {"RBW": _narrowest_rbw(common, decimal) or header["RBW"]}
    blocks = {block.above[-1].line: block for block in document.blocks if block.above}
    traces: list[Trace] = []
    for rows in (rows for name, rows in sections if name == "[trace]"):
        own = Header.of(rows, decimal)
        block = next((blocks[row.line] for row in rows if row.line in blocks), None)
        if block is None:
            if own.number("points") == 0:
                continue
            raise document.error("a [Trace] has no rows: the file is cut short", cure=CUT_SHORT)
        name, _, unit = [*rows[0].cells, "", ""][:3]
        stated = header | _trace_parameters(sections, name, decimal) | own | {"unit": unit}
        # Spectrum rows are level then frequency, and state XStart. EMC-EMI rows are the other way, and state XUnits.
        if own["frequency unit"]:
            table = HeadedTable.of(document, block, ["Frequency", "Level"], stated)
        else:
            in_hertz = {"frequency unit": own["start"].rpartition(" ")[2]}
            table = HeadedTable.of(document, block, ["Level", "Frequency"], stated | in_hertz)
        check_count([table], exact=True)
        found = traces_of(table, table.values, request)
        check_stop(table, found, own.hertz("stop"))
        traces += [
            _with_ranges(replace(t, name=name, ambient="ambient" in name.lower()), common, decimal) for t in found
        ]
    return pick(document, traces, request.column)


def _sections(rows: list[TextRow]) -> list[tuple[str, list[TextRow]]]:
    sections: list[tuple[str, list[TextRow]]] = [("", [])]
    for row in rows:
        if row.cells[0].startswith("["):
            sections.append((row.cells[0].lower(), []))
        else:
            sections[-1][1].append(row)
    return sections


def _trace_parameters(sections: list[tuple[str, list[TextRow]]], name: str, decimal: str) -> Header:
    """The EMC-EMI display lists every detector that it could use; "Scan1" is the one after "scandetector1"."""
    own = [rows for kind, rows in sections if kind == "[trace parameters]" and rows and rows[0].cells[0] == name]
    rows = [row for row in (own[0] if own else []) if row.cells[0].lower() in _TRACE_KEYS]
    everything = [row for kind, section in sections if kind == "[trace parameters]" for row in section]
    switch = name.lower().replace(" ", "").replace("scan", "scandetector") + " enabled"
    rows += [row for before, row in pairwise(everything) if before.cells[0].lower() == switch]
    header = Header.of(rows, decimal)
    spelt = header["Detector"].lower().replace("plus", "max").replace("minus", "min")
    # Outside the CISPR detectors, SignalVu's average is of the RMS voltage or of the logarithm.
    spelt = {"average": "rms", "avgvrms": "rms", "averagevrms": "rms", "avgoflogs": "video average"}.get(spelt, spelt)
    return header if spelt == header["Detector"].lower() else header | {"Detector": spelt}


def _range_values(rows: list[TextRow], key: str, decimal: str) -> list[float]:
    """One value for each range of the EMC-EMI display, in hertz."""
    cells = next((row.cells[1:] for row in rows if row.cells[0].lower() == key), [])
    values = [Header.of([TextRow(0, "", ["RBW", cell])], decimal).hertz("RBW") for cell in cells]
    return [value for value in values if value is not None]


def _video_bandwidth(rows: list[TextRow], decimal: str) -> str:
    """The file gives a figure even while the filter is off."""
    switches = [row.cells[1:] for row in rows if row.cells[0].lower() in ("video bandwidth enable", "vbw enable")]
    if not any(cell.lower() == "true" for cells in switches for cell in cells):
        return ""
    return next((f"{value}" for value in sorted(_range_values(rows, "video bandwidth", decimal))), "")


def _narrowest_rbw(rows: list[TextRow], decimal: str) -> str:
    return next((f"{value}" for value in sorted(_range_values(rows, "rbw", decimal))), "")


def _with_ranges(trace: Trace, rows: list[TextRow], decimal: str) -> Trace:
    starts, stops, rbws = (_range_values(rows, key, decimal) for key in ("start frequency", "stop frequency", "rbw"))
    if len(set(rbws)) < 2 or not len(starts) == len(stops) == len(rbws):
        return trace
    bandwidth_hz = np.full(trace.level.size, np.inf)
    for start_hz, stop_hz, rbw_hz in zip(starts, stops, rbws, strict=True):
        inside = (trace.frequency_hz >= start_hz) & (trace.frequency_hz <= stop_hz)
        bandwidth_hz[inside] = np.minimum(bandwidth_hz[inside], rbw_hz)
    return replace(trace, bandwidth_hz=np.where(np.isinf(bandwidth_hz), min(rbws), bandwidth_hz))
