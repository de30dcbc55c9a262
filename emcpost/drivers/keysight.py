"""Keysight X-series analysers, and the MXE and PXE receivers in analyser mode."""

import re
from dataclasses import replace

from emcpost.drivers.analyser import Analyser, Dialect, RawSweep
from emcpost.drivers.blocks import parse_floats
from emcpost.drivers.identity import Identity
from emcpost.drivers.receiver import Capabilities
from emcpost.drivers.scpi import Setting
from emcpost.drivers.state import NO_SOURCE, RF_INPUT, Citation, Handled, Held, Unreadable, level_offset
from emcpost.findings import blocks, caution

_REFERENCE = Citation("X-Series Spectrum Analyzer Mode Reference")
_DRIVERS = Citation("qcodes 0.58; pyemi 1.0")
_SCRIPTS = replace(NO_SOURCE, document="only laboratories' scripts")
_PORT = "FEED:RF:PORT"
_NO_MATHEMATICS = Setting("CALC:MATH", "TRACE1,OFF,TRACE5,TRACE6,0,0", check="")
# Of the questionable-integrity register.
_UNCALIBRATED_BIT = 1 << 3
_OVERLOAD_BITS = 1 << 4 | 1 << 5
_STALE_BIT = 1 << 12
_READ = "FETC:SAN1?"
_UNCALIBRATED = blocks(
    "sweep-uncalibrated",
    "the analyser marks this sweep as uncalibrated",
    "Its screen says why. Or raise dwell under [live].",
)


