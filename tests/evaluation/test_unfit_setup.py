"""Signs that a part of the set-up is not what it is taken for."""

import numpy as np
import pytest

from emcpost import EmcpostError, evaluate, load_setup

ANTENNA = {"kind": "antenna", "factor": 10.0}


@pytest.mark.parametrize(
    ("gain_db", "applied", "is_sound"), [(20.4, True, True), (None, True, True), (20, False, False), (30, True, False)]
)
def test_an_offset_needs_its_preamplifier(radiated, sweep, blocking, gain_db, applied, is_sound):
    chain = [ANTENNA, {"kind": "preamplifier", "applied": applied} | ({"gain": gain_db} if gain_db else {})]
    codes = blocking(evaluate(sweep(floor=30.0, offset_db=-20.0), radiated(chain=chain)))
    assert codes == ([] if is_sound else ["offset-lowers-readings"])


@pytest.mark.parametrize(("carrier_dbm", "codes"), [(-1.0, []), (1.0, ["preamplifier-driven-hard"])])
def test_an_excluded_carrier_that_may_compress_the_preamplifier(radiated, sweep, blocking, carrier_dbm, codes):
    setup = radiated(
        chain=[ANTENNA, {"kind": "preamplifier", "gain": 20.0}],
        exclude=[{"range": [430e6, 438e6], "reason": "carrier"}],
    )
    assert blocking(evaluate(sweep("peak", {434e6: carrier_dbm + 107 + 10}, floor=30.0), setup)) == codes


@pytest.mark.parametrize(
    ("factor_db", "applied", "codes"), [(15.0, False, []), (5.0, False, ["antenna-factor-too-low"]), (5.0, None, [])]
)
def test_one_figure_must_be_a_possible_factor_for_a_raw_scan(radiated, sweep, blocking, factor_db, applied, codes):
    setup = radiated(chain=[{"kind": "antenna", "factor": factor_db}])  # at 1 GHz, 5 dB/m would need 25 dBi
    assert blocking(evaluate(sweep(factors_applied=applied), setup)) == codes


@pytest.mark.parametrize(("names", "codes"), [(("", ""), ["preamplifier-twice"]), (("mast", "rack"), [])])
def test_a_preamplifier_listed_twice(radiated, sweep, blocking, names, codes):
    chain = [ANTENNA, *({"kind": "preamplifier", "gain": 20.0, "name": name} for name in names)]
    assert blocking(evaluate(sweep(floor=50.0), radiated(chain=chain))) == codes


@pytest.mark.parametrize(
    ("part", "rows", "codes"),
    [
        ({"kind": "antenna", "extrapolate": "hold"}, {30: 14, 300: 19}, ["antenna-out-of-band"]),
        ({"kind": "antenna", "extrapolate": "hold"}, {30: 14, 900: 19}, []),
        ({"kind": "antenna"}, {30: 14, 400: 16, 500: 8, 600: 19, 1000: 22}, ["table-row-mistyped"]),
        ({"kind": "cable"}, {30: 0.95, 300: 0.85, 1000: 0.7}, ["loss-not-in-db"]),
        ({"kind": "antenna"}, {30: 14, 400: 16, 500: 8, 600: 9, 700: 20, 1000: 22}, ["table-row-mistyped"]),
        (
            {"kind": "antenna"},
            {30: 14, 100: 16, 199: 18, 200: 11, 300: 13, 400: 15, 500: 17, 1000: 22},
            [],
        ),  # two antennas
        ({"kind": "cable"}, {30: 2, 400: 8, 500: 0.9, 600: 10, 1000: 13}, ["table-row-mistyped"]),
        ({"kind": "cable"}, {30: 1, 600: 4.6, 610: 0, 1000: 0}, ["table-row-mistyped"]),
        ({"kind": "cable"}, {30: 0, 600: 4.6, 1000: 6}, []),
        ({"kind": "cable"}, {0: 0, 30_000: 1, 1_000_000: 6}, ["table-row-mistyped"]),
        ({"kind": "cable"}, {30: 6, 300: 4, 1000: 1.1}, ["table-row-mistyped"]),
        ({"kind": "cable"}, {30: 0.2, 300: 0.5, 1000: 0.9}, []),
    ],
)
def test_a_table_that_cannot_be_right(radiated, sweep, blocking, tmp_path, part, rows, codes):
    path = tmp_path / "table.csv"
    path.write_text("Frequency (MHz),dB\n" + "".join(f"{mhz},{value}\n" for mhz, value in rows.items()))
    chain = [{**part, "factor": str(path)}] if part["kind"] == "antenna" else [ANTENNA, {**part, "loss": str(path)}]
    assert blocking(evaluate(sweep(), radiated(chain=chain))) == codes


