"""Has each line, polarisation and operating mode its own proof?"""

import re
from collections.abc import Iterator, Sequence

from emcpost.compliance.series import Series
from emcpost.evaluation.checks.nothing_seen import nothing_seen
from emcpost.evaluation.checks.searched import parked_finals, partly_searched
from emcpost.evaluation.evidence import MEASURE_MORE, Answer, Basis, Check, Evidence
from emcpost.findings import Finding, blocks, caution
from emcpost.positions import KNOWN_NAMES, POLARISATIONS, is_within, parse_position
from emcpost.setup.loaded import Setup
from emcpost.units import format_band

# What a whole test by each method has. Below 30 MHz a loop antenna is turned instead.
_USUAL = {"amn": ("L", "N"), "vp": ("L", "N"), "oats": POLARISATIONS, "far": POLARISATIONS, "llas": ("X", "Y", "Z")}
_POLARISED_FROM_HZ = 30e6
_THREE_PHASES = re.compile(r"(?i)\b(?:3|three)[ -]?(?:ph|~|n~)|\b3 ?[x×] ?\d{3}")
_WORDS = {"H": "the horizontal polarisation", "V": "the vertical polarisation", "L": "the line L", "N": "the line N"}


def _check(evidence: Evidence) -> Iterator[Answer]:
    setup = evidence.setup
    sweeps = [series for series in evidence.series if series.is_sweep]
    yield from _missing(evidence.series, setup)
    yield from nothing_seen(evidence)
    unlabelled = [series for series in sweeps if not series.place.name]
    several = len(unlabelled) > len(
        {(series.detector, series.place.mode, series.can_miss_peaks) for series in unlabelled}
    )
    if several:
        yield caution(
            "scans-unlabelled",
            "several scans overlap and name no line or polarisation, so it is not checked that each covers the range",
            "Label them, as in L=line.dat N=neutral.dat.",
        )
    left_out = {mode: positions_left_out(names, setup) for mode, names in _names_by_mode(sweeps).items()}
    for mode, names in left_out.items():
        if names and not (several and len(unlabelled) == len(sweeps)):
            text = f"no scan is labelled as {_listed([_WORDS.get(name, name) for name in names], 'or')}"
            cure = f"Measure it, or label a scan that holds the maximum of all: {'+'.join(_usual(setup))}=FILE."
            yield caution("partial-scope", f"{text}, so the verdict says nothing of it", cure).about(mode)
    for name in POLARISATIONS:
        own = [each for each in sweeps if each.place.name == name]
        yield from (each.about(name) for each in partly_searched(own, setup))
    yield from parked_finals(evidence) if setup.measurement.distance_m else ()
    supplies = [(trace.statements or {}).get("supply", "") for series in sweeps for trace in series.traces]
    has_no_third = not any(series.place.name == "L3" for series in sweeps) and "L" in _usual(setup)
    if has_no_third and any(map(_THREE_PHASES.search, supplies)):
        text = "a scan states a three-phase supply, but none is labelled as L3"
        yield caution("phase-missing", text, "Measure each line, and label the scans L1, L2, L3 and N.")
    if setup.measurement.method == "cp-cvp":
        judged, other = ("current", "voltage") if setup.limit.unit == "dBuA" else ("voltage", "current")
        text = f"this method has two limits, and the verdict is on the {judged} alone"
        yield caution("one-of-two-limits", text, f"Judge the {other} with a set-up of its own.")
    for each in setup.sections.exclude:
        yield caution("band-excluded", f"{format_band(*each.range)} is not judged: {each.reason}")
    covered = covered_positions(evidence.series, setup) or "for the scans that were given"
    if _usual(setup) and left_out and not any(left_out.values()):
        yield Basis("shown", f"there are sweeps {covered}")
    elif setup.measurement.positions:
        yield Basis("declared", f"the set-up names the positions, and there are sweeps {covered}")
    else:
        yield Basis("assumed", f"the set-up names no positions, so the verdict holds {covered}")
    traces = [trace for series in sweeps for trace in series.traces]
    if setup.measurement.distance_m and any(each.azimuth_deg is None and each.height_m is None for each in traces):
        yield Basis("declared", "the readings are given as the maximum over azimuth and height; no search is recorded")
        if setup.sections.positioner.asks_for_search:
            text = "[positioner] asks for a search over azimuth and height, but these scans record none"
            yield caution("maximum-not-searched", text, "Make sure that they hold the maximum.")


