"""A prompted calibration as a file, so that the next part takes one connection and not nine."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from emcpost.correction.amn import ComplexArray
from emcpost.drivers.vna import Segment, Vna
from emcpost.errors import InputError
from emcpost.findings import Finding, caution, note
from emcpost.formats.output import write_text
from emcpost.formats.source import load_file
from emcpost.sessions.vna.calibration import REFLECTS, Calibration, Standards
from emcpost.sessions.vna.options import File, assumed
from emcpost.units import format_band

_KIND = "emcpost network analyser calibration"
FORMAT = 1
_SAME_POWER_DB = 0.5
_ANEW = "Calibrate again, with --calibrate and --keep-calibration."


def write_calibration(file: File, calibration: Calibration) -> None:
    standards = calibration.standards
    document = {
        "kind": _KIND,
        "format": FORMAT,
        "instrument": calibration.instrument,
        "made_at": calibration.made_at.isoformat(timespec="seconds"),
        "power_dbm": calibration.power_dbm,
        "on_own_correction": calibration.on_own_correction,
        "ideal_kit": calibration.ideal_kit,
        "segments": [asdict(segment) for segment in calibration.segments],
        "frequency_hz": standards.frequency_hz.tolist(),
        "raw": _as_pairs(standards.raw),
        "defined": _as_pairs(standards.defined),
    }
    write_text(Path(file), json.dumps(document) + "\n")


def read_calibration(file: File) -> Calibration:
    source = load_file(file)
    try:
        document = json.loads(source.data)
        if document["kind"] != _KIND:
            raise ValueError
        if (version := document["format"]) == FORMAT:
            frequency_hz = np.array(document["frequency_hz"], dtype=np.float64)
            raw, defined = (_from_pairs(document[key], frequency_hz.size) for key in ("raw", "defined"))
            standards = Standards(frequency_hz, raw, defined)
            _check_whole(standards)
            return Calibration(
                standards,
                tuple(Segment(**segment) for segment in document["segments"] or [{}]),
                bool(document["ideal_kit"]),
                str(document["instrument"]),
                None if document["power_dbm"] is None else float(document["power_dbm"]),
                bool(document["on_own_correction"]),
                datetime.fromisoformat(document["made_at"]).astimezone(),
            )
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError("is not a whole calibration that emcpost kept", cure=_ANEW, file=source.name) from None
    raise InputError(f"is of format {version}, which is a later emcpost's", cure="Update emcpost.", file=source.name)


def check_fits(calibration: Calibration, name: str, vna: Vna, ports: int, range_hz: tuple[float, float]) -> None:
    """Refuses a calibration that is of another analyser, range or power, or lacks a port."""
    own_hz = calibration.segments[0].start_hz, calibration.segments[-1].stop_hz
    if calibration.instrument != vna.identity.text:
        raise InputError(f"is of {calibration.instrument!r}, and not of this analyser", cure=_ANEW, file=name)
    if not np.allclose(own_hz, range_hz, rtol=0, atol=1):
        cause = f"is for {format_band(*own_hz)}, and not for {format_band(*range_hz)}"
        raise InputError(cause, cure="Give its own range with --start and --stop, or calibrate again.", file=name)
    if ports == 2 and "through" not in calibration.standards.raw:
        raise InputError("is of port 1 alone, and this part has two ports", cure=_ANEW, file=name)
    kept_dbm, now_dbm = calibration.power_dbm, vna.power_dbm
    # Another power can switch an attenuator in the source, and that has errors of its own.
    if kept_dbm is not None and now_dbm is not None and abs(kept_dbm - now_dbm) > _SAME_POWER_DB:
        cause = f"was made at {kept_dbm:g} dBm, and the source is now at {now_dbm:g} dBm"
        raise InputError(cause, cure=f"Give --power {kept_dbm:g}, or calibrate again.", file=name)


def kept_findings(calibration: Calibration) -> Iterator[Finding]:
    made = f"the calibration was kept from {calibration.made_at:%Y-%m-%d %H:%M}"
    yield note("vna-calibration-kept", f"{made}; it holds while the test leads and adapters stay as they were")
    age_h = (datetime.now(UTC) - calibration.made_at).total_seconds() / 3600
    if age_h > assumed("max_calibration_age_h"):
        text = f"{made}, which is {age_h:.0f} hours ago, and the uncertainty does not allow for drift since"
        yield caution("vna-calibration-old", text, _ANEW)
    if calibration.on_own_correction:
        text = "the kept calibration rests on the analyser's own, which was on beneath it"
        yield caution("vna-calibration-on-own", text, "It is void if the analyser's own has been changed since.")


def _check_whole(standards: Standards) -> None:
    ports = (1, 2) if any(name.endswith(" 2") for name in standards.raw) else (1,)
    needed = [(f"{standard} {port}", standard, 1) for port in ports for standard in REFLECTS]
    for measured, standard, size in needed + [("through", "through", 2)] * ("through" in standards.raw):
        if {standards.raw[measured].shape[1:], standards.defined[standard].shape[1:]} != {(size, size)}:
            raise ValueError


def _as_pairs(arrays: Mapping[str, ComplexArray]) -> dict[str, object]:
    """By frequency, row and column, each as [real, imaginary]."""
    return {name: np.stack([s.real, s.imag], axis=-1).round(9).tolist() for name, s in arrays.items()}


def _from_pairs(lists: Mapping[str, object], points: int) -> dict[str, ComplexArray]:
    arrays = {name: np.array(pairs, dtype=np.complex128) @ np.array([1, 1j]) for name, pairs in lists.items()}
    if not all(s.ndim == 3 and len(s) == points and np.isfinite(s).all() for s in arrays.values()):
        raise ValueError
    return arrays
