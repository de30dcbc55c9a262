"""The points of a prescan that were over a limit and are settled, though no lower detector really measured them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from emcpost.compliance.bands import merged_hz
from emcpost.compliance.comparison import FAIL, SUPERSEDED, Comparison
from emcpost.compliance.finals import may_settle
from emcpost.compliance.series import SLACK, step_loss_db
from emcpost.compliance.tuning import VARIATION_DB, highest_near, nearest_points
from emcpost.units import BoolArray

SKIRT_BANDWIDTHS = 2.0  # the skirts of a strong, narrow emission end within this
_PIECES_APART = 0.05


@dataclass(frozen=True, eq=False)
class Inferred:
    settled: BoolArray  # over the limit, and superseded
    unmeasured: BoolArray  # of those: a steady signal over the limit would have shown in no reading
    broad: BoolArray  # of those: more is there than the skirt of an emission that was read


def find_inferred(prescan: Comparison, comparisons: Sequence[Comparison]) -> Inferred:
    series = prescan.series
    settled = (prescan.status == SUPERSEDED) & (prescan.margin_db < 0) & series.sound
    settled &= prescan.can_pass and series.is_sweep
    unmeasured, broad = settled.copy(), settled.copy()
    at_hz, bandwidth_hz = series.frequency_hz[settled], series.bandwidth_hz[settled]
    for final in comparisons if at_hz.size else ():
        if not (final.can_pass and final.limit_detector == prescan.limit_detector and may_settle(final, prescan)):
            continue
        read_hz = final.series.frequency_hz
        nearest = nearest_points(read_hz, at_hz)
        away_hz = np.abs(at_hz - read_hz[nearest])
        # A reading that is itself settled by inference proves nothing.
        stands = final.series.sound[nearest] & (final.status[nearest] != SUPERSEDED)
        is_near = stands & (away_hz <= SKIRT_BANDWIDTHS * bandwidth_hz)
        # The signal may lie half a step beyond the point. The filter must weaken it by less than the reading's margin.
        weaker_db = step_loss_db(2 * away_hz + series.wider_step_hz[settled], bandwidth_hz)
        was_swept = final.series.is_sweep & (away_hz <= SLACK * bandwidth_hz / 2)
        is_decided = was_swept | (weaker_db <= final.margin_db[nearest]) | (final.status[nearest] == FAIL)
        unmeasured[settled] &= ~(is_near & is_decided)
        top = highest_near(series.frequency_hz, series.judged, read_hz[nearest], bandwidth_hz / 2)
        on_skirt = series.judged[settled] <= top - step_loss_db(2 * away_hz, bandwidth_hz) + VARIATION_DB
        broad[settled] &= ~(is_near & (is_decided | on_skirt | series.binned[settled]))
    return Inferred(settled, unmeasured, broad)


def inferred_bands_hz(comparisons: Sequence[Comparison], only: Comparison | None = None) -> list[tuple[float, float]]:
    """The settled stretches that have a broad part, in every prescan or `only` in one."""
    bands_hz = set()
    for prescan in [only] if only else comparisons:
        found, frequency_hz = find_inferred(prescan, comparisons), prescan.series.frequency_hz
        for start, stop in np.flatnonzero(np.diff(found.settled, prepend=False, append=False)).reshape(-1, 2):
            if stop - start > 1 and found.broad[start:stop].any():
                bands_hz.add((float(frequency_hz[start]), float(frequency_hz[stop - 1])))
    # Scatter cuts one broad emission into pieces, which are named as one.
    return merged_hz(bands_hz, _PIECES_APART)
