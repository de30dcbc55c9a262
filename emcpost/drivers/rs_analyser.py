"""R&S FSW, FSV and FPL in spectrum mode."""

from dataclasses import replace

from emcpost.drivers.analyser import Analyser, Dialect, RawSweep
from emcpost.drivers.receiver import Capabilities
from emcpost.drivers.rs_common import RohdeSchwarz
from emcpost.drivers.scpi import Setting


class RsAnalyser(RohdeSchwarz, Analyser):
    models = "FSW|FSVA?|FPL"
    dialect = Dialect(
        frequency="FREQ",
        bandwidth="BAND",
        video_bandwidth="BAND:VID",
        sweep_time="SWE:TIME",
        points="SWE:POIN",
        max_points=32001,
        reference_level="DISP:WIND:TRAC:Y:RLEV",
        detector="DET1",
        detector_words={"peak": "POS", "quasi-peak": "QPE", "average": "CAV", "rms-average": "CRMS"},
    )

    def prepare(self) -> Capabilities:
        self.enter_mode("INST:SEL SAN")
        self.require(Setting("INIT:CONT", False), Setting("DISP:TRAC:MODE", "WRIT"))
        self.require_if_known(
            Setting("INP:ATT:AUTO", False),
            Setting("SWE:SPAC", "LIN"),
            Setting("SWE:COUN", 1),
            Setting("TRIG:SOUR", "IMM"),
            Setting("FREQ:OFFS", 0.0),
            Setting("INP:IMP", 50),
        )
        self.zero_offset("DISP:WIND:TRAC:Y:RLEV:OFFS", "reference level offset")
        kin = ["the FSW's commands", "evenly spaced points"] if self._is_fsv else []
        self.note_unconfirmed(
            *kin, "the CISPR detectors' names", "the list of active transducers", "that a brief overload is latched"
        )
        # The query answers PULS for the CISPR filter too.
        cispr = Setting("BAND:TYPE", "CISP", lambda reply: reply.upper().startswith(("PULS", "CISP")))
        normal = Setting("BAND:TYPE", "NORM", check="")
        return replace(self.find_capabilities((cispr, normal), reports_overload=True), lines=self.amn_lines())

    def acquire(self, sweep_time_s: float) -> RawSweep:
        overload = self.run("INIT", sweep_time_s)
        level = self.read_levels("TRAC? TRACE1")
        if self._is_fsv:
            return RawSweep(level, overload=overload)
        # As text: a 32-bit float has steps of 64 Hz near 1 GHz.
        self.scpi.write("FORM ASC")
        return RawSweep(level, self.scpi.query_numbers("TRAC:X? TRACE1"), overload)

    @property
    def _is_fsv(self) -> bool:
        return self.identity.model.upper().startswith("FSV")
