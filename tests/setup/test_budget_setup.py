"""The section [budget]: the choice of template, and the rows that replace the template's."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from emcpost.errors import InputError
from emcpost.setup.budget.build import BudgetSection, build_budget
from emcpost.setup.chain.build import PartSection, build_chain
from emcpost.setup.measurement import Measurement
from emcpost.setup.schema import validate
from emcpost.setup.section import SetupFiles
from emcpost.uncertainty.methods import get_method, list_methods
from emcpost.uncertainty.rows import Row

LPDA_H_3M = 5.1854  # the totals of CISPR 16-4-2:2003
LPDA_V_3M = 5.1751
BICON_H_3M = 4.9472
BICON_V_3M = 5.0552


@pytest.fixture
def plan(tmp_path):
    def build(method="oats", edition="2003", range_hz=None, distance_m=3.0, **keys):
        known = get_method(method, edition)
        distance_m = distance_m if known.radiated else None
        measurement = Measurement(method, edition, range_hz or known.range_hz, known.units[0], distance_m)
        made = build_budget(validate(BudgetSection, keys, "bench.toml", ""), measurement, SetupFiles(tmp_path))
        # Whose budget it is has tests of its own.
        return replace(made, findings=tuple(each for each in made.findings if "u-lab-example" not in each.code))

    return build


@pytest.fixture
def table(tmp_path):
    def write(name, heading, *rows):
        lines = [f"Frequency (MHz),{heading}", *(",".join(map(str, row)) for row in rows)]
        (tmp_path / name).write_text("\n".join(lines), encoding="utf-8")
        return name

    return write


def u_lab(plan, *megahertz, bench=(), position=None):
    return plan.at(np.array(megahertz) * 1e6, bench, position).u_lab_db


def rows_at(plan, megahertz, bench=(), position=None):
    return {row.symbol: row for row in plan.table_at(megahertz * 1e6, bench, position).rows}


def changed(total_db, old_u_db=(), new_u_db=()):
    return 2 * np.sqrt((total_db / 2) ** 2 - sum(u**2 for u in old_u_db) + sum(u**2 for u in new_u_db))


def bench_row(symbol, width_db):
    return Row(symbol, symbol, width_db, width_db, "normal-k1", "the bench")


def close(expected):
    return approx(expected, abs=2e-4)


@pytest.mark.parametrize(
    ("position", "expected_db"),
    [
        ("H", [BICON_H_3M, LPDA_H_3M, LPDA_H_3M]),
        ("Horizontal, 1 m", [BICON_H_3M, LPDA_H_3M, LPDA_H_3M]),
        ("V 90", [BICON_V_3M, LPDA_V_3M, LPDA_V_3M]),
        ("ant_v90", [BICON_V_3M, LPDA_V_3M, LPDA_V_3M]),
        (None, [BICON_V_3M, LPDA_H_3M, LPDA_H_3M]),
        ("high", [BICON_V_3M, LPDA_H_3M, LPDA_H_3M]),
        ("H+V", [BICON_V_3M, LPDA_H_3M, LPDA_H_3M]),
    ],
)
def test_band_and_polarisation_choose_the_template(plan, position, expected_db):
    assert u_lab(plan(), 199, 200, 1000, position=position) == close(expected_db)
    assert [plan().table_at(f * 1e6, (), position).u_lab_db for f in (199, 200, 1000)] == close(expected_db)


def test_where_two_bands_meet_the_larger_holds_unless_the_range_starts_there(plan):
    assert u_lab(plan("amn", "2018"), 0.149, 0.15, 0.15, 0.151) == close([3.8203, 3.8203, 3.8203, 3.4344])
    assert u_lab(plan("amn", "2018", (150e3, 30e6)), 0.15) == close([3.4344])


@pytest.mark.parametrize(
    ("distance_m", "expected_db", "said"),
    [(10, 5.0565, None), (5, LPDA_H_3M, "note"), (1, LPDA_H_3M, "caution"), (50, 5.0198, "note")],
)
def test_distance(plan, distance_m, expected_db, said):
    made = plan(distance_m=distance_m)
    assert u_lab(made, 500, position="H") == close([expected_db])
    assert [(each.code, each.level) for each in made.findings] == [("budget-distance", said)] * bool(said)


def test_beyond_the_methods_bands_u_lab_is_unknown(plan):
    made = plan(range_hz=(20e6, 6e9))
    assert np.isnan(u_lab(made, 20, 30, 1000, 1001)).tolist() == [True, False, False, True]
    assert [each.code for each in made.findings] == ["no-budget", "no-budget"]
    assert "20 MHz to 30 MHz" in made.findings[0] and "1 GHz to 6 GHz" in made.findings[1]
    with pytest.raises(InputError, match="no budget at 2 GHz"):
        made.table_at(2e9)
    with pytest.raises(InputError, match="correction would be left out"):
        plan(range_hz=(30e6, 6e9), rows={"dFdir": {"correction": 1}})


def test_a_named_template_holds_for_the_whole_range(plan):
    made = plan(edition="2018", template="2003-LPDA-h-3m")
    assert u_lab(made, 30, 1000, position="V") == close([LPDA_H_3M] * 2)
    assert made.findings[0].code == "budget-outside-its-band"
    assert plan(template="2003-lpda-h-3m", range_hz=(200e6, 1e9)).findings == ()


def test_lcl_class(plan):
    assert u_lab(plan("aan", "2018"), 1) == close([5.0156])
    assert u_lab(plan("aan", "2018", lcl=55), 1) == close([4.2020])


@pytest.mark.parametrize("method", list_methods("2018"), ids=lambda method: method.id)
def test_every_method_can_be_completed_with_the_keys_that_its_warning_names(plan, method):
    frequency_hz = np.geomspace(*method.range_hz, 7)
    before = plan(method.id, "2018").at(frequency_hz)
    missing = {
        row.symbol for f in frequency_hz for row in plan(method.id, "2018").table_at(f).rows if not row.evaluated
    }
    assert before.is_lower_bound == bool(missing) == (method.id not in ("amn", "vp", "aan", "clamp", "far"))
    assert all(symbol in before.findings[0] for symbol in missing)
    after = plan(method.id, "2018", rows={symbol: {"plus_minus": 0} for symbol in missing}).at(frequency_hz)
    assert after.findings == ()
    assert after.u_lab_db == approx(before.u_lab_db)
    assert after.u_lab_db.min() > 2.8


def test_a_bench_row_can_settle_a_quantity(plan):
    assert plan("llas", "2018").at(np.array([1e6])).findings[0].code == "u-lab-lower-bound"
    assert plan("llas", "2018").at(np.array([1e6]), [bench_row("F", 0.5)]).findings == ()


def test_chunks_give_the_same_figures_and_findings(plan):
    made = plan(edition="2018", rows={"dFdir": {"correction": "midpoint"}})
    frequency_hz = np.linspace(30e6, 1e9, 98)
    bench = bench_row("dM", frequency_hz / 1e9)
    whole = made.at(frequency_hz, [bench])
    for chunk in (slice(0, 17), slice(17, 18), slice(18, 98), slice(0, 0)):
        part = made.at(frequency_hz[chunk], [bench.take(chunk)])
        assert part.findings == whole.findings
        assert part.u_lab_db == approx(whole.u_lab_db[chunk])
        assert part.shift_db == approx(whole.shift_db[chunk]) or not part.u_lab_db.size


def test_own_rows_win_over_the_bench_and_the_bench_over_the_template(plan):
    bench = [bench_row("dM", np.array([0.2, 0.4])), bench_row("F", 0.1)]
    made = plan(rows={"F": {"plus_minus": 1, "distribution": "normal-k2"}})
    expected_db = changed(LPDA_H_3M, [0.95 / 2**0.5, 1], [np.array([0.2, 0.4]), 0.5])
    assert u_lab(made, 300, 400, bench=bench) == close(expected_db)


def test_one_bench_mismatch_row_replaces_both_of_the_template(plan):
    rows = rows_at(plan("far", "2018"), 2000, [bench_row("dM", 0.1)])
    assert [symbol for symbol in rows if symbol.startswith("dM")] == ["dM"]


@pytest.mark.parametrize("symbols", [["Gp"], ["dM1", "dM2"], ["Gp", "dM1", "dM2", "dM3"]])
def test_a_preamplifier_below_1_ghz_brings_its_rows(plan, symbols):
    rows = rows_at(plan(), 100, [bench_row(symbol, 0.1) for symbol in symbols])
    assert "dM" not in rows
    assert {"Gp", "dGp", "dM1", "dM2", *symbols} <= rows.keys()
    assert (rows["dGp"].plus_db, rows["dGp"].origin) == (1.2, "IEC TR 61000-1-6:2012, table A.1")


def test_a_preamplifier_counts_only_in_its_own_range():
    measurement, files = Measurement("oats", "2003", (30e6, 1e9), "dBuV/m", 3.0), SetupFiles(None)
    parts = [PartSection(kind="antenna", factor=20), PartSection(kind="preamp", gain=30, range=["500 MHz", "1 GHz"])]
    chain = build_chain(parts, None, None, measurement, files)
    frequency_hz = np.array([499e6, 501e6])
    made = build_budget(BudgetSection(), measurement, files, chain)
    amplified_db = changed(LPDA_H_3M, [0.95 / 2**0.5], [0.1, 1.2 / 3**0.5, 1.4 / 2**0.5, 1.3 / 2**0.5])
    assert made.at(frequency_hz, chain.at(frequency_hz).rows).u_lab_db == close([LPDA_H_3M, amplified_db])


@pytest.mark.parametrize(
    ("own", "below", "above"),
    [
        (["dM"], {"dM": 0.1}, {"dM": 0.1}),
        (["dM1", "dM2"], {"dM1": 0.1, "dM2": 0.1}, {"dM1": 0.1, "dM2": 0.1}),
        (["dM1"], {"dM": 0.9}, {"dM1": 0.1, "dM2": 1.2}),
        (["dM", "dM1", "dM2"], {"dM": 0.1}, {"dM1": 0.1, "dM2": 0.1}),
    ],
)
def test_own_mismatch_rows(plan, own, below, above):
    made = plan("far", "2018", rows={symbol: {"plus_minus": 0.1} for symbol in own})
    for megahertz, expected in ((500, below), (2000, above)):
        assert {s: row.plus_db for s, row in rows_at(made, megahertz).items() if s.startswith("dM")} == expected


def test_a_row_of_one_band_stays_out_of_the_other(plan, table):
    rows = {
        "dSA": {"plus_minus": table("site.csv", "dB", (30, 2), (1000, 3)), "distribution": "triangular"},
        "mine": {"plus_minus": 1, "distribution": "rectangular"},
    }
    made = plan("far", "2018", rows=rows)
    assert {"dSA", "mine"} <= rows_at(made, 500).keys()
    assert {"dSA", "mine"} & rows_at(made, 2000).keys() == {"mine"}


def test_a_row_keeps_the_distribution_that_it_does_not_state(plan):
    made = plan(rows={"dSA": {"plus_minus": 2.5}})
    assert u_lab(made, 500) == close([changed(LPDA_H_3M, [4 / 6**0.5], [2.5 / 6**0.5])])


def test_a_row_with_a_range(plan):
    made = plan(rows={"dSA": {"plus_minus": 2, "range": ["300 MHz", "500 MHz"]}})
    inside_db = changed(LPDA_H_3M, [4 / 6**0.5], [2 / 6**0.5])
    assert u_lab(made, 299, 300, 301, 500, 501) == close([LPDA_H_3M, LPDA_H_3M, inside_db, LPDA_H_3M, LPDA_H_3M])


def test_an_asymmetric_row_shifts_the_level_only_on_request(plan):
    row = {"plus": 3, "minus": 1, "distribution": "rectangular", "sensitivity": -2, "quantity": "mine"}
    frequency_hz = np.array([500e6])
    assert plan(rows={"x": row}).at(frequency_hz).shift_db == 0
    asked = plan(rows={"x": {**row, "correction": "midpoint"}})
    assert asked.at(frequency_hz).shift_db == approx([-2])
    assert asked.at(frequency_hz).u_lab_db == close([changed(LPDA_H_3M, new_u_db=[4 / 3**0.5])])
    assert asked.findings[0].code == "budget-corrects-level"


def test_the_midpoint_of_a_templates_row_follows_the_polarisation(plan):
    made = plan(rows={"dFdir": {"correction": "midpoint"}})
    shifts_db = [made.at(np.array([100e6, 500e6]), (), position).shift_db.tolist() for position in ("H", "V", None)]
    assert shifts_db == [[0, 0.5], [0.5, 0.5], [0.5, 0.5]]


def test_a_correction_table_does_not_hide_the_larger_polarisation(plan, table):
    made = plan(rows={"dFbal": {"correction": table("c.csv", "dB", (30, 1), (1000, 1))}, "dFdir": {"plus_minus": 0}})
    uncertainty = made.at(np.array([100e6]))
    assert (uncertainty.shift_db, uncertainty.u_lab_db) == ([1], close([changed(BICON_V_3M, [0.5 / 3**0.5])]))


def test_continuous_wave(plan):
    made = plan("amn", "2018", signal="continuous-wave")
    assert u_lab(made, 1) == close([changed(3.4344, [1.5 / 3**0.5] * 2)])
    assert made.findings[0].code == "continuous-wave"


def test_a_correlation_counts_where_both_rows_are(plan):
    made = plan("far", "2018", correlations=[{"rows": ["dVpa", "dVpr"], "coefficient": 1}])
    plain_db = u_lab(plan("far", "2018"), 500, 2000)
    assert u_lab(made, 500, 2000) == approx([changed(plain_db[0], new_u_db=[1.5**0.5]), plain_db[1]])
    assert made.table_at(2e9).correlations == {}


@pytest.mark.parametrize("heading", ["Uncertainty (dB)", "dB", "± dB"])
def test_a_table_is_interpolated_and_never_extrapolated(plan, table, heading):
    made = plan(rows={"F": {"plus_minus": table("u.csv", heading, (200, 1), (600, 3)), "distribution": "normal-k2"}})
    assert u_lab(made, 200, 400, 600) == close(changed(LPDA_H_3M, [1], [np.array([0.5, 1, 1.5])]))
    for outside in (199, 601):
        with pytest.raises(InputError, match=f"u.csv: covers 200 MHz to 600 MHz, but .* {outside} MHz"):
            u_lab(made, *sorted([400, outside]))


def test_a_certificate_gives_its_uncertainty_column(plan, table):
    name = table("af.csv", "AF (dB/m),U (k=2)", (30, 18, 1.0), (1000, 24, 1.0))
    assert rows_at(plan(rows={"dVpa": {"plus_minus": name}}), 100)["dVpa"].u_db == 0.5
    by_column = {"plus_minus": {"file": name, "column": 3}, "distribution": "normal-k1"}
    assert rows_at(plan(rows={"F": by_column}), 100)["F"].u_db == 1
    with pytest.raises(InputError, match="read as normal-k2"):
        plan(rows={"F": {"plus_minus": name, "distribution": "normal-k1"}})


def test_repeats_and_their_check(plan):
    row = rows_at(plan(rows={"Vr": {"repeats": [1, 2, 3], "of_mean": True}}), 100)["Vr"]
    assert (row.u_db, row.evaluation) == (approx(2.2 / 3**0.5), "A")
    # The check is of single readings, whatever the row is of: 2.77 times 2.2 dB.
    keys = {"repeats": [1, 2, 3], "of_mean": True}
    assert plan(rows={"Vr": {**keys, "check": [0, 6.0]}}).findings == ()
    assert plan(rows={"Vr": {**keys, "check": [0, 6.2]}}).findings[0].code == "repeats-disagree"


def test_repeated_scans(plan, table):
    names = [table(f"{n}.csv", "Peak (dBuV)", (30, 40 + n), (500, 30), (1000, 20 + 2 * n)) for n in range(3)]
    made = plan(rows={"Vr": {"repeats": names}})
    assert [rows_at(made, megahertz)["Vr"].u_db for megahertz in (30, 500, 1000)] == approx([2.2, 0, 4.4])
    other = table("other.csv", "Peak (dBuV)", (30, 40), (400, 30), (1000, 20))
    for repeats, message in (
        (names[0], "at least two"),
        ([names[0], names[0]], "same scan"),
        ([names[0], other], "same frequencies"),
        ([names[0], 3.0], "numbers and files"),
    ):
        with pytest.raises(InputError, match=message):
            plan(rows={"Vr": {"repeats": repeats}})


def test_the_site_row_takes_the_largest_deviation(plan, table):
    horizontal = table("h.csv", "Deviation (dB)", (30, 1), (100, 0), (1000, -2.5), (2000, 9))
    vertical = table("v.csv", "Deviation (dB)", (30, 1.5), (1000, 0.5))
    made = plan(rows={"dSA": {"nsa_deviation": [horizontal, vertical]}})
    assert rows_at(made, 100)["dSA"].u_db == approx(2.5 / 6**0.5)
    assert made.findings == ()
    assert plan(rows={"dSA": {"nsa_deviation": -4.1}}).findings[0].code == "site-outside-tolerance"
    with pytest.raises(InputError, match="covers 30 MHz to 300 MHz"):
        u_lab(plan(rows={"dSA": {"nsa_deviation": table("low.csv", "dB", (30, 1), (300, 1))}}), 500)
    with pytest.raises(InputError, match="leave out 300 MHz to 400 MHz"):
        plan(rows={"dSA": {"nsa_deviation": ["low.csv", table("high.csv", "dB", (400, 1), (1000, 1))]}})


@pytest.mark.parametrize(("keys", "u_db"), [({}, 1.22), ({"distribution": "normal-k3"}, 1.33)])
def test_the_site_row_from_s_vswr(plan, table, keys, u_db):
    name = table("site.csv", "SVSWR (dB)", (1000, 4), (3000, 6), (18000, 5))
    made = plan("far", "2018", rows={"dSvswr": {"s_vswr": name, **keys}})
    assert rows_at(made, 2000)["dSvswr"].u_db == approx(u_db, abs=0.005)


def test_geometry(plan):
    made = plan(distance_m=1, rows={"dd": {"distance_error": "10 cm"}, "dFph": {"antenna_length": 1}})
    assert made.findings[0].level == "note"
    rows = rows_at(made, 500)
    assert (rows["dd"].plus_db, rows["dd"].minus_db) == approx((0.828, 0.915), abs=1e-3)
    assert (rows["dFph"].plus_db, rows["dFph"].minus_db) == approx((3.522, 6.021), abs=1e-3)


def test_noise_floor(plan, table):
    # The standard's example, whose floor is 22.8 dBuV/m at 1 GHz. A signal 20 dB above it can read 10 % high.
    stages = [{"loss": 2}, {"noise_figure": 6}]
    factor = table("af.csv", "AF (dB/m)", (30, 4), (1000, 24))
    noise = {"stages": stages, "bandwidth": "120 kHz", "weighting": 7, "factor": factor, "level": 42.8}
    made = plan(rows={"dVnf": {"noise": noise}})
    widths_db = [rows_at(made, megahertz)["dVnf"].u_db * 3**0.5 for megahertz in (30, 1000)]
    assert widths_db == approx(20 * np.log10([1.01, 1.1]), abs=1e-3)


def test_a_symbol_near_a_known_one(plan):
    row = {"plus_minus": 1, "distribution": "rectangular"}
    with pytest.raises(InputError, match=r"(?s)letter case.*Did you mean 'dSA'"):
        plan(rows={"dsa": row})
    assert plan(rows={"dSAA": row}).findings[0].code == "budget-row-added"
    assert plan(rows={"dsa": {**row, "quantity": "another"}, "temperature": row}).findings == ()
    assert plan("amn", "2018", rows={"denv": row}).findings == ()


def test_the_laboratorys_table_as_the_template(plan, tmp_path):
    (tmp_path / "ours.csv").write_text("symbol,plus_minus,distribution,correction\nF,3,k=1,0.5\nx,4,k=1,\n")
    made = plan(template="ours.csv")
    assert u_lab(made, 30, 1000) == approx([10, 10])
    assert [each.code for each in made.findings] == ["budget-corrects-level", "u-lab-lower-bound"]
    with_bench = made.at(np.array([1e8]), [bench_row("F", 0.0)])
    assert (with_bench.u_lab_db, with_bench.shift_db) == ([8], [0.5])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"template": "2003-amn-150k"}, "not a budget for the method oats"),
        ({"template": "2012-immunity-80m"}, "not a budget for the method oats"),
        ({"template": "2003-lpda-h-3"}, "2003-lpda-h-3m"),
        ({"template": 3}, "neither the id"),
        ({"lcl": 55}, "method aan"),
        ({"signal": "continous-wave"}, "Did you mean 'continuous-wave'"),
        ({"correlations": [{"rows": ["dVpa", "dVp"], "coefficient": 1}]}, "not a row"),
        ({"correlations": [{"rows": ["dVpa", "F"], "coefficient": 1}] * 2}, "given twice"),
        ({"correlations": [{"rows": ["F", other], "coefficient": 0.9} for other in ("ac", "dM")]}, "impossible"),
    ],
)
def test_bad_keys(plan, keys, message):
    with pytest.raises(InputError, match=message):
        plan(**keys)


@pytest.mark.parametrize(
    ("symbol", "keys", "message"),
    [
        ("dSA", {"plus_minus": -1}, "cannot be negative"),
        ("dSA", {"plus": 1, "minus": -1}, "cannot be negative"),
        ("dSA", {"plus_minus": "negative.csv"}, "cannot be negative"),
        ("dSA", {"plus_minus": float("nan")}, "neither a number"),
        ("dSA", {"plus_minus": True}, "neither a number"),
        ("dSA", {"plus_minus": "absent.csv"}, "no such file"),
        ("dSA", {"plus_minus": {"fille": "a.csv"}}, "Did you mean 'file'"),
        ("dSA", {"plus": 1}, "go together"),
        ("dSA", {"plus_minus": 1, "plus": 1, "minus": 1}, "already has its limits"),
        ("dSA", {"plus_minus": 1, "distribution": "triangle"}, "Did you mean 'triangular'"),
        ("dSA", {"plusminus": 1}, "Did you mean 'plus_minus'"),
        ("dSA", {}, "no figure"),
        ("dSA", {"plus_minus": 1, "of_mean": True}, "goes with repeats"),
        ("dSA", {"s_vswr": [3, -1]}, "never negative"),
        ("Vr", {"repeats": [40.0]}, "at least two readings"),
        ("Vr", {"repeats": [1, 2], "distribution": "normal-k2"}, "gives a standard uncertainty"),
        ("dd", {"distance_error": 10}, "does not fit"),
        ("dVnf", {"noise": {"stages": [{"gain": 3}]}}, "either a loss"),
        ("mine", {"plus_minus": 1}, "needs a distribution"),
        ("dEamb", {"plus_minus": 1}, "needs a distribution"),
        ("dSB", {"sensitivity": 2}, "no row dSB to adjust"),
    ],
)
def test_bad_rows(plan, table, symbol, keys, message):
    table("negative.csv", "dB", (30, 1), (1000, -1))
    with pytest.raises(InputError, match=message):
        plan(edition="2018", rows={symbol: keys})
