"""Every row, cell and setting is used, refused or told of."""

import pytest

from emcpost import load_setup
from emcpost.errors import InputError
from emcpost.formats.factors import read_factor_table
from emcpost.formats.limit_files import read_limit_table
from emcpost.formats.scans import read_scan
from emcpost.formats.u_lab_bands import read_u_lab_bands
from emcpost.setup.chain.table_uses import UNCERTAINTY


def codes(notes):
    return [note.code for note in notes]


@pytest.mark.parametrize(
    "text",
    [
        "f (MHz),QP,AV,Comment\n1,40.5,30.5,a\n2,40,2,36.8,clock\n",
        "f (MHz),QP,AV,Comment\n1,40.5,30.5,a\n2,40,2,36.8\n",
        "f (MHz),QP,AV,Line\n1,40.5,30.5,L\n2,40,2,36.8\n",
        "f (MHz),PK,QP,AV\n1,,40.5,30.5\n2,,40,2,36.8\n",
        "Kettle\nf (MHz),QP,AV\n2,40,2,36.8\n",
        "f (MHz);QP;AV\n1;40,5;30\n2;41;31;x\n",
        "f (MHz)\tQP\tAV\n1\t40\t30\n########\t48\t45\n",
        "f (MHz),QP,AV\n1,40,30\n###,48,45\n3,40,30\n",
        "f(MHz) QP AV\n1 40 30\n######## 48 45\n",
        "f (MHz),QP,AV\n1,40,30\n2,#####,45\n",
        "f (MHz),QP,AV\n1,40,30\n#####,#####,#####\n",
        "Final results\nf (MHz),QP,AV\n2,40,#N/A\n",
        *(f"f (MHz);QP;AV\n1;40;30\n{error};48;45\n" for error in ("#NV", "#ЗНАЧ!", "#¡VALOR!", "#NAME?", "Err:502")),
    ],
)
def test_a_slipped_or_damaged_row_is_refused(saved, text):
    with pytest.raises(InputError) as refusal:
        read_scan(saved(text))
    assert refusal.value.line == 3


@pytest.mark.parametrize(
    "text",
    [
        "########\n### Kettle ###\n####,,\nf (MHz),QP\n1,40\n## 1.5,99\n2,41\n",
        "No,f (MHz),QP\n#1,1,40\n#2,2,41\n",
        "No,f (MHz),QP\n1,1,40\n#2,1.5,99\n3,2,41\n",
    ],
)
def test_a_hash_may_start_a_comment_or_number_a_row(saved, text):
    assert [trace.level.tolist() for trace in read_scan(saved(text))] == [[40, 41]]


@pytest.mark.parametrize("cell", ["", "#N/A", "=B2-10", "---"])
@pytest.mark.parametrize("rows", ["0.5,56,{0}\n5,56,{0}\n", "0.5 to 5,56,{0}\n"])
def test_a_limit_column_with_no_number_is_refused(saved, rows, cell):
    with pytest.raises(InputError, match="AV"):
        read_limit_table(saved("f (MHz),QP (dBuV),AV (dBuV)\n" + rows.format(cell)))


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("0.5,56,\n2,56,46\n5,56,46\n", ["limit-incomplete"]),
        ("0.5 to 2,56,46\n2 to 5,56,\n", ["limit-incomplete"]),
        ("30,40,\n1000,40,\n1000,,50\n3000,,50\n", []),
    ],
)
def test_a_limit_that_stops_short_of_the_one_beside_it_is_told(saved, rows, expected):
    assert codes(read_limit_table(saved(f"f (MHz),QP,AV\n{rows}")).notes) == expected


@pytest.mark.parametrize("read", [read_scan, read_factor_table, read_limit_table])
@pytest.mark.parametrize("setting", ["Offset,10 dB", "Y offset: -6", "Scale factor,0.1", "Y Axis Unit,Np"])
def test_an_offset_or_unit_above_a_table_is_never_ignored(saved, read, setting):
    with pytest.raises(InputError):
        read(saved(f"{setting}\nf (MHz),Value\n1,40\n2,41\n"))
    assert read(saved("Offset,0 dB\nScale factor,1\nf (MHz),Value\n1,40\n2,41\n"))


