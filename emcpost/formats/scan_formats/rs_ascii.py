"""Rohde & Schwarz ASCII export: ``key;value;unit`` lines, scan ranges, then each trace after ``Values;N``."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from emcpost.formats.choices import Request
from emcpost.formats.document import CUT_SHORT, Block, ParsedDocument, TextRow
from emcpost.formats.header import Header
from emcpost.formats.patterns import lazy_pattern
from emcpost.formats.scan_formats.traces import pick, traces_of
from emcpost.formats.tables import HeadedTable, check_count
from emcpost.trace import Trace

NAME = "R&S ASCII"

_TYPE = r"(?:\d+)?Type"  # read over the remote interface, the file starts with a block length such as #6227986
_MAX_SECTIONS = 1000
_SECTION = lazy_pattern(r"(scan|trace) ?(\d+)( final)? ?:?", re.IGNORECASE)


@dataclass
class _Section:
    kind: str
    number: int = 0
    final: bool = False
    rows: list[TextRow] = field(default_factory=list)
    block: Block | None = None


def recognises(document: ParsedDocument) -> bool:
    return document.has_row(_TYPE) and document.has_row("x-Axis|x-Unit")


def read(document: ParsedDocument, request: Request) -> list[Trace]:
    if document.has_row("Frames") and len(document.blocks) > 1:
        raise document.error("holds a spectrogram, not a trace", cure="Export a max-hold trace of it.")
    sections = _sections(document)
    decimal = document.grid.decimal
    model = next(row for row in document.rows if re.fullmatch(_TYPE, row.cells[0], re.IGNORECASE))
    common = Header({"Instrument": " ".join(model.filled[1:])})
    if any(re.fullmatch("(?i)mode (analy[sz]er|spectrum.*|sa)", " ".join(row.filled)) for row in document.rows[:300]):
        common |= {"analyser": "yes"}
    ranges: list[Header] = []
    traces: list[Trace] = []
    for at, section in enumerate(sections):
        own = Header.of(section.rows, decimal)
        if section.kind == "file":
            common, ranges = common | own, []
        elif section.kind == "scan":
            ranges = [*ranges, own] if section.number > 1 else [own]
        if section.block is None:
            _refuse_missing(document, section, own, is_last=at == len(sections) - 1)
            continue
        header = common | _merged(ranges) | own
        if section.final and not own["Measuring time"]:
            header |= {"Measuring time": common["Measuring time"]}  # that of the ranges is the pre-scan's
        if "points" not in own.values:
            raise document.error("these rows do not follow a 'Values' line", section.block.lines[0], CUT_SHORT)
        if section.final:
            found = _final_traces(document, sections[: at + 1], header, request)
        else:
            # With the AUTOPEAK detector a third column holds the minimum, which is no trace of its own.
            table = HeadedTable.of(document, section.block, ["Frequency", f"Trace {section.number or 1}"], header)
            check_count([table], exact=True)
            _refuse_other_layouts(table, section.block)
            found = traces_of(table, table.values, request)
        traces += [_with_ranges(trace, ranges, own) for trace in found]
    return pick(document, traces, request.column)


def _opening(row: TextRow) -> re.Match[str] | None:
    """``TRACE 1:``, or on newer models ``Trace;1;``."""
    return _SECTION.fullmatch(row.cells[0]) or _SECTION.fullmatch(" ".join(row.filled))


def _sections(document: ParsedDocument) -> list[_Section]:
    sections = [_Section("file")]
    for rows, block in [*((block.above, block) for block in document.blocks), (document.footer, None)]:
        for row in rows:
            if opening := _opening(row):
                sections.append(_Section(opening[1].lower(), int(opening[2][:6]), bool(opening[3])))
            elif re.fullmatch(_TYPE, row.cells[0], re.IGNORECASE) and len(sections) > 1:
                sections.append(_Section("file"))  # a second export, appended to the first
            elif sections[-1].block is not None:
                sections.append(_Section("trace", sections[-1].number))
            sections[-1].rows.append(row)
        if block is not None:
            if sections[-1].block is not None:
                sections.append(_Section("trace", sections[-1].number))
            sections[-1].block = block
    if len(sections) > _MAX_SECTIONS:
        raise document.error(f"has more than {_MAX_SECTIONS} traces and scan ranges")
    return sections


def _refuse_missing(document: ParsedDocument, section: _Section, own: Header, *, is_last: bool) -> None:
    blank = own["Trace mode"].upper() == "BLANK" or own.number("points") == 0
    opened = section.rows and _opening(section.rows[0]) and section.kind == "trace"
    # A file that stops inside the word "TRACE" has lost a trace too.
    stub = is_last and section.rows and "trace".startswith(section.rows[-1].text.strip(" 0123456789").lower())
    if stub or (not blank and (own.number("points") or (is_last and opened))):
        raise document.error(
            "a trace is announced but has no rows: the file is cut short", section.rows[-1].line, CUT_SHORT
        )


def _refuse_other_layouts(table: HeadedTable, block: Block) -> None:
    """Spurious and emission-mask lists have the same frame, with a range number and three frequencies first."""
    if sum(column.has_numbers for column in block.columns) > 3:
        raise table.error("holds a list of results, not a trace", 0, "Export the trace itself.")


def _final_traces(document: ParsedDocument, sections: list[_Section], header: Header, request: Request) -> list[Trace]:
    """Rows are trace number, frequency, level, distance to the limit, and with an AMN its phase and earth."""
    block = sections[-1].block
    assert block is not None
    table = HeadedTable.of(document, block, ["No", "Frequency", "Level", "Delta", "Phase"], header)
    check_count([table], exact=True)
    described = {section.number: section for section in sections if section.final}
    numbers = table.numbers(table.fields[0])
    traces = []
    for number in np.unique(numbers):
        if number not in described:
            cause = f"the final detector of trace {number:g} is not stated"
            raise table.error(cause, (numbers == number).argmax(), "Export the final results of each trace alone.")
        own = Header.of(described[int(number)].rows, document.grid.decimal)
        part = replace(table.take(numbers == number), header=header | {"Detector": ""} | own)
        found = traces_of(part, part.holding("level"), request, final=True)
        traces += [replace(trace, name=f"Trace {number:g} final") for trace in found]
    return traces


def _merged(ranges: list[Header]) -> dict[str, str]:
    """The ranges' settings for the report, with those that differ listed in order."""
    shown = [scan.settings for scan in ranges]
    names = dict.fromkeys(name for settings in shown for name in settings)
    return {name: " / ".join(dict.fromkeys(settings[name] for settings in shown if name in settings)) for name in names}


def _with_ranges(trace: Trace, ranges: list[Header], own: Header) -> Trace:
    """Gives each point the bandwidth of its scan range."""
    bands = [(scan.hertz("start"), scan.hertz("stop"), scan.hertz("RBW")) for scan in ranges]
    known = [(start, stop, rbw) for start, stop, rbw in bands if start is not None and stop and rbw and rbw > 0]
    if len({rbw for _, _, rbw in known}) < 2 or own["RBW"]:
        return trace
    frequency_hz = trace.frequency_hz
    repeated = np.r_[False, np.diff(frequency_hz) <= 0]
    bandwidth_hz = np.full(frequency_hz.size, np.nan)
    for start_hz, stop_hz, rbw_hz in known:
        # An edge shared by two ranges belongs to the first, and to the second if it is measured again.
        inside = (frequency_hz >= start_hz) & (frequency_hz <= stop_hz)
        bandwidth_hz[inside & (np.isnan(bandwidth_hz) | (repeated & (frequency_hz == start_hz)))] = rbw_hz
    return replace(trace, bandwidth_hz=np.nan_to_num(bandwidth_hz, nan=min(rbw for _, _, rbw in known)))
