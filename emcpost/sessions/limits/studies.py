"""A conversion from the user's own results: against a reference quantity (clause 6), or a round robin (clause 7)."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from emcpost.compliance.conversion.factors import Conversion
from emcpost.compliance.conversion.instrumentation import with_uncertainties
from emcpost.compliance.conversion.outliers import Outlier, find_outliers, without_outliers
from emcpost.compliance.conversion.reference import compare_methods
from emcpost.compliance.conversion.round_robin import FEWEST_LABORATORIES, RoundRobin, analyse_round_robin
from emcpost.compliance.limits import Limit
from emcpost.errors import InputError, suggest
from emcpost.findings import Finding, caution
from emcpost.sessions.limits.derive import DerivedLimit, derive_limit
from emcpost.sessions.limits.methods import MethodChoice, instrumentation_of, parse_test_method, site_of
from emcpost.sessions.limits.results import ResultTable
from emcpost.uncertainty.budget import COVERAGE_FACTOR
from emcpost.uncertainty.methods import get_method
from emcpost.units import format_frequency

_ROLE_NAMES = {
    "established": ("established", "etm"),
    "alternative": ("alternative", "atm"),
    "reference": ("reference", "x"),
}
_OUTLIERS_NAMED = 20
_FEW_ITEMS = 10


@dataclass(frozen=True, eq=False)
class Study:
    """A table of results, which of its methods is which, and the limit to convert, if any."""

    results: ResultTable
    established: str
    alternative: str
    limit: Limit | None = None
    method: MethodChoice | None = None

    def derive(self, conversion: Conversion) -> DerivedLimit | None:
        if self.limit is None or self.method is None:
            return None
        units = get_method(self.method.id).units
        for name, allowed in ((self.established, (self.limit.unit,)), (self.alternative, units)):
            unit = self.results.units[name]
            if unit not in allowed and (unit or len(allowed) > 1):
                raise InputError(
                    f"the results of {name} are in {unit or 'no stated unit'}, and must be in {' or '.join(allowed)}",
                    cure="Check which method is the established one. A column headed `unit` gives each row its own.",
                    file=self.results.file.name,
                )
        unit = self.results.units[self.alternative] or units[0]
        assumed = [
            caution("conversion-unit-assumed", f"the table states no unit for {name}; its results are taken as {taken}")
            for name, taken in ((self.established, self.limit.unit), (self.alternative, unit))
            if self.results.units[name] is None
        ]
        return derive_limit(
            self.limit, self.method, unit, replace(conversion, findings=(*conversion.findings, *assumed))
        )

    @property
    def account(self) -> tuple[str, ...]:
        return (
            f"Results: {self.results.description}",
            f"In that table the established method is '{self.established}' and the alternative '{self.alternative}'; "
            "K is the first less the second",
        )


def plan_study(
    results: ResultTable,
    *,
    established: str | None = None,
    alternative: str | None = None,
    limit: Limit | None = None,
    method: MethodChoice | None = None,
) -> Study:
    """Which method is the established one is never guessed: the other way round, the limit is wrong by twice K."""
    if (limit is None) != (method is None):
        raise InputError("--limit and --to go together", cure="Give both to derive a limit, or neither.")
    first = _method_in_role(results, "established", established)
    others = [name for name in results.level_db if name != first and name.lower() not in _ROLE_NAMES["reference"]]
    second = others[0] if len(others) == 1 and not alternative else _method_in_role(results, "alternative", alternative)
    if first == second:
        raise InputError(f"{first} cannot be both the established and the alternative method")
    for name, expected, of in ((first, limit and site_of(limit), "the limit"), (second, method, "--to")):
        named = None
        with suppress(InputError):
            named = parse_test_method(name)
        if named and expected and named != expected:
            raise InputError(f"the table's results are of {name}, but {of} is for {expected}", file=results.file.name)
    return Study(results, first, second, limit, method)


def _method_in_role(results: ResultTable, role: str, given: str | None) -> str:
    wanted = (given.strip().lower(),) if given else _ROLE_NAMES[role]
    found = [name for name in results.level_db if name.lower() in wanted]
    if len(found) == 1:
        return found[0]
    if given:
        raise InputError(f"has no method {given!r}", cure=suggest(given, results.level_db), file=results.file.name)
    raise InputError(
        f"does not say which of its methods ({', '.join(list(results.level_db)[:10])}) is the {role} one",
        cure=f"Call it {role} in the table" + ("." if role == "reference" else f", or give --{role} NAME."),
        file=results.file.name,
    )


def reference_conversion(
    study: Study,
    *,
    budget: str | None = None,
    established_budget: str | None = None,
    intrinsic_db: tuple[float, float] = (0.0, 0.0),
    coverage_factor: float = COVERAGE_FACTOR,
    one_sided: bool = False,
) -> Conversion:
    """Clause 6."""
    if not 1 <= coverage_factor <= 10:
        raise InputError(f"the coverage factor is {coverage_factor:g}, and must be from 1 to 10")
    if not all(0 <= each_db < 100 for each_db in intrinsic_db):
        raise InputError("an intrinsic uncertainty must be from 0 to 100 dB")
    results = study.results
    names = _method_in_role(results, "reference", None), study.established, study.alternative
    levels_db = np.array([results.level_db[name][:, 0] for name in names])
    items = np.isfinite(levels_db).all(axis=0).sum(axis=0)
    known = items >= 2
    if not known.any():
        raise InputError("has no frequency at which two items have all three results", file=results.file.name)
    frequency_hz = results.frequency_hz[known]
    conversion = with_uncertainties(
        frequency_hz,
        compare_methods(*levels_db[..., known], one_sided=one_sided),
        instrumentation_of(study.method, budget, frequency_hz),
        instrumentation_of(
            site_of(study.limit) if study.limit else None, established_budget, frequency_hz, "--established-budget"
        ),
        intrinsic_db=intrinsic_db,
        coverage_factor=coverage_factor,
    )
    form = "one-sided (equations B.6 and B.7)" if one_sided else "standard deviations (equations 5 and 6)"
    account = (
        f"Procedure: clause 6, from {len(results.items)} items at {frequency_hz.size} frequencies",
        *study.account,
        f"Inherent uncertainties: {form}",
        *conversion.account,
    )
    findings = [_scope(results), *_left_out(results, frequency_hz.size), *conversion.findings]
    if items[known].min() < _FEW_ITEMS:
        text = f"some figures rest on only {items[known].min()} items; 6.5 asks for as many as possible"
        findings.append(caution("conversion-few-items", text))
    return replace(conversion, account=account, findings=tuple(findings))


def round_robin_conversion(
    study: Study,
    *,
    trend: bool = False,
    drop_outliers: bool = False,
    allow_few: bool = False,
    established_scu_db: float | None = None,
) -> tuple[Conversion, dict[str, Any]]:
    """Clause 7: the conversion, and the figures that are the round robin's own."""
    if established_scu_db is not None and not 0 < established_scu_db < 100:
        raise InputError("--established-scu must be above 0 and below 100 dB")
    results = study.results
    levels_db, outliers = [], []
    for name in (study.established, study.alternative):
        found = find_outliers(results.level_db[name])
        outliers += [_describe(results, name, outlier) for outlier in found]
        levels_db.append(without_outliers(results.level_db[name], found if drop_outliers else []))
    findings = [_scope(results), *_outlier_findings(outliers, drop_outliers)]
    laboratories = np.isfinite(levels_db[0] + levels_db[1]).sum(axis=1)
    findings += _check_laboratories(results, laboratories.max(axis=1), allow_few, bool(drop_outliers and outliers))
    robin = analyse_round_robin(results.frequency_hz, levels_db[0], levels_db[1], trend=trend)
    findings += [*_left_out(results, robin.frequency_hz.size), *_thin_findings(robin)]
    scu_db = robin.u_sc_established_db
    if established_scu_db is not None:
        scu_db = established_scu_db
        text = (
            f"U_SC of the established method is taken as {scu_db:g} dB, as given, "
            f"in place of the {robin.u_sc_established_db:.2f} dB that the round robin found"
        )
        findings.append(caution("conversion-scu-given", text))
    account = (
        f"Procedure: clause 7, from {len(results.items)} items in {len(results.laboratories)} laboratories "
        f"at {robin.frequency_hz.size} frequencies",
        *study.account,
        "K: a second-order trend through the means" if trend else "K: the mean at each frequency",
        f"Uncertainties (k = 2): U_K {robin.u_k_db:.2f} dB, U_SC,ETM {robin.u_sc_established_db:.2f} dB, "
        f"U_SC,ATM {robin.u_sc_alternative_db:.2f} dB, U_EUT {robin.u_eut_db:.2f} dB, U_ATM {robin.u_atm_db:.2f} dB",
    )
    flat = np.ones(robin.frequency_hz.size)
    keys = "u_k_db", "u_sc_established_db", "u_sc_alternative_db", "u_eut_db", "u_atm_db"
    return (
        Conversion(robin.frequency_hz, robin.k_db, robin.u_atm_db * flat, scu_db * flat, account, tuple(findings)),
        {**{key: getattr(robin, key) for key in keys}, "outliers": outliers},
    )


