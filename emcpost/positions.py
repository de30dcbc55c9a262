"""Positions: the line or polarisation that a scan was taken on."""

import re

_POLARISATIONS = {"H": {"h", "hor", "horiz", "horizontal"}, "V": {"v", "ver", "vert", "vertical"}}


def position_key(position: str | None) -> str:
    """The same text for every spelling of one position."""
    return " ".join((position or "").casefold().split())


def find_polarisation(position: str | None) -> str:
    """H or V for a position that names just one of them, as "V 90" does; otherwise empty."""
    words = re.findall(r"[^\W\d_]+", (position or "").lower())
    named = [polarisation for polarisation, spellings in _POLARISATIONS.items() if spellings.intersection(words)]
    return named[0] if len(named) == 1 else ""


def is_within(position: str | None, wider: str) -> bool:
    """Whether `position` is `wider` or a part of it, as "V 90" is of "V"."""
    words = position_key(wider).split()
    return position is not None and position_key(position).split()[: len(words)] == words
