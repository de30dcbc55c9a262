"""One report of a product's tests."""

import re
import shutil
from pathlib import Path

import pypdf
import pytest

from emcpost.sessions.product.product import join_records

FIXTURES = Path(__file__).parents[1] / "fixtures"
SETUP = (
    '[measurement]\nmethod = "oats"\nlimit = "cispr32-b-3m"\n{}\n[[chain]]\nkind = "antenna"\nfactor = 10\n[report]\n{}'
)


@pytest.fixture
def saved(cli, tmp_path):
    """Makes the record of a saved scan whose reading at 100 MHz is `level` against a limit of 40."""

    def make(name, level=37, *, label="", detector="Quasi-peak", measurement="", report="", head=""):
        rows = "".join(f"{30 + step / 10:.1f},{level - 10 if step == 700 else level / 4}\n" for step in range(9701))
        scan, setup, record = (tmp_path / f"{name}.{end}" for end in ("csv", "toml", "emc"))
        scan.write_text(f"{head}Frequency (MHz),{detector} (dBuV)\n{rows}")
        setup.write_text(SETUP.format(measurement, report), encoding="utf-8")
        assert cli("evaluate", f"{label}{scan}", "--setup", setup, "--record", record).code != 2
        return record

    return make


@pytest.fixture
def plan(tmp_path):
    def make(*tests, head=""):
        entries = [f'[[test]]\nname = "due {number}"\n{keys}\n' for number, keys in enumerate(tests, 1)]
        (tmp_path / "plan.toml").write_text(head + "\n" + "".join(entries))
        return tmp_path / "plan.toml"

    return make


def codes(product):
    return {finding.code for finding in product.findings}


def test_three_tests_agree_in_every_format(joined, records, cli):
    outcome, written = joined(*records.values(), pictures="drawn")
    tests = outcome.json["tests"]
    assert (outcome.code, outcome.json["verdict"]) == (1, "fail")
    assert [test["verdict"] for test in tests] == ["pass", "pass", "fail"]
    assert sorted(path.name for path in written.folder.iterdir()) == ["report.docx", "report.html", "report.pdf"]
    assert tests[0]["emissions"] == cli("replay", records["load"], "--json").json["emissions"]

    # The page has the figures of the JSON: in the summary, in each test's chapter, and in the annex.
    rows = {
        name: [[" ".join(cell.split()) for cell in row] for row in rows] for name, rows in written.page.rows.items()
    }
    for number, (test, summary) in enumerate(zip(tests, rows["summary"][1:], strict=True), 1):
        assert float(summary[4]) == pytest.approx(test["worst"]["margin_db"], abs=0.00501)
        assert (summary[2], summary[6]) == (test["mode"], test["headline"])
        chapter = " ".join(" ".join(row) for row in rows[f"test-{number}"])
        for row in test["emissions"]:
            assert f"{row['reading']:.2f} {row['level']:.2f} {row['limit']:.2f} {row['margin_db']:+.2f}" in chapter
        assert any(f"{test['u_lab_max_db']:.2f} dB" in row[2] for row in rows["uncertainty"])
    in_full = [row for row in rows["readings"] if row[0].isdigit()]
    for row, shown in zip((row for test in tests for row in test["emissions"]), in_full, strict=True):
        keys = ("reading", "correction_db", "level", "limit", "u_lab_db", "penalty_db", "margin_db")
        figures = [float(shown[index].lstrip("≥ ")) for index in (4, 5, 6, 7, 9, 10, 11)]
        assert figures == pytest.approx([row[key] for key in keys], abs=0.00501)
        assert float(shown[1]) == pytest.approx(row["frequency_hz"] / 1e6, abs=0.000501)

    # The Word file and the PDF have every row of the page.
    without_spaces = written.texts["pdf"].replace(" ", "")
    for row in (row for section in rows.values() for row in section if row[0]):
        assert row in written.word_rows
        assert "".join(row).replace(" ", "") in without_spaces
    assert not written.lacking(*(f"The bench for {name}" for name in records), "Operating mode idle", "End of report")
    assert [row[-1] for row in rows["equipment"] if row[0] == "Receiver"] == ["1, 2, 3"]

    # The contents lead to the right pages.
    reader = pypdf.PdfReader(written.folder / "report.pdf")
    for entry in reader.outline[1:]:
        page = reader.get_destination_page_number(entry)
        assert entry.title in written.pdf_pages[page]
        assert re.search(rf"{re.escape(entry.title)} ?{page + 1}", written.pdf_pages[1])
    headings = [each.text for each in written.word.paragraphs if each.style.name == "Heading 1"]
    assert headings == [entry.title for entry in reader.outline[1:]]
    assert len(written.word.inline_shapes) == 6 + 3


