"""The keys and choices of a set-up that the two in ``tests/fixtures/setup-format-1`` leave out."""

import shutil
from pathlib import Path

import matplotlib
import numpy as np
import openpyxl
import pytest
import skrf

import emcpost

MAINS = {"method": "amn", "limit": "cispr32-b-mains"}
FIELD = {"method": "oats", "limit": "cispr32-b-3m"}
AMN = {"kind": "amn", "factor": 10.0}
ANTENNA = {"kind": "antenna", "factor": 12.0}
GRID_HZ = np.linspace(30e6, 1e9, 2000)


def network(*rows):
    return skrf.Network(f=GRID_HZ, f_unit="Hz", s=np.tile(np.array(rows, dtype=complex), (GRID_HZ.size, 1, 1)))


def own_limit(method, unit, part):
    limit = {"file": "flat.csv", "unit": unit, "detector": "quasi-peak"}
    band = ["30 MHz", "300 MHz"] if method in ("cdne", "clamp") else ["150 kHz", "30 MHz"]
    return {"measurement": {"method": method, "limit": limit, "range": band}, "chain": [part]}


def mains(*parts, **sections):
    return {"measurement": MAINS, "chain": [AMN, *parts], **sections}


def field(*parts, **sections):
    return {"measurement": FIELD, "chain": [ANTENNA, *parts], **sections}


def row(symbol, **keys):
    return field(budget={"rows": {symbol: keys}})


def judged_by(**keys):
    return {"measurement": {**FIELD, **keys}, "chain": [ANTENNA]}


# Each is judged on one reading: at 10 MHz, or at 100 MHz where the method starts at 30 MHz.
AT_10_MHZ = {
    "amn": mains(),
    "delta-an": own_limit("delta-an", "dBuV", {"kind": "delta-an", "factor": 20.0}),
    "vp": own_limit("vp", "dBuV", {"kind": "vp", "factor": 30.0}),
    "voltage-probe": own_limit("vp", "dBuV", {"kind": "voltage-probe", "loss": 30.0}),
    "aan": own_limit("aan", "dBuV", {"kind": "aan", "factor": 9.5}),
    "isn-lcl": {**own_limit("aan", "dBuV", {"kind": "isn", "gain": -9.5}), "budget": {"lcl": 55}},
    "cvp": own_limit("cvp", "dBuV", {"kind": "cvp", "factor": 20.0}),
    "capacitive-voltage-probe": own_limit("cp-cvp", "dBuV", {"kind": "capacitive-voltage-probe", "factor": 20.0}),
    "cp": own_limit("cp", "dBuA", {"kind": "cp", "factor": -14.0}),
    "current-probe": own_limit("cp", "dBuA", {"kind": "current-probe", "transfer_impedance": 14.0}),
    "cp-cvp": own_limit("cp-cvp", "dBuA", {"kind": "cp-cvp", "transfer_impedance": 14.0}),
    "llas": own_limit("llas", "dBuA", {"kind": "llas", "factor": 0.0}),
    "passive-parts": mains(*({"kind": kind, "loss": 1.0} for kind in ("cable", "attenuator", "limiter", "filter"))),
    "applied": mains({"kind": "limiter", "applied": True}),
    "edition": {"measurement": {**MAINS, "edition": "2003"}, "chain": [AMN]},
    "template-file": mains(budget={"template": "budgets/mains.csv"}),
    "template-sheet": mains(budget={"template": {"file": "book.xlsx", "sheet": "Budget"}}),
    "limit-sheet": {
        "measurement": {"method": "amn", "limit": {"file": "book.xlsx", "sheet": "Limit", "interpolation": "linear"}},
        "chain": [AMN],
    },
}
AT_100_MHZ = {
    "oats": field(),
    "far": {"measurement": {"method": "far", "limit": "cispr32-b-far-3m"}, "chain": [{"kind": "far", "factor": 12.0}]},
    "sac": {"measurement": {**FIELD, "method": "sac"}, "chain": [{"kind": "sac", "factor": 12.0}]},
    "kind-oats": {"measurement": FIELD, "chain": [{"kind": "oats", "factor": 12.0}]},
    "cdne": own_limit("cdne", "dBuV", {"kind": "cdne", "factor": 20.0}),
    "clamp": own_limit("clamp", "dBpW", {"kind": "clamp", "factor": 1.0}),
    "absorbing-clamp": own_limit("clamp", "dBpW", {"kind": "absorbing-clamp", "loss": 17.5}),
    "scale-limit": judged_by(distance="5 m", scale_limit=True),
    "rule-cispr": {**judged_by(rule="cispr", u_lab="per-frequency"), "budget": {"rows": {"dSA": {"plus_minus": 8}}}},
    "rule-simple": judged_by(rule="simple"),
    "rule-guarded": {**judged_by(rule="guarded"), "budget": {"rows": {"dEamb": {"plus_minus": 0}}}},
    "preamplifier-factor": field({"kind": "preamplifier", "factor": -20.0}),
    "table-linear": field({"kind": "cable", "loss": "radiated/cable.csv", "interpolation": "linear"}),
    "uncertainty-table": {
        "measurement": FIELD,
        "chain": [{**ANTENNA, "uncertainty": "budgets/antenna-uncertainty.csv"}],
    },
    "complex": {
        "measurement": FIELD,
        "chain": [
            {**ANTENNA, "reflection": network([0.3j])},
            {"kind": "attenuator", "network": network([0.05, 0.7], [0.7, 0.05])},
        ],
        "receiver": {"reflection": network([0.2j])},
        "mismatch": {
            "method": "complex",
            "uncertainty_reflection": 0.015,
            "uncertainty_s21_db": 0.1,
            "uncertainty_s21_deg": 1.0,
        },
    },
    "row-table": row("dSA", plus_minus={"file": "book.xlsx", "sheet": "Row", "column": 2}),
    "row-correction": row("dSA", correction=0.5),
    "row-u-shaped": row("dSA", plus_minus=2, distribution="u-shaped"),
    "row-triangular": row("dFf", plus_minus=2, distribution="triangular"),
    "row-normal": row("dSA", plus_minus=2, distribution="normal-k1.96"),
    "row-s-vswr": row("dSA", s_vswr=4.5, distribution="normal-k3"),
    "row-field-points": row("dUni", quantity="uniformity", field_points=[10.0, 11.2, 12.5, 10.8]),
    "row-repeated-scans": row("Vr", repeats=["repeat-1.csv", "repeat-2.csv", "repeat-3.csv"]),
}


