import math

import pytest

SETUP = """\
[measurement]
method = "oats"
edition = "2003"
limit = "cispr32-b-3m"
[[chain]]
kind = "antenna"
factor = 24
reflection = 0.6
[budget]
template = "2003-lpda-h-3m"
"""
NOISE = """\
[budget.rows.dVnf.noise]
stages = [{ loss = 2 }, { noise_figure = 6 }]
bandwidth = "120 kHz"
weighting = 7
factor = 24
level = 47
"""


@pytest.fixture
def bench(tmp_path):
    (tmp_path / "bench.toml").write_text(SETUP)
    return tmp_path / "bench.toml"


def test_an_attenuator_shrinks_the_mismatch_by_twice_its_loss(cli, bench):
    cases = cli("budget", bench, "--what-if", "--json").json["what_if"]
    assert [case["attenuator_db"] for case in cases] == [case["noise_cost_db"] for case in cases] == [0, 3, 6, 10]
    # Table A.6 comes to 5.1854 dB with a mismatch of +0.9/-1.0 dB.
    others = (5.1854 / 2) ** 2 - 0.95**2 / 2
    for case in cases:
        k = 0.6 * 0.33 * 10 ** (-case["attenuator_db"] / 10)
        u_db = 20 * math.log10((1 + k) / (1 - k)) / (2 * math.sqrt(2))
        assert case["mismatch_u_db"] == pytest.approx(u_db, abs=1e-6)
        assert case["u_lab_db"] == pytest.approx(2 * math.sqrt(others + u_db**2), abs=1e-3)
        assert case["noise_margin_db"] is None


def test_with_noise_figures_too_much_attenuation_costs_more_than_it_gains(cli, bench):
    bench.write_text(SETUP + NOISE)
    cases = cli("budget", bench, "--what-if", "--json").json["what_if"]
    # The noise floor of IEC TR 61000-1-6's example is 22.8 dBuV/m.
    assert [case["noise_margin_db"] for case in cases] == pytest.approx([24.2, 21.2, 18.2, 14.2], abs=0.05)
    assert cases[0]["u_lab_db"] > cases[2]["u_lab_db"] < cases[3]["u_lab_db"]


def test_the_plot_and_the_table(cli, bench, tmp_path):
    outcome = cli("budget", bench, "--what-if", "--plot", tmp_path / "u.png")
    assert (outcome.code, (tmp_path / "u.png").read_bytes()[:4]) == (0, b"\x89PNG")
    assert "10 dB" in outcome.out
    assert "already exists" in cli("budget", bench, "--plot", tmp_path / "u.png").err
    assert all("End it in .png" in cli("budget", bench, "--plot", tmp_path / name).err for name in ("u", "u.doc"))


def test_refusals(cli, bench, tmp_path):
    assert "needs a bench" in cli("budget", "2018-amn-150k", "--what-if").err
    assert "range of frequencies" in cli("budget", bench, "--at", "100 MHz", "--plot", tmp_path / "u.png").err
