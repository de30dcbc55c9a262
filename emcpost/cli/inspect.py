"""``emcpost inspect``."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from emcpost.cli.console import JsonOption, say, say_json, say_table, say_warnings

_KINDS = {"scan": "a scan", "factor": "a factor table", "limit": "a limit", "network": "a network", "table": "a table"}


def command(
    file: Annotated[Path, typer.Argument(help="A scan, a factor or limit table, or a Touchstone file.")],
    frequency_unit: Annotated[str | None, typer.Option(help="Hz, kHz, MHz or GHz, if the file does not say.")] = None,
    column: Annotated[str | None, typer.Option(help="The column to read: its number from 1, or its heading.")] = None,
    sheet: Annotated[str | None, typer.Option(help="The sheet of a workbook: its name or number.")] = None,
    json: JsonOption = False,
) -> None:
    """Show what is understood of a scan, table or network."""
    from emcpost.formats.choices import AS_FLAG, choices_worded
    from emcpost.sessions.inspect import inspect_file
    from emcpost.units import format_frequency

    with choices_worded(AS_FLAG):
        found = inspect_file(file, frequency_unit=frequency_unit, column=column, sheet=sheet)
    if json:
        say_json(asdict(found))
        return
    say(f"{file}: {_KINDS[found.kind]}" + ("" if found.format == "table" else f" ({found.format})") + "\n")
    say_table(
        ("Trace", "Detector", "Unit", "Points", "First", "Last", "Highest", "At"),
        [
            (
                curve.name,
                curve.detector or ("-" if found.kind in ("factor", "network") else "not stated"),
                curve.unit or "not stated",
                str(curve.points),
                format_frequency(curve.first_hz),
                format_frequency(curve.last_hz),
                "-" if curve.max_level is None else f"{curve.max_level:.2f}",
                "-" if curve.max_at_hz is None else format_frequency(curve.max_at_hz),
            )
            for curve in found.traces
        ],
        left=(0, 1, 2),
    )
    keys = dict.fromkeys(key for curve in found.traces for key in curve.details)
    if keys or found.warnings:
        say()
    for key in keys:
        stated = [(curve.name, curve.details[key]) for curve in found.traces if key in curve.details]
        same = len(stated) == len(found.traces) and len({value for _, value in stated}) == 1
        say(f"{key}: " + (stated[0][1] if same else ", ".join(f"{value} ({name})" for name, value in stated)))
    for quoted in (finding for finding in found.warnings if finding.code == "text-not-read"):
        say(f"Note: {quoted}")
    say_warnings(found.warnings)
