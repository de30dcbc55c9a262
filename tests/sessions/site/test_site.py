"""A site from saved readings, and from a network analyser with a mast."""

from contextlib import ExitStack, nullcontext
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import skrf

from emcpost.drivers.positioner import open_positioner
from emcpost.drivers.vna import open_vna
from emcpost.errors import InputError, InstrumentError
from emcpost.sessions.site import Geometry, evaluate_site, measure_site
from emcpost.simulators import Simulator
from emcpost.simulators.vna.site import SimulatedSite

GRID_HZ = np.geomspace(30e6, 1e9, 40).round()
FACTORS = {"transmit_factor": 15, "receive_factor": 15}
OPTIONS = "--distance", "3 m", "--transmit-factor", "15", "--receive-factor", "15"
PERFECT = SimulatedSite(wall_reflection=0.0)


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def max_hold_db(site, polarisation, frequency_hz=GRID_HZ):
    s21 = site.transmission(frequency_hz[:, None], np.linspace(1, 4, 601), polarisation)
    return 20 * np.log10(np.abs(s21).max(axis=1))


def save(name, level, unit="dBuV", frequency_hz=GRID_HZ):
    rows = (f"{hertz / 1e6:.6f},{each:.3f}\n" for hertz, each in zip(frequency_hz, level, strict=True))
    Path(name).write_text(f"Frequency (MHz),Level ({unit})\n" + "".join(rows), encoding="utf-8")
    return name


def save_site(extra_db=0.0):
    """A generator of 100 dBuV behind cables that lose up to 5 dB. `extra_db` is more loss at one frequency in V."""
    direct = 100 - 5 * np.sqrt(GRID_HZ / 1e9)
    save("direct.csv", direct - 106.99, "dBm")
    save("h.csv", direct + max_hold_db(PERFECT, "H"))
    save("v.csv", direct + max_hold_db(PERFECT, "V") - extra_db * (np.arange(GRID_HZ.size) == 7))


def codes(result):
    return {finding.code for finding in result.findings if finding.level != "note"}


@pytest.mark.parametrize(("extra_db", "status"), [(3.9, "pass"), (-3.9, "pass"), (4.1, "fail"), (-4.1, "fail")])
def test_a_deviation_is_judged_and_reaches_the_budget(radiated, extra_db, status):
    save_site(extra_db)
    result = evaluate_site("direct.csv", {"H": "h.csv", "V": "v.csv"}, Geometry(3.0), **FACTORS)
    assert (result.status, codes(result)) == (status, set())
    assert result.curves[1].worst == pytest.approx((GRID_HZ[7], extra_db), abs=0.02)
    setup = radiated(budget={"rows": {"dSA": {"nsa_deviation": str(result.write("site.csv"))}}})
    (row,) = (row for row in setup.budget_at(500e6).rows if row.symbol == "dSA")
    assert row.plus_db == pytest.approx(abs(extra_db), abs=0.02)


def test_a_stored_table_and_reading_of_format_1(radiated):
    """Of the simulated site, whose largest deviation is 1.08 dB in V and 0.38 dB in H."""
    fixtures = Path(__file__).parents[2] / "fixtures"
    setup = radiated(budget={"rows": {"dSA": {"nsa_deviation": str(fixtures / "site-format-1.csv")}}})
    assert [row.plus_db for row in setup.budget_at(500e6).rows if row.symbol == "dSA"] == pytest.approx(
        [1.08], abs=0.01
    )
    again = evaluate_site(0.0, {"H": fixtures / "site-reading-format-1.csv"}, Geometry(3.0), **FACTORS)
    assert (again.simulated, setup.simulated, round(again.largest_deviation_db, 2)) == (True, True, 0.38)


def test_the_command_writes_a_table_and_a_plot(cli):
    save_site(2.0)
    line = "site", "evaluate", "H=h.csv", "V=v.csv", "--direct", "direct.csv", *OPTIONS, "--out"
    done = cli(*line, "site.csv", "--json")
    assert (done.code, done.json["files"]) == (0, ["site.csv", "site.png"])
    assert done.json["largest_deviation_db"] == pytest.approx(2.0, abs=0.02)
    assert [cli(*line, *more).code for more in (["site.csv"], ["h.csv", "--force"])] == [2, 2]


def test_a_touchstone_file_for_each_height():
    site = {"H": [], "V": []}
    for polarisation, files in site.items():
        for height_m in np.linspace(1, 4, 31):
            placed = SimulatedSite(wall_reflection=0.0, height_m=height_m, polarisation=polarisation)
            files.append(f"{polarisation}{len(files)}.s2p")
            skrf.Network(f=GRID_HZ, f_unit="Hz", s=placed.s(GRID_HZ)).write_touchstone(files[-1])
    assert evaluate_site(0.0, site, Geometry(3.0), **FACTORS).largest_deviation_db < 0.7


