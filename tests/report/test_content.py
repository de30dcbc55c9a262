"""What must be visible, and results with little or very much in them."""

from pathlib import Path

import numpy as np
import pytest

import emcpost

DERIVED = Path(__file__).parents[1] / "fixtures" / "derived-limit-format-1.csv"


def test_a_pass_with_every_particular(write, conducted, sweep):
    keys = "title number replaces laboratory place customer item item_condition sampling conditions deviations"
    texts = {key: f"the {key} in words" for key in f"{keys} external remarks tested_by authorised_by".split()}
    setup = conducted(report={**texts, "received": "2025-01-02", "issued": "2025-02-03"})
    written = write([sweep(band_hz=(150e3, 30e6), step_hz=50e3, position="L")], setup, pictures="built")
    assert not written.lacking(*texts.values(), "receipt 2025-01-02", "issue 2025-02-03", "Date of test not stated")
    assert not written.lacking("The item meets", "Lines measured L", "two sources", "https://")
    assert not any(words in text for text in written.texts.values() for words in ("SIMULATED", "another test method"))


def test_a_draft_with_a_derived_limit_and_an_open_budget(write, radiated, coarse):
    setup = radiated(measurement={"draft": True, "edition": "2018", "limit": str(DERIVED)})
    written = write([coarse()], setup, pictures="built")
    assert not written.lacking("DRAFT", "No conformity is stated", "Item: largest dimension 30 cm")
    assert not written.lacking("at least")
    assert written.not_on_the_first_page() == []
    assert all("(DRAFT)" in text for text in written.pdf_pages)
    assert written.page.rows["emissions"][1][9].startswith("≥ ")
    assert any("not evaluated" in row for row in written.page.rows["budget"])


def test_a_scaled_and_unconfirmed_limit(write, radiated, coarse, tmp_path):
    (tmp_path / "own.csv").write_text(
        "# distance_m: 10\ndetector,unit,start_hz,stop_hz,start_level,stop_level,interpolation,status,sources\n"
        "quasi-peak,dBuV/m,30000000,1000000000,30,30,log,unconfirmed,a data sheet\n"
    )
    written = write([coarse()], radiated(measurement={"limit": str(tmp_path / "own.csv"), "scale_limit": True}))
    assert not written.lacking("a data sheet", "+10.46 dB")
    assert written.not_on_the_first_page() == []


@pytest.mark.parametrize(
    ("frequency_hz", "level"), [([1e6, 2e6], [10, 10]), ([100e6, 101e6], [np.nan, np.inf]), ([100e6], [10])]
)
def test_a_result_with_next_to_nothing_in_it(write, radiated, frequency_hz, level):
    written = write([emcpost.Trace(frequency_hz, level, "dBuV", "peak")], radiated(), pictures="drawn")
    assert not written.lacking("INCONCLUSIVE", "No conformity is stated", "End of report")
    assert not any(word in text.split() for text in written.texts.values() for word in ("nan", "None", "inf"))


def test_a_range_that_no_budget_covers(write, conducted, sweep, tmp_path):
    (tmp_path / "own.csv").write_text("Frequency (MHz),Quasi-peak (dBuV)\n20,60\n60,60\n")
    setup = conducted(measurement={"limit": str(tmp_path / "own.csv"), "rule": "simple"})
    written = write([sweep(band_hz=(40e6, 60e6))], setup, pictures="built")
    assert written.json["u_lab_max_db"] is None
    assert not written.lacking("No budget covers", "not evaluated")


def test_hundreds_of_traces_make_a_few_rows_of_settings(write, radiated, coarse, finals):
    def stated(mhz):
        return {"attenuation_db": 20 if mhz == 130 else 10, "settings": {"input": "RF 2", "tuned": f"{mhz}"}}

    scan = {"scan_kind": "swept", "bandwidth_hz": 120e3, "video_bandwidth_hz": 300e3, "sweep_time_s": 0.25}
    traces = [coarse(band_hz=(mhz * 1e6, (mhz + 10) * 1e6), **scan, **stated(mhz)) for mhz in range(30, 1000, 10)]
    traces += [
        finals("quasi-peak", {mhz * 1e6: 15}, final=True, measuring_time_s=1, **stated(mhz)) for mhz in range(100, 200)
    ]
    written = write(traces, radiated(), pictures="built")
    headings, *rows = written.page.rows["settings"]
    scan, final = (dict(zip(headings, row, strict=True)) for row in rows)
    assert [scan[key] for key in ("Bandwidth", "Video", "Sweep time")] == ["120 kHz", "300 kHz", "250 ms"]
    assert (final["Time a point"], final["Attenuation"]) == ("1 s", "10 dB, 20 dB")
    assert written.texts["pdf"].count("RF 2") == 1


def test_long_texts_run_over_the_pages(write, radiated, coarse):
    lines = "\n".join(f"line {number}" for number in range(150))
    report = {"remarks": lines, "laboratory": lines, "item": "x" * 2000, "number": "N" * 300, "tested_by": lines}
    traces = [coarse(band_hz=(30e6, 35e6), position=f"turntable at {angle} degrees") for angle in range(6, 360, 12)]
    written = write(traces, radiated(report=report), pictures="built")
    assert not written.lacking("line 149", "End of report")
