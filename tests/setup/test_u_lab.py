"""Whose U_lab it is, and what the receiver and the scans add to it."""

import numpy as np
import pytest
from pytest import approx

import emcpost
from emcpost.errors import InputError

AMN_DB = 3.4344  # CISPR 16-4-2:2018, table B.2, unrounded


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(measurement=(), files=(), chain=({"kind": "amn", "factor": 10},), **sections):
        for name, text in dict(files).items():
            (tmp_path / name).write_text(text)
        measurement = {"method": "amn", "limit": "cispr32-b-mains", **dict(measurement)}
        return emcpost.load_setup({"measurement": measurement, "chain": list(chain), **sections})

    return call


def scan(step_hz=4e3, detector="peak", **stated):
    frequency_hz = np.arange(150e3, 30e6 + step_hz, step_hz)
    return emcpost.Trace(frequency_hz, np.full(frequency_hz.size, 20.0), "dBuV", detector, bandwidth_hz=9e3, **stated)


def codes(holder):
    return {each.code for each in holder.findings}


def changed(total_db, old_u_db, new_u_db):
    return approx(2 * np.sqrt((total_db / 2) ** 2 - old_u_db**2 + new_u_db**2), abs=1e-3)


@pytest.mark.parametrize("u_lab", [4.1, "4.1 dB"])
def test_a_stated_figure_is_the_whole_of_u_lab(load, u_lab):
    setup = load({"u_lab": u_lab}, receiver={"reflection": 0.3}, budget={"rows": {"denv": {"plus_minus": 0}}})
    worst = emcpost.evaluate(scan(), setup).worst
    assert (worst["u_lab_db"], worst["penalty_db"]) == approx((4.1, 0.7))
    assert (setup.u_lab_basis, setup.u_lab_is_lower_bound, codes(setup)) == ("stated", False, set())


@pytest.mark.parametrize(
    ("text", "expected_db"),
    [
        ("Frequency (MHz),U_lab (dB)\n0.1,3\n10.1,4\n30,4\n", [3.09, 3.99, 4]),
        ("Start (kHz);Stop (MHz);U (dB)\n150;10;±3,2\n10000;30;2,8\n", [3.2, 3.2, 2.8]),
        ("Test,U (dB),Stop (MHz),Start (MHz)\nmains,3.2,30,0.15\n", [3.2, 3.2, 3.2]),
        ("Frequency (MHz),Standard uncertainty (dB)\n0.1,2\n30,2\n", [4, 4, 4]),
        ("Start,Stop,U_lab,k\nMHz,MHz,dB,-\n0.15,30,3.2,2\n", [3.2, 3.2, 3.2]),
        ("From,To,U_lab\n150 kHz,10 MHz,3.2 dB\n", [3.2, 3.2, np.nan]),
    ],
)
def test_a_table_over_frequency_or_of_bands(load, text, expected_db):
    setup = load({"u_lab": "u.csv"}, {"u.csv": text})
    assert setup.bench_at(np.array([1e6, 10e6, 20e6])).u_lab_db == approx(expected_db, nan_ok=True)
    assert ("no-budget" in codes(setup)) == np.isnan(expected_db).any()


@pytest.mark.parametrize(
    ("u_lab", "text", "budget", "word"),
    [
        (0, "", {}, "u_lab"),
        (True, "", {}, "u_lab"),
        ("band-maximun", "", {}, "band-maximum"),
        (4, "", {"template": "2018-amn-150k"}, "budget.template"),
        (4, "", {"rows": {"dZ": {"plus_minus": 1}}}, "rows.dZ"),
        ("u.csv", "Frequency (MHz),U (dB)\n0.1,0\n30,3\n", {}, "0 dB"),
        ("u.csv", "Start (MHz),Stop (MHz),U (dB)\n0.1,20,3\n10,30,2\n", {}, "two figures"),
        ("u.csv", "Start (MHz),Stop (MHz),u (k = 1)\n0.1,30,2\n", {}, "expanded"),
        ("u.csv", "Start,Stop,U (dB)\n0.1,30,3\n", {}, "unit"),
        ("u.csv", "Start (MHz),Stop (MHz),H,V\n0.1,30,3,4\n", {}, "column"),
        ("u.csv", "Start (MHz),Stop (MHz),U (dB)\n30,1000,5\n", {}, "no U_lab"),
    ],
)
def test_refusals(load, u_lab, text, budget, word):
    with pytest.raises(InputError, match=word):
        load({"u_lab": u_lab}, {"u.csv": text}, budget=budget)


def test_a_stated_figure_under_the_chains_own_rows_is_a_lower_bound(load):
    setup = load({"u_lab": 2}, chain=[{"kind": "amn", "factor": 10, "uncertainty": 2.5}])
    assert "u-lab-lower-bound" in codes(emcpost.evaluate(scan(), setup))


