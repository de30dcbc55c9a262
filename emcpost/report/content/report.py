"""The report of one test: its chapters in order. A product's report takes the same chapters for each of its tests."""

from collections.abc import Iterable
from dataclasses import replace
from string import ascii_uppercase

from emcpost.evaluation.result import Result
from emcpost.report.content.bench import corrections_chapter, days_of_test, equipment_chapter
from emcpost.report.content.emissions import readings_chapter, remeasure_chapter
from emcpost.report.content.maxima import maxima_chapter
from emcpost.report.content.particulars import (
    authorisation_chapter,
    identifier,
    inputs_chapter,
    logo_png,
    particulars_chapter,
    photo_pictures,
    photos_chapter,
)
from emcpost.report.content.requirement import checks_chapter, decision_chapter, limit_chapter
from emcpost.report.content.results import results_chapter
from emcpost.report.content.settings import notes_chapter, settings_chapter
from emcpost.report.content.summary import summary_chapter
from emcpost.report.content.uncertainty import budget_chapters, uncertainty_chapter
from emcpost.report.document import Chapter, Document
from emcpost.report.fonts import Fonts

TITLE = "Emission test report"


def results_chapters(result: Result, fonts: Fonts) -> list[Chapter | None]:
    """What was found, and how it was measured. A chapter with nothing to say is None."""
    return [
        results_chapter(result, fonts),
        remeasure_chapter(result),
        settings_chapter(result),
        maxima_chapter(result, fonts),
    ]


def report_document(result: Result, fonts: Fonts) -> Document:
    setup, summary = result.setup, result.to_dict()
    keys = setup.sections.report
    chapters = [
        summary_chapter(result),
        particulars_chapter(keys.texts, days_of_test([result])),
        decision_chapter(result),
        authorisation_chapter(keys.texts),
        *results_chapters(result, fonts),
        checks_chapter(result),
        photos_chapter(photo_pictures(keys.photos, setup.files)),
        equipment_chapter({"": result}),
        uncertainty_chapter(result, fonts),
    ]
    annexes = [
        readings_chapter(result),
        limit_chapter(result),
        *budget_chapters(result),
        corrections_chapter(result, fonts),
        notes_chapter(result),
        inputs_chapter(summary, summary["inputs"]),
    ]
    return Document(
        keys.title or TITLE,
        identifier(keys.texts, summary),
        result.headline + (" (DRAFT)" if setup.sections.measurement.draft else ""),
        result.simulated,
        [*filter(None, chapters), *as_annexes(annexes)],
        keys.laboratory,
        logo_png(keys, setup.files),
    )


def as_annexes(chapters: Iterable[Chapter | None]) -> list[Chapter]:
    return [
        replace(chapter, heading=f"Annex {letter}. {chapter.heading}")
        for letter, chapter in zip(ascii_uppercase, filter(None, chapters), strict=False)
    ]