def test_a_cables_table_as_a_gain(radiated, sweep, blocking, tmp_path):
    (tmp_path / "t.csv").write_text("Frequency (MHz),dB\n30,0.7\n300,2.1\n1000,3.8\n")
    chain = [ANTENNA, {"kind": "preamplifier", "gain": str(tmp_path / "t.csv")}]
    assert blocking(evaluate(sweep(), radiated(chain=chain))) == ["gain-looks-like-loss"]


@pytest.mark.parametrize(
    ("parts", "codes"),
    [
        ([("antenna", "factor"), ("cable", "loss")], ["table-used-twice"]),
        ([("preamplifier", "gain"), ("preamplifier", "gain")], ["preamplifier-twice"]),
        ([("cable", "loss"), ("cable", "loss")], []),
    ],
)
def test_one_table_for_two_parts(radiated, sweep, blocking, tmp_path, parts, codes):
    (tmp_path / "t.csv").write_text("Frequency (MHz),dB\n30,10.5\n1000,11\n")
    chain = [{"kind": kind, key: str(tmp_path / "t.csv"), "name": str(n)} for n, (kind, key) in enumerate(parts)]
    chain = chain if parts[0][0] == "antenna" else [ANTENNA, *chain]
    assert blocking(evaluate(sweep(floor=18.0), radiated(chain=chain))) == codes


@pytest.mark.parametrize(
    ("ranges_hz", "level"),
    [
        (([30e6, 1e9], [700e6, 6e9]), "blocks"),
        (([30e6, 1e9], [30e6, 6e9]), "caution"),
        (([30e6, 700e6], [700e6, 6e9]), None),
    ],
)
def test_two_preamplifiers_in_one_band(radiated, sweep, ranges_hz, level):
    chain = [
        {"kind": "preamplifier", "gain": gain, "range": band} for gain, band in zip((9, 8), ranges_hz, strict=True)
    ]
    findings = evaluate(sweep(floor=40.0), radiated(chain=[ANTENNA, *chain])).findings
    assert next((each.level for each in findings if each.code == "preamplifier-twice"), None) == level


@pytest.mark.parametrize(
    ("method", "limit", "part", "applied", "level"),
    [
        # 150 ohm into 50 ohm divides by 4.8 dB at least, and a passive clamp's factor is -17 dB at least.
        ("aan", "cispr32-b-wired-voltage", {"kind": "aan", "factor": 0}, False, "blocks"),
        ("aan", "cispr32-b-wired-voltage", {"kind": "aan", "factor": 0}, None, "caution"),
        ("aan", "cispr32-b-wired-voltage", {"kind": "aan", "factor": 9.5}, False, None),
        ("clamp", "cispr14-1-power", {"kind": "clamp", "factor": -25}, None, "blocks"),
        ("clamp", "cispr14-1-power", {"kind": "clamp", "factor": -3}, False, None),
    ],
)
def test_a_network_or_probe_cannot_add_power(sweep, method, limit, part, applied, level):
    setup = load_setup({"measurement": {"method": method, "limit": limit, "rule": "simple"}, "chain": [part]})
    findings = evaluate(sweep(band_hz=(150e3, 300e6), factors_applied=applied), setup).findings
    assert next((each.level for each in findings if each.code == "factor-too-low"), None) == level


@pytest.mark.parametrize(("width_db", "is_told"), [(0.1, True), (3.0, False)])
def test_a_typed_row_under_what_the_chain_gives(conducted, mains, cautions, width_db, is_told):
    setup = conducted(
        chain=[{"kind": "amn", "factor": 10.0, "uncertainty": 2.0}], budget={"rows": {"F": {"plus_minus": width_db}}}
    )
    assert ("budget-row-lowered" in cautions(evaluate(mains(), setup))) == is_told


def test_the_chain_lowers_a_row_of_the_laboratorys_table(conducted, mains, cautions, tmp_path):
    (tmp_path / "b.csv").write_text("symbol,plus_minus,distribution\ndM,3.5,u-shaped\ndZ,2.7,triangular\n")
    budget = {"template": str(tmp_path / "b.csv")}
    assert "budget-row-lowered" not in cautions(evaluate(mains(), conducted(budget=budget)))
    assert "budget-row-lowered" in cautions(evaluate(mains(), conducted(budget=budget, receiver={"reflection": 0.09})))


