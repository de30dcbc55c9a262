"""What counts as a sweep, what it covers, and how sub-bands are joined."""

from dataclasses import replace

import numpy as np
import pytest

from emcpost.compliance.coverage import uncovered_hz
from emcpost.compliance.series import BLOCK, join_sub_bands


@pytest.mark.parametrize(
    ("steps_mhz", "swept"),
    [
        ([], ""),
        ([0.12], "+"),
        ([0.121], "-"),
        ([0.12, 1, 0.12], "+-+"),
        ([1, 1, 1], "---"),
        ([1, 1, 1, 1], "+--+"),
        ([1, 1, 1, 1, 1, 1], "++++++"),
        ([1, 1, 1, 1.5, 0.1], "+--++"),
        ([1, 1, 1, 1.51, 0.1], "+---+"),
        ([0.1, 1.5, 1, 1, 1], "++--+"),
        ([0.1, 1.51, 1, 1, 1], "+---+"),
        ([0.1, 1, 1, 1, 0.1, 0.1], "+---++"),
        ([0.1, 0.1, 0.1, 1, 1, 1, 1, 0.1, 0.1, 0.1], "++++--++++"),
        ([1, 1, 1, 1e-6, 1.2, 0.1], "---+-+"),
        ([1, 1, 1, 0, 1, 1, 1], "+++++++"),
    ],
)
def test_a_step_is_swept_if_it_is_within_the_bandwidth_or_like_three_on_one_side(readings, steps_mhz, swept):
    series = readings(mhz=100 + np.cumsum([0, *steps_mhz]))
    assert "".join(np.where(series.swept, "+", "-")) == swept


@pytest.mark.parametrize(
    ("bandwidth_hz", "swept"), [([1e6, 1e6, 120e3], [True, False]), ([120e3, 1e6, 1e6], [False, True])]
)
def test_a_step_must_be_within_the_bandwidth_at_both_its_ends(readings, bandwidth_hz, swept):
    assert readings(mhz=[100, 101, 102], bandwidth_hz=np.array(bandwidth_hz)).swept.tolist() == swept


def test_a_step_of_one_bandwidth_may_have_been_rounded_up(readings):
    assert readings(mhz=[2000, 2001], bandwidth_hz=1e6 - 0.5).is_sweep
    assert not readings(mhz=[2000, 2001], bandwidth_hz=1e6 - 2).is_sweep


@pytest.mark.parametrize(
    ("detector", "points", "swept"),
    [("peak", 41, True), ("peak", 40, False), ("average", 1001, False)],
)
@pytest.mark.parametrize(("spacing", "start_mhz"), [(np.linspace, 30), (np.geomspace, 30), (np.linspace, 0)])
def test_a_coarse_sweep_needs_40_steps_of_the_peak_detector(readings, spacing, start_mhz, detector, points, swept):
    assert readings(detector, mhz=spacing(start_mhz, 1000, points), range_mhz=(start_mhz, 1000)).swept.all() == swept


def test_a_range_from_zero_has_no_logarithmic_steps(readings):
    assert not readings(mhz=range(500, 1000, 30), range_mhz=(0, 1000)).is_sweep


@pytest.mark.parametrize("step", [0, BLOCK - 1, BLOCK, BLOCK + 1])
def test_a_hole_is_found_anywhere_in_a_long_scan(readings, step):
    mhz = 100 + np.arange(BLOCK + 3) / 1000
    mhz[step + 1 :] += 1
    assert np.flatnonzero(~readings(levels=20.0, mhz=mhz).swept).tolist() == [step]


def test_a_correction_that_is_no_number_spoils_its_reading(readings):
    series = replace(readings(mhz=[100, 101]), correction_db=np.array([-np.inf, 0.0]))
    assert series.sound.tolist() == [False, True]


def test_a_reading_of_minus_150_or_less_is_a_placeholder(readings):
    series = readings("peak", np.array([-150, -149.9, np.inf, 200]) + 10, range(100, 104))
    assert series.sound.tolist() == [False, True, False, True]


