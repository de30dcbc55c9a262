"""``emcpost replay``"""

from pathlib import Path
from typing import Annotated

import typer

from emcpost.cli.console import JsonOption
from emcpost.cli.verdict import OutOption, conclude


def command(
    record: Annotated[Path, typer.Argument(metavar="RUN.emc", help="A record from `scan` or `evaluate --record`.")],
    setup: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Judge the recorded readings under this set-up instead.")
    ] = None,
    out: OutOption = None,
    force: Annotated[bool, typer.Option("--force", help="With --setup, replace another result in --out.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Give a recorded result again, from that file alone."""
    from emcpost.sessions.replay import refuse_other_result, replay

    result = replay(record, setup)
    if setup is not None and out is not None and not force:
        refuse_other_result(result, out)
    conclude(result, out, as_json)
