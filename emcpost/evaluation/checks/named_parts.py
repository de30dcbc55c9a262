"""Part of the check of fit: each part against what its own name says. A name is free text, so mostly a caution."""

import math
import re
from collections.abc import Iterator

import numpy as np

from emcpost.correction.kinds import find_kind
from emcpost.evaluation.plausible import NOMINAL_WITHIN_DB
from emcpost.evaluation.wording import NO_MAINS_NETWORK, NO_NAME, band_in_name_hz, reaches_beyond
from emcpost.findings import Finding, blocks, caution
from emcpost.setup.chain.sections import PartSection
from emcpost.setup.limits import is_for_the_mains
from emcpost.setup.loaded import Setup
from emcpost.units import format_band, format_frequency

_DB_IN_A_NAME = re.compile(r"(?<![\w.,-])(?<!nf )(\d+(?:\.\d+)?) ?db\b", re.IGNORECASE)
_LEAST_DB_A_METRE_AT_1_GHZ, _CABLE_ERROR_DB = 0.04, 0.1  # our own figures, well under any flexible cable's loss
_PASSIVE = re.compile(r"(?i)attenuator|\bpad\b|limiter|cable")


def named_parts(setup: Setup) -> Iterator[Finding]:
    for section in setup.sections.chain:
        name = f"{section.name} {section.model}".strip()
        yield from _no_preamplifier(section, name, setup)
        yield from _for_elsewhere(section, name, setup)
        yield from _other_figure(section, name)
    yield from _too_long_for_their_loss(setup)


def _no_preamplifier(section: PartSection, name: str, setup: Setup) -> Iterator[Finding]:
    kind = find_kind(section.kind)
    is_receivers = section.serial == setup.sections.receiver.serial and not NO_NAME.fullmatch(section.serial)
    if kind.is_amplifier and not section.applied and (is_receivers or "internal" in name.lower()):
        text = f"the preamplifier {name or section.serial!r} seems to be the receiver's own, which it allows for"
        finding = blocks("gain-counted-twice", text, "If it is, take it out of the chain.")
        yield finding if is_receivers else finding.as_caution()
    if kind.is_amplifier and _PASSIVE.search(name) and not re.search(r"(?i)amp|lna", name):
        text = f"the gain of {name!r} is taken off, though its name is that of a passive part"
        yield caution("gain-looks-like-loss", text, "Check its kind.")


def _for_elsewhere(section: PartSection, name: str, setup: Setup) -> Iterator[Finding]:
    kind = find_kind(section.kind)
    range_hz = setup.measurement.range_hz
    band_hz = (max(range_hz[0], section.range[0]), min(range_hz[1], section.range[1])) if section.range else range_hz
    if band_hz[0] < band_hz[1] and reaches_beyond(band_hz, band_in_name_hz(name)):
        text = f"the {kind.name} {name!r} serves from {format_band(*band_hz)}"
        yield caution("figure-against-name", text, "Check the part, and give it its range.")
    is_stated = NO_MAINS_NETWORK.search(section.nominal or "")
    if kind.name == "amn" and (is_stated or NO_MAINS_NETWORK.search(name)) and is_for_the_mains(setup.limit):
        text = f"the network {section.nominal if is_stated else name!r} is not the 50 uH one of {setup.limit.name}"
        cure = "Check the network and the limit."
        yield blocks("limit-for-other-method", text, cure) if is_stated else caution("figure-against-name", text, cure)


def _other_figure(section: PartSection, name: str) -> Iterator[Finding]:
    kind, named = find_kind(section.kind), _DB_IN_A_NAME.findall(name)
    figure_db = next((each for each in (section.gain, section.loss, section.factor) if isinstance(each, float)), None)
    has_one_figure = kind.name in ("attenuator", "limiter", "preamplifier") or (
        kind.name == "amn" and _PASSIVE.search(name)
    )
    if figure_db is not None and len(named) == 1 and has_one_figure:
        too_little_db = (float(named[0]) - abs(figure_db)) * (-1 if kind.is_amplifier else 1)
        if too_little_db > NOMINAL_WITHIN_DB:
            text = f"the {kind.name} {name!r} is given as {figure_db:g} dB"
            yield caution("figure-against-name", text, "Check the figure.")


def _too_long_for_their_loss(setup: Setup) -> Iterator[Finding]:
    """The cables together, against the lengths that the set-up gives as `length` or in their names."""
    top_hz = setup.measurement.range_hz[1]
    sections = [each for each in setup.sections.chain if find_kind(each.kind).name == "cable" and not each.applied]
    serving = [each for each in sections if not each.range or each.range[0] < top_hz <= each.range[1]]
    longest_m = max((each.length or _metres_in(each.name) for each in serving), default=0.0)
    cables = [
        part for part in setup.chain.parts if part.kind.name == "cable" and part.is_used_at(np.array([top_hz]))[0]
    ]
    loss_db = sum(part.correction_db.at(np.array([top_hz]))[0] for part in cables)
    if loss_db + _CABLE_ERROR_DB < _LEAST_DB_A_METRE_AT_1_GHZ * longest_m * math.sqrt(top_hz / 1e9):
        text = f"{longest_m:g} m of cable lose more than {loss_db:.2f} dB at {format_frequency(top_hz)}"
        yield caution("cable-lossless", text, "Check that the table is of this cable, and of its whole length.")


def _metres_in(name: str) -> float:
    found = re.findall(r"(?<![\w.,-])(\d+(?:\.\d+)?) ?m\b(?! (?i:chamber|sac|far|site))", name)
    return float(found[0]) if len(found) == 1 else 0.0
