"""The German and Chinese words of headings and settings, as the English ones that the readers know."""

import re

# Full-width letters, digits and signs, which a Chinese or Japanese keyboard gives, and their ASCII twins.
FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x3000: ord(" ")}

# Each English word, with its German and its Chinese forms. The first that fits at a place wins.
_WORDS = (
    ("quasi-peak", r"quasi-? ?spitze(?:nwert)?", "[准準]峰值"),
    ("peak", "spitze(?:nwert)?", "峰值"),
    ("average", "mittelwert", "平均值?"),
    ("rms", "effektivwert", "有效值|均方根值?"),
    ("max hold", "", "最大保持"),
    ("min hold", "", "最小保持"),
    ("detector", "", "检波(?:器|方式)?"),
    ("bandwidth", "(?:mess|zf-|auflöse)?bandbreite", "(?:分辨率|中频)?带宽"),
    ("frequency", "", "[频頻][率点](?:范围)?"),
    ("limit", "grenzwerte?", "限值|限制值?"),
    ("margin", "reserve", "[裕余]量"),
    ("uncertainty", "", "不确定度"),
    ("uncorrected", "unkorrigiert(?:e[rs]?)?", "未[修校]正"),
    ("corrected", "korrigiert(?:e[rs]?)?", "[修校]正后"),
    ("incl", "inkl(?:usive)?", ""),
    ("without", "ohne", ""),
    ("not", "nicht", ""),
    ("correction", "korr(?:ektur(?:faktor|wert)?)?", "[修校]正(?:因子|系数|值)?"),
    ("antenna factor", "antennenfaktor|wandlungsma(?:ß|ss)", "天线(?:系数|因子)"),
    ("return loss", "(?:rückfluss|reflexions)dämpfung", "回波损耗"),
    ("loss", "(?:kabel|einfüge|einfügungs)?dämpfung", "(?:线缆|电缆|插入)?损耗|线损"),
    ("gain", "verstärkung", "增益"),
    ("reading", "ablesewert|anzeige", "读[数值]"),
    ("result", "ergebnis", "结果"),
    ("level", "messwert", "电平|幅[度值]|测量值"),
    ("overload", "übersteuer(?:t|ung)", "过载"),
    ("height", "(?:antennen)?höhe", "(?:天线)?高度"),
    ("angle", "winkel", "角度"),
    ("remark", "bemerkung(?:en)?", "备注"),
    ("no", "", "序号"),
    ("date", "datum", "日期"),
    ("unit", "einheit", ""),
    ("line", "leiter", ""),
    ("polarisation", "", "极化(?:方向)?"),
    ("horizontal", "", "水平"),
    ("vertical", "", "垂直"),
    ("live", "", "火线"),
    ("neutral", "", "零线"),
)
_FOREIGN = re.compile(
    "|".join(
        "(" + "|".join(filter(None, (german and rf"(?<![^\W_])(?:{german})(?![^\W_])", chinese))) + ")"
        for _, german, chinese in _WORDS
    ),
    re.IGNORECASE,
)


def in_english(text: str) -> str:
    """Other words stay as they are."""
    return _FOREIGN.sub(lambda match: f" {_WORDS[(match.lastindex or 1) - 1][0]} ", text.translate(FULL_WIDTH)).strip()
