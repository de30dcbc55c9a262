"""The report of one result: its chapters in order, and those that ISO/IEC 17025, 7.8, asks for."""

import hashlib
import io
import json
from collections.abc import Mapping
from typing import Any

from emcpost.evaluation.result import Result
from emcpost.report.content.bench import corrections_chapter, days_of_test, equipment_chapter
from emcpost.report.content.emissions import emissions_chapter, remeasure_chapter
from emcpost.report.content.requirement import checks_chapter, decision_chapter, limit_chapter
from emcpost.report.content.settings import other_settings, settings_chapter
from emcpost.report.content.summary import summary_chapter
from emcpost.report.content.uncertainty import budget_chapters, is_lower_bound, uncertainty_chapter
from emcpost.report.content.words import remarks
from emcpost.report.document import Block, Cell, Chapter, Column, Document, Facts, Remarks, Signatures, Table, Text
from emcpost.report.fonts import Fonts
from emcpost.uncertainty.methods import get_method

NOT_STATED = "not stated"
_LOGO_PIXELS = (1000, 400)
_MOST_PRINTED_INPUTS = 200


def report_document(result: Result, fonts: Fonts) -> Document:
    setup, summary = result.setup, result.to_dict()
    keys = setup.sections.report
    lower_bound = is_lower_bound(result)
    radiated = get_method(setup.measurement.method, setup.measurement.edition).radiated
    chapters = [
        summary_chapter(result, fonts, lower_bound),
        emissions_chapter(result, lower_bound, "Pol." if radiated else "Line"),
        remeasure_chapter(result, "Polarisation" if radiated else "Line"),
        _particulars(result),
        decision_chapter(result),
        checks_chapter(result),
        limit_chapter(result),
        uncertainty_chapter(result, fonts, lower_bound),
        *budget_chapters(result),
        corrections_chapter(result, fonts),
        equipment_chapter(result),
        settings_chapter(result),
        _authorisation(result),
        _notes(result),
        _inputs(summary),
    ]
    return Document(
        keys.title or "Emission test report",
        f"Report {keys.number}" if keys.number else f"Result {digest(summary)}",
        result.headline + (" (DRAFT)" if setup.sections.measurement.draft else ""),
        result.simulated,
        [chapter for chapter in chapters if chapter],
        keys.laboratory,
        _logo_png(setup.files.read(keys.logo).data) if keys.logo else b"",
    )


def digest(summary: Mapping[str, Any]) -> str:
    """Tells one result from another where the laboratory gives no number."""
    return hashlib.sha256(json.dumps(summary, sort_keys=True).encode()).hexdigest()[:12]


def _logo_png(data: bytes) -> bytes:
    from PIL import Image, ImageOps

    with Image.open(io.BytesIO(data)) as opened:
        image = ImageOps.exif_transpose(opened).convert("RGBA")
    image.thumbnail(_LOGO_PIXELS)
    stream = io.BytesIO()
    image.save(stream, "PNG")
    return stream.getvalue()


def _particulars(result: Result) -> Chapter:
    keys = result.setup.sections.report
    pairs = [
        ("Report number", keys.number),
        ("Replaces", keys.replaces),
        ("Laboratory", keys.laboratory or NOT_STATED),
        ("Place of test", keys.place),
        ("Customer", keys.customer or NOT_STATED),
        ("Item", keys.item or NOT_STATED),
        ("Condition of the item", keys.item_condition),
        ("Sampling", keys.sampling),
        ("Test conditions", keys.conditions),
        ("Date of receipt", str(keys.received or "")),
        ("Date of test", days_of_test(result) or NOT_STATED),
        ("Date of issue", str(keys.issued or "")),
        ("Deviations from the method", keys.deviations),
        ("Results from outside providers", keys.external),
        ("Remarks", keys.remarks),
    ]
    return Chapter("particulars", "Particulars of the test", [Facts(pairs)])


def _notes(result: Result) -> Chapter:
    notes = remarks(result.findings, "note")
    # A laboratory's template knows this chapter by the name "warnings".
    blocks: list[Block] = [Remarks(notes) if notes else Text("There are none."), other_settings(result)]
    return Chapter("warnings", "Annex: notes on how it was measured", blocks)


def _inputs(summary: Mapping[str, Any]) -> Chapter:
    rows = [[Cell(file["name"]), Cell(file["sha256"])] for file in summary["inputs"]]
    return Chapter(
        "inputs",
        "Annex: inputs and software",
        [
            Facts([("Evaluated with", f"emcpost {summary['version']}"), ("Result", digest(summary))]),
            Table([Column("File"), Column("SHA-256")], rows, _MOST_PRINTED_INPUTS)
            if rows
            else Text("The data were not read from files."),
        ],
    )


def _authorisation(result: Result) -> Chapter:
    keys = result.setup.sections.report
    scope = (
        "The results relate only to the item that was tested. "
        "This report may be reproduced only in full, unless the laboratory approves otherwise."
    )
    names = [("Tested by", keys.tested_by), ("Authorised by", keys.authorised_by)]
    return Chapter("authorisation", "Authorisation", [Text(scope), Signatures(names)])
