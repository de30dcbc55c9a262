"""A user's own limit: slopes, overlaps, steps and distances."""

import numpy as np
import pytest

from emcpost.compliance.limits import Limit, at_distance, built_in_limit, limit_from_table
from emcpost.errors import InputError
from emcpost.formats.data import LimitSegment, LimitTable


def limit_of(*rows, **keys):
    return Limit("own", "dBuV", tuple(LimitSegment("peak", *row) for row in rows), **keys)


@pytest.mark.parametrize(("slope", "middle_hz"), [("linear", 250e6), ("log", 200e6)])
@pytest.mark.parametrize("rise_db", [1, -1, 12])
def test_a_slope_is_half_way_at_the_middle(slope, middle_hz, rise_db):
    level = limit_of((100e6, 400e6, 40, 40 + rise_db, slope)).level("peak", [100e6, middle_hz, 400e6])
    assert level == pytest.approx([40, 40 + rise_db / 2, 40 + rise_db])


@pytest.mark.parametrize("levels", [(30, 50), (50, 30)])
def test_an_upright_segment_holds_its_lower_end(levels):
    assert limit_of((1e8, 2e8, 40, 40), (2e8, 2e8, *levels)).level("peak", [2e8]).tolist() == [30]


@pytest.mark.parametrize("frequency_hz", [[3e8, 1e8], [1e8, 3e8, 1e8], [3e8, 1e8, 3e8], [1e8, 1e8, 3e8, 3e8, 1e8]])
def test_one_frequency_out_of_order_is_noticed(frequency_hz):
    level = limit_of((1e8, 2e8, 40, 40), (2e8, 3e8, 47, 47)).level("peak", frequency_hz)
    assert level.tolist() == np.where(np.array(frequency_hz) == 1e8, 40, 47).tolist()


def test_spans_take_in_segments_that_overlap_in_any_order():
    limit = limit_of(*((start, stop, 40, 40) for start, stop in [(9, 12), (1, 2), (3, 4), (6, 10), (7, 8), (12, 14)]))
    assert limit.range_hz == (1, 14)
    assert limit.spans_hz((0, 20)) == [(1, 2), (3, 4), (6, 14)]
    assert limit.spans_hz((2, 8.5)) == [(3, 4), (6, 8.5)]


class TestTable:
    def test_what_the_file_states_beats_what_is_supplied(self):
        table = LimitTable("own", (LimitSegment("average", 0, 2e6, 60, 40, "linear"),), "dBuV")
        limit = limit_from_table(table, detector="peak", unit="dBm", interpolation="log")
        assert limit.level("average", [1e6]).tolist() == [50]

    def test_a_flat_line_from_zero_needs_no_slope_and_may_end_upright(self):
        segments = LimitSegment("peak", 0, 1, 60, 60), LimitSegment("peak", 1, 1, 60, 50, "log")
        limit = limit_from_table(LimitTable("own", segments, "dBuV"))
        assert (limit.notes, [segment.interpolation for segment in limit.segments]) == ((), ["log", "log"])


class TestDistance:
    def test_it_may_be_under_a_metre_and_is_stated(self):
        limit = at_distance(limit_of((30e6, 1e9, 40, 50, "log"), distance_m=5.0), 0.5)
        assert limit.level("peak", [30e6, 1e9]) == pytest.approx([60, 70])
        assert limit.stated["distance_m"] == "0.5"

    def test_a_limit_from_just_under_30_mhz_is_not_moved(self):
        with pytest.raises(InputError, match="1/d"):
            at_distance(limit_of((30e6 - 1, 1e9, 40, 40), distance_m=10.0), 3)

    def test_a_tabulated_line_for_another_range_is_no_obstacle(self):
        stated = {"standard": "CISPR 32", "class": "B", "port": "enclosure (OATS/SAC)"}
        assert at_distance(limit_of((1e9, 2e9, 40, 40), distance_m=10.0, stated=stated), 3).distance_m == 3
        with pytest.raises(InputError, match="its own line"):
            at_distance(limit_of((30e6, 2e9, 40, 40), distance_m=10.0, stated=stated), 3)


@pytest.mark.parametrize(("limit_id", "hint"), [("cispr32b-3m", True), ("zzz", False)])
def test_an_unknown_id_is_pointed_to_the_list(limit_id, hint):
    with pytest.raises(InputError) as raised:
        built_in_limit(limit_id)
    assert raised.value.cure.startswith("Did you mean" if hint else "`emcpost limits list`")
