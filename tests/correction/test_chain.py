import numpy as np
import pytest

from emcpost.correction import amn
from emcpost.errors import InputError

ANTENNA = {"kind": "antenna", "factor": 10}
BICONICAL = {"kind": "antenna", "factor": 14, "range": ["30 MHz", "200 MHz"]}
LPDA = {"kind": "antenna", "factor": 11, "range": ["200 MHz", "1 GHz"]}


def half_widths(chain, frequency_hz, position=None):
    return {row.symbol: row.half_width_db for row in chain.at(frequency_hz, position).rows}


@pytest.mark.parametrize(
    ("method", "part", "correction_db"),
    [
        ("far", {"kind": "antenna", "factor": 12.5}, 12.5),
        ("amn", {"kind": "LISN", "factor": 10.2}, 10.2),
        ("amn", {"kind": "amn", "gain": -10.2}, 10.2),
        ("delta-an", {"kind": "delta-an", "loss": 20}, 20),
        ("vp", {"kind": "voltage probe", "factor": 30}, 30),
        ("aan", {"kind": "aan", "factor": 9.5}, 9.5),
        ("cvp", {"kind": "cvp", "factor": 34}, 34),
        ("cp", {"kind": "cp", "factor": -14}, -14),
        ("cp-cvp", {"kind": "current_probe", "transfer_impedance": 14}, -14),
        ("cdne", {"kind": "cdne", "factor": 20}, 20),
        ("clamp", {"kind": "clamp", "factor": -1.5}, -1.5),
        ("clamp", {"kind": "clamp", "loss": 18}, 1.0103),
        ("clamp", {"kind": "clamp", "gain": -18}, 1.0103),
        ("llas", {"kind": "llas", "factor": 0}, 0),
    ],
)
def test_each_methods_equation(build, method, part, correction_db):
    response = build(part, {"kind": "cable", "loss": 1}, {"kind": "limiter", "gain": -10}, method=method).at([30e6])
    assert response.correction_db == pytest.approx([correction_db + 11], abs=1e-4)
    assert response.rows == ()


def test_the_kind_cp_cvp_is_the_probe_for_the_limits_unit(build):
    probe = {"kind": "cp-cvp", "transfer_impedance": 14}
    assert build(probe, method="cp-cvp", unit="dBuA").at([1e6]).correction_db.tolist() == [-14]
    with pytest.raises(InputError, match="needs the capacitive-voltage-probe"):
        build(probe, method="cp-cvp", unit="dBuV")


def test_tables_add_up_each_with_its_own_interpolation(build, table):
    factor = table((30, 18), (100, 10), (1000, 24), name="af.csv")
    loss = table((10, 0.5), (400, 2), (2000, 5), name="loss.csv")
    chain = build({"kind": "antenna", "factor": factor, "interpolation": "log"}, {"kind": "cable", "loss": loss})
    mhz = np.linspace(30, 1000, 777)
    factor_db = np.interp(np.log(mhz), np.log([30, 100, 1000]), [18, 10, 24])
    loss_db = np.interp(mhz, [10, 400, 2000], [0.5, 2, 5])
    assert chain.at(mhz * 1e6).correction_db == pytest.approx(factor_db + loss_db, abs=1e-12)
    assert dict(chain.part_curves(mhz * 1e6)) == {"antenna": pytest.approx(factor_db), "cable": pytest.approx(loss_db)}


def test_a_point_outside_a_table_is_refused_unless_the_end_is_held(build, table):
    part = {"kind": "antenna", "factor": table((40, 10), (900, 20))}
    assert build(part).at([40e6, 900e6]).findings == ()
    for frequency_hz in ([39.9e6, 1e8], [1e8, 900.1e6]):
        with pytest.raises(InputError, match="table.csv: covers 40 MHz to 900 MHz"):
            build(part).at(frequency_hz)
    held = build({**part, "extrapolate": "hold"})
    assert held.at([30e6, 1e9]).correction_db == pytest.approx([10, 20])
    assert held.at([30e6]).findings == held.at([950e6]).findings != ()
    assert held.at([100e6]).findings == ()


def test_a_reflection_file_must_cover_the_point_too(build, networks):
    with pytest.raises(InputError, match="covers 100 MHz to 1 GHz"):
        build(ANTENNA, receiver=networks.one_port([1e8, 1e9], 0.1)).at([30e6])


@pytest.mark.parametrize("frequency_hz", [[2e8, 1e8], [1e8, np.nan, 2e8], [-1.0], [np.inf]])
def test_frequencies_must_be_sorted_numbers(build, frequency_hz):
    with pytest.raises(InputError, match="sorted"):
        build(ANTENNA).at(frequency_hz)


