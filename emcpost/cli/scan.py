"""``emcpost scan``"""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

import typer

from emcpost.cli.console import (
    JsonOption,
    LibraryOption,
    TimeoutOption,
    can_prompt,
    printable,
    say,
    terminate_as_interrupt,
    wait_for_enter,
)
from emcpost.cli.verdict import exit_with_verdict, write_report

if TYPE_CHECKING:
    from emcpost.sessions.live.hooks import Estimate, Progress, Prompt
    from emcpost.setup.loaded import Setup


def command(
    setup: Annotated[Path, typer.Option(metavar="FILE", help="The set-up; `emcpost init` writes one.")],
    receiver: Annotated[str, typer.Option(metavar="VISA", help="Such as TCPIP::192.0.2.7::INSTR.")],
    out: Annotated[Path, typer.Option(metavar="RUN.emc", help="The record. The report goes into the folder RUN.")],
    positioner: Annotated[
        list[str] | None,
        typer.Option(
            metavar="VISA", help='A mast and turntable, to maximise each emission; or "manual". May be repeated.'
        ),
    ] = None,
    allow_motion: Annotated[
        bool, typer.Option("--allow-motion", help="Start the motors without asking. The chamber must be empty.")
    ] = False,
    add_final: Annotated[
        list[str] | None, typer.Option(metavar="F", help='Also take final readings here, as "48 MHz". May be repeated.')
    ] = None,
    drop_final: Annotated[
        list[str] | None, typer.Option(metavar="F", help="Take none here. If they are needed, there is no PASS.")
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Finish the interrupted run in that record.")] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Replace the record and its report; with --resume, only the report.")
    ] = False,
    visa_library: LibraryOption = None,
    timeout: TimeoutOption = 5.0,
    as_json: JsonOption = False,
) -> None:
    """Measure with a receiver: prescan, final readings, verdict and record."""
    from emcpost.errors import EmcpostError
    from emcpost.evaluation.result import RESULT_FILES
    from emcpost.report.folder import remove_together
    from emcpost.sessions.live.review import Changes
    from emcpost.sessions.live.scan import run_scan
    from emcpost.sessions.record.writer import RecordTakenOver, check_recordable
    from emcpost.setup.load import load_setup
    from emcpost.units import parse_frequency_hz

    bench = load_setup(setup)
    changes = Changes(*([parse_frequency_hz(each) for each in typed or ()] for typed in (add_final, drop_final)))
    check_recordable(out, bench, overwrite=True)
    folder = out.with_suffix("")
    _check_folder(folder, bench, may_replace=force or (out.exists() and not resume))
    if bench.sections.measurement.draft:
        say("The set-up is a draft, so this scan cannot pass.", style="yellow", stderr=True)
    recording = False

    def start_recording() -> None:
        nonlocal recording
        # Or the verdict of the last run would lie beside the record of this one, should it be interrupted.
        remove_together(folder, RESULT_FILES)
        recording = True

    display = _Display()
    try:
        with display, terminate_as_interrupt():
            result = run_scan(
                bench,
                receiver,
                out,
                positioner=positioner,
                allow_motion=allow_motion,
                resume=resume,
                overwrite=force,
                visa_library=visa_library,
                timeout_s=timeout,
                on_prompt=display.ask if can_prompt() else None,
                on_estimate=display.tell_time,
                on_progress=display.show,
                on_review=changes.applied_to if add_final or drop_final else None,
                on_record=start_recording,
            )
    except (KeyboardInterrupt, typer.Abort, EmcpostError) as error:
        if recording and not isinstance(error, RecordTakenOver) and display.has_begun and out.exists():
            say(f"Every finished sweep is in {out}. To go on, give the same command with --resume.", stderr=True)
        raise
    say(f"The record is {out}", stderr=True)
    write_report(result, folder, force=force)
    exit_with_verdict(result, folder, as_json)


def _check_folder(folder: Path, setup: "Setup", *, may_replace: bool) -> None:
    """A record that exists is refused by the scan itself, with the better advice."""
    from emcpost.evaluation.result import RESULT_FILES
    from emcpost.formats.output import refuse_existing
    from emcpost.report.folder import check_folder, input_paths

    for name in () if may_replace else RESULT_FILES:
        refuse_existing(folder / name)
    check_folder(folder, RESULT_FILES, input_paths(setup), overwrite=True)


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

    @property
    def has_begun(self) -> bool:
        """Of two scans that start on one record, the loser never does."""
        return self._shown is not None

    def tell_time(self, estimate: "Estimate") -> None:
        say(
            f"Warning: {estimate.text}" if estimate.is_long else estimate.text,
            style="yellow" * estimate.is_long,
            stderr=True,
        )
        if estimate.is_long and can_prompt():
            wait_for_enter("Press Ctrl-C if that is not meant.")

    def show(self, progress: "Progress") -> None:
        from rich.text import Text

        # The places of one turn of the table share a line.
        if self._shown is None or self._shown[0].text != progress.text:
            self._console.print(Text(printable(f"{_clock(progress.left_s)} left  {progress.text}")))
        self._shown = progress, time.monotonic()
        if self._console.is_terminal:
            self._live.start()

    def ask(self, prompt: "Prompt") -> None:
        self._live.stop()
        wait_for_enter(prompt.text)

    def _bar(self) -> Any:
        from rich.progress_bar import ProgressBar
        from rich.table import Table

        from emcpost.drivers.positioner import Place

        row = Table.grid(padding=(0, 2))
        if self._shown is not None:
            progress, since = self._shown
            gone_s = min(time.monotonic() - since, progress.sweep_s)
            bar = ProgressBar(progress.done_s + progress.left_s, progress.done_s + gone_s, width=40)
            row.add_row(
                f"{_clock(progress.left_s - gone_s)} left", bar, str(Place(progress.azimuth_deg, progress.height_m))
            )
        return row


def _clock(time_s: float) -> str:
    minutes, seconds = divmod(round(time_s), 60)
    return f"{minutes:3d}:{seconds:02d}" if minutes < 60 else f"{minutes // 60} h {minutes % 60:02d} min"
