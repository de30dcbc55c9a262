"""``emcpost init``"""

from pathlib import Path
from typing import Annotated

import typer

from emcpost.cli.console import ForceOption, JsonOption, say, say_json


def command(
    name: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="LIMIT_OR_METHOD",
            help="A limit, such as en55032-b-mains or a file. Or a method: lisn (amn), isn (aan), oats, sac, far, "
            "clamp, vp, cvp, cp, cp-cvp, cdne, delta-an or llas. Default: amn.",
        ),
    ] = None,
    limit: Annotated[
        str | None, typer.Option(metavar="ID_OR_FILE", help="The limit, if a method is named too.")
    ] = None,
    edition: Annotated[str, typer.Option(help="Of CISPR 16-4-2: 2018 or 2003.")] = "2018",
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write it.")] = Path("bench.toml"),
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Write a commented set-up for a limit or a method."""
    from emcpost.formats.output import write_text
    from emcpost.sessions.starter import starter_setup, starter_terms
    from emcpost.units import format_band

    terms = starter_terms(" ".join(name) if name else None, limit, edition)
    write_text(out, starter_setup(terms, out.parent), overwrite=force)
    keys = terms.measurement(out.parent)
    if as_json:
        say_json({"file": str(out), **{key: keys[key] for key in ("limit", "method", "rule", "positions")}})
        return
    stands_for = "" if terms.limit.name in terms.limit_name else f" (the figures of {terms.limit.name})"
    say(f"Wrote {out} for {terms.limit_name}{stands_for}, {format_band(*terms.range_hz)}")
    say(f"Method {terms.method.id}, rule {terms.rule}. Check the limit, put in your own factors, then run:")
    scans = " ".join(f"{position}=SCAN" for position in keys["positions"]) or "SCAN"
    say(f"  emcpost evaluate {scans} --setup {out} --out results")
