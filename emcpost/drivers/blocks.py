"""Replies as numbers: IEEE 488.2 blocks and comma-separated lists. Pure functions, which raise ValueError."""

import re
from typing import Literal

import numpy as np

from emcpost.units import FloatArray

ByteOrder = Literal["little", "big"]

_HEADER = re.compile(rb"#([1-9])")
# SCPI writes "not a number" as 9.91E37 and infinity as 9.9E37.
_SCPI_INFINITY = 9.89e37


def block_extent(head: bytes) -> tuple[int, int] | None:
    """Where the payload starts and ends in a reply that begins with `head`; None until the header is whole."""
    if head in (b"", b"#"):
        return None
    if head.startswith(b"#0"):
        raise ValueError("a block that does not state its length, so that a cut could not be noticed")
    match = _HEADER.match(head)
    if match is None:
        raise ValueError(f"{head[:20]!r} where a block should begin")
    start = 2 + int(match[1])
    if len(head) < start:
        return None
    if not head[2:start].isdigit():
        raise ValueError(f"the broken block header {head[:start]!r}")
    return start, start + int(head[2:start])


def block_payload(reply: bytes) -> bytes:
    """The payload of a definite-length block, with or without a terminator after it."""
    extent = block_extent(reply)
    if extent is None:
        raise ValueError("a block that ends inside its header")
    start, end = extent
    if len(reply) < end:
        raise ValueError(f"a block cut short at {len(reply) - start} of {end - start} bytes")
    if reply[end:].strip(b"\r\n\0"):
        raise ValueError(f"a block followed by {len(reply) - end} stray bytes")
    return reply[start:end]


def parse_floats(payload: bytes, bits: Literal[32, 64], order: ByteOrder) -> FloatArray:
    """IEEE 754 numbers. SCPI's marks for infinity and "not a number" become NaN."""
    if len(payload) % (bits // 8):
        raise ValueError(f"{len(payload)} bytes, which is not a whole number of {bits}-bit values")
    with np.errstate(invalid="ignore"):
        values = np.frombuffer(payload, f"{'<' if order == 'little' else '>'}f{bits // 8}").astype(np.float64)
    return _unmark(values)


def parse_numbers(text: str) -> FloatArray:
    """Comma-separated numbers; a trailing comma is allowed."""
    cells = text.strip().removesuffix(",").split(",")
    try:
        return _unmark(np.array(cells, dtype=np.float64))
    except ValueError:
        raise ValueError(f"{text[:40]!r} where numbers should be") from None


def are_levels(level_db: FloatArray) -> bool:
    """Whether these can be levels in dB. Bytes in the wrong order, or out of step, give huge and tiny numbers."""
    size = np.abs(level_db[~np.isnan(level_db)])
    return bool(np.all((size < 500) & ((size > 1e-15) | (size == 0))))


def proven_levels(payload: bytes) -> FloatArray | None:
    """32-bit levels in the only byte order that gives levels at all; None if both orders do."""
    fits = [
        level for level in (parse_floats(payload, 32, "little"), parse_floats(payload, 32, "big")) if are_levels(level)
    ]
    if not payload or not fits:
        raise ValueError("a block that holds no levels in either byte order")
    return fits[0] if len(fits) == 1 else None


def _unmark(values: FloatArray) -> FloatArray:
    size = np.abs(values)
    return np.where((size > _SCPI_INFINITY) & (size < 1e38), np.nan, values)
