"""The smooth course of a prescan, and the points that stand out of its scatter."""

from dataclasses import dataclass

import numpy as np

from emcpost.units import BoolArray, FloatArray

# A block is several times as wide as a narrow signal, so that such a signal cannot lift its median.
_LEAST_BLOCK_POINTS = 15
_BLOCK_BANDWIDTHS = 8
_BLOCKS_IN_SCATTER = 9
_DEVIATION_PER_MEDIAN = 1.4826  # of a normal distribution
# Noise behind a peak detector has a long upper tail: a long sweep has a few points above four standard deviations,
# and hardly any above six.
_STANDS_OUT_DEVIATIONS, _FAR_OUT_DEVIATIONS = 4.0, 6.0
_STANDS_OUT_DB = (0.7, 6.0)  # at least, and at most


@dataclass(frozen=True, eq=False)
class Envelope:
    level: FloatArray
    stands_out: BoolArray  # perhaps a narrow signal of its own
    stands_far_out: BoolArray  # surely one
    least_rise_db: FloatArray  # that is more than scatter


def find_envelope(level: FloatArray, points_per_bandwidth: float) -> Envelope | None:
    """None if the sweep is too short to have one."""
    width = max(_LEAST_BLOCK_POINTS, round(_BLOCK_BANDWIDTHS * points_per_bandwidth))
    blocks = level.size // width
    if blocks < 2:
        return None
    level = np.nan_to_num(level, posinf=0.0, neginf=0.0)
    index, middles = np.arange(level.size), width * np.arange(blocks) + (width - 1) / 2

    def block_medians(values: FloatArray) -> FloatArray:
        return np.median(values[: blocks * width].reshape(blocks, width), axis=1)

    smooth = np.interp(index, middles, block_medians(level))
    deviation_db = _DEVIATION_PER_MEDIAN * block_medians(np.abs(level - smooth))
    padded = np.pad(deviation_db, _BLOCKS_IN_SCATTER // 2, mode="reflect")
    scatter_db = np.median(np.lib.stride_tricks.sliding_window_view(padded, _BLOCKS_IN_SCATTER), axis=1)
    scatter_db = np.interp(index, middles, scatter_db)
    least_rise_db = np.clip(_STANDS_OUT_DEVIATIONS * scatter_db, *_STANDS_OUT_DB)
    far_out_db = np.clip(_FAR_OUT_DEVIATIONS * scatter_db, *_STANDS_OUT_DB)
    return Envelope(smooth, level - smooth >= least_rise_db, level - smooth >= far_out_db, least_rise_db)


def local_maxima(level: FloatArray, least_rise_db: FloatArray) -> list[int]:
    """The points to which the level rises, and from which it falls again, by more than its scatter."""
    smooth = np.convolve(np.pad(level, 1, mode="edge"), np.ones(3) / 3, "valid").tolist()
    maxima, turn, is_rising = [], 0, False  # `turn` is the highest or lowest point since the direction changed
    for index, (here, least_db) in enumerate(zip(smooth, least_rise_db.tolist(), strict=True)):
        onward_db = here - smooth[turn] if is_rising else smooth[turn] - here
        if onward_db <= -least_db:
            maxima += [turn] * is_rising
            turn, is_rising = index, not is_rising
        elif onward_db > 0:
            turn = index
    return maxima
