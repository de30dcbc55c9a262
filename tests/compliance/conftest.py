from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from emcpost import Trace, load_setup
from emcpost.compliance.bands import cispr_bandwidth_hz
from emcpost.compliance.limits import Limit
from emcpost.compliance.series import Series, join_sub_bands
from emcpost.evaluation import evaluate as evaluation
from emcpost.evaluation.evidence import Evidence
from emcpost.formats.data import LimitSegment


@pytest.fixture(scope="session")
def readings():
    """Makes a short series with no bench, by default at each MHz from 100 to 200. `levels` is an array, or maps MHz to
    the levels that stand out of a floor of 20. They include a correction of 10 dB, but not the penalty."""

    def make(detector="peak", levels=None, mhz=range(100, 201), *, penalty_db=0.0, range_mhz=(100, 200), **stated):
        if levels is None or isinstance(levels, dict):
            assert set(levels or ()) <= set(mhz)
            levels = [(levels or {}).get(each, 20.0) for each in mhz]
        frequency_hz, ones = np.round(np.array(mhz) * 1e6), np.ones(len(mhz))
        trace = Trace(
            frequency_hz,
            ones * levels - 10,
            detector=detector,
            **{"unit": "dBuV", "name": "scan", **({} if stated.get("final") else {"scan_kind": "swept"}), **stated},
        )
        return Series(
            traces=(trace,),
            counts=(ones.size,),
            range_hz=(range_mhz[0] * 1e6, range_mhz[1] * 1e6),
            frequency_hz=frequency_hz,
            reading=trace.level,
            correction_db=10 * ones,
            u_lab_db=ones,
            u_cispr_db=ones,
            penalty_db=penalty_db * ones,
            bandwidth_hz=ones * stated.get("bandwidth_hz", cispr_bandwidth_hz(frequency_hz)),
            overload=np.full(ones.size, stated.get("overload", False)),
        )

    return make


@pytest.fixture(scope="session")
def listed(readings):
    """Likewise a list of final readings."""

    def make(levels, detector="quasi-peak", **stated):
        return readings(detector, levels, sorted(levels), final=True, **stated)

    return make


@pytest.fixture
def no_envelope(monkeypatch):
    """Leaves only the walk down an emission's skirt, for the tests that follow it point by point."""
    monkeypatch.setattr("emcpost.compliance.series.find_envelope", lambda *arguments: None)


class Judged:
    """A result and its decision as one object."""

    def __init__(self, result):
        self.result = result

    def __getattr__(self, name):
        return getattr(self.result.decision if hasattr(self.result.decision, name) else self.result, name)

    @property
    def blocking(self):
        return [finding.code for finding in self.result.findings if finding.level == "blocks"]


@pytest.fixture(scope="session")
def judge():
    """Decides on such series. `limit` has rows of detector, start and stop in MHz, and level."""
    plain = load_setup({"measurement": {"method": "amn", "limit": "cispr32-b-mains", "rule": "simple"}})

    def call(*series, limit=(("quasi-peak", 100, 200, 40),)):
        segments = tuple(LimitSegment(name, low * 1e6, high * 1e6, db, db, "log") for name, low, high, db in limit)
        measurement = replace(plain.measurement, range_hz=series[0].range_hz)
        setup = replace(plain, limit=Limit("limit", "dBuV", segments), measurement=measurement)
        traces = tuple(trace for each in series for trace in each.traces)
        fresh = tuple(join_sub_bands(replace(each) for each in series))
        return Judged(evaluation.judge(Evidence(setup, traces, fresh, (), (), date.today())))

    return call
