"""The real files, with the figures of their manifest."""

import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose

from emcpost.formats.factors import read_factor_table
from emcpost.formats.limit_files import read_limit_table
from emcpost.formats.scans import read_scan
from emcpost.formats.touchstone import read_network
from emcpost.sessions.inspect import inspect_file


def test_every_row_of_the_manifest(samples):
    with (samples / "manifest.csv").open(encoding="utf-8") as stream:
        rows = list(csv.DictReader(stream))
    assert len(rows) >= 39
    for row in rows:
        column = "Eeq max" if row["kind"] == "result" else None
        traces = [*map(vars, inspect_file(samples / row["file"], column=column).traces)]
        first = traces[0]
        found = (len(traces), first["points"], first["unit"] or "unstated")
        assert found == (int(row["traces"]), int(row["points"]), row["unit"]), row["file"]
        for key, tolerance in (("first_hz", 1e-3), ("last_hz", 1e-3), ("max_at_hz", 1e-2), ("max_level", 1e-4)):
            assert first[key] == pytest.approx(float(row[key]), abs=tolerance), (row["file"], key)
        # Whatever inspect took it for, the reader that a set-up would use agrees.
        if row["kind"] == "limit":
            assert len(read_limit_table(samples / row["file"]).segments) == int(row["points"]) - 1
        elif row["file"].startswith("factors"):
            assert read_factor_table(samples / row["file"]).value_db.max() == first["max_level"]


def test_networks_agree_with_scikit_rf(samples):
    from skrf.io.touchstone import Touchstone

    for path in (samples / "networks").iterdir():
        if "extra_columns" not in path.name:
            frequency_hz, s = Touchstone(path).get_sparameter_arrays()
            network = read_network(path).network
            assert_allclose(network.f, frequency_hz)
            assert_allclose(network.s, s, atol=1e-12)


def test_the_instruments_own_verdict(samples):
    (trace,) = read_scan(samples / "scans/tek_signalvu_emc_1m_11m_fail.csv")
    assert trace.level.max() - 66.5 == pytest.approx(0.896, abs=5e-4)
    assert trace.frequency_hz[trace.level.argmax()] == pytest.approx(1.341667e6, abs=1)


def test_factor_arithmetic(samples):
    (trace,) = read_scan(samples / "scans/applyaf_readings.csv")
    frequency_hz = np.unique(trace.frequency_hz)
    field = np.array([trace.level[trace.frequency_hz == each].max() for each in frequency_hz])
    for name in ("antenna_factor", "cable_loss"):
        table = read_factor_table(samples / f"factors/applyaf_{name}.csv")
        field += np.interp(frequency_hz, table.frequency_hz, table.value_db)
    assert_allclose(field, [44.200117, 43.704956, 44.423452, 44.224091, 43.717930, 43.557791], atol=1e-6)


def test_site_validation_with_true_interpolation(samples):
    (reference,) = read_scan(samples / "scans/site_validation_result.csv", column=3)
    frequency_hz = reference.frequency_hz

    def highest_of_three_nearest(path):
        level = np.full(frequency_hz.size, -np.inf)
        for band, start_hz, stop_hz in (("150k_30m", 0, 30e6), ("30m_199m", 30e6, 200e6), ("200m_1g", 200e6, 2e9)):
            file = samples / f"scans/rs_fsh8_site_{path}_{band}.csv"
            if file.exists():
                (trace,) = read_scan(file)
                inside = (frequency_hz >= start_hz) & (frequency_hz < stop_hz)
                nearest = np.abs(frequency_hz[inside, None] - trace.frequency_hz).argsort(kind="stable")[:, :3]
                level[inside] = trace.level[nearest].max(axis=1)
        return level

    monopole, vulb = (read_factor_table(samples / f"factors/site_{name}_af.csv") for name in ("monopole_ah010", "vulb"))
    factor_db = np.where(
        frequency_hz < 30e6,
        *(np.interp(frequency_hz, table.frequency_hz, table.value_db) for table in (monopole, vulb)),
    )
    direct, vertical, horizontal = map(highest_of_three_nearest, ("direct", "vertical", "horizontal"))
    field = 120 + np.maximum(vertical, horizontal) - (direct + 10) + factor_db
    assert (np.sum(np.abs(field - reference.level) <= 6), field.size) == (393, 481)
