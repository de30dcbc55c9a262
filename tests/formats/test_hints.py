"""Each hint of an error is typed back as a user would type it, in the place where the error was shown."""

import json
import re
import shlex

import openpyxl
import pytest

from emcpost.formats.limit_files import read_limit_table
from emcpost.sessions.inspect import first_rows

SETUP = (
    '[measurement]\nmethod = "amn"\nrule = "simple"\nlimit = {limit}\n[scan]\n{scan}\n[[chain]]\nkind = "amn"\n{part}\n'
)
SOUND = {"limit": '"cispr32-b-mains"', "scan": "", "part": "factor = 0"}
HINT = re.compile(r'(?:--|\b)(column|sheet|frequency[-_]unit) (?:= )?(\d+|"[^"]+")')

ROWS = "\n0.15,{0},{1}\n30,{0},{1}\n"
SCANS = {
    "f (MHz),Trace 1 (dBuV),Trace 2 (dBuV),Margin (dB)\n0.15,10,20,5\n30,10,20,5\n": {10, 20},
    "f,Level (dBuV)\n150,10\n1000,10\n": {10},
}
FACTORS = {
    "f (MHz),L (dB),N (dB),Phase (deg),S11 (dB)\n0.15,1,2,80,-20\n30,1,2,80,-20\n": {1, 2},
    "[Tx]\nMHz,dB\n0.15,1\n30,1\n[Rx]\nMHz,dB\n0.15,2\n30,2\n": {1, 2},
    "MHz,dB\n0.15,1\n30,1\nMHz,dB\n0.15,2\n20,2\n30,2\n": {1, 2},
    'Old "A"\nMHz,Loss L,Loss N' + ROWS.format(1, 2) + "New\nMHz,Loss L,Loss N" + ROWS.format(3, 4): {1, 2, 3, 4},
    "f (MHz),Line,Loss (dB)\n0.15,L,1\n30,L,1\n0.15,N,2\n30,N,2\n": {1, 2},
    "f (MHz),Loss (dB),Loss 2 (dB),Loss 3 (dB)\n0.15,1,2,3\n10,1,2,\n30,1,2,3\n": {1, 2},
}
LIMITS = {"f (MHz),Class A QP (dBuV),Class B QP (dBuV),Factor (dB)\n0.15,79,66,1\n30,79,66,1\n": {79, 66}}
BOOK = "a workbook"


def write(path, contents):
    if contents != BOOK:
        path.write_text(contents)
        return
    book = openpyxl.Workbook()
    book.active.append([-1, -2])  # numbers, but no scan
    for title, level in (("Line 1", 10), ("N", 20)):
        page = book.create_sheet(title)
        for row in (["MHz", "dBuV"], [0.15, level], [30, level]):
            page.append(row)
    book.save(path)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "zero.csv").write_text("f (MHz),QP (dBuV)\n1,0.001\n")
    return tmp_path


def followed(run, given=()):
    """The answers that the hints lead to. A hint may lead to a question of another kind, but not to an error."""
    answer = json.loads(run(given).out)
    if "error" not in answer:
        assert given
        return [answer]
    hints = HINT.findall(answer["error"].partition("\n")[2])
    assert hints, answer["error"]
    assert not {key for key, _ in hints} & {key for key, _ in given}
    return [each for hint in hints for each in followed(run, (*given, hint))]


def as_flags(hints):
    return shlex.split(" ".join(f"--{key.replace('_', '-')} {value}" for key, value in hints))


@pytest.mark.parametrize("contents", [*SCANS, *FACTORS, *LIMITS, BOOK], ids=range(10))
def test_inspect_hints_at_flags(cli, folder, contents):
    write(folder / "file", contents)
    assert " = " not in cli("inspect", "file").err
    assert followed(lambda hints: cli("inspect", "file", "--json", *as_flags(hints)))


def test_limits_show_hints_at_flags(cli, folder):
    ((text, levels),) = LIMITS.items()
    (folder / "own.csv").write_text(text)
    answers = followed(lambda hints: cli("limits", "show", "own.csv", "--json", *as_flags(hints)))
    assert {answer["segments"][0]["start_level"] for answer in answers} == levels


