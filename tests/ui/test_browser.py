"""The workbench as a user meets it, in headless Chromium. Its figures must be the command line's."""

import json
import math
import re
import shlex
from pathlib import Path

import pytest

from benchmarks.browser import LAPTOP, PATIENCE_MS
from emcpost.simulators import Simulator
from emcpost.units import format_frequency

CONDUCTED = Path(__file__).parents[2] / "examples" / "conducted"
DROP = """files => {
    const dataTransfer = new DataTransfer();
    for (const [name, text] of Object.entries(files)) dataTransfer.items.add(new File([text], name));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""
HAS_RED = """shares => {
    const { offsetLeft, offsetTop, offsetWidth, offsetHeight } = document.querySelector(".u-over");
    const context = document.querySelector("canvas").getContext("2d");
    const { data } = context.getImageData(offsetLeft, offsetTop, offsetWidth, offsetHeight);
    const isRed = (at) => data[at] > 150 && data[at + 1] < 60 && data[at + 3] > 200;
    const rows = [...Array(offsetHeight).keys()];
    return shares.map((share) => rows.some((row) => isRed(4 * (row * offsetWidth + Math.round(share * offsetWidth)))));
}"""


@pytest.fixture
def expect():
    check = pytest.importorskip("playwright.sync_api").expect
    check.set_options(timeout=PATIENCE_MS)
    return check


@pytest.fixture
def page(browser, server, monkeypatch):
    """No test may leave a console message, an error or an outside request behind."""
    monkeypatch.setattr("emcpost.ui.jobs._PAUSE_AFTER_S", PATIENCE_MS / 1000)  # a busy computer is not a closed page
    faults, own = [], server.address.partition("?")[0]
    context = browser.new_context(viewport=LAPTOP)
    context.set_default_timeout(PATIENCE_MS)
    context.on("console", lambda message: faults.append(message.text))
    context.on("weberror", lambda error: faults.append(error.error))
    context.on("request", lambda it: it.url.startswith((own, "data:")) or faults.append(it.url))
    opened = context.new_page()
    opened.goto(server.address)
    yield opened
    context.close()
    assert faults == []


def drop(page, files):
    page.get_by_role("heading", name="Scans").wait_for()
    page.evaluate(DROP, files)


def press(page, name):
    page.get_by_role("button", name=name).first.click()


def tab(page, name):
    page.get_by_role("tab", name=name).click()


def enter(field, text):
    field.fill(text)
    field.press("Enter")


def assert_shows(page, expect, told):
    """The verdict and every row of the table are as in `told`, the command line's JSON."""
    expect(page.locator(".word")).to_have_text(told["headline"])
    tab(page, "Emissions")
    rows = page.locator(".panel tbody tr")
    expect(rows).to_have_count(len(told["emissions"]))
    for text, row in zip(rows.all_inner_texts(), told["emissions"], strict=True):
        figures = [format_frequency(row["frequency_hz"]), row["status"], f"{row['margin_db']:+.2f}"]
        figures += [f"{row[key]:.2f}" for key in ("level", "limit", "u_lab_db")]
        figures += [] if row["height_m"] is None else [f"{row['height_m']:.2f} m"]
        assert set(figures) <= {cell.strip() for cell in text.split("\t")}


def test_the_page_follows_files_that_change_on_disk(page, expect, cli):
    def write(name, heading, figure):
        rows = "".join(f"{hertz},{figure}\n" for hertz in range(148_000, 30_004_000, 4000))
        Path(name).write_text(f"Frequency (Hz),{heading}\n{rows}")

    setup = '[measurement]\nmethod = "amn"\nlimit = "cispr32-b-mains"\n[[chain]]\nkind = "amn"\nfactor = "factor.csv"\n'
    Path("bench.toml").write_text(setup + 'uncertainty = "u.csv"\n')
    write("factor.csv", "Factor (dB)", 10)
    write("u.csv", "Uncertainty (dB)", 0.2)
    write("scan.csv", "Peak (dBuV)", 20)
    drop(page, {"scan.csv": Path("scan.csv").read_text()})
    word = page.locator(".word")
    for name, heading, figure, was, becomes in (
        ("scan.csv", "Peak (dBuV)", 40, "PASS", "INCONCLUSIVE"),
        ("factor.csv", "Factor (dB)", 0.5, "INCONCLUSIVE", "PASS"),
    ):
        expect(word).to_contain_text(was)
        write(name, heading, figure)
        expect(word).to_contain_text(becomes)

    tab(page, "Budget")
    for uncertainty_db in (0.2, 3):
        write("u.csv", "Uncertainty (dB)", uncertainty_db)
        expect(word).to_contain_text(f"{cli('budget', 'bench.toml', '--json').json['u_lab_db']:.2f} dB")
    Path("bench.toml").write_text(setup.replace("factor.csv", "lost.csv"))
    expect(word).to_have_count(0)


