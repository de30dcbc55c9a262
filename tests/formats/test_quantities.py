"""Quantities, unit spellings, languages and keys, crossed: each gives the physically right level, or a refusal."""

import math
import os
import random
from itertools import product

import pytest

import emcpost
from emcpost.errors import InputError
from emcpost.formats.limit_files import read_limit_table
from emcpost.formats.scans import read_scan


def in_db(reference=1.0):
    return lambda value: 20 * math.log10(value / reference)


def linear(size=1.0):
    return lambda value: value / size


# Each spelling, with the figure that it has for a true value in SI units. None: no figure can be read in it.
RATIO = {"dB": in_db(), "дБ": in_db(), "分贝": in_db(), "decibels": in_db(), "V/V": linear()}
UNKNOWN = dict.fromkeys(["Np", "%", "dB/100m", "dB per 100 ft", "0.1 dB", "furlongs", "dB/km", "a.u.", "dBc", "?", "°"])
OHMS = {
    **dict.fromkeys(["dBΩ", "dB(Ω)", "dBohm", "dB Ohms", "dB re 1 Ω", "дБОм", "dB(V/A)", "dB"], in_db()),
    **dict.fromkeys(["Ω", "\u2126", "Ohm", "ohms", "V/A", "mV/mA", "volts per ampere", "Ом", "欧姆"], linear()),
    **dict.fromkeys(["mΩ", "mV/A", "milliohms", "мОм"], linear(1e-3)),
    "dB(mV/A)": in_db(1e-3),
    "kΩ": linear(1e3),
    **dict.fromkeys(["Ω/m", "dB/Ω", "dB(Ω·m)", "dBΩ/m"]),
}
SIEMENS = {
    "dBS": in_db(),
    "dB(1/Ω)": in_db(),
    "dB(A/V)": in_db(),
    "S": linear(),
    "A/V": linear(),
    "mS": linear(1e-3),
    "dB": in_db(),
}
PER_METRE = {
    **dict.fromkeys(["dB/m", "dB(1/m)", "dB(m-1)", "dB m⁻¹", "дБ/м", "dB per meter", "dBuV/m", "dB"], in_db()),
    **dict.fromkeys(["1/m", "m^-1", "m⁻¹", "1/м", "1/米"], linear()),
}
# Each quantity: its true value, its names, and its units.
QUANTITIES = {
    "loss": (2.0, ["Insertion loss", "Attenuation", "Einfügedämpfung", "Затухание", "插入损耗", "Pérdida"], RATIO),
    "gain": (20.0, ["Gain", "Preamp gain", "Verstärkung", "Усиление", "增益", "Ganancia"], RATIO),
    "transmission": (0.25, ["S21", "Trc1_S21", "Transmission"], RATIO),
    "impedance": (
        0.1,
        [
            "Transfer impedance",
            "Zt",
            "Transferimpedanz",
            "Передаточное сопротивление",
            "转移阻抗",
            "Impédance de transfert",
        ],
        OHMS,
    ),
    "admittance": (5.0, ["Transfer admittance"], SIEMENS),
    "antenna factor": (5.0, ["AF", "Antenna factor", "Antennenfaktor", "Антенный фактор", "天线系数"], PER_METRE),
    "antenna gain": (2.0, ["Antenna gain", "Gewinn", "Усиление антенны", "天线增益"], {"dB": in_db(), "dBi": in_db()}),
    "reflection": (0.1, ["S11", "Return loss", "Rückflussdämpfung", "回波损耗", "VSWR", "КСВ"], RATIO),
    "phase": (
        0.5,
        ["Phase", "S21 phase", "Фаза", "相位", "ang:Trc1_S21"],
        {"deg": in_db(), "°": in_db(), "rad": in_db()},
    ),
    "level": (
        100.0,
        ["Level", "Peak", "Pegel", "Уровень", "电平"],
        {"dBuV": in_db(), "dBm": in_db(), "dBµV/m": in_db()},
    ),
    "isolation": (100.0, ["Isolation", "Noise figure"], {"dB": in_db()}),
    "margin": (2.0, ["Margin", "Abstand", "Запас", "裕量"], {"dB": in_db()}),
    "limit": (100.0, ["Limit", "Grenzwert", "Норма", "限值"], {"dBuV": in_db(), "dB": in_db()}),
}
FORMS = ["{} ({})", "{} [{}]", "{} in {}", "{}/{}", "{}（{}）", "row", "setting"]