def test_the_example_is_named_until_most_of_it_is_replaced(load):
    def basis(*symbols):
        setup = load(budget={"rows": {symbol: {"plus_minus": 1} for symbol in symbols}})
        return setup.u_lab_basis, "u-lab-example" in codes(setup)

    assert basis() == basis("dZ") == ("example", True)  # dZ is 40 % of the variance, and dVpa 25 %
    assert basis("dZ", "dVpa") == ("own", False)


@pytest.mark.parametrize(
    ("rows", "expected"), [(1, "u-lab-lower-bound"), (8, "u-lab-lower-bound"), (9, "budget-rows-absent")]
)
def test_a_table_with_fewer_rows_than_the_method_has_quantities(load, rows, expected):
    text = "quantity,plus_minus,distribution\n" + "".join(f"row {each},1,uniform\n" for each in range(rows))
    setup = load(files={"b.csv": text}, budget={"template": "b.csv"})
    assert (codes(setup), setup.u_lab_is_lower_bound) == ({expected}, rows < 9)


def test_a_certificate_of_conformity_leaves_the_whole_tolerance(load):
    receiver = {"certificate": "conformity"}
    assert load(receiver=receiver).budget_at(1e6).u_lab_db == changed(AMN_DB, 0.5, 2 / 3**0.5)
    own = {"rows": {"dVsw": {"plus_minus": 1, "distribution": "rectangular"}}}
    assert load(receiver=receiver, budget=own).budget_at(1e6).u_lab_db == changed(AMN_DB, 0.5, 1 / 3**0.5)


def test_a_coarse_step_is_a_row_of_its_own_position(load):
    traces = [scan(6e3, scan_kind="stepped", position="L"), scan(4e3, scan_kind="stepped", position="N")]
    result = emcpost.evaluate(traces, load())
    expected = changed(AMN_DB, 0, 6 * (6 / 9) ** 2 / 3**0.5)
    assert (result.u_lab_max_db, result.setup.budget_at(1e6, "L").u_lab_db) == (expected, expected)
    assert result.setup.budget_at(1e6, "N").u_lab_db == approx(AMN_DB, abs=1e-4)
    assert "step-in-budget" in codes(result)


def test_no_such_row_for_a_fine_step_a_sweep_or_retuned_finals(load):
    final = emcpost.Trace([1e6], [15.0], "dBuV", "quasi-peak", final=True)
    for traces in (
        [scan(4.5e3, scan_kind="stepped")],
        [scan(6e3, scan_kind="swept")],
        [scan(6e3, scan_kind="stepped"), final],
    ):
        assert emcpost.evaluate(traces, load()).u_lab_max_db == approx(AMN_DB, abs=1e-4)


@pytest.mark.parametrize(
    ("attenuation_db", "pad_db", "receiver", "unpadded"),
    [
        (0, 0, {}, True),
        (10, 0, {}, False),
        (None, 0, {}, False),
        (0, 10, {}, False),
        (0, 0, {"reflection": 0.09}, False),
    ],
)
def test_a_receiver_without_attenuation_reflects_more(load, attenuation_db, pad_db, receiver, unpadded):
    chain = [{"kind": "vp", "factor": 10}, {"kind": "pad", "loss": pad_db}]
    result = emcpost.evaluate(
        scan(attenuation_db=attenuation_db), load({"method": "vp"}, chain=chain, receiver=receiver)
    )
    mismatch_u_db = 20 * np.log10(1.33 / 0.67) / 8**0.5
    assert result.u_lab_max_db == (changed(2.8974, 0.75 / 2**0.5, mismatch_u_db) if unpadded else approx(2.9, abs=0.02))
    assert ("receiver-unpadded" in codes(result)) == unpadded


def test_a_voltage_probe_must_say_whether_it_is_in_situ(load):
    def probe(**budget):
        setup = load({"method": "vp"}, chain=[{"kind": "vp", "factor": 30}], budget=budget)
        return round(setup.budget_at(1e6).u_lab_db, 1), "probe-against-amn-limit" in codes(setup)

    assert (probe(), probe(template="2018-vp")) == ((2.9, True), (2.9, False))
    assert probe(template="2018-vp-vs-amn") == (24.7, False)


def test_a_hybrid_antenna_takes_the_larger_of_each_row(radiated):
    setup = radiated(budget={"antenna": "hybrid"})
    # Table A.7 of 2003 at 3 m, with the balance and the height variation of table A.5.
    expected = changed(5.1751, 0.1 / 3**0.5, np.hypot(0.9, 0.3) / 3**0.5)
    assert [setup.budget_at(at_hz, "V").u_lab_db for at_hz in (50e6, 500e6)] == [expected, expected]


def test_a_site_table_tells_how_it_was_measured(radiated, tmp_path):
    path = tmp_path / "site.csv"
    path.write_text("# simulated: yes\n# checks: inconclusive\nFrequency (MHz),Deviation (dB)\n30,1\n1000,-2\n")
    setup = radiated(budget={"rows": {"dSA": {"nsa_deviation": str(path)}}})
    assert setup.simulated and "part-failed-checks" in codes(setup)
