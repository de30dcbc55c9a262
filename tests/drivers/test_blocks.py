import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyvisa.util import to_ieee_block

from emcpost.drivers.blocks import block_payload, parse_floats, parse_numbers, proven_levels


@pytest.mark.parametrize("ending", [b"", b"\n", b"\r\n"])
@pytest.mark.parametrize("big", [False, True])
def test_reads_what_pyvisa_writes(big, ending):
    values = [30e6 + 1, 999_999_999.0, -3.5]
    payload = block_payload(to_ieee_block(values, "d", big) + ending)
    assert parse_floats(payload, 64, "big" if big else "little").tolist() == values


@pytest.mark.parametrize(
    ("reply", "why"),
    [
        (b"#18abcd", "cut short at 4 of 8"),
        (b"#0abcd\n", "does not state its length"),
        (b"#41", "inside its header"),
        (b"#2x4abcd", "broken block header"),
        (b"#12abcd", "2 stray bytes"),
        (b"-10.5,-11\n", "where a block should begin"),
    ],
)
def test_a_broken_block_is_refused(reply, why):
    with pytest.raises(ValueError, match=why):
        block_payload(reply)


def test_scpi_marks_are_not_levels():
    assert np.isnan(parse_numbers("9.91E37,-9.9E37, 1.5,")).tolist() == [True, True, False]
    assert np.isnan(parse_floats(np.float32(9.91e37).tobytes(), 32, "little")).all()


@pytest.mark.parametrize("text", ["", "1,,2", "1,two", "#15abcde"])
def test_text_that_is_not_numbers_is_refused(text):
    with pytest.raises(ValueError, match="where numbers should be"):
        parse_numbers(text)


@given(st.lists(st.integers(-15000, 15000), min_size=1, max_size=30), st.sampled_from("<>"))
def test_a_proven_byte_order_is_the_true_one(hundredths, order):
    level = (np.array(hundredths) / 100).astype(f"{order}f4")
    proven = proven_levels(level.tobytes())
    assert proven is None or proven.tolist() == level.tolist()


def test_bytes_out_of_step_are_no_levels():
    payload = np.random.default_rng(1).normal(20, 3, 100).astype("<f4").tobytes()
    with pytest.raises(ValueError, match="either byte order"):
        proven_levels(payload[2:-2])
