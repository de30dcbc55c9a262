"""The names that makers and laboratories give to an instrument's settings."""

import re
from functools import lru_cache

from emcpost.formats.headings import find_position, find_trace_mode
from emcpost.formats.languages import in_english, units_in_ascii
from emcpost.formats.patterns import lazy_pattern
from emcpost.trace import CISPR_DETECTORS, find_detector

# Each setting, and its keys in lower case with no spaces. Those with a capital are shown in the report.
_SPELLINGS = {
    "Instrument": "instrument model machinemodule receiver analyzer analyser",
    "Serial number": "serialnumber serial",
    "Firmware": "firmware firmwareversion version",
    "Date": "date datetime testdate measurementdate",
    "Detector": "detector tracedetector detection finaldetector detectortype detectorfunction det detektor",
    "Trace mode": "tracemode tracetype function traceprocessingfunction",
    "Averaging": "averaging",
    "RBW": "rbw resolutionbandwidth resbw ifbw ifbandwidth measbw measbandwidth "
    "measurementbandwidth measuringbandwidth filterbw filterbandwidth",
    "bandwidth": "bandwidth",  # may be the product's, so it is the RBW only where nothing else is
    "VBW": "vbw",
    "VBW per RBW": "vbwrbw vbwrbwratio",
    "Step": "step stepsize",
    "Scan type": "scantype sweeptype scanmode",
    "Measuring time": "scandwelltime",
    "Sweep time": "swt sweeptime",
    "Attenuation": "rfatt attenuation rfattenuator rfattenuation actualrfattenuation",
    "Preamplifier": "preamp preamplifier preampstate",
    "Reference level": "reflevel referencelevel",
    "Level offset": "leveloffset refoffset refleveloffset referenceleveloffset",
    "External gain": "externalgain extgain",
    "External attenuator": "",
    "Frequency offset": "freqoffset frequencyoffset",
    "Trace math": "tracemath",
    "Transducer": "transducer transducers primarytransducer correction corrections amplitudecorrection "
    "applycorrections applycorrection",
    "Second transducer": "secondarytransducer",
    "Distance": "distance testdistance measurementdistance measuringdistance measdistance antennadistance distancem",
    "Operating mode": "operatingmode operationmode testmode eutmode modeofoperation eutoperatingmode",
    "mode": "mode",
    "offset": "offset xoffset amplitudeoffset magnitudeoffset limitoffset",
    "y offset": "yoffset",
    "multiplier": "multiplier scalefactor scalingfactor",
    "amplitude interpolation": "amplitudeinterpolation",
    "trace name": "tracename",
    "parameter": "meastype sparameter parameter",
    "format": "format traceformat displayformat",
    "average type": "averagetype avgtype averagingtype averagescale averagingscale",
    "impedance": "impedance inputimpedance rfinput",
    "position": "line phase polarization polarisation pol position conductor",
    "frequency unit": "xunit xunits xaxisunit xaxisunits frequencyunit frequencyunits frequnit funit",
    "unit": "yunit yunits yaxisunit yaxisunits unit units levelunit amplitudeunit amplitudeunits antennaunit",
    "interpolation": "interpolation frequencyinterpolation xaxisscaling",
    "points": "values points noofpoints numberofpoints numpoints numberpoints sweeppoints datapoints",
    "start": "start startfrequency startfreq xstart",
    "stop": "stop stopfrequency stopfreq xstop",
    "centre": "centerfrequency centerfreq",
    "span": "span",
}
SHOWN_SETTINGS = tuple(setting for setting in _SPELLINGS if setting[0].isupper())
_SETTING_BY_KEY = {key: setting for setting, keys in _SPELLINGS.items() for key in keys.split()}
# Settings that have too many spellings to list.
_PATTERNS = {
    "Averaging": re.compile(r"(?:trace|video|vid|sweep)(?:averag(?:e|ing)|avg)(?:state)?|(?:averag(?:e|ing)|avg)state"),
    "VBW": re.compile(r"(?:final)?(?:vbw|vid(?:eo)?(?:bw|band\w*|filter\w*))"),
    "Measuring time": re.compile(r"(?:final)?(?:dwell(?:time)?|(?:meas|observ|integrat)[a-z]{0,7}time|tmeas|mt)"),
    "overload": re.compile(r"(?:adc|if|rf|input)?(?:ovld|overload|overrange)"),
    "External attenuator": re.compile(r"ext(?:ernal)?(?:rf)?(?:att(?:n|en|enuat(?:or|ion))?|pad|loss)"),
}
_OF_A_POSITION = lazy_pattern(r"polari|\b(?:pol|line|path|phase|conductor)\b")
_OF_NO_POSITION = lazy_pattern(r"limit|filter|trig|display|eut|dut")
_OF_A_PAD = lazy_pattern(r"\b(?:att|attn|atten\w*|pad)\b")
_OF_A_TIME = lazy_pattern(r"time|dwell|zeit")
_OF_MEASURING = lazy_pattern(r"meas|mess|dwell|verweil|observ|integrat")
_OF_ANOTHER_TIME = lazy_pattern(r"total|gesamt|sweep|pre ?scan|preview|const|charge|delay|settl|elapsed")


@lru_cache(maxsize=1024)
def setting_of(key: str) -> str | None:
    plain = re.sub(r"\(.*|\[.*|[^a-z0-9]", "", in_english(key[:100]).lower())
    return _SETTING_BY_KEY.get(plain) or next((name for name, keys in _PATTERNS.items() if keys.fullmatch(plain)), None)


def told_by_word(key: str, value: str) -> dict[str, str]:
    """A setting under any key that has its telling word, if the value fits: "Ant. Pol.: V", "QP dwell: 1 s"."""
    words = re.findall(r"[a-z]+", re.sub(r"quasi.?peak", "qp", in_english(key).lower()))
    plain = " ".join(words)
    if _OF_A_POSITION.search(plain) and not _OF_NO_POSITION.search(plain) and find_position(value):
        return {"position": value}
    if key.strip().lower() == "trace" and find_trace_mode(value) == "min-hold":  # "Average" may be its detector
        return {"Trace mode": value}
    if "limiter" in words or (_OF_A_PAD.search(plain) and re.search(r"(?i)\bext", f"{key} {value}")):
        loss = re.search(r"(?i)(\d+(?:[.,]\d+)?) ?db\b", value)
        is_outside = loss and not re.search(r"(?i)\b(?:int|internal|built|off|removed|none)\b", f"{key} {value}")
        return {"External attenuator": f"{loss[1].replace(',', '.')} dB"} if loss and is_outside else {}
    time = re.fullmatch(r"(\d+(?:[.,]\d+)?) ?(?:[mu]?s|m?sec)", units_in_ascii(value).lower())
    if time and _OF_A_TIME.search(plain) and not _OF_ANOTHER_TIME.search(plain):
        names = [f"{detector} time" for word in words if (detector := find_detector(word)) in CISPR_DETECTORS]
        names = names or (["any time"] if _OF_MEASURING.search(plain) else [])
        return dict.fromkeys(names, time[0].replace(",", "."))
    return {}
