"""Finds the outliers of a round robin. 7.1 asks for them to be found but gives no test, so the bounds are ours."""

import warnings
from dataclasses import dataclass

import numpy as np

from emcpost.units import FloatArray

# A laboratory's whole series for an item is flagged between these offsets if it stands out, and beyond them always.
_SERIES_DB = (4.0, 8.0)
_SERIES_SIGMAS = 3.5
_READING_DB = 6.0
_READING_SIGMAS = 5.0
_FEWEST_OTHERS = 3  # so that their median withstands one outlier
_MAD_TO_SIGMA = 1.4826


@dataclass(frozen=True)
class Outlier:
    """Indices into the array of levels; `frequency` is None for a whole series."""

    item: int
    laboratory: int
    frequency: int | None
    offset_db: float  # from the median of the other laboratories


def find_outliers(level_db: FloatArray) -> list[Outlier]:
    """For one method's levels, as items x laboratories x frequencies."""
    deviation_db = np.full(level_db.shape, np.nan)
    for laboratory in range(level_db.shape[1]):
        others_db = np.delete(level_db, laboratory, axis=1)
        enough = np.isfinite(others_db).sum(axis=1) >= _FEWEST_OTHERS
        deviation_db[:, laboratory] = np.where(enough, level_db[:, laboratory] - _median(others_db, 1), np.nan)
    offset_db = _median(deviation_db, 2)
    series = np.abs(offset_db) > np.clip(_SERIES_SIGMAS * _sigma(offset_db), *_SERIES_DB)
    scatter_db = np.where(series[..., None], np.nan, deviation_db - offset_db[..., None])
    readings = np.abs(scatter_db) > max(_READING_SIGMAS * _sigma(scatter_db), _READING_DB)
    return [
        *(Outlier(i, j, None, float(offset_db[i, j])) for i, j in np.argwhere(series).tolist()),
        *(Outlier(i, j, f, float(deviation_db[i, j, f])) for i, j, f in np.argwhere(readings).tolist()),
    ]


def without_outliers(level_db: FloatArray, outliers: list[Outlier]) -> FloatArray:
    kept_db = level_db.copy()
    for each in outliers:
        kept_db[each.item, each.laboratory, slice(None) if each.frequency is None else each.frequency] = np.nan
    return kept_db


def _sigma(deviation_db: FloatArray) -> float:
    return _MAD_TO_SIGMA * float(_median(np.abs(deviation_db), None))


def _median(values: FloatArray, axis: int | None) -> FloatArray:
    with warnings.catch_warnings():
        # Where every value is missing, NaN is the answer wanted.
        warnings.simplefilter("ignore", RuntimeWarning)
        return np.asarray(np.nanmedian(values, axis=axis))
