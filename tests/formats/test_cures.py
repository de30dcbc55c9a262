"""Each cure that an error gives in prose is carried out, and must lead to the right figures.

In a case, «wrong|first cure|second cure» marks what the user changes. The first form must end in an error with the
quoted hint. Each later form must give a level of 40, unless the case states other figures.
"""

import re
from dataclasses import dataclass, field

import pytest

from emcpost.correction.kinds import KINDS

CHANGE = re.compile("«(.*?)»", re.DOTALL)
SOUND = {
    "top": "",
    "method": "amn",
    "limit": '"cispr32-b-mains"',
    "measurement": "",
    "chain": '[[chain]]\nkind = "amn"\nfactor = 10',
    "more": "",
    "scan": "f (MHz),QP (dBuV)\n1,30\n",
}
SETUP = '{top}\n[measurement]\nmethod = "{method}"\nlimit = {limit}\n{measurement}\n{chain}\n{more}\n'
RADIATED = {
    "method": "oats",
    "limit": '"cispr32-b-3m"',
    "chain": '[[chain]]\nkind = "antenna"\nfactor = 10',
    "scan": "f (MHz),QP (dBuV)\n100,30\n",
}
CURRENT = {"method": "cp", "limit": '"cispr32-b-wired-current"'}
AMN = '[[chain]]\nkind = "amn"\n'
OPTIONS = "# MHz S DB R 50\n"
PAD = "".join(f"{mhz} -99 0 -10 0 -10 0 -99 0\n" for mhz in (0.1, 1, 30))
MATCHED = "# MHz S RI R 50\n0.1 0 0\n30 0 0\n"
BANDS = "Start (MHz),Stop (MHz),U_lab (dB)\n"
SEGMENTS = "detector,unit,start_hz,stop_hz,start_level,stop_level"
KEYSIGHT_LIMIT = "Limit\nType,Upper\nDetector,QP\nX Axis Unit,MHz\nAmplitude Unit,dBuV\n"
RS = "Type;ESR;\nx-Axis;LIN;\nx-Unit;Hz;\ny-Unit;dBuV;\nTRACE 1:\nDetector;QUASI PEAK;\nValues;3;\n"


@dataclass
class Case:
    hint: str
    texts: dict[str, str]  # the parts of SOUND, and further files
    expect: dict[str, float] = field(default_factory=lambda: {"level": 40})

    def forms(self):
        return max(change.count("|") for text in self.texts.values() for change in CHANGE.findall(text)) + 1

    def write(self, folder, form):
        texts = {name: CHANGE.sub(lambda found: found[1].split("|")[form], text) for name, text in self.texts.items()}
        (folder / "bench.toml").write_text(SETUP.format(**texts))
        for name in texts.keys() - SOUND.keys() | {"scan"}:
            (folder / name.replace("_", ".")).write_bytes(texts[name].encode("latin-1"))


def case(hint, expect=None, **texts):
    return Case(hint, SOUND | texts, *([expect] if expect else []))


def scan(hint, text, **more):
    return case(hint, scan=text, **more)


def flat(heading, figure):
    return f"f (MHz),{heading}\n0.1,{figure}\n1000,{figure}\n"


def factor(hint, text, keys='factor = "t.csv"', **more):
    return case(hint, **{"chain": AMN + keys, "t_csv": text} | more)


def behind(hint, kind, keys, **more):
    """A second part, behind an AMN that adds nothing."""
    return case(hint, chain=f'{AMN}factor = 0\n[[chain]]\nkind = "{kind}"\n{keys}', **more)


def network(hint, text):
    return behind(hint, "cable", 'network = "t.s2p"', t_s2p=text)


def amplified(hint, keys, **more):
    return behind(hint, "preamplifier", keys, scan="f (MHz),QP (dBuV)\n1,50\n", **more)


def limit(hint, text, **more):
    return case(hint, {"limit": 56}, limit='"t.csv"', t_csv=text, **more)


def stated(hint, text, keys='u_lab = "t.csv"', **more):
    return case(hint, {"u_lab_db": 4}, measurement=keys, t_csv=text, **more)


def budget(hint, rows, headings="symbol,plus_minus,distribution", **more):
    texts = {"more": '[budget]\ntemplate = "t.csv"', "t_csv": f"{headings}\n{rows}\n"} | more
    return case(hint, {"u_lab_db": 4}, **texts)