def test_records_of_format_1_serve(joined, cli):
    old = sorted(FIXTURES.glob("*format-1*.emc"))
    outcome, written = joined(FIXTURES / "*format-1*.emc")
    assert len(old) >= 3
    assert [test["worst"] for test in outcome.json["tests"]] == [
        cli("replay", each, "--json").json["worst"] for each in old
    ]
    assert not written.lacking(*(each.name for each in old))


def test_the_whole_is_as_good_as_its_worst_test(saved):
    good, bad, unsettled = saved("good"), saved("bad", 45), saved("open", 45, detector="Peak")
    verdicts = [join_records(paths).verdict for paths in ([good], [good, unsettled], [unsettled, bad, good])]
    assert verdicts == ["pass", "inconclusive", "fail"]


def test_a_restricted_pass_stays_restricted(saved):
    whole, half = saved("a", label="H+V="), saved("b", 36, label="H=")
    assert join_records([whole]).headline == "PASS"
    product = join_records([whole, half])
    assert (product.verdict, product.headline[-6:], "partial-scope" in codes(product)) == ("pass", "test 2", True)


def test_one_record_answers_a_test_for_each_of_its_modes(cli, saved, plan, tmp_path):
    saved("a"), saved("b", 36)
    scans = f"H+V,mode:Idle={tmp_path / 'a.csv'}", f"H,mode:busy={tmp_path / 'b.csv'}"
    cli("evaluate", *scans, "--setup", tmp_path / "a.toml", "--record", tmp_path / "both.emc")
    due = plan('mode = "idle"', 'mode = "busy"', 'mode = "busy"\npositions = ["H"]')
    assert [test.name for test in join_records([tmp_path / "both.emc"], due).missing] == ["due 2"]


def test_a_missing_test_is_in_the_table_and_prevents_a_pass(joined, records, plan):
    due = plan('limit = "en55032-b-mains"\nmode = "Idle"', 'method = "isn"', head='[report]\nnumber = "R-9"')
    outcome, written = joined(records["load"], records["idle"], "--plan", due)
    assert (outcome.code, outcome.json["missing"]) == (3, ["due 2"])
    assert [test["record"] for test in outcome.json["tests"]] == ["idle.emc", "load.emc"]
    assert not written.lacking("due 2 – – – – MISSING", "No conformity is stated")
    assert all("Report R-9 · INCONCLUSIVE" in page for page in written.pdf_pages)


@pytest.mark.parametrize(
    ("due", "missing"),
    [
        (['range = ["30 MHz", "200 MHz"]', 'record = "a.emc"'], 0),  # the first makes way for the second
        (['range = ["30 MHz", "200 MHz"]'] * 3, 1),
        (['record = "A"', 'record = "c.emc"'], 1),
        ([""], 1),
        (['limit = "cispr32-b-10m"'], 1),
        (['limit = "cispr32-b-3m"'] * 2, 1),  # b covers only a part of that limit
        (['limit = "cispr32-b-3m"', 'limit = "cispr32-b-3m"\nrange = ["30 MHz", "200 MHz"]'], 0),
        (['range = ["1 GHz", "6 GHz"]'], 1),
        (['record = "a"\npositions = ["H"]'], 0),
        (['record = "a"\npositions = ["H", "V 90"]'], 1),
        (['mode = "idle"'], 1),
        (['record = "a"\nmode = "idle"'], 0),  # the plan declares it
        (['record = "b"\nmode = "idle"\nrange = ["30 MHz", "200 MHz"]'], 1),
        (['record = "a"\nmodes = ["idle", "load"]'], 1),
    ],
)
def test_which_record_answers_a_test_of_the_plan(saved, plan, due, missing):
    a = saved("a", label="H+V=")
    b = saved("b", 36, label="H+V=", measurement='range = ["30 MHz", "300 MHz"]', report='operating_mode = "busy"')
    product = join_records([a, b], plan(*due))
    assert (len(product.missing), product.verdict) == (missing, "inconclusive" if missing else "pass")


LOW, HIGH, TOP = (f'range = ["{start} MHz", "{stop} MHz"]' for start, stop in ((30, 300), (300, 1000), (301, 1000)))


