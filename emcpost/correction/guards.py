"""Catches a figure given with the wrong sign, in the wrong unit or too coarsely, before it lowers a level."""

import numpy as np

from emcpost.correction.curves import Curve, interpolation_error_db, needed_rows
from emcpost.correction.kinds import SIGNS, PartKind
from emcpost.errors import InputError
from emcpost.findings import Finding, caution
from emcpost.units import format_band

# How far the noise of a measurement may take most of a passive part's figures to the wrong side of zero.
_NOISE_DB = {"network": 0.2, "factor": 0.1}
_TABLE_NOISE_DB = 0.02
_SUSPECT_GAIN_DB = 0.5
# A clamp's insertion loss is near 17 dB and its factor near 0 dB.
_CLAMP_DIVIDE_DB = 10.0

_PASSIVE_REFUSALS = {
    "loss": ("`loss` is mostly negative", "A loss is positive. If these are S21 figures, give them as `gain`."),
    "gain": (
        "`gain` is mostly positive for a passive part",
        'If this is its attenuation, give it as `loss`. If it amplifies, write kind = "preamplifier".',
    ),
    "network": (
        "S21 is mostly above 0 dB for a passive part",
        'Check the calibration of the analyser. If it amplifies, write kind = "preamplifier".',
    ),
    "factor": ("the division `factor` is mostly negative", "That is S21, which is subtracted: give it as `gain`."),
}
_PREAMPLIFIER_REFUSALS = {
    "loss": (
        "a preamplifier has no `loss`",
        "Give positive figures as `gain`, which is subtracted, or negative ones as `factor`, which is added.",
    ),
    "gain": (
        "the preamplifier's `gain` is mostly negative",
        "If these are corrections to add, give them as `factor`. A passive part is a cable or an attenuator.",
    ),
    "network": ("the preamplifier's S21 is mostly a loss", "Check that it had power, and that port 1 is its input."),
    "factor": ("the preamplifier's `factor` is mostly positive", "That is its gain: give it as `gain`."),
}


def check_sign(label: str, kind: PartKind, key: str, given_db: Curve, range_hz: tuple[float, float]) -> list[Finding]:
    """`given_db` has the sign that the user gave it; a network's is its loss."""
    is_number = given_db.outside == "valid"
    added_db = SIGNS[key] * given_db.value
    needed_db = added_db[needed_rows(given_db.frequency_hz, range_hz)]

    def refusal(cause: str, cure: str) -> InputError:
        cause = cause.replace("mostly ", "") if is_number else cause
        return InputError(f"{cause} ({label})", cure=cure, file="" if is_number else given_db.name)

    if kind.is_amplifier:
        if key == "loss" or (_mostly(added_db > 0) and _mostly(needed_db > 0)):
            raise refusal(*_PREAMPLIFIER_REFUSALS[key])
        return []
    findings = _clamp_findings(label, key, float(np.median(needed_db))) if kind.name == "clamp" else []
    if kind.unit != "dBuV" and key in ("factor", "transfer_impedance"):
        return findings  # not a ratio of voltages, so either sign can be right
    if _mostly(added_db < -(0.0 if is_number else _NOISE_DB.get(key, _TABLE_NOISE_DB))):
        raise refusal(*_PASSIVE_REFUSALS[key])
    if needed_db.min() < -_SUSPECT_GAIN_DB:
        text = f"the {label} is passive, but shows up to {-needed_db.min():.2f} dB of gain"
        findings.append(caution("passive-part-gains", text, "Check its file."))
    return findings


def check_antenna_factor(label: str, factor_db: Curve) -> list[Finding]:
    """For a factor that is taken to be electric."""
    if not _mostly(factor_db.value < 0):
        return []
    text = f"the factor of the {label} is mostly negative, which only an active antenna's can be in dB/m"
    return [caution("antenna-factor-negative", text, "Check that it is not a gain, or a loop's factor in dBS/m.")]


def check_spacing(table_db: Curve, allowed_db: Curve, range_hz: tuple[float, float]) -> list[Finding]:
    """Warns where a table is too coarse for the budget's row for interpolation, which is `allowed_db`."""
    rows = needed_rows(table_db.frequency_hz, range_hz)
    frequency_hz = table_db.frequency_hz[rows]
    error_db = interpolation_error_db(table_db)[rows.start :][: frequency_hz.size - 1]
    coarse = np.flatnonzero(error_db > allowed_db.at(frequency_hz[1:]))
    if not coarse.size:
        return []
    worst = int(error_db.argmax())
    text = (
        f"{table_db.name} is too coarse in {coarse.size} of its intervals: interpolation may be off by "
        f"{error_db[worst]:.2f} dB from {format_band(*frequency_hz[worst : worst + 2])}, and the standard's row dFf "
        f"allows {allowed_db.value.max():g} dB"
    )
    return [caution("table-coarse", text, "Use a finer table, or see that [budget.rows.dFf] covers it.")]


def _clamp_findings(label: str, key: str, typical_db: float) -> list[Finding]:
    if key == "factor" and typical_db > _CLAMP_DIVIDE_DB:
        text = f"the factor of the {label}, about {typical_db:.0f} dB, looks like an insertion loss"
        return [caution("clamp-loss-as-factor", text, "If it is one, give it as `loss`.")]
    if key != "factor" and typical_db < _CLAMP_DIVIDE_DB:
        text = f"the insertion loss of the {label}, about {typical_db:.0f} dB, looks like a clamp factor"
        return [
            caution("clamp-factor-as-loss", text, "If it is one, every level is 17 dB too low: give it as `factor`.")
        ]
    return []


def _mostly(where: np.ndarray) -> bool:
    return bool(2 * np.count_nonzero(where) > where.size)