def test_a_probability_is_no_coverage_factor(conducted, mains, cautions):
    setup = conducted(measurement={"rule": "guarded", "coverage_factor": 0.95})
    assert "guard-band-small" in cautions(evaluate(mains(), setup))
    with pytest.raises(EmcpostError, match="not a distribution"):
        conducted(budget={"rows": {"F": {"plus_minus": 1, "distribution": "normal-k95"}}})


@pytest.mark.parametrize(("part", "codes"), [("cable", ["file-of-other-part"]), ("amn", [])])
def test_a_measured_file_of_another_part(conducted, mains, blocking, tmp_path, part, codes):
    rows = "".join(f"{mhz} 0.01 0 0.9 0 0.9 0 0.01 0\n" for mhz in (0.1, 30))
    (tmp_path / "n.s2p").write_text(f"! emcpost part = {part}\n# MHz S MA R 50\n{rows}")
    assert blocking(evaluate(mains(), conducted(chain=[{"kind": "amn", "network": str(tmp_path / "n.s2p")}]))) == codes


@pytest.mark.parametrize("keys", [{"serial": "-"}, {"serial": "n/a"}])
def test_two_preamplifiers_that_are_told_apart(radiated, sweep, blocking, keys):
    chain = [ANTENNA, *({"kind": "preamplifier", "gain": 20.0, "model": model, **keys} for model in ("PA-1", "PA-2"))]
    assert blocking(evaluate(sweep(floor=50.0), radiated(chain=chain))) == []


def test_a_probe_of_one_ohm_stays_at_zero(mains, tmp_path):
    (tmp_path / "z.csv").write_text("Frequency (MHz),Transfer impedance (dBohm)\n0.1,-6.5\n1,0\n10,0\n30,0\n")
    measurement = {"method": "cp", "limit": "cispr32-b-wired-current", "rule": "simple"}
    setup = load_setup(
        {"measurement": measurement, "chain": [{"kind": "cp", "transfer_impedance": str(tmp_path / "z.csv")}]}
    )
    assert evaluate(mains(), setup).verdict == "pass"


@pytest.mark.parametrize(
    ("part", "codes"),
    [
        ({"kind": "attenuator", "name": "20 dB attenuator", "loss": 2.0}, ["figure-against-name"]),
        ({"kind": "attenuator", "name": "6 dB attenuator", "loss": 5.8}, []),
        ({"kind": "filter", "name": "Notch 60 dB", "loss": 1.0}, []),
        ({"kind": "preamplifier", "name": "LNA, NF 2.5 dB", "gain": 20.0}, []),
        ({"kind": "preamplifier", "name": "10 dB", "gain": 20.0}, ["figure-against-name"]),
        ({"kind": "preamplifier", "name": "Internal preamplifier", "gain": 20.0}, ["gain-counted-twice"]),
        ({"kind": "preamplifier", "serial": "101", "gain": 20.0}, ["gain-counted-twice"]),
    ],
)
def test_a_part_against_its_name(radiated, sweep, part, codes):
    result = evaluate(sweep(floor=30.0), radiated(chain=[ANTENNA, part], receiver={"serial": "101"}))
    assert [
        each.code for each in result.findings if each.code in ("figure-against-name", "gain-counted-twice")
    ] == codes
    assert (result.verdict == "pass") == ("serial" not in part)


def test_a_through_in_place_of_a_cable(radiated, sweep, cautions, tmp_path):
    (tmp_path / "c.csv").write_text("Frequency (MHz),Loss (dB)\n30,0.001\n1000,0.002\n")
    setup = radiated(chain=[ANTENNA, {"kind": "cable", "loss": str(tmp_path / "c.csv")}])
    assert "cable-lossless" in cautions(evaluate(sweep(), setup))


@pytest.mark.parametrize(("factor_db", "is_blocked"), [(0.0, True), (9.5, False)])
def test_the_lines_of_a_mains_network_are_alike(conducted, mains, blocking, factor_db, is_blocked):
    chain = [{"kind": "amn", "factor": 10.0, "position": "L"}, {"kind": "amn", "factor": factor_db, "position": "N"}]
    scans = [mains("peak", position="L"), mains("peak", {1e6: 45.0 if factor_db else 50.0}, position="N")]
    assert ("chains-differ" in blocking(evaluate(scans, conducted(chain=chain)))) == is_blocked


