"""What a column holds, as the words and the unit of its heading say."""

from emcpost.formats.patterns import lazy_pattern
from emcpost.formats.unit_names import in_decibels
from emcpost.units import FREQUENCY_UNITS, LEVEL_UNITS

# What stands between a reading and a level. "correction" is one whose heading does not say which of the others.
CORRECTIONS = (
    "correction",
    "antenna factor",
    "antenna gain",
    "loss",
    "gain",
    "transmission",
    "impedance",
    "admittance",
)

# The first quantity that has one of a heading's words counts.
_WORDS_BY_QUANTITY = {
    "bandwidth": "rbw bandwidth bw ifbw",
    "overload": "overload overloaded ovld ovl overrange",
    "uncertainty": "uncertainty uncert unc u uc ± unsicherheit messunsicherheit",
    "margin": "margin margins delta diff difference over overlimit δ ▲ △ ∆ abstand marge deviation headroom excess",
    "limit": "limit limits lim grenzwert limite spec",
    "reflection": "s11 s22 s33 s44 return reflection rl vswr swr",
    "isolation": "isolation decoupling lcl",
    "noise figure": "nf figure",
    "other": "time timestamp date height azimuth angle deg degree degrees ° turntable temp temperature humidity "
    "vbw step distance comment comments remark remarks note notes status verdict delay",
    "index": "# no nr num number index idx id sig mrk trc point row marker unnamed",
    "detector": "detector det",
    "position": "line phase pol polarization polarisation polarity conductor position",
    "correction": "corr correct correction factor af transd transducer ampcor cf loss gain attenuation att atten "
    "preamp cable il s21 s12 transmission impedance transimpedance zt admittance amplification",
    "level": "level lvl amplitude ampl amp magnitude mag reading trace result emission field power voltage current "
    "value data y measured meas measurement corrected raw ambient",
}
_WORDS = {quantity: frozenset(words.split()) for quantity, words in _WORDS_BY_QUANTITY.items()}
KNOWN_WORDS = frozenset().union(*_WORDS.values())

_FREQUENCY_WORD = lazy_pattern(r"f|fr[eé][qck]\w*|frq|stimulus|周波数|주파수")
_SETTING_WORDS = {"unit", "units", "interpolation", "offset", "span", "step", "scale", "response", "error", "vbw"}
_S_PARAMETER = lazy_pattern(r"s[1-4][1-4]")
_PHASE_WORDS = {"phase", "ang", "angle", "arg", "pha"}
_DEVICES = {"lisn", "amn", "isn", "antenna", "ant", "limiter", "attenuator", "amplifier", "probe", "filter"}
_CORRECTION_BY_UNIT = {"dBi": "antenna gain", "dBd": "antenna gain", "dBohm": "impedance", "dBS": "admittance"}


def quantity_of(words: tuple[str, ...], unit: str | None, *, names_detector: bool, names_position: bool) -> str:
    """ "frequency", "phase", "mode", one of CORRECTIONS or of the table above; "" if the heading does not say.

    The first rule that fits decides.
    """
    stems = {*words, *(word.rstrip("0123456789") for word in words)}
    named = [quantity for quantity, known in _WORDS.items() if stems & known]
    in_hertz = unit in FREQUENCY_UNITS
    in_level_unit = in_decibels(unit) in LEVEL_UNITS
    is_ratio = in_decibels(unit) is not None and not in_level_unit
    is_s_parameter = any(map(_S_PARAMETER.fullmatch, words))
    if in_level_unit and words == ("u",):
        return "level"  # U is a voltage as well as an uncertainty

    # 1. Columns in hertz.
    if "bandwidth" in named and not in_level_unit and not names_detector:
        return "bandwidth"
    says_frequency = any(map(_FREQUENCY_WORD.fullmatch, stems)) or words == ("x",)
    if (in_hertz or (says_frequency and not unit)) and not stems & _SETTING_WORDS:
        return "frequency"

    # 2. Words that rule out a level, whatever else the heading says: "QP margin", "Limit (dBuV)".
    first = next((quantity for quantity in named if quantity != "bandwidth"), "")
    if first in ("overload", "uncertainty", "margin", "limit"):
        return first
    if (unit == "deg" and (is_s_parameter or "phase" in stems)) or (is_s_parameter and stems & _PHASE_WORDS):
        return "phase"
    if first in ("reflection", "isolation", "noise figure") and not in_level_unit:
        return first
    if "mode" in stems and stems <= {"mode", "operating", "operation", "test", "eut"}:
        return "mode"

    # 3. A ratio with the name or the unit of a correction: "QP factor (dB)", "LISN (dB)", "Height 1 m (dB/m)".
    names_correction = "correction" in named or words == ("z",) or (is_ratio and bool(stems & _DEVICES))
    if (is_ratio and (names_correction or in_decibels(unit) != "dB")) or (is_s_parameter and "delay" not in stems):
        return _correction(stems, in_decibels(unit))

    # 4. Words that rule out a level unless one is described: "Peak no." counts rows, "Peak, no filter" is a level.
    is_aside = first in ("other", "index")
    describes_level = len(words) > 2 and (names_detector or bool(stems & {"level", "amplitude", "reading"}))
    if is_aside and not (in_level_unit or describes_level):
        return first
    if in_hertz or unit == "deg":
        return "other"

    # 5. A level or a correction. A correction may be labelled with the unit that it leads to: "AF (dBuV/m)".
    if names_detector or (in_level_unit and "level" in named):
        return "level"
    if names_correction:
        return _correction(stems, None)
    if in_level_unit or is_aside:
        return "level"
    return first or ("level" if names_position else "")


def _correction(words: set[str], unit: str | None) -> str:
    """One of CORRECTIONS. A unit that only one of them has says more than any word."""
    is_loss = bool(words & {"loss", "attenuation", "att", "atten", "il"})
    is_gain = bool(words & {"gain", "amplification"})
    of_antenna = bool(words & {"antenna", "ant", "isotropic", "realized", "realised"})
    if "impedance" in words and words & {"insertion", "input", "output", "port", "lisn", "amn"}:
        return "other"  # no transfer impedance
    if unit in _CORRECTION_BY_UNIT:
        return _CORRECTION_BY_UNIT[str(unit)]
    if unit in ("dB/m", "dBS/m"):
        return "loss" if is_loss and not (of_antenna or words & {"af", "factor"}) else "antenna factor"
    if words & {"impedance", "transimpedance", "zt"} or words == {"z"}:
        return "impedance"
    if words & {"admittance", "yt"}:
        return "admittance"
    if "af" in words or (of_antenna and "factor" in words and not is_gain):
        return "antenna factor"
    if is_gain != is_loss:
        return "loss" if is_loss else "antenna gain" if of_antenna else "gain"
    return "transmission" if "transmission" in words or any(map(_S_PARAMETER.fullmatch, words)) else "correction"
