"""A set-up made from a limit and a few figures. It is a file like any other, so it can be saved and recorded."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from emcpost.compliance.limits import Limit
from emcpost.correction.kinds import find_kind
from emcpost.formats.source import InputFile, load_file
from emcpost.formats.toml import read_toml
from emcpost.sessions.setup_text import Change, edited
from emcpost.sessions.starter import Terms, relative_name
from emcpost.setup.limits import is_limit_id, methods_of_port
from emcpost.setup.load import load_setup_file
from emcpost.setup.loaded import Setup
from emcpost.setup.section import SetupFiles

_HEAD = b"# emcpost set-up. Paths are relative to this file.\n"


def _new_setup_file(name: str, measurement: Mapping[str, Any], chain: Sequence[Mapping[str, Any]]) -> InputFile:
    keys = [(("measurement", key), value) for key, value in measurement.items() if value not in (None, [])]
    return edited(InputFile(name, _HEAD), [*keys, *((("chain", index), part) for index, part in enumerate(chain))])


def quick_setup(
    path: Path,
    terms: Terms,
    figures: Mapping[str, Sequence[str]],
    measurement: Mapping[str, Any],
    scan: Mapping[str, Any],
    factor_keys: Mapping[str, Any],
) -> Setup:
    """The set-up as it would be at `path`; nothing is written.

    `figures` has each `factor`, `loss` and `gain` as typed: a number of dB, or a file. `measurement` and `scan` are
    keys of those sections, and `factor_keys` more keys of the transducer. It names no positions unless `measurement`
    does, so a PASS says what it covers.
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
            more = _given(factor_keys) if key == "factor" else {}
            chain.append({"kind": kind, "network" if is_network else key: figure, **more})
    keys = {**terms.measurement(path.parent), "positions": None, **_given(measurement)}
    # Read from where they were typed, since the set-up's own folder need not exist yet.
    stored = dict(_named_files(named, path.parent))
    source = _with_scan_keys(_new_setup_file(str(path), keys, chain), scan)
    return load_setup_file(source, SetupFiles(path.parent, stored))


def setup_with_scan_keys(path: Path, scan: Mapping[str, Any]) -> Setup:
    """A set-up file with other keys under ``[scan]``. It gets another name, since it is no longer that file."""
    source = _with_scan_keys(load_file(path), scan)
    return load_setup_file(InputFile(f"{path} with flags", source.data), SetupFiles(path.parent))


def with_limit(source: InputFile, terms: Terms, before: Limit | None) -> InputFile:
    """A set-up, which may be empty, with a new limit in place of `before`.

    A limit for another port or range brings its own method, range, rule and positions. If it needs another kind of
    transducer, that part is left with no value: a figure is never made up, nor taken over from another kind.
    """
    keys = terms.measurement(Path(source.name).parent)
    keys.pop("distance", None)  # the limit's is the default, and one that the user stated must not change unseen
    part = {"kind": terms.transducer["kind"]}
    if not source.data.strip():
        return _new_setup_file(source.name, keys, [part])
    if before is not None and _port_and_range(before) == _port_and_range(terms.limit):
        return edited(source, [(("measurement", "limit"), keys["limit"])])
    changes: list[Change] = [(("measurement", key), value or None) for key, value in keys.items()]
    if not terms.method.radiated:
        changes.append((("measurement", "distance"), None))
    chain = read_toml(source).get("chain")
    for index, old in enumerate(chain if isinstance(chain, list) else ()):
        kind = find_kind(str(old["kind"])) if isinstance(old, dict) and "kind" in old else None
        if kind and kind.is_transducer and terms.method.id not in kind.methods:
            changes += [(("chain", index, key), part.get(key)) for key in old]
    return edited(source, changes)


def _port_and_range(limit: Limit) -> tuple[Any, ...]:
    return methods_of_port(limit), limit.unit, limit.range_hz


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
