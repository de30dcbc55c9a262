"""R&S ESR, ESRP, ESW and ESU in receiver mode; ESCI and ESPI by kinship."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from emcpost.drivers.receiver import Capabilities, FinalRequest, Request, SweepRequest, is_search, span_hz
from emcpost.drivers.rs_common import RohdeSchwarz
from emcpost.drivers.rs_export import export_trace, exported_frequencies_hz, notch_filters_on
from emcpost.drivers.rs_state import RECEIVER_STATE
from emcpost.drivers.scpi import Setting, between, word
from emcpost.drivers.scpi_receiver import frequency_setting, time_setting
from emcpost.findings import Finding, blocks, caution, note
from emcpost.trace import Trace
from emcpost.units import FloatArray, format_frequency

# In the order of the ESU's reply to TRAC? SING.
_WORDS = {"peak": "POS", "quasi-peak": "QPE", "average": "CAV", "rms-average": "CRMS"}
_TRACES = 3  # in one scan; the ESU has no more
_MAX_POINTS = 100_001
_MOST_RANGES = 10
_CISPR_BANDWIDTHS_HZ = (200.0, 9e3, 120e3)
# Only for estimates and bounds: the retuning at each step, and what a time-domain scan takes in at once.
_RETUNE_S = 1e-3
_BANDWIDTHS_AT_ONCE = 200
_TRANSDUCER_BREAK = "STAT:QUES:TRAN:COND?"
_CHANGEOVER_BIT = 1 << 14  # the lower bits only tell which part of a transducer set has been reached
_OF_A_RANGE = ("STAR", "STOP", "STEP", "BAND:RES", "TIME")
_OF_ITS_INPUT = ("INP:TYPE", "INP:ATT:AUTO", "INP:GAIN:STAT")
_NOTCHES_FROM_HZ = 1e9  # they are for radio bands above this
_NOTCHES_UNREAD = caution(
    "notch-filters-unread", "the ESW's notch filters could not be read", "Check on its screen that they are off."
)
_LINEAR_AVERAGE = caution(
    "linear-average", "the average is a linear one, without CISPR's meter time constant, and reads slow pulses low"
)


class RsReceiver(RohdeSchwarz):
    """Scans use range 1 of the scan table alone. The table is put back at the end."""

    models = "ESRP|ESR|ESW|ESU|ESCI|ESPI"
    _words: Mapping[str, str] = _WORDS
    state = RECEIVER_STATE
    _idle: Mapping[int, list[Setting]]  # what keeps each spare trace out of a scan
    _notches: Sequence[Finding] = ()  # known after an ESW's first scan that they could touch

    def prepare(self) -> Capabilities:
        self.enter_mode(Setting("INST:SEL", "REC"))
        self._read_scan_table()
        self.find_amn_high_pass()
        for number in self._trace_numbers:
            self.keeper.remember(f"DET{number}", f"DISP:WIND:TRAC{number}:MODE")
        self.take_over()
        self.scpi.apply(*self.input_settings(None), *self.input_settings(None, "SCAN1:"))
        words = {name: text for name, text in _WORDS.items() if self.scpi.takes(_detector(1, text))}
        quick_average = self.scpi.takes(_detector(1, "AVER"))
        if "average" not in words and quick_average:
            words["average"] = "AVER"
        self._words = {name: words[name] for name in _WORDS if name in words}
        self.scpi.apply(_detector(1, "POS"))
        self._idle = {number: self._find_idle_setting(number) for number in self._trace_numbers[1:]}
        time_domain = self.scpi.takes(Setting("FREQ:MODE", "TDOM"))
        self.scpi.apply(Setting("FREQ:MODE", "SCAN"))
        return Capabilities(
            tuple(self._words),
            _MAX_POINTS,
            simultaneous_detectors=_TRACES,
            cispr_filters=True,
            time_domain=time_domain,
            reports_overload=True,
            quick_average=quick_average,
            lines=self.amn_lines(),
        )

    def read_factors(self) -> bool | None:
        return True if self.probe_bool("CORR:TSET?") else super().read_factors()

    def measurement_notes(self, request: Request) -> list[Finding]:
        found = super().measurement_notes(request)
        if self.identity.model.upper().startswith("ESW") and span_hz(request)[1] > _NOTCHES_FROM_HZ:
            found += self._notches or [_NOTCHES_UNREAD]
        return found

    def sweep_time_s(self, request: SweepRequest) -> float:
        if not request.time_domain:
            return super().sweep_time_s(request)
        blocks = math.ceil((request.stop_hz - request.start_hz) / (_BANDWIDTHS_AT_ONCE * request.bandwidth_hz))
        return blocks * request.point_time_s

    def take_sweep(self, request: SweepRequest) -> list[Trace]:
        settings = [
            *self._input_of_range(request),
            *self.standing.values(),
            Setting("INIT2:CONT", False),
            Setting("FREQ:MODE", "TDOM" if request.time_domain else "SCAN"),
            Setting("SCAN:RANG:COUN", 1),
        ]
        # The overall span is apart from the range's, and the scan is their overlap.
        for branch in ("FREQ", "SCAN1"):
            settings += [
                frequency_setting(f"{branch}:STAR", request.start_hz),
                frequency_setting(f"{branch}:STOP", request.stop_hz),
            ]
        for number, detector in enumerate(request.detectors, 1):
            settings += [
                Setting(f"DISP:WIND:TRAC{number}:MODE", "WRIT"),
                _detector(number, self._word(request, detector)),
            ]
        settings += [each for number, idle in self._idle.items() if number > len(request.detectors) for each in idle]
        settings.append(_bandwidth("SCAN1:BAND:RES", request))
        if not request.time_domain:
            step_hz = request.spacing_hz
            settings += [Setting("SWE:SPAC", "LIN"), Setting("SCAN1:STEP", step_hz, between(step_hz / 20, step_hz + 1))]
        settings.append(time_setting("SCAN1:TIME", request.point_time_s))
        unit = self.read_unit()
        replies = self.configure(request, *settings)
        bandwidth_hz, dwell_s = float(replies["SCAN1:BAND:RES"]), float(replies["SCAN1:TIME"])
        step_hz = self.scpi.query_number("SCAN1:STEP?")

        if request.time_domain:
            expected_s = 3 * self.sweep_time_s(request) * dwell_s / request.point_time_s + request.points * _RETUNE_S
        else:
            expected_s = (request.stop_hz - request.start_hz) / step_hz * (dwell_s + _RETUNE_S) + dwell_s
        watch = None if self.probe(_TRANSDUCER_BREAK) is None else self._refuse_transducer_break
        overload = self.run("INIT2:IMM", expected_s, watch)
        levels = [self.read_levels(f"TRAC? TRACE{number + 1}") for number in range(len(request.detectors))]
        self.scpi.check("during the scan")
        self.check_fresh(levels[0], (request.start_hz, request.stop_hz))

        frequency_hz, notes = self._axis(request, step_hz, bandwidth_hz, levels[0].size)
        if self.identity.model.upper().startswith("ESW") and request.stop_hz > _NOTCHES_FROM_HZ and not self._notches:
            self._notches = self._read_notch_filters()
        return self._traces(
            request,
            frequency_hz,
            levels,
            unit,
            bandwidth_hz,
            notes,
            overload=overload,
            settings=self.input_as_read(replies, "SCAN1:"),
            scan_kind="time-domain" if request.time_domain else "stepped",
            measuring_time_s=dwell_s,
        )

    def take_final(self, request: FinalRequest) -> list[Trace]:
        unit = self.read_unit()
        replies = self.configure(
            request,
            Setting("INP:ATT:AUTO", False),
            *self.input_settings(request),
            *self.standing.values(),
            Setting("INIT:CONT", False),
            frequency_setting("FREQ:CENT", request.frequency_hz),
        )
        ordered = [detector for detector in self._words if detector in request.detectors]
        readings = [self._read_meters(request, ordered)] if self._order_is_provable(ordered) else [None]
        if readings[0] is None:
            readings = [self._read_meters(request, [detector]) for detector in ordered]
        traces = {}
        for reading in readings:
            if reading is None:
                raise self.error(f"does not take the detectors {', '.join(ordered)} at one frequency")
            level_by_detector, overload, read = reading
            dwell_s, settings = float(read["SWE:TIME"]), self.input_as_read(replies)
            known = {"overload": overload, "settings": settings, "measuring_time_s": dwell_s}
            part = FinalRequest(request.frequency_hz, request.bandwidth_hz, tuple(level_by_detector))
            levels = [np.array([level]) for level in level_by_detector.values()]
            frequency_hz = np.array([request.frequency_hz])
            for trace in self._traces(part, frequency_hz, levels, unit, float(read["BAND"]), [], **known):
                traces[trace.detector] = trace
        return [traces[detector] for detector in request.detectors]

    def _word(self, request: Request, detector: str) -> str:
        return "AVER" if is_search(request) else self._words[detector]

    def _refuse_transducer_break(self) -> None:
        # Going on with INIT2:CONM would measure the rest through the wrong transducer.
        if int(self.scpi.query_number(_TRANSDUCER_BREAK)) & _CHANGEOVER_BIT:
            self.abort()
            cure = "Switch its transducer set off, and give the factors in the set-up's chain."
            raise self.error("halted its scan at a transducer break", cure)

    def _order_is_provable(self, detectors: list[str]) -> bool:
        # Only the ESU's manual places CAV and CRMS in the reply. Peak >= quasi-peak >= average places the first.
        return len(detectors) > 1 and ("rms-average" not in detectors or self.identity.model.upper().startswith("ESU"))

    def _read_meters(
        self, request: FinalRequest, detectors: list[str]
    ) -> tuple[dict[str, float], bool | None, dict[str, str]] | None:
        """Levels by detector, the overload and the read-back; None if the detectors cannot be told apart."""
        words = [self._words[detector] for detector in detectors]
        meters = Setting("DET:REC", ",".join(words), lambda reply: set(word(reply).split(",")) == set(words))
        if len(words) > 1 and not self.scpi.takes(meters):
            return None
        read = self.scpi.apply(meters, _bandwidth("BAND", request), time_setting("SWE:TIME", request.dwell_s))
        overload = self.run("INIT", float(read["SWE:TIME"]))
        self.scpi.write("FORM ASC")
        level = self.checked_levels(self.scpi.query_numbers("TRAC? SING"), "TRAC? SING")
        self.scpi.check("during the measurement")
        if level.size != len(words):
            raise self.scpi.garbled("TRAC? SING", f"{level.size} levels for {len(words)} detectors")
        if "rms-average" not in detectors and np.any(np.diff(level) > 0.1):
            return None
        return dict(zip(detectors, level.tolist(), strict=True)), overload, read

    @property
    def _trace_numbers(self) -> range:
        return range(1, 1 + (6 if re.match("ESR|ESW", self.identity.model.upper()) else _TRACES))

    def _find_idle_setting(self, number: int) -> list[Setting]:
        """A spare trace with a weighting detector would slow a scan, and tie its bandwidth to the band."""
        for setting in (Setting(f"DISP:WIND:TRAC{number}:MODE", "BLAN"), _detector(number, "POS")):
            if self.scpi.takes(setting):
                return [setting]
        return []

    def _read_scan_table(self) -> None:
        """Range 1 is about to stand in for them all, so it takes the highest attenuation of any."""
        reply = self.probe("SCAN:RANG:COUN?")
        numbers = range(1, 1 + (_MOST_RANGES if reply is None else int(self.scpi.number(reply, "SCAN:RANG:COUN?"))))
        self.keeper.remember("SCAN:RANG:COUN")
        for number in numbers:
            replies = [self.probe(f"SCAN{number}:{header}?") for header in (self.attenuation, self.preamplifier)]
            self.remember_input(*([reply] if reply is not None else [] for reply in replies))
            # The input of range 1 stays as safe as it is about to be made.
            kept = (*_OF_A_RANGE, *(_OF_ITS_INPUT if number > 1 else ()))
            self.keeper.remember(*(f"SCAN{number}:{header}" for header in kept))
        others = {f"range {number}": f"SCAN{number}:INP:TYPE" for number in numbers[1:]}
        self.find_rf_inputs({"the meters": "INP:TYPE", "range 1": "SCAN1:INP:TYPE"}, others)

    def _read_notch_filters(self) -> list[Finding]:
        """No command for them is known, but an export names them."""
        numbers = notch_filters_on(export_trace(self.scpi))
        if numbers is None:
            return [_NOTCHES_UNREAD]
        if not numbers:
            return [note("notch-filters-off", "the ESW's notch filters were off")]
        text = f"the ESW's notch filter {' and '.join(numbers)} is on, and hides its band"
        cure = "Switch it off. If it is meant to keep a radio's carrier out, waive this finding."
        return [blocks("notch-filter-on", text, cure)]

    def _input_of_range(self, request: SweepRequest) -> list[Setting]:
        self.input_settings(None)
        # Auto ranging would lower the attenuation, and switch the preamplifier on, wherever the signal is weak.
        manual = [Setting("SCAN1:INP:ATT:AUTO", False)]
        if self.probe("SCAN1:INP:GAIN:AUTO?") is not None:
            manual.append(Setting("SCAN1:INP:GAIN:AUTO", False))
        return [*manual, *self.input_settings(request, "SCAN1:")]

    def _axis(
        self, request: SweepRequest, step_hz: float, bandwidth_hz: float, count: int
    ) -> tuple[FloatArray, list[Finding]]:
        """No query for a scan's frequencies is confirmed, so they are rebuilt, and must be as many as the levels."""
        if (frequency_hz := _grid(request, step_hz, count)) is not None:
            return frequency_hz, []
        if request.time_domain and (frequency_hz := _grid(request, bandwidth_hz / 4, count)) is not None:
            text = "a time-domain step of a quarter of the bandwidth is inferred from the number of points"
            return frequency_hz, [note("frequencies-inferred", text)]
        if (frequency_hz := self._exported_axis(request, count)) is not None:
            text = "the frequencies come from the receiver's file export"
            return frequency_hz, [note("frequencies-exported", text)]
        raise self.error(
            f"sent {count} levels of unknown frequencies: they do not fit a step of {format_frequency(step_hz)}",
            "Use a stepped scan. `emcpost doctor` writes a transcript for a bug report.",
        )

    def _exported_axis(self, request: SweepRequest, count: int) -> FloatArray | None:
        frequency_hz = exported_frequencies_hz(export_trace(self.scpi))
        if frequency_hz.size != count or count < 2 or np.any(np.diff(frequency_hz) <= 0):
            return None
        ends_hz = [request.start_hz, request.stop_hz]
        return frequency_hz if np.allclose(frequency_hz[[0, -1]], ends_hz, rtol=0, atol=request.bandwidth_hz) else None

    def _traces(
        self,
        request: Request,
        frequency_hz: FloatArray,
        levels: list[FloatArray],
        unit: str,
        bandwidth_hz: float,
        notes: list[Finding],
        **known: Any,
    ) -> list[Trace]:
        notes = notes + self.measurement_notes(request)
        if "BAND:TYPE" not in self.keeper.held and bandwidth_hz not in _CISPR_BANDWIDTHS_HZ:
            text = f"the {format_frequency(bandwidth_hz)} filter could not be confirmed to be a 6 dB one"
            notes.append(caution("filter-unconfirmed", text))
        factors_applied = self.factors_applied(unit)
        return [
            self.make_trace(
                frequency_hz,
                level,
                unit,
                detector,
                bandwidth_hz=bandwidth_hz,
                factors_applied=factors_applied,
                attenuation_db=self.attenuation_db,
                notes=notes + ([_LINEAR_AVERAGE] if not is_search(request) and self._words[detector] == "AVER" else []),
                **known,
            )
            for detector, level in zip(request.detectors, levels, strict=True)
        ]


def _detector(trace: int, name: str) -> Setting:
    return Setting(f"DET{trace}", name)


def _bandwidth(header: str, request: Request) -> Setting:
    return Setting(header, request.bandwidth_hz, between(0.98 * request.bandwidth_hz, 1.02 * request.bandwidth_hz))


def _grid(request: SweepRequest, step_hz: float, count: int) -> FloatArray | None:
    """From start to stop by the step, and then the stop itself; None if that is not `count` points."""
    if step_hz <= 0 or math.ceil((request.stop_hz - request.start_hz) / step_hz - 1e-6) != count - 1:
        return None
    return np.append(request.start_hz + step_hz * np.arange(count - 1), request.stop_hz)