def _missing(measured: Sequence[Series], setup: Setup) -> Iterator[Finding]:
    """Each position that the set-up names, in each mode that it names or that was measured."""
    measurement = setup.measurement
    places = [series.place for series in measured if series.is_sweep]
    named = [parse_position(None, mode).mode for mode in setup.sections.measurement.modes]
    named_with_mode = any(parse_position(position).mode for position in measurement.positions)
    modes = dict.fromkeys([*named, *(place.mode for place in places if not named_with_mode)])
    for mode in modes or [""]:
        in_mode = [place for place in places if place.mode == mode or not (mode or modes)]
        for position in measurement.positions or [""] * bool(mode):
            if not any(is_within(place.key, position) or not position for place in in_mode):
                label = ",".join(filter(None, [position, mode and f"mode:{mode}"]))
                text = "there is no sweep " + " ".join(
                    filter(None, [position and f"of {position}", mode and f"in the mode {mode}"])
                )
                yield blocks("position-missing", text, f"Measure it, and label the scan: {label}=FILE.")


def covered_positions(series: Sequence[Series], setup: Setup) -> str:
    """What a PASS holds for, such as "for L and N" or "for H only". Empty if the method has no positions."""
    parts = []
    for mode, names in _names_by_mode([each for each in series if each.is_sweep]).items():
        only = " only" if positions_left_out(names, setup) else ""
        named = _listed([name for name in names if name], "and")
        what = f"{named}{only}" if named else "unlabelled scans only" if only else ""
        parts.append(" ".join(filter(None, [what, mode and f"({mode})"])))
    return "for " + "; ".join(parts) if any(parts) else ""


def _names_by_mode(sweeps: Sequence[Series]) -> dict[str, list[str]]:
    """The usual names in their usual order, and any other as the user wrote it."""
    by_mode: dict[str, dict[str, str]] = {}
    order = {name: number for number, name in enumerate(("H", "V", "L", "L2", "L3", "N"))}
    for series in sorted(sweeps, key=lambda each: (each.place.mode, order.get(each.place.name, len(order)))):
        name = series.place.name
        by_mode.setdefault(series.place.mode, {})[name] = name if name in KNOWN_NAMES else series.position or ""
    return {mode: list(names.values()) for mode, names in by_mode.items()}


def _usual(setup: Setup) -> Sequence[str]:
    usual = _USUAL.get(setup.measurement.method, ())
    return () if usual == POLARISATIONS and setup.measurement.range_hz[1] <= _POLARISED_FROM_HZ else usual


def positions_left_out(names: Sequence[str], setup: Setup) -> list[str]:
    """The method's usual lines or polarisations that are not among `names`."""
    usual, named = _usual(setup), {name.upper() for name in names if name}
    if usual != POLARISATIONS:
        named -= set(POLARISATIONS)  # which say nothing of a line
    known = named & set(KNOWN_NAMES)
    if "L3" in known:
        usual = ("L", "L2", "L3")
    # Lines and loops may have other names, such as L1 and L2, or plus and minus. Polarisations have not.
    elif usual != POLARISATIONS and len(known or named) >= len(usual):
        return []
    return [name for name in usual if name not in named]


def _listed(names: Sequence[str], word: str) -> str:
    return f"{', '.join(names[:-1])} {word} {names[-1]}" if len(names) > 1 else "".join(names)


CHECK = Check("scope", "Has each line, polarisation and operating mode its own proof?", MEASURE_MORE, _check)
