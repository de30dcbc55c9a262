"""Plots as PNG files, compressed once.

Pillow tries five filters on every row, and reportlab unpacks each picture to pack it again. That took longer than
drawing the plots, which are mostly white and need no filter.
"""

import struct
import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from emcpost.report.own_files import MAKER

SIGNATURE = b"\x89PNG\r\n\x1a\n"
_PLAIN_RGB = bytes([8, 2, 0, 0, 0])  # bits of a colour; RGB; the one compression; the one set of filters; no interlace


@dataclass(frozen=True)
class Pixels:
    width: int
    height: int
    packed: bytes  # zlib's, of rows that each start with the number of their filter. A PDF takes them as they are


def encode(rgb: NDArray[np.uint8]) -> bytes:
    """`rgb` has the shape (height, width, 3)."""
    height, width, _ = rgb.shape
    rows = np.zeros((height, 1 + 3 * width), dtype=np.uint8)
    for colour in range(3):
        rows[:, 1 + colour :: 3] = rgb[:, :, colour]
    return _file(width, height, rows.tobytes())


def stacked(pngs: Sequence[bytes]) -> bytes:
    """Pictures of one width from `encode`, one below the other."""
    if len(pngs) == 1:
        return pngs[0]
    parts = list(filter(None, map(pixels_of, pngs)))
    rows = b"".join(zlib.decompress(part.packed) for part in parts)
    return _file(parts[0].width, sum(part.height for part in parts), rows)


def pixels_of(image: bytes) -> Pixels | None:
    """None for any picture but a plain RGB PNG."""
    if not (image.startswith(SIGNATURE) and image[24:29] == _PLAIN_RGB):
        return None
    packed, at = [], len(SIGNATURE)
    while at < len(image):
        size, kind = struct.unpack_from(">I4s", image, at)
        if kind == b"IDAT":
            packed.append(image[at + 8 : at + 8 + size])
        at += size + 12
    width, height = struct.unpack_from(">II", image, 16)
    return Pixels(width, height, b"".join(packed))


def _file(width: int, height: int, rows: bytes) -> bytes:
    chunks = {
        b"IHDR": struct.pack(">II", width, height) + _PLAIN_RGB,
        b"tEXt": b"Software\0" + MAKER.encode(),
        b"IDAT": zlib.compress(rows, 1),
        b"IEND": b"",
    }
    return SIGNATURE + b"".join(
        struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        for kind, data in chunks.items()
    )