def _scope(results: ResultTable) -> Finding:
    named = ", ".join(results.items) if len(results.items) <= 5 else f"the {len(results.items)} in the table"
    text = f"the conversion holds only for products of the same type as the items compared ({named})"
    return caution("conversion-scope", text)


def _left_out(results: ResultTable, kept: int) -> list[Finding]:
    lost = results.frequency_hz.size - kept
    text = f"{lost} of the table's {lost + kept} frequencies have too few results, and are left out"
    return [caution("conversion-frequencies-left-out", text)] if lost else []


def _check_laboratories(results: ResultTable, counts: np.ndarray, allow_few: bool, dropped: bool) -> list[Finding]:
    """`counts` is, for each item, the most laboratories that gave both results at one frequency."""
    short = [f"{item} in {n}" for item, n in zip(results.items, counts, strict=True) if n < FEWEST_LABORATORIES]
    if not short:
        return []
    cause = (
        f"7.1 needs each item measured by both methods in at least {FEWEST_LABORATORIES} laboratories, and "
        f"{'without the outliers ' if dropped else ''}the table has {', '.join(short[:10])}"
    )
    if not allow_few:
        cure = "Add laboratories, or give --allow-few-laboratories to go on with a warning."
        raise InputError(cause, cure=cure, file=results.file.name)
    return [caution("conversion-few-laboratories", f"the round robin does not meet the standard: {cause}")]


