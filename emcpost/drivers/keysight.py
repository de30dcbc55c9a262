"""Keysight X-series analysers, and the MXE and PXE receivers in analyser mode."""

import re

from emcpost.drivers.analyser import Analyser, Dialect, RawSweep
from emcpost.drivers.blocks import parse_floats
from emcpost.drivers.identity import Identity
from emcpost.drivers.receiver import Capabilities
from emcpost.drivers.scpi import Setting
from emcpost.findings import caution

# Of the questionable-integrity register.
_UNCALIBRATED_BIT = 1 << 3
_OVERLOAD_BITS = 1 << 4 | 1 << 5
_STALE_BIT = 1 << 12
_READ = "FETC:SAN1?"
_UNCALIBRATED = caution(
    "sweep-uncalibrated", "the analyser marks this sweep as uncalibrated", "Give the sweep more time."
)


class KeysightXSeries(Analyser):
    attenuation = "POW:ATT"
    preamplifier = "POW:GAIN:STAT"
    unit_setting = Setting("UNIT:POW", "DBUV")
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
    )

    @classmethod
    def matches(cls, identity: Identity) -> bool:
        named = re.fullmatch(r"N90[0-4]\d[A-Z]", identity.model.upper())
        return identity.maker.lower().startswith(("keysight", "agilent")) and named is not None

    def prepare(self) -> Capabilities:
        # Neither CONF:SAN nor the preset FREQ:CISP:BAND is sent: each recouples the attenuation.
        self.enter_mode(Setting("INST:SEL", "SA"), "CONF:SAN:NDEF")
        self.require(Setting("INIT:CONT", False), Setting("FORM", "REAL,64"), Setting("FORM:BORD", "SWAP"))
        self.require_if_known(
            Setting("TRAC1:TYPE", "WRIT"),
            Setting("TRAC1:UPD", True),
            Setting("AVER", False),
            Setting("TRIG:SOUR", "IMM"),
            Setting("FREQ:OFFS", 0.0),
            Setting("CORR:IMP", 50),
        )
        if "TRAC1:TYPE" not in self.standing:
            self.note(
                caution(
                    "trace-mode-unset",
                    "the trace could not be set to clear-write",
                    "Check on the screen that it does not average or hold.",
                )
            )
        self.zero_offset("DISP:WIND:TRAC:Y:RLEV:OFFS", "reference level offset")
        self.zero_offset("CORR:SA:GAIN", "external gain")
        self.note_unconfirmed(
            "UNIT:POW",
            "INIT:IMM",
            "EMC:STAN and the CISPR detectors' names",
            "the queries for offsets and corrections",
            "the overload bits",
        )
        return self.find_capabilities(
            (Setting("EMC:STAN", "CISP"), Setting("EMC:STAN", "NONE")),
            (Setting("BAND:TYPE", "DB6"), Setting("BAND:TYPE", "DB3")),
            reports_overload=True,
        )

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
