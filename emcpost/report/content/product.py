"""The report of a product: all its tests in one document."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import PureWindowsPath

from emcpost.evaluation.result import Result
from emcpost.report.content.bench import days_of_test, equipment_chapter
from emcpost.report.content.emissions import readings_chapter
from emcpost.report.content.particulars import (
    authorisation_chapter,
    identifier,
    inputs_chapter,
    logo_png,
    particulars_chapter,
    photo_pictures,
    photos_chapter,
)
from emcpost.report.content.report import TITLE, as_annexes, results_chapters
from emcpost.report.content.requirement import checks_chapter, decision_chapter, limit_chapter, limit_title, range_text
from emcpost.report.content.settings import notes_chapter
from emcpost.report.content.summary import verdict_blocks
from emcpost.report.content.uncertainty import against_u_cispr, budget_chapters, largest_u_lab
from emcpost.report.content.words import remarks, short_detector
from emcpost.report.document import (
    Banner,
    Block,
    Cell,
    Chapter,
    Column,
    Contents,
    Document,
    Facts,
    Remarks,
    Table,
    Text,
)
from emcpost.report.fonts import Fonts
from emcpost.report.numbers import NO_FIGURE, megahertz_cell, signed_cell
from emcpost.sessions.product.product import Product, ProductTest
from emcpost.uncertainty.methods import get_method
from emcpost.units import format_band

# What a test's own chapter states, where the records do not agree on it.
_OF_EACH_TEST = {
    "item": "Item",
    "item_condition": "Condition of the item",
    "place": "Place of test",
    "conditions": "Test conditions",
    "deviations": "Deviations from the method",
    "external": "Results from outside providers",
    "remarks": "Remarks",
    "tested_by": "Tested by",
}
_STATEMENTS = {
    "pass": "The item meets the limit in every test of this table.",
    "fail": "The item fails at least one test of this table.",
    "inconclusive": "These tests do not show whether the item meets every limit. No conformity is stated.",
}


def product_document(product: Product, fonts: Fonts) -> Document:
    texts, summary = product.texts, product.to_dict()
    results = [test.result for test in product.tests]
    logos = (logo_png(keys, files) for keys, files in product.report_sections)
    body = [
        particulars_chapter(_shared_texts(product), days_of_test(results)),
        _summary_chapter(product),
        authorisation_chapter(texts),
        photos_chapter(photo_pictures(product.plan.report.photos, product.plan.files), "Photographs of the item"),
        *(_test_chapter(product, test, fonts) for test in product.tests),
        equipment_chapter({str(test.number): test.result for test in product.tests}),
        _uncertainty_chapter(product),
    ]
    chapters = [*filter(None, body), *as_annexes(_annexes(product))]
    contents = Contents([(chapter.name, chapter.heading) for chapter in chapters])
    draft = any(result.setup.sections.measurement.draft for result in results)
    return Document(
        texts["title"] or TITLE,
        identifier(texts, summary),
        product.headline + (" (DRAFT)" if draft else ""),
        product.simulated,
        [_cover(product), Chapter("contents", "Contents", [contents], new_page=True), *chapters],
        texts["laboratory"],
        next(filter(None, logos), b""),
    )


def _cover(product: Product) -> Chapter:
    texts = product.texts
    limits = dict.fromkeys(limit_title(test.result.setup.limit) for test in product.tests)
    pairs = [
        ("Item", texts["item"]),
        ("Customer", texts["customer"]),
        ("Limits", "\n".join(limits)),
        ("Date of test", days_of_test(test.result for test in product.tests)),
        ("Date of issue", texts["issued"]),
    ]
    return Chapter("cover", "", [Facts(pairs), Banner(product.verdict, _tally(product), [])])


def _tally(product: Product) -> str:
    verdicts = [test.result.verdict for test in product.tests] + ["missing"] * len(product.missing)
    words = {"pass": "passed", "fail": "failed", "inconclusive": "inconclusive", "missing": "missing"}
    counts = ", ".join(f"{verdicts.count(verdict)} {word}" for verdict, word in words.items() if verdict in verdicts)
    scope = "" if product.headline == product.verdict.upper() else f"{product.headline}. "
    return f"{scope}Of {len(verdicts)} test{'s' * (len(verdicts) > 1)}: {counts}"


def _summary_chapter(product: Product) -> Chapter:
    statement = _STATEMENTS[product.verdict]
    if product.simulated:
        statement += " It rests on simulated data, and says nothing of a real product."
    statement += " The table has every test of the plan." if product.plan.tests else " No other test is covered."
    blocks: list[Block] = [
        Banner(product.verdict, _tally(product), remarks(product.findings, "blocks")),
        tests_table(product),
        Text("A margin of zero or more complies. Each test's chapter states its decision rule.", "note"),
        Text(statement),
        Remarks(remarks(product.findings, "caution"), "caution"),
    ]
    return Chapter("summary", "Summary", blocks, new_page=True)


def tests_table(product: Product) -> Table:
    columns = [
        Column("No.", numeric=True),
        *map(Column, ("Test", "Mode")),
        Column("Limit", "and range"),
        Column("Worst margin", "dB", True),
        Column("At", "MHz", True),
        Column("Verdict"),
    ]
    rows = []
    for test in product.tests:
        result, worst = test.result, test.result.worst
        where = Cell(NO_FIGURE)
        if worst:
            reading = ", ".join(filter(None, [worst["position"], short_detector(worst["detector"])]))
            where = replace(megahertz_cell(worst["frequency_hz"]), detail=reading)
        rows.append(
            [
                Cell(str(test.number), test.number),
                Cell(test.name, detail="simulated" * result.simulated),
                Cell(test.mode or NO_FIGURE),
                Cell(PureWindowsPath(result.setup.limit.name).name, detail=range_text(result)),
                signed_cell(worst["margin_db"], worst["status"]) if worst else Cell(NO_FIGURE),
                where,
                Cell(result.headline, status=result.verdict),
            ]
        )
    for due in product.missing:
        limit = Cell(due.limit or NO_FIGURE, detail=format_band(*due.range) if due.range else "")
        named = [Cell(NO_FIGURE), Cell(due.name), Cell(due.mode or NO_FIGURE), limit]
        rows.append([*named, Cell(NO_FIGURE), Cell(NO_FIGURE), Cell("MISSING", status="inconclusive")])
    return Table(columns, rows)


def _shared_texts(product: Product) -> dict[str, str]:
    """What only some records state belongs in their own chapters. The item is named here in any case."""
    texts = dict(product.texts)
    for key in (*_OF_EACH_TEST.keys() - {"item"}, "operating_mode"):
        if any(test.result.setup.sections.report.texts[key].strip() != texts[key] for test in product.tests):
            texts[key] = product.plan.report.texts[key]
    return texts


def _test_chapter(product: Product, test: ProductTest, fonts: Fonts) -> Chapter:
    result, shared = test.result, _shared_texts(product)
    keys = result.setup.sections.report
    own = [(name, keys.texts[key]) for key, name in _OF_EACH_TEST.items() if keys.texts[key].strip() != shared[key]]
    facts = [
        ("Operating mode", keys.operating_mode or test.mode or "not stated"),
        *own,
        ("Date of test", days_of_test([result])),
        ("Record", test.path.name),
    ]
    pictures = photo_pictures(keys.photos, result.setup.files)
    shown = {(due.name, due.photos) for earlier in product.tests[: test.number - 1] for due in earlier.due}
    planned = dict.fromkeys(photo for due in test.due if (due.name, due.photos) not in shown for photo in due.photos)
    pictures += photo_pictures(planned, product.plan.files)
    blocks: list[Block] = [*verdict_blocks(result), *decision_chapter(result, facts).blocks]
    first, *others = filter(None, results_chapters(result, fonts))
    blocks += first.blocks  # a plot and its table need no heading above their own
    for chapter in filter(None, [*others, photos_chapter(pictures)]):
        blocks += chapter.as_section()
    return Chapter(f"test-{test.number}", _title(test), blocks, new_page=True)


def _title(test: ProductTest) -> str:
    mode = test.mode.partition("\n")[0]
    shown = mode and len(mode) <= 40 and mode.casefold() not in test.name.casefold()
    return f"Test {test.number}. {test.name}" + (f" ({mode})" if shown else "")


def _uncertainty_chapter(product: Product) -> Chapter:
    tests_by_row: dict[tuple[Cell, ...], list[str]] = {}
    for test in product.tests:
        result, measurement = test.result, test.result.setup.measurement
        method = get_method(measurement.method, measurement.edition)
        row = (
            Cell(method.description, detail=f"CISPR 16-4-2:{measurement.edition}"),
            *map(Cell, (range_text(result), largest_u_lab(result), against_u_cispr(result), result.setup.rule.name)),
        )
        tests_by_row.setdefault(row, []).append(str(test.number))
    columns = [*map(Column, ("Method", "Range")), Column("Largest U_lab", numeric=True)]
    columns += map(Column, ("Against U_cispr", "Rule", "Tests"))
    rows = [[*row, Cell(", ".join(numbers))] for row, numbers in tests_by_row.items()]
    note = "U_lab is the laboratory's expanded uncertainty, with k = 2 (about 95 %). The budgets are in the annex."
    return Chapter("uncertainty", "Measurement uncertainty", [Text(note, "note"), Table(columns, rows)])


def _annexes(product: Product) -> list[Chapter | None]:
    summary = product.to_dict()
    used_in: dict[tuple[str, str], list[str]] = {}
    for number, test in enumerate(summary["tests"], 1):
        for file in test["inputs"]:
            used_in.setdefault((file["name"], file["sha256"]), []).append(str(number))
    inputs = [{"name": f"{name} ({_tests(numbers)})", "sha256": sha256} for (name, sha256), numbers in used_in.items()]
    readings = _annex(product, "readings", "Emissions by margin", lambda result: [readings_chapter(result)])
    return [
        readings and replace(readings, new_page=True),
        _annex(product, "checks", "Basis of each verdict", lambda result: [checks_chapter(result)]),
        _annex(product, "limits", "Limits", lambda result: [limit_chapter(result)]),
        _annex(product, "budgets", "Uncertainty budgets", lambda result: budget_chapters(result)[-1:], titled=True),
        _annex(product, "notes", "Notes on how it was measured", lambda result: [notes_chapter(result)]),
        inputs_chapter(summary, [*inputs, *summary["inputs"]]),
    ]


def _annex(
    product: Product,
    name: str,
    heading: str,
    chapters_of: Callable[[Result], Sequence[Chapter | None]],
    titled: bool = False,
) -> Chapter | None:
    """A section for each test. Tests whose sections are the same share one."""
    sections: list[tuple[Chapter, list[str]]] = []
    for test in product.tests:
        for chapter in filter(None, chapters_of(test.result)):
            numbers = next((numbers for other, numbers in sections if other.blocks == chapter.blocks), None)
            if numbers is None:
                sections.append((chapter, numbers := []))
            numbers.append(str(test.number))
    blocks: list[Block] = []
    for chapter, numbers in sections:
        tests = _tests(numbers).capitalize()
        blocks += chapter.as_section(f"{tests}. {chapter.heading}" if titled and len(numbers) == 1 else tests)
    return Chapter(name, heading, blocks) if blocks else None


def _tests(numbers: Sequence[str]) -> str:
    return f"test{'s' * (len(numbers) > 1)} {', '.join(numbers)}"
