"""The SCPI server of the LibreVNA's program."""

from typing import Any

from emcpost.simulators.scpi.instrument import Call
from emcpost.simulators.scpi.syntax import ScpiError
from emcpost.simulators.scpi.values import Choice, integer
from emcpost.simulators.vna.base import PARAMETER, PARAMETERS, SimulatedScpiVna

_TRUTH = Choice("TRUE FALSE")


class SimulatedLibreVna(SimulatedScpiVna):
    """It has no error queue: a refusal only sets a bit of the event status register."""

    range_hz = (100e3, 6e9)
    max_points = 4501
    clamps = True
    fault_kinds = ("late-reply", "dropped-connection", "cut-block", "no-terminator", "ignored-setting", "overload")

    def __init__(self, product: str, **options: Any) -> None:
        super().__init__(f"LibreVNA,{product},SIM00005,1.6.2", **options)
        sweep = ("FREQuency:START", "FREQuency:STOP", "ACQuisition:POINTS", "SWEEPTYPE", "ACQuisition:IFBW")
        start, stop, points, spacing, bandwidth = (f"VNA:{node}" for node in sweep)
        self.define_sweep(start, stop, points, spacing, bandwidth, "VNA:STIMulus:LVL")
        self.command("SYSTem:ERRor[:NEXT]", query=self._unknown)
        self.setting("DEVice:MODE", "mode", Choice("VNA GEN SA"), "VNA")
        self.setting("VNA:SWEEP", "swept", Choice("FREQUENCY POWER"), "FREQUENCY")
        self.setting("VNA:ACQuisition:AVG", "averages", integer(1, 99), 1)
        self.setting("VNA:ACQuisition:SINGLE", "single", _TRUTH, "FALSE", store=self._set_single)
        self.command("VNA:ACQuisition:FINished", query=lambda call: "FALSE" if self.clock.running else "TRUE")
        self.command("VNA:TRACe:LIST", query=lambda call: ",".join(sorted(PARAMETERS)))
        self.command("VNA:TRACe:DATA", query=self._data, fault_target=True)
        self.command("VNA:TRACe:PARAMeter", query=lambda call: call.value(PARAMETER))
        self.declare("paused", "FALSE")
        self.command("VNA:TRACe:PAUSED", query=lambda call: self["paused"])
        self.command("VNA:TRACe:TYPE", query=lambda call: "OVERWRITE")
        self.command("VNA:TRACe:DEEMBedding:ACTive", query=lambda call: "FALSE")
        self.declare("calibration", "SOLT_12")
        self.command("VNA:CALibration:ACTivate", query=lambda call: "OSL_1,OSL_2,SOLT_12")
        self.command("VNA:CALibration:ACTIVE", query=lambda call: self["calibration"] if self.corrected else "None")
        self.declare("overload", "FALSE")
        self.command("DEVice:STAtus:ADCOVERload", query=lambda call: self["overload"])

    @property
    def free_running(self) -> bool:
        return self["single"] == "FALSE"

    def _set_single(self, single: str) -> None:
        self["single"] = single
        self["overload"] = "TRUE" if self.faults.take("overload") else "FALSE"
        self.trigger()

    def _unknown(self, call: Call) -> str:
        raise ScpiError(-113)

    def _data(self, call: Call) -> str:
        values = self.s()[:, *PARAMETERS[call.value(PARAMETER)]]
        rows = zip(self.frequency_hz.tolist(), values.real.tolist(), values.imag.tolist(), strict=True)
        return ",".join("[{:.6g},{:.6g},{:.6g}]".format(*row) for row in rows)
