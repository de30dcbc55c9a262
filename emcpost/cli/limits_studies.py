"""``emcpost limits reference`` and ``round-robin``: clauses 6 and 7 of CISPR TR 16-4-5, from a table of results."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from emcpost.cli.console import ForceOption, JsonOption
from emcpost.cli.limits_output import BudgetOption, OutOption, PlotOption, check_outputs, deliver

if TYPE_CHECKING:
    from emcpost.sessions.limits.results import ResultTable
    from emcpost.sessions.limits.studies import Study

LimitOption = Annotated[str | None, typer.Option(help="The established method's limit: its id, or a file.")]
ToOption = Annotated[str | None, typer.Option(help="The alternative method, such as cdne or far-3m.")]
EstablishedOption = Annotated[str | None, typer.Option(help="What the table calls the established method.")]
AlternativeOption = Annotated[str | None, typer.Option(help="What it calls the alternative one, if it has several.")]
FrequencyUnitOption = Annotated[str | None, typer.Option(help="The frequency unit, if the table does not state it.")]
SheetOption = Annotated[str | None, typer.Option(help="The sheet of a workbook.")]


def reference(
    table: Annotated[Path, typer.Argument(help="CSV or XLSX, with the columns item, method, frequency and level.")],
    limit: LimitOption = None,
    to: ToOption = None,
    established: EstablishedOption = None,
    alternative: AlternativeOption = None,
    one_sided: Annotated[bool, typer.Option("--one-sided", help="Annex B's form of the inherent uncertainty.")] = False,
    budget: BudgetOption = None,
    established_budget: Annotated[str | None, typer.Option(help="As --budget, for the established method.")] = None,
    intrinsic: Annotated[
        float, typer.Option(help="The alternative method's intrinsic standard uncertainty, dB.")
    ] = 0.0,
    established_intrinsic: Annotated[float, typer.Option(help="The same, for the established method.")] = 0.0,
    coverage_factor: Annotated[float, typer.Option(help="k, for both methods.")] = 2.0,
    frequency_unit: FrequencyUnitOption = None,
    sheet: SheetOption = None,
    out: OutOption = None,
    plot: PlotOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Derive a limit from results against a reference (clause 6).

    The rows of the reference quantity have the method "reference".
    """
    from emcpost.sessions.limits.results import read_results
    from emcpost.sessions.limits.studies import reference_conversion

    check_outputs(out, plot, force, [table, limit])
    results = read_results(table, by_laboratory=False, frequency_unit=frequency_unit, sheet=sheet)
    study = _plan(results, established, alternative, limit, to, out or plot)
    conversion = reference_conversion(
        study,
        budget=budget,
        established_budget=established_budget,
        intrinsic_db=(intrinsic, established_intrinsic),
        coverage_factor=coverage_factor,
        one_sided=one_sided,
    )
    deliver(conversion, study.derive(conversion), out, plot, force=force, as_json=as_json)


def round_robin(
    table: Annotated[
        Path, typer.Argument(help="CSV or XLSX, with the columns item, laboratory, method, frequency and level.")
    ],
    limit: LimitOption = None,
    to: ToOption = None,
    established: EstablishedOption = None,
    alternative: AlternativeOption = None,
    trend: Annotated[bool, typer.Option("--trend", help="Take K from a second-order trend line.")] = False,
    drop_outliers: Annotated[bool, typer.Option("--drop-outliers", help="Leave out what is flagged.")] = False,
    allow_few: Annotated[bool, typer.Option("--allow-few-laboratories", help="Go on with fewer than five.")] = False,
    established_scu: Annotated[
        float | None,
        typer.Option(help="The established method's compliance uncertainty in dB, in place of that found."),
    ] = None,
    frequency_unit: FrequencyUnitOption = None,
    sheet: SheetOption = None,
    out: OutOption = None,
    plot: PlotOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Derive a limit from a round robin (clause 7)."""
    from emcpost.sessions.limits.results import read_results
    from emcpost.sessions.limits.studies import round_robin_conversion

    check_outputs(out, plot, force, [table, limit])
    results = read_results(table, by_laboratory=True, frequency_unit=frequency_unit, sheet=sheet)
    study = _plan(results, established, alternative, limit, to, out or plot)
    conversion, figures = round_robin_conversion(
        study, trend=trend, drop_outliers=drop_outliers, allow_few=allow_few, established_scu_db=established_scu
    )
    deliver(conversion, study.derive(conversion), out, plot, force=force, as_json=as_json, figures=figures)


def _plan(
    results: "ResultTable",
    established: str | None,
    alternative: str | None,
    limit: str | None,
    to: str | None,
    output: Path | None,
) -> "Study":
    from emcpost.errors import InputError
    from emcpost.sessions.limits.methods import parse_test_method
    from emcpost.sessions.limits.studies import plan_study
    from emcpost.setup.limits import find_limit

    if output and not limit:
        raise InputError("--out and --plot need a limit to convert", cure="Give --limit and --to.")
    return plan_study(
        results,
        established=established,
        alternative=alternative,
        limit=find_limit(limit) if limit else None,
        method=parse_test_method(to) if to else None,
    )