@pytest.mark.parametrize(("loss_db", "is_told"), [(0.2, True), (10.2, False)])
def test_an_attenuator_without_its_nominal_figure(radiated, sweep, cautions, loss_db, is_told):
    setup = radiated(chain=[ANTENNA, {"kind": "attenuator", "loss": loss_db}])
    assert ("figure-against-name" in cautions(evaluate(sweep(floor=10.0), setup))) == is_told


@pytest.mark.parametrize(("applied", "is_told"), [(False, True), (None, False)])
def test_one_antenna_factor_for_a_raw_broadband_scan(radiated, sweep, cautions, applied, is_told):
    setup = radiated(chain=[{"kind": "antenna", "factor": 15.0}])
    assert ("antenna-factor-flat" in cautions(evaluate(sweep(factors_applied=applied), setup))) == is_told


@pytest.mark.parametrize(("at_500_mhz", "is_told"), [(10.0, True), (17.0, False)])
def test_an_antenna_with_an_unusual_gain(radiated, sweep, cautions, tmp_path, at_500_mhz, is_told):
    """At 500 MHz the gain is 24.2 dB less the factor."""
    (tmp_path / "af.csv").write_text(f"Frequency (MHz),AF (dB/m)\n30,18\n500,{at_500_mhz}\n1000,23\n")
    setup = radiated(chain=[{"kind": "antenna", "factor": str(tmp_path / "af.csv")}])
    assert ("antenna-factor-too-low" in cautions(evaluate(sweep(), setup))) == is_told


@pytest.mark.parametrize(
    ("position", "codes"), [("N", {"one-of-two-limits", "method-differs"}), ("LAN", {"one-of-two-limits"})]
)
def test_a_network_port_with_two_probes(conducted, mains, cautions, position, codes):
    setup = conducted(
        measurement={"method": "cp-cvp", "limit": "cispr32-b-wired-voltage", "rule": "simple"},
        chain=[{"kind": "cvp", "factor": 20.0}],
    )
    assert set(cautions(evaluate(mains(position=position), setup))) & {"one-of-two-limits", "method-differs"} == codes


@pytest.mark.parametrize(("key", "is_blocked"), [("factor", True), ("transfer_impedance", False)])
def test_a_probes_transfer_impedance_given_as_its_factor(conducted, mains, blocking, tmp_path, key, is_blocked):
    (tmp_path / "p.csv").write_text("Frequency (MHz),Value (dB)\n0.1,-26\n1,-6\n3,-1\n30,0\n")
    measurement = {"method": "cp", "limit": "cispr32-b-wired-current", "rule": "simple"}
    setup = conducted(measurement=measurement, chain=[{"kind": "cp", key: str(tmp_path / "p.csv")}])
    assert ("factor-too-low" in blocking(evaluate(mains(floor=10.0), setup))) == is_blocked


@pytest.mark.parametrize(("kind", "codes"), [("swept", ["measuring-time"]), ("time-domain", [])])
def test_a_dwell_time_does_not_excuse_a_fast_sweep(conducted, mains, blocking, kind, codes):
    trace = mains("quasi-peak", scan_kind=kind, sweep_time_s=5.0, measuring_time_s=1.0)
    assert blocking(evaluate(trace, conducted())) == codes


@pytest.mark.parametrize(
    ("kind", "name", "is_told"),
    [
        ("limiter", "Limiter DC - 10 MHz", True),
        ("limiter", "Limiter (9 kHz to 30 MHz)", False),
        ("filter", "1 MHz high-pass", True),
        ("filter", "High pass 150 kHz", False),
        ("filter", "Low-pass 10 MHz", True),
        ("filter", "Notch 13-14 MHz", False),
        ("amn", "LISN 5 uH", True),
        ("amn", "ISN T8", True),
        ("amn", "LISN 50 uH", False),
    ],
)
def test_a_part_whose_name_says_that_it_is_for_elsewhere(conducted, mains, cautions, kind, name, is_told):
    amn = {"kind": "amn", "factor": 10.0}
    chain = [amn | {"name": name}] if kind == "amn" else [amn, {"kind": kind, "loss": 1.0, "name": name}]
    assert ("figure-against-name" in cautions(evaluate(mains(), conducted(chain=chain)))) == is_told


def test_a_certificate_that_marks_a_row_as_failed(conducted, mains, cautions, tmp_path):
    (tmp_path / "t.csv").write_text("Frequency (MHz),Factor (dB),Result\n0.15,10,Pass\n30,10,FAIL\n")
    setup = conducted(chain=[{"kind": "amn", "factor": str(tmp_path / "t.csv")}])
    assert "text-to-check" in cautions(evaluate(mains(), setup))


