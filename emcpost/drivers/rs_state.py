"""The state of R&S receivers and analysers."""

from emcpost.drivers.scpi import Setting
from emcpost.drivers.state import NO_SOURCE, RF_INPUT, Citation, Handled, Held, State, level_offset

FSW_DRIVER = Citation("RsFsw 6.31, the maker's driver", "FSW")
FSW_AND_FPL = Citation("RsFsw 6.31; the maker's examples; FPL1000 User Manual", "FSW|FPL")
_MANUALS = Citation("ESR, ESRP and ESU manuals; mpylab 1.0.36", "ESR|ESU")
_DRIVERS = Citation("mpylab 1.0.36; pyemi 1.0; laboratories' scripts for the ESRP and ESPI", "ESR|ESU|ESW|ESPI")

HIGH_PASS = "INP:LISN:FILT:HPAS"

_OF_BOTH: tuple[State, ...] = (
    Held("calibration signal", Setting("DIAG:SERV:INP", "RF"), source=FSW_DRIVER, optional=True, put_back=False),
    Held("trigger", Setting("TRIG:SOUR", "IMM"), source=FSW_DRIVER),
    Held("frequency offset", Setting("FREQ:OFFS", 0.0), source=FSW_DRIVER),
    Held("input impedance", Setting("INP:IMP", 50), source=FSW_DRIVER),
    level_offset("reference level offset", "DISP:WIND:TRAC:Y:RLEV:OFFS", FSW_DRIVER),
    Handled("input coupling", "INP:COUP?", source=FSW_DRIVER),
    Handled("AMN's line and high-pass", "INP:LISN", source=FSW_DRIVER),
    Handled("transducer factors", "CORR:TRAN:ACT?", source=FSW_DRIVER),
    Handled("latch of a brief overload", "STAT:QUES:POW?", source=NO_SOURCE),
)

RECEIVER_STATE: tuple[State, ...] = (
    Handled("mode and unit", "INST:SEL, CALC:UNIT:POW", source=_DRIVERS),
    Handled("attenuation and preamplifier", "INP:ATT, INP:GAIN:STAT, and those of SCAN<n>", source=_DRIVERS),
    Handled(RF_INPUT, "INP:TYPE, SCAN<n>:INP:TYPE", source=_DRIVERS, models="ESR(?!P)|ESU|ESW"),
    Handled("scan table", "SCAN<n>, FREQ:MODE, SWE:SPAC", source=_DRIVERS, put_back=("FREQ:MODE", "SWE:SPAC")),
    Handled("span", "FREQ:STAR, FREQ:STOP", source=_DRIVERS, put_back=("FREQ:STAR", "FREQ:STOP")),
    Handled("number of ranges and auto ranging", "SCAN:RANG:COUN, SCAN1:INP:ATT:AUTO", source=_DRIVERS),
    Handled("traces' modes and detectors", "DISP:TRAC<t>:MODE, DET<t>", source=_DRIVERS),
    Handled("single scan", "INIT:CONT, INIT2:CONT", source=_DRIVERS, put_back=("INIT:CONT", "INIT2:CONT")),
    Handled("order of the meters' readings", "DET:REC, TRAC? SING", source=_MANUALS),
    Handled("transducer set", "CORR:TSET?", source=NO_SOURCE),
    Handled("notch filters", "the file export", source=Citation("ESW User Manual, p. 225"), models="ESW"),
    Held("6 dB filters", Setting("BAND:TYPE", "PULS"), source=_DRIVERS),
    Held("coupled bandwidth", Setting("BAND:AUTO", False), source=_MANUALS),
    Held("scan count", Setting("SWE:COUN", 1), source=_DRIVERS),
    Held("meters coupled to the traces", Setting("DISP:BARG:TCO", False), source=_DRIVERS, optional=True),
    Held(
        "automatic low-noise amplifier",
        Setting("SCAN1:INP:GAIN:LNA:AUTO", False),
        source=_DRIVERS,
        models="ESW",
        optional=True,
        put_back=False,
    ),
    *_OF_BOTH,
)

# The sweep's own settings come before these, from the dialect.
ANALYSER_STATE: tuple[State, ...] = (
    Handled("mode and unit", "INST:SEL, CALC:UNIT:POW", source=FSW_DRIVER),
    Handled("attenuation and preamplifier", "INP:ATT, INP:GAIN:STAT", source=FSW_AND_FPL),
    Handled(RF_INPUT, "INP:TYPE", source=FSW_DRIVER, models="FSW-?85"),
    Handled("external preamplifier's correction", "INP:EGA?", source=FSW_DRIVER),
    Handled("single sweep", "INIT:CONT, DISP:TRAC:MODE", source=FSW_AND_FPL, put_back=("DISP:TRAC:MODE", "INIT:CONT")),
    Handled("frequencies of the points", "TRAC:X?, or even spacing", source=FSW_AND_FPL),
    Held("sequencer", Setting("SYST:SEQ", False), source=FSW_DRIVER, optional=True, put_back=False),
    Held("spurious or mask measurement", Setting("SWE:MODE", "AUTO"), source=FSW_DRIVER),
    Held("signal source", Setting("INP:SEL", "RF"), source=FSW_DRIVER, optional=True),
    Held("external mixer", Setting("MIX", False), source=FSW_DRIVER, optional=True),
    Held("FFT sweep", Setting("SWE:TYPE", "SWE"), source=FSW_DRIVER),
    Held("gate", Setting("SWE:EGAT", False), source=FSW_DRIVER),
    Held("sweep count", Setting("SWE:COUN", 1), source=FSW_DRIVER),
    Held("logarithmic frequency axis", Setting("DISP:TRAC:X:SPAC", "LIN"), source=FSW_AND_FPL),
    Held("linear level axis", Setting("DISP:TRAC:Y:SPAC", "LOG"), source=FSW_DRIVER),
    Held("trace mathematics", Setting("CALC:MATH:STAT", False), source=FSW_DRIVER),
    Held("normalisation", Setting("CORR:STAT", False), source=FSW_DRIVER, optional=True),
    Held("noise cancellation", Setting("POW:NCOR", False), source=FSW_DRIVER, optional=True),
    *(Held(f"trace {n}", Setting(f"DISP:TRAC{n}:MODE", "BLAN"), source=FSW_AND_FPL) for n in range(2, 7)),
    *_OF_BOTH,
)
