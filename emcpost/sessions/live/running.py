"""Was the product running? One that has tripped, or was not switched on again, shows only noise and would pass.

The signs follow from the sweeps alone, so a replay finds the same ones. The thresholds are emcpost's own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from emcpost.compliance.tuning import VARIATION_DB, highest_near
from emcpost.drivers.positioner import Place
from emcpost.findings import Finding, blocks, caution, name_some
from emcpost.positions import KNOWN_NAMES, POLARISATIONS, parse_position
from emcpost.sessions.live.jobs import highest_reading, place_at, readings
from emcpost.sessions.record.contents import RecordedSweep, judged_traces, standing
from emcpost.setup.loaded import Setup
from emcpost.trace import Trace
from emcpost.units import BoolArray, FloatArray, format_band, format_frequency

GONE_DB = 10.0  # an emission that reads this much lower has gone
STRONG_DB = 15.0  # over the background, so that noise alone reads as gone
MOST_EMISSIONS = 5  # that are read again, or looked for at another position
_SEEN_DB = 10.0  # over the background
_SEEN_EVERYWHERE_DB = 20.0  # an emission this strong on one mains line shows on the others
_LEAST_IN_BOTH_POLARISATIONS = 3  # one or two emissions can be that well polarised
_NOISE_PERCENTILE = 10
_NEIGHBOUR_DB = 7.0  # a steady signal reads 6 dB lower half a bandwidth away; a click shows at one point only
_DRIFT_SHARE, _MOST_DRIFT_BANDWIDTHS, _LEAST_DRIFT_BANDWIDTHS = 0.05, 50, 2
_CHECK_IT = "Check that the product was running and connected."


@dataclass(frozen=True)
class KnownEmission:
    frequency_hz: float
    reading: float
    over_db: float  # above the background
    drift_hz: float  # how far it may move and still be the same emission
    place: Place | None


class Prescan:
    """That of one position within one band, against its background: the ambient scan, or else its own noise."""

    def __init__(self, sweeps: Sequence[RecordedSweep], key: str, band_hz: tuple[float, float]) -> None:
        own = judged_traces(each for each in standing(sweeps, "prescan") if each.key == key)
        self.traces = [each for each in own if band_hz[0] <= each.frequency_hz[[0, -1]].mean() <= band_hz[1]]
        positions = {each.position for each in self.traces}
        self.ambient = [each for each in judged_traces(standing(sweeps, "ambient")) if each.position in positions]
        self._over_db = [readings(each) - self._background(each) for each in self.traces]

    @property
    def is_empty(self) -> bool:
        return not any(np.any(over_db >= _SEEN_DB) for over_db in self._over_db)

    def strongest(self, least_db: float) -> Iterator[KnownEmission]:
        """Its lasting emissions that stand so far above the background, the strongest first."""
        left = [
            np.where(_lasts(trace) & (over_db >= least_db), over_db, -np.inf)
            for trace, over_db in zip(self.traces, self._over_db, strict=True)
        ]
        while any(np.isfinite(each).any() for each in left):
            number = int(np.argmax([each.max() for each in left]))
            emission = _emission(self.traces[number], int(left[number].argmax()), float(left[number].max()))
            yield emission
            for trace, over_db in zip(self.traces, left, strict=True):
                over_db[np.abs(trace.frequency_hz - emission.frequency_hz) <= 2 * emission.drift_hz] = -np.inf

    def lacks(self, emission: KnownEmission) -> bool:
        """Whether it shows only its background where another prescan had that emission."""
        found = []
        for trace, over_db in zip(self.traces, self._over_db, strict=True):
            near = np.abs(trace.frequency_hz - emission.frequency_hz) <= emission.drift_hz
            found += list((over_db[near] >= _SEEN_DB) | (readings(trace)[near] >= emission.reading - STRONG_DB))
        return bool(found) and not any(found)

    def _background(self, trace: Trace) -> FloatArray:
        near_hz = np.full(trace.level.shape, _LEAST_DRIFT_BANDWIDTHS * _bandwidth_hz(trace))
        background = np.full(trace.level.shape, -np.inf)
        for other in self.ambient:
            # More attenuation since then has lifted the noise.
            lifted_db = max((trace.attenuation_db or 0.0) - (other.attenuation_db or 0.0), 0.0)
            near = highest_near(other.frequency_hz, readings(other), trace.frequency_hz, near_hz)
            background = np.fmax(background, near + lifted_db)
        read = readings(trace)[np.isfinite(trace.level)]
        noise = np.percentile(read, _NOISE_PERCENTILE) if read.size else np.nan
        return np.where(np.isfinite(background), background, noise)


def _bandwidth_hz(trace: Trace) -> float:
    return float(np.max(trace.bandwidth_hz if trace.bandwidth_hz is not None else np.diff(trace.frequency_hz)))


def _lasts(trace: Trace) -> BoolArray:
    """For each point, whether a neighbour shows its signal too. Wide steps cannot tell."""
    level = np.pad(trace.level, 1, constant_values=-np.inf)
    has_wide_steps = np.max(np.diff(trace.frequency_hz), initial=0.0) > 0.55 * _bandwidth_hz(trace)
    return np.asarray(has_wide_steps | (np.fmax(level[:-2], level[2:]) >= trace.level - _NEIGHBOUR_DB))


def _emission(trace: Trace, index: int, over_db: float) -> KnownEmission:
    frequency_hz, bandwidth_hz = float(trace.frequency_hz[index]), _bandwidth_hz(trace)
    bandwidths = np.clip(_DRIFT_SHARE * frequency_hz / bandwidth_hz, _LEAST_DRIFT_BANDWIDTHS, _MOST_DRIFT_BANDWIDTHS)
    reading = float(readings(trace)[index])
    return KnownEmission(frequency_hz, reading, over_db, float(bandwidths * bandwidth_hz), place_at(trace, index))


def has_gone(reading: float, again: Trace) -> bool:
    return highest_reading(again) < reading - GONE_DB


def shows_a_stop(gone: Sequence[bool]) -> bool:
    """If the strongest has gone, or half of all. The others may be ambient signals, or stay while it idles."""
    return gone[0] or 2 * sum(gone) >= len(gone)


def gone_by_hz(recheck: RecordedSweep) -> dict[float, bool]:
    """For each of its emissions, the strongest first, whether it had gone."""
    pairs = zip(recheck.request["emissions"], recheck.unjudged, strict=True)
    return {frequency_hz: has_gone(reading, again) for (frequency_hz, reading), again in pairs}


def lower_by_db(recheck: RecordedSweep) -> dict[float, float]:
    """For each of its emissions that had not gone, how far it was under the prescan."""
    pairs = zip(recheck.request["emissions"], recheck.unjudged, strict=True)
    return {hz: reading - highest_reading(again) for (hz, reading), again in pairs if not has_gone(reading, again)}


def common_shortfall_db(lower_db: Sequence[float]) -> float:
    """How far more than half of the emissions have fallen at least; 0 if that is normal variation."""
    common_db = sorted(lower_db)[(len(lower_db) - 1) // 2] if lower_db else 0.0
    return common_db if common_db > VARIATION_DB else 0.0


def signs_of_a_stop(sweeps: Sequence[RecordedSweep], key: str, setup: Setup) -> Iterator[Finding]:
    """For one position in one operating mode."""
    for recheck in (each for each in standing(sweeps, "recheck") if each.key == key):
        gone = gone_by_hz(recheck)
        text = f"the prescan's emission at {_listed([each for each in gone if gone[each]])} had gone when read again"
        if shows_a_stop(list(gone.values())):
            yield blocks(
                "product-stopped",
                f"{text}, so the product may have been off or idle for a part of the scan",
                "Keep it running, and repeat the scan. If it works in cycles, set watch_dwell under [live] to the "
                "longest. If that was an ambient signal, waive this finding.",
            )
        elif any(gone.values()):
            text += ", while stronger ones stayed"
            yield caution("product-changed", text, "Check that the product ran in the same way for the whole scan.")
    bands_hz = _bands_hz(sweeps, key, setup)
    for band_hz in bands_hz:
        own = Prescan(sweeps, key, band_hz)
        found = list(_not_seen(own, [Prescan(sweeps, each, band_hz) for each in _keys(sweeps) if each != key]))
        yield from found
        if own.traces and own.is_empty and not found:
            where = f" from {format_band(*band_hz)}" if len(bands_hz) > 1 else ""
            background = "the ambient scan" if own.ambient else "the noise"
            text = f"nothing in the prescan{where} stands {_SEEN_DB:g} dB above {background}"
            yield caution("product-not-seen", text, f"{_CHECK_IT} If it has slow pulses, raise dwell under [live].")


def not_seen_beside(
    sweeps: Sequence[RecordedSweep], of_another_record: Sequence[RecordedSweep], setup: Setup
) -> Iterator[Finding]:
    """As between the positions of one record."""
    for key in _keys(sweeps):
        for band_hz in _bands_hz(sweeps, key, setup):
            others = [Prescan(of_another_record, each, band_hz) for each in _keys(of_another_record)]
            yield from _not_seen(Prescan(sweeps, key, band_hz), others)


def _keys(sweeps: Sequence[RecordedSweep]) -> list[str]:
    return list(dict.fromkeys(each.key for each in standing(sweeps, "prescan")))


def _bands_hz(sweeps: Sequence[RecordedSweep], key: str, setup: Setup) -> list[tuple[float, float]]:
    """Someone may have had to switch the product off to change an antenna, so each has its own answer."""
    first = next((each.traces[0] for each in standing(sweeps, "prescan") if each.key == key), None)
    return [span.band_hz for span in setup.chain.bench(first.position).spans] if first else []


def _not_seen(own: Prescan, others: Sequence[Prescan]) -> Iterator[Finding]:
    for other in others:
        expected = _first(other.strongest(_SEEN_EVERYWHERE_DB))
        lacking_hz = [each.frequency_hz for each in expected if own.lacks(each)]
        lacks_half = lacking_hz and 2 * len(lacking_hz) >= len(expected)
        if lacks_half and not any(map(other.lacks, _first(own.strongest(STRONG_DB)))):
            one, another = own.traces[0], other.traces[0]
            label = " ".join(filter(None, [another.position, another.mode]))
            text = f"the prescan lacks the strong emissions of {label}, at {_listed(lacking_hz)}, and adds none"
            if _must_show_both(one, another, len(lacking_hz)):
                yield blocks("product-not-seen", text, f"{_CHECK_IT} If it was, waive this finding.")
            else:
                yield caution("product-not-seen", text, _CHECK_IT)


def _must_show_both(one: Trace, another: Trace, lacking: int) -> bool:
    """Another operating mode or another port may truly be silent."""
    first, second = (parse_position(each.position, each.mode) for each in (one, another))
    names = {first.name, second.name}
    if first.mode != second.mode or not names <= set(KNOWN_NAMES):
        return False
    return names.isdisjoint(POLARISATIONS) or lacking >= _LEAST_IN_BOTH_POLARISATIONS


def _first(emissions: Iterator[KnownEmission]) -> list[KnownEmission]:
    return list(islice(emissions, MOST_EMISSIONS))


def _listed(frequencies_hz: Sequence[float]) -> str:
    return name_some([format_frequency(each) for each in sorted(frequencies_hz)])
