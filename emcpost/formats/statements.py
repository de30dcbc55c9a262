"""What a file says in words: of the product, the bench and the outcome, and of what was done to the readings."""

import re
from collections.abc import Mapping
from typing import Any

from emcpost.formats.languages import FULL_WIDTH, in_english
from emcpost.formats.patterns import lazy_pattern

FAILED = lazy_pattern(r"\W*(?:fail(?:ed|s)?|ng|not passed|non-?compliant)\W*", re.IGNORECASE)
OFF = lazy_pattern(
    r"\W*(?:(?:switched |turned )?off|aus|no|not|none|false|disabled|inactive|n/?a|0(?![.,]?\d*[1-9]))\b|\W*$", re.I
)
# The whole value says that something was not there. Any other remark in brackets may make an exception.
_DENIED = lazy_pattern(
    r"(?:(?:no|none|nein|keine?|off|aus|false|0|disabled)(?: overloads?)?|not(?= ))"
    r"(?: (?:observed|detected|seen|present|indicated|used|applied|active|overloaded))?"
    r"(?: ?\((?:raw(?: \w+)?|(?:checked|verified)(?: with (?:an? )?\d+ ?db(?: pad| attenuator)?)?)\))?",
    re.IGNORECASE,
)
_NAMED_BUT_UNUSED = lazy_pattern(r"[\w -]+\(not (?:applied|used)\)", re.IGNORECASE)

_NEXT_PAIR = lazy_pattern(r"(?:[,;\t|]|  )[\s\"]*(?=[^\W\d][\w ./]{0,30}[:=])")
# After a colon the value is the rest of the row. Without one it is the next cell.
_PAIR = lazy_pattern(r"\W*([^\W\d][^:=,;\t]{0,40})(?:[:=][\s\",;]*(.*)|[,;\t]+[\s\"]*([^,;\t\"]*))")
# Keys that mean the same. Any other key stands for itself.
_TOPICS = {
    "product": r"(?:eut|dut|product|test item|(?:equipment|device) under test)(?: (?:name|model|type))?",
    "supply": r"(?:test |input |mains |supply |eut )?(?:voltage|supply|mains|power(?: supply| source)?)",
    "operating condition": r"(?:(?:eut|dut|product|op|oper\w*|working|running) )+(?:cond\w*|stat(?:e|us))"
    r"|(?:eut |dut )?operation",
    "serial number": r"(?:eut |dut |product )?(?:serial|s ?n|ser(?= n))(?: n\w*)?",
    "limit name": r"(?:test )?(?:limits?(?: line| name)?|standard|spec(?:ification)?)",
    "class": r"(?:limit |emc |emission |product |eut )?class",
    "outcome": r"(?:test |overall |final )?(?:result|verdict|judge?ment)|limit (?:test|check)",
}
_TOPIC_OF_KEY = {topic: re.compile(keys) for topic, keys in _TOPICS.items()}
ABSORBERS_FROM_HZ = 1e9  # above it, every site has absorbers on its floor
FULLY_ANECHOIC = lazy_pattern(r"\bFAR\b|(?i:full?y?[ -]anechoic)")
OPEN_SITE = lazy_pattern(r"\b(?:SAC|OATS)\b|(?i:semi[ -]?anechoic|open[ -](?:area|site))")
# A title with these words is kept under that key. It may speak of something else, so it is less sure than "Port: LAN".
_PLACES = {
    "site in the heading": lazy_pattern(r"\b(?:FAR|SAC|OATS)\b|(?i:anechoic|chamber)"),
    "port in the heading": lazy_pattern(r"(?i)\b(?:lan|ethernet|telecom\w*|network|mains|ac|power) port\b"),
}
REMARK = lazy_pattern(r"\b(?:comment|remark|note|title|description)s?\b")
# What rightly differs between a prescan and its finals, or between two lines.
_OF_ONE_SCAN = lazy_pattern(
    r"\b(?:date|time|dwell|duration|saved|created|printed|count|points|page|file|sheet|operator|engineer|tester|by\b"
    r"|temp|humid|pressure|climat|ambient|gnss|gps|trace|sweep|swept|(?:pre)?scan|final|range|band|segment|freq|start"
    r"|stop|step|span|cent|mark|mkr|peak|quasi|qp|av|det|[rv]?bw|resol|level|ref\b|refer|att\b|atten|trig|scal|axis"
    r"|[xy]\b|units?$|grid|format|margin|limit(?!er)|outcome|thresh|height|azimuth|angle|turntable|pol\b|polari|auto|presel"
    r"|filter type|instr|receiver|analy[sz]|smooth|noise|fft|gate|window|meas\w* (?:type|no|mode))"
    r"|^(?:\w|type|name|data|device|(?:rf|if|input|preamp|display)\b.*)$"
    r"|^(?:(?:test|run|meas\w*|record|data|plot|job|report) )?(?:id|no|nr|number)$|^(?:run|record|plot)$"
)
_PROCESSING = lazy_pattern(
    r"smooth(?!ing (?:cap|chok|ind))|glätt|^nfe\b|(?:moving|running|video) (?:av|mean)|median|de-?nois"
    r"|(?:noise|ambient|background|spur|spike)\w*(?: floor)?[ _-]?"
    r"(?:corr|cancel(?!l?ing)|subtr|reduc|compens|suppress|remov|reject|extension)",
    re.IGNORECASE,
)
# An instrument prints these whether the processing is on or not.
_PARAMETER = lazy_pattern(r"aperture|points|count|number|width|window|length|factor|type|method|time|limit|detector")
_DENIAL = lazy_pattern(r"\b(?:no|not|none|off|without|disabled|un\w+ed)\b", re.IGNORECASE)
_AMPLIFIER = lazy_pattern(r"pre ?amp|amplifier|\b(?:lna|amp)\b")
_TAKEN_OUT = lazy_pattern(r"by-?pass|removed|disconnected|not (?:connected|fitted)", re.IGNORECASE)
_DECIBELS = lazy_pattern(r"(?<![\w.,-])(\d+(?:[.,]\d+)?) ?db\b", re.IGNORECASE)
_UNCERTAINTY = lazy_pattern(r"(?:(?:expanded|measurement|lab\w*) )*uncertainty|u ?lab")
_AZIMUTH = lazy_pattern(r"(?:azimuth|turn ?table)(?: angle| position| azimuth)?")
_HEIGHT = lazy_pattern(r"(?:ant(?:enna)? |mast )?height")
_LENGTH = lazy_pattern(r"(\d+(?:[.,]\d+)?) ?(c?)m(?:\W+(?:fixed|only)\W*)?")
_ANGLE = lazy_pattern(r"([-+]?\d{1,3}(?:[.,]\d+)?) ?(?:°|deg\w*)?", re.IGNORECASE)


