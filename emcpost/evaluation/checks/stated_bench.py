"""Part of the check of fit: the site, port, standard and equipment that a scan names, against the set-up's."""

import re
from collections.abc import Iterator
from pathlib import PureWindowsPath

import numpy as np

from emcpost.compliance.faults import Fault
from emcpost.compliance.limit_names import names_another_limit
from emcpost.correction.kinds import find_kind
from emcpost.evaluation.evidence import Answer, Evidence
from emcpost.evaluation.wording import NO_MAINS_NETWORK, NO_NAME, band_in_name_hz, differ, reaches_beyond
from emcpost.findings import Finding, blocks, caution, name_some
from emcpost.formats.statements import ABSORBERS_FROM_HZ, FULLY_ANECHOIC, OFF, OPEN_SITE
from emcpost.formats.titles import distance_in
from emcpost.positions import parse_position
from emcpost.setup.limits import is_for_the_mains, is_of_the_fcc
from emcpost.setup.loaded import Setup
from emcpost.trace import Trace

# The words for a place, by the methods that measure there. Within one group, each place rules out the others.
_SITES = {("far",): FULLY_ANECHOIC, ("oats",): OPEN_SITE, (): re.compile(r"\bG?TEM\b|(?i:reverberat)")}
_PORTS = {
    ("amn", "vp", "delta-an"): re.compile(r"(?i)\b(?:mains|ac)\b"),
    ("aan", "cvp", "cp", "cp-cvp"): re.compile(r"(?i)\b(?:lan|ethernet|telecom\w*|wired network|rj-?45)\d*\b"),
}
_NO_SITE = re.compile(r"(?i)(?:shielded|screened) room|\boffice\b|\bbench\b")
_OF_A_SITE = re.compile(r"\b(?:site|chamber|room|facility|environment|method)\b")
_OF_A_PORT = re.compile(r"^(?:(?:test(?:ed)?|eut|measured) )?port(?: under test| type| in the heading)?$")
_NO_MAINS = re.compile(r"(?:internal )?batter\w+|dc ?[\d.]+ ?v|[\d.]+ ?v ?dc", re.IGNORECASE)
_SEPARATED = re.compile(r"[cd]m|(?:common|differential)(?:[ _-]mode)?", re.IGNORECASE)
# The keys that name a part, by the kinds that it may be listed as.
_PARTS = {
    ("antenna", "loop-antenna"): r"(?:rx |receiving )?ant(?:enna)?",
    ("amn", "delta-an"): r"lisn|amn",
    ("aan",): r"isn|aan",
    ("cable",): r"(?:rf|rx|coax|test|meas\w*) cable",
    ("limiter", "attenuator"): r"(?:pulse |transient )?limiter",
    ("current-probe", "voltage-probe", "capacitive-voltage-probe", "cp-cvp", "llas"): r"(?:current |voltage )?probe",
    ("filter",): r"(?:(?:high|low|band) ?(?:pass|stop)|notch|rf|ext\w*) filter|high ?pass",
}
_LEAST_ANTENNA_DISTANCE_M = 3.0  # a shorter one may be that to a network or a wall
_CLASS_IN_A_NAME = re.compile(r"(?i)class[ _-]?[ab](?![a-z])")
_OF_A_TEST = re.compile(r"(?:type of )?(?:test|measurement|emissions?)(?: type| name)?")
_COUPLINGS = re.compile(r"(?i)\b(?:(radiated)|conducted)\b")


def stated_bench(evidence: Evidence) -> Iterator[Answer]:
    setup = evidence.setup
    yield from (each.about("the report's title") for each in other_limit(setup.sections.report.title, setup))
    declared_m, used_m = distance_in(setup.sections.report.title), setup.measurement.distance_m
    if declared_m and used_m and declared_m != used_m and not _OF_A_SITE.search(setup.sections.report.title.lower()):
        text = f"the report's title says {declared_m:g} m, but the limit is for {used_m:g} m"
        yield caution("distance-differs", text, "Check the distance.")
    finders = (_other_place, _other_coupling, _other_conductor, _other_supply, _larger_room, _other_parts, _other_limit)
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
        elif places is _SITES and setup.measurement.distance_m and not named and _NO_SITE.search(value):
            yield caution("method-differs", f"the {key} is {value!r}, which is no site for this limit", "Check it.")


