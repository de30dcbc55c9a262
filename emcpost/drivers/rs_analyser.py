"""R&S FSW, FSV and FPL in spectrum mode."""

from dataclasses import replace

from emcpost.drivers.analyser import Analyser, Dialect, RawSweep
from emcpost.drivers.receiver import Capabilities
from emcpost.drivers.rs_common import RohdeSchwarz
from emcpost.drivers.rs_state import ANALYSER_STATE, FSW_AND_FPL, FSW_DRIVER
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
        # The query answers PULS for the CISPR filter too.
        cispr_filter=Setting("BAND:TYPE", "CISP", lambda reply: reply.upper().startswith(("PULS", "CISP"))),
        plain_filter=(Setting("BAND:TYPE", "NORM"),),
    )
    state = (*dialect.state(FSW_AND_FPL, filter_source=FSW_DRIVER, detector_source=FSW_DRIVER), *ANALYSER_STATE)

    def prepare(self) -> Capabilities:
        self.enter_mode("INST:SEL SAN")
        self.find_rf_inputs({"the analyser": "INP:TYPE"})
        self.find_amn_high_pass()
        self.take_over()
        self.require(Setting("INIT:CONT", False), Setting("DISP:TRAC:MODE", "WRIT"))
        return replace(self.find_capabilities(reports_overload=True), lines=self.amn_lines())

    def read_factors(self) -> bool | None:
        return True if self.probe_bool("INP:EGA?") else super().read_factors()

    def acquire(self, sweep_time_s: float) -> RawSweep:
        # With its processing, a sweep can last far longer than its sweep time.
        duration = self.probe("SWE:DUR?")
        duration_s = 0.0 if duration is None else self.scpi.number(duration, "SWE:DUR?")
        overload = self.run("INIT", max(sweep_time_s, duration_s))
        level = self.read_levels("TRAC? TRACE1")
        if self.identity.model.upper().startswith("FSV"):
            return RawSweep(level, overload=overload)
        # As text: a 32-bit float has steps of 64 Hz near 1 GHz.
        self.scpi.write("FORM ASC")
        return RawSweep(level, self.scpi.query_numbers("TRAC:X? TRACE1"), overload)
