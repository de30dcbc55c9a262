import numpy as np
import pytest

from emcpost.errors import InputError

ANTENNA = {"kind": "antenna", "factor": 10}


@pytest.mark.parametrize(
    ("kind", "key", "values", "cure"),
    [
        ("cable", "loss", (0.1, -1, -2), "`gain`"),
        ("cable", "loss", (-0.1, 1, 2), None),
        ("cable", "gain", (-0.1, 1, 2), "`loss`"),
        ("cable", "gain", (0.05, -1, -2), None),
        ("cable", "gain", (0.01, 0.01, 0.01), None),
        ("preamplifier", "gain", (-30, -30, -30), "`factor`"),
        ("preamplifier", "factor", (-30, -30, -30), None),
        ("preamplifier", "factor", (30, 30, 30), "`gain`"),
        ("preamplifier", "loss", (30, 30, 30), "`gain`"),
        ("preamplifier", "loss", (-30, -30, -30), "`gain`"),
        ("amn", "factor", (-10, -10, -10), "S21.*`gain`"),
        ("amn", "factor", (-0.05, -0.05, 0.1), None),
        ("amn", "gain", (10, 10, 10), "`loss`"),
    ],
)
def test_signs_of_tables(build, table, kind, key, values, cure):
    part = {"kind": kind, key: table(*zip((1, 10, 30), values, strict=True))}
    if cure:
        with pytest.raises(InputError, match=f"(?s)table.csv.*\n.*{cure}"):
            build(part, method="amn")
    else:
        added_db = -values[1] if key == "gain" else values[1]
        assert build(part, method="amn").at([10e6]).correction_db == pytest.approx([added_db])


@pytest.mark.parametrize("keys", [{"loss": -0.01}, {"gain": 0.01}])
def test_a_number_has_no_noise_to_excuse_its_sign(build, keys):
    with pytest.raises(InputError, match="negative|positive"):
        build(ANTENNA, {"kind": "cable", **keys})


def test_signs_of_networks(build, networks):
    def chain(kind, s21_db):
        network = networks.two_port([30e6, 1e8, 1e9], 0.01, 10 ** (np.array(s21_db) / 20), 0.01, 0.01)
        return build(ANTENNA, {"kind": kind, "network": network})

    assert chain("cable", 0.05).findings == ()
    assert chain("cable", [2, -1, -2]).findings[0].code == "passive-part-gains"
    with pytest.raises(InputError, match="preamplifier"):
        chain("cable", 20)
    with pytest.raises(InputError, match="mostly a loss"):
        chain("preamplifier", -20)


@pytest.mark.parametrize(
    ("method", "kind", "key", "unit", "cure"),
    [
        ("oats", "antenna", "factor", "dBi", "antenna factor"),
        ("cp", "cp", "factor", "dBohm", "`transfer_impedance`"),
        ("cp", "cp", "transfer_impedance", "dBS", "`factor`"),
        ("amn", "cable", "loss", "dB/m", "antenna factor"),
        ("oats", "antenna", "factor", "dBS/m", "gives dBuA/m"),
    ],
)
def test_a_tables_unit_must_suit_its_use(build, table, method, kind, key, unit, cure):
    name = table((1, 5), (30, 5), heading=f"Frequency (MHz),Value ({unit})")
    with pytest.raises(InputError, match=cure):
        build({"kind": kind, key: name}, method=method)


def test_a_loop_gives_the_magnetic_field_only_if_its_factor_says_so(build, table):
    name = table((1, -30), (30, -31), heading="Frequency (MHz),Factor (dBS/m)")
    for keys in ({"factor": name}, {"factor": -30, "unit": "dBS/m"}):
        assert build({"kind": "antenna", **keys}, unit="dBuA/m").check_reading("dBuV", None, "dBuA/m") == ()
    with pytest.raises(InputError, match='unit = "dBS/m"'):
        build({"kind": "antenna", "factor": -30}, unit="dBuA/m")
    with pytest.raises(InputError, match="set-up says"):
        build({"kind": "antenna", "factor": name, "unit": "dB/m"})
    assert build({"kind": "antenna", "factor": -30}).findings[0].code == "antenna-factor-negative"


def test_a_clamps_factor_and_insertion_loss_are_told_apart(build):
    assert build({"kind": "clamp", "loss": 1.5}, method="clamp").findings[0].code == "clamp-factor-as-loss"
    assert build({"kind": "clamp", "factor": 18}, method="clamp").findings[0].code == "clamp-loss-as-factor"
    assert build({"kind": "clamp", "loss": 18}, method="clamp").findings == ()


@pytest.mark.parametrize(("sag_db", "coarse"), [(0.29, False), (0.31, True)])
def test_a_table_too_coarse_for_its_interpolation_row(build, table, sag_db, coarse):
    # A parabola lies h^2 y''/8 from its chords.
    rows = [(100 + 100 * step, 10 + 4 * sag_db * step**2) for step in range(4)]
    assert any(each.code == "table-coarse" for each in build({**ANTENNA, "factor": table(*rows)}).findings) == coarse


def test_a_table_is_judged_only_where_it_is_used(build, table):
    name = table((30, 10), (100, 10), (200, 10), (300, 10), (400, 10), (500, 25), (600, 5))
    assert build({**ANTENNA, "factor": name}, range_hz=(30e6, 300e6)).findings == ()
    assert build({**ANTENNA, "factor": name}).findings[0].code == "table-coarse"
