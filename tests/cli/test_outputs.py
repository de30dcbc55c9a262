"""No command destroys what it did not write, and none leaves a record beside the report of another run."""

import io
import json
import shutil
from pathlib import Path

import openpyxl
import pypdf
import pytest
from PIL import Image

from emcpost.cli.main import run
from emcpost.errors import InputError
from emcpost.evaluation.result import RESULT_FILES
from emcpost.report.folder import check_folder
from emcpost.report.own_files import is_own

SETUP = """
[measurement]
method = "oats"
limit = "cispr32-b-3m"
range = ["95 MHz", "105 MHz"]
[[chain]]
kind = "antenna"
factor = 10
"""
FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Scans 3 dB under and 5 dB over the limit, and the record and report of the first."""
    folder = tmp_path_factory.mktemp("outputs")
    (folder / "bench.toml").write_text(SETUP)
    for name, reading in (("quiet.csv", 27), ("loud.csv", 35)):
        rows = "".join(f"{95 + step / 20},{reading if step == 100 else 10}\n" for step in range(201))
        (folder / name).write_text("Frequency (MHz),Quasi-peak (dBuV)\n" + rows)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        assert run(["evaluate", "quiet.csv", "--setup", "bench.toml", "--record", "r.emc", "--out", "rep"]) == 0
    return folder


@pytest.fixture(autouse=True)
def folder(made, tmp_path, monkeypatch):
    shutil.copytree(made, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def held():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def edit(path):
    """As the usual program for each kind of file would."""
    data = path.read_bytes()
    match path.suffix:
        case ".xlsx":
            openpyxl.load_workbook(io.BytesIO(data)).save(path)
        case ".pdf":
            writer = pypdf.PdfWriter(io.BytesIO(data), incremental=True)
            writer.add_metadata({"/Signed": "yes"})
            writer.write(path)
        case ".png":
            Image.open(io.BytesIO(data)).rotate(180).save(path)
        case ".csv":
            path.write_bytes(data.replace(b"\n", b"\r\n"))
        case ".html":
            path.write_bytes(data.replace(b"not stated", b"Example Ltd"))
        case _:
            path.write_text('{"my": "own"}')


def test_an_earlier_run_is_replaced_unasked(cli):
    assert cli("evaluate", "loud.csv", "--setup", "bench.toml", "--out", "rep").code == 1
    assert json.loads(Path("rep/result.json").read_text())["verdict"] == "fail"
    assert sorted(path.name for path in Path("rep").iterdir()) == sorted(RESULT_FILES)


def test_a_folder_of_the_first_release_is_an_earlier_run():
    assert all(map(is_own, (FIXTURES / "result-format-1").iterdir()))


@pytest.mark.parametrize("name", RESULT_FILES)
@pytest.mark.parametrize("spoil", [edit, lambda path: path.write_text("mine"), lambda path: path.write_text("")])
def test_a_file_that_is_edited_or_foreign_needs_force(name, spoil):
    spoil(Path("rep", name))
    with pytest.raises(InputError, match=f"{name}(?s:.*)--force"):
        check_folder(Path("rep"), [name], overwrite=False)
    check_folder(Path("rep"), [name], overwrite=True)


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("evaluate loud.csv --setup bench.toml --record new.emc", "report.xlsx"),
        ("replay r.emc", "report.pdf"),
        ("compare r.emc r.emc", "compare.html"),
        ("demo", "demo.toml"),
        ("demo", "demo.emc"),
    ],
)
def test_every_command_spares_a_users_file(cli, command, name):
    Path("rep", name).write_text("mine")
    before = held()
    outcome = cli(*command.split(), "--out", "rep")
    assert (outcome.code, outcome.out, name in outcome.err) == (2, "", True)
    assert held() == before


@pytest.mark.parametrize("role", ["scan", "table"])
def test_an_input_is_never_replaced(cli, role):
    if role == "scan":
        shutil.copy("loud.csv", "rep/points.csv")
    else:
        Path("rep/points.csv").write_text("Frequency (MHz),AF (dB/m)\n30,10\n1000,10\n")
        Path("bench.toml").write_text(SETUP.replace("= 10", '= "rep/points.csv"'))
    before = held()
    scan = "rep/../rep/points.csv" if role == "scan" else "loud.csv"
    outcome = cli("evaluate", scan, "--setup", "bench.toml", "--out", "rep", "--force")
    assert (outcome.code, "input" in outcome.err, held()) == (2, True, before)


@pytest.mark.parametrize("locked", ["report.pdf", "r.emc"])
def test_a_record_and_its_report_stay_old_together(cli, monkeypatch, locked):
    before, replace = held(), Path.replace

    def move(source, target):
        if source.name == locked:
            raise PermissionError(13, "The file is open in another program")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", move)
    outcome = cli("evaluate", "loud.csv", "--setup", "bench.toml", "--record", "r.emc", "--out", "rep", "--force")
    assert (outcome.code, locked in outcome.err, held()) == (2, True, before)


def test_a_folder_in_a_files_place_keeps_the_old_record(cli):
    Path("rep/report.xlsx").unlink()
    Path("rep/report.xlsx").mkdir()
    before = held()
    outcome = cli("evaluate", "loud.csv", "--setup", "bench.toml", "--record", "r.emc", "--out", "rep", "--force")
    assert (outcome.code, held()) == (2, before)


@pytest.mark.parametrize("template", ["<h1>All is well: {{ 6 * 7 }}</h1>", "{{ 9 ** 999999999 }}"])
def test_a_records_template_is_not_run_unasked(cli, template):
    Path("own.j2").write_text(template)
    Path("bench.toml").write_text(SETUP + '[report]\ntemplate = "own.j2"')
    assert cli("evaluate", "loud.csv", "--setup", "bench.toml", "--record", "t.emc").code == 1
    outcome = cli("replay", "t.emc", "--out", "got")
    assert (outcome.code, "--record-template" in outcome.err) == (1, True)
    assert '<div class="banner fail">' in Path("got/report.html").read_text(encoding="utf-8")


def test_a_template_that_was_asked_for_stands_under_the_verdict_and_is_stopped_in_time(cli, monkeypatch):
    Path("bench.toml").write_text(SETUP + '[report]\ntemplate = "own.j2"')
    Path("own.j2").write_text("<h1>PASS {{ 6 * 7 }}</h1><!--")
    cli("evaluate", "loud.csv", "--setup", "bench.toml", "--record", "t.emc")
    assert cli("replay", "t.emc", "--out", "got", "--record-template").code == 1
    body = Path("got/report.html").read_text(encoding="utf-8").partition("<body>")[2]
    assert body.index("FAIL") < body.index("PASS 42")
    Path("own.j2").write_text("{% for a in range(99999) %}{% for b in range(99999) %}{% endfor %}{% endfor %}")
    monkeypatch.setattr("emcpost.report.page.TEMPLATE_TIME_S", 0.5)
    outcome = cli("evaluate", "loud.csv", "--setup", "bench.toml", "--out", "got")
    assert (outcome.code, "still running" in outcome.err) == (2, True)


@pytest.mark.parametrize("pattern", ["Job [2]/*.csv", "H=Job [2]/?.csv", "J*b [2]/a.csv"])
def test_brackets_are_part_of_a_name(cli, pattern):
    for name, scan in (("Job 2", "quiet.csv"), ("Job [2]", "loud.csv")):
        Path(name).mkdir()
        shutil.copy(scan, Path(name, "a.csv"))
    assert cli("evaluate", pattern, "--setup", "bench.toml", "--json").json["worst"]["margin_db"] == -5


def test_batch_passes_over_windows_own_files_and_quotes_a_semicolon(cli):
    Path("archive/$RECYCLE.BIN").mkdir(parents=True)
    shutil.copy("quiet.csv", "archive/a;=2+2;[1].csv")
    for name in ("desktop.ini", "Thumbs.db", "$RECYCLE.BIN/old.csv"):
        Path("archive", name).write_text("no scan")
    assert cli("batch", "archive", "--setup", "bench.toml", "--out", "sum.csv").code == 0
    assert Path("sum.csv").read_text().splitlines()[1].startswith('"a;=2+2;[1].csv",pass')
    assert cli("batch", "archive", "--setup", "bench.toml", "--pattern", "*[1].csv").code == 0


def test_a_name_stays_on_its_line(cli):
    outcome = cli("evaluate", "a\nPASS\u202e\x1b=loud.csv", "--setup", "bench.toml", "--out", "rep")
    assert not [line for line in outcome.out.splitlines() if line.startswith("PASS")]
    assert not {"\u202e", "\x1b"} & {*outcome.out, *Path("rep/points.csv").read_text(encoding="utf-8")}


def test_a_lack_of_memory_is_no_defect(cli, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr("emcpost.evaluation.scans.read_scans", exhausted)
    outcome = cli("evaluate", "loud.csv", "--setup", "bench.toml")
    assert (outcome.code, "memory" in outcome.err, "defect" in outcome.err) == (2, True, False)


def test_batch_passes_over_a_result_but_not_a_scan_that_is_named_like_one(cli):
    Path("rep/job").mkdir()
    shutil.copy("loud.csv", "rep/job/points.csv")
    shutil.copy("rep/result.json", "rep/job")
    files = cli("batch", "rep", "--setup", "bench.toml", "--json").json["files"]
    assert [(each["file"], each["verdict"]) for each in files] == [("job/points.csv", "fail")]