def test_a_narrow_sub_band_is_not_excused_by_one_of_unknown_bandwidth(readings, judge):
    low, high = readings(mhz=range(100, 150), name="low"), readings(mhz=range(150, 201), bandwidth_hz=9e3, name="high")
    found = judge(low, high)
    assert (found.blocking, found.findings[0].subject) == (["bandwidth-narrow"], "high")
    assert found.series[0].sound.tolist() == [True] * 50 + [False] * 51


def test_a_bandwidth_of_80_percent_may_have_been_rounded_down(readings, judge):
    assert judge(readings(bandwidth_hz=96e3 - 0.01)).verdict == "pass"


@pytest.mark.parametrize(
    ("sweeps_mhz", "open_mhz"),
    [
        ([[*range(110, 191)]], [(100, 110), (190, 200)]),
        ([[*range(100, 201)], [*range(120, 130)]], []),
        ([[*range(150, 201)], [*range(100, 141)], [*range(110, 120)]], [(140, 150)]),
        ([[*range(150, 201)], [*range(100, 150)], [*range(110, 120)]], []),
        ([[*range(100, 201, 2)][:26], [*range(152, 201)], [*range(110, 120)]], []),
        # Runs beyond the span leave no gap of their own, and do not reach into it.
        ([[*range(60, 70), *range(80, 221), *range(230, 240)]], []),
        ([[*range(100, 191), *range(210, 220)]], [(190, 200)]),
        ([[*range(90, 100), *range(102, 201)]], [(100, 102)]),
        ([[*range(90, 100), 99.1, 100.08, 100.09, *range(101, 201)]], [(100, 100.08)]),
        ([[*range(100, 199), *range(201, 220)]], [(198, 200)]),
        ([[*range(90, 101)], [*range(200, 210)]], [(100, 200)]),
        ([[*range(90, 101)], [101, *(101 + np.arange(1, 991) / 10)]], []),
        ([[*(100 + np.arange(991) / 10)], [*range(200, 210)]], []),
        # The first step counts at the start; at the end, the longer of the last two.
        ([[101.2, *range(102, 201)]], [(100, 101.2)]),
        ([[101.2, *np.arange(102.4, 200)]], []),
        ([[*range(100, 199), 198.1, 198.2, 199.1]], [(198.2, 200)]),
        ([[*range(100, 200), 199.1]], []),
        ([[*range(100, 199), 198.9]], [(198.9, 200)]),
        ([[*range(100, 198), 197.5, 198.2, 198.9]], [(198.9, 200)]),
        ([[*range(100, 197), 196.9, 197.8, 198.9]], []),
        ([[*range(100, 198), 198.4, 198.8]], []),
        ([[*range(100, 197), 197.4, 198.4, 198.8]], [(198.8, 200)]),
        # A hole before the last run is no step of it.
        ([[*range(100, 181), 195, 195.1]], [(180, 195), (195.1, 200)]),
    ],
)
def test_what_sweeps_leave_open(readings, sweeps_mhz, open_mhz):
    found_hz = uncovered_hz([readings(mhz=mhz) for mhz in sweeps_mhz], (100e6, 200e6))
    assert [(start_hz / 1e6, stop_hz / 1e6) for start_hz, stop_hz in found_hz] == open_mhz


@pytest.mark.parametrize(("span_mhz", "covered"), [((150.1, 150.9), False), ((150, 150.9), True), ((150.1, 151), True)])
def test_a_band_between_two_points_of_a_sweep_is_not_covered(readings, span_mhz, covered):
    assert (uncovered_hz([readings()], (span_mhz[0] * 1e6, span_mhz[1] * 1e6)) == []) == covered


@pytest.mark.parametrize(
    ("points", "covered"), [(slice(1, None), True), (slice(-1), True), (slice(-2), False), (slice(2, None), False)]
)
@pytest.mark.parametrize("spacing", [np.linspace, np.geomspace])
def test_a_sweep_may_stop_one_step_short_however_it_is_spaced(readings, spacing, points, covered):
    sweep = readings(mhz=spacing(30, 1000, 62)[points], range_mhz=(30, 1000))
    assert (uncovered_hz([sweep], (30e6, 1e9)) == []) == covered


