"""The simulated models. A new one is a class and one line here."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any

from emcpost.errors import InputError, suggest
from emcpost.simulators.device import Device


@dataclass(frozen=True)
class Model:
    product: str  # as its identity names it; the class gets this first, then the caller's options
    description: str
    device: str  # "module:Class", below this package
    link: str = "socket"

    def device_class(self) -> Any:
        module, name = self.device.split(":")
        return getattr(import_module(f"emcpost.simulators.{module}"), name)

    def build(self, **options: Any) -> Device:
        return self.device_class()(self.product, **options)


_RS_RECEIVER = "receivers.rs_receiver:SimulatedRsReceiver"
_RS_ANALYSER = "receivers.rs_analyser:SimulatedRsAnalyser"
_KEYSIGHT = "receivers.keysight:KeysightAnalyser"
_TINYSA = "receivers.tinysa:SimulatedTinySa"
_RS_VNA = "vna.rohde_schwarz:SimulatedRsVna"

MODELS: dict[str, Model] = {
    "rs-esr": Model("ESR-7", "R&S ESR, receiver mode", _RS_RECEIVER),
    "rs-esrp": Model("ESRP-7", "R&S ESRP, receiver mode", _RS_RECEIVER),
    "rs-esw": Model("ESW-26", "R&S ESW, receiver mode", _RS_RECEIVER),
    "rs-esu": Model("ESU-26", "R&S ESU, receiver mode", _RS_RECEIVER, "vxi11"),
    "rs-fsw": Model("FSW-26", "R&S FSW", _RS_ANALYSER),
    "rs-fsv": Model("FSV-7", "R&S FSV", _RS_ANALYSER),
    "rs-fpl": Model("FPL1007", "R&S FPL1000", _RS_ANALYSER),
    "keysight-xseries": Model("N9030B", "Keysight X-series analyser", _KEYSIGHT),
    "keysight-mxe": Model("N9038A", "Keysight MXE, analyser mode", _KEYSIGHT),
    "keysight-pxe": Model("N9048B", "Keysight PXE, analyser mode", _KEYSIGHT),
    "rigol-dsa800": Model("DSA815", "Rigol DSA800", "receivers.rigol:RigolAnalyser", "vxi11"),
    "rigol-dsa832": Model("DSA832E", "Rigol DSA832E", "receivers.rigol:RigolAnalyser", "vxi11"),
    "siglent-ssa3000x": Model("SSA3021X", "Siglent SSA3000X", "receivers.siglent:SiglentAnalyser"),
    "siglent-plus": Model("SSA3021X Plus", "Siglent SSA3000X Plus", "receivers.siglent:SiglentAnalyser"),
    "tinysa": Model("tinySA", "tinySA", _TINYSA, "pty"),
    "tinysa-ultra": Model("tinySA4", "tinySA Ultra", _TINYSA, "pty"),
    "keysight-pna": Model("N5227B", "Keysight PNA", "vna.pna:SimulatedPna"),
    "keysight-ena": Model("E5071C", "Keysight ENA", "vna.ena:SimulatedEna"),
    "copper-mountain": Model("S5065", "Copper Mountain VNA", "vna.ena:SimulatedCopperMountain"),
    "rs-znb": Model("ZNB8-2Port", "R&S ZNB", _RS_VNA),
    "rs-znl": Model("ZNL6-2Port", "R&S ZNL", _RS_VNA),
    "rs-zvl": Model("ZVL-6", "R&S ZVL", _RS_VNA),
    "librevna": Model("LibreVNA-GUI", "LibreVNA", "vna.librevna:SimulatedLibreVna"),
    "nanovna": Model("NanoVNA-H", "NanoVNA", "vna.nanovna:SimulatedNanoVna", "pty"),
    "ets-emcenter": Model(
        "ETS-Lindgren EMCenter version 3.3.16",
        "ETS-Lindgren EMCenter, mast and table",
        "positioners.ets:SimulatedEmCenter",
    ),
    "ets-2090": Model("EMCO,2090,0,REV 3.00", "ETS-Lindgren 2090, mast and table", "positioners.ets:Simulated2090"),
    "innco-co3000": Model("inncoCO3000/1/1.0", "innco CO3000, mast and table", "positioners.register:SimulatedInnco"),
    "maturo-ncd": Model("Maturo,NCD_266", "Maturo NCD, mast and table", "positioners.register:SimulatedMaturo"),
}


# Not one of the models: it is whichever instrument its file was taken from.
_TRANSCRIPT = Model("", "a transcript", "transcript:TranscriptInstrument")


def get_model(name: str) -> Model:
    if name.lower() == "transcript":
        return _TRANSCRIPT
    if name.lower() not in MODELS:
        raise InputError(f"there is no simulator of {name!r}", cure=suggest(name, MODELS))
    return MODELS[name.lower()]
