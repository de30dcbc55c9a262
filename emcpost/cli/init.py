"""``emcpost init``"""

from pathlib import Path
from typing import Annotated

import typer

from emcpost.cli.console import ForceOption, JsonOption, say, say_json


def command(
    method: Annotated[
        str, typer.Argument(help="amn, oats, sac, far, clamp, aan, vp, cvp, cp, cp-cvp, cdne, delta-an or llas.")
    ] = "amn",
    edition: Annotated[str, typer.Option(help="Of CISPR 16-4-2: 2018 or 2003.")] = "2018",
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write it.")] = Path("bench.toml"),
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Write a commented set-up for a method."""
    from emcpost.formats.output import write_text
    from emcpost.sessions.starter import starter_setup

    write_text(out, starter_setup(method, edition), overwrite=force)
    if as_json:
        say_json({"file": str(out)})
    else:
        say(f"Wrote {out} for the method {method}. Put in your own limit and factors, then run:")
        say(f"  emcpost evaluate SCAN --setup {out} --out results")
