"""Finds a limit by its id or in a file, and describes it."""

import re
from collections.abc import Iterable
from dataclasses import asdict, replace
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from emcpost.compliance.limit_names import as_in_ids, class_in, en_number
from emcpost.compliance.limits import PRINTED_WITHIN_DB, Limit, built_in_limit, limit_from_table, limit_ids
from emcpost.findings import Finding, caution, note
from emcpost.formats.choices import AS_FLAG, choices_worded
from emcpost.formats.data import LimitSegment
from emcpost.formats.limit_files import read_limit_table
from emcpost.formats.source import InputFile, load_file
from emcpost.package_data import read_package_table
from emcpost.trace import parse_detector
from emcpost.uncertainty.methods import get_method, list_methods, method_id_of
from emcpost.units import format_frequency, parse_frequency_unit, parse_level_unit

PRECEDENCE = caution(
    "limit-derived", "this is a derived limit; a limit that the product standard gives for this method takes precedence"
)

# Words of a search that choose nothing, and other words for a port.
_FILLERS = ("class", "eut", "port", "limit", "limits", "emission", "emissions", "part")
_PORT_WORDS = {"telecom": "wired", "telecommunication": "wired"}
_COMPARED_POINTS, _LEAST_SHARE_OF_A_COPY = 100, 0.3
# From the best confirmed to the least. A status that is none of these counts as the least.
_STATUSES = ("two sources", "one source")


def is_limit_id(name: str) -> bool:
    """A bare word counts as an id even if there is no such limit, so that a slip gets a suggestion."""
    return as_in_ids(name) in limit_ids() or not any(mark in name for mark in "./\\")


def limit_in_file(
    file: InputFile, *, detector: str | None, unit: str | None, interpolation: Any = None, **table_keys: Any
) -> Limit:
    """The keywords supply what the file does not state; `table_keys` are those of `read_limit_table`."""
    table = read_limit_table(file, **table_keys)
    return limit_from_table(table, detector=detector, unit=unit, interpolation=interpolation)


@choices_worded(AS_FLAG)
def find_limit(
    name: str,
    *,
    detector: str | None = None,
    unit: str | None = None,
    frequency_unit: str | None = None,
    column: str | None = None,
    sheet: str | None = None,
) -> Limit:
    """From what is typed on a command line."""
    if as_in_ids(name) in limit_ids() or (is_limit_id(name) and not Path(name).exists()):
        return as_asked_for(built_in_limit(name), name)
    file = load_file(Path(name))
    limit = limit_in_file(
        file,
        detector=detector and parse_detector(detector),
        unit=unit and parse_level_unit(unit),
        frequency_unit=frequency_unit and parse_frequency_unit(frequency_unit),
        column=int(column) if column and column.isdecimal() else column,
        sheet=sheet,
    )
    return replace(limit, stated={**limit.stated, "sha256": file.sha256})


def as_asked_for(limit: Limit, name: str) -> Limit:
    """A shipped limit that was named by its EN number says which figures it holds."""
    standard = limit.stated.get("standard", "")
    if not re.search(r"^\W*(bs|din|en|550)", name, re.IGNORECASE):
        return limit
    text = (
        f"{name} stands for {limit.name}, the figures of {standard}; "
        f"any change that {en_number(standard)} makes to them is not included"
    )
    return replace(limit, notes=(*limit.notes, note("limit-en-name", text)))


def shipped_limits(words: list[str]) -> list[Limit]:
    """Those that match every word: of the id, standard or port, an EN number, a class, or a method such as LISN."""
    asked = re.sub(r":\d{4}\S*|,", " ", as_in_ids(" ".join(words)))  # the year of an edition is not searched
    asked = re.sub(r"\bgroup +(?=\d)", "g", re.sub(r"(?<=\d) +m\b", "m", asked))
    wanted = [word for word in asked.split() if word not in _FILLERS]
    return [limit for limit in map(built_in_limit, limit_ids()) if all(_matches(limit, word) for word in wanted)]


def _matches(limit: Limit, word: str) -> bool:
    standard, port = limit.stated.get("standard", ""), limit.stated.get("port", "")
    if len(word) == 1:  # a class; as a letter it is in nearly every id
        return word in limit.name.split("-")
    if word in ("radiated", "conducted"):
        return port.startswith("enclosure") == (word == "radiated")
    method_id = method_id_of(word)
    if method_id in [method.id for method in list_methods()] and methods_of_port(limit):
        return method_id in methods_of_port(limit) and limit.unit in get_method(method_id).units
    text = f"{limit.name} {standard} {en_number(standard) or ''} {port}".lower()
    return _PORT_WORDS.get(word, word) in text


def weakest_status(limit: Limit) -> str:
    def weakness(status: str) -> int:
        return _STATUSES.index(status) if status in _STATUSES else len(_STATUSES) + bool(status)

    return max((segment.status for segment in limit.segments), key=weakness)


def segments_within(limit: Limit, range_hz: tuple[float, float]) -> list[LimitSegment]:
    return [each for each in limit.segments if each.start_hz < range_hz[1] and each.stop_hz > range_hz[0]]


