"""``emcpost budget``: a budget's rows by share of the variance, and U_lab against U_cispr."""

from pathlib import Path
from typing import Annotated, Any

import typer

from emcpost.cli.console import ForceOption, JsonOption, say, say_json, say_table, say_warnings


def command(
    source: Annotated[
        str | None,
        typer.Argument(metavar="ID_OR_SETUP", help="A built-in budget, a set-up, or a TOML, CSV or XLSX budget."),
    ] = None,
    at: Annotated[
        str | None, typer.Option(metavar="FREQUENCY", help="Where to tabulate it; default: where U_lab is largest.")
    ] = None,
    position: Annotated[str | None, typer.Option(help="A line or polarisation; default: the largest budget.")] = None,
    sheet: Annotated[str | None, typer.Option(help="The sheet of an XLSX budget.")] = None,
    monte_carlo: Annotated[bool, typer.Option("--monte-carlo", help="Add a Monte Carlo run.")] = False,
    trials: Annotated[int | None, typer.Option(help="Of the Monte Carlo run; default: 1000000.")] = None,
    seed: Annotated[int | None, typer.Option(help="Of the Monte Carlo run; default: 0.")] = None,
    what_if: Annotated[bool, typer.Option("--what-if", help="Try 3, 6 and 10 dB at the transducer.")] = False,
    plot: Annotated[Path | None, typer.Option(metavar="FILE.png", help="Plot U_lab over frequency.")] = None,
    force: ForceOption = False,
    list_ids: Annotated[bool, typer.Option("--list", help="List the built-in budgets.")] = False,
    json: JsonOption = False,
) -> None:
    """Show an uncertainty budget, and U_lab against U_cispr."""
    from emcpost.errors import InputError
    from emcpost.sessions.budget.curve import open_budget
    from emcpost.sessions.budget.summary import describe_templates, summarise
    from emcpost.sessions.budget.what_if import try_attenuators
    from emcpost.units import parse_frequency_hz

    if list_ids == (source is not None):
        raise InputError("give either a budget or --list", cure="For example: emcpost budget 2018-amn-150k")
    if source is None:
        (say_json if json else _say_templates)({"budgets": describe_templates()})
        return
    if trials is None and (monte_carlo or seed is not None):
        trials = 1_000_000
    opened = open_budget(source, sheet=sheet)
    frequency_hz = None if at is None else parse_frequency_hz(at)
    curve = opened.curve(frequency_hz, position)
    cases = try_attenuators(opened, frequency_hz, position) if what_if else []
    summary = summarise(opened, curve, trials, seed or 0) | {"what_if": [case.to_dict() for case in cases]}
    if plot:
        from emcpost.report.budget_plot import budget_figure
        from emcpost.report.figure import save_figure

        save_figure(budget_figure(opened, curve, cases), plot, overwrite=force)
    (say_json if json else _say_summary)(summary)


def _figure(value: float | None) -> str:
    """Clause 7 of IEC TR 61000-1-6 allows three significant digits."""
    return "-" if value is None else f"{value:#.3g}".rstrip(".") if value else "0"


def _say_templates(document: dict[str, Any]) -> None:
    from emcpost.units import format_band

    say_table(
        ["Id", "Methods", "Range", "U_lab dB", "Source"],
        [
            [
                each["id"],
                " ".join(each["methods"]) or "-",
                format_band(each["start_hz"], each["stop_hz"]),
                ">= " * each["lower_bound"] + _figure(each["u_lab_db"]),
                each["source"],
            ]
            for each in document["budgets"]
        ],
        left=(0, 1, 2, 4),
    )


