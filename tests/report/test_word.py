"""A laboratory's own Word file, filled in."""

import io
import zipfile

import docx
import pytest
from docx.enum.section import WD_SECTION
from docx.shared import Mm, Pt
from PIL import Image


@pytest.fixture
def template(tmp_path):
    """Makes a template with a logo in its header. A paragraph given as a list is split into runs, as Word does."""

    def make(*paragraphs, change=None):
        word, logo = docx.Document(), io.BytesIO()
        Image.new("RGB", (30, 10), "green").save(logo, "PNG")
        word.sections[0].header.paragraphs[0].add_run("Form 7: {{ number }} ").add_picture(logo)
        word.styles["Heading 1"].font.name = "Georgia"
        for runs in paragraphs:
            paragraph = word.add_paragraph()
            for text in [runs] if isinstance(runs, str) else runs:
                paragraph.add_run(text)
        if change:
            change(word)
        word.save(tmp_path / "own.docx")
        return tmp_path / "own.docx"

    return make


@pytest.fixture
def fill(joined, records, tmp_path):
    (tmp_path / "plan.toml").write_text('[report]\nnumber = "R-5"\ncustomer = "A & <B> {{ verdict }}\\nTown\\u0007"')
    return lambda file, record="idle": joined(
        records[record], "--plan", tmp_path / "plan.toml", "--word-template", file
    )


def test_the_template_keeps_its_look_and_gets_the_texts(fill, template):
    outcome, written = fill(
        template(["For {", "{ report.cus", "tomer }} and {{Item}}", "."], "{{ tests }}", "Our terms")
    )
    word, text = written.word, written.texts["docx"]
    assert outcome.code == 0
    assert word.paragraphs[0].text == "For A & <B> {{ verdict }}\nTown? and PS-65."
    assert word.styles["Heading 1"].font.name == "Georgia"
    header = word.sections[0].header
    assert (header.paragraphs[1].text, len(header.part.element.xpath("//w:drawing"))) == ("Form 7: R-5 ", 1)
    # What it does not place is there all the same.
    order = ["Particulars", "Summary", "Signature and date", "Test 1.", "Our terms", "Equipment", "Annex A", "End of"]
    assert sorted(order, key=text.index) == order
    assert "Contents" not in text


def test_a_bare_letterhead_gets_the_whole_report(fill, template, tmp_path):
    with zipfile.ZipFile(template()) as source, zipfile.ZipFile(tmp_path / "own.dotx", "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b".document.main+xml", b".template.main+xml"))
    assert not fill(tmp_path / "own.dotx")[1].lacking("Emission test report", "Contents", "Test 1.", "Annex A")


def test_no_template_removes_the_marks_or_states_another_verdict_unnoticed(fill, template):
    def hide(word):
        word.styles["Normal"].font.hidden, word.styles["Normal"].font.size = True, Pt(1)
        word.sections[0].different_first_page_header_footer = True
        word.settings.odd_and_even_pages_header_footer = True
        word.add_section(WD_SECTION.NEW_PAGE).header.is_linked_to_previous = False
        word.sections[1].footer.paragraphs[0].text = "The item has passed"

    outcome, written = fill(
        template(["Result: PA", "SS, with a high-pass filter"], "{{ cover }}", change=hide), "field"
    )
    (finding,) = (each for each in outcome.json["findings"] if each["code"] == "template-verdict")
    assert (outcome.code, "'PASS', 'passed'," in finding["text"]) == (1, True)
    assert not written.lacking(finding["text"][1:])
    for section in written.word.sections:
        for header in (section.header, section.first_page_header, section.even_page_header):
            mark = header.paragraphs[0].runs[0]
            assert (mark.text, mark.font.hidden, mark.font.size) == ("Report R-5 · FAIL · SIMULATED DATA", False, Pt(8))


def test_tables_fit_the_page_of_their_section(fill, template):
    def narrow(word):
        word.add_section(WD_SECTION.NEW_PAGE).page_width = Mm(160)
        word.add_paragraph("{{ equipment }}")

    word = fill(template("{{ tests }}", change=narrow))[1].word
    for table, section in ((word.tables[0], word.sections[0]), (word.tables[-1], word.sections[1])):
        room = section.page_width - section.left_margin - section.right_margin
        assert sum(column.width for column in table.columns) == pytest.approx(room, rel=0.005)


@pytest.mark.parametrize(
    ("paragraphs", "words"),
    [
        ([["{{ cust", "omr }}"]], "{{ customr }} is not a placeholder\nDid you mean 'customer'"),
        (["{{ ''.__class__ }}"], "is not a placeholder"),
        (["{{ customer }"], "broken"),
        (["See {{ tests }}"], "alone"),
        (["{{ tests }}", "{{ tests }}"], "once"),
    ],
)
def test_a_faulty_placeholder_is_named(fill, template, paragraphs, words):
    outcome, written = fill(template(*paragraphs))
    assert (outcome.code, words in outcome.err, written.folder.exists()) == (2, True, False)


def test_what_is_no_word_file(fill, records):
    outcome, _ = fill(records["idle"])
    assert (outcome.code, "not a Word file" in outcome.err) == (2, True)


def test_the_starter_serves_and_an_edited_report_is_kept(fill, cli, tmp_path):
    starter = tmp_path / "starter.docx"
    assert [cli("report", "--write-starter", starter).code for _ in range(2)] == [0, 2]
    outcome, written = fill(starter)
    assert (outcome.code, written.lacking("Contents", "Test 1.", "End of report")) == (0, [])
    written.word.save(written.folder / "report.docx")
    outcome, _ = fill(starter)
    assert (outcome.code, "--force" in outcome.err) == (2, True)