def is_for_another_method(limit: Limit, method_id: str) -> bool:
    """Whether the limit states a port that the method does not measure."""
    methods = methods_of_port(limit)
    return bool(methods) and method_id not in methods


def is_of_the_fcc(limit: Limit) -> bool:
    return "CFR" in limit.stated.get("standard", "")


def is_for_the_mains(limit: Limit) -> bool:
    return "AC mains" in limit.stated.get("port", "")


def methods_of_port(limit: Limit) -> list[str]:
    """Empty if the limit states no port that is known."""
    port, known = limit.stated.get("port", ""), read_package_table("emcpost.setup", "ports.csv")
    return [method for row in known if row["port"] in port for method in row["methods"].split()]


def any_unconfirmed(segments: Iterable[LimitSegment]) -> bool:
    return any("unconfirmed" in segment.status.lower() for segment in segments)


def unconfirmed_findings(limit: Limit, range_hz: tuple[float, float]) -> list[Finding]:
    if not any_unconfirmed(segments_within(limit, range_hz)):
        return []
    return [caution("limit-unconfirmed", f"{limit.name} has unconfirmed figures: check them against the standard")]


def against_shipped(
    limit: Limit, method_id: str, range_hz: tuple[float, float], distance_m: float | None
) -> list[Finding]:
    """An own limit that is laxer than each shipped limit that fits its method, and any standard and class it names."""
    standard, rank = (as_in_ids(limit.stated.get(key, "")) for key in ("standard", "class"))
    rank = rank or class_in(PureWindowsPath(limit.name).stem)
    if is_limit_id(limit.name) or "derivation" in limit.stated:
        return []
    alike = [
        each
        for each in map(built_in_limit, limit_ids())
        if as_in_ids(each.stated["standard"]).startswith(standard.partition(":")[0])
        and rank in ("", each.stated.get("class", "").lower())
        and (each.unit, each.distance_m) == (limit.unit, distance_m)
        and each.spans_hz(range_hz)
        and not is_for_another_method(each, method_id)
    ]
    is_whole = range_hz == limit.range_hz  # then nothing else tells that it ends early
    if alike and all(_is_laxer(limit, each, each.range_hz if is_whole else range_hz) for each in alike):
        text = f"{limit.name} is higher than each shipped limit of its kind, or lacks a line or a band that they have"
        return [caution("limit-laxer", text, f"Compare it with `emcpost limits show {alike[0].name}`.")]
    return _slips_of_a_copy(limit, alike, range_hz)


def _slips_of_a_copy(limit: Limit, alike: list[Limit], range_hz: tuple[float, float]) -> list[Finding]:
    """An own limit that follows a shipped one over a good part of the range, and rises above it in the rest."""
    at_hz = np.geomspace(max(range_hz[0], 1.0), range_hz[1], _COMPARED_POINTS + 2)[1:-1]
    over_db = {
        each.name: np.array([limit.level(name, at_hz) - each.level(name, at_hz) for name in limit.detectors])
        for each in alike
    }
    shares = {name: np.mean(np.abs(each) <= PRINTED_WITHIN_DB) for name, each in over_db.items()}
    nearest = max(shares, key=lambda name: shares[name], default="")
    if (
        not nearest
        or shares[nearest] < _LEAST_SHARE_OF_A_COPY
        or not (is_over := (over_db[nearest] > PRINTED_WITHIN_DB).any(axis=0)).any()
    ):
        return []
    text = f"{limit.name} partly follows {nearest}, but is higher at {format_frequency(at_hz[is_over][0], 3)}"
    return [caution("limit-laxer", text, "Check that no row is missing or mistyped. A step needs two rows.")]


def _is_laxer(limit: Limit, shipped: Limit, range_hz: tuple[float, float]) -> bool:
    for segment in segments_within(shipped, range_hz):
        at_hz = np.array([(max(segment.start_hz, range_hz[0]) + min(segment.stop_hz, range_hz[1])) / 2])
        detector = str(segment.detector)
        if not limit.level(detector, at_hz) <= shipped.level(detector, at_hz) + PRINTED_WITHIN_DB:
            return True
    return False


def derivation_findings(limit: Limit) -> list[Finding]:
    """That a limit is a derived one, and each ``Warning:`` line that its file holds."""
    lines = limit.stated.get("derivation", "").splitlines()
    if not lines:
        return []
    stored = [line.removeprefix("Warning: ") for line in lines if line.startswith("Warning: ")]
    texts = dict.fromkeys([PRECEDENCE.text, *stored])
    return [caution("limit-derived", text).about(limit.name) for text in texts]


def sources_of(segments: Iterable[LimitSegment]) -> list[str]:
    """Each once. A cell that holds only addresses may hold several."""
    sources = []
    for segment in segments:
        words = segment.sources.split()
        sources += words if all("://" in word for word in words) else [segment.sources]
    return list(dict.fromkeys(sources))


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
        "en_number": en_number(limit.stated.get("standard", "")),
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
