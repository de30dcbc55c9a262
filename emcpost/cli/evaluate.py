"""``emcpost evaluate``"""

from pathlib import Path
from typing import Annotated

import typer

from emcpost.cli.console import ForceOption, JsonOption
from emcpost.cli.verdict import OutOption, SetupOption, conclude, exit_with_verdict, write_report


def command(
    scans: Annotated[
        list[str],
        typer.Argument(
            metavar="SCAN...",
            help="Scan files. Labels say what a file does not: L=line.dat, N,qp=finals.csv, ambient=off.dat.",
        ),
    ],
    setup: SetupOption,
    out: OutOption = None,
    record: Annotated[
        Path | None, typer.Option(metavar="FILE.emc", help="Also keep everything in a record, for `emcpost replay`.")
    ] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Judge saved scans against a limit."""
    from emcpost.evaluation.evaluate import evaluate
    from emcpost.evaluation.scans import read_scans
    from emcpost.setup.load import load_setup

    bench = load_setup(setup)
    if record is None:
        conclude(evaluate(read_scans(scans, bench), bench), out, as_json, force=force)

    from emcpost.formats.output import together
    from emcpost.sessions.record.saved import evaluate_and_record

    with together():  # the record and its report are both new or both old
        result = evaluate_and_record(scans, bench, record, overwrite=force)
        write_report(result, out, force=force)
    exit_with_verdict(result, out, as_json)
