"""Every row, cell and setting is used, refused or told of."""

import pytest

from emcpost import load_setup
from emcpost.errors import InputError
from emcpost.formats.factors import read_factor_table
from emcpost.formats.limit_files import read_limit_table
from emcpost.formats.scans import read_scan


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
