"""One trace of readings, and what is known of how it was taken."""

import copy
import re
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from datetime import date
from typing import Any

import numpy as np

from emcpost.errors import InputError, suggest
from emcpost.findings import Finding, as_finding
from emcpost.units import BoolArray, FloatArray, parse_level_unit

# The detectors that limits are written for, then those that can miss peaks and so never prove a pass.
CISPR_DETECTORS = ("peak", "quasi-peak", "average", "rms-average")
DETECTORS = (*CISPR_DETECTORS, "sample", "rms", "normal", "negative-peak")
TRACE_MODES = ("clear-write", "max-hold", "average", "min-hold")
# An analyser sweeps, so its detector sees all that lies between two points. A receiver steps from one to the next.
SCAN_KINDS = ("swept", "stepped", "time-domain")
LONGEST_LIST = 500  # of final readings that are not marked as such

_DETECTOR_SPELLINGS = {
    "peak": "pk pos pospeak positive positivepeak maxpeak maxpk autopeak cisprpk cisprpeak pk+",
    "quasi-peak": "qp qpk qpe qpeak quasi cisprqp cisprqpk cisprquasipeak",
    "average": "av avg ave aver cav cavg cisprav cispravg cispraverage emiaverage emiavg",
    "rms-average": "rmsav rmsavg crms cisprrms",
    "sample": "samp smp",
    "rms": "",
    "normal": "norm",
    "negative-peak": "neg negpeak negative minpeak minpk",
}
_DETECTOR_BY_SPELLING = {
    spelling: detector
    for detector, spellings in _DETECTOR_SPELLINGS.items()
    for spelling in [detector.replace("-", ""), *spellings.split()]
}


def find_detector(text: str) -> str | None:
    """The detector for any usual spelling, such as ``MAX PEAK`` or ``QP``; None if it is not one."""
    return _DETECTOR_BY_SPELLING.get(re.sub(r"[\s_.-]", "", text).lower())


def parse_detector(text: str) -> str:
    detector = find_detector(text)
    if detector is None:
        raise InputError(f"{text!r} is not a detector", cure=suggest(text, DETECTORS))
    return detector


