"""Limits and stated uncertainties that do not fit the test."""

import pytest

from emcpost import EmcpostError, evaluate, load_setup

ANTENNA = {"kind": "antenna", "factor": 10.0}


@pytest.mark.parametrize(
    ("levels", "codes"), [((56, 46), []), ((46, 56), ["limit-implausible"]), ((300, 200), ["limit-implausible"])]
)
def test_a_limit_that_cannot_be_right(conducted, mains, blocking, tmp_path, levels, codes):
    path = tmp_path / "limit.csv"
    path.write_text("Frequency (MHz),QP (dBuV),AV (dBuV)\n0.15,{0},{1}\n30,{0},{1}\n".format(*levels))
    assert blocking(evaluate(mains(), conducted(measurement={"limit": str(path)}))) == codes


@pytest.mark.parametrize(
    ("text", "method", "found"),
    [
        ("Frequency (MHz),QP (dBuV/m)\n30,40\n230,40\n230,47\n1000,47", "oats", {"limit-distance-assumed"}),
        ("Frequency (MHz),QP 3 m (dBuV/m)\n30,40\n230,47\n230,40\n1000,47", "oats", {"limit-implausible"}),
        ("Frequency (MHz),QP 3 m (dBuV/m)\n30,42\n230,35\n230,42\n1000,42", "far", set()),
        ("Frequency (MHz),QP 3 m (dBuV/m)\n30,80\n100,40\n100,50\n1000,40", "oats", set()),
        ("Frequency (MHz),QP 3 m (dBuV/m)\n30,40\n433,40\n433,200\n435,200\n435,40\n1000,40", "oats", set()),
        pytest.param(
            "Frequency (MHz),QP 3 m (dBuV/m)\n" + "".join(f"{mhz},{150 + mhz / 10}\n" for mhz in range(30, 1001)),
            "oats",
            {"limit-implausible"},
            id="fine rows in uV/m",
        ),
        ("Site: OATS\nFrequency (MHz),QP 3 m (dBuV/m)\n30,40\n1000,40", "far", {"limit-for-other-method"}),
        ("RBW: 1 MHz\nFrequency (MHz),QP 3 m (dBuV/m)\n30,40\n1000,40", "oats", {"text-to-check"}),
        ("Less 6 dB for class B\nFrequency (MHz),QP 3 m (dBuV/m)\n30,40\n1000,40", "oats", {"text-to-check"}),
    ],
)
def test_what_an_own_limit_says(radiated, sweep, tmp_path, text, method, found):
    (tmp_path / "own.csv").write_text(text)
    setup = radiated(measurement={"limit": str(tmp_path / "own.csv"), "method": method, "rule": "simple"})
    watched = {"limit-distance-assumed", "limit-implausible", "limit-for-other-method", "text-to-check"}
    assert {each.code for each in evaluate(sweep(), setup).findings} & watched == found


@pytest.mark.parametrize(
    "rows", ["Start (MHz),Stop (MHz),U_cispr (dB)\n0.15,30,3.4", "f (MHz),Ucispr (dB)\n0.1,3\n30,3"]
)
def test_u_cispr_is_no_u_lab(conducted, tmp_path, rows):
    (tmp_path / "u.csv").write_text(rows)
    with pytest.raises(EmcpostError, match="standard's figure"):
        conducted(measurement={"u_lab": str(tmp_path / "u.csv")})


@pytest.mark.parametrize(("level", "verdict"), [(40.0, "inconclusive"), (30.0, "pass")])
def test_a_limiter_for_one_line_only(conducted, mains, cautions, level, verdict):
    chain = [{"kind": "amn", "factor": 10.0, "position": name} for name in "LN"]
    setup = conducted(chain=[*chain, {"kind": "limiter", "loss": 10.0, "position": "L"}])
    result = evaluate([mains(position="L"), mains("peak", {1e6: level}, position="N")], setup)
    assert (result.verdict, "chains-differ" in {each.code for each in result.findings}) == (verdict, True)


@pytest.mark.parametrize(
    ("rows", "is_told"),
    [
        ("QP (dBuV),AV (dBuV)\n1,56,46\n4,56,46", False),
        ("QP (dBuV),AV (dBuV)\n1,56,56\n4,56,56", True),
        ("QP (dBuV)\n1,56\n4,56", True),
    ],
)
def test_an_own_limit_against_the_shipped_one(conducted, mains, cautions, tmp_path, rows, is_told):
    (tmp_path / "own.csv").write_text(f"# standard: EN 55032\n# class: B\nFrequency (MHz),{rows}")
    measurement = {"limit": str(tmp_path / "own.csv")}
    assert "limit-laxer" in cautions(evaluate(mains(), conducted(measurement=measurement)))  # it ends at 4 MHz
    setup = conducted(measurement=measurement | {"range": ["1 MHz", "3 MHz"]})
    assert ("limit-laxer" in cautions(evaluate(mains(), setup))) == is_told


@pytest.mark.parametrize(("heading", "levels", "is_told"), [("", "60", True), (",AV (dBuV)", "62,52", False)])
def test_an_own_mains_limit_with_no_average(conducted, mains, cautions, tmp_path, heading, levels, is_told):
    (tmp_path / "own.csv").write_text(f"Frequency (MHz),QP (dBuV){heading}\n0.15,{levels}\n30,{levels}\n")
    setup = conducted(measurement={"limit": str(tmp_path / "own.csv")})
    assert ("limit-laxer" in cautions(evaluate(mains(), setup))) == is_told