def test_readings_that_leave_something_out_do_not_pass():
    save_site()
    one = evaluate_site("direct.csv", {"H": "h.csv"}, Geometry(3.0), **FACTORS)
    assert (one.status, codes(one)) == ("inconclusive", {"site-polarisation-missing"})
    few_hz = GRID_HZ[[0, 20, -1]]
    save("v.csv", 100 - 5 * np.sqrt(few_hz / 1e9) + max_hold_db(PERFECT, "V", few_hz), frequency_hz=few_hz)
    few = evaluate_site("direct.csv", {"H": "h.csv", "V": "v.csv"}, Geometry(3.0), **FACTORS)
    assert (few.status, codes(few)) == ("inconclusive", {"site-points-sparse"})
    save_site()
    apart = evaluate_site("direct.csv", {"H front": "h.csv", "V back": "v.csv"}, Geometry(3.0), **FACTORS)
    assert (apart.status, codes(apart)) == ("inconclusive", {"site-polarisation-missing"})
    for partial in (one, few, apart):
        with pytest.raises(InputError):
            partial.write("site.csv")


def test_a_part_of_the_range_is_named_and_narrows_nothing_else(cli, radiated):
    save_site(2.0)
    line = "site", "evaluate", "H=h.csv", "V=v.csv", "--direct", "direct.csv", *OPTIONS, "--json"
    whole, part = cli(*line).json, cli(*line, "--stop", "200 MHz", "--out", "low.csv").json
    assert [("only" in each["headline"], each["status"]) for each in (whole, part)] == [(False, "pass"), (True, "pass")]
    assert "site-range-partial" in {each["code"] for each in part["findings"]}
    with pytest.raises(InputError):
        radiated(budget={"rows": {"dSA": {"nsa_deviation": "low.csv"}}}).budget_at(500e6)
    row = {"nsa_deviation": "low.csv", "range": ["30 MHz", "150 MHz"]}
    setup = radiated(budget={"rows": {"dSA": row}})
    widths_db = [
        each.plus_db for at_hz in (50e6, 500e6) for each in setup.budget_at(at_hz).rows if each.symbol == "dSA"
    ]
    assert widths_db == pytest.approx([2.0, 4.0], abs=0.02)


@pytest.mark.parametrize(
    "keys", [{"limit": "cispr32-b-10m", "distance": "10 m"}, {"method": "far", "limit": "cispr32-b-far-3m"}]
)
def test_a_table_narrows_no_other_distance_or_floor(radiated, keys):
    save_site(2.0)
    evaluate_site("direct.csv", {"H": "h.csv", "V": "v.csv"}, Geometry(3.0), **FACTORS).write("site.csv")
    with pytest.raises(InputError, match="another site"):
        radiated(measurement=keys, budget={"rows": {"dSA": {"nsa_deviation": "site.csv"}}})


@pytest.mark.parametrize(
    ("direct", "site", "factor", "word"),
    [
        ("h.csv", {"H": "direct.csv"}, 15, "which"),
        ("direct.csv", {"H": "h.csv", "V": "h.csv"}, 15, "both"),
        ("direct.csv", {"H front": "h.csv", "H back": ["v.csv", "h.csv"]}, 15, "both"),
        ("direct.csv", {"V": "site_horizontal_2.csv"}, 15, "name says horizontal"),
        ("direct.csv", {"front": "h.csv"}, 15, "polarisation"),
        ("direct.csv", {"H": "field.csv"}, 15, "factor"),
        (0.0, {"H": "h.csv"}, 15, "one kind"),
        ("direct.csv", {"H": "h.csv"}, "short.csv", "covers"),
    ],
)
def test_a_slip_is_refused(direct, site, factor, word):
    save_site()
    save("site_horizontal_2.csv", 100 + max_hold_db(PERFECT, "H"))
    save("field.csv", np.full(GRID_HZ.shape, 60.0), "dBuV/m")
    Path("short.csv").write_text("Frequency (MHz),AF (dB/m)\n30,15\n300,15\n", encoding="utf-8")
    with pytest.raises(InputError, match=word):
        evaluate_site(direct, site, Geometry(3.0), transmit_factor=factor, receive_factor=15)


def with_stated(line, name="v.csv"):
    save_site()
    Path(name).write_text(f"# {line}\n" + Path(name).read_text(encoding="utf-8"), encoding="utf-8")
    return evaluate_site("direct.csv", {"H": "h.csv", "V": "v.csv"}, Geometry(3.0), **FACTORS)


@pytest.mark.parametrize(
    ("line", "status"),
    [("Polarisation: Vertical", "pass"), ("Distance: 3 m", "pass"), ("Overload: yes", "inconclusive")],
)
def test_what_a_file_states_counts(line, status):
    assert with_stated(line).status == status