def _say_summary(summary: dict[str, Any]) -> None:
    from emcpost.units import format_band, format_frequency

    title = summary["name"] + (f" ({summary['template']})" if summary["template"] != summary["name"] else "")
    where = "" if summary["frequency_hz"] is None else f" at {format_frequency(summary['frequency_hz'])}"
    say(f"Budget {title}{where}", style="bold")
    for label in ("measurand", "model"):
        if summary[label]:
            say(f"{label.capitalize()}: {summary[label]}")
    say()
    if summary["basis"] == "stated":
        say(f"There are no rows: the figure is from {summary['rows'][0]['origin']}, and is taken as normal.")
    else:
        _say_rows(summary["rows"])
    for each in summary["correlations"]:
        say(f"Correlation of {' and '.join(each['rows'])}: {each['coefficient']:.3g}")
    say(f"\nCombined standard uncertainty: {_figure(summary['u_c_db'])} dB")
    at_least = "at least " * summary["lower_bound"]
    say(f"U_lab (k = {summary['coverage_factor']:g}): {at_least}{_figure(summary['u_lab_db'])} dB", style="bold")
    say(f"95 % interval, by {summary['interval_method']}: +-{_figure(summary['interval_95_db'])} dB")
    if run := summary["monte_carlo"]:
        say(
            f"Monte Carlo, {run['trials']} trials, seed {run['seed']}: standard uncertainty {_figure(run['u_c_db'])} "
            f"dB, 95 % interval +-{_figure(run['interval_95_db'])} dB (sampling error {run['standard_error_db']:.1g})"
        )
    if summary["bands"]:
        say(f"\nMethod {summary['method']}, CISPR 16-4-2:{summary['edition']}")
        figures = ("u_lab_db", "u_cispr_db", "excess_db")
        say_table(
            ["Band", "Largest U_lab dB", "U_cispr dB", "Excess dB"],
            [
                [format_band(b["start_hz"], b["stop_hz"]), *(_figure(b[key]) for key in figures)]
                for b in summary["bands"]
            ],
        )
    if summary["rule"]:
        say(f"Rule {summary['rule']}: {summary['rule_description']}")
    if summary["what_if"]:
        _say_what_if(summary["what_if"])
    say_warnings(summary["warnings"])


def _say_what_if(cases: list[dict[str, Any]]) -> None:
    say("\nWith a matched attenuator at the transducer; each figure is the worst over frequency")
    keys = ("mismatch_u_db", "u_lab_db", "noise_cost_db", "noise_margin_db")
    say_table(
        ["Attenuator", "Mismatch u dB", "U_lab dB", "Noise floor rises by dB", "Noise margin dB"],
        [[f"{case['attenuator_db']:g} dB", *(_figure(case[key]) for key in keys)] for case in cases],
    )
    if cases[0]["noise_margin_db"] is None:
        say("With [budget.rows.dVnf.noise] in the set-up, the margin is shown and U_lab includes the higher noise.")


def _say_rows(rows: list[dict[str, Any]]) -> None:
    # Clause 7 wants no zeros in the table, so those rows are named below it.
    counting = [row for row in rows if row["u_db"]]
    origins = list(dict.fromkeys(row["origin"] for row in counting))
    say_table(
        ["Row", "Quantity", "Type", "Limits dB", "Distribution", "Divisor", "u dB", "c", "|c|u dB", "Share %", "From"],
        [
            [
                row["symbol"],
                row["quantity"],
                row["type"],
                f"+{row['plus_db']:.3g}/-{row['minus_db']:.3g}",
                row["distribution"],
                f"{row['divisor']:.3g}",
                _figure(row["standard_u_db"]),
                f"{row['sensitivity']:.3g}",
                _figure(row["u_db"]),
                f"{row['share']:.1%}".rstrip("%").replace("100.0", "100"),
                f"[{origins.index(row['origin']) + 1}]",
            ]
            for row in counting
        ],
        left=(0, 1, 2, 4),
    )
    for number, origin in enumerate(origins, 1):
        say(f"[{number}] {origin}")
    for label, named in (
        ("Taken as zero", [row["symbol"] for row in rows if row["evaluated"] and not row["u_db"]]),
        ("Not evaluated", [row["symbol"] for row in rows if not row["evaluated"]]),
        ("Corrections applied", [f"{r['symbol']} {r['correction_db']:+.3g} dB" for r in rows if r["correction_db"]]),
    ):
        if named:
            say(f"{label}: {', '.join(named)}")