def _thin_findings(robin: RoundRobin) -> list[Finding]:
    items = (robin.laboratories > 0).sum(axis=0)
    thin = ((robin.laboratories > 0) & (robin.laboratories < FEWEST_LABORATORIES)).any(axis=0)
    return [
        caution(
            "conversion-few-results",
            f"at {where.sum()} of {where.size} frequencies, the first being "
            f"{format_frequency(robin.frequency_hz[where][0])}, {what}",
        )
        for where, what in (
            (thin, f"an item has results from fewer than {FEWEST_LABORATORIES} laboratories"),
            (items == 1, "K rests on one item alone"),
        )
        if where.any()
    ]


def _describe(results: ResultTable, method: str, outlier: Outlier) -> dict[str, Any]:
    return {
        "laboratory": results.laboratories[outlier.laboratory],
        "item": results.items[outlier.item],
        "method": method,
        "frequency_hz": None if outlier.frequency is None else float(results.frequency_hz[outlier.frequency]),
        "offset_db": outlier.offset_db,
    }


def _outlier_findings(outliers: list[dict[str, Any]], dropped: bool) -> list[Finding]:
    fate = "left out" if dropped else "kept in"
    texts = [
        f"outlier, {fate}: laboratory {each['laboratory']} reads {each['item']} by {each['method']} "
        f"{abs(each['offset_db']):.1f} dB {'above' if each['offset_db'] > 0 else 'below'} the others "
        + (f"at {format_frequency(each['frequency_hz'])}" if each["frequency_hz"] else "throughout")
        for each in sorted(outliers, key=lambda each: bool(each["frequency_hz"]))[:_OUTLIERS_NAMED]
    ]
    if len(outliers) > _OUTLIERS_NAMED:
        texts.append(f"{len(outliers) - _OUTLIERS_NAMED} more outliers are {fate}; --json lists them all")
    if outliers and not dropped:
        texts.append("outliers shift K and can loosen the limit: correct them, or give --drop-outliers (7.1)")
    return [caution("conversion-outlier", text) for text in texts]
