"""What must be visible, and results with little or very much in them."""

import base64
import io
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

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
    assert written.page.rows["readings"][1][9].startswith("≥ ")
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


def test_quasi_peak_and_average_stand_side_by_side(write, conducted, sweep, finals):
    """At 1 MHz the limits are 56 and 46 dBuV, and at 10 MHz 60 and 50. The network adds 10 dB."""
    scan = {"band_hz": (150e3, 30e6), "step_hz": 5e3}
    traces = [
        sweep("peak", {1e6: 58, 10e6: 44}, position="L", **scan),
        finals("quasi-peak", {1e6: 54}, position="L", final=True),
        finals("average", {1.001e6: 47}, position="L", final=True),
        sweep("peak", {1e6: 41}, position="N", **scan),
    ]
    written = write(traces, conducted())
    rows = [" ".join(row[1:]) for row in written.page.rows["emissions"]]
    assert "1.0010 10.00 44.00 54.00 56.00 +2.00 37.00 47.00 46.00 -1.00 fail" in rows
    assert "10.0000 10.00 PK 34.00 44.00 60.00 +16.00 PK 34.00 44.00 50.00 +6.00 pass" in rows
    assert "1.0000 10.00 PK 31.00 41.00 56.00 +15.00 PK 31.00 41.00 46.00 +5.00 pass" in rows
    assert all(text.index("Line L") < text.index("Line N") for text in map(written.texts.get, ("html", "pdf")))


def test_an_open_average_is_not_hidden_by_a_quasi_peak_that_passes(write, conducted, sweep, finals):
    traces = [sweep("peak", {1e6: 58}, band_hz=(150e3, 30e6), step_hz=5e3), finals("quasi-peak", {1e6: 54}, final=True)]
    (row,) = (row for row in write(traces, conducted()).page.rows["emissions"] if row[1] == "1.0000")
    assert (row[6], row[-2], row[-1]) == ("+2.00", "-12.00", "inconclusive")


def test_modes_and_places_in_the_chamber(write, radiated, coarse, finals):
    traces = [
        coarse("peak", {100e6: 42}, position="H", mode="idle"),
        finals("quasi-peak", {100e6: 38}, position="H", mode="idle", final=True, azimuth_deg=135, height_m=2.5),
        coarse("peak", {300e6: 36}, position="H", mode="printing"),
    ]
    written = write(traces, radiated())
    assert ["100.000", "135", "2.50"] in [row[1:4] for row in written.page.rows["emissions"]]
    assert all(f"Horizontal polarisation, mode {mode}" in written.texts["pdf"] for mode in ("idle", "printing"))


@pytest.mark.parametrize(
    ("settings", "receiver", "shown"),
    [
        ({"instrument": "Maker,RX-7,1234,1.0"}, {}, ["Maker RX-7", "1234"]),
        ({"Instrument": "RX-7", "Serial number": "MY45"}, {"model": "Maker RX 7"}, ["Maker RX 7", "MY45"]),
        ({"instrument": "Maker,RX-7,1234,1.0"}, {"serial": "999"}, ["Maker RX-7", "999 the instrument says 1234"]),
    ],
)
def test_the_receiver_names_itself(write, radiated, coarse, settings, receiver, shown):
    written = write([coarse(settings=settings)], radiated(receiver=receiver))
    assert written.page.rows["equipment"][1][:3] == ["Receiver", *shown]


def test_web_addresses_are_in_the_annex_and_the_signatures_are_not_last(write, radiated, coarse):
    text = write([coarse()], radiated()).texts["pdf"]
    assert text.index("Signature and date") < text.index("Annex A") < text.index("https://")


def test_a_photograph_is_upright_and_tells_nothing_of_the_camera(write, radiated, coarse, tmp_path):
    notes = Image.Exif()
    notes[0x0112], notes[0x010F] = 6, "The camera's maker"  # 6: lying on its side
    Image.new("RGB", (4000, 2000)).save(tmp_path / "bench.jpg", exif=notes)
    photos = [{"file": str(tmp_path / "bench.jpg"), "caption": "From the front"}]
    written = write([coarse()], radiated(report={"photos": photos}))
    (source,) = (each["src"] for tag, each in written.page.tags if tag == "img" and each["alt"] == "From the front")
    data = base64.b64decode(source.partition(",")[2])
    assert (Image.open(io.BytesIO(data)).size, b"maker" in data) == ((700, 1400), False)
    assert "From the front" in written.texts["pdf"]


def test_waivers_and_excluded_bands_are_deviations(write, radiated, coarse):
    setup = radiated(
        exclude=[{"range": ["433 MHz", "435 MHz"], "reason": "the product's own radio"}],
        waive={"overload": "only the carrier overloads"},
    )
    written = write([coarse(position="H", overload=True)], setup, pictures="built")
    (waiver,) = written.json["waivers"]
    assert [row[1] for row in written.page.rows["decision"][1:]] == [waiver["reason"], "the product's own radio"]
    assert not written.lacking(written.json["headline"], "Range 30 MHz to 1 GHz, except 433 MHz to 435 MHz")
    assert all(written.json["headline"] in page for page in written.pdf_pages)


def test_the_statement_of_conformity_does_not_cover_an_excluded_band(write, radiated, coarse):
    setup = radiated(exclude=[{"range": ["433 MHz", "435 MHz"], "reason": "the product's own radio"}])
    assert not write([coarse(position="H")], setup).lacking("It holds only with the deviations and exclusions below.")


def test_a_sweep_is_asked_for_in_place_of_many_finals(write, radiated, coarse):
    many = {mhz * 1e6: 42 for mhz in range(50, 200, 10)}
    written = write([coarse("peak", many, position="H"), coarse("peak", {100e6: 42}, position="V")], radiated())
    _, sweep, _, final = written.page.rows["remeasure"]
    assert (sweep, final) == (["H", "quasi-peak", "49 MHz to 191 MHz"], ["V", "quasi-peak", "100.000\xa0(-2.00)"])


def test_the_final_reading_of_a_peak_over_the_limit_has_a_row_though_others_are_worse(write, radiated, coarse, finals):
    peaks = {100e6: 43, **{mhz * 1e6: 45 for mhz in range(300, 1000, 100)}}
    written = write([coarse("peak", peaks), finals("quasi-peak", {100e6: 30}, final=True)], radiated())
    assert 100e6 not in [row["frequency_hz"] for row in written.json["emissions"]]
    assert ["1", "100.000", "10.00", "20.00", "30.00", "40.00", "+10.00", "pass"] in written.page.rows["emissions"]
