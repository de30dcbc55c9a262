"""``emcpost evaluate``"""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from emcpost.cli.console import ForceOption, JsonOption, say
from emcpost.cli.verdict import OutOption, exit_with_verdict, write_report
from emcpost.errors import InputError

if TYPE_CHECKING:
    from emcpost.evaluation.result import Result
    from emcpost.setup.loaded import Setup

# Each flag is named as the set-up's key that it stands for.
_CHAIN = ("factor", "loss", "gain")
_TERMS = ("limit", "method", "edition", "start", "stop")
_MEASUREMENT = ("distance", "positions", "rule", "u_lab")
_TABLE = ("column", "sheet", "frequency_unit")
_SCAN = (*_TABLE, "unit", "detector", "bandwidth", "kind", "date", "overload", "factors_applied")
# The flag for each key that an error's cure may name: while the set-up is loaded, and while the scans are judged.
_BENCH_HINTS = {"unit": "factor_unit", **{key: key for key in (*_CHAIN, *_MEASUREMENT)}}
_SCAN_HINTS = {key: key for key in ("unit", "detector", "factors_applied", "rule")}
_UNSAVED = "the command line"  # the name of a set-up that is made of flags


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def command(
    scans: Annotated[
        list[str],
        typer.Argument(
            metavar="SCAN...",
            help="Scan files. Labels say what a file does not: L=line.dat, N,qp=finals.csv, ambient=off.dat.",
        ),
    ],
    setup: Annotated[Path | None, _option("FILE", "The set-up; `emcpost init` writes one. Or give --limit.")] = None,
    limit: Annotated[str | None, _option("ID_OR_FILE", "In place of a set-up. Such as en55032-b-mains.")] = None,
    factor: Annotated[str | None, _option("DB_OR_FILE", "Of the LISN, antenna or probe; it is added.")] = None,
    factor_column: Annotated[str | None, _option("N_OR_HEADING", "Its column, where its table has several.")] = None,
    factor_unit: Annotated[str | None, _option("UNIT", "Of a loop antenna's factor: dB/m or dBS/m.")] = None,
    loss: Annotated[list[str] | None, _option("DB_OR_FILE", "Of a cable or attenuator; may be repeated.")] = None,
    gain: Annotated[list[str] | None, _option("DB_OR_FILE", "Of a preamplifier; may be repeated.")] = None,
    method: Annotated[str | None, _option("NAME", "Default: the usual one for the limit.")] = None,
    edition: Annotated[str | None, _option("YEAR", "Of CISPR 16-4-2: 2018 (default) or 2003.")] = None,
    start: Annotated[str | None, _option("F", 'Where the verdict begins, as "30 MHz". Default: the limit\'s.')] = None,
    stop: Annotated[str | None, _option("F", "Where it ends.")] = None,
    distance: Annotated[str | None, _option("LENGTH", 'Of the antenna, as "3 m". Default: the limit\'s.')] = None,
    positions: Annotated[str | None, _option("L,N", "The lines or polarisations that a PASS needs.")] = None,
    rule: Annotated[str | None, _option("NAME", "cispr, simple or guarded. Default: cispr where it applies.")] = None,
    u_lab: Annotated[float | None, _option("DB", "Your laboratory's stated uncertainty, k = 2.")] = None,
    save_setup: Annotated[Path | None, _option("FILE", "Save what these flags say, to give as --setup.")] = None,
    column: Annotated[str | None, _option("N_OR_HEADING", "The column to read, where a scan has several.")] = None,
    sheet: Annotated[str | None, _option("N_OR_NAME", "The sheet of a workbook.")] = None,
    frequency_unit: Annotated[str | None, _option("UNIT", "Hz, kHz, MHz or GHz, if a scan does not say.")] = None,
    unit: Annotated[str | None, _option("UNIT", "Likewise the unit of its levels, such as dBuV or dBm.")] = None,
    detector: Annotated[str | None, _option("NAME", "Likewise its detector.")] = None,
    bandwidth: Annotated[str | None, _option("F", 'Likewise its bandwidth, such as "9 kHz".')] = None,
    kind: Annotated[str | None, _option("NAME", "Likewise its kind: swept, stepped or time-domain.")] = None,
    date: Annotated[str | None, _option("YYYY-MM-DD", "Likewise the day on which it was measured.")] = None,
    overload: Annotated[bool | None, _option("", "Likewise whether the receiver was overloaded.")] = None,
    factors_applied: Annotated[bool | None, _option("", "Likewise whether its levels are corrected already.")] = None,
    out: OutOption = None,
    record: Annotated[Path | None, _option("FILE.emc", "Also keep everything in a record, to replay.")] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Judge saved scans against a limit.

    Give a set-up file, or a limit and a factor: emcpost evaluate SCAN --limit en55032-b-mains --factor 10
    """
    flags = dict(locals())
    from emcpost.evaluation.evaluate import evaluate
    from emcpost.evaluation.scans import read_scans
    from emcpost.formats.output import together

    bench = None
    try:
        bench = _setup_from_flags(flags) if setup is None else _setup_from_file(setup, flags)
        with together():  # the set-up, the record and the report are all new or all old
            if record is None:
                result = evaluate(read_scans(scans, bench), bench)
            else:
                from emcpost.sessions.record.saved import evaluate_and_record

                result = evaluate_and_record(scans, bench, record, overwrite=force)
            if setup is None:
                _refuse_forgotten_factor(result)
            if save_setup is not None:
                _save(bench, save_setup, force)
            write_report(result, out, force=force)
    except InputError as error:
        hints = _SCAN_HINTS if bench else _BENCH_HINTS
        raise (error if setup else _told_in_flags(error, str(save_setup or _UNSAVED), hints)) from None
    if setup is None and not as_json:
        _say_setup(bench, save_setup)
    exit_with_verdict(result, out, as_json)


def _flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def _scan_keys(flags: dict[str, Any]) -> dict[str, Any]:
    keys = {key: flags[key] for key in _SCAN} | {"column": _column(flags["column"])}
    return {key: value for key, value in keys.items() if value is not None}


def _column(typed: str | None) -> int | str | None:
    return int(typed) if typed and typed.isdecimal() else typed


def _setup_from_file(path: Path, flags: dict[str, Any]) -> "Setup":
    from emcpost.setup.load import load_setup

    for key in (*_TERMS, *_CHAIN, *_MEASUREMENT, "factor_column", "factor_unit", "save_setup"):
        if flags[key] not in (None, [], ()):
            raise InputError(f"{_flag(key)} does not go with --setup", cure="Edit the set-up, or leave out --setup.")
    if not _scan_keys(flags):
        return load_setup(path)
    from emcpost.sessions.quick_setup import setup_with_scan_keys

    return setup_with_scan_keys(path, _scan_keys(flags))


def _setup_from_flags(flags: dict[str, Any]) -> "Setup":
    from emcpost.formats.choices import UnclearFile, Wording
    from emcpost.sessions.quick_setup import quick_setup
    from emcpost.sessions.starter import matching_terms
    from emcpost.units import parse_frequency_hz

    if flags["limit"] is None:
        raise InputError(
            "there is no limit to judge by",
            cure="Give a set-up with --setup; or a limit, as in --limit en55032-b-mains --factor 10.",
        )
    ends_hz = [flags[end] and parse_frequency_hz(flags[end]) for end in ("start", "stop")]
    terms = matching_terms(flags["limit"], flags["method"], flags["edition"] or "2018", *ends_hz)
    figures = {"factor": [flags["factor"]] if flags["factor"] else [], **{key: flags[key] or [] for key in _CHAIN[1:]}}
    measurement = {key: flags[key] for key in _MEASUREMENT}
    if flags["positions"]:
        measurement["positions"] = [position.strip() for position in flags["positions"].split(",")]
    path = flags["save_setup"] or Path(_UNSAVED)
    factor_keys = {"column": _column(flags["factor_column"]), "unit": flags["factor_unit"]}
    try:
        return quick_setup(path, terms, figures, measurement, _scan_keys(flags), factor_keys)
    except UnclearFile as unclear:
        if unclear.key == "column" and Path(unclear.file).name == Path(flags["factor"] or "").name:
            unclear.word(Wording("Add", "--factor-column {value}"))
        else:
            unclear.cure += " `emcpost init` writes a set-up."
        raise


def _refuse_forgotten_factor(result: "Result") -> None:
    if any(finding.code == "no-transducer" for finding in result.findings):
        cure = "Give --factor; 0 is an answer. If the levels are corrected already, give --factors-applied."
        raise InputError("the factor of the LISN, antenna or probe is missing", cure=cure)


def _save(setup: "Setup", path: Path, force: bool) -> None:
    from emcpost.formats.output import write_text

    assert setup.source is not None
    if path.suffix.lower() != ".toml":  # which also keeps it off every scan and table
        raise InputError("a set-up is a file whose name ends in .toml", file=str(path))
    write_text(path, setup.source.data.decode(), overwrite=force)


def _told_in_flags(error: InputError, setup_name: str, hints: dict[str, str]) -> InputError:
    """A set-up that the user has not seen has no lines to point at, and its keys are flags."""
    keys = [flag for key, flag in hints.items() if re.search(rf"`{key}`|\b{key} =", error.cure)]
    hint = f" With no set-up file, give {' or '.join(map(_flag, keys))}." if keys else ""
    if error.file == setup_name and (error.line or setup_name == _UNSAVED):
        return InputError(error.cause, cure=error.cure + hint)
    return InputError(error.cause, cure=error.cure + hint, file=error.file, line=error.line)


def _say_setup(setup: "Setup", saved: Path | None) -> None:
    """What was chosen for the user comes first, on stderr, so that the verdict stays the first line of the output."""
    for finding in setup.findings:
        if finding.code == "limit-en-name":
            say(f"Note: {finding.text}", stderr=True)
    if saved is None:
        say("Keys of [scan] are flags too, as --bandwidth is. --save-setup FILE keeps this set-up.", stderr=True)
    else:
        say(f"Saved the set-up as {saved}", stderr=True)