CONDUCTED = {"method": "amn", "limit": "cispr32-b-mains", "range": ["1 MHz", "2 MHz"]}
CURRENT = {"method": "cp", "limit": "cispr32-b-wired-current", "range": ["1 MHz", "2 MHz"]}
RADIATED = {"method": "sac", "limit": "cispr32-b-3m", "range": ["100 MHz", "200 MHz"]}
# Each kind and key: its measurement, and the power to which each quantity that it can use multiplies a reading.
KEYS = {
    ("antenna", "factor"): (RADIATED, {"antenna factor": 1}),
    ("current-probe", "transfer_impedance"): (CURRENT, {"impedance": -1}),
    ("current-probe", "factor"): (CURRENT, {"admittance": 1}),
    ("amn", "factor"): (CONDUCTED, {"loss": 1}),
    ("amn", "gain"): (CONDUCTED, {"transmission": -1}),
    ("cable", "loss"): (CONDUCTED, {"loss": 1}),
    ("cable", "gain"): (CONDUCTED, {"transmission": -1}),
    ("preamplifier", "gain"): (CONDUCTED, {"gain": -1}),
}


def table(name, unit, form, figure):
    if form == "row":
        head = f"Frequency;{name}\nMHz;{unit}"
    elif form == "setting":
        head = f"Y Axis Unit;{unit}\nFrequency (MHz);{name}"
    else:
        head = "Frequency (MHz);" + form.format(name, unit)
    return f"{head}\n0.5;{figure:.6e}\n500;{figure:.6e}\n"


def level_db(path, kind, key):
    measurement = {**KEYS[kind, key][0], "rule": "simple"}
    setup = emcpost.load_setup({"measurement": measurement, "chain": [{"kind": kind, key: str(path)}]})
    reading = emcpost.Trace([setup.measurement.range_hz[0]], [40.0], "dBuV", "quasi-peak", final=True)
    return emcpost.evaluate([reading], setup).to_dict()["worst"]["level"]


def crossings():
    """Half are of a quantity that the key can use. EMCPOST_ALL_CROSSINGS=1 takes every one."""
    fitting, others = [], []
    for (quantity, (_, names, units)), part in product(QUANTITIES.items(), KEYS):
        spellings = {**units, **({} if quantity == "phase" else UNKNOWN)}
        for name, unit, form in product(names, spellings, FORMS):
            # Outside brackets, a word that is no unit cannot be told from the rest of a name.
            if not (unit == "furlongs" and form in ("{} in {}", "{}/{}")):
                (fitting if quantity in KEYS[part][1] else others).append((quantity, name, unit, form, part))
    dice = random.Random(14)
    if os.environ.get("EMCPOST_ALL_CROSSINGS"):
        return fitting + others
    return dice.sample(fitting, 250) + dice.sample(others, 250)


@pytest.mark.parametrize("name", QUANTITIES["level"][1])
def test_a_field_strength_is_no_antenna_factor(tmp_path, name):
    (tmp_path / "scan.csv").write_text(table(name, "dBµV/m", "{} ({})", 40), encoding="utf-8")
    with pytest.raises(InputError, match="level"):
        level_db(tmp_path / "scan.csv", "antenna", "factor")


def test_each_key_gives_the_right_level_or_refuses(tmp_path):
    path, wrong, refused = tmp_path / "table.csv", [], []
    for quantity, name, unit, form, part in crossings():
        value, _, units = QUANTITIES[quantity]
        written, power = units.get(unit), KEYS[part][1].get(quantity)
        path.write_text(table(name, unit, form, (written or in_db())(value)), encoding="utf-8")
        try:
            found_db = level_db(path, *part)
        except InputError:
            if written and power:
                refused.append((name, unit, form, part))
            continue
        if not (written and power) or abs(found_db - 40 - power * 20 * math.log10(value)) > 0.001:
            wrong.append((name, unit, form, part, found_db))
    assert wrong == []
    assert refused == []


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("units", "figure", "unit", "level"),
    [
        (["µV/m", "microvolts/meter", "microvolts per metre", "мкВ/м", "微伏/米", "uV m-1"], 90, "dBuV/m", 39.085),
        (["mV", "millivolts", "мВ", "毫伏"], 1, "dBuV", 60),
        (["dB(µV)", "дБмкВ", "дБ(мкВ)", "dB re 1 µV", "dB/uV", "dBmicrovolt"], 60, "dBuV", 60),
        (["dB(µV)/m", "dBuV_m", "dBµV per metre", "дБмкВ/м"], 60, "dBuV/m", 60),
        (["µA/m", "microamperes/metre"], 1000, "dBuA/m", 60),
        (["dBpT"], 60, "dBuA/m", 58.015),  # H = B / µ0
        (["nW", "nanowatts"], 1, "dBm", -60),
        (["dBµV/MHz", "dBm/Hz", "dBFS", "%", "counts", "dB/m", "Ω", "µV x 10"], 60, None, None),
    ],
)
def test_levels_and_limits_in_any_spelling(saved, form, units, figure, unit, level):
    for spelling in units:
        file = saved(table("QP", spelling, form, figure))
        if unit is None:
            for read in (read_scan, read_limit_table):
                with pytest.raises(InputError):
                    read(file)
            continue
        (trace,), limit = read_scan(file), read_limit_table(file)
        assert (trace.unit, limit.unit, trace.detector) == (unit, unit, "quasi-peak"), spelling
        assert [trace.level[0], limit.segments[0].start_level] == pytest.approx([level, level], abs=0.001), spelling
