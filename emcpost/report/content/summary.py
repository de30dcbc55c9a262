"""The first page: the verdict, what blocks a PASS, the cautions and the plot."""

from emcpost.evaluation.result import Result
from emcpost.report.content.bench import days_of_test
from emcpost.report.content.requirement import limit_title
from emcpost.report.content.words import remarks, sentence, worst_margin
from emcpost.report.curves import result_spectrum
from emcpost.report.document import Banner, Chapter, Facts, Picture, Remark, Remarks
from emcpost.report.figure import png_bytes
from emcpost.report.fonts import Fonts
from emcpost.report.numbers import (
    uncertainty_text,
)
from emcpost.report.spectrum import spectrum_figure
from emcpost.report.viewer import VIEWER_COLUMNS, viewer_data
from emcpost.units import format_band

_LONGEST_IN_SUMMARY = 90


def summary_chapter(result: Result, fonts: Fonts, lower_bound: bool) -> Chapter:
    setup, keys = result.setup, result.setup.sections.report
    u_lab = "not evaluated"
    if result.u_lab_max_db is not None:
        u_lab = f"{'at least ' if lower_bound else ''}{uncertainty_text(result.u_lab_max_db)} dB"
    facts = [
        ("Item", _first_line(keys.item)),
        ("Customer", _first_line(keys.customer)),
        ("Date of test", days_of_test(result)),
        ("Limit", limit_title(setup.limit)),
        ("Range", format_band(*setup.measurement.range_hz)),
        ("Largest U_lab (k = 2)", u_lab),
    ]
    picture = Picture(
        png_bytes(spectrum_figure(result), fonts),
        "The corrected levels and the limits against frequency",
        viewer_data(result_spectrum(result, VIEWER_COLUMNS), result.simulated),
    )
    cautions = Remarks(remarks(result.findings, "caution"), "caution")
    return Chapter("summary", "", [verdict_banner(result), cautions, Facts(facts, across=True), picture])


def verdict_banner(result: Result) -> Banner:
    scope = "" if result.headline == result.verdict.upper() else f"{result.headline}. "
    why = remarks(result.findings, "blocks") or [Remark(sentence(reason)) for reason in result.reasons]
    return Banner(result.verdict, scope + worst_margin(result.worst), why)


def _first_line(text: str) -> str:
    line = text.strip().partition("\n")[0]
    return line if len(line) <= _LONGEST_IN_SUMMARY else line[:_LONGEST_IN_SUMMARY] + "…"
