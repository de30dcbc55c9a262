"""``emcpost replay``"""

from pathlib import Path
from typing import Annotated

import typer

from emcpost.cli.console import JsonOption
from emcpost.cli.verdict import OutOption, exit_with_verdict, write_report


def command(
    record: Annotated[Path, typer.Argument(metavar="RUN.emc", help="A record from `scan` or `evaluate --record`.")],
    setup: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Judge the recorded readings under this set-up instead.")
    ] = None,
    out: OutOption = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace files in --out that are not emcpost's; with --setup, any result.")
    ] = False,
    record_template: Annotated[
        bool, typer.Option("--record-template", help="Lay out report.html with the template that the record holds.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Give a recorded result again, from that file alone."""
    from emcpost.sessions.replay import refuse_other_result, replay

    result = replay(record, setup)
    if setup is not None and out is not None and not force:
        refuse_other_result(result, out)
    write_report(result, out, force=force, record_template=record_template)
    exit_with_verdict(result, out, as_json)