def _other_conductor(trace: Trace, setup: Setup) -> Iterator[Finding]:
    if setup.measurement.method == "amn" and _SEPARATED.fullmatch(trace.position or ""):
        text = "it is one output of a mode separator, and a line carries the sum of both, up to 6 dB more"
        yield blocks("method-differs", text, "Measure each line.")
    elif setup.measurement.method == "amn" and any(map(_SEPARATED.fullmatch, (trace.statements or {}).values())):
        text = "it names one output of a mode separator, and a line carries the sum of both"
        yield caution("method-differs", text, "Measure each line.")
    if setup.measurement.method in ("aan", "cvp", "cp-cvp") and parse_position(trace.position).name == "N":
        text = f"it is of the neutral, but the method {setup.measurement.method} is for a network port"
        yield caution("method-differs", text, "For the mains, use the method amn and its limit.")


def _other_supply(trace: Trace, setup: Setup) -> Iterator[Finding]:
    supply = (trace.statements or {}).get("supply", "")
    has_adapter = re.search(r"(?i)adapt|charger|psu", str(trace.statements))
    if _NO_MAINS.fullmatch(supply) and not has_adapter and is_for_the_mains(setup.limit):
        text = f"its supply is {supply!r}, but {setup.limit.name} is for an AC mains port"
        yield caution("supply-differs", text, "Check the port, and that the product drew its power through it.")
    if is_of_the_fcc(setup.limit) and re.search(r"(?i)(?<![\d.])50 ?hz", supply) and "60" not in supply:
        text = f"its supply is {supply!r}, but {setup.limit.name} is for a country with 60 Hz"
        yield caution("supply-differs", text, "Check the supply that the test calls for.")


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
        is_other_network = "amn" in kinds and NO_MAINS_NETWORK.search(value) and is_for_the_mains(setup.limit)
        if is_other_network or reaches_beyond(_judged_hz(trace, setup), band_in_name_hz(f"{key} {value}")):
            text = f"the file names the {key} {value!r}, which is not for this test"
            yield caution("equipment-differs", text, "Check the file, and the range.")
        listed = [each for each in setup.sections.chain if find_kind(each.kind).name in kinds]
        # A name such as "LISN 2" says nothing of the model.
        names = [each.model or (each.name if re.search(r"\d\d", each.name) else "") for each in listed]
        if not listed and not trace.factors_applied:
            text = f"the file names the {key} {value!r}, but the chain has no such part"
            yield caution("equipment-differs", text, "Check that the chain holds its loss.")
        elif names and all(_is_another(value, each) for each in names):
            text = f"the file names the {key} {value!r}, but the set-up says {name_some(list(map(repr, names)))}"
            yield caution("equipment-differs", text, "Check that the chain has the tables of the parts that were used.")


def _judged_hz(trace: Trace, setup: Setup) -> tuple[float, float]:
    low_hz, high_hz = np.clip(trace.frequency_hz[[0, -1]], *setup.measurement.range_hz)
    return low_hz, high_hz


def _is_another(name: str, other: str) -> bool:
    """Makers are spelt in many ways, so only the numbers count."""
    numbers, others = (set(re.findall(r"\d+", each)) for each in (name, other))
    return bool(numbers and others) and numbers.isdisjoint(others) and differ(name, other)


def _other_coupling(trace: Trace, setup: Setup) -> Iterator[Finding]:
    if (trace.distance_m or 0.0) >= _LEAST_ANTENNA_DISTANCE_M and not setup.measurement.distance_m:
        text = f"it was measured at {trace.distance_m:g} m, but the method {setup.measurement.method} has no distance"
        yield caution("method-differs", text, "Check the files.")
    for key, value in (trace.statements or {}).items():
        if _OF_A_TEST.fullmatch(key):
            yield from other_coupling(value, setup)


def other_coupling(text: str, setup: Setup) -> Iterator[Finding]:
    """A test's name that says radiated for conducted, or the other way round, or names another port."""
    method, says_radiated = setup.measurement.method, set(map(bool, _COUPLINGS.findall(text)))
    ports = [methods for methods, words in _PORTS.items() if words.search(text) and re.search(r"(?i)\bports?\b", text)]
    is_other_port = ports and not setup.measurement.distance_m and not any(method in each for each in ports)
    is_other_coupling = says_radiated == {not setup.measurement.distance_m}
    if (is_other_port or is_other_coupling) and any(method in each for each in (*_PORTS, *_SITES)):
        yield caution("method-differs", f"the test is called {text!r}, but its method is {method}", "Check the files.")


def _other_limit(trace: Trace, setup: Setup) -> Iterator[Finding]:
    stem = PureWindowsPath(trace.source).stem
    return other_limit(trace.own_limit_name or (stem if _CLASS_IN_A_NAME.search(stem) else ""), setup)


def other_limit(text: str, setup: Setup) -> Iterator[Finding]:
    if names_another_limit(text, f"{setup.limit.name} class {setup.limit.stated.get('class', '')}"):
        told = f"it names the limit {text!r}, but is judged against {setup.limit.name}"
        yield caution("own-limit-differs", told, "Check the product's standard and class.")