@pytest.mark.parametrize(("name", "is_told"), [("EN55032_ClassB.csv", True), ("EN55032_ClassA.csv", False)])
def test_an_own_limit_named_for_a_stricter_class(conducted, mains, cautions, tmp_path, name, is_told):
    (tmp_path / name).write_text("Frequency (MHz),QP (dBuV),AV (dBuV)\n0.15,79,66\n0.5,79,66\n0.5,73,60\n30,73,60\n")
    setup = conducted(measurement={"limit": str(tmp_path / name)})
    assert ("limit-laxer" in cautions(evaluate(mains(), setup))) == is_told


def test_an_own_limit_above_1_ghz_with_no_average(radiated, sweep, cautions, tmp_path):
    (tmp_path / "own.csv").write_text("Frequency (MHz),Peak (dBuV/m)\n1000,70\n6000,70\n")
    setup = radiated(
        measurement={"method": "far", "limit": str(tmp_path / "own.csv"), "distance": "3 m", "rule": "simple"}
    )
    assert "limit-laxer" in cautions(evaluate(sweep(band_hz=(1e9, 6e9), step_hz=5e5, floor=40.0), setup))


@pytest.mark.parametrize(("average", "is_told"), [(56, True), (46, False)])
def test_an_average_limit_that_copies_the_quasi_peak_one(conducted, mains, cautions, tmp_path, average, is_told):
    (tmp_path / "own.csv").write_text(f"Frequency (MHz),QP (dBuV),AV (dBuV)\n0.15,56,{average}\n30,56,{average}\n")
    setup = conducted(measurement={"limit": str(tmp_path / "own.csv")})
    assert ("limit-implausible" in cautions(evaluate(mains(), setup))) == is_told


@pytest.mark.parametrize(("rank", "is_told"), [("B", True), ("A", False)])
def test_the_class_in_the_title_of_an_own_limit(conducted, mains, cautions, tmp_path, rank, is_told):
    rows = "0.15,66,56\n0.5,56,46\n5,60,50\n30,60,50\n"  # the lower row of the step at 5 MHz is missing
    (tmp_path / "own.csv").write_text(f"EN 55032 Class {rank}\nFrequency (MHz),QP (dBuV),AV (dBuV)\n{rows}")
    setup = conducted(measurement={"limit": {"file": str(tmp_path / "own.csv"), "interpolation": "log"}})
    assert ("limit-laxer" in cautions(evaluate(mains(), setup))) == is_told


@pytest.mark.parametrize(("method", "codes"), [("far", ["limit-for-other-method"]), ("sac", [])])
def test_the_fcc_has_no_fully_anechoic_limit_under_1_ghz(radiated, sweep, blocking, method, codes):
    measurement = {"method": method, "limit": "fcc15b-b-3m", "range": ["30 MHz", "1 GHz"], "rule": "simple"}
    assert blocking(evaluate(sweep(), radiated(measurement=measurement))) == codes


@pytest.mark.parametrize(("title", "is_told"), [("Conducted emissions", True), ("Radiated emissions", False)])
def test_a_u_lab_of_the_other_kind_of_test(cautions, sweep, tmp_path, title, is_told):
    (tmp_path / "u.csv").write_text(f"{title}\nStart (MHz),Stop (MHz),U_lab (dB)\n0.15,1000,3\n")
    measurement = {"method": "sac", "limit": "cispr32-b-3m", "u_lab": str(tmp_path / "u.csv")}
    setup = load_setup({"measurement": measurement, "chain": [ANTENNA]})
    assert ("method-differs" in cautions(evaluate(sweep(), setup))) == is_told


@pytest.mark.parametrize(
    ("rows", "is_told"),
    [
        ("5,56,46\n5,60,50\n30,60,50", False),
        ("5,60,50\n30,60,50", True),
        ("5,56,46\n5,60,50\n30,66,56", True),
        ("5,56,46\n30,56,46", False),
    ],
)
def test_a_slip_in_the_copy_of_a_shipped_limit(conducted, mains, cautions, tmp_path, rows, is_told):
    (tmp_path / "own.csv").write_text(f"Frequency (MHz),QP (dBuV),AV (dBuV)\n0.15,66,56\n0.5,56,46\n{rows}\n")
    setup = conducted(measurement={"limit": {"file": str(tmp_path / "own.csv"), "interpolation": "log"}})
    assert ("limit-laxer" in cautions(evaluate(mains(), setup))) == is_told


@pytest.mark.parametrize(("column", "is_told"), [(2, True), (3, False)])
def test_the_u_lab_of_one_polarisation(cautions, sweep, tmp_path, column, is_told):
    (tmp_path / "u.csv").write_text("Frequency (MHz),U_lab H (dB),U_lab V (dB)\n30,5,8.5\n1000,5,8.5\n")
    measurement = {
        "method": "sac",
        "limit": "cispr32-b-3m",
        "u_lab": {"file": str(tmp_path / "u.csv"), "column": column},
    }
    setup = load_setup({"measurement": measurement, "chain": [ANTENNA]})
    assert ("table-for-elsewhere" in cautions(evaluate(sweep(), setup))) == is_told