@dataclass(frozen=True, eq=False)
class Trace:
    """Levels against frequency, as read. None always means "not stated".

    The points stay in the order given; `evaluate` sorts them and keeps the higher reading of a repeated frequency.
    `frequency_hz` is in hertz, and `level` in `unit`, such as dBuV or dBm, before any correction of the set-up.

    - `name`, `position`, `mode`: text
    - `distance_m`, `azimuth_deg`, `height_m`: where the antenna and the turntable stood
    - `bandwidth_hz`, `overload`: one value, or one a point
    - `factors_applied`: whether the instrument has already added a factor
    - `final`, `ambient`, `simulated`: `False` by default
    - `trace_mode`: `"clear-write"`, `"max-hold"`, `"average"` or `"min-hold"`
    - `scan_kind`: `"swept"` (an analyser), `"stepped"` or `"time-domain"` (a receiver)
    - `video_bandwidth_hz`, `measuring_time_s`, `sweep_time_s`, `attenuation_db`, `offset_db`: one number each
    - `measured_on`: a `datetime.date`
    - `source`, `source_sha256`: the file. Traces of one source are taken to be of one line
    - `settings`, `notes`: a mapping that is only printed in the report, and texts that become cautions

    >>> Trace([150e3, 154.5e3], [41.0, 40.2], "dBµV", "QP", position="L", bandwidth_hz=9e3).detector
    'quasi-peak'
    """

    frequency_hz: FloatArray
    level: FloatArray
    unit: str | None = None
    detector: str | None = None
    _: KW_ONLY
    name: str = ""
    position: str | None = None  # the line, polarisation or turntable position: "L", "N", "H", "V 90"
    mode: str | None = None  # the product's operating mode: "idle", "full load"
    azimuth_deg: float | FloatArray | None = None  # of the turntable; one for the trace, or one a point
    height_m: float | FloatArray | None = None  # of the antenna; likewise
    on_live_grid: bool = False  # a live scan chose these places, and itself allows for what lies between them
    distance_m: float | None = None  # of the antenna, where the scan itself states it
    bandwidth_hz: float | FloatArray | None = None  # one for the trace, or one a point
    overload: bool | BoolArray | None = None  # likewise
    factors_applied: bool | None = None  # the instrument has already added a transducer or correction table
    final: bool = False  # readings at single frequencies, which say nothing of what lies between them
    ambient: bool = False  # taken with the product off
    simulated: bool = False
    trace_mode: str | None = None  # one of TRACE_MODES
    scan_kind: str | None = None  # one of SCAN_KINDS
    video_bandwidth_hz: float | None = None  # the narrowest, if it varies
    measuring_time_s: float | None = None  # at each point of a receiver's scan or list; the shortest, if it varies
    sweep_time_s: float | None = None  # of one whole sweep of an analyser
    attenuation_db: float | None = None  # at the instrument's input; the least, if it varies
    offset_db: float | None = None  # what the instrument has added to every reading: level offset less external gain
    external_loss_db: float | None = None  # of an attenuator that the file states in front of the instrument
    is_bound: BoolArray | None = None  # the readings that are written as "<30", and may be any amount lower
    may_be_fft: bool = False  # then a short sweep time is no fault
    headed_raw: bool = False  # its heading says "Reading" or "uncorrected", and nothing else tells of factors
    # What the file prints beside each reading, to be held against emcpost's own figures. NaN for an empty cell.
    own_factor_db: FloatArray | None = None  # the corrections that the file says are still to be added to `level`
    own_included_db: FloatArray | None = None  # those that it says are in `level`
    own_unplaced_db: FloatArray | None = None  # those of which it does not say whether they are in `level`
    own_level: FloatArray | None = None  # its corrected level, where `level` is the raw reading
    own_reading: FloatArray | None = None  # its raw reading in dBuV, where `level` is the corrected one
    own_limit: FloatArray | None = None
    own_margin_db: FloatArray | None = None  # with the file's own sign
    # What the file says in words, likewise.
    own_limit_name: str | None = None
    own_azimuth_deg: float | None = None  # one angle for the whole file, which records no search
    own_height_m: float | None = None  # likewise, of the antenna
    own_uncertainty_db: float | None = None  # the largest that it states
    own_failed: bool | BoolArray | None = None  # for the whole file, or for each row
    transducers: str | None = None  # the names of the tables that the instrument applied
    instrument: str | None = None  # its reply to *IDN?, or the model and serial number that its file states
    preamplifier_bypassed: bool = False  # the one in front of the instrument
    preamplifier_gain_db: float | None = None  # likewise
    statements: Mapping[str, str] | None = None  # of the product and the bench: {"product": "Router X1", "port": "LAN"}
    measured_on: date | None = None
    source: str = ""  # the file; traces from one file are of one measurement
    source_sha256: str = ""
    settings: Mapping[str, str] = field(default_factory=dict)  # only printed in the report; it decides nothing
    notes: tuple[Finding, ...] = ()  # what a reader or driver has to say; plain text becomes a caution

    def __post_init__(self) -> None:
        frequency_hz = self._numbers("frequency_hz")
        level = self._numbers("level")
        if frequency_hz.ndim != 1 or frequency_hz.shape != level.shape or not level.size:
            raise self._error(f"needs one level a frequency; it has {frequency_hz.shape} and {level.shape}")
        if not (frequency_hz.min() >= 0 and frequency_hz.max() < np.inf):
            raise self._error("has a frequency that is negative or not a number")
        self._set("frequency_hz", frequency_hz)
        self._set("level", level)
        if self.unit is not None:
            self._set("unit", parse_level_unit(self.unit))
        if self.detector is not None:
            self._set("detector", parse_detector(self.detector))
        if self.trace_mode not in (None, *TRACE_MODES):
            raise self._error(f"has the unknown trace mode {self.trace_mode!r}")
        if self.scan_kind not in (None, *SCAN_KINDS):
            raise self._error(f"has the unknown scan kind {self.scan_kind!r}")
        for name in ("video_bandwidth_hz", "measuring_time_s", "sweep_time_s", "attenuation_db", "distance_m"):
            if getattr(self, name) is not None:
                least = float(self._numbers(name).min())
                if not 0 <= least < np.inf:
                    raise self._error(f"has a {name} that is negative or not a number")
                self._set(name, least)
        for name in ("azimuth_deg", "height_m"):
            if getattr(self, name) is not None:
                self._set_one_or_each(name, self._numbers(name))
        for name in ("own_factor_db", "own_level", "own_reading", "own_limit", "own_margin_db"):
            if getattr(self, name) is not None:
                self._set_one_or_each(name, self._numbers(name))
                self._set(name, np.broadcast_to(getattr(self, name), level.shape))
        self._set("notes", tuple(map(as_finding, self.notes)))
        if self.bandwidth_hz is not None:
            bandwidth_hz = self._numbers("bandwidth_hz")
            if not np.all((bandwidth_hz > 0) & (bandwidth_hz < np.inf)):
                raise self._error("has a bandwidth that is not a positive number")
            self._set_one_or_each("bandwidth_hz", bandwidth_hz)
        for name in ("overload", "own_failed"):
            if getattr(self, name) is not None:
                self._set_one_or_each(name, np.atleast_1d(np.asarray(getattr(self, name), dtype=bool)))

    @property
    def is_swept(self) -> bool:
        return self.scan_kind == "swept"

    @property
    def is_stepped(self) -> bool:
        """A time-domain scan counts as stepped: it too has a filter at each point, and none between."""
        return self.scan_kind in ("stepped", "time-domain")

    def restated(self, **changes: Any) -> "Trace":
        """A copy with values that are already checked, which spares a long trace the checks."""
        changed = copy.copy(self)
        for name, value in changes.items():
            changed._set(name, value)
        return changed

    def taken(self, points: Any) -> "Trace":
        """A copy with the points that a slice or an array of indices selects."""
        arrays = {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        return self.restated(**{name: values[points] for name, values in arrays.items()})

    def _numbers(self, name: str) -> FloatArray:
        value = getattr(self, name)
        if hasattr(value, "units") or np.iscomplexobj(value):
            raise self._error(f"takes {name} as plain real numbers")
        try:
            if np.ma.isMaskedArray(value):
                value = np.ma.filled(value.astype(np.float64), np.nan)
            return np.atleast_1d(np.asarray(value, dtype=np.float64))
        except (TypeError, ValueError):
            raise self._error(f"has something other than numbers in {name}") from None

    def _set_one_or_each(self, name: str, values: Any) -> None:
        if values.size != 1 and values.shape != self.level.shape:
            raise self._error(f"needs one {name}, or one a point")
        self._set(name, values.item() if values.size == 1 else values)

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _error(self, cause: str) -> InputError:
        return InputError(f"the trace {self.name!r} {cause}" if self.name else f"the trace {cause}", file=self.source)
