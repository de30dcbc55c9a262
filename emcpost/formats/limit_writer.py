"""Writes a limit in the segment form, which `read_limit_table` reads."""

import csv
import io
from pathlib import Path

from emcpost.errors import InputError
from emcpost.formats.data import LimitTable
from emcpost.formats.limit_files import MAX_LIMIT_ROWS
from emcpost.formats.output import inert_cell, write_text
from emcpost.formats.patterns import lazy_pattern

FORMAT = 1
_HEADINGS = ("detector", "unit", "start_hz", "stop_hz", "start_level", "stop_level", "interpolation")
# A spreadsheet splits a comment into cells too.
_FORMULA_CELL = lazy_pattern(r"([,;] *)(?=[-+=@])")


def write_limit_table(path: Path, table: LimitTable, *, overwrite: bool = False) -> None:
    """Each line of a value of `table.stated` becomes one ``# key: value`` line."""
    text = io.StringIO()
    for key, value in {"format": str(FORMAT), **table.stated}.items():
        for line in value.split("\n"):
            comment = _FORMULA_CELL.sub(r"\1'", one_line(line).replace('"', "'"))
            text.write(f"# {key}: {comment}\n")
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*_HEADINGS, "status", "sources"])
    for segment in table.segments:
        figures = (segment.start_hz, segment.stop_hz, segment.start_level, segment.stop_level)
        writer.writerow(
            [
                segment.detector,
                table.unit,
                *(f"{figure:.15g}" for figure in figures),
                segment.interpolation,
                *(inert_cell(one_line(words)) for words in (segment.status, segment.sources)),
            ]
        )
    if text.getvalue().count("\n") > MAX_LIMIT_ROWS:
        raise InputError(
            f"a limit may have {MAX_LIMIT_ROWS} rows at most", cure="Use fewer frequencies.", file=str(path)
        )
    write_text(path, text.getvalue(), overwrite=overwrite)


def one_line(text: str) -> str:
    """Users' text with nothing that could end a line, and so start a row of the limit."""
    return "".join(character if character.isprintable() else " " for character in text).strip()
