"""What `emcpost cable`, `amn` and `site` record of a measurement in the file that they write."""

import re
from collections.abc import Mapping

from emcpost.errors import InputError
from emcpost.findings import Finding, blocks, caution
from emcpost.formats.source import InputFile
from emcpost.formats.text import decode_text

# A spreadsheet that saves the table again may add quotes and empty cells.
_STATED = re.compile(r'^"?# *(\w+): *(.*?)[",;\s]*$', re.MULTILINE)
# These have a command of their own. Any other two-port is measured as a cable.
_OWN_COMMAND = ("amn", "antenna", "receiver")


def stated_in_table(file: InputFile) -> dict[str, str]:
    """Its ``# key: value`` lines."""
    try:
        return {key: " ".join(value.split()) for key, value in _STATED.findall(decode_text(file))}
    except InputError:  # a workbook
        return {}


def has_assumed_errors(stated: Mapping[str, str]) -> bool:
    return "(assumed)" in stated.get("residual_errors", "")


def check_site(name: str, stated: Mapping[str, str], method: str | None, distance_m: float | None) -> None:
    """A site's table holds only for the distance and the floor that it was measured with."""
    if distance_m is None or "distance_m" not in stated:
        return
    if stated["distance_m"] != f"{distance_m:g}" or (stated.get("free_space") == "yes") != (method == "far"):
        cause = f"is of another site ({stated.get('site')}) than the method {method} at {distance_m:g} m"
        raise InputError(cause, cure="Validate the site as it is used, or leave the row out.", file=name)


def of_another_part(name: str, stated: Mapping[str, str], kind: str) -> list[Finding]:
    """`kind` is what the set-up takes the file for; empty if that does not matter."""
    measured = stated.get("part", kind).removesuffix("-output")
    if kind not in _OWN_COMMAND or measured == kind:
        return []
    text = f"it is a measurement of a part of the kind {measured}, but is given for the {kind}"
    return [blocks("file-of-other-part", text, "Give each part its own file.").about(name)]


def measurement_findings(name: str, stated: Mapping[str, str]) -> list[Finding]:
    found = []
    if stated.get("simulated", "no").strip().lower() not in ("no", "false", "0"):
        found.append(caution("simulated", "it comes from a simulated analyser, not from a measurement"))
    if stated.get("calibration") == "unknown":
        found.append(caution("vna-calibration-unknown", "the analyser did not tell whether it was calibrated"))
    if stated.get("checks", "pass") != "pass":
        text = f"it did not pass its checks when it was measured ({stated['checks']})"
        found.append(caution("part-failed-checks", text))
    assumed = "the analyser's residual errors are emcpost's assumption" if has_assumed_errors(stated) else ""
    if caveats := stated.get("caveats", assumed):
        found.append(caution("part-caveats", f"it was measured with caveats: {'; '.join(caveats.split(' | '))}"))
    return [finding.about(name) for finding in found]
