"""The files that ``--out`` gets."""

import gc
import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from emcpost.evaluation.result import RESULT_FILES, Result
from emcpost.report.content.change import change_document
from emcpost.report.content.report import report_document
from emcpost.report.document import Document, Picture
from emcpost.report.figure import pretty_unit
from emcpost.report.folder import Content, check_folder, input_paths, refuse_other_kind, write_together
from emcpost.report.fonts import Fonts
from emcpost.report.own_files import marked_zip
from emcpost.report.page import html_page
from emcpost.report.pdf import pdf_bytes
from emcpost.report.png import stacked
from emcpost.report.points import csv_chunks, every_row
from emcpost.report.workbook import workbook_bytes
from emcpost.sessions.compare.change import Change

Notify = Callable[[list[str]], None]


@contextmanager
def _without_collecting() -> Iterator[None]:
    """The libraries that draw make many objects, and nearly all stay alive; searching them for garbage is wasted."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_collecting()
def write_outputs(
    result: Result,
    folder: Path,
    notify: Notify | None = None,
    *,
    overwrite: bool = False,
    record_template: bool = False,
) -> list[Path]:
    """Writes the report and the data of a result, as ``--out`` does, and returns the paths.

    `folder` is made if need be. It gets result.json, points.csv, plot.png, report.html, report.pdf and report.xlsx:
    all of them or, after an `InputError`, none. Frequencies in the JSON and the CSV are in hertz, levels in the
    limit's unit, and all else in dB. The report states what ISO/IEC 17025, 7.8, asks for, from ``[report]``.

    The files of an earlier run are replaced. Any other file of these names, or one that was edited, is replaced only
    with `overwrite`, and an input of the result never. The page template that a record holds may be anybody's, so it
    is used only with `record_template`.

    `notify` is told what the PDF and the plots could not show, such as characters that no font has.
    That is no part of the result.

    Example::

        result = emcpost.evaluate(emcpost.read_scan("line.csv"), emcpost.load_setup("bench.toml"))
        write_outputs(result, Path("line-report"))
    """
    check_folder(folder, RESULT_FILES, input_paths(result.setup, result.traces), overwrite=overwrite)
    refuse_other_kind(folder / "report.docx", "holds the report of a product", overwrite)
    keys, files, summary = result.setup.sections.report, result.setup.files, result.to_dict()
    fonts = Fonts(keys.own_font(files))
    document = report_document(result, fonts)
    template, notices = files.read(keys.template) if keys.template else None, []
    if template and files.from_record and not record_template:
        template = None
        notices.append("the record's own page template was not used. If you trust it, give --record-template")
    rows = every_row(result)
    contents: dict[str, Content] = {
        "points.csv": csv_chunks(rows),
        "plot.png": _plot(document, "emissions"),
        "report.html": html_page(document, template, {"report": keys.texts, "result": summary}),
        "report.pdf": pdf_bytes(document, fonts),
        "report.xlsx": marked_zip(workbook_bytes(document, rows, pretty_unit(result.unit))),
        "result.json": _json_bytes(summary),  # last, since it marks the folder as whole
    }
    write_together(folder, contents)
    if notify:
        notify([*notices, *fonts.notices])
    return [folder / name for name in RESULT_FILES]


@_without_collecting()
def write_change(change: Change, folder: Path, notify: Notify | None = None, *, overwrite: bool = False) -> list[Path]:
    """Writes the overlay of two runs, by the same rules."""
    fonts = Fonts(change.after.font or change.before.font)
    document = change_document(change, fonts)
    contents = {
        "compare.png": _plot(document, "summary"),
        "compare.html": html_page(document),
        "compare.pdf": pdf_bytes(document, fonts),
        "compare.json": _json_bytes(change.to_dict()),
    }
    check_folder(folder, contents, overwrite=overwrite)
    written = write_together(folder, contents)
    if notify:
        notify(fonts.notices)
    return written


def _json_bytes(summary: Mapping[str, Any]) -> bytes:
    return (json.dumps(summary, indent=2, allow_nan=False) + "\n").encode()


def _plot(document: Document, name: str) -> bytes:
    """The pictures of one chapter."""
    (chapter,) = (each for each in document.chapters if each.name == name)
    return stacked([block.image for block in chapter.blocks if isinstance(block, Picture)])