@pytest.mark.parametrize("setting", ["RBW: 9 kc", "VBW: 10 %", "Dwell time: 5 cycles", "Distance: 30 yd"])
def test_a_setting_in_an_unknown_unit_is_refused(saved, setting):
    with pytest.raises(InputError, match="not understood"):
        read_scan(saved(f"{setting}\nf (MHz),QP\n1,40\n"))


@pytest.mark.parametrize(
    ("setting", "code"), [("Detector: Rosenfell", "detector-not-understood"), ("Trace math,T1-T2", "trace-math")]
)
def test_a_setting_that_leaves_the_readings_in_doubt_prevents_a_pass(saved, setting, code):
    (trace,) = read_scan(saved(f"{setting}\nf (MHz),Level\n1,40\n"))
    assert [(note.code, note.level) for note in trace.notes] == [(code, "blocks")]


@pytest.mark.parametrize(
    "headings",
    [
        "f (MHz),Peak,Ambient,\n,,Peak,Average",
        ",,Background,\nf (MHz),Peak,Peak,Average",
        "Frequency,Product,Ambient,\nMHz,Peak,Peak,Average",
    ],
)
def test_a_merged_heading_stands_over_all_its_columns(saved, headings):
    traces = read_scan(saved(f"{headings}\n1,42,10,3\n"))
    assert [(t.detector, t.ambient) for t in traces] == [("peak", False), ("peak", True), ("average", True)]


@pytest.mark.parametrize(("encoding", "told"), [("cp1251", True), ("gbk", True), ("utf-8", False), ("utf-16", False)])
def test_a_set_up_in_a_code_page_is_told(tmp_path, encoding, told):
    text = '[measurement]\nmethod = "amn"\nlimit = "cispr32-b-mains"\n[report]\ncustomer = "Пример"\n'
    (tmp_path / "bench.toml").write_text(text, encoding)
    assert ("code-page" in codes(load_setup(tmp_path / "bench.toml").findings)) == told


def test_a_reading_marked_with_an_exclamation_is_no_comment(saved):
    (trace,) = read_scan(saved("Mk,f (MHz),QP\n!,0.5,57\n,1,40\n!,2,58\n! checked twice\n"))
    assert trace.level.tolist() == [57, 40, 58]
    for text in ("f(MHz) QP\n  1 40\n! 2 58\n", "f (MHz),QP\n1,40\n!2,58\n"):
        with pytest.raises(InputError, match="line 3"):
            read_scan(saved(text))


@pytest.mark.parametrize("form", ["{}\nf (MHz),Peak\n30,40\n31,41\n", "f (MHz),Peak\n30,40\n31,41\n\n{}\n"])
@pytest.mark.parametrize(
    ("row", "field", "value"),
    [
        ("RBW 10 kHz VBW 30 Hz", "bandwidth_hz", 10e3),
        ("RBW: 10 kHz, VBW: 30 Hz", "video_bandwidth_hz", 30),
        ("Meas BW: 9 kHz", "bandwidth_hz", 9e3),
        ("Site: SAC at 10 m", "distance_m", 10),
        ("Distance de mesure : 10 m", "distance_m", 10),
        ("Distancia: 10 m", "distance_m", 10),
        ("IF Overload", "overload", True),
        ("Status: OVLD", "overload", True),
        ("Overload: no", "overload", False),
        ("No overload seen", "overload", None),
    ],
)
def test_a_setting_counts_above_or_under_the_table(saved, form, row, field, value):
    assert getattr(read_scan(saved(form.format(row)))[0], field) == value


