"""Siglent SSA3000X, SSA3000X Plus, and SVA1000X in analyser mode."""

import re
import time

from emcpost.drivers.analyser import Analyser, Dialect, RawSweep
from emcpost.drivers.identity import Identity
from emcpost.drivers.receiver import Capabilities
from emcpost.drivers.scpi import Setting
from emcpost.findings import Finding, note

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
        cispr_bandwidths_hz=(200.0, 9e3, 120e3),
    )

    @classmethod
    def matches(cls, identity: Identity) -> bool:
        named = re.match(r"(SSA3|SVA1)\d{3}X", identity.model.upper())
        return identity.maker.lower().startswith("siglent") and named is not None

    def prepare(self) -> Capabilities:
        # No source shows the error queue on this family.
        self.scpi.has_error_queue = False
        self.scpi.has_error_queue = self.probe("SYST:ERR?") is not None
        if not self.scpi.has_error_queue:
            text = f"the {self.identity.model} has no error queue, so only read-back checks its settings"
            self.note(note("no-error-queue", text))
        self.enter_mode(*([Setting(":INST:SEL", "SA")] if self.identity.model.upper().startswith("SVA") else []))
        # Text, because the width and the byte order of its binary format are not established.
        self.require(Setting(":INIT:CONT", False), Setting(":TRAC1:MODE", "WRIT"), Setting(":FORM", "ASC"))
        self.require_if_known(
            Setting(":DISP:WIND:TRAC:X:SPAC", "LIN"),
            Setting(":TRIG:SOUR", "IMM"),
            Setting(":FREQ:OFFS", 0.0),
            Setting(":CORR:IMP", "OHM50", lambda reply: "50" in reply),
        )
        self.zero_offset(":DISP:WIND:TRAC:Y:SCAL:RLEV:OFFS", "reference level offset")
        self.note_unconfirmed(
            ":UNIT:POW", ":BWID:VID", "the level offset", "the EMI filter's command", "the query for corrections"
        )
        return self.find_capabilities((Setting(":FILT:TYPE", "EMI"), Setting(":FILT:TYPE", "GAUS")))

    def read_factors(self) -> bool | None:
        return self.probe_bool(":CORR:CSET:ALL?")

    def coupling_notes(self, start_hz: float) -> list[Finding]:
        return []

    def acquire(self, sweep_time_s: float) -> RawSweep:
        started = time.monotonic()
        self.scpi.run_blocking(":INIT:IMM", self.bound_s(sweep_time_s))
        # On some firmware *OPC? may answer at once, and the trace would be partly the last sweep's.
        if not self.identity.simulated and (left_s := sweep_time_s - (time.monotonic() - started)) > 0:
            time.sleep(left_s + 0.02 * sweep_time_s)
        return RawSweep(self.checked_levels(self.scpi.query_numbers(_READ), _READ))
