"""One test of one product: what is really on the bench, and what the laboratory believes. A mistake parts the two."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from benchmarks.mistakes.products import Product, draw_product
from benchmarks.mistakes.requirements import Requirement
from emcpost.units import FloatArray


@dataclass(frozen=True)
class Part:
    """A part of the chain, with its table."""

    kind: str
    key: str  # "factor", "loss" or "gain"
    table_hz: FloatArray
    table_db: FloatArray
    heading: str = ""  # of the table's column, if it is not the usual one
    noise_figure_db: float = 0.0
    more_keys: dict[str, Any] = field(default_factory=dict)

    def correction_db(self, frequency_hz: FloatArray) -> FloatArray:
        return np.interp(frequency_hz, self.table_hz, self.table_db) * (-1 if self.key == "gain" else 1)


def correction_db(parts: list[Part], frequency_hz: FloatArray) -> FloatArray:
    return sum((part.correction_db(frequency_hz) for part in parts), start=np.zeros(frequency_hz.shape))


@dataclass
class Stage:
    """How the prescan is taken and saved, or the final readings."""

    layout: str  # of the file: a key of files.WRITERS
    detectors: tuple[str, ...]
    fitted: list[Part]
    bandwidth_hz: float
    dwell_s: float  # at each point, over all the sweeps of a maximum hold
    attenuation_db: float
    maximised: bool
    swept: bool = False
    sweep_time_s: float = 0.0
    video_bandwidth_hz: float = 3e6
    trace_mode: str = "max-hold"
    offset_db: float = 0.0  # added to every reading; an analyser's file states it
    unit_error_db: float = 0.0  # added to every reading, and stated nowhere
    ceiling_dbuv: float = np.inf  # no reading at the input comes out higher
    overload: bool = False
    retuned: bool = True
    product_db: float = 0.0  # how much louder the product is than it should be
    really_at: str | None = None  # the position that is measured, whatever the label
    really_with: dict[str, str] = field(default_factory=dict)  # the detector that is used in place of another
    edits: list[Callable[["Sheet"], None]] = field(default_factory=list)  # made to each file afterwards


@dataclass
class Sheet:
    """The contents of one file."""

    role: str  # "prescan", "finals" or "sweep"
    position: str
    stage: Stage
    frequency_hz: FloatArray
    levels: dict[str, FloatArray]  # by detector, as they stand in the file
    measured: dict[str, FloatArray]  # as they were before anybody typed them
    labels: str = ""  # on the command line, if not the usual ones
    line_end: str = "\n"

    def keep(self, rows: Any) -> None:
        self.frequency_hz = self.frequency_hz[rows]
        self.levels = {detector: levels[rows] for detector, levels in self.levels.items()}
        self.measured = {detector: levels[rows] for detector, levels in self.measured.items()}


@dataclass
class Job:
    test: Requirement
    family: str  # of the emission that sets the margin
    true_margin_db: float
    random: Generator
    points_hz: FloatArray  # of the prescan
    prescan: Stage
    finals: Stage
    noise_figure_db: float  # of the receiver, with no attenuation
    listed: list[Part]  # the chain as the laboratory believes it to be
    corrected: bool  # the files hold levels with the listed chain applied; else raw readings
    in_dbm: bool  # an analyser saves its raw readings so
    spacing: float  # between two final readings, at least, as a part of the frequency
    measurement: dict[str, Any]  # these two are sections of the set-up file
    scan: dict[str, Any]
    printed_limit: str  # in the laboratory's own table
    distance_m: float | None  # as the laboratory's software prints it
    prints_level: bool  # its table has a column for the sum of reading and factor
    peak_search: bool = False  # distinct emissions get their final readings first; else simply the highest points
    transducer_on: bool = True  # in the instrument, where the files are corrected
    states_unit: bool = True
    handovers: list[Callable[[list[Sheet]], list[Sheet]]] = field(default_factory=list)  # which files emcpost gets

    @cached_property
    def product(self) -> Product:
        """Drawn when first needed: most jobs are found not to suit a mistake before that."""
        return draw_product(self.test, self.family, self.true_margin_db, self.random.spawn(1)[0])

    @property
    def stages(self) -> tuple[Stage, Stage]:
        return self.prescan, self.finals

    def part(self, *kinds: str) -> Part | None:
        return next((part for part in self.listed if part.kind in kinds), None)

    def believed(self, sheet: Sheet, detector: str) -> FloatArray:
        """The levels that the laboratory takes a file to show."""
        return sheet.levels[detector] + (0 if self.corrected else correction_db(self.listed, sheet.frequency_hz))
