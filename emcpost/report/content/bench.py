"""The chapters on the bench: its corrections and its equipment."""

from datetime import date
from pathlib import PureWindowsPath

from emcpost.evaluation.result import Result
from emcpost.report.bench_plots import correction_figure
from emcpost.report.document import Cell, Chapter, Column, Picture, Table, Text
from emcpost.report.figure import png_bytes
from emcpost.report.fonts import Fonts
from emcpost.report.numbers import NO_FIGURE
from emcpost.setup.chain.build import PartSection
from emcpost.setup.section import Equipment
from emcpost.units import format_band


def _days(result: Result) -> list[date | None]:
    return [trace.measured_on or result.setup.sections.scan.date for trace in result.traces]


def days_of_test(result: Result) -> str:
    """Empty if no scan has a date."""
    days = _days(result)
    known = sorted(set(filter(None, days)))
    text = f"{known[0]} to {known[-1]}" if len(known) > 1 else "".join(map(str, known))
    return text + (" (some scans are undated)" if known and None in days else "")


def corrections_chapter(result: Result, fonts: Fonts) -> Chapter | None:
    if not result.series:
        return None
    picture = Picture(png_bytes(correction_figure(result), fonts), "What each part adds to a reading")
    caption = "What each part of the chain adds to a reading, at the measured frequencies. A gain is negative."
    return Chapter("corrections", "Corrections", [picture, Text(caption, "note")])


def equipment_chapter(result: Result) -> Chapter:
    sections = result.setup.sections
    last_day = max(filter(None, _days(result)), default=None)
    columns = [Column(heading) for heading in ("Part", "Model", "Serial number", "Calibration due", "Correction")]

    def row(kind: str, equipment: Equipment, correction: str) -> list[Cell]:
        due = equipment.calibration_due
        overdue = due and last_day and due < last_day
        return [
            Cell(kind, detail=equipment.name),
            Cell(equipment.model or NO_FIGURE),
            Cell(equipment.serial or NO_FIGURE),
            Cell(f"{due}, overdue", status="fail") if overdue else Cell(str(due or NO_FIGURE)),
            Cell(correction),
        ]

    rows = [row(part.kind, part, _correction(part)) for part in sections.chain]
    return Chapter("equipment", "Equipment", [Table(columns, [*rows, row("receiver", sections.receiver, NO_FIGURE)])])


def _correction(part: PartSection) -> str:
    words = []
    if key := part.value_key:
        value = getattr(part, key)
        if isinstance(value, float):
            words.append(f"{key.replace('_', ' ')} {value:g} dB")
        else:
            words.append(f"{key.replace('_', ' ')} {PureWindowsPath(value).name if isinstance(value, str) else ''}")
    words += ["applied by the instrument"] if part.applied else []
    words += [format_band(*part.range)] if part.range else []
    return ", ".join([*words, *([f"at {part.position}"] if part.position else [])])
