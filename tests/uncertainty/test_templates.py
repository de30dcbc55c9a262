import re

import numpy as np
import pytest

from emcpost.errors import InputError
from emcpost.uncertainty.methods import get_method, list_methods, u_cispr_bands, u_cispr_db
from emcpost.uncertainty.templates import default_templates, list_templates, load_template

# The total that the standard prints, which adds rounded rows, and the total of the unrounded rows.
TOTALS = [
    ("2003-amn-150k", 3.60, 3.5912),
    ("2003-amn-9k", 3.97, 3.9619),
    ("2003-bicon-h-10m", 4.94, 4.9364),
    ("2003-bicon-h-30m", 4.94, 4.9351),
    ("2003-bicon-h-3m", 4.95, 4.9472),
    ("2003-bicon-v-10m", 5.04, 5.0446),
    ("2003-bicon-v-30m", 5.02, 5.0185),
    ("2003-bicon-v-3m", 5.06, 5.0552),
    ("2003-clamp", 4.45, 4.4424),
    ("2003-lpda-h-10m", 5.06, 5.0565),
    ("2003-lpda-h-30m", 5.02, 5.0198),
    ("2003-lpda-h-3m", 5.19, 5.1854),
    ("2003-lpda-v-10m", 5.05, 5.0460),
    ("2003-lpda-v-30m", 5.01, 5.0092),
    ("2003-lpda-v-3m", 5.18, 5.1751),
    ("2012-far-1g", 5.18, 5.1656),
    ("2012-far-6g", 5.46, 5.4495),
    ("2012-immunity-80m", 3.99, 3.9879),
    ("2014-far-3m-bicon-h", None, 4.9134),
    ("2014-far-3m-bicon-v", None, 5.0102),
    ("2014-far-3m-lpda", None, 5.0446),
    ("2018-aan-lcl55", 4.20, 4.2020),
    ("2018-aan-lcl65", 4.59, 4.5860),
    ("2018-aan-lcl75", 5.03, 5.0156),
    ("2018-amn-150k", 3.44, 3.4344),
    ("2018-amn-9k", 3.83, 3.8203),
    ("2018-vp", 2.91, 2.8974),
    ("2018-vp-vs-amn", 24.65, 24.6657),
]
METHODS = [(method, edition) for edition in ("2003", "2018") for method in list_methods(edition)]


def rows_of(name):
    return {row.symbol: row for row in load_template(name).rows}


@pytest.mark.parametrize(("name", "printed_db", "unrounded_db"), TOTALS)
def test_the_standards_totals(name, printed_db, unrounded_db):
    budget = load_template(name)
    assert budget.u_lab_db == pytest.approx(unrounded_db, abs=1e-4)
    assert printed_db is None or budget.u_lab_db == pytest.approx(printed_db, abs=0.02)
    assert not budget.is_lower_bound


def test_no_row_claims_a_table_of_2018_that_was_not_to_hand():
    for template in list_templates():
        for row in load_template(template.id).rows:
            assert row.origin
            assert not re.search(r"16-4-2:2018, table (B\.[6-9]|[C-F])", row.origin)
            assert row.evaluated != row.origin.startswith("not evaluated")


def test_the_2018_site_budget_says_where_each_row_is_from():
    rows = rows_of("2018-lpda-h-3m")
    assert rows["dSA"].origin == "CISPR 16-4-2:2003, table A.6"
    assert (rows["ac"].plus_db, rows["ac"].origin) == (0.2, "CISPR 16-4-2:2018, A.2, note 3")
    assert [symbol for symbol, row in rows.items() if not row.evaluated] == ["dEamb"]
    # The 2003 total, less its cable and noise floor, with those of 2018 and the table material.
    variance = (5.1854 / 2) ** 2 - 0.05**2 - 0.25**2 + 0.1**2 + 1.1**2 / 3 + 0.5**2 / 3
    assert load_template("2018-lpda-h-3m").u_lab_db == pytest.approx(2 * variance**0.5, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "source", "receiver"),
    [("2018-cp", 1, 0.09), ("2018-llas", 1, 0.09), ("2018-cdne", 1, 0.09), ("2018-clamp", 0.25, 0.09)],
)
def test_derived_mismatch_rows_follow_from_the_reflections(name, source, receiver):
    row = rows_of(name)["dM"]
    assert row.plus_db == pytest.approx(20 * np.log10(1 + source * receiver), abs=5e-4)
    assert row.minus_db == pytest.approx(-20 * np.log10(1 - source * receiver), abs=5e-4)


