"""R&S ESR, ESRP, ESW and ESU in receiver mode. ``INIT1`` measures at one frequency and ``INIT2`` runs the scan."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from emcpost.simulators.receivers.base import (
    DETECTORS,
    combine,
)
from emcpost.simulators.receivers.front_end import NO_SIGNAL_DB, Readings
from emcpost.simulators.receivers.rs_common import RF_OVERLOAD, UNDERLOAD
from emcpost.simulators.receivers.rs_receiver_settings import DETECTOR, RsReceiverSettings
from emcpost.simulators.receivers.rs_scan import Scan, ScanRange, scan_points
from emcpost.simulators.scenes.scene import Look
from emcpost.simulators.scpi.instrument import Call
from emcpost.simulators.scpi.syntax import ScpiError
from emcpost.simulators.scpi.values import BOOLEAN, QUOTED, Choice, Number, block, integer
from emcpost.units import FloatArray

_FFT_SPAN_HZ = 30e6  # what a time-domain scan takes in at once
_MAX_FILES = 16
_HELD_OVERLOAD = 8  # the ESU only
_FIRST_SUBRANGE, _CHANGEOVER = 1, 1 << 14  # of STATus:QUEStionable:TRANsducer


class SimulatedRsReceiver(RsReceiverSettings):
    fault_kinds = (*RsReceiverSettings.fault_kinds, "transducer-break")
    noise_figure_db = 6.0
    preselector = True

    def __init__(self, product: str, **options: Any) -> None:
        super().__init__(product, **options)
        self._product = product
        self.options = ["K53"] if self.emi_option else []
        self._files: dict[str, bytes] = {}
        self._forget()
        traces = 3 if self._is_esu else 6
        self.define_rs_commands(product, traces=traces, has_real_64=False)
        self._break = self.status_register("STATus:QUEStionable:TRANsducer", self.status.questionable, 10)
        self.setting("INSTrument[:SELect]", "mode", Choice("RECeiver SANalyzer"), "REC")
        self.define_unit("[CALCulate<n>:]UNIT<n>:POWer", "DBUV")
        self._define_single_frequency(traces)
        self._define_scan_table()
        self._define_scanning(traces)
        self._define_read_out(traces)

    def reset(self) -> None:
        super().reset()
        self._forget()

    def _forget(self) -> None:
        self._scan: Scan | None = None
        self._scanning = False  # the clock's last operation was the scan
        self._scan_done = 1.0
        self._sweeps = 0
        self._feed: Iterator[tuple[float, bytes]] = iter(())
        self._single: dict[str, float] = {}
        self._held: dict[str, tuple[float, float]] = {}

    def _define_scanning(self, traces: int) -> None:
        detector = f"[SENSe<n>:][WINDow<n>:]DETector<1-{traces}>"
        self.setting(f"{detector}[:FUNCtion]", "detector", DETECTOR, _peak_then("POS", "AVER"))
        self.setting(f"{detector}:FMEasurement", "final detector", DETECTOR, _peak_then("QPE", "AVER"))
        self.setting("INITiate<1-2>:CONTinuous", "continuous", BOOLEAN, lambda window: window == 1)
        self.command("INITiate<1-2>[:IMMediate]", self._initiate)
        self.action("INITiate<n>:CONMeas", self._continue)
        self.action("HOLD", self.clock.hold)
        self.setting("TRACe<n>:FEED:CONTrol<n>", "feed", Choice("ALWays NEVer"), "NEV")
        search = "CALCulate<n>:PSEarch|PEAKsearch"
        self.setting(f"{search}:MARGin", "margin", Number("dB", -200, 200), 6.0)
        self.setting(f"{search}:METHod", "search method", Choice("SUBRange PEAK"), "PEAK")
        self.setting(f"{search}:SUBRanges", "subranges", integer(1, 500), 25)
        self.setting(f"{search}:SUBRanges:PCOunt", "peaks each", integer(1, 500), 1)
        self.declare("peak lists", {})
        self.action(f"{search}[:IMMediate]", self._search_peaks)

    def _define_read_out(self, traces: int) -> None:
        self.command("TRACe<n>[:DATA]", query=self._read, fault_target=True)
        if not self._is_esu:
            self.command("TRACe<n>[:DATA]:X", query=self._read_frequencies, confirmed=False)
        points = "[SENSe<n>:]SWEep:POINts"
        self.command(points, query=lambda call: self._last_scan().frequency_hz.size, confirmed=False)
        self.setting("FORMat:DEXPort:DSEParator", "decimal mark", Choice("POINt COMMa"), "POIN")
        self.command("MMEMory:STORe<n>:TRACe", self._store_file)
        self.command("MMEMory:DATA", query=lambda call: block(self._file(call)), fault_target=True)
        self.command("MMEMory:DELete", self._delete_file, confirmed=False)

    def _measure(self, points_hz: FloatArray, setup: ScanRange, words: list[str], overload: bool) -> Readings:
        six_db_hz = setup.bandwidth_hz * (1 if self["filter"] == "PULS" else math.sqrt(2))
        look = Look(self.at_input_hz(points_hz), six_db_hz, setup.dwell_s)
        detectors = [DETECTORS[word] for word in words]
        loss_db = self.path_loss_db(look.frequency_hz) + NO_SIGNAL_DB * (setup.rf_input != self.rf_input)
        readings = self.front_end.measure(
            look, detectors, setup.attenuation_db, setup.preamplifier, overload=overload, path_loss_db=loss_db
        )
        levels = {word: readings.level_dbuv[DETECTORS[word]] + self.correction_db() for word in words}
        return Readings(levels, readings.overload)

    def _start(self, duration_s: float, attenuation_db: float, *, scanning: bool) -> None:
        self.clock.abort()
        self._scan_done = self._fraction_scanned()
        self._scanning = scanning
        self.start_clock(duration_s)
        self._break.set_condition(_FIRST_SUBRANGE * self["factor set"])
        # Not an overload, which a client must tell apart. The 30 dB that it takes are a guess.
        self.power.set_condition(UNDERLOAD * (attenuation_db >= self.front_end.safe_attenuation_db() + 30))
        self.power.set_condition(0)

    def _fraction_scanned(self) -> float:
        return self.clock.progress if self._scanning else self._scan_done

    def _tune(self) -> None:
        if self["mode"] != "REC":
            raise ScpiError(-221)
        centre_hz, attenuation_db = self["centre"], self._attenuation_db("")
        setup = ScanRange(
            0,
            centre_hz,
            centre_hz,
            0,
            self._meter_bandwidth_hz(),
            self["dwell"],
            attenuation_db,
            False,
            self["preamplifier"],
            int(self["input"][-1]),
        )
        readings = self._measure(np.array([centre_hz]), setup, self["bargraph"], bool(self.faults.take("overload")))
        self._start(self["dwell"], attenuation_db, scanning=False)
        self.power.set_condition(RF_OVERLOAD * bool(readings.overload[0]))
        self._single = {word: float(level[0]) for word, level in readings.level_dbuv.items()}
        for word, level in self._single.items():
            self._held[word] = max(self._held.get(word, (-math.inf, 0.0)), (level, centre_hz))

    def _range(self, number: int) -> ScanRange:
        middle_hz = (self["range start", number] + self["range stop", number]) / 2
        detectors = [self["detector", trace] for trace in self.active_traces()]
        return ScanRange(
            number,
            self["range start", number],
            self["range stop", number],
            self._step_hz(number),
            self._coupled_bandwidth_hz(self["range bandwidth", number], middle_hz, detectors),
            self["range dwell", number],
            self._attenuation_db("range ", number),
            self["range attenuation auto", number],
            self["range preamplifier", number],
            int(self["range input", number][-1]),
        )

    def _initiate(self, call: Call) -> None:
        call.values()
        if call.suffix == 2:
            self._run_scan()
        else:
            self._tune()

    def _run_scan(self, *, restart: bool = True) -> None:
        ranges = [self._range(number) for number in range(1, self["ranges"] + 1)]
        is_log = self["spacing"] == "LOG" and self["scan type"] != "TDOM"
        parts = scan_points(ranges, self["start"], self["stop"], is_log)
        if not parts or self["mode"] != "REC":
            raise ScpiError(-221)
        detectors = {trace: self["detector", trace] for trace in self.active_traces()}
        forced = bool(self.faults.take("overload"))
        readings = [self._measure(points_hz, setup, list(detectors.values()), forced) for setup, points_hz in parts]
        self._sweeps = 1 if restart else self._sweeps + 1
        levels = {}
        for trace, word in detectors.items():
            mode = self["trace mode", trace]
            old = self._scan.level_dbuv.get(trace) if self._scan and (mode == "VIEW" or not restart) else None
            levels[trace] = combine(
                mode, old, np.concatenate([each.level_dbuv[word] for each in readings]), self._sweeps
            )
        self._scan = Scan(
            [setup for setup, _ in parts],
            np.concatenate([points_hz for _, points_hz in parts]),
            np.concatenate([np.full(points_hz.size, setup.number) for setup, points_hz in parts]),
            levels,
            detectors,
            np.concatenate([each.overload for each in readings]),
        )
        self._feed = self._scan.feed(self.in_unit(0.0)) if self["feed"] == "ALW" else iter(())
        by_fft = self["scan type"] == "TDOM"
        looks = [np.ptp(points_hz) // _FFT_SPAN_HZ + 1 if by_fft else points_hz.size for _, points_hz in parts]
        duration_s = float(np.dot(looks, [setup.dwell_s for setup, _ in parts]))
        self._start(duration_s, max(setup.attenuation_db for setup, _ in parts), scanning=True)
        if self._scan.overload.any():
            # The scan has moved on from the overload by the time it ends, so only the latched register shows it.
            held = self._is_esu and any(self["trace mode", trace] in ("MAXH", "AVER") for trace in levels)
            self.power.set_condition(RF_OVERLOAD)
            self.power.set_condition(_HELD_OVERLOAD * held)
        if self.faults.take("transducer-break"):
            self.clock.hold(at=0.5)
            self._break.set_condition(_FIRST_SUBRANGE | _CHANGEOVER)

    def _continue(self) -> None:
        self._break.set_condition(0)
        if not self.clock.resume():
            self._run_scan(restart=False)

    def _last_scan(self, trace: int | None = None) -> Scan:
        if self["continuous", 2] and not self.clock.running:
            self._run_scan(restart=self._scan is None)
            self.clock.wait()
        if trace is not None and self["trace mode", trace] == "BLAN":
            raise ScpiError(-221)
        if self._scan is None or trace not in (None, *self._scan.level_dbuv):
            raise ScpiError(-230)
        return self._scan

    def _so_far(self, values: FloatArray) -> FloatArray:
        """A scan that is running or was aborted has only its first points."""
        return values[: int(values.size * self._fraction_scanned())]

    def _read(self, call: Call) -> str | bytes:
        numbered = " ".join(f"{name}{trace}" for name in ("TRACE", "PLISt", "FINAL") for trace in self.trace_numbers)
        word = call.value(Choice(f"SINGle PHOLd SCAN STATus {numbered}", PLIST="PLIS1"))
        if word in ("SING", "PHOL"):
            if self["continuous", 1] and not self.clock.running:
                self._tune()
            if not self._single:
                raise ScpiError(-230)
            if word == "SING":
                return self.numbers(self.in_unit(np.array(list(self._single.values()))))
            held = [self._held[detector] for detector in self._single]
            return self.numbers(np.array([(self.in_unit(level), hertz) for level, hertz in held]).ravel())
        if word == "SCAN":
            return self._next_feed_block()
        if word == "STAT":
            if self._is_esu and not self.clock.running:
                raise ScpiError(-221)
            return block(self._last_scan().flags())
        trace = int(word[-1])
        if word.startswith("TRACE"):
            return self.numbers(self.in_unit(self._so_far(self._last_scan(trace).level_dbuv[trace])))
        return self._peak_list(trace, final=word.startswith("FINAL"))

    def _read_frequencies(self, call: Call) -> str | bytes:
        return self.numbers(self._so_far(self._last_scan(int(call.value(self.trace_name)[-1])).frequency_hz))

    def _next_feed_block(self) -> bytes:
        due, payload = next(self._feed, (math.inf, b""))
        self.clock.wait(until=min(due, 1.0) if payload else 0.0)
        if due > self._fraction_scanned():
            raise ScpiError(-221)
        return block(payload)

    def _search_peaks(self) -> None:
        scan = self._last_scan()
        by_subrange = self["search method"] == "SUBR"
        shape = (self["subranges"], self["peaks each"]) if by_subrange else (1, self["subranges"])
        self["peak lists"] = {trace: (scan, scan.peaks(trace, *shape)) for trace in scan.level_dbuv}

    def _peak_list(self, trace: int, *, final: bool) -> str | bytes:
        """Frequency, level and the distance to the limit, which is 0.0 because no limit line is active."""
        if trace not in self["peak lists"]:
            raise ScpiError(-230)
        scan, peaks = self["peak lists"][trace]
        points_hz, level = scan.frequency_hz[peaks], scan.level_dbuv[trace][peaks]
        for setup in scan.ranges if final else ():
            if (here := scan.range_numbers[peaks] == setup.number).any():
                word, slow = self["final detector", trace], replace(setup, dwell_s=1.0)
                level[here] = self._measure(points_hz[here], slow, [word], False).level_dbuv[word]
        return self.numbers(np.column_stack([points_hz, self.in_unit(level), np.zeros(peaks.size)]).ravel())

    def _store_file(self, call: Call) -> None:
        trace, name = call.values(integer(1, len(self.trace_numbers)), QUOTED)
        scan = self._last_scan(trace)
        if name not in self._files and len(self._files) >= _MAX_FILES:
            del self._files[next(iter(self._files))]
        self._files[name] = scan.export(
            trace,
            self.in_unit(self._so_far(scan.level_dbuv[trace])),
            product=self._product,
            unit=self["unit"],
            mode=self["trace mode", trace],
            factors=self.active_factors(),
            comma=self["decimal mark"] == "COMM",
            notches=self.notches,
        )

    def _file(self, call: Call) -> bytes:
        if call.value(QUOTED) not in self._files:
            raise ScpiError(-256)
        return self._files[call.value(QUOTED)]

    def _delete_file(self, call: Call) -> None:
        self._file(call)
        del self._files[call.value(QUOTED)]


def _peak_then(first: str, others: str) -> Any:
    return lambda trace: first if trace == 1 else others
