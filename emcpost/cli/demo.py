"""``emcpost demo``"""

from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

from emcpost.cli.console import JsonOption, say
from emcpost.cli.verdict import OutOption, present

_FILES = ("demo.toml", "demo-amn.csv", "demo-cable.csv")


def command(out: OutOption = None, as_json: JsonOption = False) -> None:
    """Run the whole job against a simulated receiver, with no hardware and no files."""
    from emcpost.formats.output import write_text
    from emcpost.sessions.live.scan import run_scan
    from emcpost.setup.load import load_setup
    from emcpost.simulators import Simulator

    with TemporaryDirectory() as scratch, Simulator("rs-esr", scene="conducted-pass") as receiver:
        folder = out or Path(scratch)
        for name in _FILES:
            write_text(folder / name, files("emcpost.cli").joinpath("data", name).read_text(encoding="utf-8"))
        if not as_json:
            say(f"Measuring lines L and N with a simulated R&S ESR at {receiver.address}\n")
        result = run_scan(
            load_setup(folder / "demo.toml"),
            receiver.address,
            folder / "demo.emc",
            overwrite=True,
            on_prompt=lambda prompt: setattr(receiver, "position", prompt.position),
        )
    present(result, out, as_json)
    if as_json:
        return
    if out is None:
        say("\nGive --out DIR to keep the report, the set-up and the record.")
    else:
        say(f"\nOpen {out / 'report.html'}. Then try:")
        say(f"  emcpost replay {out / 'demo.emc'}\n  emcpost budget {out / 'demo.toml'} --what-if")
