"""The chain's assumptions and the built-in budgets state the same figures, and must not drift apart."""

import numpy as np
import pytest

from emcpost.correction.assumptions import Assumptions
from emcpost.correction.kinds import KINDS
from emcpost.correction.mismatch import mismatch_limits_db
from emcpost.package_data import read_package_table
from emcpost.uncertainty.methods import list_methods
from emcpost.uncertainty.templates import load_template

DEFAULTS = [
    (row["id"], method, row["default_in_edition"], (float(row["start_hz"]), float(row["stop_hz"])))
    for row in read_package_table("emcpost.uncertainty", "templates.csv")
    for method in row["methods"].split()
    if row["default_in_edition"] and "-10m" not in row["id"] and "-30m" not in row["id"]
]


@pytest.mark.parametrize(("template", "method", "edition", "band_hz"), DEFAULTS)
def test_agrees_with_the_default_budget(template, method, edition, band_hz):
    assumptions, ends_hz = Assumptions(method, edition, band_hz), np.array(band_hz)
    rows = {row.symbol: row for row in load_template(template).rows}
    for symbol in ("ac", "F", "Gp", "dFf"):
        if symbol in rows and rows[symbol].evaluated and (assumed := assumptions.find(symbol)):
            assert assumed.at(ends_hz) == pytest.approx(rows[symbol].half_width_db), symbol
    if "dM" in rows:
        k = assumptions.get("source_reflection").at(ends_hz) * assumptions.get("receiver_reflection").at(ends_hz)
        assert mismatch_limits_db(k)[1] == pytest.approx(rows["dM"].minus_db, abs=0.02)


@pytest.mark.parametrize("edition", ["2003", "2018"])
def test_every_method_has_a_transducer_and_assumptions_in_both_editions(edition):
    for method in list_methods():
        assert any(method.id in kind.methods for kind in KINDS)
        for quantity in ("source_reflection", "receiver_reflection", "preamplifier_reflection", "ac", "Gp", "dFf"):
            assert Assumptions(method.id, edition, method.range_hz).get(quantity).value.min() > 0
