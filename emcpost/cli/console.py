"""What every command prints with. Users' text is never read as markup or as a terminal control code."""

import json
import re
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Annotated, Any

import typer

from emcpost.findings import as_finding

EXIT_CODES = {"pass": 0, "fail": 1, "inconclusive": 3}
EXIT_ERROR = 2
JSON_SCHEMA = 1

JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
ForceOption = Annotated[bool, typer.Option("--force", help="Replace a file that exists.")]
LibraryOption = Annotated[
    str | None, typer.Option(metavar="LIBRARY", help='"vendor", or a VISA library\'s path, instead of pyvisa-py.')
]
TimeoutOption = Annotated[float, typer.Option(metavar="SECONDS", help="How long to wait for an ordinary reply.")]

# Control codes, and the marks that turn the order of a line round.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    return _CONTROL.sub("?", text)


def one_line(text: str) -> str:
    """A name with a line end in it must not start a line of its own, which could pass for a verdict."""
    return printable(text).replace("\n", " ")


def say(text: str = "", *, style: str = "", stderr: bool = False) -> None:
    stream = sys.stderr if stderr else sys.stdout
    if not (style and stream and stream.isatty()):
        print(printable(text), file=stream, flush=True)
        return
    # Slow to import, but it can colour Windows' older consoles too.
    from rich.console import Console
    from rich.text import Text

    Console(stderr=stderr, soft_wrap=True).print(Text(printable(text), style=style))


def say_warnings(warnings: Iterable[str]) -> None:
    """Findings that block, then cautions, each with its cure beneath. Notes are left to the report and the JSON."""
    findings = [as_finding(warning) for warning in warnings]
    for level, label, style in (("blocks", "Reason", "bold"), ("caution", "Caution", "yellow")):
        for finding in findings:
            if finding.level == level:
                say(one_line(f"{label}: {finding.to_dict()['text']}"), style=style)
                if finding.cure:
                    say(one_line(f"  {finding.cure}"))


def say_table(headings: Sequence[str], rows: Iterable[Sequence[str]], *, left: Iterable[int] = (0,)) -> None:
    """Columns are aligned right, but for those in `left`. No cell is ever cut short."""
    lines = [[one_line(cell) for cell in row] for row in [headings, *rows]]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
    to_left = set(left)
    padded = []
    for line in lines:
        pads = [" " * (width - _width(cell)) for cell, width in zip(line, widths, strict=True)]
        cells = [cell + pads[index] if index in to_left else pads[index] + cell for index, cell in enumerate(line)]
        padded.append("  ".join(cells).rstrip())
    say(padded[0], style="bold")
    if padded[1:]:
        say("\n".join(padded[1:]))


def _width(text: str) -> int:
    """In a terminal's cells, of which a Chinese character takes two."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def say_json(document: Mapping[str, Any]) -> None:
    print(json.dumps({"schema": JSON_SCHEMA, **document}, indent=2, allow_nan=False))


@contextmanager
def progress_bar(text: str, total: float) -> Iterator[Callable[..., None]]:
    """Shown only on a terminal. Yields a function that takes `advance` or `completed`."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        yield partial(bar.update, bar.add_task(text, total=total))


def can_prompt() -> bool:
    if sys.stdin is None or not sys.stdin.isatty():
        return False
    if sys.platform == "win32":
        # NUL is a character device, and so passes for a terminal. Only a console has a mode.
        import ctypes
        import msvcrt

        handle = ctypes.c_void_p(msvcrt.get_osfhandle(sys.stdin.fileno()))
        return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(ctypes.c_ulong())))
    return True


def wait_for_enter(text: str) -> None:
    _drop_typed_ahead()
    say(f"{text} Then press Enter.", style="bold", stderr=True)
    if not sys.stdin.readline():
        raise typer.Abort


def _drop_typed_ahead() -> None:
    """An Enter pressed during the last sweep must not answer this prompt, or one line would be measured twice."""
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with suppress(termios.error, OSError):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)


@contextmanager
def terminate_as_interrupt() -> Iterator[None]:
    """So that the motors are stopped also when the process is told to end, or its terminal is closed."""
    with ExitStack() as handlers:
        for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if threading.current_thread() is threading.main_thread() else ():
            number = getattr(signal, name, None)
            if number and signal.getsignal(number) == signal.SIG_DFL:
                handlers.callback(signal.signal, number, signal.signal(number, signal.default_int_handler))
        yield