@pytest.mark.parametrize(
    ("parts", "due", "left_out"),
    [
        ([("H", ""), ("V", "")], "", ""),
        ([("H+V", LOW), ("H", HIGH), ("V", HIGH)], "", ""),
        ([("H+V,mode:idle", ""), ("H,mode:load", ""), ("V,mode:load", "")], 'modes = ["idle", "load"]', ""),
        ([("H+V", LOW)], LOW, ""),
        ([("H", "")], "", "V from 30 MHz to 1 GHz"),
        ([("H", 'positions = ["H"]')], "", "V from 30 MHz to 1 GHz"),
        ([("", "")], "", "H and V from"),
        ([("H", ""), ("H", "")], "", "V from"),
        ([("H+V", LOW)], "", "300 MHz to 1 GHz"),
        ([("H+V", LOW), ("H+V", TOP)], "", "300 MHz to 301 MHz"),
        ([("H", LOW), ("V", HIGH)], "", "V from 30 MHz to 300 MHz, H from 300 MHz"),
        ([("H,mode:idle", ""), ("V,mode:load", "")], "", "V from"),
        ([("H+V,mode:idle", "")], 'modes = ["idle", "load"]', "load"),
    ],
)
def test_records_answer_a_test_together_and_a_partial_one_never_alone(saved, plan, parts, due, left_out):
    paths = [
        saved(f"part-{number}", 37 - number, label=label and f"{label}=", measurement=keys)
        for number, (label, keys) in enumerate(parts)
    ]
    for key in ('method = "sac"', 'record = "part-*"'):
        product = join_records(paths, plan(f"{key}\n{due}"))
        blocking = [each for each in product.findings if each.level == "blocks"]
        if left_out:
            assert [(each.code, left_out in each.text) for each in blocking] == [("test-missing", True)]
        else:
            assert (product.headline, "partial-scope" in codes(product)) == ("PASS", False)


def test_parts_serve_one_test_each(saved, plan):
    paths = [saved(f"p{number}", 37 - number, label=f"{label}=") for number, label in enumerate("HVHV")]
    due = plan(*['method = "sac"'] * 2)
    assert [test.name for test in join_records(paths, due).tests] == ["due 1", "due 1", "due 2", "due 2"]
    assert [test.name for test in join_records(paths[:3], due).missing] == ["due 2"]


def test_a_part_that_no_plan_completes_stays_restricted(saved, plan):
    low, half = saved("a", label="H+V=", measurement=LOW), saved("b", 36, label="H=")
    for product in (join_records([low]), join_records([half], plan('method = "sac"\npositions = ["H"]'))):
        assert product.headline == "PASS, with restrictions in test 1"


def test_one_scan_cannot_stand_for_two_tests(saved, plan, tmp_path):
    first = saved("a", label="H+V=", report='operating_mode = "idle"')
    product = join_records([first, shutil.copy(first, tmp_path / "copy.emc")], plan(*['method = "oats"'] * 2))
    assert ({"record-repeated", "test-missing"} <= codes(product), len(product.tests)) == (True, 1)
    product = join_records([first, saved("b", report='operating_mode = "busy"')])
    assert (product.verdict, "same-readings" in codes(product)) == ("inconclusive", True)


def test_one_scan_cannot_stand_for_two_ports(saved, plan):
    paths = [saved(name, label="H+V=", report=f'remarks = "{name}"', head=f"# {name}\n") for name in "ab"]
    assert "same-readings" not in codes(join_records(paths))
    assert "same-readings" in codes(join_records(paths, plan(*['method = "oats"'] * 2)))


def test_two_classes_in_one_report(saved, cli, tmp_path):
    first, _ = saved("a"), saved("b", 36)
    setup = tmp_path / "b.toml"
    setup.write_text(setup.read_text(encoding="utf-8").replace("-b-", "-a-"), encoding="utf-8")
    cli("evaluate", tmp_path / "b.csv", "--setup", setup, "--record", tmp_path / "c.emc")
    assert "classes-differ" in codes(join_records([first, tmp_path / "c.emc"]))


def test_two_records_of_one_test_with_other_chains(saved, plan, cli, tmp_path):
    first, _ = saved("a", label="H="), saved("b", 26, label="V=")
    setup = tmp_path / "b.toml"
    setup.write_text(setup.read_text(encoding="utf-8") + '\n[[chain]]\nkind = "pad"\nloss = 6\n', encoding="utf-8")
    cli("evaluate", f"V={tmp_path / 'b.csv'}", "--setup", setup, "--record", tmp_path / "c.emc")
    product = join_records([first, tmp_path / "c.emc"], plan('method = "oats"'))
    assert [each.code for each in product.findings if each.level == "blocks"] == ["chains-differ"]


def test_two_builds_and_a_supply_in_a_tests_name(saved, tmp_path):
    heads = "Modification: none\nSupply: 230 V\n", "Modification: ferrite\n"
    paths = [
        saved(name, 36 + len(name), label="H+V=", head=head) for name, head in zip(("a", "bb"), heads, strict=True)
    ]
    (tmp_path / "plan.toml").write_text('[[test]]\nname = "At 120 V"\nrecord = "a.emc"\n')
    assert {"statements-differ", "supply-differs"} <= codes(join_records(paths, tmp_path / "plan.toml"))