def test_no_frequencies(build):
    assert build(ANTENNA, receiver=0.1).at([]).correction_db.size == 0


def test_a_value_does_not_depend_on_the_other_frequencies(build, networks, table):
    grid_hz = np.geomspace(30e6, 1e9, 150)
    chain = build(
        {**BICONICAL, "factor": table((30, 18), (80, 9), (200, 15)), "uncertainty": 1.2},
        {**LPDA, "reflection": 0.2},
        *({"kind": "cable", "network": networks.cable(grid_hz, length_m, 53)} for length_m in (2, 3)),
        {"kind": "preamplifier", "gain": 20, "range": ["500 MHz", "1 GHz"]},
    )
    frequency_hz = np.linspace(30e6, 1e9, 41)
    together = chain.at(frequency_hz)
    for index, one_hz in enumerate(frequency_hz):
        alone = chain.at([one_hz])
        assert alone.correction_db[0] == together.correction_db[index]
        for row, whole in zip(alone.rows, together.rows, strict=True):
            assert (row.symbol, row.origin, row.u_db) == (whole.symbol, whole.origin, whole.take(index).u_db)


@pytest.mark.parametrize(
    ("mhz", "correction_db"),
    [([100, 200], [14, 14]), ([200, 200, 300], [11, 11, 11]), ([100, 200, 300], [14, 14, 11]), ([200], [14])],
)
def test_a_shared_edge(build, mhz, correction_db):
    assert build(BICONICAL, LPDA).at(np.array(mhz) * 1e6).correction_db.tolist() == correction_db


def test_a_part_whose_range_is_the_measurements_holds_at_its_ends(build):
    chain = build(ANTENNA, {"kind": "preamplifier", "gain": 20, "range": ["30 MHz", "1 GHz"]})
    assert [chain.at([one_hz]).correction_db[0] for one_hz in (30e6, 1e9)] == [-10, -10]


def test_a_frequency_that_no_transducer_covers_is_refused(build):
    chain = build(BICONICAL, {**LPDA, "range": ["300 MHz", "1 GHz"]})
    assert chain.at([200e6, 300e6]).correction_db.tolist() == [14, 11]
    for frequency_hz in ([29e6, 1e8], [1e8, 250e6, 4e8], [1e8, 1.1e9]):
        with pytest.raises(InputError, match="no transducer of the chain covers"):
            chain.at(frequency_hz)
    assert np.isnan(dict(chain.part_curves([1e8, 4e8]))["antenna 1"]).tolist() == [False, True]


def test_a_band_left_without_a_cable_is_warned_of(build):
    chain = build(BICONICAL, {"kind": "cable", "loss": 1, "range": BICONICAL["range"]}, LPDA)
    (finding,) = chain.findings
    assert finding.code == "cable-missing" and "200 MHz to 1 GHz" in finding


def test_positions(build):
    lines = {"kind": "amn", "factor": 10, "position": "L"}, {"kind": "amn", "factor": 10.4, "position": "N"}
    chain = build(*lines, {"kind": "cable", "loss": 1}, method="amn")
    assert [chain.at([1e6], position).correction_db[0] for position in ("L1", "Neutral", "n 2")] == [11, 11.4, 11.4]
    for position in (None, "L2", "L+N"):
        with pytest.raises(InputError, match="position 'L' or 'N'"):
            chain.at([1e6], position)
    with pytest.raises(InputError, match="no transducer for the position 'PE'"):
        build(*lines, {"kind": "cable", "loss": 1, "position": "PE"}, method="amn")


def test_an_applied_part_counts_for_mismatch_and_uncertainty_only(build):
    chain = build(
        {"kind": "antenna", "applied": True, "reflection": 0.5, "uncertainty": 1.4},
        {"kind": "attenuator", "loss": 10, "applied": True},
        receiver=0.2,
    )
    response = chain.at([1e8])
    assert response.correction_db.tolist() == [0]
    assert [row.plus_db for row in response.rows] == pytest.approx([1.4, 20 * np.log10(1.01)])


def test_stated_uncertainties_add_and_silent_parts_count_once(build, networks):
    line = networks.save(networks.two_port([30e6, 1e9], 0.01, 0.9, 0.01), uncertainty_s21_db=0.04)
    stated = {"kind": "cable", "network": line}, {"kind": "attenuator", "loss": 6, "uncertainty": 0.03}
    silent = [{"kind": "cable", "loss": 1}] * 2
    assert "ac" not in half_widths(build(ANTENNA, *silent), [1e8])
    assert half_widths(build(ANTENNA, *stated), [1e8])["ac"] == pytest.approx(0.05)
    assert half_widths(build(ANTENNA, *stated, *silent), [1e8])["ac"] == pytest.approx(np.hypot(0.05, 0.2))
    assert half_widths(build(ANTENNA, {"kind": "preamp", "gain": 20, "uncertainty": 0.4}), [1e8]) == {"Gp": 0.4}


