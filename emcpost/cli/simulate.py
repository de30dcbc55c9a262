"""``emcpost simulate``: serves a simulated instrument on loopback."""

import json
import signal
import time
from pathlib import Path
from typing import Annotated, Any

import typer

from emcpost.cli.console import JSON_SCHEMA, ForceOption, JsonOption, say, say_json, say_table


def command(
    model: Annotated[str | None, typer.Argument(help="Such as rs-esr; see --list.", metavar="MODEL")] = None,
    port: Annotated[int, typer.Option(help="The TCP port on 127.0.0.1; 0 takes any free one.")] = 0,
    link: Annotated[str | None, typer.Option(help="socket, vxi11, hislip or pty. Default: the model's own.")] = None,
    scene: Annotated[str | None, typer.Option(help="A ready-made scene, or a TOML file.")] = None,
    positioner: Annotated[
        str | None, typer.Option(help="Also serve this mast and turntable, such as ets-emcenter.", metavar="MODEL")
    ] = None,
    scan: Annotated[Path | None, typer.Option(help="Serve this saved scan instead of a scene.")] = None,
    transcript: Annotated[
        Path | None, typer.Option(help="Serve a transcript of doctor, or a record, instead of a model.", metavar="FILE")
    ] = None,
    unit: Annotated[str | None, typer.Option(help="The level unit of a scan that does not state it.")] = None,
    frequency_unit: Annotated[str | None, typer.Option(help="Likewise its frequency unit.")] = None,
    position: Annotated[str | None, typer.Option(help="The line or polarisation that is connected.")] = None,
    product_off: Annotated[bool, typer.Option("--product-off", help="Leave only the ambient signals.")] = False,
    seed: Annotated[int | None, typer.Option(help="Of the noise. Default: 0.")] = None,
    leftovers: Annotated[
        int | None, typer.Option(help="Start with random settings that an earlier user left.", metavar="SEED")
    ] = None,
    time_scale: Annotated[float, typer.Option(help="0 is instant, 1 is real time.")] = 0.0,
    fault: Annotated[
        list[str] | None, typer.Option(help="KIND[,always][,on=COMMAND][,skip=N][,delay=TIME]; may be repeated.")
    ] = None,
    bench_fault: Annotated[
        str | None, typer.Option(help="One that only `emcpost verify` finds, such as high-pass.", metavar="KIND")
    ] = None,
    positioner_fault: Annotated[list[str] | None, typer.Option(help="As --fault, for the positioner.")] = None,
    confirmed_only: Annotated[
        bool, typer.Option("--confirmed-only", help="Refuse the commands that no source confirms for this model.")
    ] = False,
    no_emi_option: Annotated[bool, typer.Option("--no-emi-option", help="Leave out the EMI option.")] = False,
    transducer_db: Annotated[float | None, typer.Option(help="A factor left switched on in the instrument.")] = None,
    connect: Annotated[
        str | None, typer.Option(help="What is on a network analyser's ports. Default: cable.", metavar="PART")
    ] = None,
    uncalibrated: Annotated[bool, typer.Option("--uncalibrated", help="Of a network analyser.")] = False,
    write_bench: Annotated[
        Path | None, typer.Option(help="Write the scene's tables and a matching set-up here.", metavar="DIR")
    ] = None,
    force: ForceOption = False,
    list_all: Annotated[bool, typer.Option("--list", help="List the models, scenes and faults.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Serve a simulated instrument until interrupted. The first line of output is its VISA address.

    With --positioner, the second line is the address of that.
    """
    from emcpost.errors import InputError
    from emcpost.simulators.faults import parse_fault
    from emcpost.simulators.scenes.catalogue import DEFAULT_SCENE, load_recording, load_scene
    from emcpost.simulators.simulator import Simulator

    if list_all:
        return _list(as_json)
    if transcript is not None:
        if model not in (None, "transcript"):
            raise InputError("--transcript takes the place of the model", cure=f"Leave out {model}.")
        model = "transcript"
    if scan is not None and (scene is not None or write_bench is not None):
        raise InputError("--scan cannot be combined with --scene or --write-bench")
    if scan is None and (unit or frequency_unit):
        raise InputError("--unit and --frequency-unit describe a saved scan", cure="Give it with --scan.")
    if model is None and write_bench is None:
        raise InputError("no model is named", cure="Try 'emcpost simulate rs-esr', or 'emcpost simulate --list'.")

    if positioner_fault and positioner is None:
        raise InputError("--positioner-fault needs a positioner", cure="Name one with --positioner.")
    if positioner is not None and scene is None and scan is None and connect is None:
        scene = "chamber-pass"

    def write_files() -> list[str]:
        if write_bench is None:
            return []
        return list(map(str, load_scene(scene or DEFAULT_SCENE).write_bench(write_bench, overwrite=force)))

    if model is None:
        written = write_files()
        return say_json({"files": written}) if as_json else say("\n".join(written))

    # Only what was asked for is passed on, because not every kind of instrument has every option.
    given: dict[str, Any] = {
        "scene": load_recording(scan, unit=unit, frequency_unit=frequency_unit) if scan else scene,
        "file": transcript,
        "seed": seed,
        "positioner": positioner,
        "leftovers": leftovers,
        "bench_fault": bench_fault,
        "confirmed_only": confirmed_only or None,
        "emi_option": False if no_emi_option else None,
        "transducer_db": transducer_db,
        "connected": connect,
        "calibrated": False if uncalibrated else None,
        "position": position,
        "product_on": False if product_off else None,
    }
    options = {name: value for name, value in given.items() if value is not None}
    with Simulator(model, link=link, port=port, time_scale=time_scale, faults=fault or (), **options) as simulator:
        if simulator.positioner is not None:
            for each in positioner_fault or ():
                simulator.positioner.instrument.add_fault(parse_fault(each))
        _serve(simulator, write_files(), as_json)


def _serve(simulator: Any, written: list[str], as_json: bool) -> None:
    stopped: list[int] = []
    # Installed before the address is out, so that whoever reads it can stop us cleanly at once.
    before = {
        number: signal.signal(number, lambda number, frame: stopped.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        if as_json:
            document = {"schema": JSON_SCHEMA, "address": simulator.address, "model": simulator.model, "files": written}
            if simulator.positioner is not None:
                document["positioner"] = simulator.positioner.address
            print(json.dumps(document), flush=True)
        else:
            print(simulator.address, flush=True)
            if simulator.positioner is not None:
                print(simulator.positioner.address, flush=True)
            for line in (*(f"Wrote {name}" for name in written), *simulator.instrument.describe()):
                say(line, stderr=True)
            say("Ctrl-C stops it.", stderr=True)
        while not stopped:
            time.sleep(0.05)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _list(as_json: bool) -> None:
    from emcpost.simulators.faults import FAULT_KINDS
    from emcpost.simulators.models import MODELS
    from emcpost.simulators.scenes.catalogue import built_in_scene, scene_names

    if as_json:
        return say_json({"models": list(MODELS), "scenes": scene_names(), "faults": list(FAULT_KINDS)})
    models = [(name, model.link, model.description) for name, model in MODELS.items()]
    say_table(["Model", "Link", "Simulates"], models, left=(0, 1, 2))
    say()
    say_table(["Scene", "Holds"], [(name, built_in_scene(name).description) for name in scene_names()], left=(0, 1))
    say(f"\nFaults: {', '.join(FAULT_KINDS)}")
