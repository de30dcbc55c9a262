"""``emcpost scan``"""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

import typer

from emcpost.cli.console import JsonOption, can_prompt, printable, say, wait_for_enter
from emcpost.cli.verdict import SetupOption, conclude

if TYPE_CHECKING:
    from emcpost.sessions.live.operator import Progress, Prompt


def command(
    setup: SetupOption,
    receiver: Annotated[str, typer.Option(metavar="VISA", help="Such as TCPIP::192.0.2.7::INSTR.")],
    out: Annotated[Path, typer.Option(metavar="RUN.emc", help="The record. The report goes into the folder RUN.")],
    resume: Annotated[bool, typer.Option("--resume", help="Finish the interrupted run in that record.")] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Replace the record and its report; with --resume, only the report.")
    ] = False,
    visa_library: Annotated[
        str | None, typer.Option(metavar="LIBRARY", help='"vendor", or a VISA library\'s path, instead of pyvisa-py.')
    ] = None,
    timeout: Annotated[float, typer.Option(metavar="SECONDS", help="How long to wait for an ordinary reply.")] = 5.0,
    as_json: JsonOption = False,
) -> None:
    """Measure with a receiver: prescan, final readings, verdict and record."""
    from emcpost.errors import EmcpostError
    from emcpost.sessions.live.scan import run_scan
    from emcpost.sessions.record.writer import check_recordable
    from emcpost.setup.load import load_setup

    bench = load_setup(setup)
    check_recordable(out, bench, overwrite=True)
    folder = out.with_suffix("")
    _check_folder(folder, may_replace=force or (out.exists() and not resume))
    if bench.sections.measurement.draft:
        say("The set-up is a draft, so this scan cannot pass.", style="yellow", stderr=True)
    recording = False

    def start_recording() -> None:
        nonlocal recording
        _remove_report(folder)
        recording = True

    try:
        with _Display() as display:
            result = run_scan(
                bench,
                receiver,
                out,
                resume=resume,
                overwrite=force,
                visa_library=visa_library,
                timeout_s=timeout,
                on_prompt=display.ask if can_prompt() else None,
                on_progress=display.show,
                on_record=start_recording,
            )
    except (KeyboardInterrupt, typer.Abort, EmcpostError):
        if recording and out.exists():
            say(f"Every finished sweep is in {out}. To go on, give the same command with --resume.", stderr=True)
        raise
    say(f"The record is {out}", stderr=True)
    conclude(result, folder, as_json)


def _report_files(folder: Path) -> list[Path]:
    from emcpost.evaluation.result import RESULT_FILES

    return [folder / name for name in RESULT_FILES if (folder / name).exists()]


def _check_folder(folder: Path, *, may_replace: bool) -> None:
    """A record that exists is refused by the scan itself, with the better advice."""
    from emcpost.errors import InputError
    from emcpost.formats.output import refuse_existing
    from emcpost.sessions.record.writer import check_writable

    if folder.exists() and not folder.is_dir():
        raise InputError("is a file, where the report's folder would go", cure="Choose another name.", file=str(folder))
    check_writable(folder)
    for path in [] if may_replace else _report_files(folder):
        refuse_existing(path)


def _remove_report(folder: Path) -> None:
    """Or the verdict of the last run would lie beside the record of this one, should it be interrupted."""
    from emcpost.errors import InputError

    for path in _report_files(folder):
        try:
            path.unlink()
        except OSError as error:
            cure = "Close it in any other program."
            raise InputError(f"cannot be replaced: {error.strerror}", cure=cure, file=str(path)) from None


class _Display:
    """On stderr: a line for each sweep, and on a terminal a bar beneath that counts down."""

    def __init__(self) -> None:
        from rich.console import Console
        from rich.live import Live

        self._shown: tuple[Progress, float] | None = None
        self._console = Console(stderr=True, soft_wrap=True)
        self._live = Live(console=self._console, get_renderable=self._bar, transient=True, redirect_stdout=False)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._live.stop()

    def show(self, progress: "Progress") -> None:
        from rich.text import Text

        self._shown = progress, time.monotonic()
        self._console.print(Text(printable(f"{_clock(progress.left_s)} left  {progress.text}")))
        if self._console.is_terminal:
            self._live.start()

    def ask(self, prompt: "Prompt") -> None:
        self._live.stop()
        wait_for_enter(prompt.text)

    def _bar(self) -> Any:
        from rich.progress_bar import ProgressBar
        from rich.table import Table

        row = Table.grid(padding=(0, 2))
        if self._shown is not None:
            progress, since = self._shown
            gone_s = min(time.monotonic() - since, progress.sweep_s)
            bar = ProgressBar(progress.done_s + progress.left_s, progress.done_s + gone_s, width=40)
            row.add_row(f"{_clock(progress.left_s - gone_s)} left", bar)
        return row


def _clock(time_s: float) -> str:
    minutes, seconds = divmod(round(time_s), 60)
    return f"{minutes:3d}:{seconds:02d}"