def test_from_an_empty_folder_to_a_report(page, expect, cli):
    drop(page, {name: (CONDUCTED / name).read_text() for name in ("line.csv", "neutral.csv", "factor.csv")})
    expect(page.get_by_role("group", name="line.csv")).to_contain_text("peak · dBuV · 6,635 points · 150 kHz to 30 MHz")
    page.get_by_label("Find a limit").fill("EN 55032 class B LISN")
    press(page, "cispr32-b-mains")
    page.get_by_label("Use it as").select_option("transducer")
    page.get_by_label("Add a part").select_option("cable")
    loss = page.get_by_role("group", name="Cable").get_by_label("Loss")
    enter(loss, "-4")
    expect(page.get_by_role("alert")).to_contain_text("A loss is positive")
    page.reload()
    expect(loss).to_have_value("-4")
    page.get_by_label("File of the Cable").set_input_files(CONDUCTED / "cable.csv")
    for name, position in (("line.csv", "L"), ("neutral.csv", "N")):
        enter(page.get_by_role("group", name=name).get_by_label("Position"), position)
    expect(page.locator("footer code")).to_contain_text("N=neutral.csv")
    scans = ("L=line.csv", "N=neutral.csv")
    flags = ("--limit", "en55032-b-mains", "--factor", "factor.csv", "--loss", "cable.csv", "--json")
    assert_shows(page, expect, cli("evaluate", *scans, *flags).json)
    expect(page.locator(".word")).to_have_text("INCONCLUSIVE")

    tab(page, "Findings")
    page.locator("[data-code=overload-unknown] button").click()
    page.get_by_label("Receiver overloaded").select_option("false")
    expect(page.locator("[data-code=overload-unknown]")).to_have_count(0)
    press(page, "Type the final readings")
    page.locator("input.figure").first.wait_for()
    for field in page.locator("input.figure").all():
        field.fill("25,5" if "average" in field.get_attribute("aria-label") else "42")
    page.reload()
    press(page, "Add the readings")
    expect(page.locator(".word")).to_contain_text("PASS")

    tab(page, "Report")
    enter(page.get_by_label("Customer"), "<b>Ampère & Co</b>")
    press(page, "Write the report")
    with page.context.expect_page() as opened:
        page.get_by_role("link", name="report.html").click()
    expect(opened.value.locator("body")).to_contain_text("<b>Ampère & Co</b>")
    opened.value.close()
    told = cli(*shlex.split(page.locator("footer code").inner_text())[1:], "--json").json
    assert json.loads(Path("run/result.json").read_text()) == told
    assert_shows(page, expect, told)

    tab(page, "Compare")
    page.get_by_label("Before").select_option("run.emc")
    enter(page.get_by_role("group", name="LISN").get_by_label("Factor"), "3")
    expect(page.locator("[data-code=bench-differs]")).to_be_visible()
    expect(page.locator(".legend")).to_contain_text("Before, L, peak")


def test_an_unclear_file_is_asked_about_and_users_text_stays_text(page, expect):
    Path("bench.toml").write_text((CONDUCTED / "bench.toml").read_text().partition("[scan]")[0])
    rows = "".join(f"{khz};{20 + 9 * (khz == 1000)};{25 + 9 * (khz == 1000)}\n" for khz in range(150, 30001, 5))
    drop(page, {"a&b.csv": f"Frequency (kHz);<i>one</i>;<img src=x>\n{rows}"})
    expect(page.locator(".unclear tbody tr").first).to_contain_text("<img src=x>")
    press(page, "Column 3")
    page.get_by_label("Detector").select_option("peak")
    page.get_by_label("Unit", exact=True).select_option("dBuV")
    enter(page.get_by_label("Position", exact=True), "<u>x")
    expect(page.locator(".why")).to_contain_text("Margin +11.97 dB at 1 MHz <u>x")  # 46 - 34 - 0.03 of penalty
    assert page.locator("main u, main img").count() == 0

    expect(page.locator(".legend")).to_contain_text("<u>x")  # the plot is made anew with it
    box = page.locator(".u-over").bounding_box()
    page.mouse.move(box["x"] + 0.3 * box["width"], box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.4 * box["width"], box["y"] + 50, steps=3)
    page.mouse.up()
    # 150 kHz times 200 to the power of 0.3, and of 0.4
    expect(page.get_by_role("button", name="Whole range")).to_have_attribute(
        "title", re.compile(r"^73\d.* to 1\.2[45]")
    )


