"""The words and units of headings in other languages, as the English ones that the readers know."""

import re
from functools import cache

from emcpost.formats.patterns import lazy_pattern

# Full-width letters, digits and signs, which a Chinese or Japanese keyboard gives, and their ASCII twins.
FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x3000: ord(" ")}

# Each English word; whole words of German, Russian, French or Spanish for it; and its Chinese forms, which have no
# blanks round them. The first that fits at a place wins.
_WORDS = (
    ("quasi-peak", r"quasi-? ?(?:spitze(?:nwert)?|crête|pico)|квази-?пик\w*", "[准準]峰值"),
    ("peak", r"spitze(?:nwert)?|пик(?:ов\w+)?|crête|pico", "峰值"),
    ("average", r"mittelwert|средн(?:ее|ий|яя)|moyenne|promedio", "平均值?"),
    ("rms", r"effektivwert|скз|среднеквадрат\w+", "有效值|均方根值?"),
    ("max hold", "", "最大保持"),
    ("min hold", "", "最小保持"),
    ("detector", "детектор|détecteur", "检波(?:器|方式)?"),
    ("bandwidth", "(?:mess|zf-|auflöse)?bandbreite|полоса(?: пропускания)?", "(?:分辨率|中频)?带宽"),
    ("frequency", "частот[аы]", "[频頻][率点](?:范围)?"),
    ("limit", r"grenzwerte?|предел\w*|норма|límite", "限值|限制值?"),
    ("margin", "reserve|запас|превышение|margen", "[裕余]量|超限值?"),
    (
        "standard uncertainty",
        r"standard-?(?:mess)?unsicherheit|стандартная неопредел[её]нность"
        "|incertitude[- ]type|incertidumbre (?:típica|estándar)",
        "标准不确定度",
    ),
    ("combined", "kombinierte?|суммарная|composée|combinada", "合成"),
    ("expanded", "erweiterte?|расширенная|élargie|expandida", "扩展"),
    ("uncertainty", "неопредел[её]нность|погрешность|incertitude|incertidumbre", "不确定度"),
    ("uncorrected", "unkorrigiert(?:e[rs]?)?", "未[修校]正"),
    ("corrected", "korrigiert(?:e[rs]?)?", "[修校]正后"),
    ("incl", "inkl(?:usive)?", ""),
    ("without", "ohne|без", ""),
    ("not", "nicht", ""),
    (
        "antenna factor",
        "antennen-?faktor|wandlungsma(?:ß|ss)|коэффициент калибровки антенны|антенный (?:фактор|коэффициент)"
        "|facteur d['’]antenne|factor de antena",
        "天线(?:系数|因子)",
    ),
    (
        "antenna gain",
        "(?:antennen-?|isotrop)?gewinn|(?:коэффициент усиления|усиление) антенны|gain d['’]antenne|ganancia de antena",
        "天线增益",
    ),
    (
        "transfer impedance",
        "(?:transfer|übertragungs)-?impedanz|(?:kopplungs|übertragungs)widerstand"
        r"|передаточн\w+ (?:сопротивление|импеданс)|impédance de transfert|impedancia de transferencia",
        "(?:转移|传输|传递)阻抗",
    ),
    ("impedance", "impedanz|сопротивление|импеданс|impédance|impedancia", "阻抗"),
    ("return loss", "(?:rückfluss|reflexions)dämpfung|обратные потери|pérdidas? de retorno", "回波损耗"),
    ("reflection", "reflexion(?:sfaktor)?|(?:коэффициент )?отражени[ея]|réflexion", "反射(?:系数)?"),
    ("vswr", "stehwellenverhältnis|ксвн?", "(?:电压)?驻波比"),
    (
        "loss",
        r"\w*dämpfung|verlust|затухание|ослабление|потери|pertes?|atténuation|pérdidas?|atenuación",
        "(?:线缆|电缆|插入)?损耗|线损|衰减",
    ),
    ("gain", "verstärkung|(?:коэффициент )?усилени[ея]|ganancia", "增益"),
    ("preamp", "vorverstärker|предусилитель", "前置放大器?|预放"),
    (
        "correction",
        "korr(?:ektur(?:faktor|wert)?)?|faktor|поправка|коррекция|коэффициент(?: калибровки)?|facteur|corrección",
        "[修校]正(?:因子|系数|值)?|因子|系数",
    ),
    ("reading", "ablesewert|anzeige|показани[ея]|отсч[её]т|lecture|lectura", "读[数值]"),
    ("result", "ergebnis|результат|résultat|resultado", "结果"),
    ("ambient", "background|noise floor|(?:eut|dut) off|umgebung|hintergrund|фон|ambiente", "(?:背景|环境)(?:噪声)?"),
    (
        "level",
        "messwert|(?:stör)?pegel|уровень|амплитуда|напряж[её]нность(?: поля)?|напряжение|niveau|nivel",
        "电平|幅[度值]|测量值",
    ),
    ("overload", "übersteuer(?:t|ung)|перегрузка", "过载"),
    ("height", "(?:antennen)?höhe|высота", "(?:天线)?高度"),
    (
        "distance",
        "mess(?:entfernung|abstand)|entfernung|расстояние|distance de mesure|distan[cz]i?a(?: de medi\\w+)?",
        "(?:测试|测量)?距离",
    ),
    ("operating mode", "betriebs(?:art|zustand|modus)|режим работы", "(?:工作|测试)模式"),
    ("angle", "winkel|угол", "角度"),
    ("phase", "фаза|fase", "相位"),
    ("remark", "bemerkung(?:en)?|kommentar|примечание", "备注"),
    ("no", "", "序号|№"),
    ("date", "datum|дата", "日期"),
    ("unit", "einheit", ""),
    ("line", "leiter|линия", ""),
    ("polarisation", "поляризация", "极化(?:方向)?"),
    ("horizontal", r"горизонтальн\w+", "水平"),
    ("vertical", r"вертикальн\w+", "垂直"),
    ("live", "", "火线"),
    ("neutral", "нейтраль", "零线"),
)


