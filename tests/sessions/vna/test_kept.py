"""A prompted calibration that is kept for the next part."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from emcpost.errors import InputError
from emcpost.sessions.vna import Options, measure_cable, measure_reflection

BAND_HZ = 300e6, 400e6
QUICK = Options(repeats=3, points=11)
FORMAT_1 = Path(__file__).parents[2] / "fixtures" / "vna-calibration-format-1.json"


def keep(at, path):
    measure_cable(at.vna, *BAND_HZ, replace(QUICK, calibrate=True, keep_calibration=path), on_prompt=at.obey)
    at.prompts.clear()
    return replace(QUICK, use_calibration=path)


@pytest.mark.parametrize(("model", "prompts"), [("keysight-pna", 1), ("librevna", 1), ("nanovna", 2)])
def test_the_next_parts_need_no_standard(rig, tmp_path, model, prompts):
    at = rig(model, calibrated=False)
    kept = keep(at, tmp_path / "today.json")
    at.bench.parts["cable"] = replace(at.bench.parts["cable"], length_m=4.0)
    cable = measure_cable(at.vna, *BAND_HZ, kept, on_prompt=at.obey)
    antenna = measure_reflection(at.vna, "antenna", *BAND_HZ, kept, on_prompt=at.obey)
    assert [prompt.part for prompt in at.prompts] == ["cable"] * prompts + ["antenna"]
    for result in (cable, antenna):
        assert result.status == "pass"
        assert np.abs(result.network.s) == pytest.approx(
            np.abs(at.bench.truth(result.part, result.network.f)), abs=0.01
        )
        assert "vna-calibration-old" not in {finding.code for finding in result.findings}


def test_a_stored_calibration_of_format_1_still_corrects(rig):
    at = rig(calibrated=False)
    result = measure_cable(at.vna, *BAND_HZ, replace(QUICK, use_calibration=FORMAT_1))
    assert np.abs(result.network.s) == pytest.approx(np.abs(at.bench.truth("cable", result.network.f)), abs=0.01)
    assert "vna-calibration-old" in {warning.code for warning in result.warnings}


@pytest.mark.parametrize(
    ("change", "word"),
    [
        (lambda kept: kept.update(instrument="Another,one,1,1"), "analyser"),
        (lambda kept: kept.update(power_dbm=-30), "--power -30"),
        (lambda kept: kept.update(on_own_correction=True), "own correction"),
        (lambda kept: kept.update(format=2), "later"),
        (lambda kept: kept["segments"][0].update(stop_hz=500e6), "--stop"),
        (lambda kept: kept["segments"][0].update(points=77), "points"),
        (lambda kept: kept["raw"].pop("through"), "two ports"),
        (lambda kept: kept["raw"].pop("open 2"), "whole"),
        (lambda kept: kept["raw"]["load 1"].pop(), "whole"),
        (lambda kept: kept.clear(), "whole"),
    ],
)
def test_a_calibration_that_does_not_fit_is_refused(rig, tmp_path, change, word):
    document = json.loads(FORMAT_1.read_text(encoding="utf-8"))
    change(document)
    (path := tmp_path / "kept.json").write_text(json.dumps(document), encoding="utf-8")
    with pytest.raises(InputError, match=word):
        measure_cable(rig(calibrated=False).vna, *BAND_HZ, replace(QUICK, use_calibration=path))


def test_a_cable_that_is_too_long_for_its_points_is_refused(rig):
    with pytest.raises(InputError, match="too few points"):
        measure_cable(rig(length_m=30).vna, *BAND_HZ, replace(QUICK, use_calibration=FORMAT_1))


def test_one_wrong_standard_costs_only_that_port(rig):
    at = rig(calibrated=False)

    def slip_once(prompt):
        at.obey(prompt)
        if len(at.prompts) == 6:  # the open at port 2
            at.bench.connect("short", prompt.port)

    result = measure_cable(at.vna, *BAND_HZ, replace(QUICK, calibrate=True), on_prompt=slip_once)
    assert result.status == "pass"
    assert [prompt.port for prompt in at.prompts if prompt.part == "short"] == [1, 2, 2]