def test_other_items_and_simulated_data_are_told(joined, saved, records):
    same = saved("a", report='item = "ps-65 "')
    assert "items-differ" not in codes(join_records([same, records["idle"]]))
    outcome, written = joined(saved("b", report='item = "PS-90"'), records["idle"])
    told = {each["code"]: each["text"] for each in outcome.json["findings"] if each["level"] == "caution"}
    assert not written.lacking(told["items-differ"][1:], told["simulated-among-real"][1:])
    assert outcome.json["simulated"]
    assert all("SIMULATED" in page for page in written.pdf_pages)


def test_the_terminal_has_a_line_for_each_test(cli, saved, tmp_path):
    outcome = cli("report", saved("a", 45), "--out", tmp_path / "all")
    assert (outcome.code, outcome.out.splitlines()[2].split()[-3:]) == (1, ["-5.00", "100.000", "FAIL"])
    mixed = cli("replay", tmp_path / "a.emc", "--out", tmp_path / "all")
    assert (mixed.code, "product" in mixed.err) == (2, True)


@pytest.mark.parametrize(
    ("text", "word"),
    [
        ('[[test]]\nname = "a"\nlimt = "x"', "'limit'"),
        ("[[test]]\nmode = 1", "name"),
        ("[tests]", "test"),
        ("", "no test"),
    ],
)
def test_a_faulty_plan_is_refused(joined, records, plan, text, word):
    outcome, written = joined(records["idle"], "--plan", plan(head=text))
    assert (outcome.code, word in outcome.err, written.folder.exists()) == (2, True, False)


def test_a_plan_in_a_code_page_gets_a_caution(records, tmp_path):
    (tmp_path / "plan.toml").write_text('[report]\ncustomer = "ООО Пример"', encoding="cp1251")
    assert "code-page" in codes(join_records([records["idle"]], tmp_path / "plan.toml"))


@pytest.mark.parametrize(("label", "verdict"), [("V=", "inconclusive"), ("horizontal=", "pass"), ("", "pass")])
def test_one_scan_cannot_be_of_two_positions(saved, label, verdict):
    part = saved("b", label=label, measurement='range = ["30 MHz", "300 MHz"]')
    assert join_records([saved("a", label="H="), part]).verdict == verdict


@pytest.mark.parametrize(
    ("key", "values", "code"),
    [("EUT", ("Kettle", "Toaster"), "product-differs"), ("Supply", ("120 V", "230 V"), "supply-differs")],
)
def test_records_of_one_test_must_state_the_same(saved, plan, key, values, code):
    h = saved("h", 37, label="H=", head=f"# {key}: {values[0]}\n")
    for value, verdict in zip(values, ("pass", "inconclusive"), strict=True):
        v = saved(f"v{verdict}", 36, label="V=", head=f"# {key}: {value}\n")
        product = join_records([h, v], plan('limit = "cispr32-b-3m"'))
        assert (product.verdict, code in codes(product)) == (verdict, verdict != "pass")


def test_scans_against_each_other_and_the_plan(saved, tmp_path):
    h = saved("h", 37, label="H=", head="# EUT: Kettle\n# Operating condition: standby\n")
    v = saved("v", label="V=", head="# EUT: Toaster\n")
    product = join_records([h, v])
    assert (product.verdict, "product-differs" in codes(product)) == ("inconclusive", True)
    text = f'[report]\nitem = "Toaster"\n[[test]]\nname = "A"\nrecord = "{h.name}"\nmode = "boiling"\npositions = ["H"]'
    (tmp_path / "plan.toml").write_text(text)
    product = join_records([h], tmp_path / "plan.toml")
    assert product.verdict == "pass"
    assert {"items-differ", "mode-differs"} <= set(codes(product))


@pytest.mark.parametrize(
    ("name", "told"),
    [
        ("EN 55032 radiated", set()),
        ("Conducted", {"method-differs"}),
        ("EN 55011", {"own-limit-differs"}),
        ("Radiated, 30 MHz to 6 GHz", {"range-narrowed"}),
        ("Radiated 30-1000 MHz", set()),
    ],
)
def test_a_tests_name_against_its_record(saved, tmp_path, name, told):
    (tmp_path / "plan.toml").write_text(f'[[test]]\nname = "{name}"\nrecord = "a.emc"\n')
    found = codes(join_records([saved("a", label="H+V=")], tmp_path / "plan.toml"))
    assert found & {"method-differs", "own-limit-differs", "range-narrowed"} == told