@cache
def _foreign_words(is_ascii: bool) -> re.Pattern[str]:
    """One group for each of _WORDS. Most headings are ASCII, and a pattern for those compiles far faster."""
    start, end = r"(?<![^\W_])", r"(?![^\W_])"
    if is_ascii:
        never = "\0"
        groups = (re.sub(r"[^ -~]", never, words) or never for _, words, _ in _WORDS)
        return re.compile(f"{start}(?:({')|('.join(groups)})){end}", re.IGNORECASE | re.ASCII)
    forms = ((words and f"{start}(?:{words}){end}", chinese) for _, words, chinese in _WORDS)
    return re.compile("|".join(f"({'|'.join(filter(None, each))})" for each in forms), re.IGNORECASE)


_SYMBOLS = {
    **{"дБ": "dB", "дб": "dB", "Дб": "dB", "ДБ": "dB", "Гц": "Hz", "гц": "Hz", "ГЦ": "Hz", "мк": "u", "Ом": "ohm"},
    **{"Вт": "W", "См": "S", "В": "V", "А": "A", "м": "m", "к": "k", "К": "k", "М": "M", "Г": "G", "н": "n", "п": "p"},
    **{"分贝": "dB", "赫兹": "Hz", "赫": "Hz", "欧姆": "ohm", "欧": "ohm", "伏": "V", "安": "A", "瓦": "W", "米": "m"},
    **{"微": "u", "毫": "m", "千": "k", "兆": "M", "吉": "G", "每": "/"},
}
_SYMBOL = "|".join(_SYMBOLS)
_WORD_OF_SYMBOLS = rf"(?:(?<=dB)|(?<![^\W\d_]))(?:{_SYMBOL}){{1,6}}(?![^\W\d_])"
_SHORT = {"mic": "u", "mik": "u", "mil": "m", "nan": "n", "pic": "p", "kil": "k", "meg": "M", "gig": "G", "": ""}
_SHORT |= {"vol": "V", "amp": "A", "wat": "W", "ohm": "ohm", "sie": "S", "her": "Hz"}
_SPELT_OUT = lazy_pattern(
    r"(?:(?<=db)|(?<![a-z]))(mi[ck]ro|milli|nano|pico|kilo|mega|giga|)"
    r"[- ]?(volts?|amp[eè]res?|amps|watts?|ohms?|siemens|hertz)\b",
    re.IGNORECASE,
)
_INVERSE = r"(?:\^?[-−]1(?!\d)|⁻¹)"
# In this order. A micro or ohm sign that went through a wrong code page is known by what stands before it.
_RESPELLINGS = tuple(
    (re.compile(old, re.IGNORECASE), new)
    for old, new in (
        (r"Âµ|Î¼|[µμ]|(?:(?<=db)|(?<=db\())(?:\?+|\ufffd+|ï¿½)(?=[va])", "u"),
        (r"Î©|[\u03a9\u2126]|(?:(?<=db)|(?<=[(\[])|(?<=[(\[]m))(?-i:Ù|¦¸)", "ohm"),
        (r"\bd ?b ?(u) ([va])\b|\bd b\b", r"dB\1\2"),
        ("[·⋅]", "*"),
        (r"\bde[cz]ibels?\b", "dB"),
        (r"(?:[ _]|(?<=[va]))(?:per|pro)[ _]?(?=\d|k?m|f[eot]|[vau]|\w?hz)", "/"),
        (r"(?<=/) ?m[eè]t(?:er|re)s?\b|(?<=/) ?metro\b", "m"),
        (rf"ohm{_INVERSE}", "S"),
        (rf"(db(?:[umn]?[vas])?|(?<![a-z])[umn]?[vas])[ *]?m{_INVERSE}", r"\1/m"),
        (rf"(?<![a-z])m{_INVERSE}", "1/m"),
        (r"(?<=db)([ _(]*[umn]?[vas]|)_m\b|(?<=db)(u[va])m\b", r"\1\2/m"),
        (r"(?<=db)[ (]+(?:re|rel|ref|above)\.? ?(?:to )?(?:1 ?(?!/))?([^\s)\]]+)\)?", r"(\1)"),
    )
)


def in_english(text: str) -> str:
    """Other words stay as they are."""
    text = text.translate(FULL_WIDTH)
    words = _foreign_words(text.isascii() and "\0" not in text)
    return words.sub(lambda match: f" {_WORDS[(match.lastindex or 1) - 1][0]} ", text).strip()


def units_in_ascii(text: str) -> str:
    """``дБмкВ`` as ``dBuV``, ``microvolts per meter`` as ``uV/m``."""
    if not text.isascii():
        text = re.sub(_WORD_OF_SYMBOLS, lambda word: re.sub(_SYMBOL, lambda part: _SYMBOLS[part[0]], word[0]), text)
    text = _SPELT_OUT.sub(_shortened, text.translate(FULL_WIDTH))
    for old, new in _RESPELLINGS:
        text = old.sub(new, text)
    return text


def _shortened(name: re.Match[str]) -> str:
    blank = " " if name[0].startswith(" ") else ""
    symbol = _SHORT[name[1][:3].lower()] + _SHORT[name[2][:3].lower()]
    # A lone V or A could be a polarisation or a trace's name, so the brackets keep it a unit.
    alone = (
        len(symbol) == 1
        and name.end() == len(name.string)
        and not re.search(r"(\d|/|per) ?$", name.string[: name.start()])
    )
    return f"{blank}({symbol})" if alone else blank + symbol
