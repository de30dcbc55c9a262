"""``emcpost doctor``."""

from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from emcpost.cli.console import EXIT_ERROR, ForceOption, JsonOption, LibraryOption, TimeoutOption, say, say_json

_STYLES = {"ok": "", "failed": "red", "skipped": "dim"}


def command(
    address: Annotated[str, typer.Argument(metavar="ADDRESS", help="Such as 192.0.2.7, COM3 or a VISA address.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The transcript; by default doctor-DATE-TIME.txt.")
    ] = None,
    visa_library: LibraryOption = None,
    timeout: TimeoutOption = 5.0,
    rf_input: Annotated[
        int | None, typer.Option("--input", metavar="N", help="The RF input to use, on a receiver that has two.")
    ] = None,
    force: ForceOption = False,
    json: JsonOption = False,
) -> None:
    """Try each step of an instrument's driver, and write a transcript for a bug report.

    It puts the instrument's settings back at the end, and never lowers the attenuation or switches a preamplifier on.
    """
    from emcpost.formats.output import refuse_existing, write_text
    from emcpost.sessions.doctor import DoctorStep, diagnose

    def show(step: DoctorStep) -> None:
        say(f"{step.status:8}{step.name}: {step.detail}", style=_STYLES[step.status])

    if out is not None and not force:
        refuse_existing(out)
    diagnosis = diagnose(
        address, visa_library=visa_library, timeout_s=timeout, on_step=None if json else show, rf_input=rf_input
    )
    path = out or _unused_name()
    write_text(path, diagnosis.transcript(), overwrite=force)
    if json:
        say_json(
            {
                "ok": diagnosis.ok,
                "identity": diagnosis.identity and diagnosis.identity.text,
                "driver": diagnosis.driver,
                "steps": [asdict(step) for step in diagnosis.steps],
                "notes": diagnosis.notes,
                "findings": [found.to_dict() for found in diagnosis.notes],
                "transcript": str(path),
            }
        )
    else:
        for found in diagnosis.notes:
            say(f"{found.level:8}{found}", style="dim" if found.level == "note" else "yellow")
        say(f"\nThe transcript is in {path}. It holds the instrument's address and serial number.")
    if not diagnosis.ok:
        raise typer.Exit(EXIT_ERROR)


def _unused_name() -> Path:
    stem = f"doctor-{datetime.now():%Y%m%d-%H%M%S}"
    path, count = Path(f"{stem}.txt"), 1
    while path.exists():
        count += 1
        path = Path(f"{stem}-{count}.txt")
    return path
