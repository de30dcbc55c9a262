"""Values that have no column of their own, as JSON and one blob.

A new field of `Trace` is kept this way with no change here, if it holds numbers, text, a date, findings or arrays,
alone or in tuples and mappings.
"""

import json
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np

from emcpost.findings import Finding

_FLOAT64 = np.dtype("<f8")


def encode(values: Mapping[str, Any]) -> tuple[str, bytes]:
    """The JSON, and the arrays that it points into."""
    arrays = bytearray()
    document = {name: _encoded(value, arrays) for name, value in values.items()}
    return json.dumps(document), bytes(arrays)


def decode(document: str, arrays: bytes) -> dict[str, Any]:
    return {name: _decoded(value, arrays) for name, value in json.loads(document).items()}


def _encoded(value: Any, arrays: bytearray) -> Any:
    """What JSON has no type for becomes an object whose one key names the type."""
    if isinstance(value, Finding):
        return {"finding": [value.code, value.level, value.text, value.cure, value.subject]}
    if isinstance(value, np.ndarray) and value.dtype.kind in "bf":
        first = len(arrays) // _FLOAT64.itemsize
        arrays += value.astype(_FLOAT64).tobytes()
        return {"flags" if value.dtype.kind == "b" else "numbers": [first, value.size]}
    if isinstance(value, np.ndarray):
        return {"array": value.tolist()}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, date):
        return {"date": value.isoformat()}
    if isinstance(value, Mapping):
        return {"mapping": {key: _encoded(each, arrays) for key, each in value.items()}}
    if isinstance(value, tuple | list):
        return [_encoded(each, arrays) for each in value]
    return value


def _decoded(value: Any, arrays: bytes) -> Any:
    match value:
        case list():
            return tuple(_decoded(each, arrays) for each in value)
        case {"finding": parts}:
            return Finding(*parts)
        case {"numbers": [first, count]}:
            return np.frombuffer(arrays, _FLOAT64, count, first * _FLOAT64.itemsize).astype(np.float64)
        case {"flags": span}:
            return _decoded({"numbers": span}, arrays).astype(bool)
        case {"array": items}:
            return np.array(items)
        case {"date": day}:
            return date.fromisoformat(day)
        case {"mapping": items}:
            return {key: _decoded(each, arrays) for key, each in items.items()}
        case dict():
            raise ValueError(f"it holds a value of the unknown type {next(iter(value), '')}")
    return value
