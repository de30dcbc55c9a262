"""A 10 m open-site limit converted for a table-top item: by annex B's tables, or by running its model."""

from dataclasses import replace

import numpy as np

from emcpost.compliance.conversion import annex_b, model
from emcpost.compliance.conversion.dipoles import Site
from emcpost.compliance.conversion.instrumentation import annex_b_templates, with_uncertainties
from emcpost.compliance.limits import Limit
from emcpost.errors import InputError
from emcpost.findings import Finding, caution
from emcpost.sessions.limits.derive import DerivedLimit, derive_limit, refuse_derived
from emcpost.sessions.limits.methods import MethodChoice, instrumentation_of, site_of
from emcpost.setup.limits import title_of
from emcpost.units import FloatArray, format_band, format_frequency

_ESTABLISHED = MethodChoice("oats", model.ESTABLISHED_SITE.distance_m)


def convert_by_tables(limit: Limit, method: MethodChoice, size_m: float, *, budget: str | None = None) -> DerivedLimit:
    frequency_hz = _frequencies_hz(limit)
    cube = annex_b.cube_cm(size_m)
    comparison = annex_b.tabulated(str(method), cube, frequency_hz)
    conversion = with_uncertainties(
        frequency_hz,
        comparison,
        instrumentation_of(method, budget, frequency_hz),
        instrumentation_of(_ESTABLISHED, None, frequency_hz),
    )
    k_table, alternative_table, established_table = annex_b.table_names(str(method))
    last = format_frequency(annex_b.frequencies_hz()[-1])
    account = (
        "Procedure: clause 6, with the tables of annex B",
        f"Item: largest dimension {size_m * 100:g} cm, taken as the {cube} cm cube",
        f"Tables: {k_table} for K; {alternative_table} and {established_table} for the inherent uncertainties. "
        f"They end at {last} and are held from there to {format_frequency(annex_b.RANGE_HZ[1])}",
        *conversion.account,
    )
    findings = (_scope(cube), *annex_b.table_findings(cube), *conversion.findings)
    return derive_limit(limit, method, limit.unit, replace(conversion, account=account, findings=findings))


def convert_by_model(
    limit: Limit,
    method: MethodChoice,
    size_m: float,
    *,
    from_face: bool,
    budget: str | None = None,
    heights_m: tuple[float, float] | None = None,
    table_height_m: float | None = None,
    items: int = model.ITEMS,
    seed: int = 0,
    progress: model.Progress | None = None,
) -> DerivedLimit:
    frequency_hz = _frequencies_hz(limit)
    if method.distance_m is None:
        raise InputError(
            f"the model cannot simulate the method {method}", cure="Give a site, such as far-5m or oats-5m."
        )
    if method.id == "far" and heights_m:
        raise InputError("a fully anechoic room has no height scan", cure="Leave out --height-scan.")
    if table_height_m is None:
        table_height_m = model.ESTABLISHED_SITE.table_height_m
    site = Site(method.distance_m, None if method.id == "far" else heights_m or model.ESTABLISHED_SITE.heights_m)
    # Before the run, so that a bad budget does not waste it.
    budgets = instrumentation_of(method, budget, frequency_hz), instrumentation_of(_ESTABLISHED, None, frequency_hz)
    (comparison,) = model.simulate(
        size_m,
        [site],
        frequency_hz,
        items=items,
        seed=seed,
        from_face=from_face,
        table_height_m=table_height_m,
        progress=progress,
    )
    conversion = with_uncertainties(frequency_hz, comparison, *budgets)
    antenna = "level with the item, in free space"
    if site.heights_m:
        antenna = f"scanned from {site.heights_m[0]:g} m to {site.heights_m[1]:g} m over a ground plane"
    account = (
        "Procedure: clause 6, with a simulation of the statistical model of annex B",
        f"Item: a {size_m * 100:g} cm cube on a table {table_height_m:g} m high",
        f"Antenna: at {site.distance_m:g} m, {antenna}",
        f"Distances: on both sites from {'the face of the cube' if from_face else 'the axis of the turntable'}",
        f"Model: {items} items each of {', '.join(map(str, model.DIPOLE_COUNTS))} dipoles, seed {seed}; "
        "the largest K and one-sided inherent uncertainties of those sets",
        *conversion.account,
    )
    findings = [
        _scope(size_m * 100),
        caution(
            "conversion-simulated",
            "the figures are simulated, and can give a higher limit than the tables of annex B"
            + ("" if from_face else ", by over 1 dB for a large item with distances from the axis")
            + ": check them by measurement (6.9)",
        ),
        *conversion.findings,
    ]
    if items < model.ITEMS:
        text = f"{items} items a set are fewer than the {model.ITEMS} of annex B, so the figures scatter more"
        findings.append(caution("conversion-few-items", text))
    return derive_limit(limit, method, limit.unit, replace(conversion, account=account, findings=tuple(findings)))


def _scope(size_cm: float) -> Finding:
    text = f"the limit holds only for table-top items without cables, no larger than {size_cm:g} cm in any direction"
    return caution("conversion-scope", text)


def _frequencies_hz(limit: Limit) -> FloatArray:
    """Those of the tables and the edges of the budgets' bands, within the limit, which must be one for annex B."""
    refuse_derived(limit)
    if site_of(limit) != _ESTABLISHED:
        raise InputError(
            "annex B converts only a field strength at 10 m on an OATS or in a SAC, and this limit "
            f"({title_of(limit) or 'no site or distance stated'}; {limit.unit}) does not say that it is one",
            cure="Choose one that is, such as cispr32-b-10m. A file says so with the lines "
            f"`# port: {_ESTABLISHED.port}` and `# distance_m: 10`.",
            file=limit.name,
        )
    spans_hz = limit.spans_hz(annex_b.RANGE_HZ)
    if not spans_hz:
        raise InputError(f"has no line within {format_band(*annex_b.RANGE_HZ)}, which annex B covers", file=limit.name)
    ends_hz = spans_hz[0][0], spans_hz[-1][1]
    edges_hz = [template.range_hz for template in annex_b_templates(_ESTABLISHED.id, _ESTABLISHED.distance_m)]
    return np.unique(np.clip(np.append(annex_b.frequencies_hz(), edges_hz), *ends_hz))
