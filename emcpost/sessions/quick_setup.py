"""A set-up made from a limit and a few figures. It is a file like any other, so it can be saved and recorded."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from emcpost.formats.source import InputFile, load_file
from emcpost.sessions.setup_text import edited
from emcpost.sessions.starter import Terms, relative_name
from emcpost.setup.limits import is_limit_id
from emcpost.setup.load import load_setup_file
from emcpost.setup.loaded import Setup
from emcpost.setup.section import SetupFiles

_HEAD = b"# emcpost set-up. Paths are relative to this file.\n"


def new_setup_file(name: str, measurement: Mapping[str, Any], chain: Sequence[Mapping[str, Any]]) -> InputFile:
    keys = [(("measurement", key), value) for key, value in measurement.items() if value not in (None, [])]
    head = edited(InputFile(name, _HEAD), keys).data + b"\n"
    return edited(InputFile(name, head), [(("chain", index), part) for index, part in enumerate(chain)])


def quick_setup(
    path: Path,
    terms: Terms,
    figures: Mapping[str, Sequence[str]],
    measurement: Mapping[str, Any],
    scan: Mapping[str, Any],
) -> Setup:
    """The set-up as it would be at `path`; nothing is written.

    `figures` has each `factor`, `loss` and `gain` as typed: a number of dB, or a file. `measurement` and `scan` are
    keys of those sections. It names no positions unless `measurement` does, so a PASS says what it covers.
    """
    kinds = {"factor": terms.transducer["kind"], "loss": "cable", "gain": "preamplifier"}
    named = [] if is_limit_id(terms.limit_name) else [terms.limit_name]
    chain = []
    for key, kind in kinds.items():
        for typed in figures[key]:
            value = _decibels(typed)
            named += [typed] if value is None else []
            is_network = re.search(r"\.(s\dp|ts)$", typed, re.IGNORECASE)
            figure = relative_name(typed, path.parent) if value is None else value
            chain.append({"kind": kind, "network" if is_network else key: figure})
    keys = {**terms.measurement(path.parent), "positions": None, **_given(measurement)}
    # Read from where they were typed, since the set-up's own folder need not exist yet.
    stored = dict(_named_files(named, path.parent))
    source = _with_scan_keys(new_setup_file(str(path), keys, chain), scan)
    return load_setup_file(source, SetupFiles(path.parent, stored))


def setup_with_scan_keys(path: Path, scan: Mapping[str, Any]) -> Setup:
    """A set-up file with other keys under ``[scan]``. It gets another name, since it is no longer that file."""
    source = _with_scan_keys(load_file(path), scan)
    return load_setup_file(InputFile(f"{path} with flags", source.data), SetupFiles(path.parent))


def _with_scan_keys(source: InputFile, scan: Mapping[str, Any]) -> InputFile:
    return edited(source, [(("scan", key), value) for key, value in _given(scan).items()])


def _given(keys: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if value is not None}


def _decibels(typed: str) -> float | None:
    with suppress(ValueError):
        return float(typed.strip().removesuffix("dB"))
    return None


def _named_files(typed_names: Sequence[str], folder: Path) -> Iterator[tuple[str, InputFile]]:
    for typed in typed_names:
        name = relative_name(typed, folder)
        yield name, InputFile(name, load_file(typed).data)
