"""EN numbers, LISN and ISN; and limits that no budget or no rule of 1/d covers."""

import numpy as np
import pytest
from pytest import approx

import emcpost
from emcpost.compliance.limits import at_distance, built_in_limit
from emcpost.errors import InputError
from emcpost.sessions.budget import load_budget
from emcpost.setup.limits import find_limit, shipped_limits


@pytest.mark.parametrize(
    ("name", "own"),
    [
        ("en55032-b-mains", "cispr32-b-mains"),
        ("EN 55014-1-power", "cispr14-1-power"),
        ("EN55011-g1-a-10m", "cispr11-g1-a-10m"),
        ("en-iec-55015-mains", "cispr15-mains"),
        ("en61000-6-3-3m", "iec61000-6-3-3m"),
    ],
)
def test_an_en_name_is_shown_as_the_figures_that_it_stands_for(name, own):
    limit = find_limit(name)
    assert (limit.name, limit.segments) == (own, built_in_limit(own).segments)
    assert [each.code for each in limit.notes] == ["limit-en-name"]
    assert find_limit(own).notes == ()


def test_an_en_number_that_is_not_shipped_is_refused():
    with pytest.raises(InputError, match="no limit"):
        find_limit("en55022-b-mains")


@pytest.mark.parametrize(
    ("words", "ids"),
    [
        (["EN 55032:2015", "class", "B", "LISN"], ["cispr32-b-mains"]),
        (["EN", "55014-1"], ["cispr14-1-mains", "cispr14-1-power"]),
        (["isn"], ["cispr32-b-wired-voltage", "cispr32-a-wired-voltage"]),
        (["55011 group 1 B 10 m"], ["cispr11-g1-b-10m"]),
        (["FCC part 15 class A radiated"], ["fcc15b-a-10m"]),
        (["EN IEC 61000-6-4", "EUT", "conducted"], ["iec61000-6-4-mains"]),
    ],
)
def test_search(words, ids):
    assert [limit.name for limit in shipped_limits(words)] == ids


@pytest.mark.parametrize(
    ("word", "limit", "method"), [("LISN", "en55032-b-mains", "amn"), ("isn", "en55032-b-wired-voltage", "aan")]
)
def test_a_set_up_in_the_fields_words(word, limit, method):
    setup = emcpost.load_setup(
        {"measurement": {"method": word, "limit": limit}, "chain": [{"kind": word, "factor": 9}]}
    )
    assert (setup.measurement.method, setup.limit.name) == (method, limit.replace("en550", "cispr"))


def test_a_budget_by_the_fields_word():
    assert load_budget("2018-lisn-150k").name == "2018-amn-150k"


@pytest.mark.parametrize(
    ("name", "at_hz", "uv_m", "own_m"), [("fcc15c-30m", 10e6, 30, 30), ("fcc15c-300m", 100e3, 24, 300)]
)
def test_fcc_moves_by_40_db_a_decade_below_30_mhz(name, at_hz, uv_m, own_m):
    limit = at_distance(built_in_limit(name), 3)
    level = np.fmin.reduce([limit.level(detector, [at_hz])[0] for detector in limit.detectors])
    assert level == approx(20 * np.log10(uv_m * (own_m / 3) ** 2), abs=0.01)


@pytest.mark.parametrize(
    ("standard", "stop_mhz", "distance_m", "word"),
    [("47 CFR 15.225", 30, 100, "shorter"), ("47 CFR 18.305", 30, 3, "1/d"), ("FCC Part 15", 88, 3, "both sides")],
)
def test_but_only_where_that_rule_applies(tmp_path, standard, stop_mhz, distance_m, word):
    path = tmp_path / "own.csv"
    path.write_text(f"# standard: {standard}\n# distance_m: 30\nFrequency (MHz),QP (dBuV/m)\n1,30\n{stop_mhz},30\n")
    with pytest.raises(InputError, match=word):
        at_distance(find_limit(str(path)), distance_m)


def test_the_simple_rule_needs_no_budget_and_the_others_do(tmp_path):
    (tmp_path / "h.csv").write_text("Frequency (MHz),QP (dBuA/m)\n1,22\n2,22\n")
    measurement = {"method": "sac", "limit": str(tmp_path / "h.csv"), "distance": 3}
    chain = [{"kind": "loop", "factor": -30, "unit": "dBS/m"}]
    setup = emcpost.load_setup({"measurement": {**measurement, "rule": "simple"}, "chain": chain})
    frequency_hz = np.arange(1e6, 2.001e6, 4e3)
    result = emcpost.evaluate(emcpost.Trace(frequency_hz, np.full(251, 44.0), "dBuV", "quasi-peak"), setup)
    assert (result.verdict, result.worst["margin_db"], result.u_lab_max_db) == ("pass", 8, None)
    assert "no-budget" in [each.code for each in result.findings]
    for rule in ("cispr", "guarded"):
        with pytest.raises(InputError, match="simple"):
            emcpost.load_setup({"measurement": {**measurement, "rule": rule}, "chain": chain})
