"""A scene from the tables of a TOML file."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

from emcpost.errors import InputError, suggest
from emcpost.simulators.scenes.bench import Table
from emcpost.simulators.scenes.chamber import Chamber
from emcpost.simulators.scenes.scene import Scene, check_position
from emcpost.simulators.scenes.sources import Pulses, Source, Tone
from emcpost.units import parse_frequency_hz, parse_length_m, parse_level_unit

Keys = Mapping[str, tuple[str, Callable[[Any], Any]]]  # a key of the file: the field that it fills, and its reader


def _number(low: float, high: float) -> Callable[[Any], float]:
    def read(value: Any) -> float:
        if type(value) not in (int, float) or not low <= value <= high:
            raise InputError(f"{value!r} is not a number from {low:g} to {high:g}")
        return float(value)

    return read


def _of_type(kind: type, name: str) -> Callable[[Any], Any]:
    def read(value: Any) -> Any:
        if not isinstance(value, kind):
            raise InputError(f"{value!r} is not {name}")
        return value

    return read


_decibels = _number(-200, 200)
_text = _of_type(str, "text")
_list = _of_type(list, "a list")
_mapping = _of_type(dict, "a table")


def _frequency(low_hz: float) -> Callable[[Any], float]:
    return lambda value: _number(low_hz, 1e12)(parse_frequency_hz(value))


def _table(value: Any) -> Table:
    if not isinstance(value, list):
        return ((0.0, _decibels(value)),)
    if not value or not all(isinstance(row, list) and len(row) == 2 for row in value):
        raise InputError("is not a number or a list of points", cure='Write [["30 MHz", 14.0], ["1 GHz", 21.0]].')
    table = tuple((parse_frequency_hz(frequency), _decibels(value_db)) for frequency, value_db in value)
    if any(first[0] >= second[0] for first, second in pairwise(table)):
        raise InputError("the frequencies must rise")
    return table


def _unit(value: Any) -> str:
    if (unit := parse_level_unit(_text(value))) not in ("dBuV", "dBuV/m"):
        raise InputError("a scene is in dBuV or dBuV/m")
    return unit


_SOURCE: Keys = {
    "frequency": ("frequency_hz", _frequency(1)),
    "level": ("level", _decibels),
    "repetition": ("repetition_hz", _frequency(0.1)),
    "offsets": ("offsets_db", lambda value: {name: _decibels(each) for name, each in _mapping(value).items()}),
    "ambient": ("ambient", _of_type(bool, "true or false")),
}
_TONE: Keys = {
    **_SOURCE,
    "harmonics": ("harmonics", lambda value: math.floor(_number(1, 10_000)(value))),
    "slope": ("slope_db_per_decade", _number(-200, 40)),
    "duty": ("duty", _number(1e-6, 1)),
}
_PULSES: Keys = {**_SOURCE, "width": ("width_hz", _frequency(1))}
_BENCH: Keys = {
    "factor": ("factor_db", _table),
    "cable_loss": ("cable_loss_db", _table),
    "cable_length": ("cable_length_m", parse_length_m),
    "transducer_reflection": ("transducer_reflection", _number(0, 0.99)),
    "receiver_reflection": ("receiver_reflection", _number(0, 0.99)),
}
_CHAMBER: Keys = {
    "distance": ("distance_m", lambda value: _number(1, 100)(parse_length_m(value))),
    "ground_plane": ("ground_plane", _of_type(bool, "true or false")),
    "product_width": ("product_width_m", lambda value: _number(0, 1.9)(parse_length_m(value))),
    "product_height": ("product_height_m", lambda value: _number(0, 3)(parse_length_m(value))),
    "seed": ("seed", lambda value: math.floor(_number(0, 1e9)(value))),
}
_MEASUREMENT: Keys = {key: (key, _text) for key in ("method", "limit", "distance")}
_SCENE: Keys = {
    "base": ("base", _text),
    "description": ("description", _text),
    "unit": ("unit", _unit),
    "positions": ("positions", lambda value: tuple(map(_text, _list(value)))),
    "measurement": ("measurement", lambda value: _fields(value, _MEASUREMENT, "method", "limit")),
    "bench": ("bench", lambda value: _fields(value, _BENCH)),
    "chamber": ("chamber", lambda value: _fields(value, _CHAMBER)),
    "tone": ("tones", lambda value: [_tone(each) for each in _list(value)]),
    "pulses": ("pulses", lambda value: [_pulses(each) for each in _list(value)]),
}


def _fields(table: Any, keys: Keys, *required: str) -> dict[str, Any]:
    fields = {}
    for key, value in _mapping(table).items():
        if key not in keys:
            raise InputError(f"unknown key {key!r}", cure=suggest(key, keys))
        name, read = keys[key]
        try:
            fields[name] = read(value)
        except InputError as error:
            raise InputError(f"{key}: {error.cause}", cure=error.cure) from None
    for key in required:
        if key not in table:
            raise InputError(f"the key {key!r} is missing")
    return fields


def _tone(table: Any) -> Source:
    keyed = ("repetition", "duty") if {"repetition", "duty"} & _mapping(table).keys() else ()
    return Tone(**_fields(table, _TONE, "frequency", "level", *keyed))


def _pulses(table: Any) -> Source:
    return Pulses(**_fields(table, _PULSES, "frequency", "level", "repetition", "width"))


def build_scene(document: Mapping[str, Any], name: str, built_in: Callable[[str], Scene]) -> Scene:
    try:
        fields = _fields(document, _SCENE)
        base = built_in(fields.pop("base")) if "base" in fields else Scene(name, ())
        sources = (*base.sources, *fields.pop("tones", ()), *fields.pop("pulses", ()))
        bench = replace(base.bench, **fields.pop("bench", {}))
        if "chamber" in fields:
            fields["chamber"] = replace(base.chamber or Chamber(), **fields["chamber"])
        scene = replace(base, **{"description": "", **fields}, name=name, sources=sources, bench=bench)
        for position in (position for source in sources for position in source.offsets_db):
            if not scene.positions:
                raise InputError("offsets need positions", cure='List them, as in positions = ["L", "N"].')
            words = tuple(word for each in scene.positions for word in (each, *each.split()))
            check_position(position, words)
    except InputError as error:
        raise InputError(error.cause, cure=error.cure, file=name) from None
    return scene
