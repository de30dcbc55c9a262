"""Rigol DSA800. One unanswered query can kill its raw socket until a power cycle, so none is risked there."""

import re
from dataclasses import replace

from emcpost.drivers.analyser import Analyser, Dialect, RawSweep
from emcpost.drivers.blocks import parse_floats
from emcpost.drivers.identity import Identity
from emcpost.drivers.receiver import Capabilities
from emcpost.drivers.scpi import Setting
from emcpost.findings import Finding, note

_OFFSET = "DISP:WIN:TRAC:Y:SCAL:RLEV:OFFS"
_READ = "TRAC:DATA? TRACE1"
_CONFIRMED_PROBES = ("SENS:POW:RF:ATT?", "SENS:POW:RF:GAIN:STAT?", "SENS:BAND:VID?", "UNIT:POW?")


class RigolDsa800(Analyser):
    compound = False
    attenuation = "SENS:POW:RF:ATT"
    preamplifier = "SENS:POW:RF:GAIN:STAT"
    unit_setting = Setting("UNIT:POW", "DBM")
    # Its VAV is a plain voltage average, without CISPR's meter, so it serves only to search.
    dialect = Dialect(
        frequency="SENS:FREQ",
        bandwidth="SENS:BAND:RES",
        video_bandwidth="SENS:BAND:VID",
        sweep_time="SENS:SWE:TIME",
        points=None,
        max_points=601,
        reference_level="DISP:WIN:TRAC:Y:SCAL:RLEV",
        detector="SENS:DET",
        detector_words={"peak": "POS", "quasi-peak": "QPE"},
        search_word="VAV",
        cispr_bandwidths_hz=(200.0, 9e3, 120e3),
    )

    @classmethod
    def matches(cls, identity: Identity) -> bool:
        return identity.maker.lower().startswith("rigol") and re.match(r"DSA8\d\d", identity.model.upper()) is not None

    def probe(self, query: str) -> str | None:
        if query in _CONFIRMED_PROBES:
            return self.scpi.query(query)
        return None if self.transport.kind == "socket" else super().probe(query)

    def prepare(self) -> Capabilities:
        self.enter_mode()
        self.require(
            Setting("INIT:CONT", False),
            Setting("TRAC1:MODE", "WRIT"),
            Setting("FORM:TRAC:DATA", "REAL,32"),
            Setting("FORM:BORD", "SWAP", check=""),
        )
        # An unknown command that is not a query only queues an error.
        self.require_if_known(
            *map(
                self._unconfirmed,
                (
                    Setting("OUTP", False),
                    Setting("DISP:WIN:TRAC:X:SCAL:SPAC", "LIN"),
                    Setting("TRIG:SEQ:SOUR", "IMM"),
                    Setting("SENS:SWE:COUN", 1),
                    Setting("SENS:FREQ:OFFS", 0.0),
                    Setting("INP:IMP", 50),
                ),
            )
        )
        if self.transport.kind == "socket" and self.scpi.accepts(f"{_OFFSET} 0"):
            self.require(Setting(_OFFSET, 0.0, check=""))
            self.note(
                note(
                    "state-unread",
                    "any reference level offset was set to 0, and the corrections were not read",
                    "Connect over VXI-11, where both can be read.",
                )
            )
        else:
            self.zero_offset(_OFFSET, "reference level offset")
        self.note_unconfirmed(
            "evenly spaced points", "the level offset", "the EMI filter's command", "the query for corrections"
        )
        on, off = (self._unconfirmed(Setting("SENS:BAND:EMIF:STAT", state)) for state in (True, False))
        return self.find_capabilities((on, off))

    def read_factors(self) -> bool | None:
        return self.probe_bool("SENS:CORR:CSET:ALL:STAT?")

    def coupling_notes(self, start_hz: float) -> list[Finding]:
        return []

    def acquire(self, sweep_time_s: float) -> RawSweep:
        if self.scpi.query("INIT:IMM;*OPC?", self.bound_s(sweep_time_s)) != "1":
            raise self.scpi.garbled("*OPC?", "something other than 1")
        payload = self.scpi.query_block(_READ)
        with self.scpi.parsing(_READ):
            return RawSweep(self.checked_levels(parse_floats(payload, 32, "little"), _READ))

    def _unconfirmed(self, setting: Setting) -> Setting:
        return replace(setting, check="") if self.transport.kind == "socket" else setting
