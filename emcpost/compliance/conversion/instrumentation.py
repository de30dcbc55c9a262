"""The instrumentation uncertainty of each method (6.7), and its combination with the inherent one."""

from dataclasses import dataclass

import numpy as np

from emcpost.compliance.conversion.factors import Conversion
from emcpost.compliance.conversion.reference import MethodComparison, combined_uncertainty_db, expanded_uncertainty_db
from emcpost.findings import Finding
from emcpost.uncertainty.budget import COVERAGE_FACTOR
from emcpost.uncertainty.templates import Template, default_templates, list_templates, load_template
from emcpost.units import FloatArray

POLARISATIONS = ("H", "V")


@dataclass(frozen=True, eq=False)
class Instrumentation:
    """Standard uncertainties, as polarisations x frequencies. They differ where two bands meet, or a budget varies."""

    description: str
    least_db: FloatArray
    most_db: FloatArray
    findings: tuple[Finding, ...] = ()


def annex_b_templates(method: str, distance_m: float | None) -> list[Template]:
    """Table B.1 for a fully anechoic room (B.1.1.5) and CISPR 16-4-2:2003 for an open site (B.2.1.5), each at the
    nearest tabulated distance that is no farther. None for another method, or nearer than every table."""
    chosen = []
    if method == "far":
        chosen = [template for template in list_templates() if template.id.startswith("2014-far-")]
    elif method == "oats":
        chosen = default_templates(method, "2003", distance_m)
    return [template for template in chosen if (template.distance_m or 0) <= (distance_m or 0)]


def from_templates(templates: list[Template], frequency_hz: FloatArray) -> Instrumentation:
    """NaN where no template covers."""
    u_db = np.full((len(templates), len(POLARISATIONS), frequency_hz.size), np.nan)
    for each_db, template in zip(u_db, templates, strict=True):
        within = (frequency_hz >= template.range_hz[0]) & (frequency_hz <= template.range_hz[1])
        applies = [template.polarisation in ("", polarisation) for polarisation in POLARISATIONS]
        each_db[np.outer(applies, within)] = load_template(template.id).u_c_db
    sources = "; ".join(sorted({template.source for template in templates}))
    description = f"the budgets {', '.join(template.id for template in templates)} ({sources})"
    return Instrumentation(description, np.fmin.reduce(u_db), np.fmax.reduce(u_db))


def with_uncertainties(
    frequency_hz: FloatArray,
    comparison: MethodComparison,
    alternative: Instrumentation,
    established: Instrumentation,
    *,
    intrinsic_db: tuple[float, float] = (0.0, 0.0),
    coverage_factor: float = COVERAGE_FACTOR,
) -> Conversion:
    """Equations 7 to 10. One limit serves both polarisations, so each frequency takes the one that tightens it more.
    `intrinsic_db` is the alternative method's, then the established one's."""
    combined_db = np.broadcast_arrays(
        combined_uncertainty_db(alternative.most_db, comparison.inherent_alternative_db, intrinsic_db[0]),
        combined_uncertainty_db(established.least_db, comparison.inherent_established_db, intrinsic_db[1]),
    )
    worse = (combined_db[0] - combined_db[1]).argmax(axis=0), np.arange(frequency_hz.size)
    intrinsic = "not included"
    if any(intrinsic_db):
        intrinsic = f"{intrinsic_db[0]:g} dB for the alternative method, {intrinsic_db[1]:g} dB for the established one"
    return Conversion(
        frequency_hz,
        comparison.k_db,
        expanded_uncertainty_db(combined_db[0][worse], coverage_factor),
        expanded_uncertainty_db(combined_db[1][worse], coverage_factor),
        account=(
            f"Instrumentation uncertainty of the alternative method: {alternative.description}",
            f"Instrumentation uncertainty of the established method: {established.description}",
            f"Intrinsic uncertainty: {intrinsic}",
            f"Coverage factor: k = {coverage_factor:g}",
        ),
        findings=(*alternative.findings, *established.findings),
    )
