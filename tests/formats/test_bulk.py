"""numpy, pandas and the reading of one row at a time must find the same numbers on the same lines."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from emcpost.formats import bulk, document

FORMS = ["{},{}", "{}, {},", "{};{};", "{}\t{}", "  {}   {} ", "{}|{}"]
NUMBERS = ["40", "-0.5", "+7.25", ".5", "5.", "1.25e1", "-3E-2", "007", "12.345678901234567", "1e999"]
SLIPS = ["", " ", "-", "---", "e5", "1e", "1-2", "1.2.3", "1,500", "1.500", "1 000", "1_000", "0x10", "nan", "4 # 5"]


def read_three_ways(path, monkeypatch):
    """Each as a list of blocks, and a block as its line numbers followed by its columns."""
    ways = []
    for shortest_run, small_file in ((10**6, 0), (100, 0), (100, 10**6)):
        monkeypatch.setattr(document, "PIECE_CHARACTERS", range(shortest_run, 10**7))
        monkeypatch.setattr(bulk, "SMALL_FILE_CHARACTERS", small_file)
        blocks = document.load_document(path).blocks
        ways.append([[block.lines, *(column.numbers for column in block.columns)] for block in blocks])
    return ways


def rows_of(form, decimal, levels):
    return [form.format(f"{30 + row}.25", level).replace(".", decimal) + "\n" for row, level in enumerate(levels)]


DIALECTS = [(form, decimal) for form in FORMS for decimal in ".," if decimal not in form]


@pytest.mark.parametrize(("form", "decimal"), DIALECTS)
def test_bare_numbers(saved, monkeypatch, form, decimal):
    path = saved("".join(rows_of(form, decimal, NUMBERS * 3)))
    levels = [*map(float, NUMBERS[:-1]), np.nan] * 3
    for blocks in read_three_ways(path, monkeypatch):
        assert_allclose(blocks, [[np.arange(1, 31), 30.25 + np.arange(30), levels]], rtol=1e-15)
    monkeypatch.delattr(bulk, "_by_pandas")  # numpy alone can read these
    assert document.load_document(path).blocks[0].lines.size == 30


@pytest.mark.parametrize(("form", "decimal"), DIALECTS)
def test_a_slip_in_one_row(saved, monkeypatch, form, decimal):
    for odd_row in ["\n", "  \n", *(form.format(45, slip) + "\n" for slip in SLIPS)]:
        rows = rows_of(form, decimal, ["40.25"] * 30)
        rows[15] = odd_row
        by_row, by_pandas, by_numpy = read_three_ways(saved("".join(rows)), monkeypatch)
        assert_allclose(by_pandas, by_row, rtol=1e-15, err_msg=odd_row)
        assert_allclose(by_numpy, by_row, rtol=1e-15, err_msg=odd_row)
