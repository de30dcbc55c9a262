"""Siglent SSA3000X, SSA3000X Plus, and SVA1000X in analyser mode."""

import re
from dataclasses import replace

from emcpost.drivers.analyser import Analyser, Dialect, RawSweep
from emcpost.drivers.identity import Identity
from emcpost.drivers.receiver import Capabilities, Request, SweepRequest
from emcpost.drivers.scpi import Setting
from emcpost.drivers.scpi_receiver import time_setting
from emcpost.drivers.state import NO_SOURCE, Citation, Handled, Held, Unreadable, level_offset
from emcpost.findings import Finding, blocks, note

_DRIVERS = Citation("PySiglent_SSA3000x 0.8; LibreVNA's driver")
_GUIDE = Citation("a digest of Programming Guide PG0703P-E02B")
_NEWER_MODELS = "SVA|.*(PLUS|X-R)"  # they have other modes, and a 1 MHz EMI filter
_QUASI_PEAK_DWELL = ":QPD:DWEL:TIME"
_LONGEST_DWELL_S = 10.0
_READ = ":TRAC:DATA? 1"


class SiglentSsa3000x(Analyser):
    compound = False
    attenuation = ":POW:ATT"
    preamplifier = ":POW:GAIN"
    unit_setting = Setting(":UNIT:POW", "DBM")
    # Its AVER may average logarithms, which reads pulses low, so it serves only to search.
    dialect = Dialect(
        frequency=":FREQ",
        bandwidth=":BWID",
        video_bandwidth=":BWID:VID",
        sweep_time=":SWE:TIME",
        points=None,
        max_points=751,
        reference_level=":DISP:WIND:TRAC:Y:RLEV",
        detector=":DET:TRAC1",
        detector_words={"peak": "POS", "quasi-peak": "QUAS"},
        cispr_filter=Setting(":FILT:TYPE", "EMI"),
        plain_filter=(Setting(":FILT:TYPE", "GAUSS", lambda reply: reply.upper().startswith("GAUS")),),
        cispr_bandwidths_hz=(200.0, 9e3, 120e3),
    )
    state = (
        *dialect.state(_DRIVERS, filter_source=_DRIVERS, detector_source=_GUIDE),
        Handled("mode", ":INST:SEL", source=_GUIDE, models=_NEWER_MODELS),
        Handled("attenuation and preamplifier", ":POW:ATT, :POW:GAIN", source=_GUIDE),
        Handled("quasi-peak dwell", _QUASI_PEAK_DWELL, source=_GUIDE),
        Handled("single sweep", ":INIT:CONT, :TRAC1:MODE", source=_GUIDE, put_back=(":TRAC1:MODE", ":INIT:CONT")),
        Handled("corrections", ":CORR:CSET:ALL?", source=_GUIDE),
        Handled("error queue", "SYST:ERR?", source=NO_SOURCE),
        Held("measurement function", Setting(":INST:MEAS", "OFF"), source=_GUIDE, optional=True, put_back=False),
        Held("normalisation", Setting(":CALC:NTD", False), source=_GUIDE, optional=True, put_back=False),
        Held("tracking generator", Setting(":OUTP", False), source=_GUIDE, optional=True, put_back=False),
        Held("trace mathematics", Setting(":CALC:MATH:FUNC", "OFF"), source=_GUIDE),
        Held("FFT sweep", Setting(":SWE:MODE", "SWE"), source=_GUIDE),
        Held("logarithmic frequency axis", Setting(":DISP:WIND:TRAC:X:SPAC", "LIN"), source=NO_SOURCE, optional=True),
        Held("linear level axis", Setting(":DISP:WIND:TRAC:Y:SPAC", "LOG"), source=_GUIDE),
        # No source says whether a trace follows the unit, and every published driver works in dBm.
        Held("unit", unit_setting, source=_GUIDE),
        Held("trigger", Setting(":TRIG:SOUR", "IMM"), source=_GUIDE),
        Held("sweep count", Setting(":SWE:COUN", 1), source=_GUIDE),
        Held("frequency offset", Setting(":FREQ:OFFS", 0.0), source=_DRIVERS),
        Held("input impedance", Setting(":CORR:IMP", "OHM50", lambda reply: "50" in reply), source=_GUIDE),
        level_offset("reference level offset", ":DISP:WIND:TRAC:Y:SCAL:RLEV:OFFS", _DRIVERS),
        Unreadable("overload", source=NO_SOURCE),
    )
    _has_dwell = False

    @classmethod
    def matches(cls, identity: Identity) -> bool:
        named = re.match(r"(SSA3|SVA1)\d{3}X", identity.model.upper())
        return identity.maker.lower().startswith("siglent") and named is not None

    def prepare(self) -> Capabilities:
        self.scpi.has_error_queue = False
        self.scpi.has_error_queue = self.probe("SYST:ERR?") is not None
        if not self.scpi.has_error_queue:
            text = f"the {self.identity.model} has no error queue, so only read-back checks its settings"
            self.note(note("no-error-queue", text))
        if re.match(_NEWER_MODELS, self.identity.model.upper()):
            self.dialect = replace(self.dialect, cispr_bandwidths_hz=(200.0, 9e3, 120e3, 1e6))
            self.enter_mode(Setting(":INST:SEL", "SA"))
        else:
            self.enter_mode()
        self.take_over()
        # Text, because the width and the byte order of its binary format are not established.
        self.require(Setting(":INIT:CONT", False), Setting(":TRAC1:MODE", "WRIT"), Setting(":FORM", "ASC"))
        able = self.find_capabilities()
        self._has_dwell = "quasi-peak" in able.detectors and self.probe(f"{_QUASI_PEAK_DWELL}?") is not None
        if self._has_dwell:
            self.keeper.remember(_QUASI_PEAK_DWELL)
        return able

    def detector_settings(self, request: Request) -> list[Setting]:
        if request.detectors != ("quasi-peak",) or not self._has_dwell:
            return []
        dwell_s = request.point_time_s if isinstance(request, SweepRequest) else request.time_s
        return [time_setting(_QUASI_PEAK_DWELL, min(dwell_s, _LONGEST_DWELL_S))]

    def measurement_notes(self, request: Request) -> list[Finding]:
        if request.detectors != ("quasi-peak",) or self._has_dwell:
            return []
        text = "the quasi-peak detector's own dwell could not be set, and at its preset of 50 ms pulses read low"
        cure = "Set its QPD dwell time to 1 s by hand, and waive this finding."
        return [blocks("quasi-peak-dwell-unset", text, cure)]

    def read_factors(self) -> bool | None:
        return self.probe_bool(":CORR:CSET:ALL?")

    def acquire(self, sweep_time_s: float) -> RawSweep:
        with self.lasting(sweep_time_s):
            self.scpi.run_blocking(":INIT:IMM", self.bound_s(sweep_time_s))
        return RawSweep(self.checked_levels(self.scpi.query_numbers(_READ), _READ))
