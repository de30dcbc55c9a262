import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from emcpost.report.numbers import level_cell, probability_cell, signed_cell, uncertainty_text
from emcpost.units import format_margin


@given(st.floats(-200, 200))
def test_a_margin_keeps_its_sign(margin_db):
    shown = float(format_margin(margin_db))
    assert (shown < 0, shown > 0) == (margin_db < 0, margin_db > 0)
    assert shown == pytest.approx(margin_db, abs=0.00501)


@pytest.mark.parametrize(("value_db", "text"), [(2.346, "2.35"), (12.44, "12.4"), (9.996, "10.0"), (0.0029, "0.003")])
def test_an_uncertainty_has_three_digits_at_most_and_is_not_zero(value_db, text):
    assert uncertainty_text(value_db) == text


@pytest.mark.parametrize(
    ("probability", "text", "as_bound"),
    [(0.9996, "> 99.9", "> 99.9"), (1.0, "> 99.9", "> 99.9"), (0.977, "97.7", "≥ 97.7"), (0.0002, "< 0.1", "≥ 0.0")],
)
def test_a_probability_is_never_a_certainty(probability, text, as_bound):
    assert (probability_cell(probability).text, probability_cell(probability, lower_bound=True).text) == (
        text,
        as_bound,
    )


@pytest.mark.parametrize("make", [level_cell, signed_cell, probability_cell])
@pytest.mark.parametrize("value", [None, math.nan])
def test_no_figure_is_a_dash(make, value):
    assert (make(value).text, make(value).value) == ("–", None)
