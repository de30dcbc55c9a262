"""Annex B's statistical model: clause 6 applied to sets of random items, for any size, distance and height scan."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from emcpost.compliance.conversion.dipoles import Site, random_items, reference_level_db, site_level_db
from emcpost.compliance.conversion.reference import MethodComparison, compare_methods
from emcpost.errors import InputError
from emcpost.units import FloatArray

ESTABLISHED_SITE = Site(10.0, (1.0, 4.0))  # B.1.1.2
DIPOLE_COUNTS = (1, 2, 5, 10, 30, 50)  # B.1.1.3
ITEMS = 1000  # B.1.1.3

_FEWEST_ITEMS, _MOST_ITEMS = 20, 100_000
_LARGEST_M, _FARTHEST_M, _HIGHEST_M = 3.0, 100.0, 10.0
_ITEMS_A_DRAW = 50

Progress = Callable[[float], None]


def simulate(
    size_m: float,
    alternatives: Sequence[Site],
    frequency_hz: FloatArray,
    *,
    items: int = ITEMS,
    seed: int = 0,
    from_face: bool = False,
    table_height_m: float = ESTABLISHED_SITE.table_height_m,
    dipole_counts: Sequence[int] = DIPOLE_COUNTS,
    fineness: float = 1.0,
    progress: Progress | None = None,
) -> list[MethodComparison]:
    """Each alternative site against the 10 m open site, with the same items on the same table. K and the one-sided
    inherent uncertainties are each the largest over the numbers of dipoles (B.8, B.9, B.13, B.18, B.21).
    With `from_face`, every distance is from the cube's face and not from its axis; the text leaves this open.
    `progress` is called with the fraction done."""
    sites = [replace(site, table_height_m=table_height_m) for site in (ESTABLISHED_SITE, *alternatives)]
    _check(size_m, sites, items, seed)
    if from_face:
        sites = [replace(site, distance_m=site.distance_m + size_m / 2) for site in sites]
    work, done = items * sum(dipole_counts), 0
    by_count = []
    for dipoles in dipole_counts:
        rng = np.random.default_rng([seed, dipoles])
        level_db = np.empty((1 + len(sites), items, frequency_hz.size))
        for first in range(0, items, _ITEMS_A_DRAW):
            count = min(_ITEMS_A_DRAW, items - first)
            drawn = random_items(size_m, dipoles, count, rng)
            level_db[:, first : first + count] = [
                reference_level_db(drawn, frequency_hz, fineness=fineness),
                *(site_level_db(drawn, site, frequency_hz, fineness=fineness) for site in sites),
            ]
            done += count * dipoles
            if progress:
                progress(done / work)
        by_count.append([compare_methods(level_db[0], level_db[1], each, one_sided=True) for each in level_db[2:]])
    return [_largest(sets) for sets in zip(*by_count, strict=True)]


def _largest(sets: Sequence[MethodComparison]) -> MethodComparison:
    return MethodComparison(
        np.max([each.k_db for each in sets], axis=0),
        np.max([each.inherent_alternative_db for each in sets], axis=0),
        np.max([each.inherent_established_db for each in sets], axis=0),
    )


def _check(size_m: float, sites: Sequence[Site], items: int, seed: int) -> None:
    if not _FEWEST_ITEMS <= items <= _MOST_ITEMS:
        raise InputError(f"the model takes {_FEWEST_ITEMS} to {_MOST_ITEMS} items a set, not {items}")
    if seed < 0:
        raise InputError("the seed cannot be negative")
    if not 0 < size_m <= _LARGEST_M:
        raise InputError(
            f"the model takes an item above 0 and up to {_LARGEST_M:g} m, not {size_m:g} m",
            cure='Give the size with its unit, such as "45 cm".',
        )
    for site in sites:
        if not 2 * size_m <= site.distance_m <= _FARTHEST_M:
            raise InputError(
                f"the model takes a distance from twice the item's size ({2 * size_m:g} m) to {_FARTHEST_M:g} m, "
                f"not {site.distance_m:g} m"
            )
        if site.heights_m and not 0 < site.heights_m[0] <= site.heights_m[1] <= _HIGHEST_M:
            raise InputError(f"a height scan must start above the ground and rise, to {_HIGHEST_M:g} m at most")
        if not 0 <= site.table_height_m <= _LARGEST_M:
            raise InputError(f"the model takes a table up to {_LARGEST_M:g} m high, not {site.table_height_m:g} m")
