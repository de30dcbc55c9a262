"""How every command that ends in a verdict writes its files, prints its summary and exits."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

from emcpost.cli.console import EXIT_CODES, one_line, say, say_json, say_table, say_warnings

if TYPE_CHECKING:
    from emcpost.evaluation.result import Result

OutOption = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="A folder for the report and the data.")]

VERDICT_STYLES = {"pass": "bold green", "fail": "bold red", "inconclusive": "bold yellow"}
_SHOWN_EMISSIONS = 8


def write_report(result: "Result", out: Path | None, *, force: bool, record_template: bool = False) -> None:
    """It comes first, so that no verdict is printed by a command that then ends in an error."""
    if out is not None:
        from emcpost.report.outputs import write_outputs

        write_outputs(result, out, say_notices, overwrite=force, record_template=record_template)


def exit_with_verdict(result: "Result", out: Path | None, as_json: bool) -> NoReturn:
    say_result(result, out, as_json)
    raise typer.Exit(EXIT_CODES[result.verdict])


def say_result(result: "Result", out: Path | None, as_json: bool) -> None:
    from emcpost.evaluation.result import RESULT_FILES

    if as_json:
        say_json(result.to_dict())
        return
    _say_summary(result)
    if out is not None:
        say(f"Wrote {', '.join(RESULT_FILES)} to {out}")


def say_notices(notices: list[str]) -> None:
    """What the PDF could not show. It goes to standard error, so that it is seen with --json too."""
    for notice in notices:
        say(f"Note: {notice}", style="yellow", stderr=True)


def _say_summary(result: "Result") -> None:
    from emcpost.units import format_band

    setup = result.setup
    measurement = setup.measurement
    say(
        one_line(f"{result.headline}  {setup.limit.name}, {format_band(*measurement.range_hz)}"),
        style=VERDICT_STYLES[result.verdict],
    )
    if result.verdict == "pass":
        say(one_line(f"  {result.reasons[0]}"))
    say_warnings(finding for finding in result.findings if finding.level == "blocks")
    u_lab = "not evaluated" if result.u_lab_max_db is None else f"up to {result.u_lab_max_db:.2f} dB"
    if result.u_lab_max_db is not None and setup.u_lab_is_lower_bound:
        u_lab += " (a lower bound)"
    say(f"Method {measurement.method}, CISPR 16-4-2:{measurement.edition}, rule {setup.rule.name}; U_lab {u_lab}")
    say(f"Checks: {_checks_by_status(result)}")
    if result.emissions:
        say()
        _say_emissions(result.emissions, result.unit)
        say()
    say_warnings(result.warnings)


def _checks_by_status(result: "Result") -> str:
    """``coverage, physics shown; settings assumed``"""
    by_status: dict[str, list[str]] = {}
    for check in result.checks:
        by_status.setdefault(check.status, []).append(check.id)
    return "; ".join(f"{', '.join(ids)} {status}" for status, ids in by_status.items())


def _say_emissions(emissions: list[dict[str, Any]], unit: str) -> None:
    from emcpost.units import format_margin

    # A proven fail is never cut off by peaks that only look worse.
    numbered = sorted(enumerate(emissions, 1), key=lambda item: item[1]["status"] != "fail")[:_SHOWN_EMISSIONS]
    rows = [
        [
            str(number),
            f"{row['frequency_hz'] / 1e6:.4f}",
            " ".join(filter(None, [row["position"], row["mode"], row["detector"]])),
            f"{row['level']:.2f}",
            f"{row['limit']:.2f}",
            row["limit_detector"],
            f"{row['penalty_db']:.2f}",
            format_margin(row["margin_db"]),
            row["status"] + (" (ambient)" if row["ambient"] else ""),
        ]
        for number, row in sorted(numbered, key=lambda item: item[0])
    ]
    say_table(["#", "MHz", "Reading", unit, "Limit", "", "Penalty", "Margin", "Status"], rows, left=(2, 5, 8))
    if len(emissions) > len(rows):
        say(f"and {len(emissions) - len(rows)} more in the report and the JSON")
