"""``emcpost report``"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from emcpost.cli.console import EXIT_CODES, ForceOption, JsonOption, say, say_json, say_table, say_warnings
from emcpost.cli.verdict import VERDICT_STYLES, say_notices
from emcpost.errors import InputError

if TYPE_CHECKING:
    from emcpost.sessions.product.product import Product


def command(
    records: Annotated[
        list[str] | None, typer.Argument(metavar="RUN.emc...", help="The records of the product's tests.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="A folder for the HTML, PDF and DOCX.")] = None,
    plan: Annotated[
        Path | None, typer.Option(metavar="FILE.toml", help="The tests that are due, and the texts of the cover.")
    ] = None,
    word_template: Annotated[
        Path | None, typer.Option(metavar="FILE.docx", help="The laboratory's own Word file, to be filled in.")
    ] = None,
    write_starter: Annotated[
        Path | None, typer.Option(metavar="FILE.docx", help="Only write a Word template to start from.")
    ] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Join records into one report of a product. The whole passes only if every test does."""
    if write_starter is not None:
        if records or out:
            raise InputError("--write-starter writes no report", cure="Give it alone.")
        _write_starter(write_starter, force, as_json)
        return
    if not records or out is None:
        raise InputError("a report needs records and a folder", cure="Give them as in: mains.emc field.emc --out DIR")

    from emcpost.evaluation.scans import matching_files
    from emcpost.report.product_outputs import PRODUCT_FILES, write_product
    from emcpost.sessions.product.product import join_records

    product = join_records([Path(path) for pattern in records for path in matching_files(pattern)], plan)
    product = write_product(product, out, word_template, say_notices, overwrite=force)
    if as_json:
        say_json(product.to_dict())
    else:
        _say_product(product)
        say(f"Wrote {', '.join(PRODUCT_FILES)} to {out}")
    raise typer.Exit(EXIT_CODES[product.verdict])


def _write_starter(path: Path, force: bool, as_json: bool) -> None:
    from emcpost.formats.output import whole_file
    from emcpost.report.word.starter import starter_bytes

    with whole_file(path, overwrite=force) as scratch:
        scratch.write_bytes(starter_bytes())
    if as_json:
        say_json({"files": [str(path)]})
    else:
        say(f"Wrote {path}. Change it in Word, and give it as --word-template.")


def _say_product(product: "Product") -> None:
    from emcpost.report.content.product import tests_table

    say(product.headline, style=VERDICT_STYLES[product.verdict])
    table = tests_table(product)
    rows = [[cell.text.replace("–", "-") for cell in row] for row in table.rows]
    say_table(["#", "Test", "Mode", "Limit", "Margin", "MHz", "Verdict"], rows, left=(1, 2, 3, 6))
    say_warnings(product.findings)
