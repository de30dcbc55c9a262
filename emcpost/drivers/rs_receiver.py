"""R&S ESR, ESRP, ESW and ESU in receiver mode; ESCI and ESPI by kinship."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from emcpost.drivers.receiver import Capabilities, FinalRequest, Request, SweepRequest, is_search
from emcpost.drivers.rs_common import RohdeSchwarz
from emcpost.drivers.scpi import Setting, between, word
from emcpost.drivers.scpi_receiver import frequency_setting, time_setting
from emcpost.findings import Finding, caution, note
from emcpost.trace import Trace
from emcpost.units import FloatArray, format_frequency

# In the order of the ESU's reply to TRAC? SING.
_WORDS = {"peak": "POS", "quasi-peak": "QPE", "average": "CAV", "rms-average": "CRMS"}
_TRACES = 3  # the ESU has no more
_MAX_POINTS = 100_001
_MOST_RANGES = 10
_CISPR_BANDWIDTHS_HZ = (200.0, 9e3, 120e3)
# Only for estimates and bounds: the retuning at each step, and what a time-domain scan takes in at once.
_RETUNE_S = 1e-3
_BANDWIDTHS_AT_ONCE = 200
_TRANSDUCER_BREAK = "STAT:QUES:TRAN:COND?"
_EXPORT_FILE = "emcpost.dat"
_LINEAR_AVERAGE = caution(
    "linear-average", "the average is a linear one, without CISPR's meter time constant, and reads slow pulses low"
)


class RsReceiver(RohdeSchwarz):
    """Scans always use range 1 of the scan table alone, which they overwrite."""

    models = "ESRP|ESR|ESW|ESU|ESCI|ESPI"
    _words: Mapping[str, str] = _WORDS
    _pulse_filters = True
    _bargraph_header = False  # DET<t> is refused

    def prepare(self) -> Capabilities:
        self.enter_mode(Setting("INST:SEL", "REC"))
        self._remember_ranges()
        self.scpi.apply(*self.input_settings(None), *self.input_settings(None, "SCAN1:"))
        self.require_if_known(
            Setting("BAND:TYPE", "PULS"),
            Setting("SWE:COUN", 1),
            Setting("TRIG:SOUR", "IMM"),
            Setting("FREQ:OFFS", 0.0),
            Setting("INP:IMP", 50),
        )
        self.zero_offset("DISP:WIND:TRAC:Y:RLEV:OFFS", "reference level offset")
        self._pulse_filters = "BAND:TYPE" in self.standing
        self._choose_detector_header()
        words = {name: text for name, text in _WORDS.items() if self.scpi.takes(self._detector(1, text))}
        quick_average = self.scpi.takes(self._detector(1, "AVER"))
        if "average" not in words and quick_average:
            words["average"] = "AVER"
        self._words = {name: words[name] for name in _WORDS if name in words}
        self.scpi.apply(self._detector(1, "POS"))
        for number in range(2, _TRACES + 1):
            # A quasi-peak trace that was left on would tie the bandwidth to the band.
            self.scpi.accepts(f"DISP:WIND:TRAC{number}:MODE BLAN")
        time_domain = self.scpi.takes(Setting("FREQ:MODE", "TDOM"))
        self.scpi.apply(Setting("FREQ:MODE", "SCAN"))
        kin = ["the ESR's and ESU's commands"] if re.match("ESW|ESCI|ESPI", self.identity.model.upper()) else []
        self.note_unconfirmed(
            *kin,
            f"{'DET1:REC' if self._bargraph_header else 'DET<t>'} as a scan's detector",
            "SCAN:RANG:COUN and :AUTO OFF",
            "the level offset",
            "the list of active transducers",
            "that a brief overload is latched",
        )
        return Capabilities(
            tuple(self._words),
            _MAX_POINTS,
            simultaneous_detectors=1 if self._bargraph_header else _TRACES,
            cispr_filters=True,
            time_domain=time_domain,
            reports_overload=True,
            quick_average=quick_average,
            lines=self.amn_lines(),
        )

    def switch_line(self, line: str) -> None:
        super().switch_line(line)
        text = "the AMN's line was switched by INP:LISN:PHAS, which is confirmed only for the FSW"
        self.note(note("commands-unconfirmed", text))

    def read_factors(self) -> bool | None:
        return True if self.probe_bool("CORR:TSET?") else super().read_factors()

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
                self._detector(number, self._word(request, detector)),
            ]
        settings.append(_bandwidth("SCAN1:BAND:RES", request))
        if not request.time_domain:
            step_hz = request.spacing_hz
            settings += [Setting("SWE:SPAC", "LIN"), Setting("SCAN1:STEP", step_hz, between(step_hz / 20, step_hz + 1))]
        settings.append(time_setting("SCAN1:TIME", request.point_time_s))
        unit = self.read_unit()
        replies = self.scpi.apply(*settings)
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
        read = {
            **self.input_as_read(replies, "SCAN1:"),
            "scan": "time domain" if request.time_domain else "stepped",
            "step": format_frequency(frequency_hz[1] - frequency_hz[0]),
            "dwell": f"{dwell_s:g} s",
        }
        return self._traces(
            request,
            frequency_hz,
            levels,
            unit,
            bandwidth_hz,
            notes,
            overload=overload,
            settings=read,
            scan_kind="time-domain" if request.time_domain else "stepped",
            measuring_time_s=dwell_s,
        )

    def take_final(self, request: FinalRequest) -> list[Trace]:
        unit = self.read_unit()
        replies = self.scpi.apply(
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
            dwell_s = float(read["SWE:TIME"])
            settings = {**self.input_as_read(replies), "dwell": f"{dwell_s:g} s"}
            known = {"overload": overload, "settings": settings, "measuring_time_s": dwell_s}
            part = FinalRequest(request.frequency_hz, request.bandwidth_hz, tuple(level_by_detector))
            levels = [np.array([level]) for level in level_by_detector.values()]
            frequency_hz = np.array([request.frequency_hz])
            for trace in self._traces(part, frequency_hz, levels, unit, float(read["BAND"]), [], **known):
                traces[trace.detector] = trace
        return [traces[detector] for detector in request.detectors]

    def _choose_detector_header(self) -> None:
        """Laboratories' scripts set DET1:REC before a scan. It is used only for trace 1, and if it reads back."""
        self._bargraph_header = False
        if not self.scpi.accepts("DET1 POS") and self.knows(Setting("DET1:REC", "POS")):
            self._bargraph_header = True
            self.note(
                caution(
                    "scan-detector-unproven",
                    f"the {self.identity.model} refused DET1, so the scan's detector was set by DET1:REC, "
                    "which may govern only the bargraph",
                    "Check trace 1's detector on its screen.",
                )
            )

    def _detector(self, number: int, name: str) -> Setting:
        if not self._bargraph_header:
            return Setting(f"DET{number}", name)
        return Setting(f"DET{number}:REC", name, lambda reply: word(reply).startswith(name) and "," not in reply)

    def _word(self, request: Request, detector: str) -> str:
        return "AVER" if is_search(request) else self._words[detector]

    def _refuse_transducer_break(self) -> None:
        # Going on with INIT2:CONM would measure the rest through the wrong transducer.
        if self.scpi.query_number(_TRANSDUCER_BREAK):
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

    def _remember_ranges(self) -> None:
        """Range 1 is about to stand in for them all, so it takes the highest attenuation of any."""
        count = self.probe("SCAN:RANG:COUN?")
        for number in range(
            1, 1 + (_MOST_RANGES if count is None else int(self.scpi.number(count, "SCAN:RANG:COUN?")))
        ):
            replies = [self.probe(f"SCAN{number}:{header}?") for header in (self.attenuation, self.preamplifier)]
            self.remember_input(*([reply] if reply is not None else [] for reply in replies))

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
            text = "the frequencies come from the receiver's file export, whose commands are unconfirmed"
            return frequency_hz, [note("frequencies-exported", text)]
        raise self.error(
            f"sent {count} levels of unknown frequencies: they do not fit a step of {format_frequency(step_hz)}",
            "Use a stepped scan. `emcpost doctor` writes a transcript for a bug report.",
        )

    def _exported_axis(self, request: SweepRequest, count: int) -> FloatArray | None:
        if not (self.scpi.accepts("FORM:DEXP:DSEP POIN") and self.scpi.accepts(f"MMEM:STOR1:TRAC 1,'{_EXPORT_FILE}'")):
            return None
        export = self.scpi.query_block(f"MMEM:DATA? '{_EXPORT_FILE}'").decode("latin-1")
        values = export.partition("Values;")[2]
        frequency_hz = np.array(re.findall(r"^([\d.]+(?:[eE]\+?\d+)?);", values.partition("\n")[2], re.M), dtype=float)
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
        notes = notes + self.coupling_notes(frequency_hz[0])
        if not self._pulse_filters and bandwidth_hz not in _CISPR_BANDWIDTHS_HZ:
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
                notes=notes + ([_LINEAR_AVERAGE] if self._word(request, detector) == "AVER" else []),
                **known,
            )
            for detector, level in zip(request.detectors, levels, strict=True)
        ]


def _bandwidth(header: str, request: Request) -> Setting:
    return Setting(header, request.bandwidth_hz, between(0.98 * request.bandwidth_hz, 1.02 * request.bandwidth_hz))


def _grid(request: SweepRequest, step_hz: float, count: int) -> FloatArray | None:
    """From start to stop by the step, and then the stop itself; None if that is not `count` points."""
    if step_hz <= 0 or math.ceil((request.stop_hz - request.start_hz) / step_hz - 1e-6) != count - 1:
        return None
    return np.append(request.start_hz + step_hz * np.arange(count - 1), request.stop_hz)