def test_a_certificates_uncertainty_column(build, table):
    rows = (30, 10, 1.0), (230, 11, 2.0)
    named = table(*rows, heading="Frequency (MHz),Antenna factor (dB/m),Uncertainty (dB)")
    chain = build({**BICONICAL, "factor": named}, LPDA)
    assert half_widths(chain, [130e6, 500e6])["F"] == pytest.approx([1.5, 2.0])
    assert chain.at([130e6]).rows[0].u_db == pytest.approx(0.75)
    assert half_widths(build({**BICONICAL, "factor": named, "uncertainty": 0.8}), [130e6]) == {"F": 0.8}

    unnamed = table(*rows, heading="Frequency (MHz),A,B", name="plain.csv")
    chain = build({**BICONICAL, "factor": unnamed, "column": 2, "uncertainty": {"column": "B"}})
    assert half_widths(chain, [130e6])["F"] == pytest.approx(1.5)


def test_where_the_standard_has_no_figure_every_transducer_must_state_one(build):
    low = {"kind": "cp", "factor": 0, "range": ["150 kHz", "1 MHz"], "uncertainty": 0.3}
    with pytest.raises(InputError, match="for each transducer, or for none"):
        build(low, {"kind": "cp", "factor": 0, "range": ["1 MHz", "30 MHz"]}, method="cp")


@pytest.mark.parametrize("loss_db", [0, 3, 6, 10])
def test_what_an_attenuator_would_do(build, loss_db):
    chain = build(BICONICAL, LPDA, {"kind": "preamplifier", "gain": 20})
    response = chain.with_attenuator(loss_db).at([1e8])
    assert response.correction_db == pytest.approx([loss_db - 6])
    assert [row.plus_db for row in response.rows[1:]] == pytest.approx(
        20 * np.log10(1 + 0.33**2 * np.array([10 ** (-loss_db / 10), 1]))
    )
    assert list(half_widths(chain, [1e8])) == ["Gp"]
    with pytest.raises(InputError):
        chain.with_attenuator(-1)


class TestImpedance:
    frequency_hz = np.geomspace(9e3, 30e6, 200)

    @pytest.fixture
    def measured(self, build, networks):
        def call(scale, uncertainty=1e-9, **keys):
            ohm = scale * amn.nominal_impedance_ohm(self.frequency_hz, keys.get("nominal"))
            port = networks.one_port(self.frequency_hz, (ohm - 50) / (ohm + 50))
            part = {"kind": "amn", "factor": 10, "impedance": port, **keys}
            return build(part, method="amn", mismatch={"uncertainty_reflection": uncertainty})

        return call

    @pytest.mark.parametrize("nominal", [None, "50uH+5ohm", "5uH+1ohm"])
    def test_a_nominal_network_has_no_error(self, measured, nominal):
        chain = measured(1, **({"nominal": nominal} if nominal else {}))
        assert half_widths(chain, self.frequency_hz)["dZ"] == pytest.approx(0, abs=1e-4)
        assert not chain.findings

    def test_the_larger_end_is_the_half_width(self, measured):
        # At 30 MHz the network is a resistor: 10 % more reads up to 0.83 dB high, from a current source.
        response = measured(1.1).at([30e6])
        assert response.correction_db == pytest.approx([10])
        assert (response.rows[0].half_width_db, response.rows[0].distribution) == (
            pytest.approx(0.828, abs=1e-3),
            "triangular",
        )

    def test_the_midpoint_may_be_applied(self, measured):
        response = measured(1.1, apply_midpoint=True).at([30e6])
        assert response.correction_db == pytest.approx([10 - 0.414], abs=1e-3)
        assert response.rows[0].half_width_db == pytest.approx(0.414, abs=1e-3)

    def test_it_is_widened_by_the_analysers_uncertainty(self, measured):
        assert half_widths(measured(1, 0.01), [30e6])["dZ"] == pytest.approx(20 * np.log10(1.01 / 0.99), abs=1e-3)
        with pytest.raises(InputError, match="uncertainty_reflection"):
            measured(1, None)
        with pytest.raises(InputError, match="no bound"):
            measured(1, 0.3)

    def test_a_network_out_of_tolerance_is_warned_of(self, measured):
        assert measured(1.25).findings[0].code == "amn-impedance-outside-tolerance"
