"""Users' text stays text, in whatever script; and the laboratory's own logo, font and template."""

import csv

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from PIL import Image

from emcpost.errors import InputError
from emcpost.report.figure import new_figure, png_bytes
from emcpost.report.fonts import Fonts
from emcpost.setup.section import SetupFiles

MARKUP = "</script><img src=x> &amp; <b>{{7*7}} $x_{$"
FORMULA = '=HYPERLINK("x");1'


@pytest.fixture
def no_system_fonts(monkeypatch):
    monkeypatch.setattr("emcpost.report.fonts.system_font_paths", list)


@pytest.fixture(scope="module")
def font(tmp_path_factory):
    """A font whose two Chinese characters are filled squares."""
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    for corner in ((0, 900), (900, 900), (900, 0)):
        pen.lineTo(corner)
    pen.closePath()
    names, glyph = [".notdef", "one", "two"], pen.glyph()
    builder = FontBuilder(1000)
    builder.setupGlyphOrder(names)
    builder.setupCharacterMap({ord("中"): "one", ord("文"): "two"})
    builder.setupGlyf(dict.fromkeys(names, glyph))
    builder.setupHorizontalMetrics(dict.fromkeys(names, (1000, 0)))
    builder.setupHorizontalHeader(ascent=900, descent=-100)
    builder.setupNameTable({"familyName": "Squares", "styleName": "Regular", "psName": "Squares"})
    builder.setupOS2(fsType=0)
    builder.setupPost()
    path = tmp_path_factory.mktemp("font") / "squares.ttf"
    builder.save(path)
    return str(path)


def test_markup_and_formulas_stay_text(write, radiated, coarse):
    report = {"customer": MARKUP, "number": MARKUP + '"', "item": FORMULA, "remarks": "<r>a</r>", "place": "a\x00\x1bb"}
    chain = [{"kind": "antenna", "factor": 10.0, "name": MARKUP, "serial": FORMULA}]
    traces = [
        coarse(position=MARKUP, settings={MARKUP: FORMULA}, band_hz=(30e6, 90e6)),
        coarse(position=FORMULA, band_hz=(30e6, 90e6), source="\udcff.csv"),
    ]
    written = write(traces, radiated(report=report, chain=chain), pictures="drawn")
    assert not written.lacking(MARKUP, FORMULA, "<r>a</r>", "a??b")
    tags = [tag for tag, _ in written.page.tags]
    assert (tags.count("script"), tags.count("img"), tags.count("b")) == (3, 4, 0)
    with_formulas = {sheet.title for sheet in written.formulas() for row in sheet for c in row if c.data_type == "f"}
    assert with_formulas <= {"Budget", "Largest budget"}
    with (written.folder / "points.csv").open(encoding="utf-8", newline="") as stream:
        assert {row[0][:3] for row in csv.reader(stream)} == {"sca", "</s", "'=H"}


def test_without_a_font_the_user_is_told_which_key_to_set(cli, tmp_path, no_system_fonts, recwarn):
    setup = '[measurement]\nmethod="oats"\nlimit="cispr32-b-3m"\n[[chain]]\nkind="antenna"\nfactor=10\n'
    (tmp_path / "bench.toml").write_text(setup + '[report]\ncustomer="中文"', encoding="utf-8")
    (tmp_path / "eut.csv").write_text("Frequency (MHz),Peak (dBuV)\n100,10\n")
    arguments = f"文={tmp_path / 'eut.csv'}", "--setup", tmp_path / "bench.toml", "--out", tmp_path / "out", "--json"
    outcome = cli("evaluate", *arguments)
    assert outcome.json["verdict"] == "inconclusive"
    assert all(words in outcome.err for words in ("U+4E2D", 'font = "FILE" under [report]'))
    assert not [warning for warning in recwarn if "Glyph" in str(warning.message)]