@pytest.mark.parametrize(
    ("place", "text", "expected"),
    [(place, *case) for place, cases in (("part", FACTORS), ("limit", LIMITS)) for case in cases.items()],
    ids=range(7),
)
def test_a_set_up_hints_at_its_keys(cli, folder, place, text, expected):
    (folder / "file.csv").write_text(text)

    def run(hints):
        keys = [f"{key} = {value}" for key, value in hints]
        typed = {
            "part": "\n".join(['factor = "file.csv"', *keys]),
            "limit": "{" + ", ".join(['file = "file.csv"', *keys]) + "}",
        }
        (folder / "bench.toml").write_text(SETUP.format(**{**SOUND, place: typed[place]}))
        outcome = cli("evaluate", "zero.csv", "--setup", "bench.toml", "--json")
        assert "--" not in outcome.err
        return outcome

    assert {round(answer["worst"]["level" if place == "part" else "limit"]) for answer in followed(run)} == expected


@pytest.mark.parametrize("by_flag", [False, True])
@pytest.mark.parametrize(("contents", "levels"), [(next(iter(SCANS)), {10, 20}), (BOOK, {10, 20})], ids=range(2))
def test_a_scan_hints_at_a_key_and_a_flag(cli, folder, contents, levels, by_flag):
    write(folder / "file", contents)

    def run(hints):
        keys = [] if by_flag else [f"{key} = {value}" for key, value in hints]
        (folder / "bench.toml").write_text(SETUP.format(**{**SOUND, "scan": "\n".join(['detector = "qp"', *keys])}))
        return cli("evaluate", "file", "--setup", "bench.toml", "--json", *as_flags(hints if by_flag else ()))

    assert {answer["worst"]["level"] for answer in followed(run)} == levels


@pytest.mark.parametrize(
    ("measurement", "kind", "key", "heading", "figure", "level"),
    [
        (("cp", "cispr32-b-wired-current"), "current-probe", "factor", "Transfer impedance (dB)", -20, 20),
        (("cp", "cispr32-b-wired-current"), "current-probe", "transfer_impedance", "Correction factor (dB)", 20, 20),
        (("amn", "cispr32-b-mains"), "amn", "gain", "Insertion loss (dB)", 10, 10),
        (("amn", "cispr32-b-mains"), "preamplifier", "factor", "Gain (dB)", 20, -20),
    ],
)
def test_a_table_under_the_wrong_key_is_sent_to_the_right_one(
    cli, folder, measurement, kind, key, heading, figure, level
):
    (folder / "file.csv").write_text(f"f (MHz),{heading}\n0.1,{figure}\n30,{figure}\n")

    def run(key):
        text = '[measurement]\nmethod = "{}"\nlimit = "{}"\n'.format(*measurement)
        (folder / "bench.toml").write_text(f'{text}[[chain]]\nkind = "{kind}"\n{key} = "file.csv"\n')
        return json.loads(cli("evaluate", "zero.csv", "--setup", "bench.toml", "--json").out)

    hinted = re.search(r"Give it as `(\w+)`", run(key)["error"])[1]
    assert round(run(hinted)["worst"]["level"]) == level


def test_a_hint_keeps_the_lines_of_one_limit_together(saved, offered):
    file = saved("f (MHz),Class A QP,Class A AV,Class B QP,Class B AV\n0.5,73,60,56,46\n5,73,60,56,46\n")
    limits = [read_limit_table(file, column=column) for column in offered(read_limit_table, file)]
    assert [([line.start_level for line in limit.segments], limit.notes) for limit in limits] == [
        ([73, 60], ()),
        ([56, 46], ()),
    ]
    assert read_limit_table(file, column=4).notes[0].code == "limit-incomplete"


def test_limits_in_blocks_are_not_mixed(saved, offered):
    file = saved("Class A\nMHz,QP\n0.5,73\n30,73\nClass B\nMHz,QP\n1,56\n5,56\n")
    limits = [read_limit_table(file, column=column) for column in offered(read_limit_table, file)]
    assert [limit.segments[0].start_level for limit in limits] == [73, 56]


def test_a_phase_is_never_offered(cli, folder):
    (folder / "file.csv").write_text(
        "freq[Hz]\tTrc1_S21[dB]\tTrc2_S21[°]\n100000\t-20\t-1\n30000000\t-20\t-1\n", "cp1252"
    )
    (folder / "bench.toml").write_text(SETUP.format(**{**SOUND, "part": 'gain = "file.csv"\ncolumn = 3'}))
    assert HINT.findall(cli("evaluate", "zero.csv", "--setup", "bench.toml").err.partition("\n")[2]) == [
        ("column", "2")
    ]


def test_first_rows_start_above_the_numbers(saved):
    rows = first_rows(saved("Operator,A\n" * 50 + "Frequency (MHz),QP\n0.15,66\n0.5,56\n5,56\n"), count=4)
    assert [(line, cells[0]) for line, cells in rows] == [
        (50, "Operator"),
        (51, "Frequency (MHz)"),
        (52, "0.15"),
        (53, "0.5"),
    ]
