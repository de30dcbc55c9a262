"""A receiver's text report: a form to fill in, a time stamp, then one column a detector under names and units."""

import re
from dataclasses import replace

from emcpost.formats.choices import Request
from emcpost.formats.document import ParsedDocument
from emcpost.formats.header import Header
from emcpost.formats.scan_formats.plain import read_tables
from emcpost.formats.tables import find_tables
from emcpost.trace import Trace

NAME = "receiver report"

_END_OF_FORM = r"\*+ *End of Header *\*+"


def recognises(document: ParsedDocument) -> bool:
    return document.has_row(_END_OF_FORM)


def read(document: ParsedDocument, request: Request) -> list[Trace]:
    rows = document.rows
    end = next(at for at, row in enumerate(rows) if re.fullmatch(_END_OF_FORM, row.cells[0], re.IGNORECASE))
    # The form asks for a "Model" three times: of the product, the receiver and the ancillary.
    receiver = next((at for at, row in enumerate(rows) if row.cells[0].lower() == "receiver details"), end)
    stated = {"Instrument": Header.of(rows[receiver : min(receiver + 4, end)], document.grid.decimal)["Instrument"]}
    for row in rows[end + 1 : end + 5]:
        if stamp := re.search(r"\d\d?[./]\d\d?[./]\d{4} \d\d?:\d\d(?::\d\d)?", row.text):
            stated["Date"] = stamp[0]
    return read_tables([replace(table, header=table.header | stated) for table in find_tables(document)], request)
