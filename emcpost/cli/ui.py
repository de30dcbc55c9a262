"""``emcpost ui``"""

import os
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from emcpost.cli.console import say, terminate_as_interrupt


def command(
    folder: Annotated[Path, typer.Argument(help="It reads and writes only here. It is made if need be.")] = Path(),
    port: Annotated[int, typer.Option(min=0, max=65535, help="The TCP port on 127.0.0.1; 0 takes any free one.")] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Open the workbench in a browser: saved scans, the bench and live scans.

    The first line of output is its address, which holds a secret token. Ctrl-C ends it.
    """
    import webbrowser

    from emcpost.errors import InputError
    from emcpost.ui.server import Server

    try:
        folder.mkdir(parents=True, exist_ok=True)
        os.chdir(folder)  # so that messages and records name files as a command in that folder would
    except OSError as error:
        raise InputError(f"cannot be used as a folder: {error.strerror}", file=str(folder)) from None
    with suppress(KeyboardInterrupt), terminate_as_interrupt(), Server(Path(), port) as server:
        print(server.address, flush=True)
        say(f"The workbench is open in {Path.cwd()}. Ctrl-C ends it.", stderr=True)
        if not no_browser:
            webbrowser.open(server.address)
        server.wait()