class KeysightXSeries(Analyser):
    attenuation = "POW:ATT"
    preamplifier = "POW:GAIN:STAT"
    unit_setting = Setting("UNIT:POW", "DBUV")
    input_words = ("RFIN", "RFIN2")
    has_coupling = True
    dialect = Dialect(
        frequency="FREQ",
        bandwidth="BAND:RES",
        video_bandwidth="BAND:VID",
        sweep_time="SWE:TIME",
        points="SWE:POIN",
        max_points=40001,
        reference_level="DISP:WIND:TRAC:Y:RLEV",
        detector="DET:TRAC1",
        detector_words={"peak": "POS", "quasi-peak": "QPE", "average": "EAV", "rms-average": "RAV"},
        cispr_filter=Setting("EMC:STAN", "CISP"),
        # BAND:TYPE DB6 is no way to CISPR's filters: it only gives the same filters other names.
        plain_filter=(Setting("EMC:STAN", "NONE"), Setting("BAND:TYPE", "DB3")),
    )
    state = (
        *dialect.state(_REFERENCE, filter_source=NO_SOURCE, detector_source=_REFERENCE),
        Handled("mode and unit", "INST:SEL, CONF:SAN:NDEF, UNIT:POW", source=_DRIVERS),
        Handled("attenuation and preamplifier", "POW:ATT, POW:GAIN:STAT", source=_DRIVERS),
        Handled(RF_INPUT, _PORT, source=_SCRIPTS, models="N90[34]8"),
        Handled("input coupling", "INP:COUP?", source=_SCRIPTS),
        Handled("corrections", "CORR:CSET:ALL:STAT?", source=_SCRIPTS),
        Handled("single sweep", "INIT:CONT, INIT:IMM, ABOR", source=_SCRIPTS, put_back=("INIT:CONT",)),
        Handled("overload", "STAT:QUES:INT?", source=replace(NO_SOURCE, document="the manual of another mode")),
        Held("calibration signal", Setting("FEED:AREF", "OFF"), source=_SCRIPTS, put_back=False),
        Held("signal source", Setting("FEED", "RF"), source=_SCRIPTS, put_back=False),
        Held("stored data as the input", Setting("FEED:DATA", "INP"), source=_SCRIPTS, optional=True),
        Held("trace mathematics", _NO_MATHEMATICS, source=_REFERENCE, put_back=False),
        Held("averaging", Setting("AVER", False), source=_REFERENCE),
        Held("trace mode", Setting("TRAC1:TYPE", "WRIT"), source=_REFERENCE),
        Held("frozen trace", Setting("TRAC1:UPD", True), source=_REFERENCE),
        *(Held(f"trace {n}", Setting(f"TRAC{n}:UPD", False), source=_REFERENCE) for n in range(2, 7)),
        # By itself it takes an FFT at 210 Hz or less, whose sweep time cannot be set.
        Held("automatic FFT", Setting("SWE:TYPE:AUTO", False), source=_DRIVERS),
        Held("FFT sweep", Setting("SWE:TYPE", "SWE"), source=_REFERENCE),
        Held("flat-top filter", Setting("BAND:SHAP", "GAUS"), source=_DRIVERS),
        Held("noise floor extension", Setting("CORR:NOIS:FLO", False), source=_REFERENCE, optional=True),
        Held("gate", Setting("SWE:EGAT", False), source=_SCRIPTS),
        Held("trigger", Setting("TRIG:SOUR", "IMM"), source=_SCRIPTS),
        Held("frequency offset", Setting("FREQ:OFFS", 0.0), source=_SCRIPTS),
        Held("input impedance", Setting("CORR:IMP", 50), source=_SCRIPTS),
        level_offset("reference level offset", "DISP:WIND:TRAC:Y:RLEV:OFFS", _REFERENCE),
        level_offset("external gain", "CORR:SA:GAIN", _SCRIPTS),
        Unreadable("normalisation", source=NO_SOURCE),
    )

    @classmethod
    def matches(cls, identity: Identity) -> bool:
        named = re.fullmatch(r"N90[0-4]\d[A-Z]", identity.model.upper())
        return identity.maker.lower().startswith(("keysight", "agilent")) and named is not None

    def prepare(self) -> Capabilities:
        # Neither CONF:SAN nor the preset FREQ:CISP:BAND is sent: each recouples the attenuation.
        self.enter_mode(Setting("INST:SEL", "SA"), "CONF:SAN:NDEF")
        self.find_rf_inputs({"the analyser": _PORT})
        self.take_over()
        self.require(Setting("INIT:CONT", False), Setting("FORM", "REAL,64"), Setting("FORM:BORD", "SWAP"))
        if "TRAC1:TYPE" not in self.keeper.held:
            cure = "Check on the screen that it does not average or hold."
            self.note(caution("trace-mode-unset", "the trace could not be set to clear-write", cure))
        return self.find_capabilities(reports_overload=True)

    def abort(self) -> None:
        self.scpi.write("ABOR")

    def read_factors(self) -> bool | None:
        return self.probe_bool("CORR:CSET:ALL:STAT?")

    def acquire(self, sweep_time_s: float) -> RawSweep:
        before = self._integrity()[1]
        # READ:SAN? would leave the analyser deaf to an abort until the sweep had ended.
        self.scpi.run("INIT:IMM", self.bound_s(sweep_time_s))
        payload = self.scpi.query_block(_READ)
        with self.scpi.parsing(_READ):
            pairs = parse_floats(payload, 64, "little").reshape(-1, 2)
        latched, present = self._integrity()
        if present & _STALE_BIT:
            raise self.scpi.garbled(_READ, "a trace that it marks as stale")
        # An overload that was there at the start and ended on the way makes no transition to latch.
        overload = bool((latched | present) & _OVERLOAD_BITS) or (None if before & _OVERLOAD_BITS else False)
        notes = (_UNCALIBRATED,) if present & _UNCALIBRATED_BIT else ()
        return RawSweep(self.checked_levels(pairs[:, 1].copy(), _READ), pairs[:, 0].copy(), overload, notes)

    def _integrity(self) -> list[int]:
        replies = self.scpi.query_each("STAT:QUES:INT?", "STAT:QUES:INT:COND?")
        return [int(self.scpi.number(reply, "STAT:QUES:INT?")) for reply in replies]
