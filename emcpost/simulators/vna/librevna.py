"""The SCPI server of the LibreVNA's program."""

from collections.abc import Iterator
from typing import Any

from emcpost.simulators.leftovers import Leftover
from emcpost.simulators.scpi.instrument import Call
from emcpost.simulators.scpi.syntax import ScpiError
from emcpost.simulators.scpi.values import Choice, integer
from emcpost.simulators.vna.base import PARAMETER, PARAMETERS, RARELY, SimulatedScpiVna

_TRUTH = Choice("TRUE FALSE")


class SimulatedLibreVna(SimulatedScpiVna):
    """It has no error queue: a refusal only sets a bit of the event status register."""

    range_hz = (0.0, 6e9)  # its firmware takes less than the 100 kHz that it is made for
    max_points = 4501
    clamps = True
    fault_kinds = ("late-reply", "dropped-connection", "cut-block", "no-terminator", "ignored-setting", "overload")

    def __init__(self, product: str, *, version: str = "1.6.2", **options: Any) -> None:
        super().__init__(f"LibreVNA,{product},SIM00005,{version}", **{"calibrated_hz": (100e3, 6e9), **options})
        sweep = ("FREQuency:START", "FREQuency:STOP", "ACQuisition:POINTS", "SWEEPTYPE", "ACQuisition:IFBW")
        start, stop, points, spacing, bandwidth = (f"VNA:{node}" for node in sweep)
        self.define_sweep(start, stop, points, spacing, bandwidth, "VNA:STIMulus:LVL")
        self.command("SYSTem:ERRor[:NEXT]", query=self._unknown)
        self.setting("DEVice:MODE", "mode", Choice("VNA GEN SA"), "VNA")
        self.setting("VNA:SWEEP", "swept", Choice("FREQUENCY POWER"), "FREQUENCY")
        self.setting("VNA:ACQuisition:AVG", "averages", integer(1, 99), 1)
        self.setting("VNA:ACQuisition:SINGLE", "single", _TRUTH, "FALSE", store=self._set_single)
        self.command("VNA:ACQuisition:FINished", query=lambda call: "FALSE" if self.clock.running else "TRUE")
        self.declare("traces", lambda: {name: name for name in sorted(PARAMETERS)})
        self.command("VNA:TRACe:LIST", query=lambda call: ",".join(self["traces"]))
        self.command("VNA:TRACe:NEW", lambda call: self._change_traces({"".join(call.arguments).upper(): "S11"}))
        self.command("VNA:TRACe:DELete", lambda call: self._change_traces({self._named(call): None}))
        self.command("VNA:TRACe:DATA", query=self._data, fault_target=True)
        self.command("VNA:TRACe:PARAMeter", self._set_parameter, lambda call: self["traces"][self._named(call)])
        self.declare("paused", "FALSE")
        self.command("VNA:TRACe:PAUSED", query=lambda call: self["paused"])
        self.command("VNA:TRACe:TYPE", query=lambda call: "OVERWRITE")
        self.command("VNA:TRACe:DEEMBedding:ACTive", query=lambda call: "FALSE")
        self.declare("calibration", "SOLT_12")
        self.command("VNA:CALibration:ACTivate", query=lambda call: "OSL_1,OSL_2,SOLT_12")
        self.command("VNA:CALibration:ACTIVE", query=lambda call: self["calibration"] if self.corrected else "None")
        for flag in ("overload", "unlocked", "unlevelled"):
            self.declare(flag, "FALSE")
        self.command("DEVice:STAtus:ADCOVERload", query=lambda call: self["overload"])
        self.command("DEVice:STAtus:UNLOcked", query=lambda call: self["unlocked"])
        self.command("DEVice:STAtus:UNLEVel", query=lambda call: self["unlevelled"])

    def leftovers(self) -> Iterator[Leftover]:
        yield Leftover("VNA:FREQ:START 400e6", "VNA:FREQ:STOP 1e6", "VNA:ACQ:POINTS 11", "VNA:SWEEPTYPE LOG")
        yield Leftover("VNA:ACQ:IFBW 50e3", "VNA:STIM:LVL -20", "VNA:ACQ:AVG 10", "VNA:ACQ:SINGLE TRUE")
        yield Leftover("DEV:MODE GEN", "DEV:MODE SA", "VNA:SWEEP POWER")
        yield Leftover("VNA:TRAC:DEL S21", "VNA:TRAC:PARAM S21 S12", "VNA:TRAC:NEW EMCPOST_S21")
        yield Leftover("NO:SUCH:COMMAND")
        yield Leftover(self.gate_its_traces)
        yield Leftover(self.calibrate_the_response_only, self.lose_the_reference, chance=4 * RARELY)

    def calibrate_the_response_only(self) -> None:
        self["partial"], self["calibration"] = True, "ThroughNormalization_12"

    def lose_the_reference(self) -> None:
        self["unlocked"], self["partial"] = "TRUE", True

    @property
    def corrected(self) -> bool:
        """Outside the calibrated range it holds the end points, and says nothing."""
        return self.calibrated

    @property
    def free_running(self) -> bool:
        return self["single"] == "FALSE"

    def _set_single(self, single: str) -> None:
        self["single"] = single
        self["overload"] = "TRUE" if self.faults.take("overload") else "FALSE"
        self.trigger()

    def _named(self, call: Call) -> str:
        name = "".join(call.arguments).upper().partition(" ")[0]
        if name not in self["traces"]:
            raise ScpiError(-224)
        return name

    def _set_parameter(self, call: Call) -> None:
        self._change_traces({self._named(call): PARAMETER.parse(call.arguments[0].partition(" ")[2])})

    def _change_traces(self, changes: dict[str, str | None]) -> None:
        self["traces"] = {name: shown for name, shown in (self["traces"] | changes).items() if shown}

    def _unknown(self, call: Call) -> str:
        raise ScpiError(-113)

    def _data(self, call: Call) -> str:
        name = self._named(call)
        values = self.values(self["traces"][name], gated=self["gated"] and name in PARAMETERS)
        rows = zip(self.frequency_hz.tolist(), values.real.tolist(), values.imag.tolist(), strict=True)
        return ",".join("[{:.6g},{:.6g},{:.6g}]".format(*row) for row in rows)