@pytest.mark.parametrize(
    ("rows", "code"),
    [
        ("Status: UNCAL", "sweep-uncalibrated"),
        ("Sweep time: 1 ms\nRBW: 120 kHz", "sweep-too-fast"),
    ],
)
def test_what_the_rows_above_a_scan_warn_of(saved, rows, code):
    assert codes(read_scan(saved(f"{rows}\nf (MHz),Peak\n30,40\n1000,41\n"))[0].notes) == [code]


@pytest.mark.parametrize(
    ("head", "more", "expanded_db"),
    [
        *(
            (f"f (MHz),{name} (dB)", "", 5)
            for name in ("Standardunsicherheit", "标准不确定度", "uc", "Combined uncertainty")
        ),
        ("f (MHz),Uncertainty 68% (dB)", "", 5),
        ("f (MHz),Uncertainty (dB),k", ",1", 5),
        ("Coverage factor: k = 1\nf (MHz),Uncertainty (dB)", "", 5),
        ("f (MHz),Expanded combined uncertainty (dB)", "", 2.5),
        ("To the standard CISPR 16-4-2\nf (MHz),U (dB),Coverage factor", ",2", 2.5),
    ],
)
def test_a_standard_uncertainty_is_expanded(saved, head, more, expanded_db):
    table = read_factor_table(saved(f"{head}\n1,2.5{more}\n30,2.5{more}\n"), use=UNCERTAINTY)
    assert table.value_db.tolist() == [expanded_db] * 2


@pytest.mark.parametrize("text", ["k = 1\n{},U (dB)\n1,30,2\n", "{},uc (dB)\n1,30,2\n", "{},U (dB),k\n1,30,2,1\n"])
def test_bands_of_a_standard_uncertainty_are_refused(saved, text):
    with pytest.raises(InputError, match="k = 2"):
        read_u_lab_bands(saved(text.format("Start (MHz),Stop (MHz)")))


@pytest.mark.parametrize(
    ("headings", "more_parts", "expected"),
    [
        ("AF incl. preamp,U", [{"kind": "preamplifier", "gain": 20}], [("gain-counted-twice", "blocks")]),
        ("AF without preamp,U", [{"kind": "preamplifier", "gain": 20}], []),
    ],
)
def test_the_chain_is_held_against_its_tables_headings(tmp_path, headings, more_parts, expected):
    (tmp_path / "af.csv").write_text(f"f (MHz),{headings}\n30,10,1\n1000,20,1\n")
    parts = [{"kind": "antenna", "factor": str(tmp_path / "af.csv"), "column": 2}, *more_parts]
    chain = load_setup({"measurement": {"method": "sac", "limit": "cispr32-b-3m"}, "chain": parts}).chain
    assert [(finding.code, finding.level) for finding in chain.at([100e6], "V 90").findings] == expected


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
@pytest.mark.parametrize(
    "notes",
    [
        "Notes:\n1. Only the worst 6 emissions are listed in this table.",
        "1) Margin = Limit - Level\n2) Measured at 3 m",
        "\n3. All other emissions are more than 20 dB below the limit.",
        "Notes:\n1 Only the worst 6 emissions are listed",
    ],
)
def test_a_numbered_note_is_never_a_row(saved, separator, notes):
    table = "Frequency(MHz),QP(dBuV),AV(dBuV)\n3.135000,39.00,38.00\n".replace(",", separator)
    traces = read_scan(saved(f"Final results\nRBW: 9 kHz\n{table}{notes}\n"))
    assert [(each.frequency_hz.tolist(), each.level.tolist()) for each in traces] == [
        ([3.135e6], [39.0]),
        ([3.135e6], [38.0]),
    ]


def test_a_table_with_another_separator_is_not_taken_for_text(saved):
    finals = "Frequency (MHz),QP (dBuV),Line\n3.1,70.5,N\nEnd\n"
    with pytest.raises(InputError, match="line 2: this table is not separated like"):
        read_scan(saved(f"{finals}Prescan\nFrequency (MHz);Peak (dBuV)\n1;30.5\n2;31.5\n3;30.5\n"))
