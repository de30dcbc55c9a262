"""Scans with a mast and a turntable. True levels, places and polarisations are the simulator's own."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import emcpost
from emcpost.errors import InputError, InstrumentError
from emcpost.report.content.maxima import maxima_chapter
from emcpost.report.fonts import Fonts
from emcpost.sessions.live.chamber.grid import Grid, azimuths_over
from emcpost.sessions.live.chamber.lobes import worst_lobes
from emcpost.sessions.live.chamber.loss import azimuth_loss_db, height_loss_db
from emcpost.sessions.live.hooks import ScanControl, ScanStopped
from emcpost.sessions.record.reader import read_record
from emcpost.simulators import load_scene
from emcpost.simulators.scenes.bench import Bench
from emcpost.simulators.scenes.chamber import Chamber
from emcpost.simulators.scenes.scene import Scene
from emcpost.simulators.scenes.sources import Pulses, Tone

# The limit is 47 dBuV/m. The grid is coarse, to spare time.
SETUP = """
[measurement]
method = "{method}"
limit = "{limit}"
rule = "simple"
range = {band}
{measurement}
[[chain]]
kind = "antenna"
factor = 10.0
[positioner]
{keys}
[live]
{live}
"""
COARSE = 'azimuth_step = 45\nproduct_width = "0.4 m"\nheights = ["1 m", "1.5 m", "2.4 m", "4 m"]\n'
AT_HZ = 666.67e6


def product(level=49.0, *more, **chamber):
    tone = Tone(frequency_hz=AT_HZ, level=level, offsets_db={"H": -20.0})
    bench = Bench(factor_db=((0.0, 10.0),))
    return Scene("", (tone, *more), bench, "dBuV/m", ("H", "V"), chamber=Chamber(product_width_m=0.4, **chamber))


@pytest.fixture
def chamber(rig, simulator):
    def make(scene=None, controller="innco-co3000", *, model="rs-esr", options=None, **changes):
        keys = {"method": "sac", "limit": "cispr32-b-3m", "band": ["660 MHz", "675 MHz"], "measurement": ""}
        text = SETUP.format(**keys | {"keys": COARSE, "live": "margin = 0"} | changes)
        positioner = simulator(controller, **options or {})
        bench = rig(model=model, text=text, scene=scene or product(), positioner=positioner)
        bench.positioner, bench.mechanics = positioner, positioner.mechanics
        bench.run = lambda *given, **more: bench.scan(*given, **{"positioner": positioner.address} | more)
        return bench

    return make


@pytest.mark.parametrize(
    ("heights_m", "expected_db"),
    [((1, 2), (11.7, 9.9, 14.9, 5.7)), ((1, 1.2, 1.5, 1.9, 2.4, 3, 4), (2.4, 1.7, 1.2, 0.7))],
)
def test_what_a_set_of_heights_can_miss(heights_m, expected_db):
    # From an independent calculation, in steps of 1 mm.
    frequency_hz = np.arange(30e6, 1000.1e6, 1e6)
    cases = itertools.product((3, 10), "HV")
    found_db = [height_loss_db(frequency_hz, heights_m, (1, 4), *case).max() for case in cases]
    assert found_db == pytest.approx(expected_db, abs=0.1)


def test_what_a_step_in_azimuth_can_miss():
    found_db = [azimuth_loss_db(np.array([1e9]), step_deg, 1.0).item() for step_deg in (45, 15, 5)]
    assert found_db == pytest.approx([15.7, 2.9, 0.3], abs=0.05)


def test_the_passes_go_to_and_fro():
    grid = Grid(azimuths_over((-180, 180), 100), (1.0, 2.0), (-180, 180))
    assert [[place.azimuth_deg for place in turn] for turn in grid.passes()] == [[-180, -90, 0, 90], [90, 0, -90, -180]]
    assert azimuths_over((0, 90), 50) == (0, 45, 90)


@pytest.mark.parametrize(
    ("controller", "name", "verdict"),
    [
        ("ets-emcenter", "chamber-fail", "fail"),
        ("ets-2090", "chamber-pass", "pass"),
        ("innco-co3000", "chamber-pass", "pass"),
        ("maturo-ncd", "chamber-fail", "fail"),
    ],
)
def test_each_controller_finds_the_maximum_in_the_right_polarisation(chamber, levels, controller, name, verdict):
    scene = replace(load_scene(name), bench=product().bench)
    at_hz, position = (AT_HZ, "V") if verdict == "fail" else (800e6, "H")
    band = [f"{at_hz - 4e6} Hz", f"{at_hz + 4e6} Hz"]
    bench = chamber(scene, controller, band=band, keys="")
    result = bench.run()
    worst = result.worst
    assert (result.verdict, worst["position"], worst["detector"]) == (verdict, position, "quasi-peak")
    there = scene.seen_from(worst["azimuth_deg"], worst["height_m"]).true_level(at_hz, "quasi-peak", position)
    assert worst["level"] == pytest.approx(there, abs=0.2)
    assert worst["level"] == pytest.approx(scene.true_level(at_hz, "quasi-peak"), abs=0.5)
    assert next(check.status for check in result.checks if check.id == "scope") == "shown"
    assert not {"maximum-partly-searched", "grid-coarse"} & levels(result).keys()
    assert not bench.mechanics.is_moving
    assert emcpost.replay(bench.path).to_dict() == result.to_dict()


def test_an_excess_between_the_places_of_the_grid_is_found_or_else_blocks(chamber, levels):
    scene = product(47.6)
    unsearched = chamber(scene, live="max_finals = 0")
    for result in (unsearched.run(), emcpost.replay(unsearched.path)):
        assert result.worst["margin_db"] > 0  # the grid alone would have passed it
        assert (result.verdict, levels(result)["not-maximised"]) == ("inconclusive", "blocks")
    result = chamber(scene).run()
    assert levels(result)["grid-coarse"] == "caution"
    assert (result.verdict, result.worst["level"]) == ("fail", pytest.approx(47.6, abs=0.3))

    (lobes,) = worst_lobes(result, 4)
    assert lobes.level == pytest.approx(47.6, abs=0.3)
    for cut in lobes.over_height:
        true_levels = [scene.seen_from(cut.at, height_m).true_level(AT_HZ, "peak", "V") for height_m in cut.along]
        assert cut.level.max() == pytest.approx(max(true_levels), abs=0.5)
    assert [cut.along.size for cut in lobes.over_azimuth if cut.of_prescan] == [8]
    assert maxima_chapter(result, Fonts()).blocks[1].image.startswith(b"\x89PNG")


def test_a_stricter_set_up_needs_its_own_maximisations(chamber, levels, tmp_path):
    bench = chamber(product(30.0))
    assert (bench.run().verdict, bench.sweeps("maximise")) == ("pass", [])
    (tmp_path / "new.toml").write_text(bench.setup_path.read_text().replace("factor = 10.0", "factor = 26.0"))
    assert levels(emcpost.replay(bench.path, tmp_path / "new.toml"))["not-maximised"] == "blocks"


def test_an_emission_that_has_gone_cannot_be_maximised(chamber, levels):
    bench = chamber(product(46.0), measurement='positions = ["V"]')
    result = bench.run(lambda progress: progress.purpose == "retune" and setattr(bench.served, "product_on", False))
    assert (result.verdict, levels(result)["not-maximised"], levels(result)["emission-faded"]) == (
        "inconclusive",
        "blocks",
        "caution",
    )


def test_noise_near_the_limit_is_told_and_not_maximised(chamber, levels):
    bench = chamber(product(0.0), measurement='positions = ["V"]', live="attenuation = 35")
    result = bench.run()
    assert (result.verdict, levels(result)["noise-hides-lobes"], bench.sweeps("maximise")) == ("pass", "caution", [])


def test_an_analyser_sweeps_fast_and_says_so(chamber, levels):
    bench = chamber(product(47.6), model="rs-fsw")
    result = bench.run()
    assert (result.verdict, result.worst["level"]) == ("fail", pytest.approx(47.6, abs=0.5))
    assert {sweep.request["dwell_s"] for sweep in bench.sweeps("prescan")} == {1e-4}
    assert levels(result)["prescan-dwell"] == "caution"


def test_the_spikes_that_pulses_leave_in_a_fast_prescan_are_one_emission(chamber):
    hump = Pulses(frequency_hz=667e6, width_hz=3e6, level=58.0, repetition_hz=200.0)
    scene = product(0.0, hump)
    bench = chamber(scene, model="rs-fsw", keys='product_width = "0.4 m"', measurement='positions = ["V"]')
    result = bench.run()
    assert result.verdict == "fail"
    assert result.worst["level"] == pytest.approx(scene.true_level(667e6, "quasi-peak"), abs=0.5)
    assert len(bench.sweeps("maximise")) <= 3


def test_a_steady_signal_under_pulses_has_its_own_maximum(chamber):
    hump = Pulses(frequency_hz=666.5e6, width_hz=2e6, level=58.0, repetition_hz=25.0, offsets_db={"H": -40.0})
    result = chamber(product(47.6, hump), live='margin = 0\ndwell = "40 ms"').run()
    assert (result.verdict, result.worst["frequency_hz"]) == ("fail", pytest.approx(AT_HZ, abs=30e3))
    assert result.worst["level"] == pytest.approx(47.6, abs=0.6)


def test_above_1_ghz_in_a_far_only_the_table_turns(chamber, levels):
    scene = replace(product(), sources=(Tone(frequency_hz=2.4e9, level=51.0),), chamber=Chamber(3, False, 0.3, 0.4))
    keys = {"method": "far", "limit": "cispr32-b-1-6ghz", "band": ["2.39 GHz", "2.41 GHz"]}
    bench = chamber(scene, **keys, keys='product_width = "0.3 m"')
    bench.mechanics.mast.start = bench.mechanics.mast.end = 110.0
    result = bench.run()
    assert (result.verdict, result.worst["detector"], result.worst["height_m"]) == ("fail", "average", 1.1)
    assert result.worst["level"] == pytest.approx(51.0, abs=0.5)
    assert not any(" CM " in command for command in bench.positioner.commands)
    assert "maximum-partly-searched" not in levels(result)


@pytest.mark.parametrize(
    ("options", "keys"),
    [
        ({"axes": ["mast"]}, ""),
        ({"axes": ["table"]}, ""),
        ({"height_limits_m": (1.0, 2.0)}, ""),
        ({}, 'azimuth_limits = [0, 90]\nheight_limits = ["1.2 m", "4 m"]'),
    ],
)
def test_a_search_that_is_cut_short_says_so(chamber, levels, options, keys):
    bench = chamber(product(30.0), options=options, keys=COARSE + keys, measurement='positions = ["V"]')
    result = bench.run()
    assert (result.verdict, levels(result)["maximum-partly-searched"]) == ("pass", "caution")
    assert next(check.status for check in result.checks if check.id == "scope") == "assumed"
    places = [(each.azimuth_deg or 0, each.height_m or 1.2) for each in bench.progress]
    assert max(azimuth_deg for azimuth_deg, _ in places) <= (90 if keys else 360)
    assert min(height_m for _, height_m in places) >= (1.2 if keys else 1.0)


@pytest.mark.parametrize(("axes", "keys"), [(["mast"], 'table = "manual"'), (["table"], 'mast = "manual"'), (None, "")])
def test_what_has_no_motor_is_moved_by_hand(chamber, axes, keys):
    bench = chamber(
        product(47.6), options={"axes": axes or ["table"]}, keys=COARSE + keys, measurement='positions = ["V"]'
    )
    mechanics = bench.mechanics

    def obey(prompt):
        assert not mechanics.is_moving
        bench.served.position = prompt.position or bench.served.position
        for motor, to in (
            (mechanics.table, prompt.azimuth_deg),
            (mechanics.mast, prompt.height_m and 100 * prompt.height_m),
        ):
            if to is not None:
                motor.start = motor.end = to

    result = bench.run(on_prompt=obey, **{} if axes else {"positioner": "manual"})
    assert (result.verdict, result.worst["level"]) == ("fail", pytest.approx(47.6, abs=0.5))
    assert None not in (result.worst["azimuth_deg"], result.worst["height_m"])


def test_nothing_moves_before_the_operator_agrees(chamber):
    bench = chamber()
    with pytest.raises(InputError, match="--allow-motion"):
        bench.run(on_prompt=None)
    asked = []

    def refuse(prompt):
        asked.append(prompt)
        raise KeyboardInterrupt

    estimates = []
    with pytest.raises(KeyboardInterrupt):
        bench.run(on_prompt=refuse, on_estimate=estimates.append)
    assert [(prompt.motion, estimates[0].text in prompt.text) for prompt in asked] == [(True, True)]
    assert estimates[0].prescan_s == pytest.approx(2 * 4 * 315 / 6, rel=0.15)  # eight turns at 6 degrees a second
    assert not any(word in command for command in bench.positioner.commands for word in ("GO", "PV"))
    assert not bench.path.exists()


@pytest.mark.parametrize("fault", ["stall", "antenna-stuck", "power-lost", "dropped-connection"])
def test_a_fault_leaves_the_motors_stopped_and_no_pass_until_it_is_resumed(chamber, fault):
    bench = chamber(product(45.0))
    armed = iter([True])

    def inject(progress):
        if progress.height_m == 1.5 and next(armed, False):
            bench.positioner.inject(fault)

    with pytest.raises(InstrumentError):
        bench.run(inject)
    assert not bench.mechanics.is_moving
    assert emcpost.replay(bench.path).verdict == "inconclusive"
    with pytest.raises(InputError, match="no positioner"):
        bench.scan(resume=True)
    bench.prompts.clear()
    result = bench.run(resume=True)
    assert (result.verdict, result.worst["level"]) == ("pass", pytest.approx(45.0, abs=0.5))
    assert [prompt.motion for prompt in bench.prompts] == [True]  # it asks again
    assert len(read_record(bench.path).sittings) == 2
    assert len(bench.sweeps("prescan")) == 8


def test_a_run_is_not_resumed_with_narrower_limits(chamber):
    bench, control = chamber(), ScanControl()
    with pytest.raises(ScanStopped):
        bench.run(lambda progress: progress.height_m == 1.5 and control.stop(), control=control)
    bench.mechanics.table.limits = (0, 180)
    with pytest.raises(InputError, match="limits"):
        bench.run(resume=True)


def test_the_ambient_is_scanned_without_turning_and_an_overloaded_turn_is_repeated(chamber):
    station = Tone(frequency_hz=670e6, level=30.0, ambient=True)
    bench = chamber(product(30.0, station), live="ambient = true\nmargin = 0", measurement='positions = ["V"]')
    armed = iter([True])
    result = bench.run(
        lambda progress: progress.azimuth_deg == 90 and next(armed, False) and bench.served.inject("overload")
    )
    assert (result.verdict, len(bench.sweeps("ambient"))) == ("pass", 1)
    assert [(sweep.attenuation_db, bool(sweep.replaced_by)) for sweep in bench.sweeps("prescan")] == [
        (10, True),
        *[(20, False)] * 4,
    ]
    assert [row["frequency_hz"] for row in result.emissions if row["ambient"]][:1] == [pytest.approx(670e6, abs=30e3)]


def test_no_new_motion_starts_while_it_is_held_back(chamber):
    bench = chamber()

    def may_move():
        if control.is_held:
            control.stop()
        return not any(progress.azimuth_deg == 90 for progress in bench.progress)

    control = ScanControl(may_move)
    with pytest.raises(ScanStopped):
        bench.run(control=control)
    assert (bench.mechanics.azimuth_deg, bench.mechanics.is_moving) == (90, False)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"measurement": 'positions = ["V 90"]'}, "angle"),
        ({"keys": "heights = [100, 400]"}, "metres"),
        ({"keys": 'height_limits = ["4.5 m", "6 m"]'}, "rule out"),
        ({"keys": 'table = "motor"', "options": {"axes": ["mast"]}}, "no table"),
    ],
)
def test_a_set_up_that_does_not_fit_is_refused_before_any_motion(chamber, changes, message):
    bench = chamber(**changes)
    with pytest.raises(InputError, match=message):
        bench.run()
    assert not any("GO" in command for command in bench.positioner.commands)


def test_a_product_that_stops_while_the_table_turns_does_not_pass(chamber, levels):
    bench = chamber(product(44.0), measurement='positions = ["V"]')

    def stop_at_the_top(progress):
        bench.served.product_on &= (progress.height_m or 0.0) < 3.9

    result = bench.run(stop_at_the_top)
    assert (result.verdict, levels(result)["product-stopped"]) == ("inconclusive", "blocks")
    assert emcpost.replay(bench.path).to_dict() == result.to_dict()


@pytest.mark.parametrize("keys", [COARSE, 'mast = "motor"', 'table = "manual"\nmast = "fixed"'])
def test_a_set_up_that_asks_for_a_search_is_refused_without_a_positioner(chamber, keys):
    bench = chamber(keys=keys)
    with pytest.raises(InputError, match="no positioner"):
        bench.scan()
    assert not bench.path.exists()


@pytest.mark.parametrize("keys", ["", 'mast = "fixed"\ntable = "fixed"'])
def test_a_scan_without_a_search_says_so_and_passes_under_no_set_up_that_asks_for_one(chamber, levels, keys):
    bench = chamber(product(30.0), keys=keys, measurement='positions = ["H", "V"]')
    result = bench.scan()
    assert (result.verdict, levels(result)["maximum-not-searched"]) == ("pass", "caution")
    assert ["neither azimuth nor height" in prompt.text for prompt in bench.prompts] == [True, True]
    again = emcpost.replay(bench.path, chamber(measurement='positions = ["H", "V"]').setup_path)
    assert (again.verdict, levels(again)["maximum-not-searched"]) == ("inconclusive", "blocks")
    assert any("positioner.azimuth_step" in text for text in again.warnings)


def test_a_run_that_began_with_a_positioner_is_not_resumed_without(chamber):
    bench = chamber(keys="")

    def interrupt(progress):
        if (progress.height_m or 0) > 1.1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        bench.run(interrupt)
    with pytest.raises(InputError, match="with a positioner"):
        bench.scan(resume=True)
