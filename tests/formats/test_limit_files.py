import pytest

from emcpost.errors import InputError
from emcpost.formats.data import LimitSegment
from emcpost.formats.limit_files import read_limit_table


def lines(table):
    return [(s.detector, s.start_hz / 1e6, s.stop_hz / 1e6, s.start_level, s.stop_level) for s in table.segments]


def test_corners_with_two_detectors_and_a_step(layout):
    table = read_limit_table(layout("corners"))
    assert lines(table) == [
        ("quasi-peak", 0.15, 0.5, 66, 56),
        ("quasi-peak", 0.5, 5, 56, 56),
        ("quasi-peak", 5, 30, 60, 60),
        ("average", 0.15, 0.5, 56, 46),
        ("average", 0.5, 5, 46, 46),
        ("average", 5, 30, 50, 50),
    ]
    assert (table.unit, table.segments[0].interpolation) == ("dBuV", None)


@pytest.mark.parametrize(
    "text",
    [
        "MHz,QP\n30,40\n230,40\n230,47\n1000,47\n",
        "MHz,QP\n1000,47\n230,47\n230,40\n30,40\n",
        "Detector: QP\nMHz,Limit\n30,40\n230,40\n230,47\n1000,47\n",
        "Detector,Frequency (MHz),Limit\nQP,30,40\nQP,230,40\nQP,230,47\nQP,1000,47\n",
        "Start (MHz),Stop (MHz),QP limit\n30,230,40\n230,1000,47\n",
        "Start (MHz),Stop (MHz),QP start,QP stop\n30,230,40,40\n230,1000,47,47\n",
        "Frequency (MHz),Level,QP limit,Margin\n30,1,40,39\n230,1,40,39\n230,1,47,46\n1000,1,47,46\n",
    ],
)
def test_one_limit_in_many_forms(saved, text):
    assert lines(read_limit_table(saved(text))) == [("quasi-peak", 30, 230, 40, 40), ("quasi-peak", 230, 1000, 47, 47)]


def test_a_detector_may_cover_only_part_of_the_range(saved):
    table = read_limit_table(saved("MHz,QP,Peak\n30,40,\n1000,40,\n1000,,70\n3000,,70\n"))
    assert lines(table) == [("quasi-peak", 30, 1000, 40, 40), ("peak", 1000, 3000, 70, 70)]


def test_what_is_not_stated_is_none(saved):
    table = read_limit_table(saved("500000,60\n10000,94\n30000000,60\n"))
    assert (lines(table), table.unit) == ([(None, 0.01, 0.5, 94, 60), (None, 0.5, 30, 60, 60)], None)


def test_comments_state_the_rest(saved):
    table = read_limit_table(saved("# interpolation: log\n# distance_m: 10\n# unit: uV/m\nMHz,QP\n30,100\n88,100\n"))
    assert table.segments == (LimitSegment("quasi-peak", 30e6, 88e6, 40, 40, "log"),)
    assert (table.unit, table.stated["distance_m"]) == ("dBuV/m", "10")


@pytest.mark.parametrize("changes", [(), (",", ";", "40.5", "40,5", "first; step", "first, step;;;")])
def test_the_segment_form(layout, changes):
    table = read_limit_table(layout("segments", *changes))
    assert table.segments == (LimitSegment("quasi-peak", 30e6, 230e6, 40, 40.5, "log", "one source"),)
    assert (table.unit, table.stated) == ("dBuV/m", {"derivation": "first, step\nsecond", "distance_m": "3"})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (("230e6", "20e6"), "line 4: stop_hz must be above"),
        (("40.5", "x"), "line 4: stop_level is 'x'"),
        (("QP", "#REF!"), "line 4"),
        (("QP", "QQ"), "line 4: 'QQ' is not a detector"),
        (("log", "cubic"), "line 4: 'cubic' is not an interpolation"),
        (("source\n", "source\nQP,dBuV/m,230e6,1e9,47,47,log,10\n"), "more than one limit"),
        (("source\n", "source\nQP,dBuV,230e6,1e9,47,47,log,3\n"), "dBuV and dBuV/m"),
    ],
)
def test_faults_in_segments(layout, changes, message):
    with pytest.raises(InputError, match=message):
        read_limit_table(layout("segments", *changes))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("MHz,Class A,Class B\n30,50,40\n230,50,40\n", "column=2"),
        ("MHz,QP\n30,40\n", "at least two frequencies"),
        ("MHz,QP,AV\n1,60,50\n5,60,\n30,60,50\n", "line 3: the limit has no value here"),
        ("MHz,QP\n230,47\n30,40\n230,40\n1000,47\n", "step at 230 MHz could go either way"),
    ],
)
def test_faults_in_corners(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_limit_table(saved(text))


def test_rs_limit_line(layout):
    table = read_limit_table(layout("rs_limit"))
    (segment,) = table.segments
    assert (table.unit, segment.interpolation, segment.stop_hz, segment.stop_level) == ("dBuV", "log", 500e3, 56)
    for old, new in (("UPPER", "LOWER"), ("ABSOLUTE", "RELATIVE")):
        with pytest.raises(InputError, match=new.lower()):
            read_limit_table(layout("rs_limit", old, new))


@pytest.mark.parametrize("name", ["keysight_limit", "keysight_lim"])
def test_keysight_limits_keep_their_gap(layout, name):
    table = read_limit_table(layout(name))
    assert (lines(table), table.unit) == ([(None, 0.15, 0.5, 66, 56), (None, 5, 30, 60, 60)], "dBuV")


def test_a_keysight_y_offset_moves_the_line(layout):
    table = read_limit_table(layout("keysight_limit", "Y Offset,0", "Y Offset,-6"))
    assert (lines(table)[0], table.notes[0].code) == ((None, 0.15, 0.5, 60, 50), "limit-offset")


@pytest.mark.parametrize(
    "changes",
    [
        ("keysight_limit", "Upper", "Lower"),
        ("keysight_limit", "Fixed", "Relative"),
        ("keysight_limit", "X Offset,0", "X Offset,10"),
        ("keysight_limit", "Unit,MHz", "Unit,S"),
        ("keysight_limit", "Amplitude Interpolation,Logarithmic", "Amplitude Interpolation,Linear"),
        ("keysight_lim", "Fixed", "Relative"),
        ("keysight_lim", "Frequency Unit=MHz", "Time Unit=ms"),
        ("keysight_lim", "\t30\t60", ""),
    ],
)
def test_keysight_limits_of_other_kinds_are_refused(layout, changes):
    with pytest.raises(InputError):
        read_limit_table(layout(*changes))


def test_the_distance_of_a_limit_as_a_standard_prints_it(saved):
    text = (
        "Frequency (MHz),Field strength (microvolts/meter),Measurement distance (meters)\n30-88,100,3\n88-216,150,{}\n"
    )
    assert read_limit_table(saved(text.format(3))).stated["distance_m"] == "3"
    with pytest.raises(InputError, match="distance"):
        read_limit_table(saved(text.format(10)))


def test_a_limits_heading_states_its_distance(saved):
    file = saved("f (MHz),QP 3 m (dBuV/m),QP 10 m (dBuV/m)\n30,40,30\n230,40,30\n")
    assert [read_limit_table(file, column=column).stated["distance_m"] for column in (2, 3)] == ["3", "10"]
