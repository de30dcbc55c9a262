"""The text of a scan file that emcpost did not understand. It decides nothing, and is quoted for whoever signs."""

import re
from collections.abc import Iterator

from emcpost.findings import Finding, caution, name_some, note
from emcpost.formats.document import ParsedDocument, TextRow
from emcpost.formats.header import Header, one_setting_each
from emcpost.formats.heading_rows import find_headings
from emcpost.formats.headings import find_trace_mode, parse_heading
from emcpost.formats.numerals import is_missing
from emcpost.formats.patterns import lazy_pattern
from emcpost.formats.scan_formats.setting_columns import is_read_anywhere
from emcpost.formats.setting_names import setting_of, told_by_word
from emcpost.formats.statements import (
    FAILED,
    OFF,
    REMARK,
    is_understood,
    preamplifier_gain_db,
    statement_fields,
    statements_in,
)
from emcpost.formats.titles import title_says
from emcpost.formats.unit_names import find_unit
from emcpost.positions import KNOWN_NAMES, parse_position, split_positions

_ALARM = lazy_pattern(
    r"\b(?:invalid|void|abort|interrupted|cancell?ed|incomplete|repeat(?!a)|re-?(?:test|measure|do\b)|errors?\b|warning"
    r"|fault|defect|broken|wrong|loose|expired|saturat|compress(?!or)|clipp|un(?:calibrated|corrected|plugged|powered)"
    r"|disconnected|bypass|do not use|not (?:applied|connected|included|corrected|calibrated|valid|measured|running)"
    r"|(?:simulat\w+|demo)(?: mode)?\W+(?:on|yes|true)\b|(?:input|source)\W.*\bcal(?:ibrator|\w* (?:sig|source|out))"
    r"|ungültig|abgebrochen|fehler)",
    re.IGNORECASE,
)
# In a setting that was understood, these are ordinary: a figure in dB, something off, averaging, a line, a lone
# bandwidth or length, a high impedance, an excess.
_ALARM_IF_UNREAD = lazy_pattern(
    r"\d ?db(?! (?:below|under) (?:the )?limit)|(?<![\w-])off\b"
    r"|(?:corr|factor|loss|appl|cal)[\w ]*\W+(?:no|false|disabled)\b"
    r"|\baverages\W+\d\d|\b(?:trace.*(?:mode|type)|reduction|decimation)\W+(?:av|min|mean)"
    r"|^\W*(?:line|phase|conductor|pol\w*) *[:=]"
    r"|^(?!.*(?:freq|height|cable|cord|lead|clock))[^:=]+[:=] *[\d.,]+ ?(?:[km]?hz|m)\W*$|high.?z\b|\d ?[km]ohm"
    # A search that stops short.
    r"|(?:azimuth|turn ?table)[a-z ]*\W+0\D{0,5}(?:-|to) ?(?:1?\d\d|2[0-6]\d)\D*$"
    r"|height[a-z ]*\W+1(?:[.,]0)? ?m? ?(?:-|to) ?[12](?:[.,]\d+)?\D*$"
    r"|notch[a-z ]*\W+on\b|min\w*.?hold|hold\W+min|normali[sz]|\ba ?- ?b\b"
    r"|\bover[- ]?(?:load|flow|driv|heat|(?:the )?limit)|\bexceed|\bfail",
    re.IGNORECASE,
)
_NO_ALARM = lazy_pattern(
    r"\b(?:pass ?/ ?fail(?=\W+pass)|sign(?:ed)?[ -]off|no over ?loads?\b|uncertainty\W+\d[\d.,]* ?db)", re.IGNORECASE
)
_ALARM_IN_A_HEADING = lazy_pattern(
    r"(?<![\w.])[-+]\d+ ?db\b|\b[cd]m\b|common|differential|\b(?:mean|averaged|lowest|median)\b|\) ?/ ?2"
    r"|\b(?:estimat|expect|predict|interpolat|simulat)ed\b|trace ?\w ?- ?trace"
    r"|\b(?:av\w*|qp|quasi.?peak)\W+(?:calc|deriv|comput)|\b(?:calc|deriv|comput)\w*\W+(?:av|qp|quasi)",
    re.IGNORECASE,
)
_ALARM_IN_A_TABLE = lazy_pattern(
    r"^(?!# (?:checks|caveats):).*?\b(?:failed|out of tolerance|superseded|do not use|invalid|expired|defect|damaged"
    r"|per (?:100 ?)?m(?:et|\b)"
    r"|(?:add|subtract|plus|without|excl\w*|not incl\w*)\b.{0,30}\d ?db\b|\d ?db\b.{0,10}not incl)",
    re.IGNORECASE,
)
_DECIBELS = lazy_pattern(r"\d ?db\b", re.IGNORECASE)
_MUST_BE_ON = lazy_pattern(r"eut|dut|product|power|supply|load|lisn|amn|stat(?:e|us)|corr|factor|loss|appl|cal")
_PLAIN_TITLE = lazy_pattern(
    r"\W*(?:final[ _]?(?:results?|readings?)|(?:notes?|remarks?|comments?)|data|begin|end)\W*", re.I
)
_LONGEST_QUOTE = 300
_MOST_QUOTES = 200
_MOST_ALARMS = 5


