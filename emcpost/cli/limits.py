"""``emcpost limits``: list and show limits, and derive one for an alternative test method."""

from typing import Annotated

import typer

from emcpost.cli import limits_annex_b, limits_studies
from emcpost.cli.console import ForceOption, JsonOption, say, say_json, say_table, say_warnings
from emcpost.cli.limits_output import PlotOption, check_outputs, findings_as_json

command = typer.Typer(
    help="List and show limits, and derive one for another test method (CISPR TR 16-4-5).",
    no_args_is_help=True,
    rich_markup_mode=None,
)


@command.command("list")
def list_limits(
    words: Annotated[
        list[str] | None, typer.Argument(help="Only limits that match these, such as: EN 55032 class B LISN.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """List the limits that emcpost ships."""
    from emcpost.compliance.limit_names import en_number
    from emcpost.setup.limits import shipped_limits, summary_of, weakest_status
    from emcpost.units import format_band

    limits = shipped_limits(words or [])
    if as_json:
        say_json({"limits": [summary_of(limit) for limit in limits]})
    elif not limits:
        say("No limit matches. `emcpost limits list` shows them all.")
    else:
        rows = [
            [
                limit.name,
                limit.stated.get("port", "") + (f", {limit.distance_m:g} m" if limit.distance_m else ""),
                format_band(*limit.range_hz),
                limit.unit,
                weakest_status(limit),
            ]
            for limit in limits
        ]
        say_table(["Id", "Port", "Range", "Unit", "Status"], rows, left=range(5))
        standards = dict.fromkeys(limit.stated["standard"] for limit in limits)
        if adopted := [f"{en_number(each)} for {each}" for each in standards if en_number(each)]:
            say(f"\nIn an id, an EN number stands for the same figures: {', '.join(adopted)}.")
        say("\nThe status is that of the least confirmed segment. `emcpost limits show ID` gives the figures.")


@command.command("show")
def show_limit(
    name: Annotated[str, typer.Argument(metavar="LIMIT", help="The id of a shipped limit, or a file.")],
    distance: Annotated[str | None, typer.Option(help='Move it to this distance, such as "5 m".')] = None,
    detector: Annotated[str | None, typer.Option(help="The detector, if a file does not state it.")] = None,
    unit: Annotated[str | None, typer.Option(help="The level unit, if a file does not state it.")] = None,
    frequency_unit: Annotated[str | None, typer.Option(help="The frequency unit, if a file does not state it.")] = None,
    column: Annotated[str | None, typer.Option(help="The column of levels in a file: its number or heading.")] = None,
    sheet: Annotated[str | None, typer.Option(help="The sheet of a workbook.")] = None,
    plot: PlotOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Show a limit's segments, how well they are confirmed, and their sources."""
    from emcpost.compliance.limits import at_distance
    from emcpost.setup.limits import details_of, find_limit, sources_of, title_of, unconfirmed_findings
    from emcpost.units import format_frequency, parse_length_m

    check_outputs(None, plot, force, [name])
    limit = find_limit(name, detector=detector, unit=unit, frequency_unit=frequency_unit, column=column, sheet=sheet)
    if distance is not None:
        limit = at_distance(limit, parse_length_m(distance))
    if plot:
        from emcpost.report.figure import save_figure
        from emcpost.report.limit_plot import limit_figure

        save_figure(limit_figure(limit), plot, overwrite=force)
    findings = [*limit.notes, *unconfirmed_findings(limit, limit.range_hz)]
    if as_json:
        say_json({**details_of(limit), **findings_as_json(findings)})
        return
    say(limit.name, style="bold")
    notes = [f"Note: {finding}" for finding in findings if finding.level == "note"]
    say("\n".join(filter(None, [title_of(limit), limit.stated.get("derivation"), *notes])) + "\n")
    rows = [
        [
            str(segment.detector),
            format_frequency(segment.start_hz),
            format_frequency(segment.stop_hz),
            f"{segment.start_level:.2f}",
            f"{segment.stop_level:.2f}",
            "flat" if segment.start_level == segment.stop_level else str(segment.interpolation),
            segment.status,
        ]
        for segment in limit.segments
    ]
    say_table(["Detector", "From", "To", f"Start, {limit.unit}", "Stop", "Slope", "Status"], rows, left=(0, 5, 6))
    say("\nWhere two segments meet, the lower one holds.")
    if sources := sources_of(limit.segments):
        say("Sources:\n  " + "\n  ".join(sources))
    say_warnings(findings)
    if plot:
        say(f"Wrote {plot}")


command.command("convert")(limits_annex_b.convert)
command.command("model")(limits_annex_b.model)
command.command("reference")(limits_studies.reference)
command.command("round-robin")(limits_studies.round_robin)