def row(hint, keys, symbol="dM", **more):
    return case(hint, more=f"[budget.rows.{symbol}]\n{keys}", **more)


SCANS = [
    scan("Correct the row.", "f (MHz),QP (dBuV)\n«-1|1»,30\n"),
    scan("Correct the row.", "f (MHz),QP (dBuV)\n1,«3O|30»\n2,20\n"),
    scan("Correct the row.", RS + "500000;20\n1000000;«3O|30»\n2000000;20\n"),
    scan("If it is a remark, put # before it", "f (MHz),QP (dBuV)\n1,30\n«|#|# »fan on,2\n2,20\n"),
    scan("in Hz, kHz, MHz or GHz", "«f (rad/s)|f (MHz)»,QP (dBuV)\n«6283185|1»,30\n"),
    scan("Check the row, and the frequency unit", "f («GHz|Hz»),QP (dBuV)\n1000000,30\n"),
    scan("Add its unit", "f,QP (dBuV)\n«1|1 MHz»,30\n2 MHz,20\n"),
    scan("the whole column in one unit", "f (MHz),QP\n1,30 dBuV\n2,«-87 dBm|20 dBuV»\n"),
    scan("name that unit in the heading", "f (MHz),QP («dBFS|dBuV»)\n1,30\n"),
    scan("Check the decimal mark", "f (MHz),QP (dBuV)\n1,«3000|30.00»\n"),
    scan("Put the true unit in the heading", "f (MHz),QP (V)«| (dBuV)»\n1,30\n"),
    scan("widen the column", "f (MHz),QP (dBuV)\n«#####|1»,30\n2,20\n"),
    scan("delete the mark", "f (MHz),QP (dBuV)\n1,30\n«!||#»2,20\n"),
    scan("write --- in an empty cell", "f(MHz) Peak(dBuV) QP(dBuV)\n1 «|---» 30\n2 25 20\n"),
    scan("give every column a heading", "f (MHz),QP (dBuV)«||,Margin»\n1,30«,0|.0|,0»\n2,20\n"),
    scan("Check it for a decimal comma", "f (MHz),QP (dBuV),Remark\n1,30«,0|.0,»\n2,20,\n"),
    scan("no thousands separator", "f (kHz);QP (dBuV)\n«1.000|1000»;30\n900;20\n"),
    scan("more or fewer than three decimals", "f (MHz);QP (dBuV)\n«1.000|1.0000|1.00»;30\n2;20\n"),
    scan(
        "save the file with semicolons",
        "«1,0,30,0|1,0;30,0»\n«2,0,20,5|2,0;20,5»\n",
        more='[scan]\nunit = "dBuV"\ndetector = "qp"\nfrequency_unit = "MHz"',
    ),
    scan(
        "put a line end after it",
        "f (MHz),QP (dBuV)\n" + "".join(f"0.{n},20.25\n" for n in range(50, 80)) + "1,30«|\n»",
    ),
    scan("and delete that line", "«Offset: 10 dB\n|»f (MHz),QP (dBuV)\n1,«20|30»\n"),
    scan("one row a frequency", "«f (MHz),1\nQP (dBuV),30|f (MHz),QP (dBuV)\n1,30»\n"),
    scan("Put a heading such as 'Frequency (MHz)'", "QP (dBuV),«Height (cm)|Frequency (MHz)»\n30,1\n"),
    scan("such as Peak (dBuV)", "f (MHz),«Margin|QP (dBuV)»\n1,30\n"),
    scan("a number and a usual unit", "RBW: «9 kc|9 kHz»\nf (MHz),QP (dBuV)\n1,30\n"),
    scan("Export or copy the file again", RS + "500000;20\n1000000;30\n«|2000000;20\n»"),
    scan(
        "Keep one distance to a file",
        "f (MHz),QP (dBuV),Distance (m)\n100,30,3\n«200,20,10\n|»",
        **{key: RADIATED[key] for key in ("method", "limit", "chain")},
    ),
    scan(
        "Set the analyser's unit to dBm",
        "<ANRITSU>\nMODEL=MS2720T\nUNITS=«3|0».0\n# Begin TRACE A Data\nP_0=-76.9897 , 1.0 MHz\n# Data Done\n",
        more='[scan]\ndetector = "qp"',
    ),
    *(
        scan(hint, f"«{start}|{SOUND['scan']}»")
        for start, hint in (
            ("%PDF-1.4", "Copy its table into a CSV file"),
            ("\x1f\x8b", "Unpack it first"),
            ("<html>", "save it as .xlsx or CSV"),
            ("\x01\x02\x03\x04", "as ASCII or CSV"),
            ("1,3\0\0" + "0\n", "Copy it again"),
        )
    ),
]
FACTORS = [
    factor("Keep one of the rows", "f (MHz),dB\n0.1,10\n«30,11\n|»30,10\n"),
    factor("Write linear or log", "Interpolation: «spline|linear|log»\n" + flat("dB", 10)),
    factor(
        "Where two bands meet",
        "«Start (MHz),Stop (MHz),dB\n0.1,10,10\n10,30,11|f (MHz),dB\n0.1,10\n9.99,10\n10,11\n30,11»\n",
    ),
    factor("Export the magnitude, in dB", flat("S21 «(deg)|(dB)»", -10), 'gain = "t.csv"'),
    factor("Write (dB) or (V/V)", flat("S21«| (V/V)»", 0.316228), 'gain = "t.csv"'),
    factor("by the cable's length", flat("Loss «(dB/100m)|(dB)»", "«50|10»"), 'loss = "t.csv"'),
    factor("Convert the figures to dB", flat("Factor «(Np)|(dB)»", "«1.151|10»")),
    factor("head the column Factor, Loss or Gain", flat("«Level (dBuV)|Factor (dB)|Loss (dB)»", 10)),
    factor("Give the transmission, S21", flat("«S11|S21» (dB)", -10), 'gain = "t.csv"'),
    factor("correct its heading", flat("«Gain|Loss» (dB)", 10), 'loss = "t.csv"'),
    factor(
        "Give its antenna factor",
        flat("«Gain (dBi)|AF (dB/m)»", 10),
        **RADIATED | {"chain": '[[chain]]\nkind = "antenna"\nfactor = "t.csv"'},
    ),
    factor("headed Uncertainty", flat("«Gain|Uncertainty» (dB)", 1), 'factor = 10\nuncertainty = "t.csv"'),
    factor(
        "Check `column`",
        flat("Factor,U,Error", "10,1,-1"),
        'factor = "t.csv"\ncolumn = 2\nuncertainty = { column = «4|3» }',
    ),
    factor(
        'uncertainty = { file = "..."',
        flat("A,B", "1,2"),
        'factor = 10\nuncertainty = { «|file = "t.csv", »column = 2 }',
    ),
    factor(
        'extrapolate = "hold" in its [[chain]] part',
        "f (MHz),dB\n«2|0.1|2»,10\n30,10\n",
        'factor = "t.csv"\n«||extrapolate = "hold"»',
    ),
    factor(
        'extrapolate = "hold" in its [[chain]] part',
        "f (MHz),U (dB)\n2,1\n30,1\n",
        'factor = 10\nuncertainty = { file = "t.csv" }\n«|extrapolate = "hold"»',
    ),
    factor(
        "narrow `range` in [measurement]",
        "f (MHz),dB\n0.5,10\n30,10\n",
        scan="f (MHz),QP (dBuV)\n0.2,30\n1,30\n",
        measurement='«|range = ["0.5 MHz", "30 MHz"]»',
    ),
    case(
        "or under [receiver]",
        t_s1p=MATCHED.replace("0.1", "2"),
        more='[receiver]\nreflection = "t.s1p"\n«|extrapolate = "hold"»',
    ),
    behind("Give it as `network`", "cable", '«loss|network» = "t.s2p"', t_s2p=OPTIONS + PAD),
    case(
        "Give a table",
        **RADIATED | {"chain": '[[chain]]\nkind = "antenna"\nfactor = "«t.s1p|t.csv»"'},
        t_s1p=MATCHED,
        t_csv=flat("AF", 10),
    ),
]
NETWORKS = [
    network("say so on the # line", "# MHz S «MA|DB» R 50\n" + PAD),
    network("Keep one of them", OPTIONS + "«# GHz S MA R 50\n|»" + PAD),
    network("such as '# MHz S DB R 50'", f"«|{OPTIONS}»" + PAD),
    network("It takes a frequency unit", "# MHz «H|S» DB R 50\n" + PAD),
    network("Keep one of the two rows", OPTIONS + PAD + "«30 -99 0 -11 0 -11 0 -99 0\n|»"),
    network("correct the count", "! Points: «4|3»\n" + OPTIONS + PAD),
    network("Copy or save it again", OPTIONS + PAD + "40 -99 0 -10«| 0 -10 0 -99 0»\n"),
    network("renormalised to 50 ohm", "«! Data is not renormalized\n# MHz S DB\n|# MHz S DB R 50\n»" + PAD),
    network(
        "Measure the transmission",
        "# MHz S MA R 50\n" + "".join(f"{mhz} 0 0 «0|0.316228» 0 0 0 0 0\n" for mhz in (0.1, 30)),
    ),
    behind("`network` takes a two-port", "cable", '«network = "t.s1p"|loss = 10\nreflection = "t.s1p"»', t_s1p=MATCHED),
    behind("Remove `reflection`", "cable", 'network = "t.s2p"\n«reflection = 0.1|»', t_s2p=OPTIONS + PAD),
    case(
        "uncertainty_reflection in [mismatch]",
        chain=SOUND["chain"] + '\nimpedance = "t.s1p"',
        t_s1p=MATCHED,
        more="«|[mismatch]\nuncertainty_reflection = 0.01»",
    ),
    case(
        'or choose method = "bounds"',
        chain=SOUND["chain"] + '\nreflection = "t.s1p"',
        t_s1p=MATCHED,
        more='[receiver]\nreflection = "t.s1p"\n[mismatch]\n'
        'method = «"complex"|"bounds"|"complex"\nuncertainty_reflection = 0.01»',
    ),
    case(
        "Put an attenuator",
        chain=f'{AMN}reflection = 1\nfactor = «10|4\n[[chain]]\nkind = "attenuator"\nloss = 6»',
        more="[receiver]\nreflection = 1",
    ),
]
LIMITS = [
    limit(
        "as the `limit`",
        KEYSIGHT_LIMIT + "DATA\n0.5,56\n5,56\n",
        scan=f"«{KEYSIGHT_LIMIT}DATA\n0.5,56\n5,56|{SOUND['scan']}»",
    ),
    limit("at least two frequencies", "f (MHz),QP (dBuV)\n0.5,56\n«|5,56\n»"),
    limit("Keep one unit to a file", "f (MHz),QP (dBuV),Peak «(dBuA)|(dBuV)»\n0.5,56,76\n5,56,76\n"),
    limit("Keep one distance to a file", "f (MHz),QP at 3 m (dBuV)«,AV at 10 m (dBuV)|»\n0.5,56«,46|»\n5,56«,46|»\n"),
    limit(
        "delete the column with its heading",
        "f (MHz),QP (dBuV)«,Peak (dBuV)|,Peak (dBuV)|»\n0.5,56«,|,76|»\n5,56«,|,76|»\n",
    ),
    limit(
        "use start and stop columns",
        "«f (MHz),QP (dBuV)\n0.5,56\n2,\n5,56|Start (MHz),Stop (MHz),QP (dBuV)\n0.5,1.5,56\n3,5,56»\n",
    ),
    limit("Put the rows in order", "f (MHz),QP (dBuV)\n«5,60\n30,60\n0.5,56\n5,56|0.5,56\n5,56\n5,60\n30,60»\n"),
    limit("both its ends", "f (MHz),QP (dBuV)\n0.5 to 5,56\n«Above 5|5 to 30»,60\n"),
    limit("Check its commas", SEGMENTS + "\nQP,dBuV,5e5,5e6,56,56«,0|.0»\n"),
    limit("Keep one limit to a file", f"id,{SEGMENTS}\nb,QP,dBuV,5e5,5e6,56,56\n«a,QP,dBuV,5e5,5e6,73,73\n|»"),
    limit("an absolute, upper one", KEYSIGHT_LIMIT.replace("Upper", "«Lower|Upper»") + "DATA\n0.5,56\n5,56\n"),
    limit("Put the rows in order", KEYSIGHT_LIMIT + "DATA\n«5,56\n0.5,56|0.5,56\n5,56»\n"),
    limit("Correct the row.", KEYSIGHT_LIMIT + "DATA\n0.5,56\n2,«|56»\n5,56\n"),
    limit(
        "to Logarithmic", KEYSIGHT_LIMIT + "Amplitude Interpolation,«Linear|Logarithmic»\nDATA\n0.15,66\n0.5,56\n5,56\n"
    ),
    case('Write limit = "cispr32-b-mains"', limit='«{ file = "cispr32-b-mains", column = 2 }|"cispr32-b-mains"»'),
    case("that belong together", limit='"cispr32-b-«3m|mains»"'),
    case("Keep the range within 150 kHz to 30 MHz", measurement='range = ["«9|150» kHz", "30 MHz"]'),
    case("Leave the key out", measurement='«distance = "3 m"|»'),
    case(
        'Add distance = "3 m"',
        **RADIATED | {"limit": '"t.csv"'},
        t_csv="f (MHz),QP (dBuV/m)\n30,40\n1000,40\n",
        measurement='«|distance = "3 m"»',
    ),
    case("Use the limit cispr32-b-3m", **RADIATED | {"limit": '"cispr32-b-«10m|3m»"'}, measurement='distance = "3 m"'),
    case(
        "scale_limit = true",
        **RADIATED | {"expect": {"limit": 46.02}},
        measurement='distance = "1.5 m"\n«|scale_limit = true»',
    ),
]
TYPED = [
    case("Leave the others out", more='[verify]\nreference = "scan"\n«comb = "1 MHz"|»'),
    case("with a decimal point", chain=AMN + "factor = 10«,|.»0"),
    case("a 0 before the decimal point", chain=SOUND["chain"] + "\nuncertainty = «|0».5"),
    case("in lower case", measurement="draft = «False|false»"),
    case("a date as 2025-12-31", more="[scan]\ndate = «31.12.2025|2025-12-31»"),
    case("in quotes", measurement='range = [«150 kHz, 30 MHz|"150 kHz", "30 MHz"»]'),
    case("given only once", measurement='«method = "amn"|»'),
    case("starts with [[chain]]", chain=AMN + 'factor = 4\n«|[[chain]]\n»kind = "cable"\nloss = 6'),
    case(
        "starts with [[chain]]",
        chain='«[chain]|[[chain]]»\nkind = "amn"\nfactor = 4\n«[chain]|[[chain]]»\nkind = "cable"\nloss = 6',
    ),
    case("with two brackets", chain='«[chain]|[[chain]]»\nkind = "amn"\nfactor = 10'),
    case("Did you mean 'factor'", chain=AMN + "«facter|factor» = 10"),
    case("Did you mean 'amn'", method="«amm|amn»"),
    case("Did you mean 'cispr32-b-mains'", limit='"cispr32-b-«main|mains»"'),
    case("meant for [measurement], move it there", top='«rule = "simple"|»', measurement='«|rule = "simple"»'),
    case("meant for [measurement], move it there", more='«rule = "simple"|»', measurement='«|rule = "simple"»'),
    case("Write the unit", measurement='range = [«0.15, 30|"0.15 MHz", "30 MHz"»]'),
    case("Write U_lab in dB", measurement='u_lab = «"own"|4.1|"per-frequency"|"band-maximum"»'),
    case("Say why", more='[waive]\ndraft = "«|agreed»"'),
    case("Exclude only", more='[[exclude]]\nrange = ["«0.1|20» MHz", "30 MHz"]\nreason = "radio"'),
    case('write "150 cm"', more='[positioner]\nproduct_width = «150|1.5|"150 cm"»'),
    case('Write "70 dBuV" or "-37 dBm"', more='[verify]\nlevel = «70|"70 dBuV"|"-37 dBm"»'),
    case("Leave one out", more='[verify]\n«comb = "1 MHz"\n|comb = "1 MHz"\n#|»frequencies = ["1 MHz"]'),
    case(
        'Set rule = "simple"; or state u_lab',
        method="oats",
        limit='"fcc15c-30m"',
        scan="f (MHz),QP (dBuV)\n10,30\n",
        chain='[[chain]]\nkind = "loop"\nfactor = 10\nunit = "dB/m"',
        measurement='«|rule = "simple"|rule = "guarded"\nu_lab = 4»',
    ),
]
CHAINS = [
    case(
        "as a part's `network`",
        scan=f"«{OPTIONS}{PAD}|{SOUND['scan']}»",
        chain=AMN + '«factor = 10|network = "t.s2p"»',
        t_s2p=OPTIONS + PAD,
    ),
    case(
        "a limit in the reading's unit",
        chain="",
        method="«amn|cp»",
        limit='"cispr32-b-«mains|wired-current»"',
        scan="f (MHz),QP (dBuA)\n1,40\n",
    ),
    case("A VSWR is a number, 1 or more", chain=SOUND["chain"] + "\nreflection = { vswr = «0.5|1» }"),
    case(
        "`transfer_impedance` of a current probe",
        method="«amn|cp»",
        limit='"cispr32-b-«mains|wired-current»"',
        chain='[[chain]]\nkind = «"amn"\nfactor|"cp"\ntransfer_impedance» = "t.csv"',
        t_csv=flat("Zt (dBohm)", -10),
    ),
    case(
        "`factor` of a current probe",
        method="«amn|cp»",
        limit='"cispr32-b-«mains|wired-current»"',
        chain='[[chain]]\nkind = "«amn|cp»"\nfactor = "t.csv"',
        t_csv=flat("Admittance (dBS)", 10),
    ),
    amplified(
        "port 1 is its input", 'network = "t.s2p"', t_s2p=OPTIONS + PAD.replace("-10 0 -10", "«-40 0 10|10 0 -40»")
    ),
    case("Keep one of the two", chain=SOUND["chain"] + "\n«loss = 10|»"),
    case("Remove it", chain=SOUND["chain"] + '\n«unit = "dB/m"|»'),
    case("Write a magnitude", chain=SOUND["chain"] + "\nreflection = «2|0.3|{ vswr = 2.0 }|{ return_loss = 9.5 }»"),
    case("with no minus sign", chain=SOUND["chain"] + "\nreflection = { return_loss = «-|»9.5 }"),
    case('Write kind = "amn"', chain='[[chain]]\nkind = "«aan|amn»"\nfactor = 10'),
    case(
        "its own `range` or `position`",
        chain=f'{AMN}factor = 10\n«|range = ["0.1 MHz", "5 MHz"]|position = "L"»\n'
        f'{AMN}factor = 9\n«|range = ["5 MHz", "30 MHz"]|position = "N"»',
        scan="f (MHz),QP L (dBuV)\n1,30\n",
    ),
    case(
        "the transducer first",
        chain=f'«[[chain]]\nkind = "cable"\nloss = 6\n|»{AMN}factor = 4\n«|[[chain]]\nkind = "cable"\nloss = 6»',
    ),
    case(
        "Check `position` of each part",
        scan="f (MHz),QP L (dBuV)\n1,30\n",
        chain=f'{SOUND["chain"]}\nposition = "«N|L»"\n[[chain]]\nkind = "cable"\nloss = 0\nposition = "L"',
    ),
    case(
        "Give the scan its position", chain=SOUND["chain"] + '\nposition = "L"', scan="f (MHz),QP«| L» (dBuV)\n1,30\n"
    ),
    case("correct its `range`", chain=SOUND["chain"] + '\nrange = ["«2|0.1» MHz", "30 MHz"]'),
    case(
        "for each transducer, or for none",
        chain=f'{AMN}factor = 10\nrange = ["0.1 MHz", "5 MHz"]\n«||#»impedance = "t.s1p"\n'
        f'{AMN}factor = 9\nrange = ["5 MHz", "30 MHz"]\n«#||#»impedance = "t.s1p"',
        t_s1p=MATCHED,
        more="[mismatch]\nuncertainty_reflection = 0.01",
    ),
    behind("give them as `gain`", "cable", "«loss|gain» = -10"),
    behind("give them as `gain`", "cable", '«loss|gain» = "t.csv"', t_csv=flat("Loss (dB)", -10)),
    behind("give it as `loss`", "cable", "«gain|loss» = 10"),
    behind('write kind = "preamplifier"', "«cable|preamplifier»", "gain = 10", scan="f (MHz),QP (dBuV)\n1,50\n"),
    case("give it as `gain`", chain=AMN + "«factor|gain» = -10"),
    amplified("positive figures as `gain`", "«loss = 10|gain = 10|factor = -10»"),
    amplified("give them as `factor`", '«gain|factor» = "t.csv"', t_csv=flat("Gain (dB)", -10)),
    amplified("give it as `gain`", '«factor|gain» = "t.csv"', t_csv=flat("Correction (dB)", 10)),
    case(
        'Add unit = "dBS/m"',
        method="oats",
        limit='"fcc15c-30m"',
        measurement='rule = "simple"',
        scan="f (MHz),QP (dBuV)\n10,30\n",
        chain='[[chain]]\nkind = "loop"\nfactor = «10|10\nunit = "dB/m"|-41.53\nunit = "dBS/m"»',
    ),
    case(
        'write kind = "loop"',
        method="oats",
        limit='"fcc15c-30m"',
        measurement='rule = "simple"',
        scan="f (MHz),QP (dBuV)\n10,30\n",
        chain='[[chain]]\nkind = "«antenna|loop»"\nfactor = -41.53\nunit = "dBS/m"',
    ),
    case("Put the transducer first", **RADIATED | {"chain": f"«|{RADIATED['chain']}»"}),
    case("Remove applied = true", chain=SOUND["chain"] + "\n«applied = true|»", more="[scan]\nfactors_applied = false"),
    case(
        "or correct the unit of the scan",
        **RADIATED
        | {
            "chain": RADIATED["chain"] + "\n«applied = true||applied = true»",
            "scan": "f (MHz),QP «(dBuV)\n100,30|(dBuV)\n100,30|(dBuV/m)\n100,40»\n",
        },
    ),
    case(
        "Set applied = true on each part",
        **RADIATED | {"chain": RADIATED["chain"] + "\n«|applied = true»", "scan": "f (MHz),QP (dBuV/m)\n100,40\n"},
    ),
    case(
        "applied = false on the others",
        chain=SOUND["chain"] + "\n«|applied = false|applied = true»",
        scan="Transducer: LISN\nf (MHz),QP (dBuV)\n1,«30|30|40»\n",
    ),
    case(
        "Give `factor` or `transfer_impedance`",
        **CURRENT,
        chain='[[chain]]\nkind = "cp"\n«loss = 10|factor = 10|transfer_impedance = -10»',
    ),
    case(
        "Give `factor` or `transfer_impedance`",
        **CURRENT | {"method": "cp-cvp"},
        chain='[[chain]]\nkind = "cp-cvp"\n«loss = 10|factor = 10|transfer_impedance = -10»',
    ),
    *(
        behind(
            "Give `loss` or `gain` or `network`",
            kind.name,
            '«|loss = 10|gain = -10|network = "t.s2p"»',
            t_s2p=OPTIONS + PAD,
        )
        for kind in KINDS
        if not (kind.is_transducer or kind.is_amplifier)
    ),
]
BUDGETS = [
    stated("Start (MHz), Stop (MHz) and U_lab (dB)", f"«Start,Stop,U\n|{BANDS}»0.15,30,4\n"),
    stated("Start (MHz), Stop (MHz) and U_lab (dB)", BANDS + "0.15,30,«|4»\n"),
    stated("Keep the larger", BANDS + "0.15,30,4\n«0.15,30,3\n|»"),
    stated("Give the expanded uncertainty", "Coverage factor k = «1|2»\n" + BANDS + "0.15,30,«2|4»\n"),
    stated(
        "column = 4 for 'Ours (dB)'",
        "Start (MHz),Stop (MHz),CISPR (dB),Ours (dB)\n0.15,30,3.4,4\n",
        'u_lab = { file = "t.csv"«|, column = 4» }',
    ),
    stated(
        "column = 3 for 'U 2026 (dB)'",
        flat("U 2025 (dB),U 2026 (dB)", "3,4"),
        'u_lab = { file = "t.csv"«|, column = 3» }',
    ),
    budget(
        "a `template` of one row",
        "U_lab,4,normal-k2",
        measurement="«u_lab = 4|u_lab = 4|»",
        more='«[budget.rows.dM]\nplus_minus = 1||[budget]\ntemplate = "t.csv"»',
    ),
    budget(
        "It needs the columns",
        "a,4,normal-k2",
        "«name,size,shape|symbol,plus_minus,distribution|quantity,plus_minus,distribution»",
    ),
    budget("a symbol of its own", "a,2.4,normal-k2\n«a|b»,3.2,normal-k2"),
    budget("name it Total", "a,4,normal-k2\n«|Total»,4,normal-k2"),
    budget("Add one. If it is the total", "a,2.4,normal-k2\n«b,3.2,|b,3.2,normal-k2|b,3.2,normal-k2\nTotal,4,»"),
    budget(
        "or give its sensitivity",
        "a,«40,%,|4,dB,|40,%,0.1»,normal-k2",
        "symbol,plus_minus,unit,sensitivity,distribution",
    ),
    budget("Give its limits in dB", "a,«,,2|4,normal-k2,»", "quantity,plus_minus,distribution,guess"),
    budget("Write normal-k1", "a,«4,normal|2,normal-k1|4,normal-k2»"),
    budget("both limits without a sign", "a,4,«-|»4,normal-k2", "symbol,plus,minus,distribution"),
    budget("State a total as u_lab", "", measurement="«|u_lab = 4»", more='«[budget]\ntemplate = "t.csv"|»'),
    case(
        "Leave the key out, or name one such as 2018-amn",
        more='[budget]\n«template = "2018-vp"||template = "2018-amn-150k"»',
    ),
    row("Keep one of the two", "plus_minus = 1\n«repeats = [1, 2]|»"),
    row("Give both (one may be 0), or plus_minus alone", "«plus = 1|plus = 1\nminus = 0|plus_minus = 1»"),
    row("without a sign", "plus = 1\nminus = «-|»1"),
    row("Leave this key out", 'repeats = [1, 2, 3]\n«distribution = "rectangular"|»'),
    row("Give plus_minus, or plus and minus", "«|plus_minus = 1|plus = 1\nminus = 2»"),
    row("Add distribution", 'plus_minus = 1\n«|distribution = "rectangular"|distribution = "normal-k2"»', "own"),
    row("A new row needs plus_minus", 'distribution = "rectangular"\n«|plus_minus = 1»', "own"),
    row(
        "say what it is with quantity",
        'plus_minus = 1\ndistribution = "rectangular"\n«||quantity = "mine"»',
        "«dm|dM|dm»",
    ),
    row("Repeat the measurement", "repeats = [1«|, 2, 3»]"),
    row("Give readings in dB, or scans", 'repeats = [1, 2«, "scan"|»]'),
    row(
        "List each measurement once",
        'repeats = ["a.csv", "b.csv"«, "a.csv"|»]',
        a_csv=flat("QP (dBuV)", 30),
        b_csv=flat("QP (dBuV)", 31),
    ),
    row("in V/m, not in dB", "field_points = [«-1, 1, 2|0.89, 1.12, 1.26»]"),
    row('Add distance = "3 m" to the row', 'distance_error = "10 cm"\n«|distance = "3 m"»'),
    row('Write a unit, such as "10 cm"', 'distance = "3 m"\ndistance_error = «10|"10 cm"»'),
    row(
        "Extend it, or give its row a range",
        'plus_minus = "t.csv"\n«||range = ["2 MHz", "30 MHz"]»',
        t_csv="f (MHz),dB\n«2|0.1|2»,1\n30,1\n",
    ),
    row("without a sign, or name the right column", 'plus_minus = "t.csv"', t_csv=flat("dB", "«-|»1")),
    row(
        "Leave the distribution out, or",
        'plus_minus = { file = "t.csv"«||, column = 3» }\n«|#|»distribution = "rectangular"',
        t_csv=flat("Factor (dB),U (dB)", "10,1"),
    ),
    row(
        "End with { noise_figure",
        "noise = { stages = [{ loss = 1 }«|, { noise_figure = 10 }»], "
        'bandwidth = "9 kHz", weighting = 0, factor = 10, level = 56 }',
    ),
    case(
        "list A and C too",
        more='[budget]\ncorrelations = [{ rows = ["Vr", "ac"], coefficient = 1 }, '
        '{ rows = ["ac", "dM"], coefficient = 1 }«|, { rows = ["Vr", "dM"], coefficient = 1 }»]',
    ),
]


@pytest.mark.parametrize(
    "case", [*SCANS, *FACTORS, *NETWORKS, *LIMITS, *TYPED, *CHAINS, *BUDGETS], ids=lambda case: case.hint[:40]
)
def test_the_cure_works(cli, tmp_path, case):
    answers = []
    for form in range(case.forms()):
        case.write(tmp_path, form)
        answers.append(cli("evaluate", tmp_path / "scan", "--setup", tmp_path / "bench.toml", "--json").json)
    wrong, *cured = answers
    assert case.hint in wrong.get("error", "").partition("\n")[2], wrong.get("error")
    for answer in cured:
        assert "error" not in answer, answer["error"]
        assert {key: answer["worst"][key] for key in case.expect} == pytest.approx(case.expect, abs=0.01)
