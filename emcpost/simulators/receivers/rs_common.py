"""What R&S receivers and analysers share: identity, data formats, transducer factors, LISN control and overload."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from emcpost.simulators.leftovers import Leftover
from emcpost.simulators.receivers.base import RARELY, SimulatedScpiReceiver, first_trace_only
from emcpost.simulators.scpi.instrument import Call
from emcpost.simulators.scpi.syntax import ScpiError
from emcpost.simulators.scpi.values import BOOLEAN, QUOTED, Choice, Number, as_text, block, integer
from emcpost.units import FloatArray

RF_OVERLOAD, UNDERLOAD, IF_OVERLOAD = 1, 2, 4
WINDOW = "DISPlay[:WINDow<n>][:SUBWindow<n>]"
TRACE_MODES = Choice("WRITe MAXHold MINHold AVERage VIEW BLANk")
_FOUR_LINE = ("ENV432", "ENV4200", "ESH2Z5", "AMN6500", "FOUR")
_MAX_FACTORS = 100
_HIGH_PASS_LOSS_DB = 40.0  # typical, not from a data sheet


def identity(product: str) -> str:
    return f"Rohde&Schwarz,{product},0000.0000K00/SIM001,1.00"


def max_frequency_hz(product: str) -> float:
    return 26.5e9 if product.endswith("-26") else 7e9


class RsInstrument(SimulatedScpiReceiver):
    """Mixed in before a family's base. Transducer and LISN commands are confirmed for the FSW only."""

    def define_rs_commands(self, product: str, *, traces: int, has_real_64: bool) -> None:
        is_fsw = product.startswith("FSW")
        self.trace_numbers = range(1, traces + 1)
        self.trace_name = Choice(" ".join(f"TRACE{number}" for number in self.trace_numbers))
        self.power = self.status_register("STATus:QUEStionable:POWer", self.status.questionable, 3)
        self._has_real_64 = has_real_64
        self.declare("format", "ASC,0")
        self.command("FORMat[:DATA]", self._set_format, lambda call: self["format"])
        self.setting("SYSTem:DISPlay:UPDate", "display", BOOLEAN, False)
        self.action("SYSTem:PRESet", self.reset, confirmed=False)
        self.action("ABORt", self.clock.abort)
        self.define_reference_level(f"{WINDOW}:TRACe<n>:Y[:SCALe]:RLEVel")
        offset = Number("dB", -200, 200)
        self.setting(f"{WINDOW}:TRACe<n>:Y[:SCALe]:RLEVel:OFFSet", "offset", offset, 0.0, confirmed=is_fsw)
        self.setting(f"{WINDOW}:TRACe<1-{traces}>:MODE", "trace mode", TRACE_MODES, first_trace_only)
        self.setting(
            f"{WINDOW}:TRACe<1-{traces}>[:STATe]",
            "trace on",
            BOOLEAN,
            None,
            store=lambda on, number: self.__setitem__(("trace mode", number), "WRIT" if on else "BLAN"),
            read=lambda number: self["trace mode", number] != "BLAN",
            confirmed=is_fsw,
        )
        self.define_common_state("INPut<n>:IMPedance", confirmed=is_fsw)
        self.setting("INPut<n>:COUPling", "coupling", Choice("AC DC"), "DC", confirmed=is_fsw)
        self.setting("[SENSe<n>:]SWEep:COUNt", "count", integer(0, 1000), 0)
        signals = Choice("RF CALibration")
        self.define_diversion("DIAGnostic:SERVice:INPut[:SELect]", "signal", signals, "RF", confirmed=is_fsw)
        self._define_transducers(is_fsw)
        self._define_lisn(is_fsw)

    def active_traces(self) -> list[int]:
        return [number for number in self.trace_numbers if self["trace mode", number] != "BLAN"]

    def active_factors(self) -> list[str]:
        return [name for name, on in self._factors.items() if on]

    def correction_db(self) -> float:
        return super().correction_db() + self.transducer_db * self._factors.get("SIM_FACTOR", False)

    def path_loss_db(self, frequency_hz: FloatArray) -> FloatArray:
        is_filtered = self["high pass"] and self["lisn"] in ("ENV216", "AMN6500")
        return super().path_loss_db(frequency_hz) + _HIGH_PASS_LOSS_DB * is_filtered * np.less(frequency_hz, 150e3)

    def leftovers(self) -> Iterator[Leftover]:
        yield from super().leftovers()
        yield Leftover("DISP:TRAC:Y:RLEV:OFFS -20", "DISP:TRAC:Y:RLEV:OFFS 6.5")
        yield Leftover("INP:IMP 75")
        yield Leftover("INP:ATT 0", "INP:ATT 20", "INP:ATT:AUTO ON")
        yield Leftover("INP:GAIN:STAT ON")
        yield Leftover("DIAG:SERV:INP CAL")
        yield Leftover("SWE:COUN 20")
        yield Leftover("FORM REAL,32")
        yield Leftover(*(f"DISP:TRAC1:MODE {mode}" for mode in ("MINH", "AVER", "VIEW", "BLAN")))
        yield Leftover("DET1 NEG", "DET1 AVER", "DET1 QPE")
        yield Leftover(*(f"DISP:TRAC{n}:MODE WRIT;:DET{n} QPE" for n in self.trace_numbers[1:]))
        yield Leftover(self._switch_the_amn_high_pass_on)
        yield Leftover("INP:COUP AC", chance=RARELY)
        yield Leftover(self._switch_a_transducer_on, chance=RARELY)

    def _switch_the_amn_high_pass_on(self) -> None:
        self["lisn"], self["high pass"] = "ENV216", True

    def _switch_a_transducer_on(self) -> None:
        self.transducer_db, self._factors["SIM_FACTOR"] = self.transducer_db or 12.0, True

    def numbers(self, values: FloatArray) -> str | bytes:
        """Always little-endian: these instruments have no FORMat:BORDer."""
        if self["format"] == "ASC,0":
            return as_text(values)
        return block(self.binary(values, "<f4" if self["format"] == "REAL,32" else "<f8"))

    def _set_format(self, call: Call) -> None:
        kinds: list[Any] = [Choice("ASCii REAL"), integer(0, 64)]
        word, *bits = call.values(*kinds[: max(1, len(call.arguments))])
        chosen = "ASC,0" if word == "ASC" else f"REAL,{bits[0] if bits else 32}"
        if chosen not in ("ASC,0", "REAL,32") and not (chosen == "REAL,64" and self._has_real_64):
            raise ScpiError(-224)
        self["format"] = chosen

    def _define_transducers(self, confirmed: bool) -> None:
        self._factors = {"SIM_FACTOR": True} if self.transducer_db else {}

        def select(name: str) -> None:
            if name not in self._factors and len(self._factors) >= _MAX_FACTORS:
                raise ScpiError(-225)
            self._factors.setdefault(name, False)  # a name that does not exist is created
            self["factor"] = name

        def switch(on: bool) -> None:
            if self["factor"]:
                self._factors[self["factor"]] = on
            elif on:
                raise ScpiError(-221)

        root = "[SENSe<n>:]CORRection:TRANsducer"
        self.setting(f"{root}:SELect", "factor", QUOTED, "", store=select, confirmed=confirmed)
        self.setting(
            f"{root}[:STATe]",
            "factor on",
            BOOLEAN,
            None,
            store=switch,
            read=lambda: self._factors.get(self["factor"], False),
            confirmed=confirmed,
        )
        for node, names in (("ACTive", self.active_factors), ("CATalog", self._factors.keys)):
            self.command(
                f"{root}:{node}",
                query=lambda call, names=names: QUOTED.format(",".join(names())),  # type: ignore[misc]
                confirmed=confirmed,
            )
        self.setting("[SENSe<n>:]CORRection:TSET[:STATe]", "factor set", BOOLEAN, False, confirmed=False)

    def _define_lisn(self, confirmed: bool) -> None:
        def switch_line(line: str) -> None:
            if line in ("L2", "L3") and self["lisn"] not in _FOUR_LINE:
                raise ScpiError(-221)
            self["line"] = line
            connect()

        def choose_network(network: str) -> None:
            self["lisn"] = network
            connect()

        def connect() -> None:
            if self["lisn"] != "OFF":
                named_l = self["line"] == "L1" and "L1" not in self.front_end.scene.positions
                self.front_end.position = "L" if named_l else self["line"]

        networks = Choice("ENV216 ENV432 ENV4200 ESH2Z5 ESH3Z5 AMN6500 TWOPhase FOURphase OFF")
        root = "INPut<n>:LISN"
        self.setting(f"{root}[:TYPE]", "lisn", networks, "OFF", store=choose_network, confirmed=confirmed)
        self.setting(f"{root}:PHASe", "line", Choice("L1 L2 L3 N"), "L1", store=switch_line, confirmed=confirmed)
        self.setting(f"{root}:FILTer:HPASs[:STATe]", "high pass", BOOLEAN, False, confirmed=confirmed)
