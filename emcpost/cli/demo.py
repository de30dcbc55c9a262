"""``emcpost demo``"""

from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from emcpost.cli.console import ForceOption, JsonOption, say, say_json
from emcpost.cli.verdict import OutOption, say_result, write_report
from emcpost.errors import InputError

_FILES = ("demo.toml", "demo-amn.csv", "demo-cable.csv")
_RECORD = "demo.emc"


def command(
    out: OutOption = None,
    examples: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Only write the scans and set-ups that the guide uses.")
    ] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Run the whole job against a simulated receiver, with no hardware and no files."""
    if examples is None:
        _measure(out, force, as_json)
        return
    if out is not None:
        raise InputError("--examples and --out do not go together", cure="Give one of them.")
    written = _write_examples(examples, force)
    if as_json:
        say_json({"files": [str(path) for path in written]})
    else:
        say(f"Wrote {len(written)} files to {examples}")


def _write_examples(folder: Path, force: bool) -> list[Path]:
    from emcpost.formats.output import refuse_existing, together
    from emcpost.report.folder import write_together

    here = Path(__file__).parent
    in_wheel, in_checkout = here / "data" / "examples", here.parents[1] / "examples"
    source = in_wheel if in_wheel.is_dir() else in_checkout
    contents = {
        folder / path.relative_to(source): path.read_bytes()
        for path in sorted(source.glob("*/*"))
        if path.suffix in (".csv", ".py", ".toml", ".xlsx")
    }
    for path, data in contents.items():
        if not force and not (path.is_file() and path.read_bytes() == data):
            refuse_existing(path)
    with together():
        for path, data in contents.items():
            write_together(path.parent, {path.name: data})
    return list(contents)


def _measure(out: Path | None, force: bool, as_json: bool) -> None:
    from emcpost.formats.output import together, write_text
    from emcpost.report.folder import write_together
    from emcpost.sessions.live.scan import run_scan
    from emcpost.setup.load import load_setup
    from emcpost.simulators import Simulator

    if out is not None and not force:
        _refuse_users_files(out)
    with TemporaryDirectory() as scratch, Simulator("rs-esr", scene="conducted-pass") as receiver:
        folder = Path(scratch)
        for name in _FILES:
            write_text(folder / name, _shipped(name))
        if not as_json:
            say(f"Measuring lines L and N with a simulated R&S ESR at {receiver.address}\n")
        result = run_scan(
            load_setup(folder / "demo.toml"),
            receiver.address,
            folder / _RECORD,
            on_prompt=lambda prompt: setattr(receiver, "position", prompt.position),
        )
        if out is not None:
            with together():
                write_together(out, {name: (folder / name).read_bytes() for name in (*_FILES, _RECORD)})
                write_report(result, out, force=force)
    say_result(result, out, as_json)
    if as_json:
        return
    if out is None:
        say("\nGive --out DIR to keep the report, the set-up and the record.")
    else:
        say(f"\nOpen {out / 'report.html'}. Then try:")
        say(f"  emcpost replay {out / 'demo.emc'}\n  emcpost budget {out / 'demo.toml'} --what-if")


def _shipped(name: str) -> str:
    return files("emcpost.cli").joinpath("data", name).read_text(encoding="utf-8")


def _refuse_users_files(out: Path) -> None:
    """An earlier demo's files may be replaced. Its record shows what they were, so an edited one is known."""
    from emcpost.formats.output import refuse_existing
    from emcpost.sessions.record.reader import read_record

    own = [_shipped(name).encode() for name in _FILES]
    if (out / _RECORD).is_file():
        with suppress(InputError):
            record = read_record(out / _RECORD)
            if all(trace.simulated for sweep in record.sweeps for trace in sweep.traces):
                own += [(out / _RECORD).read_bytes(), record.setup_file.data]
                own += [file.data for file in record.named_files.values()]
    for path in (out / name for name in (*_FILES, _RECORD)):
        if not (path.is_file() and path.read_bytes() in own):
            refuse_existing(path)