@pytest.mark.parametrize(
    ("line", "name", "word"),
    [
        ("Polarisation: Horizontal", "v.csv", "position"),
        ("Distance: 10 m", "v.csv", "10 m"),
        ("Trace mode: Min hold", "v.csv", "min-hold"),
        ("Ambient scan", "v.csv", "ambient"),
        ("External attenuator: 3 dB", "direct.csv", "attenuators"),
        ("Preamp gain: 20 dB", "v.csv", "preamplifiers"),
    ],
)
def test_a_file_that_states_otherwise_is_refused(line, name, word):
    with pytest.raises(InputError, match=word):
        with_stated(line, name)


@pytest.mark.parametrize(("heights_m", "is_whole"), [((1, 4), True), ((1, 2), False), ((5,), False), ((2,), False)])
def test_stated_heights_are_those_of_the_scan(heights_m, is_whole):
    save_site()
    heading, *rows = Path("h.csv").read_text(encoding="utf-8").splitlines()
    for height_m in heights_m:
        lines = [f"{heading},Height (m)", *(f"{row},{height_m}" for row in rows)]
        Path(f"h{height_m}.csv").write_text("\n".join(lines), encoding="utf-8")
    site = {"H": [f"h{each}.csv" for each in heights_m], "V": "v.csv"}
    with nullcontext() if is_whole else pytest.raises(InputError, match="heights"):
        result = evaluate_site("direct.csv", site, Geometry(3.0), **FACTORS)
        assert (result.status, codes(result)) == ("pass", {"site-heights-coarse"})


@pytest.fixture
def chamber():
    with ExitStack() as running:

        def start(controller="ets-emcenter", part="site", **options):
            served = running.enter_context(Simulator("keysight-ena", positioner=controller, connected=part, **options))
            vna = running.enter_context(open_vna(served.address))
            vna.configure(power_dbm=0, bandwidth_hz=100)
            mast = running.enter_context(open_positioner(served.positioner.address))

            def obey(prompt):
                assert not served.positioner.mechanics.is_moving
                served.bench.connect(part if prompt.part == "site" else prompt.part)

            def measure(geometry=Geometry(3.0), **more):  # noqa: B008
                how = {**FACTORS, "positioner": mast, "points": 11, "step_m": 0.2, "on_prompt": obey, **more}
                return measure_site(vna, geometry, 30e6, 80e6, **how)

            return SimpleNamespace(served=served, vna=vna, measure=measure, mechanics=served.positioner.mechanics)

        yield start


@pytest.mark.parametrize(
    ("controller", "part", "calibrated", "status"),
    [("ets-emcenter", "site", False, "pass"), ("innco-co3000", "poor-site", True, "fail")],
)
def test_the_mast_finds_the_true_site(chamber, controller, part, calibrated, status):
    at = chamber(controller, part, calibrated=calibrated)
    result = at.measure(keep_beside="site.csv")
    assert (result.status, codes(result)) == (status, {"simulated", "site-range-partial"})
    for curve in result.curves:
        true_db = -max_hold_db(at.served.bench.parts[part], curve.position, curve.frequency_hz) - 30
        assert curve.nsa_db == pytest.approx(true_db, abs=0.4)
    again = evaluate_site("site-direct.csv", {each: f"site-{each}.csv" for each in "HV"}, Geometry(3.0), **FACTORS)
    assert (again.simulated, again.largest_deviation_db) == (True, pytest.approx(result.largest_deviation_db, abs=0.01))


def test_nothing_moves_unasked(chamber):
    at = chamber()
    before = at.mechanics.height_m
    with pytest.raises(InputError, match="--allow-motion"):
        at.measure(on_prompt=None, direct=0.0, polarisations=["V"])
    assert at.mechanics.height_m == before
    assert at.measure(on_prompt=None, direct=0.0, polarisations=["V"], allow_motion=True).status == "inconclusive"


def watch_targets_m(mechanics, monkeypatch):
    """Returns a list that grows by the mast's target at each poll."""
    targets_m, poll = [mechanics.height_m], mechanics.poll
    monkeypatch.setattr(mechanics, "poll", lambda motor: targets_m.append(mechanics.mast.end / 100) or poll(motor))
    return targets_m


@pytest.mark.parametrize(("controller_m", "own_m"), [(3.5, 3.2), (3.2, 3.5)])
def test_the_mast_keeps_to_the_narrower_limit(chamber, monkeypatch, controller_m, own_m):
    at = chamber()
    at.mechanics.mast.limits = 100.0, 100 * controller_m
    targets_m = watch_targets_m(at.mechanics, monkeypatch)
    assert at.measure(height_limits_m=[(1.0, own_m)]).status == "pass"
    assert max(targets_m) == pytest.approx(3.2)