def statements_in(text: str) -> dict[str, str]:
    """Each "key: value" of one row, under its topic. A row with no key is a title."""
    pairs = [_PAIR.match(part) for part in _NEXT_PAIR.split(text.translate(FULL_WIDTH))]
    stated = {topic_of(pair[1]): (pair[2] or pair[3] or "").strip('\t ",;') for pair in pairs if pair}
    places = {key: text.strip() for key, words in _PLACES.items() if words.search(text) and not re.search("[:=]", text)}
    is_keyed = any(is_understood(key) or re.search(r"\b(?:mode|site|port|chamber)$", key) for key in stated)
    return stated if is_keyed else places | (stated or {"title": text.strip()})


def topic_of(key: str) -> str:
    words = " ".join(re.findall(r"[^\W_]+", re.sub(r"[(\[].*", "", in_english(key)).lower()))
    return next((topic for topic, keys in _TOPIC_OF_KEY.items() if keys.fullmatch(words)), words)


def is_understood(key: str) -> bool:
    return key in _TOPICS or bool(_PROCESSING.search(key) or _AMPLIFIER.search(key))


def describes_the_test(key: str) -> bool:
    return not (REMARK.search(key) or _OF_ONE_SCAN.search(key))


def says_on(value: str) -> bool:
    """Of a setting such as "Transducer". Anything that does not plainly deny it counts."""
    plain = " ".join(value[:200].split())
    return bool(plain) and not (_DENIED.fullmatch(plain) or _NAMED_BUT_UNUSED.fullmatch(plain))


def says_overload(value: str) -> bool:
    """Likewise, of what stands under the word "Overload"."""
    plain = " ".join(value[:200].split())
    return plain.lower() not in ("", "ok", "n") and not _DENIED.fullmatch(plain)


def lowers_peaks(key: str, value: str) -> bool:
    """Whether it says that the readings were smoothed or cleaned, as "Smoothing: 5 %" or "Math: noise correction"."""
    if _PROCESSING.search(key):
        return not (OFF.match(value) or _PARAMETER.search(key))
    is_of_readings = REMARK.search(key) or re.search("process|trace|math|function|filter|correction", key)
    return bool(is_of_readings and _PROCESSING.search(value) and not _DENIAL.search(value))


def lacks_preamplifier(key: str, value: str) -> bool:
    """A plain "Preamp: off" is the instrument's own."""
    if not _AMPLIFIER.search(key) or re.search(r"\bint|gain", key):
        return False
    return bool(_TAKEN_OUT.search(value) or (re.search(r"\bext", key) and value.strip() and OFF.match(value)))


def preamplifier_gain_db(key: str, value: str) -> float | None:
    """Of an external one. A plain "Preamp: 20 dB" is the instrument's own."""
    words, figures = f"{key} {value}".lower(), _DECIBELS.findall(value)
    is_gain = re.search(r"\bext|gain", words) and not re.search(r"\b(?:int|built|noise|nf\b|flat|uncert)", words)
    return float(figures[0].replace(",", ".")) if _AMPLIFIER.search(key) and is_gain and len(figures) == 1 else None


def statement_fields(stated: Mapping[str, str]) -> dict[str, Any]:
    """Under their names in `Trace`."""
    gains_db = [gain_db for pair in stated.items() if (gain_db := preamplifier_gain_db(*pair)) is not None]
    rank = stated.get("class")
    angles = [_ANGLE.fullmatch(value) for key, value in stated.items() if _AZIMUTH.fullmatch(key)]
    heights = [_LENGTH.fullmatch(value) for key, value in stated.items() if _HEIGHT.fullmatch(key)]
    heights_m = (float(each[1].replace(",", ".")) / (100 if each[2] else 1) for each in heights if each)
    uncertainties = [
        each for key, value in stated.items() if _UNCERTAINTY.fullmatch(key) for each in _DECIBELS.findall(value)
    ]
    return {
        "own_uncertainty_db": float(uncertainties[0].replace(",", ".")) if len(uncertainties) == 1 else None,
        "own_azimuth_deg": next(
            (float(each[1].replace(",", ".")) % 360 for each in angles if each and each[1] != "360"), None
        ),
        "own_height_m": next(heights_m, None),
        "own_limit_name": " ".join(filter(None, [stated.get("limit name"), rank and f"class {rank}"])) or None,
        "own_failed": True if FAILED.fullmatch(re.split("[,;\t]", stated.get("outcome", ""))[0]) else None,
        "preamplifier_bypassed": any(lacks_preamplifier(*pair) for pair in stated.items()),
        "preamplifier_gain_db": min(gains_db, default=None),
    }
