import io
import json
import re
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from html.parser import HTMLParser
from pathlib import Path
from unittest.mock import MagicMock

import docx
import openpyxl
import pypdf
import pytest
from PIL import Image

import emcpost
from emcpost.findings import note
from emcpost.report.outputs import write_outputs
from emcpost.simulators import Simulator

FIGURES = {
    "spectrum": "draw_spectrum",
    "content.uncertainty": "uncertainty_figure",
    "content.bench": "correction_figure",
}


class Page(HTMLParser):
    """The visible text, the tags, and the rows of the tables in each section."""

    def __init__(self, html):
        super().__init__()
        self.text, self.tags, self.rows = "", [], {}
        self._section, self._hidden, self._in_cell = "", False, False
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self._hidden = tag in ("script", "style")
        if tag == "section":
            self._section = dict(attributes)["id"]
        elif tag == "tr":
            self.rows.setdefault(self._section, []).append([])
        elif tag in ("td", "th"):
            self.rows[self._section][-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag):
        self._hidden = False
        self._in_cell &= tag not in ("td", "th")

    def handle_data(self, data):
        if not self._hidden:
            self.text += " " + data
        if self._in_cell:
            self.rows[self._section][-1][-1] += data


def squeezed(text):
    return " ".join(text.split())


@dataclass
class Written:
    folder: Path
    notices: list

    @cached_property
    def json(self):
        return json.loads((self.folder / "result.json").read_text())

    @cached_property
    def html(self):
        return (self.folder / "report.html").read_text(encoding="utf-8")

    @cached_property
    def page(self):
        return Page(self.html)

    @cached_property
    def plot_data(self):
        return json.loads(re.search(r'class="plot-data">(.*?)</script>', self.html)[1])

    @cached_property
    def pdf_pages(self):
        return [squeezed(page.extract_text()) for page in pypdf.PdfReader(self.folder / "report.pdf").pages]

    @cached_property
    def book(self):
        """With the values that the formulas are stored with."""
        return openpyxl.load_workbook(self.folder / "report.xlsx", data_only=True)

    @cached_property
    def word(self):
        return docx.Document(self.folder / "report.docx")

    @cached_property
    def word_rows(self):
        return [[squeezed(cell.text) for cell in row.cells] for table in self.word.tables for row in table.rows]

    def formulas(self):
        """A fresh copy, which a test may change."""
        return openpyxl.load_workbook(self.folder / "report.xlsx")

    @cached_property
    def texts(self):
        """What a reader sees of each format."""
        texts = {"html": squeezed(self.page.text), "pdf": " ".join(self.pdf_pages)}
        if (self.folder / "report.docx").exists():
            paragraphs = self.word.element.body.xpath(".//w:p")
            return {**texts, "docx": squeezed(" ".join(paragraph.text for paragraph in paragraphs))}
        book = openpyxl.load_workbook(io.BytesIO((self.folder / "report.xlsx").read_bytes()), read_only=True)
        rows = [row for sheet in book if sheet.title != "Points" for row in sheet.values]
        cells = [cell for row in rows for cell in row if isinstance(cell, str)]
        return {**texts, "xlsx": squeezed(" ".join(cells))}

    def not_on_the_first_page(self):
        """The codes of what blocks, and of the cautions, whose text or cure is missing there."""
        told = [each for each in self.json["findings"] if each["level"] != "note"]
        assert told
        page = self.pdf_pages[0]
        return [each["code"] for each in told if each["text"][1:] not in page or each["cure"] not in page]

    def lacking(self, *phrases):
        return [(kind, phrase) for kind, text in self.texts.items() for phrase in phrases if phrase not in text]


@contextmanager
def blank_plots(pictures=None):
    """Plots take most of the time, so they are blank unless `pictures` is "drawn". With "built" they are put together
    and not rendered."""
    blank = io.BytesIO()
    Image.new("RGB", (16, 7), "white").save(blank, "PNG")
    with pytest.MonkeyPatch.context() as patch:
        for module, figure in FIGURES.items():
            if pictures != "drawn":
                patch.setattr(f"emcpost.report.{module}.png_bytes", lambda *_: blank.getvalue())
            if pictures is None:
                patch.setattr(f"emcpost.report.{module}.{figure}", lambda *_: MagicMock())
        yield


@pytest.fixture(scope="session")
def write(tmp_path_factory):
    """Evaluates and writes."""

    def call(traces, setup, *, pictures=None, folder=None):
        written = Written(folder or tmp_path_factory.mktemp("report"), [])
        with blank_plots(pictures):
            write_outputs(emcpost.evaluate(traces, setup), written.folder, written.notices.extend)
        return written

    return call


@pytest.fixture
def joined(cli, tmp_path):
    """Runs `emcpost report`. Gives the outcome, with --json, and what was written."""

    def call(*arguments, pictures=None):
        with blank_plots(pictures):
            return cli("report", *arguments, "--out", tmp_path / "all", "--json"), Written(tmp_path / "all", [])

    return call


@pytest.fixture(scope="session")
def records(tmp_path_factory):
    """A product's three tests, measured with a simulated receiver. The radiated one fails."""
    folder = tmp_path_factory.mktemp("product")
    Image.new("RGB", (400, 300), "grey").save(folder / "bench.jpg")
    tests = {
        "load": ("conducted-pass", "full load", '["L", "N"]'),
        "idle": ("conducted-quiet", "idle", '["L", "N"]'),
        "field": ("radiated-fail", "full load", '["H", "V"]'),
    }
    for name, (scene, mode, positions) in tests.items():
        with Simulator("rs-esr", scene=scene) as receiver:
            receiver.scene.write_bench(folder / name)
            setup = folder / name / "setup.toml"
            text = re.sub(r"(?m)^positions.*", "", setup.read_text())
            text = text.replace("[measurement]", f"[measurement]\npositions = {positions}")
            photos = f'photos = [{{ file = "../bench.jpg", caption = "The bench for {name}" }}]'
            setup.write_text(f'{text}\n[report]\nitem = "PS-65"\noperating_mode = "{mode}"\n{photos}\n')

            def switch(prompt, receiver=receiver):
                receiver.position = prompt.position

            emcpost.run_scan(setup, receiver.address, folder / f"{name}.emc", on_prompt=switch)
    return {name: folder / f"{name}.emc" for name in tests}


@pytest.fixture(scope="session")
def coarse(sweep):
    """A radiated sweep of a thousand points."""
    return lambda *arguments, **stated: sweep(*arguments, step_hz=1e6, **stated)


@pytest.fixture(scope="session")
def failed(write, radiated, coarse, finals):
    """Simulated, with a fail by a hair, an open excess, an ambient signal and an overdue antenna."""
    setup = radiated(
        chain=[{"kind": "antenna", "factor": 10.0, "model": "LP-1", "serial": 4711, "calibration_due": "2025-01-31"}],
        scan={"date": "2025-03-04"},
        report={"number": "R-17", "customer": "Société Générale d'Électronique", "authorised_by": "Technical manager"},
    )
    traces = [
        coarse("peak", {100e6: 43.0, 300e6: 49.5, 500e6: 41.0}, position="H", simulated=True),
        finals("quasi-peak", {100e6: 40.003}, position="H", final=True),
        coarse("peak", {700e6: 44.0}, position="V", notes=[note("retuned", "the receiver was retuned twice")]),
        coarse("peak", {700e6: 43.5}, position="V", ambient=True),
    ]
    return write(traces, setup, pictures="drawn")
