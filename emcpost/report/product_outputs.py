"""The files that ``emcpost report`` writes."""

from dataclasses import replace
from pathlib import Path

from emcpost.formats.source import InputFile, load_file
from emcpost.report.content.bench import days_of_test
from emcpost.report.content.product import product_document
from emcpost.report.folder import check_folder, refuse_other_kind, write_together
from emcpost.report.fonts import Fonts
from emcpost.report.outputs import Notify
from emcpost.report.page import html_page
from emcpost.report.pdf import pdf_bytes
from emcpost.report.word.starter import starter_bytes
from emcpost.report.word.template import WordTemplate
from emcpost.report.word.write import docx_bytes
from emcpost.sessions.product.product import Product

PRODUCT_FILES = ("report.html", "report.pdf", "report.docx")
_MORE_PLACEHOLDERS = ("verdict", "laboratory_name", "date_of_test")


def write_product(
    product: Product,
    folder: Path,
    word_template: Path | None = None,
    notify: Notify | None = None,
    *,
    overwrite: bool = False,
) -> Product:
    """Writes all of PRODUCT_FILES or none. Returns the product with what was found in the template."""
    inputs = [*product.input_paths, *filter(None, [word_template])]
    check_folder(folder, PRODUCT_FILES, inputs, overwrite=overwrite)
    refuse_other_kind(folder / "result.json", "holds the report of one test", overwrite)
    file = load_file(word_template) if word_template else InputFile("the starter", starter_bytes())
    template = WordTemplate(file, [*product.texts, *_MORE_PLACEHOLDERS])
    product = replace(product, more_findings=(*product.more_findings, *template.other_verdicts(product.verdict)))
    fonts = Fonts(next(filter(None, (keys.own_font(files) for keys, files in product.report_sections)), None))
    document = product_document(product, fonts)
    texts = {
        **product.texts,
        "title": document.title,
        "number": product.texts["number"] or document.identifier,
        "verdict": document.verdict,
        "laboratory_name": document.laboratory_name,
        "date_of_test": days_of_test(test.result for test in product.tests),
    }
    contents = html_page(document), pdf_bytes(document, fonts), docx_bytes(document, template, texts, fonts)
    write_together(folder, dict(zip(PRODUCT_FILES, contents, strict=True)))
    if notify:
        notify(fonts.notices)
    return product
