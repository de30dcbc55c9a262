"""Scenes by name or from a file. A new ready-made scene is one TOML file in the data folder."""

import tomllib
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from importlib.resources import files
from os import PathLike
from pathlib import Path

from emcpost.errors import InputError, suggest
from emcpost.simulators.scenes.recording import Recording
from emcpost.simulators.scenes.scene import Scene
from emcpost.simulators.scenes.scene_file import build_scene
from emcpost.trace import Trace

DEFAULT_SCENE = "all-bands"
SceneLike = Scene | Recording | str | PathLike[str]
ScanLike = Trace | Sequence[Trace] | str | PathLike[str]


def scene_names() -> list[str]:
    entries = files(__package__).joinpath("data").iterdir()
    return sorted(entry.name.removesuffix(".toml") for entry in entries if entry.name.endswith(".toml"))


@cache
def built_in_scene(name: str) -> Scene:
    if name not in scene_names():
        raise InputError(f"there is no scene {name!r}", cure=suggest(name, scene_names()))
    text = files(__package__).joinpath(f"data/{name}.toml").read_text(encoding="utf-8")
    return build_scene(tomllib.loads(text), name, built_in_scene)


def load_scene(name_or_file: str | PathLike[str]) -> Scene:
    """A ready-made scene, or one from a TOML file. Its levels are in its own unit, dBµV or dBµV/m.

    >>> round(load_scene("conducted-fail").true_level(742e3, "quasi-peak", "L"))
    61
    """
    path = Path(name_or_file)
    if str(name_or_file) in scene_names() or not (path.suffix or path.exists()):
        return built_in_scene(str(name_or_file))
    from emcpost.formats.toml import read_toml

    return build_scene(read_toml(path), str(path), built_in_scene)


def load_recording(scan: ScanLike, *, unit: str | None = None, frequency_unit: str | None = None) -> Recording:
    """`unit` and `frequency_unit` are only for what the scan does not state."""
    name = "recording"
    if isinstance(scan, str | PathLike):
        from emcpost.formats.scans import read_scan

        name, scan = str(scan), read_scan(scan, frequency_unit=frequency_unit)
    traces = [scan] if isinstance(scan, Trace) else scan
    return Recording([replace(trace, unit=trace.unit or unit) for trace in traces], name)


def choose_scene(scene: SceneLike | None, scan: ScanLike | None) -> Scene | Recording:
    if scan is not None:
        if scene is not None:
            raise InputError("a simulator serves a scene or a saved scan, not both")
        return load_recording(scan)
    return scene if isinstance(scene, Scene | Recording) else load_scene(DEFAULT_SCENE if scene is None else scene)
