import pytest

from emcpost.errors import InputError


def parts(kind, applied, **others):
    values = {"preamplifier": {"gain": 20}, "cable": {"loss": 1}}
    first = [{"kind": kind, "factor": 10, "applied": applied}] if kind else []
    return [*first, *({"kind": other, **values[other], "applied": flag} for other, flag in others.items())]


@pytest.mark.parametrize(
    ("method", "chain", "unit", "factors_applied", "message"),
    [
        ("oats", parts("antenna", None), "dBuV/m", None, "applied twice"),
        ("oats", parts("antenna", False), "dBuV/m", True, "applied twice"),
        ("oats", parts("antenna", None), "dBuV", True, "applied twice"),
        ("oats", parts("antenna", None), "dBuA", None, "takes a voltage"),
        ("oats", parts("antenna", True), "dBuV", None, "not dBuV/m"),
        ("oats", parts("antenna", True, preamplifier=None), "dBuV/m", None, "preamplifier may be applied twice"),
        ("oats", parts(None, None, cable=None), "dBuV", None, "no transducer"),
        ("amn", parts("amn", None), "dBuV", True, "applied twice"),
        ("amn", parts("amn", True), "dBuV", False, "added nothing"),
        ("amn", parts("amn", None, cable=True), "dBuV", False, "added nothing"),
        ("amn", [], "dBuV/m", True, "no transducer"),
    ],
)
def test_refused(build, method, chain, unit, factors_applied, message):
    limit_unit = "dBuV/m" if method == "oats" else "dBuV"
    with pytest.raises(InputError, match=message):
        build(*chain, method=method).check_reading(unit, factors_applied, limit_unit)


@pytest.mark.parametrize(
    ("method", "chain", "unit", "factors_applied", "code"),
    [
        ("oats", parts("antenna", None, cable=None), "dBuV", None, ""),
        ("oats", parts("antenna", False, cable=True), "dBuV", True, ""),
        ("oats", parts("antenna", True, preamplifier=False), "dBuV/m", None, ""),
        ("oats", parts("antenna", True, cable=None), "dBuV/m", True, "loss-may-count-twice"),
        ("oats", [], "dBuV/m", None, ""),
        ("amn", [], "dBuV", True, ""),
        ("amn", [], "dBuV", None, "no-transducer"),
        ("amn", parts("amn", True), "dBuV", None, "applied-unconfirmed"),
    ],
)
def test_accepted(build, method, chain, unit, factors_applied, code):
    limit_unit = "dBuV/m" if method == "oats" else "dBuV"
    findings = build(*chain, method=method).check_reading(unit, factors_applied, limit_unit)
    assert [finding.code for finding in findings] == [code] * bool(code)