@pytest.mark.parametrize("whose", ["laboratory", "system"])
def test_a_font_that_has_the_characters_is_embedded(write, radiated, coarse, font, monkeypatch, whose):
    monkeypatch.setattr("emcpost.report.fonts.system_font_paths", lambda: [__file__, font] if whose == "system" else [])
    written = write([coarse()], radiated(report={"customer": "中文", **({"font": font} if whose != "system" else {})}))
    assert (written.notices, written.lacking("Customer 中文")) == ([], [])
    assert b"+Squares" in (written.folder / "report.pdf").read_bytes()


def test_a_plot_uses_that_font_too(font, no_system_fonts, tmp_path, recwarn):
    def ink(fonts):
        figure, (axes,) = new_figure(size_in=(2, 1))
        axes.set_axis_off()
        figure.text(0.1, 0.3, "中文", fontsize=40)
        (tmp_path / "text.png").write_bytes(png_bytes(figure, fonts))
        with Image.open(tmp_path / "text.png") as image:
            return image.convert("L").histogram()[0]

    side_px = 0.9 * 40 * 160 / 72
    assert ink(Fonts(SetupFiles(tmp_path).read(font))) == pytest.approx(2 * side_px**2, rel=0.1)
    assert ink(Fonts()) < side_px**2
    assert not [warning for warning in recwarn if "Glyph" in str(warning.message)]


def test_right_to_left_text_gets_a_notice():
    fonts = Fonts()
    fonts.runs("שלום")
    assert "right-to-left" in fonts.notices[0]


def test_the_logo_and_the_template(write, radiated, coarse, tmp_path, font):
    Image.new("CMYK", (60, 20)).save(tmp_path / "logo.jpg")
    (tmp_path / "own.html").write_text(
        '<meta http-equiv="refresh" content="0"><h1>{{ report.customer }}: {{ result.verdict }}</h1>'
        "{{ sections.header }}{{ sections.emissions }}"
    )
    files = {"logo": str(tmp_path / "logo.jpg"), "template": str(tmp_path / "own.html"), "font": font}
    setup = radiated(report={"customer": "<i>A & B", **files})
    assert set(files.values()) <= setup.files.used.keys()  # and so in a record
    written = write([coarse(simulated=True)], setup)
    assert all(words in written.texts["html"] for words in ("<i>A & B: pass", "SIMULATED DATA", "End of report"))
    assert written.page.rows.keys() == {"emissions"}
    assert [each["alt"] for tag, each in written.page.tags if tag == "img"][:1] == ["Logo"]
    policies = [each["http-equiv"] for tag, each in written.page.tags if tag == "meta" and "http-equiv" in each]
    assert policies == ["Content-Security-Policy"]


@pytest.mark.parametrize(
    "expression", ["{{ report.custmer }}", "{{ ''.__class__.__name__ }}", "{% include 'a' %}", "{{ result.clear() }}"]
)
def test_a_template_that_cannot_be_filled_in_writes_nothing(write, radiated, coarse, tmp_path, expression):
    (tmp_path / "own.html").write_text(f"<p>\n{expression}")
    with pytest.raises(InputError, match="own.html, line 2: the template cannot be filled in"):
        write([coarse()], radiated(report={"template": str(tmp_path / "own.html")}), folder=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("key", "cause"), [("logo", "PNG or JPEG"), ("template", "line 1"), ("font", "TrueType")])
def test_a_bad_file_is_refused_with_the_setup(radiated, tmp_path, key, cause):
    (tmp_path / "bad").write_text("{% if %}")
    with pytest.raises(InputError, match=cause):
        radiated(report={key: str(tmp_path / "bad")})


def test_a_damaged_font_is_refused(write, radiated, coarse, tmp_path):
    (tmp_path / "bad.ttf").write_bytes(b"\0\1\0\0 and no more")
    with pytest.raises(InputError, match="bad.ttf: cannot be embedded"):
        write([coarse()], radiated(report={"font": str(tmp_path / "bad.ttf")}))
