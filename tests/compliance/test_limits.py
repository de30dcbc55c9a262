import math

import numpy as np
import pytest

from emcpost.compliance.bands import cispr_bandwidth_hz
from emcpost.compliance.limits import at_distance, built_in_limit, limit_from_table, limit_ids
from emcpost.errors import InputError
from emcpost.formats.data import LimitSegment, LimitTable


@pytest.mark.parametrize(
    ("limit_id", "detector", "frequency_hz", "level"),
    [
        ("cispr32-b-mains", "quasi-peak", 150e3, 66),
        ("cispr32-b-mains", "quasi-peak", math.sqrt(150e3 * 500e3), 61),
        ("cispr32-b-mains", "average", 5e6, 46),
        ("cispr32-b-mains", "average", 5e6 + 1, 50),
        ("cispr32-b-mains", "average", 30e6 + 1, math.nan),
        ("cispr32-b-mains", "peak", 1e6, math.nan),
        ("cispr32-a-mains", "quasi-peak", 500e3, 73),
        ("cispr14-1-power", "quasi-peak", 165e6, 50),
        ("cispr25-5-voltage", "average", 400e3, math.nan),
        ("fcc15b-b-3m", "quasi-peak", 100e6, round(20 * math.log10(150), 2)),
    ],
)
def test_levels(limit_id, detector, frequency_hz, level):
    assert built_in_limit(limit_id).level(detector, [frequency_hz])[0] == pytest.approx(level, nan_ok=True)


def test_frequencies_may_come_in_any_order():
    assert built_in_limit("cispr32-b-3m").level("quasi-peak", [500e6, 50e6, 500e6]).tolist() == [47, 40, 47]


@pytest.mark.parametrize("limit_id", limit_ids())
def test_every_shipped_limit_keeps_its_confirmation_and_source(limit_id):
    for segment in built_in_limit(limit_id).segments:
        assert segment.status in ("two sources", "one source", "unconfirmed")
        assert segment.sources or segment.status == "unconfirmed"


def test_the_shipped_limits_are_those_of_the_reference(samples):
    from importlib.resources import files

    reference = (samples.parent / "reference" / "limits.csv").read_text(encoding="utf-8")
    assert files("emcpost.compliance").joinpath("data", "limits.csv").read_text(encoding="utf-8") == reference


def test_an_unknown_id_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'cispr32-b-3m'"):
        built_in_limit("cispr32b-3m")


def test_spans_join_segments_and_keep_gaps():
    assert built_in_limit("cispr32-b-mains").spans_hz((200e3, 10e6)) == [(200e3, 10e6)]
    assert built_in_limit("cispr25-5-voltage").spans_hz((150e3, 2e6), "peak") == [(150e3, 300e3), (530e3, 1.8e6)]
    assert built_in_limit("cispr15-mains").spans_hz((9e3, 1e6), "average") == [(150e3, 1e6)]
    assert built_in_limit("fcc15b-b-3m").spans_hz((30e6, 1e9), "peak") == []


class TestOwnLimit:
    TABLE = LimitTable("own.csv", (LimitSegment(None, 1e4, 1e6, 100.0, 60.0),))

    def test_what_is_unstated_must_be_supplied(self):
        with pytest.raises(InputError, match="does not state its unit"):
            limit_from_table(self.TABLE, detector="peak")
        with pytest.raises(InputError, match="does not state its detector"):
            limit_from_table(self.TABLE, unit="dBuV")
        with pytest.raises(InputError, match="no limit can be judged for the detector 'sample'"):
            limit_from_table(self.TABLE, unit="dBuV", detector="sample")

    def test_a_slope_is_logarithmic_unless_stated_and_that_is_noted(self):
        limit = limit_from_table(self.TABLE, detector="peak", unit="dBuV")
        assert limit.level("peak", [1e5])[0] == pytest.approx(80)
        assert limit.notes[0].code == "limit-slope-assumed"
        linear = limit_from_table(self.TABLE, detector="peak", unit="dBuV", interpolation="linear")
        assert (linear.level("peak", [505e3])[0], linear.notes) == (pytest.approx(80), ())

    def test_dbm_becomes_dbuv(self):
        limit = limit_from_table(self.TABLE, detector="peak", unit="dBm")
        assert (limit.unit, limit.level("peak", [1e4, 1e6])) == ("dBuV", pytest.approx([206.99, 166.99], abs=0.001))

    def test_a_logarithmic_slope_cannot_start_at_zero(self):
        with pytest.raises(InputError, match="0 Hz"):
            limit_from_table(LimitTable("own.csv", (LimitSegment("peak", 0, 1e6, 100.0, 60.0),), "dBuV"))

    def test_a_later_format_is_refused(self):
        with pytest.raises(InputError, match="format 2"):
            limit_from_table(LimitTable("own.csv", self.TABLE.segments, "dBuV", {"format": "2"}), detector="peak")

    def test_one_point_is_no_limit(self):
        with pytest.raises(InputError, match="two frequencies"):
            limit_from_table(LimitTable("own.csv", (LimitSegment("peak", 1e6, 1e6, 60.0, 60.0),), "dBuV"))


class TestDistance:
    def test_it_moves_by_20_db_a_decade_and_is_labelled(self):
        limit = at_distance(built_in_limit("cispr32-b-10m"), 5)
        assert limit.level("quasi-peak", [100e6])[0] == pytest.approx(36.0206, abs=1e-4)
        assert (limit.name, limit.distance_m) == ("cispr32-b-10m scaled to 5 m", 5)
        assert "+6.02 dB" in limit.notes[-1]

    def test_its_own_distance_changes_nothing(self):
        limit = built_in_limit("cispr32-b-10m")
        assert at_distance(limit, 10) is limit

    @pytest.mark.parametrize(
        ("limit_id", "distance_m", "words"),
        [
            ("cispr32-b-10m", 3, "Use the limit cispr32-b-3m"),
            ("cispr32-a-far-3m", 10, "Use the limit cispr32-a-far-10m"),
            ("fcc15c-30m", 100, "shorter distance"),
            ("cispr32-b-mains", 3, "states no distance"),
            ("cispr32-b-10m", 0, "more than zero"),
        ],
    )
    def test_refusals(self, limit_id, distance_m, words):
        with pytest.raises(InputError, match=words):
            at_distance(built_in_limit(limit_id), distance_m)


def test_where_two_bands_meet_either_bandwidth_is_right():
    frequency_hz = np.array([1e3, 150e3, 1e6, 30e6, 300e6, 1e9, 40e9])
    assert cispr_bandwidth_hz(frequency_hz).tolist() == [200, 200, 9e3, 9e3, 120e3, 120e3, 1e6]
    assert cispr_bandwidth_hz(frequency_hz, wider_at_edges=True).tolist() == [200, 9e3, 9e3, 120e3, 120e3, 1e6, 1e6]