def test_the_limits_of_one_run_are_not_those_of_the_next(chamber, monkeypatch):
    at = chamber()
    at.measure(Geometry(3.0, heights_m=(1.0, 2.0)), polarisations=["H"])
    targets_m = watch_targets_m(at.mechanics, monkeypatch)
    at.measure(polarisations=["H"])
    assert max(targets_m) == pytest.approx(4.0)


def test_a_mast_that_cannot_reach_the_maximum_is_refused(chamber):
    """At 30 MHz and 3 m the horizontal maximum is at 2.9 m."""
    at = chamber()
    at.mechanics.mast.limits = 100.0, 150.0
    with pytest.raises(InputError, match="--highest"):
        at.measure()
    assert (at.mechanics.is_moving, at.mechanics.height_m) == (False, 1.0)


@pytest.mark.parametrize("limits", [["--height-limits", "1 m", "320 cm"], ["--setup", "setup.toml"]])
def test_the_command_keeps_to_the_limits_that_it_is_given(cli, monkeypatch, limits):
    Path("setup.toml").write_text(
        '[measurement]\nmethod = "sac"\nlimit = "cispr32-b-3m"\n[[chain]]\nkind = "antenna"\nfactor = 15\n'
        '[positioner]\nheight_limits = ["1 m", "3.2 m"]\n[budget.rows.dSA]\nnsa_deviation = "site.csv"\n'
    )
    with Simulator("keysight-ena", positioner="ets-emcenter", connected="site") as served:
        targets_m = watch_targets_m(served.positioner.mechanics, monkeypatch)
        line = "site", "measure", "--vna", served.address, "--positioner", served.positioner.address, *OPTIONS
        alone = "--allow-motion", "--polarisation", "H", "--direct", "0", "--power", "0", "--bandwidth", "100 Hz"
        done = cli(*line, *alone, "--stop", "80 MHz", "--points", "11", "--step", "0.2", "--out", "site.csv", *limits)
    assert (done.code, max(targets_m)) == (3, pytest.approx(3.2))
    assert (Path("site-H.csv").exists(), Path("site.csv").exists()) == (True, False)


def test_a_short_height_scan_is_said_wherever_its_readings_go(chamber, radiated):
    short = Geometry(3.0, heights_m=(1.0, 2.0))
    result = chamber().measure(short, keep_beside="site.csv")
    assert (result.status, "1 to 2 m only" in result.headline) == ("pass", True)
    row = {"nsa_deviation": str(result.write("site.csv")), "range": ["30 MHz", "80 MHz"]}
    assert any("1 to 2 m only" in each for each in radiated(budget={"rows": {"dSA": row}}).findings)
    kept = {"H": "site-H.csv", "V": "site-V.csv"}
    assert evaluate_site("site-direct.csv", kept, short, **FACTORS).status == "pass"
    for readings, geometry in ((kept, Geometry(3.0)), ({"H": kept["V"], "V": kept["H"]}, short)):
        with pytest.raises(InputError, match="is given as"):
            evaluate_site("site-direct.csv", readings, geometry, **FACTORS)


def test_a_stall_stops_the_motors_and_gives_no_result(chamber):
    at = chamber()
    at.served.positioner.inject("stall")
    with pytest.raises(InstrumentError):
        at.measure()
    assert not at.mechanics.is_moving


def test_a_signal_in_the_noise_proves_nothing(chamber):
    at = chamber()
    at.vna.configure(power_dbm=-30, bandwidth_hz=10e3)
    result = at.measure(step_m=1.0, keep_beside="site.csv")
    assert (result.status, "site-signal-weak" in codes(result)) == ("inconclusive", True)
    with pytest.raises(InputError, match="doubt"):
        result.write("site.csv")
    assert [path.name for path in Path().iterdir()] == ["site-direct.csv"]


def test_heights_by_hand_and_coarse_ones_refused():
    with Simulator("keysight-ena") as served, open_vna(served.address) as vna:
        site, heights_m = served.bench.parts["site"], iter([1.0, 1.0, 1.0, 2.0, 3.0, 4.0])

        def obey(prompt):
            served.bench.connect(prompt.part)
            site.height_m = next(heights_m)

        how = {"polarisations": ["H"], "step_m": 1.0, "points": 11, "on_prompt": obey}
        with pytest.raises(InputError, match="--step"):
            measure_site(vna, Geometry(3.0), 300e6, 600e6, **FACTORS, **how)
        result = measure_site(vna, Geometry(3.0), 30e6, 40e6, **FACTORS, **how)
    assert result.largest_deviation_db < 2
    assert next(heights_m, None) is None
