"""The head of the first page: the verdict, what blocks a PASS, and the cautions."""

from emcpost.evaluation.result import Result
from emcpost.report.content.requirement import limit_title, range_text
from emcpost.report.content.uncertainty import largest_u_lab
from emcpost.report.content.words import remarks, sentence, worst_margin
from emcpost.report.document import Banner, Chapter, Facts, Remark, Remarks


def summary_chapter(result: Result) -> Chapter:
    facts = [
        ("Limit", limit_title(result.setup.limit)),
        ("Range", range_text(result)),
        ("Largest U_lab (k = 2)", largest_u_lab(result)),
    ]
    return Chapter("summary", "", [*verdict_blocks(result), Facts(facts, across=True)])


def verdict_blocks(result: Result) -> tuple[Banner, Remarks]:
    margin = worst_margin(result.worst)
    if result.verdict == "pass":
        banner = Banner("pass", result.headline, [Remark(f"{sentence(result.reasons[0])} {margin}.")])
    else:
        banner = Banner(result.verdict, margin, remarks(result.findings, "blocks"))
    return banner, Remarks(remarks(result.findings, "caution"), "caution")