@pytest.mark.parametrize(
    ("name", "loss_db", "is_told"),
    [
        ("Cable 15 m", 0.1, True),
        ("Cable 15 m", 2.0, False),
        ("Cable 0.5 m", 0.0, False),
        ("Lead of the 10 m chamber", 0.1, False),
    ],
)
def test_a_long_cable_with_next_to_no_loss(radiated, sweep, cautions, name, loss_db, is_told):
    setup = radiated(chain=[ANTENNA, {"kind": "cable", "name": name, "loss": loss_db}])
    assert ("cable-lossless" in cautions(evaluate(sweep(), setup))) == is_told


def test_a_network_of_5_uh_for_the_mains(conducted, mains, blocking, tmp_path):
    ohms = {mhz: 1 / (1 / 50 + 1 / (1 + 2j * np.pi * mhz * 5)) for mhz in (0.15, 1, 10, 30)}
    reflections = {mhz: (z - 50) / (z + 50) for mhz, z in ohms.items()}
    rows = "".join(f"{mhz} {each.real} {each.imag}\n" for mhz, each in reflections.items())
    (tmp_path / "z.s1p").write_text(f"! emcpost uncertainty_reflection = 0.001\n# MHz S RI R 50\n{rows}")
    amn = {"kind": "amn", "factor": 10.0, "impedance": str(tmp_path / "z.s1p"), "nominal": "5uH+1ohm"}
    assert "limit-for-other-method" in blocking(evaluate(mains(), conducted(chain=[amn])))


@pytest.mark.parametrize(
    ("part", "code"),
    [
        ({"kind": "preamp", "gain": 10.0, "name": "10 dB attenuator"}, "gain-looks-like-loss"),
        ({"kind": "preamp", "gain": 10.0, "name": "LNA with limiter"}, None),
        ({"kind": "amn", "factor": 0.2, "name": "LISN + 10 dB attenuator"}, "figure-against-name"),
        ({"kind": "amn", "factor": 10.2, "name": "LISN + 10 dB attenuator"}, None),
    ],
)
def test_a_name_that_tells_of_an_attenuator(conducted, mains, cautions, part, code):
    chain = [part] if part["kind"] == "amn" else [{"kind": "amn", "factor": 10.0}, part]
    found = set(cautions(evaluate(mains(), conducted(chain=chain))))
    assert found & {"gain-looks-like-loss", "figure-against-name"} == {code} - {None}


@pytest.mark.parametrize(("heading", "is_told"), [("Cable loss", True), ("Insertion loss", False)])
def test_a_cables_table_as_the_networks_factor(conducted, mains, cautions, tmp_path, heading, is_told):
    (tmp_path / "t.csv").write_text(f"Frequency (MHz),{heading} (dB)\n0.15,0.1\n30,0.6\n")
    setup = conducted(chain=[{"kind": "amn", "factor": str(tmp_path / "t.csv")}])
    assert ("only-losses-applied" in cautions(evaluate(mains(), setup))) == is_told


@pytest.mark.parametrize(("meet_hz", "is_told"), [(300e6, True), (200e6, False)])
def test_files_that_meet_elsewhere_than_the_antennas(radiated, sweep, cautions, meet_hz, is_told):
    chain = [ANTENNA | {"range": ["30 MHz", "200 MHz"]}, ANTENNA | {"range": ["200 MHz", "1 GHz"]}]
    bands_hz = {"low.csv": (30e6, meet_hz), "high.csv": (meet_hz, 1e9)}
    scans = [sweep(band_hz=band_hz, source=name, source_sha256=name) for name, band_hz in bands_hz.items()]
    assert ("antenna-changeover" in cautions(evaluate(scans, radiated(chain=chain)))) == is_told


@pytest.mark.parametrize(("heading", "is_told"), [("Normalised loss", True), ("Loss", False)])
def test_a_relative_loss(radiated, sweep, cautions, tmp_path, heading, is_told):
    (tmp_path / "c.csv").write_text(f"Frequency (MHz),{heading} (dB)\n30,0\n1000,2\n")
    setup = radiated(chain=[ANTENNA, {"kind": "cable", "loss": str(tmp_path / "c.csv")}])
    assert ("text-to-check" in cautions(evaluate(sweep(), setup))) == is_told
