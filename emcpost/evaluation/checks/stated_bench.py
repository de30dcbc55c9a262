"""Part of the check of fit: the site, port, standard and equipment that a scan names, against the set-up's."""

import re
from collections.abc import Iterator

from emcpost.compliance.faults import Fault
from emcpost.compliance.limit_names import as_in_ids
from emcpost.correction.kinds import find_kind
from emcpost.evaluation.evidence import Answer, Evidence
from emcpost.evaluation.wording import NO_NAME, differ
from emcpost.findings import Finding, blocks, caution, name_some
from emcpost.formats.statements import ABSORBERS_FROM_HZ, FULLY_ANECHOIC, OFF, OPEN_SITE
from emcpost.formats.titles import distance_in
from emcpost.setup.loaded import Setup
from emcpost.trace import Trace

# The words for a place, by the methods that measure there. Within one group, each place rules out the others.
_SITES = {("far",): FULLY_ANECHOIC, ("oats",): OPEN_SITE, (): re.compile(r"\bG?TEM\b|(?i:reverberat)")}
_PORTS = {
    ("amn", "vp", "delta-an"): re.compile(r"(?i)\b(?:mains|ac)\b"),
    ("aan", "cvp", "cp", "cp-cvp"): re.compile(r"(?i)\b(?:lan|ethernet|telecom\w*|wired network|rj-?45)\d*\b"),
}
_OF_A_SITE = re.compile(r"\b(?:site|chamber|room|facility|environment|method)\b")
_OF_A_PORT = re.compile(r"^(?:(?:test(?:ed)?|eut|measured) )?port(?: under test| type| in the heading)?$")
_SEPARATED = re.compile(r"[cd]m|(?:common|differential)(?:[ _-]mode)?", re.IGNORECASE)
# The keys that name a part, by the kinds that it may be listed as.
_PARTS = {
    ("antenna", "loop-antenna"): r"(?:rx |receiving )?ant(?:enna)?",
    ("amn", "delta-an"): r"lisn|amn",
    ("aan",): r"isn|aan",
    ("cable",): r"(?:rf|rx|coax|test|meas\w*) cable",
    ("limiter", "attenuator"): r"(?:pulse |transient )?limiter",
    ("current-probe", "voltage-probe", "capacitive-voltage-probe", "cp-cvp", "llas"): r"(?:current |voltage )?probe",
    ("filter",): r"(?:high ?pass|notch|rf|ext\w*) filter|high ?pass",
}
_STANDARD = re.compile(r"cispr\d\d|iec61000-6-\d|fcc|(?<=47 )cfr")
_SAME_STANDARD = {"cispr22": "cispr32", "cfr": "fcc"}


def stated_bench(evidence: Evidence) -> Iterator[Answer]:
    setup, finders = evidence.setup, (_other_place, _one_mode_of_a_line, _larger_room, _other_parts, _other_standard)
    for series, trace, points in evidence.pieces():
        for finding in (each for find in finders for each in find(trace, setup)):
            placed = finding.about(trace.name)
            yield Fault(placed, series, points, "no-pass") if finding.level == "blocks" else placed


def _other_place(trace: Trace, setup: Setup) -> Iterator[Finding]:
    method, has_two_sites = setup.measurement.method, trace.frequency_hz[0] < ABSORBERS_FROM_HZ
    for key, value in (trace.statements or {}).items():
        places = _PORTS if _OF_A_PORT.search(key) else _SITES if _OF_A_SITE.search(key) and has_two_sites else {}
        named = [methods for methods, words in places.items() if words.search(value)]
        if named and any(method in each for each in places) and not any(method in each for each in named):
            text = f"the {key} is {value!r}, which the method {method} is not for"
            finding = blocks("method-differs", text, "Use the method and the limit of that site or port.")
            yield finding.as_caution() if key.endswith("heading") else finding


def _one_mode_of_a_line(trace: Trace, setup: Setup) -> Iterator[Finding]:
    if setup.measurement.method == "amn" and _SEPARATED.fullmatch(trace.position or ""):
        text = "it is one output of a mode separator, and a line carries the sum of both, up to 6 dB more"
        yield blocks("method-differs", text, "Measure each line.")


def _larger_room(trace: Trace, setup: Setup) -> Iterator[Finding]:
    """A "10 m chamber" is often used at 3 m. So this blocks only where nothing but the limit gives the distance."""
    distance_m = setup.measurement.distance_m
    for key, value in (trace.statements or {}).items() if distance_m and not trace.distance_m else ():
        if _OF_A_SITE.search(key) and (distance_in(value) or 0.0) > (distance_m or 0.0):
            text = f"the {key} is {value!r}, and the limit is for {distance_m:g} m"
            finding = blocks("distance-differs", text, "State the distance that was used, in the file or the set-up.")
            yield finding if setup.sections.measurement.distance is None else finding.as_caution()


def _other_parts(trace: Trace, setup: Setup) -> Iterator[Finding]:
    """Only cautions: one part has several names, and one table may hold several parts."""
    for key, value in (trace.statements or {}).items():
        kinds = next((kinds for kinds, keys in _PARTS.items() if re.fullmatch(f"(?:{keys})(?: type| model)?", key)), ())
        if not kinds or NO_NAME.fullmatch(value) or OFF.match(value):
            continue
        listed = [each for each in setup.sections.chain if find_kind(each.kind).name in kinds]
        # A name such as "LISN 2" says nothing of the model.
        names = [each.model or (each.name if re.search(r"\d\d", each.name) else "") for each in listed]
        if not listed and not trace.factors_applied:
            text = f"the file names the {key} {value!r}, but the chain has no such part"
            yield caution("equipment-differs", text, "Check that the chain holds its loss.")
        elif names and all(_is_another(value, each) for each in names):
            text = f"the file names the {key} {value!r}, but the set-up says {name_some(list(map(repr, names)))}"
            yield caution("equipment-differs", text, "Check that the chain has the tables of the parts that were used.")


def _is_another(name: str, other: str) -> bool:
    """Makers are spelt in many ways, so only the numbers count."""
    numbers, others = (set(re.findall(r"\d+", each)) for each in (name, other))
    return bool(numbers and others) and numbers.isdisjoint(others) and differ(name, other)


def _other_standard(trace: Trace, setup: Setup) -> Iterator[Finding]:
    stated, used = _standards(trace.own_limit_name or ""), _standards(setup.limit.name)
    if stated and used and stated.isdisjoint(used):
        text = f"it names the limit {trace.own_limit_name!r}, but is judged against {setup.limit.name}"
        yield caution("own-limit-differs", text, "Check the product's standard.")


def _standards(limit_name: str) -> set[str]:
    return {_SAME_STANDARD.get(each, each) for each in _STANDARD.findall(as_in_ids(limit_name))}
