"""The sections ``[[chain]]``, ``[receiver]`` and ``[mismatch]``: from the set-up to a `Chain`."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations

from emcpost.correction.assumptions import Assumptions
from emcpost.correction.chain import Chain
from emcpost.correction.kinds import KINDS, find_kind
from emcpost.correction.parts import ChainPart
from emcpost.correction.span import Ends
from emcpost.errors import InputError
from emcpost.findings import Finding, caution
from emcpost.setup.chain.files import ChainFiles
from emcpost.setup.chain.parts import PartBuilder, assumed_reflection
from emcpost.setup.chain.sections import MismatchSection, PartSection, ReceiverSection
from emcpost.setup.measurement import Measurement
from emcpost.setup.section import SetupFiles
from emcpost.units import format_band

__all__ = ["MismatchSection", "PartSection", "ReceiverSection", "build_chain"]


def build_chain(
    parts: Sequence[PartSection],
    receiver: ReceiverSection | None,
    mismatch: MismatchSection | None,
    measurement: Measurement,
    files: SetupFiles,
) -> Chain:
    receiver, mismatch = receiver or ReceiverSection(), mismatch or MismatchSection()
    for section in parts:
        _check_suits_method(section, measurement.method)
    parts = [_chosen_probe(section, measurement.unit) if section.kind == "cp-cvp" else section for section in parts]
    assumptions = Assumptions(measurement.method, measurement.edition, measurement.range_hz)
    reader = ChainFiles(files, mismatch)
    built = [
        PartBuilder(section, label, reader, assumptions).build(measurement.unit)
        for section, label in zip(parts, _labels(parts), strict=True)
    ]
    _check_order(built)
    _check_units(built, measurement.unit)

    if receiver.reflection is None:
        load = assumed_reflection(assumptions, "receiver_reflection")
    else:
        hold = receiver.extrapolate == "hold"
        load = reader.reflection(receiver.reflection, "receiver", measurement.range_hz, hold=hold, kind="receiver")
    given = [receiver.reflection]
    given += [each for part in parts for each in (part.network, part.reflection, part.output_reflection)]
    findings = [*reader.findings, *_gap_findings(built, measurement), *_product_findings(built, mismatch)]
    chain = Chain(
        tuple(sorted(built, key=lambda part: not part.kind.is_transducer)),
        Ends(assumed_reflection(assumptions, "source_reflection"), load, mismatch.method),
        assumptions,
        computes_mismatch=mismatch.method != "bounds" or any(each is not None for each in given),
        findings=tuple(dict.fromkeys(findings)),
    )
    # Now, so that a fault of the set-up shows before a scan is taken.
    for position in (*chain.positions, *measurement.positions) or (None,):
        if not chain.bench(position).spans:
            raise InputError(
                f"the chain has no transducer for the position {position!r}", cure="Check `position` of each part."
            )
    return chain


def _labels(parts: Sequence[PartSection]) -> list[str]:
    """Such as "cable", "amn (L)" or "antenna 2": what tells each part from the others."""
    labels = [
        " ".join(filter(None, [part.kind, part.name and repr(part.name), part.position and f"({part.position})"]))
        for part in parts
    ]
    total, seen = Counter(labels), Counter[str]()
    for index, label in enumerate(labels):
        seen[label] += 1
        if total[label] > 1:
            labels[index] = f"{label} {seen[label]}"
    return labels


def _check_suits_method(section: PartSection, method: str) -> None:
    kind = find_kind(section.kind)
    if kind.is_transducer and method not in kind.methods:
        suited = " or ".join(f'"{other.name}"' for other in KINDS if method in other.methods)
        raise InputError(
            f"the kind {kind.name} is not a transducer of the method {method}",
            cure=f"Write kind = {suited}, or choose the method {' or '.join(kind.methods)}.",
        )


def _chosen_probe(section: PartSection, limit_unit: str) -> PartSection:
    kind = find_kind("cp" if limit_unit == find_kind("cp").unit else "cvp")
    if section.value_key not in (None, *kind.keys):
        raise InputError(
            f"a limit in {limit_unit} needs the {kind.name}, which has no `{section.value_key}`",
            cure=f"Give {kind.choice_of_keys}. Judge the current and the voltage with one set-up each.",
        )
    return section.model_copy(update={"kind": kind.name})


def _check_order(parts: Sequence[ChainPart]) -> None:
    for earlier, later in combinations(parts, 2):
        if not (later.kind.is_transducer and earlier.overlaps(later)):
            continue
        if earlier.kind.is_transducer:
            raise InputError(
                f"the chain has two transducers at once, the {earlier.label} and the {later.label}",
                cure="Keep one, or give each its own `range` or `position`.",
            )
        raise InputError(
            f"the {later.label} comes after the {earlier.label}",
            cure="List the parts in signal order, the transducer first.",
        )


def _check_units(parts: Sequence[ChainPart], limit_unit: str) -> None:
    for part in parts:
        if part.kind.is_transducer and part.unit != limit_unit:
            cure = "Check the kind of the transducer, the unit of its factor, and the limit."
            if part.kind.is_antenna:
                cure = 'If it is a loop, write kind = "loop", and give its factor\'s unit as unit = "dBS/m" or "dB/m".'
            raise InputError(f"the {part.label} gives {part.unit}, but the limit is in {limit_unit}", cure=cure)


def _gap_findings(parts: Sequence[ChainPart], measurement: Measurement) -> list[Finding]:
    """A cable left out of a band or a position by a slip would lower the level unseen."""
    cables = sorted((part for part in parts if part.kind.name == "cable"), key=lambda part: part.range_hz)
    positions = dict.fromkeys(part.position for part in parts if part.position)
    findings = []
    for position in (positions or [None]) if cables else ():
        reached_hz, stop_hz = measurement.range_hz
        for start_hz, end_hz in [*(cable.range_hz for cable in cables if cable.serves(position)), (stop_hz, stop_hz)]:
            if reached_hz < min(start_hz, stop_hz):
                place = f" at the position {position!r}" if position else ""
                text = f"the chain has no cable from {format_band(reached_hz, min(start_hz, stop_hz))}{place}"
                findings.append(caution("cable-missing", text, "Check `range` and `position` of each cable."))
            reached_hz = max(reached_hz, end_hz)
    return findings


def _product_findings(parts: Sequence[ChainPart], mismatch: MismatchSection) -> list[Finding]:
    return [
        caution(
            "mismatch-depends-on-product",
            f"the reflection of the {part.label} changes with the product connected to it, and the residual of the "
            "complex mismatch correction does not include that",
        )
        for part in parts
        if mismatch.method == "complex" and not part.kind.is_antenna and part.source
        if part.source.followed is not None
    ]
