"""What a reading with one detector can prove about the limit of another."""

# Each detector, and those that never read higher on the same signal. Quasi-peak and RMS-average are left unranked.
_NEVER_HIGHER = {
    "peak": {"quasi-peak", "rms-average", "average", "sample", "rms", "normal", "negative-peak"},
    "quasi-peak": {"average"},
    "rms-average": {"average"},
}


def is_above(detector: str, other: str) -> bool:
    return other in _NEVER_HIGHER.get(detector, ())


def can_prove_pass(detector: str, limit_detector: str) -> bool:
    return detector == limit_detector or is_above(detector, limit_detector)


def can_prove_fail(detector: str, limit_detector: str) -> bool:
    return detector == limit_detector or is_above(limit_detector, detector)
