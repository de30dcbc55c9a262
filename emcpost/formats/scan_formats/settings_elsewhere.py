"""The settings of a scan that stand under its table, or on another sheet of its workbook."""

from dataclasses import replace

from emcpost.formats.document import TextRow
from emcpost.formats.header import SAID, Header
from emcpost.formats.tables import HeadedTable
from emcpost.formats.titles import prose_says
from emcpost.trace import CISPR_DETECTORS

# Only those that can decide a verdict. A cover sheet's "Model" or "Unit" is the product's.
_TAKEN = (
    *("RBW", "VBW", "Detector", "Trace mode", "Scan type", "Step", "Measuring time", "Sweep time", "Distance"),
    *("Level offset", "External gain", "External attenuator", "Transducer", "Trace math", "Averaging"),
    *("overload", "uncalibrated", "processing", "average type", "bandwidth"),
    *(f"{detector} time" for detector in (*CISPR_DETECTORS, "any")),
)


def with_settings_elsewhere(tables: list[HeadedTable]) -> list[HeadedTable]:
    """What stands above a table wins, except that an overload counts wherever it is told."""
    document = tables[0].document
    rows = [TextRow(0, "\t".join(cells), list(cells)) for cells in document.grid.other_sheets] + document.footer
    stated = Header.of(rows, document.grid.decimal)
    elsewhere = Header({setting: stated[setting] for setting in _TAKEN if stated.values.get(setting)})
    # A cover sheet's verdict and limit may be those of another sheet.
    elsewhere |= {SAID + key: value for key, value in stated.said.items() if key not in ("outcome", "limit name")}
    elsewhere |= {SAID + key: value for key, value in Header.of(document.footer, document.grid.decimal).said.items()}
    if distance := prose_says([" ".join(row.filled) for row in document.footer]).get("distance in title"):
        elsewhere |= {"distance in title": distance}
    overload = {"overload": "yes"} if stated.is_on("overload") else {}
    return [replace(table, header=elsewhere | table.header | overload) for table in tables]