def test_a_limit_is_not_drawn_across_its_gaps(page):
    measurement = 'method = "amn"\nlimit = "cispr25-3-voltage"\nrule = "simple"\nrange = ["150 kHz", "30 MHz"]'
    Path("bench.toml").write_text(f"[measurement]\n{measurement}\n")
    drop(page, {"line.csv": (CONDUCTED / "line.csv").read_text()})
    page.locator("canvas").wait_for()
    # The limit has a band from 530 kHz to 1.8 MHz, and its next from 5.9 MHz.
    shares = [math.log(frequency_hz / 150e3) / math.log(200) for frequency_hz in (800e3, 2.5e6)]
    assert page.evaluate(HAS_RED, shares) == [True, False]


def start_simulated(page, scene):
    tab(page, "Live")
    tab(page, "A simulated one")
    page.get_by_label("Scene", exact=True).select_option(scene)
    page.get_by_label("Pace").select_option("0")
    page.get_by_label("Judge by the scene's own set-up").uncheck()
    press(page, "Start the scan")


def test_a_live_scan_with_a_prompt_a_reload_and_a_stop(page, expect, cli):
    cli("simulate", "--scene", "conducted-pass", "--write-bench", ".")
    narrow = '[measurement]\nrange = ["1 MHz", "4 MHz"]\npositions = ["L", "N"]'
    Path("bench.toml").write_text(Path("setup.toml").read_text().replace("[measurement]", narrow))
    start_simulated(page, "conducted-pass")
    expect(page.locator(".question")).to_contain_text("L.")
    page.reload()
    press(page, "Done, go on")
    expect(page.locator(".legend")).to_contain_text("L, peak")
    enter(page.get_by_label("Another frequency"), "9 MHz")
    expect(page.get_by_role("alert")).to_contain_text("outside")
    enter(page.get_by_label("Another frequency"), "2.12 MHz")
    page.locator(".finals").get_by_label("needed").first.uncheck()
    page.reload()
    expect(page.get_by_role("alert")).to_contain_text("no PASS")
    expect(page.get_by_label("2.12 MHz")).to_be_checked()
    press(page, "Take the final readings")
    expect(page.locator(".question")).to_contain_text("N.")
    press(page, "Pause")
    press(page, "Done, go on")
    expect(page.locator(".word")).to_have_text("Paused")
    press(page, "Stop")
    press(page, "Resume")
    for line in "LN":  # first back to L, to see that its emissions are as they were
        expect(page.locator(".question")).to_contain_text(f"{line}.")
        press(page, "Done, go on")
    expect(page.locator(".legend")).to_contain_text("L, peak")
    press(page, "Take the final readings")
    expect(page.locator("[data-code=frequency-dropped]")).to_be_visible()
    tab(page, "Report")
    expect(page.get_by_role("link", name="report.pdf")).to_be_visible()
    told = cli("replay", "run.emc", "--json").json
    assert told["verdict"] == "inconclusive"
    assert_shows(page, expect, told)


def test_a_simulated_chamber(page, expect, cli, chamber):
    start_simulated(page, "chamber-fail")
    press(page, "The chamber is empty")
    for position in "HV":
        expect(page.locator(".review h3")).to_contain_text(f"on {position}")
        expect(page.locator(".gauge")).to_contain_text(["table", "mast", "left"])
        press(page, "Take the final readings")
    with Simulator("rs-esr", scene="chamber-fail", positioner="ets-emcenter") as chamber:
        instruments = ("--receiver", chamber.address, "--positioner", chamber.positioner.address, "--allow-motion")
        told = cli("scan", "--setup", "bench.toml", *instruments, "--out", "told.emc", "--json").json
    assert told["verdict"] == "fail"
    assert_shows(page, expect, told)


def test_a_cable_goes_from_its_prompt_into_the_budget(page, expect, cli):
    cli("init", "cispr32-b-3m")
    page.reload()
    tab(page, "Cable")
    tab(page, "A simulated one")
    press(page, "Measure the cable")
    expect(page.locator(".question")).to_contain_text("Connect the cable")
    press(page, "Done, go on")
    press(page, "Add it to the chain")
    expect(page.get_by_role("button", name="It is in bench.toml")).to_be_disabled()
    tab(page, "Budget")
    told = cli("budget", "bench.toml", "--what-if", "--json").json
    expect(page.locator(".word")).to_contain_text(f"{told['u_lab_db']:.2f} dB")
    expect(page.locator(".what-if tbody strong")).to_have_text([f"{each['u_lab_db']:.2f}" for each in told["what_if"]])
    assert 'network = "cable.s2p"' in Path("bench.toml").read_text()
