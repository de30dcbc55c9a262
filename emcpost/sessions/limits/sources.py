"""Finds a limit from what is typed on a command line, and describes it."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from emcpost.compliance.limits import Limit, built_in_limit, limit_from_table, limit_ids
from emcpost.formats.limit_files import read_limit_table
from emcpost.formats.source import load_file
from emcpost.trace import parse_detector
from emcpost.units import parse_frequency_unit, parse_level_unit

# From the best confirmed to the least. A status that is none of these counts as the least.
_STATUSES = ("two sources", "one source")


def find_limit(
    name: str,
    *,
    detector: str | None = None,
    unit: str | None = None,
    frequency_unit: str | None = None,
    column: str | None = None,
    sheet: str | None = None,
) -> Limit:
    """A shipped limit by its id, or a file. The keywords supply what a file does not state."""
    path = Path(name)
    if name.lower() in limit_ids() or (path.stem == name and not path.exists()):
        return built_in_limit(name)
    file = load_file(path)
    table = read_limit_table(
        file,
        frequency_unit=frequency_unit and parse_frequency_unit(frequency_unit),
        column=int(column) if column and column.isdecimal() else column,
        sheet=sheet,
    )
    limit = limit_from_table(
        table, detector=detector and parse_detector(detector), unit=unit and parse_level_unit(unit)
    )
    return replace(limit, stated={**limit.stated, "sha256": file.sha256})


def shipped_limits(words: list[str]) -> list[Limit]:
    """Those with every one of `words` in their id, standard or port."""

    def matches(limit: Limit) -> bool:
        text = " ".join([limit.name, limit.stated.get("standard", ""), limit.stated.get("port", "")]).lower()
        return all(word.lower() in text for word in words)

    return list(filter(matches, map(built_in_limit, limit_ids())))


def weakest_status(limit: Limit) -> str:
    def weakness(status: str) -> int:
        return _STATUSES.index(status) if status in _STATUSES else len(_STATUSES) + bool(status)

    return max((segment.status for segment in limit.segments), key=weakness)


def status_warnings(limit: Limit) -> tuple[str, ...]:
    if any("unconfirmed" in segment.status.lower() for segment in limit.segments):
        return (f"{limit.name} has unconfirmed figures; check them against the standard.",)
    return ()


def title_of(limit: Limit) -> str:
    """``CISPR 32, 2015, class B, enclosure (OATS/SAC), 10 m``, as far as the limit states it."""
    stated = limit.stated
    edition = stated.get("edition", "").replace("not stated", "")
    rank = stated.get("class") and f"class {stated['class']}"
    distance = limit.distance_m and f"{limit.distance_m:g} m"
    return ", ".join(part for part in (stated.get("standard"), edition, rank, stated.get("port"), distance) if part)


def summary_of(limit: Limit) -> dict[str, Any]:
    return {
        "name": limit.name,
        **{key: limit.stated.get(key) or None for key in ("standard", "edition", "class", "port")},
        "distance_m": limit.distance_m,
        "unit": limit.unit,
        "detectors": list(limit.detectors),
        "range_hz": list(limit.range_hz),
        "status": weakest_status(limit) or None,
    }


def details_of(limit: Limit) -> dict[str, Any]:
    return {
        **summary_of(limit),
        "derivation": limit.stated.get("derivation", "").splitlines(),
        "segments": [asdict(segment) for segment in limit.segments],
    }
