"""The ``emcpost`` command. Each subcommand's module imports what is heavy only when it runs."""

import gc
import io
import os
import sys
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

import emcpost
from emcpost.cli.console import EXIT_ERROR, say, say_json
from emcpost.errors import EmcpostError, InputError

# Each command is a module of this package with a function, or a Typer group, named `command`.
GROUPS = {
    "Start here": ("ui", "demo", "init"),
    "Judge saved scans": ("evaluate", "inspect", "compare", "batch", "replay", "report"),
    "Measure": ("scan", "doctor", "simulate"),
    "Check the bench": ("verify", "cable", "preamplifier", "reflection", "amn", "site"),
    "Limits and uncertainty": ("limits", "budget"),
}
COMMANDS = tuple(name for names in GROUPS.values() for name in names)
# Scripts may override an option of the first release by giving it again, so those keep their last value.
_REFUSE_REPEATS = {"evaluate", "verify", "site", "report"}
_MAY_REPEAT = ("--setup", "--out", "--record")


def _refuse_repeats(command: Any, ctx: Any, arguments: list[str]) -> None:
    """The parser would keep the last value and say nothing, so --factor 10 --factor 0.5 would lose 10 dB."""
    is_strict = not _REFUSE_REPEATS.isdisjoint(ctx.command_path.split())
    _, _, given = command.make_parser(ctx).parse_args(list(arguments))
    for option in given:
        name = option.opts[0]
        if given.count(option) < 2 or option.multiple or len(_values(option, arguments)) < 2:
            continue
        if is_strict and name not in _MAY_REPEAT:
            raise InputError(f"{name} is given more than once", cure="It takes one value. Give it once.")
        if name == "--setup":
            typer.echo("Caution: --setup is given more than once, and only the last one is judged", err=True)


def _values(option: Any, arguments: list[str]) -> set[tuple[str, ...]]:
    """The different values of an option. That of a switch is its own name."""
    words = [part for word in arguments for part in (word.split("=", 1) if word.startswith("--") else [word])]
    places = [index for index, word in enumerate(words) if word in (*option.opts, *option.secondary_opts)]
    return {(words[at],) if option.is_flag else tuple(words[at + 1 : at + 1 + option.nargs]) for at in places}


class _Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _refuse_repeats(self, ctx, args)
        return super().parse_args(ctx, args)


class _Group(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _refuse_repeats(self, ctx, args)
        return super().parse_args(ctx, args)

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        """Each command with the whole first paragraph of its help, wrapped and never cut."""
        width = max(map(len, self.commands))
        groups = GROUPS if ctx.parent is None else {"Commands": tuple(self.commands)}
        for title, names in groups.items():
            with formatter.section(title):
                formatter.write_dl([(name.ljust(width), self._summary(name)) for name in names])

    def _summary(self, name: str) -> str:
        return " ".join((self.commands[name].help or "").split("\n\n")[0].split())


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"emcpost {emcpost.__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """From an EMI receiver scan to a CISPR 16-4-2 verdict.

    A first answer: emcpost evaluate SCAN --limit en55032-b-mains --factor 10

    Exit codes: 0 pass, 1 fail, 2 bad input or instrument error, 3 inconclusive.
    """


def _build_app(arguments: list[str]) -> typer.Typer:
    app = typer.Typer(cls=_Group, callback=_options, add_completion=False, no_args_is_help=True, rich_markup_mode=None)
    for name in [arguments[0]] if arguments and arguments[0] in COMMANDS else COMMANDS:
        command = import_module(f"emcpost.cli.{name}").command
        if isinstance(command, typer.Typer):
            for subcommand in command.registered_commands:
                subcommand.cls = _Command
            app.add_typer(command, name=name, cls=_Group)
        else:
            app.command(name, cls=_Command)(command)
    return app


def run(arguments: list[str]) -> int:
    """Runs one command line and returns its exit code. Nothing but a FAIL may end in 1."""
    try:
        command = typer.main.get_command(_build_app(arguments))
        with command.make_context("emcpost", list(arguments)) as context:
            command.invoke(context)
    except typer.Exit as stop:
        return stop.exit_code
    except (KeyboardInterrupt, typer.Abort):
        return _report("interrupted", arguments)
    except EmcpostError as error:
        return _report(str(error), arguments)
    except MemoryError:
        return _report("there is not enough memory\nClose other programs, or split the scan into bands.", arguments)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return EXIT_ERROR
    except Exception as error:
        # A usage error. Its class is click's or typer's own, depending on the version of typer.
        if hasattr(error, "format_message"):
            message = error.format_message()
            return _usage(message) if message.startswith("Usage:") else _report(message, arguments)
        if os.environ.get("EMCPOST_DEBUG"):
            raise
        cure = "This is a defect in emcpost. Set EMCPOST_DEBUG=1 for a traceback to report."
        return _report(f"unexpected {type(error).__name__}: {error}\n{cure}", arguments)
    return 0


def _usage(text: str) -> int:
    say(text, stderr=True)
    return EXIT_ERROR


def _report(message: str, arguments: list[str]) -> int:
    if "--json" in arguments:
        say_json({"error": message})
    return _usage(f"Error: {message}")


def main() -> None:
    gc.set_threshold(200_000)  # the default spends a tenth of a command on sweeping freshly imported modules
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # or it searches every installed package for them
    for stream in (sys.stdout, sys.stderr):
        # A Windows code page cannot show every name, and that must not lose a verdict.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    code = run(sys.argv[1:])
    gc.freeze()  # spares the exit a search of all that was imported
    sys.exit(code)