@pytest.mark.parametrize(("stop_hz", "covered"), [(200, True), (200.5, False)])
def test_a_first_step_from_zero_does_not_grow(readings, stop_hz, covered):
    assert (uncovered_hz([readings(mhz=[0, 100e-6])], (0, stop_hz)) == []) == covered


@pytest.mark.parametrize(("first_mhz", "covered"), [(20, True), (20.1, False)])
def test_a_first_step_stands_for_an_octave_at_most(readings, first_mhz, covered):
    sweep = readings(mhz=np.arange(first_mhz, 1000, 20), range_mhz=(10, 1000))
    assert (uncovered_hz([sweep], (10e6, 500e6)) == []) == covered


def test_however_fine_the_steps_two_are_too_many(readings):
    sweep = replace(readings(mhz=[1, 2, 3]), frequency_hz=1e6 + np.array([0, 0.25, 0.5]))
    assert uncovered_hz([sweep], (1e6, 1e6 + 1)) == [(1e6 + 0.5, 1e6 + 1)]


class TestJoining:
    LOW, HIGH = range(100, 151), range(150, 201)

    def test_sub_bands_are_put_end_to_end_in_any_order(self, readings):
        pieces = [readings(mhz=range(160, 201), name="c"), readings(mhz=self.LOW, name="a")]
        (joined,) = join_sub_bands([*pieces, readings(mhz=range(150, 160), name="b")])
        assert [joined.trace_at(index).name for index in (0, 50, 51, 60, 61, 101)] == list("aabbcc")
        assert (joined.name, pieces[0].name, joined.range_hz) == ("a (and 2 more)", "c", (100e6, 200e6))

    @pytest.mark.parametrize(
        "other",
        [
            {"position": "V"},
            {"detector": "average"},
            {"trace_mode": "min-hold"},
            {"final": True},
            {"mhz": range(149, 201)},
        ],
    )
    def test_another_kind_of_sweep_or_one_that_overlaps_stays_apart(self, readings, other):
        assert len(join_sub_bands([readings(mhz=self.LOW), readings(**{"mhz": self.HIGH, **other})])) == 2

    @pytest.mark.parametrize(
        ("detector", "final", "mhz", "count"),
        [
            ("peak", False, [0], 1),
            ("peak", True, [0], 2),
            ("average", False, [0], 2),
            ("average", False, np.arange(9) / 10, 1),
        ],
    )
    def test_lists_of_final_readings_stay_apart(self, readings, detector, final, mhz, count):
        pieces = [readings(detector, mhz=np.add(mhz, start), final=final) for start in (100, 150)]
        assert len(join_sub_bands(pieces)) == count

    def test_a_piece_is_joined_once_and_only_after_the_last_of_a_row(self, readings):
        starts = [(100, 151), (100, 151), (150, 181), (170, 201), (175, 201)]
        joined = join_sub_bands(readings(mhz=range(*each)) for each in starts)
        assert [series.counts for series in joined] == [(51, 31), (51, 31), (26,)]

    @pytest.mark.parametrize("other", [{"mhz": range(100, 150)}, {"mhz": LOW, "levels": {100: 30}}])
    def test_which_of_two_sweeps_is_continued_does_not_depend_on_their_order(self, readings, other):
        pieces = [readings(mhz=self.LOW), readings(**other), readings(mhz=self.HIGH)]
        one, another = ([each.reading.tolist() for each in join_sub_bands(pieces[::way])] for way in (1, -1))
        assert one == another

    def test_a_position_is_the_same_in_any_case_and_spacing(self, readings):
        pieces = [readings(mhz=self.LOW, position="V 90"), readings(mhz=self.HIGH, position=" v  90")]
        assert len(join_sub_bands(pieces)) == 1
