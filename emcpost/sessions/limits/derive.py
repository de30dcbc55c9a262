"""Applies a conversion to an established limit, and keeps the account of it."""

from dataclasses import dataclass, replace
from pathlib import Path

import emcpost
from emcpost.compliance.conversion.factors import STANDARD, Conversion, convert_segments
from emcpost.compliance.limits import Limit
from emcpost.errors import InputError
from emcpost.findings import Finding, caution
from emcpost.formats.data import LimitTable
from emcpost.formats.limit_writer import one_line, write_limit_table
from emcpost.sessions.limits.methods import MethodChoice
from emcpost.setup.limits import PRECEDENCE, title_of, unconfirmed_findings
from emcpost.units import format_band, format_frequency


@dataclass(frozen=True, eq=False)
class DerivedLimit:
    conversion: Conversion
    established: Limit
    converted: Limit  # equation 15
    limit: Limit  # equation 17: the one to judge by
    account: tuple[str, ...]
    findings: tuple[Finding, ...]

    def write(self, path: Path, *, overwrite: bool = False) -> None:
        limit = self.limit
        write_limit_table(path, LimitTable(limit.name, limit.segments, limit.unit, limit.stated), overwrite=overwrite)


def refuse_derived(established: Limit) -> None:
    if established.stated.get("derivation"):
        raise InputError(
            "is already a derived limit", cure="Convert the limit that it was derived from.", file=established.name
        )


def derive_limit(established: Limit, method: MethodChoice, unit: str, conversion: Conversion) -> DerivedLimit:
    """`unit` is that of the alternative method's results."""
    refuse_derived(established)
    span_hz = float(conversion.frequency_hz[0]), float(conversion.frequency_hz[-1])
    # A detector whose line only touches the end of the span has nothing to convert.
    detectors = [detector for detector in established.detectors if established.spans_hz(span_hz, detector)]
    segments = [segment for segment in established.segments if segment.detector in detectors]
    if not segments:
        raise InputError(
            f"{established.name} has no line within {format_band(*span_hz)}, where the conversion factor is known"
        )
    name = f"{established.name} converted to {method}"
    converted = Limit(name, unit, convert_segments(segments, conversion, tighten=False), method.distance_m)
    findings = [*conversion.findings, *established.notes, *unconfirmed_findings(established, established.range_hz)]
    if converted.range_hz != established.range_hz:
        text = (
            f"the derived limit covers only {format_band(*converted.range_hz)} of the established limit's "
            f"{format_band(*established.range_hz)}; a pass against it says nothing of the rest"
        )
        findings.append(caution("conversion-partial", text))
    if len(detectors) > 1:
        text = f"the one conversion factor is applied to each detector: {', '.join(detectors)}"
        findings.append(caution("conversion-all-detectors", text))
    digest = established.stated.get("sha256")
    source = ", ".join(
        filter(None, [Path(established.name).name, title_of(established), digest and f"SHA-256 {digest}"])
    )
    account = (
        f"Derived by emcpost {emcpost.__version__} according to {STANDARD}",
        f"Established limit: {source}",
        f"Alternative method: {method}, {method.port}",
        *conversion.account,
        _effect(conversion),
    )
    findings.append(PRECEDENCE)
    stated = {key: established.stated[key] for key in ("standard", "edition", "class") if established.stated.get(key)}
    stated.setdefault("standard", "not stated")
    stated["port"] = method.port
    if method.distance_m:
        stated["distance_m"] = f"{method.distance_m:g}"
    stated["derivation"] = "\n".join(map(one_line, [*account, *(f"Warning: {finding}" for finding in findings)]))
    limit = replace(converted, segments=convert_segments(segments, conversion), stated=stated)
    return DerivedLimit(conversion, established, converted, limit, account, tuple(findings))


def _effect(conversion: Conversion) -> str:
    tightening_db = conversion.tightening_db
    text = (
        f"Limit: the established limit less K, which is {conversion.k_db.min():.2f} to {conversion.k_db.max():.2f} dB"
    )
    if not tightening_db.any():
        return f"{text}; not tightened, since the alternative method is nowhere the more uncertain"
    if tightening_db.min() == tightening_db.max():
        return f"{text}; tightened by {tightening_db[0]:.2f} dB, since the alternative method is the more uncertain"
    return (
        f"{text}; tightened where the alternative method is the more uncertain, "
        f"by up to {tightening_db.max():.2f} dB at {format_frequency(conversion.frequency_hz[tightening_db.argmax()])}"
    )
