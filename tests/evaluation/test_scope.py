"""Positions and operating modes, and what a PASS says that it covers."""

import pytest

from emcpost import EmcpostError, evaluate
from emcpost.evaluation.scans import read_scans
from emcpost.positions import is_within, position_key, split_positions


@pytest.mark.parametrize(
    "spellings",
    [
        ["H", "horizontal", "Hor", "horz", "H pol", "Horiz.", "waagerecht"],
        ["L", "L1", "Line", "line 1", "live", "Phase", "Line L1"],
        ["N", "neutral", "Line N"],
        ["L2", "Line 2", "phase-2"],
        ["V 90", "V90", "vertical 90°", "90 deg V", "v_90", "V-90"],
        ["L 230V", "230V L1"],
    ],
)
def test_spellings_of_one_position(spellings):
    assert len(set(map(position_key, spellings))) == 1


def test_positions_that_differ():
    names = [
        "L",
        "N",
        "L2",
        "L3",
        "L+",
        "L-",
        "Line 4",
        "phase B",
        "H",
        "V",
        "V 90",
        "V -90",
        "L 120 V",
        "L 230 V",
        "port 1",
    ]
    assert len(set(map(position_key, names))) == len(names)
    assert [is_within(*pair) for pair in (("V 90", "vertical"), ("V", "V 90"), ("L2", "L"), ("N", "L+N"))] == [
        True,
        False,
        False,
        True,
    ]
    assert [split_positions(each) for each in ("L + N", "X+Y+Z", "L+/L-", "+")] == [
        ["L", "N"],
        list("XYZ"),
        ["L+/L-"],
        ["+"],
    ]


@pytest.mark.parametrize(
    ("positions", "headline", "partial"),
    [
        (["horizontal", "V"], "PASS for H and V", False),
        (["H+V"], "PASS for H and V", False),
        (["H"], "PASS for H only", True),
        (["H0", "H90"], "PASS for H only", True),
        (["H", "spare"], "PASS for H and spare only", True),
        ([None], "PASS for unlabelled scans only", True),
        (["H idle", "V idle", "V load"], "PASS for H and V (idle); V only (load)", True),
    ],
)
def test_the_headline_says_what_a_pass_covers(radiated, sweep, cautions, positions, headline, partial):
    result = evaluate([sweep(position=each) for each in positions], radiated())
    assert (result.headline, "partial-scope" in cautions(result)) == (headline, partial)


@pytest.mark.parametrize(
    ("measured", "modes", "verdict"),
    [
        (["Line", "Neutral"], [], "pass"),
        (["L+N"], [], "pass"),
        (["L1", "L2"], [], "inconclusive"),
        (["L idle", "N idle", "L load"], [], "inconclusive"),
        (["L+N idle", "L load", "N load"], ["Idle", "load"], "pass"),
        (["L+N idle"], ["idle", "load"], "inconclusive"),
        (["L+N"], ["idle"], "inconclusive"),
    ],
)
def test_each_named_position_is_needed_in_each_mode(conducted, mains, measured, modes, verdict):
    setup = conducted(measurement={"positions": ["L", "N"], "modes": modes})
    assert evaluate([mains(position=each) for each in measured], setup).verdict == verdict


@pytest.mark.parametrize(("read", "left"), [(["L1", "N"], []), (["L1"], ["N"]), (["L+N"], [])])
def test_a_prescan_of_both_lines_needs_the_finals_of_each(conducted, mains, finals, read, left):
    traces = [
        mains("peak", {1e6: 50.0}, position="L+N"),
        *(finals("average", {1e6: 40.0}, position=each) for each in read),
    ]
    assert [row["position"] for row in evaluate(traces, conducted()).remeasure] == left


def test_the_quieter_line_has_not_faded(conducted, mains, finals):
    lists = [
        finals(detector, {1e6: level - lower_db}, position=line, source="finals", final=True)
        for line, lower_db in (("L", 0), ("N", 12))
        for detector, level in (("peak", 55.0), ("average", 45.5))
    ]
    lists[-1] = finals("average", {1e6: 42.0}, position="N", source="finals", final=True)
    assert evaluate([mains("peak", {1e6: 55.0}, position="L+N"), *lists], conducted()).verdict == "pass"


@pytest.mark.parametrize(
    ("prescans", "lists", "verdict"),
    [
        ({"L idle": 50, "L load": 51}, ["L"], "inconclusive"),
        ({"L idle": 50, "L load": 51}, ["L load"], "inconclusive"),
        ({"L idle": 50, "L load": 51}, ["L load", "L idle"], "pass"),
        ({"L idle": 50}, ["L"], "pass"),
        ({"L": 48, "L1": 55}, ["L"], "inconclusive"),
        ({"L": 48, "L1": 55}, ["L", "L"], "pass"),
        ({"L": 53, "L1": 55}, ["L"], "pass"),
    ],
)
def test_one_final_does_not_settle_two_modes(conducted, mains, finals, prescans, lists, verdict):
    traces = [mains("peak", {1e6: level}, position=position) for position, level in prescans.items()]
    traces += [finals("average", {1e6: 40.0}, position=position) for position in lists]
    assert evaluate(traces, conducted()).verdict == verdict


@pytest.mark.parametrize(
    ("final", "verdict"),
    [
        ({"position": "H"}, "pass"),
        ({"position": "H 0"}, "pass"),
        ({"position": "H 20"}, "pass"),
        ({"position": "H 90"}, "inconclusive"),
        ({"position": "H", "azimuth_deg": 90.0}, "inconclusive"),
    ],
)
def test_a_final_at_a_weaker_angle_does_not_settle_the_stronger(radiated, sweep, finals, final, verdict):
    traces = [sweep("peak", {100e6: level}, position=each) for each, level in (("H 0", 46.0), ("H 90", 41.0))]
    assert evaluate([*traces, finals("quasi-peak", {100e6: 38.0}, **final)], radiated()).verdict == verdict


def test_one_angle_and_a_distance_in_a_label_are_told(radiated, sweep, cautions, blocking):
    assert "one-angle" in cautions(evaluate(sweep(position="H 0"), radiated()))
    assert [blocking(evaluate(sweep(position=each), radiated())) for each in ("H 10m", "H 4 m")] == [
        ["distance-differs"],
        [],
    ]


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ("L", ("L", None, False)),
        ("Line,idle", ("Line", "idle", False)),
        ("idle", ("L1", "idle", False)),
        ("mode:full load", ("L1", "full load", False)),
        ("L+N", ("L1", None, False)),
        ("ambiant", ("L1", None, True)),
        ("N", None),
        ("L2", None),
        ("idle,load", None),
    ],
)
def test_labels_beside_a_files_own_line(conducted, tmp_path, labels, expected):
    (tmp_path / "f.csv").write_text("Frequency (MHz),QP (dBuV),Line\n1,40,L1\n2,41,L1\n")
    if expected is None:
        with pytest.raises(EmcpostError, match="labelled"):
            read_scans([f"{labels}={tmp_path / 'f.csv'}"], conducted())
    else:
        (trace,) = read_scans([f"{labels}={tmp_path / 'f.csv'}"], conducted())
        assert (trace.position, trace.mode, trace.ambient) == expected


@pytest.mark.parametrize(
    ("angles", "is_told"), [((0, 15, 30), True), ((350, 10), True), ((0, 180), False), ((0, 120, 240), False)]
)
def test_sweeps_of_only_a_sector(radiated, sweep, cautions, angles, is_told):
    assert ("one-angle" in cautions(evaluate([sweep(position=f"H {each}") for each in angles], radiated()))) == is_told
