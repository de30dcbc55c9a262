"""Final readings as three accredited laboratories printed them: level, limit and margin, through the public path."""

import csv

import pytest

import emcpost
from emcpost.trace import parse_detector

METHODS = {"cispr32-b-mains": "amn", "cispr32-b-wired-voltage": "aan"}


@pytest.fixture(scope="module")
def rows(samples):
    path = samples.parent / "reference" / "lab-rows.csv"
    if not path.is_file():
        pytest.skip("reference/lab-rows.csv is not beside the folder of samples")
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def rounding(*printed):
    """How far figures may be off between them, when each is rounded to the digits that it shows."""
    return sum(0.5 * 10.0 ** -len(figure.partition(".")[2]) for figure in printed) + 1e-9


def judged(row):
    """From the raw reading and its factor where the report prints them, else from its level."""
    frequency_hz, detector = float(row["frequency_mhz"]) * 1e6, parse_detector(row["detector"])
    method = METHODS.get(row["limit_id"], "far" if frequency_hz > 1e9 else "sac")
    factor_db = float(row["factor"])
    reading = float(row["reading"]) if row["reading"] else float(row["level"]) - factor_db
    chain = [{"kind": method, "factor": factor_db}]
    measurement = {"method": method, "limit": row["limit_id"], "rule": "simple"}
    setup = emcpost.load_setup({"measurement": measurement, "chain": chain})
    trace = emcpost.Trace([frequency_hz], [reading], "dBuV", detector, position=row["position"], final=True)
    result = emcpost.evaluate(trace, setup)
    # A peak below 1 GHz has no limit of its own, and the laboratories hold it against the quasi-peak one.
    against = detector if detector in set(result.points["limit_detector"]) else "quasi-peak"
    (point,) = result.points[result.points["limit_detector"] == against].to_dict("records")
    return result.verdict, point


def test_every_row_comes_out_as_printed_but_for_one_slip(rows):
    differing = []
    for row in rows:
        verdict, point = judged(row)
        assert verdict == "inconclusive"  # the products passed, and final readings alone cover nothing
        margin_db = float(row["margin"]) * (-1 if row["margin_sign"] == "level - limit" else 1)
        level_off_db = rounding(row["level"], row["factor"], row["reading"] or "0.000")
        # One laboratory cuts its limits to whole dB, but works out the margin from the exact one.
        limit_off_db = max(rounding(row["limit"]), 0.03) if "." in row["limit"] else 1.0
        margin_off_db = level_off_db + rounding(row["margin"]) + min(limit_off_db, 0.05)
        if not (
            abs(point["level"] - float(row["level"])) <= level_off_db
            and abs(point["limit"] - float(row["limit"])) <= limit_off_db
            and abs(point["margin_db"] - margin_db) <= margin_off_db
        ):
            differing.append(row)
    assert len(rows) == 182
    assert differing == [row for row in rows if "slip" in row["note"]]
    assert len(differing) == 2
