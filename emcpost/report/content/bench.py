"""The chapters on the bench: its corrections and its equipment."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from pathlib import PureWindowsPath

from emcpost.evaluation.result import Result
from emcpost.report.bench_plots import correction_figure
from emcpost.report.document import Cell, Chapter, Column, Picture, Table
from emcpost.report.figure import png_bytes
from emcpost.report.fonts import Fonts
from emcpost.report.numbers import NO_FIGURE
from emcpost.setup.chain.build import PartSection
from emcpost.setup.section import Equipment
from emcpost.trace import Trace
from emcpost.units import format_band

_ABBREVIATIONS = ("amn", "aan", "cdne", "llas", "cvp")


def _days(result: Result) -> list[date | None]:
    return [trace.measured_on or result.setup.sections.scan.date for trace in result.traces]


def days_of_test(results: Iterable[Result]) -> str:
    """Empty if no scan has a date."""
    days = [day for result in results for day in _days(result)]
    known = sorted(set(filter(None, days)))
    text = f"{known[0]} to {known[-1]}" if len(known) > 1 else "".join(map(str, known))
    return text + (" (some scans are undated)" if known and None in days else "")


def corrections_chapter(result: Result, fonts: Fonts) -> Chapter | None:
    if not result.series:
        return None
    caption = "What each part of the chain adds to a reading, at the measured frequencies. A gain is negative."
    picture = Picture(png_bytes(correction_figure(result), fonts), "What each part adds to a reading", caption=caption)
    return Chapter("corrections", "Corrections", [picture])


def equipment_chapter(tests: Mapping[str, Result]) -> Chapter:
    """`tests` are by their numbers. A part that served in several is listed once."""
    used_in: dict[tuple[tuple[Cell, ...], str], list[str]] = {}
    for number, result in tests.items():
        for row in _equipment_rows(result):
            used_in.setdefault(row, []).append(number)
    headings = ["Part", "Model", "Serial number", "Calibration due", "Correction"]
    if len(tests) == 1:
        return Chapter("equipment", "Equipment", [Table(list(map(Column, headings)), [row for row, _ in used_in])])
    rows = [[*row, Cell(", ".join(dict.fromkeys(numbers)))] for (row, _), numbers in used_in.items()]
    return Chapter("equipment", "Equipment", [Table(list(map(Column, [*headings, "Tests"])), rows)])


def _equipment_rows(result: Result) -> Iterator[tuple[tuple[Cell, ...], str]]:
    """Each row with the hash of its table, since two antennas may each have a file called factor.csv."""
    sections = result.setup.sections
    last_day = max(filter(None, _days(result)), default=None)

    def row(kind: str, equipment: Equipment, model: Cell, serial: Cell, correction: str) -> tuple[Cell, ...]:
        due = equipment.calibration_due
        overdue = due and last_day and due < last_day
        calibration = Cell(f"{due}, overdue", status="fail") if overdue else Cell(str(due or NO_FIGURE))
        return Cell(kind, detail=equipment.name), model, serial, calibration, Cell(correction)

    receiver = sections.receiver
    for model, serial in dict.fromkeys(filter(any, map(_instrument, result.traces))) or [("", "")]:
        yield row("Receiver", receiver, _stated(receiver.model, model), _stated(receiver.serial, serial), NO_FIGURE), ""
    for part in sections.chain:
        kind = part.kind.upper() if part.kind in _ABBREVIATIONS else part.kind.replace("-", " ").capitalize()
        value = getattr(part, part.value_key) if part.value_key else None
        table = result.setup.files.used.get(value) if isinstance(value, str) else None
        yield (
            row(kind, part, _stated(part.model), _stated(part.serial), _correction(part)),
            table.sha256 if table else "",
        )


def _instrument(trace: Trace) -> tuple[str, str]:
    """The model and the serial number, as the instrument or its file gave them."""
    told = {key.casefold(): str(value) for key, value in trace.settings.items()}
    text = told.get("instrument", "")
    if text.count(",") >= 3:  # a reply to *IDN?
        maker, model, serial = map(str.strip, text.split(",")[:3])
        return f"{maker} {model}", serial
    return text, told.get("serial number", "")


def _stated(in_setup: str, by_instrument: str = "") -> Cell:
    """The set-up may describe another receiver than the one that measured, so a difference is shown."""
    one, other = ("".join(filter(str.isalnum, text.casefold())) for text in (in_setup, by_instrument))
    differs = one not in other and other not in one
    detail = f"the instrument says {by_instrument}" if differs else ""
    return Cell(in_setup or by_instrument or NO_FIGURE, detail=detail)


def _correction(part: PartSection) -> str:
    words = []
    if key := part.value_key:
        value = getattr(part, key)
        if isinstance(value, float):
            words.append(f"{key.replace('_', ' ')} of {value:g} dB")
        else:
            file = f" from {PureWindowsPath(value).name}" if isinstance(value, str) else ""
            words.append(key.replace("_", " ") + file)
    words += ["applied by the instrument"] if part.applied else []
    words += [format_band(*part.range)] if part.range else []
    return ", ".join([*words, *([f"at {part.position}"] if part.position else [])])
