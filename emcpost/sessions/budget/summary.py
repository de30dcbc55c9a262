"""What IEC TR 61000-1-6, clause 7, asks to be recorded of a budget, as plain data."""

from dataclasses import asdict
from typing import Any

import numpy as np

from emcpost.findings import caution
from emcpost.sessions.budget.curve import BudgetCurve, BudgetSource
from emcpost.uncertainty.budget import COVERAGE_FACTOR, Budget
from emcpost.uncertainty.conformity import interval_95
from emcpost.uncertainty.methods import get_method, u_cispr_bands, u_cispr_db
from emcpost.uncertainty.monte_carlo import monte_carlo
from emcpost.uncertainty.rows import divisor
from emcpost.uncertainty.templates import list_templates, load_template


def summarise(source: BudgetSource, curve: BudgetCurve, trials: int | None = None, seed: int = 0) -> dict[str, Any]:
    """With `trials`, a Monte Carlo run is added."""
    budget = curve.budget
    interval = interval_95(budget)
    run = None if trials is None else asdict(monte_carlo(budget, trials, seed))
    findings = [*curve.findings, *interval.warnings, *(run.pop("warnings") if run else ())]
    bands = _bands(source, curve)
    rule = source.setup.rule if source.setup else None
    if rule and rule.name == "cispr" and any(band["u_cispr_db"] is None for band in bands):
        text = f'the {source.edition} edition gives no U_cispr for part of the range: "cispr" cannot be its rule'
        findings.append(caution("no-u-cispr", text))
    return {
        "name": source.name,
        "template": budget.name,
        "method": source.method,
        "edition": source.edition,
        "measurand": budget.measurand,
        "model": get_method(source.method, source.edition).model if source.method and source.edition else None,
        "rule": rule.name if rule else None,
        "rule_description": rule.description if rule else None,
        "frequency_hz": curve.budget_hz,
        "rows": describe_rows(budget),
        "correlations": [{"rows": list(pair), "coefficient": r} for pair, r in budget.correlations.items()],
        "correction_db": float(budget.shift_db),
        "u_c_db": float(budget.u_c_db),
        "coverage_factor": COVERAGE_FACTOR,
        "u_lab_db": float(budget.u_lab_db),
        "lower_bound": budget.is_lower_bound or any(each.code == "u-lab-lower-bound" for each in source.plan.findings),
        "basis": source.plan.basis,
        "interval_95_db": interval.half_width_db,
        "interval_method": interval.method,
        "monte_carlo": run,
        "bands": bands,
        "warnings": [finding for finding in dict.fromkeys(findings) if finding.level != "note"],
        "findings": [finding.to_dict() for finding in dict.fromkeys(findings)],
    }


def describe_rows(budget: Budget) -> list[dict[str, Any]]:
    """The rows of a budget at one frequency, the largest share first."""
    return [
        {
            "symbol": row.symbol,
            "quantity": row.quantity,
            "type": row.evaluation,
            "plus_db": row.plus_db,
            "minus_db": row.minus_db,
            "distribution": row.distribution,
            "divisor": divisor(row.distribution),
            "standard_u_db": row.half_width_db / divisor(row.distribution),
            "sensitivity": row.sensitivity,
            "u_db": row.u_db,
            "share": share,
            "correction_db": row.correction_db,
            "evaluated": row.evaluated,
            "origin": row.origin,
        }
        for row, share in budget.ranked()
    ]


def describe_templates() -> list[dict[str, Any]]:
    return [
        {
            "id": template.id,
            "methods": list(template.methods),
            "start_hz": template.range_hz[0],
            "stop_hz": template.range_hz[1],
            "u_lab_db": float(load_template(template.id).u_lab_db),
            "lower_bound": load_template(template.id).is_lower_bound,
            "source": template.source,
        }
        for template in list_templates()
    ]


def _bands(source: BudgetSource, curve: BudgetCurve) -> list[dict[str, Any]]:
    """The largest U_lab in each band of U_cispr, and in any part of the range that has none."""
    if source.method is None or source.edition is None:
        return []
    frequency_hz = curve.frequency_hz
    start_hz, stop_hz = float(frequency_hz[0]), float(frequency_hz[-1])
    cuts_hz = {edge_hz for band in u_cispr_bands(source.method, source.edition) for edge_hz in band[:2]}
    inner_hz = sorted(cut_hz for cut_hz in cuts_hz if start_hz < cut_hz < stop_hz)
    bands = []
    for low_hz, high_hz in zip([start_hz, *inner_hz], [*inner_hz, stop_hz], strict=True):
        # A shared edge has the larger U_lab of its two bands, which says nothing of the other one.
        inside = (frequency_hz >= low_hz) & (frequency_hz <= high_hz) & ~np.isin(frequency_hz, inner_hz)
        if not inside.any():
            continue
        u_lab_db = np.fmax.reduce(curve.u_lab_db[inside])
        band_u_cispr_db = u_cispr_db(source.method, source.edition, (low_hz + high_hz) / 2)
        figures_db = {
            "u_lab_db": u_lab_db,
            "u_cispr_db": band_u_cispr_db,
            "excess_db": np.maximum(u_lab_db - band_u_cispr_db, 0),
        }
        known_db = {name: None if np.isnan(value) else float(value) for name, value in figures_db.items()}
        bands.append({"start_hz": low_hz, "stop_hz": high_hz, **known_db})
    return bands