@pytest.mark.parametrize(
    ("name", "count"),
    [("2018-cvp", 15), ("2018-cp", 13), ("2018-cdne", 13), ("2018-delta-an", 12), ("2018-clamp", 11), ("2018-llas", 9)],
)
def test_as_many_rows_as_the_methods_clause_lists_quantities(name, count):
    assert len(load_template(name).rows) == count


@pytest.mark.parametrize(("method", "edition"), METHODS, ids=lambda value: getattr(value, "id", value))
def test_every_method_has_budgets_over_its_range_that_fit_its_model(method, edition):
    templates = default_templates(method.id, edition, 3.0)
    bands = sorted({template.range_hz for template in templates})
    assert (bands[0][0], bands[-1][1]) == method.range_hz
    assert [band[1] for band in bands[:-1]] == [band[0] for band in bands[1:]]
    symbols = {symbol for template in templates for symbol in rows_of(template.id)}
    assert symbols <= set(re.findall(r"\w+", method.model))


@pytest.mark.parametrize(("distance_m", "table_m"), [(1, 3), (3, 3), (5, 3), (10, 10), (29, 10), (30, 30), (100, 30)])
def test_a_distance_takes_the_table_at_or_inside_it(distance_m, table_m):
    assert {template.distance_m for template in default_templates("oats", "2018", distance_m)} == {table_m}


@pytest.mark.parametrize("stem", ["bicon-h", "bicon-v", "lpda-h", "lpda-v"])
def test_the_nearer_table_is_the_larger_budget(stem):
    totals_db = [load_template(f"2003-{stem}-{distance}m").u_lab_db for distance in (3, 10, 30)]
    assert totals_db == sorted(totals_db, reverse=True)


def test_an_unknown_id_or_method_gets_a_suggestion():
    with pytest.raises(InputError, match="2018-amn-150k"):
        load_template("2018-amn-150")
    with pytest.raises(InputError, match="Did you mean 'oats'"):
        get_method("oat", "2018")
    with pytest.raises(InputError, match="not an edition"):
        list_methods("2011")


def test_methods():
    assert len(list_methods("2018")) == 12
    assert [method.id for method in list_methods("2003")] == ["amn", "clamp", "oats", "far"]
    assert get_method("SAC", "2018").id == "oats"
    assert get_method("cp-cvp", "2018").units == ("dBuA", "dBuV")
    assert [method.id for method in list_methods("2018") if method.radiated] == ["oats", "far"]


@pytest.mark.parametrize(
    ("method", "edition", "frequency_hz", "expected_db"),
    [
        ("amn", "2018", [8e3, 9e3, 149e3, 150e3, 30e6, 31e6], [np.nan, 3.8, 3.8, 3.4, 3.4, np.nan]),
        ("amn", "2003", [9e3, 150e3], [4.0, 3.6]),
        ("far", "2018", [30e6, 1e9, 6e9, 6.1e9, 18e9], [5.3, 5.2, 5.2, 5.5, 5.5]),
        ("far", "2003", [1e9, 2e9], [5.2, np.nan]),
        ("oats", "2018", [1e8], [6.3]),
        ("oats", "2003", [1e8], [5.2]),
        ("clamp", "2003", [1e8], [4.5]),
        ("clamp", "2018", [1e8], [4.5]),
        ("cdne", "2018", [1e8], [3.8]),
        ("delta-an", "2018", [1e6], [5.9]),
        ("vp", "2018", [1e6], [2.9]),
        ("aan", "2018", [1e6], [5.0]),
        ("cvp", "2018", [1e6], [3.9]),
        ("cp", "2018", [1e6], [2.9]),
        ("cp-cvp", "2018", [1e6], [4.0]),
        ("llas", "2018", [1e6], [3.3]),
        ("aan", "2003", [1e6], [np.nan]),
    ],
)
def test_u_cispr(method, edition, frequency_hz, expected_db):
    np.testing.assert_array_equal(u_cispr_db(method, edition, frequency_hz), expected_db)


def test_a_method_that_an_edition_lacks_has_a_budget_but_no_u_cispr():
    assert get_method("aan", "2003").id == "aan"
    assert u_cispr_bands("aan", "2003") == []
    assert len(default_templates("aan", "2003")) == 3