@pytest.fixture
def tables(examples):
    Path("flat.csv").write_text("Frequency (MHz),Limit\n0.15,60\n300,60\n", encoding="utf-8")
    for number, level in enumerate((40.0, 40.2, 40.1), 1):
        text = f"Frequency (MHz),Peak (dBuV)\n30,{level}\n1000,{level}\n"
        Path(f"repeat-{number}.csv").write_text(text, encoding="utf-8")
    sheets = {
        "Budget": [("symbol", "plus_minus", "distribution"), ("F", 2.0, "normal-k2"), ("dZ", 3.0, "rectangular")],
        "Limit": [("Frequency (MHz)", "Quasi-peak (dBuV)"), (0.15, 66), (30, 56)],
        "Row": [("Frequency (MHz)", "Deviation (dB)"), (30, 1.0), (1000, 3.0)],
    }
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for cells in rows:
            sheet.append(cells)
    book.save("book.xlsx")


def quiet_sweep(**keys):
    frequency_hz = np.linspace(100e6, 101e6, 21)
    return emcpost.Trace(frequency_hz, np.full(21, 10.0), **keys)


@pytest.mark.parametrize("name", [*AT_10_MHZ, *AT_100_MHZ])
def test_keys(tables, as_released, name):
    keys, frequency_hz = (AT_10_MHZ[name], 10e6) if name in AT_10_MHZ else (AT_100_MHZ[name], 100e6)
    reading = emcpost.Trace([frequency_hz], [20.0], "dBuV", "quasi-peak", final=True)
    result = emcpost.evaluate([reading], emcpost.load_setup(keys))
    point = result.points[result.points["limit_detector"] == "quasi-peak"].iloc[0]
    figures = ("correction_db", "level", "limit", "u_lab_db", "u_cispr_db", "penalty_db", "margin_db")
    as_released({"unit": result.unit, **{column: float(point[column]) for column in figures}})


def test_a_budget_on_a_sheet(tables, command):
    found = command("budget book.xlsx --sheet Budget --json").json
    assert found["u_lab_db"] == pytest.approx(4.0)  # 2 sqrt(1 + 3)


@pytest.mark.parametrize(("draft", "verdict"), [(False, "pass"), (True, "inconclusive")])
def test_a_draft_cannot_pass(draft, verdict):
    setup = emcpost.load_setup(judged_by(range=["100 MHz", "101 MHz"], draft=draft))
    assert emcpost.evaluate([quiet_sweep(unit="dBuV", detector="peak")], setup).verdict == verdict


@pytest.mark.parametrize(("unit", "reading"), [("dBuV", 10), ("dBmV", 70), ("dBm", 116.9897), ("dBV", 130)])
def test_the_unit_of_a_scan(unit, reading):
    setup = emcpost.load_setup(field(scan={"unit": unit, "detector": "peak"}))
    assert emcpost.evaluate([quiet_sweep()], setup).points["reading"].max() == pytest.approx(reading, abs=1e-3)


@pytest.mark.parametrize("detector", ["sample", "rms", "normal", "negative-peak", "average", "rms-average"])
def test_a_detector_that_cannot_prove_a_quasi_peak_limit(detector):
    keys = {**judged_by(range=["100 MHz", "101 MHz"]), "scan": {"unit": "dBuV", "detector": detector}}
    assert emcpost.evaluate([quiet_sweep()], emcpost.load_setup(keys)).verdict == "inconclusive"


def test_a_font_and_every_band_of_a_live_scan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSerif.ttf"), "own.ttf")
    live = {"bands": {band: {"dwell": "50 ms"} for band in "ABCDE"}, "time_domain": True, "ambient": True}
    setup = emcpost.load_setup(field(report={"font": "own.ttf"}, live=live))
    inputs = emcpost.evaluate([quiet_sweep(unit="dBuV", detector="peak")], setup).to_dict()["inputs"]
    assert "own.ttf" in [file["name"] for file in inputs]


def test_a_mistyped_key_is_refused_with_its_line(tmp_path):
    path = tmp_path / "bench.toml"
    path.write_text('[measurement]\nmethod = "amn"\nlimit = "cispr32-b-mains"\nrulle = "simple"\n', encoding="utf-8")
    with pytest.raises(emcpost.EmcpostError) as refusal:
        emcpost.load_setup(path)
    assert (Path(refusal.value.file).name, refusal.value.line) == ("bench.toml", 4)
    assert "rulle" in refusal.value.cause
    assert "rule" in refusal.value.cure
