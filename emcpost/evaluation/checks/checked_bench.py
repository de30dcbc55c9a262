"""Whether a system check was made on this bench: with this receiver, and through this chain."""

import re
from dataclasses import dataclass

import numpy as np

from emcpost.correction.kinds import find_kind
from emcpost.formats.system_checks import LoggedCheck
from emcpost.positions import is_within
from emcpost.setup.loaded import Setup

_SAME_CHAIN_DB = 0.1


@dataclass(frozen=True, eq=False)
class BenchInUse:
    """What a scan does not state, or an older log did not keep, is taken to be the same."""

    setup: Setup
    instrument: str | None

    def differs_from(self, check: LoggedCheck) -> str:
        """What the check was made with instead, in words. Empty if it is of this bench."""
        if self.instrument and not _names(self.instrument, check.instrument):
            return f"another receiver, {check.instrument}"
        where = self.setup, check.position, check.at_cable
        pairs_db = [(level.chain_db, chain_db(*where, level.frequency_hz)) for level in check.levels]
        return "" if _is_same_chain(pairs_db, check.serials, chain_serials(*where)) else "another chain"


def are_of_one_bench(one: LoggedCheck, other: LoggedCheck) -> bool:
    by_frequency = {level.frequency_hz: level.chain_db for level in other.levels}
    pairs_db = [(level.chain_db, by_frequency.get(level.frequency_hz)) for level in one.levels]
    return _names(one.instrument, other.instrument) and _is_same_chain(pairs_db, one.serials, other.serials)


def chain_db(setup: Setup, position: str | None, at_cable: bool, frequency_hz: float) -> float | None:
    """The sum of the parts that a check goes through. None where the chain has no figure, or changes its parts."""
    serving = [part for part in setup.chain.parts if part.serves(position)]
    parts = [part for part in serving if part.covers((frequency_hz, frequency_hz))]
    at_hz = np.array([frequency_hz])
    if any(frequency_hz in part.range_hz or not part.correction_db.covers(at_hz)[0] for part in parts):
        return None
    transducers = [part for part in setup.chain.parts if part.kind.is_transducer]
    if transducers and not any(part in parts for part in transducers):
        return None
    checked = [part for part in parts if not (at_cable and part.kind.is_transducer)]
    return round(sum(float(part.correction_db.at(at_hz)[0]) for part in checked), 3)


def chain_serials(setup: Setup, position: str | None, at_cable: bool) -> tuple[str, ...]:
    """The serial numbers that the set-up gives for those parts."""
    sections = [each for each in setup.sections.chain if not (at_cable and find_kind(each.kind).is_transducer)]
    serving = [each for each in sections if each.position is None or is_within(position, each.position)]
    return tuple(sorted({each.serial for each in serving if each.serial}))


def _is_same_chain(
    pairs_db: list[tuple[float | None, float | None]], serials: tuple[str, ...], others: tuple[str, ...]
) -> bool:
    """One set-up may hold only some of the other's parts, as for one band."""
    are_alike = (one is None or other is None or abs(one - other) <= _SAME_CHAIN_DB for one, other in pairs_db)
    return all(are_alike) and (set(serials) <= set(others) or set(others) <= set(serials))


def _names(stated: str, identity: str) -> bool:
    """Makers are spelt in many ways, so only the words with a digit count: the model and the serial number."""
    without_firmware = " ".join(stated.split(",")[:3])
    words = [_plain(word) for word in without_firmware.split() if re.search(r"\d", word)]
    return all(word in _plain(identity) for word in words)


def _plain(text: str) -> str:
    return "".join(filter(str.isalnum, text.casefold()))
