"""Whether a reading and a chain add up to the limit's unit, with every factor counted once."""

from collections.abc import Sequence

from emcpost.correction.parts import ChainPart
from emcpost.errors import InputError
from emcpost.findings import Finding, caution


def check_reading(
    parts: Sequence[ChainPart], unit: str, factors_applied: bool | None, limit_unit: str
) -> tuple[Finding, ...]:
    transducers = [part for part in parts if part.kind.is_transducer]
    for part in transducers:
        _check_transducer(part, unit, limit_unit)
    if not transducers and unit != limit_unit:
        raise InputError(
            f"the reading is in {unit} and the limit in {limit_unit}, and the chain has no transducer between them",
            cure="Put the transducer first in [[chain]], with its factor."
            if unit == "dBuV"
            else "Choose a limit in the reading's unit.",
        )
    if factors_applied is False and (applied := _labels(parts, True)):
        raise InputError(
            f"the set-up says that the instrument has added {applied}, but the scan says that it added nothing",
            cure="Remove applied = true.",
        )
    # An instrument reads volts: any other unit shows that it has applied a factor.
    if factors_applied or unit != "dBuV":
        return _check_applied_once(parts)
    if not transducers:
        text = "the chain has no transducer, so no transducer factor is added to the reading"
        return (caution("no-transducer", text, "Put the transducer first in [[chain]]."), *_unconfirmed(parts))
    return _unconfirmed(parts)


def _check_transducer(part: ChainPart, unit: str, limit_unit: str) -> None:
    if part.unit != limit_unit:
        raise InputError(
            f"the {part.label} gives {part.unit}, but the limit is in {limit_unit}",
            cure="Check the kind of the transducer, and the limit.",
        )
    if part.applied and unit != part.unit:
        raise InputError(
            f"the set-up says that the instrument has added the {part.label}, but the reading is in {unit}, "
            f"not {part.unit}",
            cure="Remove applied = true, or correct the unit of the scan.",
        )
    if not part.applied and unit == part.unit != "dBuV":
        raise InputError(
            f"the reading is already in {unit}, so the factor of the {part.label} would be applied twice",
            cure="Set applied = true on each part that the instrument has already added.",
        )
    if not part.applied and unit != "dBuV":
        raise InputError(
            f"the reading is in {unit}, but the {part.label} takes a voltage, in dBuV or dBm",
            cure="Check that the scan belongs to this set-up.",
        )


def _check_applied_once(parts: Sequence[ChainPart]) -> tuple[Finding, ...]:
    if unsettled := _labels([part for part in parts if part.kind.row != "ac"], None):
        raise InputError(
            f"the instrument has already applied factors to this scan, so {unsettled} may be applied twice",
            cure="Set applied = true on each part that the instrument has added, and applied = false on the others.",
        )
    if unsettled := _labels(parts, None):
        text = f"the instrument has already applied factors, and {unsettled} is added on top"
        cure = "If that counts it twice, set applied = true on it. Otherwise set applied = false."
        return (caution("loss-may-count-twice", text, cure),)
    return ()


def _unconfirmed(parts: Sequence[ChainPart]) -> tuple[Finding, ...]:
    applied = _labels(parts, True)
    text = f"the set-up says that the instrument has added {applied}; the scan does not say"
    return (caution("applied-unconfirmed", text),) if applied else ()


def _labels(parts: Sequence[ChainPart], applied: bool | None) -> str:
    return " and ".join(f"the {part.label}" for part in parts if part.applied is applied)
