"""Rigol DSA800. One unanswered query can kill its raw socket until a power cycle, so none is risked there."""

import re
import time

from emcpost.drivers.analyser import Analyser, Dialect, RawSweep
from emcpost.drivers.blocks import parse_floats
from emcpost.drivers.identity import Identity
from emcpost.drivers.receiver import Capabilities
from emcpost.drivers.scpi import Setting, word
from emcpost.drivers.state import NO_SOURCE, Citation, Handled, Held, Unreadable, level_offset
from emcpost.drivers.transport import LinkTimeoutError

_GUIDE = Citation("DSA800 Programming Guide, August 2016")
_OFFSET = "DISP:WIN:TRAC:Y:SCAL:RLEV:OFFS"
_CORRECTIONS = "SENS:CORR:CSET:ALL:STAT"
_READ = "TRAC:DATA? TRACE1"
_POLL_S = 0.05
# What every model answers. The guide also has commands that a DSA815 does not know, and commands of options.
_SAFE_TO_ASK = (
    *("SENS:POW:RF:ATT", "SENS:POW:RF:GAIN:STAT", "UNIT:POW", "INIT:CONT", "TRAC1:MODE"),
    *(_OFFSET, _CORRECTIONS, "SENS:FREQ:OFFS", "INP:IMP", "TRIG:SEQ:SOUR"),
)
_PLAIN_SWEEP = Setting("CONF:SAN", "", lambda reply: word(reply) == "OFF", check="CONF?")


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
        cispr_filter=Setting("SENS:BAND:EMIF:STAT", True),
        plain_filter=(Setting("SENS:BAND:EMIF:STAT", False),),
        search_word="VAV",
        cispr_bandwidths_hz=(200.0, 9e3, 120e3),
    )
    state = (
        *dialect.state(_GUIDE, filter_source=_GUIDE, detector_source=_GUIDE),
        Handled("attenuation, preamplifier and unit", "SENS:POW:RF, UNIT:POW", source=_GUIDE),
        Handled("single sweep", "INIT:CONT, TRAC1:MODE", source=_GUIDE, put_back=("TRAC1:MODE", "INIT:CONT")),
        Handled("corrections", f"{_CORRECTIONS}?", source=_GUIDE),
        Held("measurement function", _PLAIN_SWEEP, source=_GUIDE, optional=True, put_back=False),
        Held("signal capture", Setting("SENS:SIGC", False), source=_GUIDE, optional=True),
        Held("normalisation", Setting("CALC:NTD", False), source=_GUIDE, optional=True, put_back=False),
        Held("tracking generator", Setting("OUTP", False), source=_GUIDE, optional=True, put_back=False),
        Held("logarithmic frequency axis", Setting("DISP:WIN:TRAC:X:SCAL:SPAC", "LIN"), source=_GUIDE, optional=True),
        Held("linear level axis", Setting("DISP:WIN:TRAC:Y:SCAL:SPAC", "LOG"), source=_GUIDE),
        Held("number of points", Setting("SENS:SWE:POIN", 601), source=_GUIDE, models="(?!DSA815)", optional=True),
        Held("trigger", Setting("TRIG:SEQ:SOUR", "IMM"), source=_GUIDE),
        Held("sweep count", Setting("SENS:SWE:COUN", 1), source=_GUIDE),
        Held("frequency offset", Setting("SENS:FREQ:OFFS", 0.0), source=_GUIDE),
        Held("input impedance", Setting("INP:IMP", 50), source=_GUIDE),
        level_offset("reference level offset", _OFFSET, _GUIDE),
        Unreadable("overload", source=NO_SOURCE),
    )

    @classmethod
    def matches(cls, identity: Identity) -> bool:
        return identity.maker.lower().startswith("rigol") and re.match(r"DSA8\d\d", identity.model.upper()) is not None

    def probe(self, query: str) -> str | None:
        if query.removesuffix("?") in _SAFE_TO_ASK:
            return self.scpi.query(query)
        return None if self.transport.kind == "socket" else super().probe(query)

    def prepare(self) -> Capabilities:
        self.enter_mode()
        self.take_over()
        self.require(
            Setting("INIT:CONT", False),
            Setting("TRAC1:MODE", "WRIT"),
            Setting("FORM:TRAC:DATA", "REAL,32"),
            Setting("FORM:BORD", "SWAP", check=""),
        )
        return self.find_capabilities()

    def read_factors(self) -> bool | None:
        return self.probe_bool(f"{_CORRECTIONS}?")

    def acquire(self, sweep_time_s: float) -> RawSweep:
        with self.lasting(sweep_time_s):
            self._sweep(self.bound_s(sweep_time_s))
        payload = self.scpi.query_block(_READ)
        with self.scpi.parsing(_READ):
            return RawSweep(self.checked_levels(parse_floats(payload, 32, "little"), _READ))

    def _sweep(self, bound_s: float) -> None:
        """A DSA815 answers *OPC? once the sweep has ended. By the guide, others answer 0 until then."""
        deadline = time.monotonic() + bound_s
        query = "INIT:IMM;*OPC?"
        # A DSA875 puts a semicolon before the reply to a compound message.
        while self.scpi.number(self.scpi.query(query, bound_s).lstrip(";"), "*OPC?") != 1:
            if time.monotonic() > deadline:
                raise LinkTimeoutError(f"did not finish its sweep within {bound_s:.3g} s", file=self.transport.address)
            time.sleep(_POLL_S)
            query = "*OPC?"