def unread_text(document: ParsedDocument, *, is_export: bool, is_ambient: bool) -> list[Finding]:
    """An instrument's own export is full of settings that do not matter: only what a person typed there is quoted."""
    texts = dict.fromkeys(text for text in _texts(document, is_export) if text)
    alarms, others = [], []
    for text in texts:
        is_read = _is_read(text[:_LONGEST_QUOTE]) and len(text) <= _LONGEST_QUOTE
        searched = re.sub(r"(?i)\boff\b", "", text) if is_ambient else text  # the product is meant to be off
        searched = _NO_ALARM.sub("", searched)
        alarm = _ALARM.search(searched) or (not is_read and _ALARM_IF_UNREAD.search(searched))
        if alarm and not _is_switched_off(text):
            alarms.append(_quoted(text))
        elif not is_read:
            others.append(_quoted(text))
        if len(alarms) > _MOST_QUOTES:
            break
    findings = [_to_check(alarms)] if alarms else []
    if rest := alarms[_MOST_ALARMS:] + others:
        findings.append(note("text-not-read", f"the file also says {name_some(rest, _MOST_QUOTES)}"))
    return findings


def alarms_in_heading(heading: str) -> list[Finding]:
    """Of a column of levels. That it is uncorrected is understood."""
    text = re.sub(r"(?i)(?:un|not )corrected", "", heading[:_LONGEST_QUOTE])
    return [_to_check([_quoted(heading)])] if _ALARM.search(text) or _ALARM_IN_A_HEADING.search(text) else []


def _to_check(alarms: list[str]) -> Finding:
    text = f"emcpost did not act on {name_some(alarms, _MOST_ALARMS)}"
    return caution("text-to-check", text, "Read it, and check that the result still holds.")


def alarms_in_table(document: ParsedDocument) -> list[Finding]:
    """Of a calibration table, whose text is full of figures: only what warns against it, or adds to it."""
    rows = (" ".join(row.filled) for row in document.rows[:_MOST_QUOTES])
    alarms = [_quoted(text) for text in rows if _ALARM_IN_A_TABLE.search(text[:_LONGEST_QUOTE])]
    cells = (cell for block in document.blocks for column in block.columns for cell in column.vocabulary[:_MOST_QUOTES])
    alarms += [_quoted(cell) for cell in cells if FAILED.fullmatch(cell[:80]) or _ALARM_IN_A_TABLE.search(cell[:80])]
    return [_to_check(alarms)] if alarms else []


def _texts(document: ParsedDocument, is_export: bool) -> Iterator[str]:
    rows: list[TextRow] = []
    for block in document.blocks:
        headings, rest = find_headings(block, document.grid.delimiter)
        rows += rest
        for at, column in enumerate(block.columns):
            heading = parse_heading("".join(headings[at : at + 1]))
            is_remark = REMARK.search(" ".join(heading.words))
            if is_remark or not (
                is_export or column.has_numbers or heading.quantity in ("mode", "position", "detector")
            ):
                said = (cell for cell in column.vocabulary if not (is_read_anywhere(cell) or find_unit(cell[:80])))
                yield from (cell if is_remark or not heading.text else f"{heading.text}: {cell}" for cell in said)
    for cells in (*(row.cells for row in (*rows, *document.footer)), *document.grid.other_sheets):
        first, *rest_of_row = [cell.strip("\0") for cell in cells if not is_missing(cell)] or [""]
        between = " " if document.grid.delimiter == " " or first.endswith((":", "=")) else ", "
        text = between.join([first, *rest_of_row])
        if not is_export or (REMARK.match(first.lower()) and any(statements_in(text[:_LONGEST_QUOTE]).values())):
            yield text


def _is_read(text: str) -> bool:
    stated, row = statements_in(text), TextRow(0, text, [text])
    key, _, value = text.partition(":")
    if setting_of(key) == "position" and value.strip() and not Header.of([row], ".").position:
        return parse_position(split_positions(value.strip())[0]).name in KNOWN_NAMES
    if setting_of(key) == "Trace mode" and not find_trace_mode(value):
        return False
    if setting_of(key) == "impedance" and not re.match(r"\W*(?:50|75)\b", value):
        return False
    if len(one_setting_each(row)) > 1 or statement_fields(stated)["own_azimuth_deg"] is not None:
        return True
    if len(stated) == 1 and told_by_word(key, value.strip()):
        return True
    if len(text.split()) <= 3:  # such as "RBW 9 kHz" or "Status: UNCAL"
        header = Header.of([row], ".")
        if header.settings or header["overload"] or header["uncalibrated"]:
            return True
    if "title" in stated:
        return bool(_PLAIN_TITLE.fullmatch(text) or title_says(row)) and not _DECIBELS.search(text)
    return all(setting_of(key) or told_by_word(key, value) or _is_used(key, value) for key, value in stated.items())


def _is_used(key: str, value: str) -> bool:
    """To know a key is not to use a figure under it."""
    has_figure = _DECIBELS.search(value) or ("gain" in key and re.search(r"\d", value))
    return preamplifier_gain_db(key, value) is not None if has_figure else is_understood(key)


def _is_switched_off(text: str) -> bool:
    """ "Errors: none" and "Tracking generator: off" are no alarm. "LISN: off" is."""
    stated = statements_in(text[:_LONGEST_QUOTE]).items()
    return all(
        value
        and OFF.fullmatch(re.sub(r"(?i)[ ,]*db$", "", value))
        and not (REMARK.search(key) or _MUST_BE_ON.search(key))
        for key, value in stated
    )


def _quoted(text: str) -> str:
    return repr(text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}...")
