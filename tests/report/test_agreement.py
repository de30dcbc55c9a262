"""The page, the PDF, the workbook, the CSV and the JSON say the same."""

import json
import re

import pandas as pd
import pytest
from PIL import Image

FIGURES = ("reading", "correction_db", "level", "limit", "u_lab_db", "penalty_db", "margin_db")
COLUMNS = (4, 5, 6, 7, 9, 10, 11)


def test_every_file_is_written_and_nothing_else(failed):
    names = {"result.json", "points.csv", "plot.png", "report.html", "report.pdf", "report.xlsx"}
    assert {path.name for path in failed.folder.iterdir()} == names
    assert Image.open(failed.folder / "plot.png").width > 1000
    assert failed.notices == []


def test_the_emissions_agree(failed):
    emissions = failed.json["emissions"]
    shown = failed.page.rows["readings"][1:]
    stored = [row for row in failed.book["Emissions"].values if isinstance(row[0], int)]
    assert len(emissions) >= 4
    for row, texts, cells in zip(emissions, shown, stored, strict=True):
        figures = [row["frequency_hz"] / 1e6, *(row[key] for key in FIGURES), 100 * row["probability"]]
        assert [cells[index] for index in (1, *COLUMNS, 12)] == pytest.approx(figures, abs=1e-12)
        assert [float(texts[index]) for index in (1, *COLUMNS)] == pytest.approx(figures[:-1], abs=0.00501)
        assert float(texts[12].lstrip("<>≥ ")) == pytest.approx(figures[-1], abs=0.1001)
        assert (texts[2], texts[13].split()[0]) == (cells[2], cells[13].split()[0]) == (row["position"], row["status"])
        assert " ".join(texts) in failed.texts["pdf"]


def test_the_budget_agrees(failed):
    shown = failed.page.rows["budget"][1:]
    rows = list(failed.book["Budget"].values)
    stored = {row[0]: row for row in rows}
    for texts in shown:
        assert " ".join(texts).replace("  ", " ") in failed.texts["pdf"]
        assert float(texts[9].replace("–", "0")) == pytest.approx(abs(stored[texts[0]][9]), abs=0.005)
        assert stored[texts[0]][11] in texts[1]
    (u_lab_db,) = (row[9] for row in rows if row[1] == "Expanded U_lab, dB")
    assert u_lab_db == pytest.approx(failed.json["worst"]["u_lab_db"], abs=1e-12)
    assert all(f"Expanded U_lab {u_lab_db:.2f} dB" in failed.texts[kind] for kind in ("html", "pdf"))


def test_the_points_agree(failed):
    from_sheet = pd.read_excel(failed.folder / "report.xlsx", "Points", header=2, engine="openpyxl")
    pd.testing.assert_frame_equal(from_sheet, pd.read_csv(failed.folder / "points.csv"), check_dtype=False)
    assert len(from_sheet) == 2 * 971 + 1


def test_the_words_agree(failed):
    result = failed.json
    sentences = [result["rule_text"], *(each[key][1:] for each in result["findings"] for key in ("text", "cure"))]
    assert not failed.lacking("FAIL", "item does not meet", "CISPR 16-4-2:2003", *sentences)
    assert not failed.lacking(f"emcpost {result['version']}", *(file["sha256"] for file in result["inputs"]))
    assert not failed.lacking("Société Générale d'Électronique", "Technical manager", "Date of test 2025-03-04")
    assert not failed.lacking("LP-1 4711 2025-01-31, overdue", "relate only to the item", "End of report")


def test_the_first_page_has_what_blocks_and_the_cautions_but_no_note(failed):
    assert failed.not_on_the_first_page() == []
    notes = [each["text"][1:] for each in failed.json["findings"] if each["level"] == "note"]
    assert notes
    assert not any(text in failed.pdf_pages[0] for text in notes)


def test_every_check_is_printed(failed):
    shown = [(row[0].lower(), row[2]) for row in failed.page.rows["checks"][1:]]
    assert shown == [(check["id"], check["status"]) for check in failed.json["checks"]] != []


def test_each_polarisation_has_its_own_plot_and_table(failed):
    plots = [json.loads(data) for data in re.findall(r'class="plot-data">(.*?)</script>', failed.html)]
    tops = [max(curve["level"]) for plot in plots for curve in plot["curves"] if curve["kind"] == "sweep"]
    assert tops == [49.5, 44]
    assert [row[0] for row in failed.page.rows["emissions"]].count("No.") == 2
    assert Image.open(failed.folder / "plot.png").size == (1536, 2 * 576)


def test_the_points_have_number_formats(failed):
    row = next(failed.book["Points"].iter_rows(min_row=4))
    assert [row[index].number_format for index in (1, 3, 5)] == ["#,##0", "0.00", "0.00"]


def test_what_is_open_is_listed(failed):
    assert failed.page.rows["remeasure"][1:] == [["H", "quasi-peak", "300.000\xa0(-2.50)"]]
    assert not failed.lacking("H quasi-peak 300.000 (-2.50)")


def test_a_fail_by_a_hair_does_not_read_as_zero(failed):
    assert not failed.lacking("Worst margin -0.003 dB at 100 MHz")
    (cell,) = (row[11] for row in failed.book["Emissions"] if row[13].value == "fail")
    assert cell.number_format == "0.000"


def test_ambient_signals_and_lower_bounds_are_marked(failed):
    rows = {row[1]: row for row in failed.page.rows["readings"][1:]}
    assert rows["700.000"][13] == "pass ambient"
    assert rows["700.000"][12].startswith("≥ ")  # a peak reading against the quasi-peak limit
    assert float(rows["100.000"][12]) == pytest.approx(50, abs=0.11)


def test_every_page_has_its_marks(failed):
    count = len(failed.pdf_pages)
    for number, text in enumerate(failed.pdf_pages, 1):
        assert f"Report R-17 · FAIL · SIMULATED DATA Page {number} of {count}" in text
    assert ["End of report" in text for text in failed.pdf_pages] == [False] * (count - 1) + [True]
    for sheet in failed.book:
        assert "SIMULATED" in sheet["A1"].value
        assert "SIMULATED" in sheet.oddFooter.left.text
