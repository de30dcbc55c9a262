"""A job's files, as instruments and laboratories save them."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.mistakes.job import Job, Part, Sheet, correction_db
from benchmarks.mistakes.requirements import limit_at
from emcpost.units import FloatArray

DBM_TO_DBUV = 106.99
_RS_DETECTORS = {"peak": "MAX PEAK", "quasi-peak": "QUASI PEAK", "average": "AVERAGE", "sample": "SAMPLE"}
_RS_MODES = {"clear-write": "CLR/WRITE", "max-hold": "MAX HOLD", "average": "AVERAGE"}
_KEYSIGHT_DETECTORS = {"peak": "Peak", "quasi-peak": "QPeak", "average": "EMI Average", "sample": "Sample"}
_KEYSIGHT_MODES = {"clear-write": "Clearwrite", "max-hold": "Maxhold", "average": "Average"}
_SHORT_NAMES = {"peak": "PK", "quasi-peak": "QP", "average": "AV"}
_HEADINGS = {"antenna": "Antenna factor (dB/m)", "amn": "Factor (dB)", "preamplifier": "Gain (dB)"}


def write_job(job: Job, sheets: list[Sheet], folder: Path) -> list[str]:
    """Writes the scans, the tables and bench.toml. Returns the scans as they are named on the command line."""
    (folder / "bench.toml").write_text(_setup(job, folder), encoding="utf-8")
    arguments = []
    for number, sheet in enumerate(sheets, 1):
        path = folder / f"{number}-{sheet.role}.{'dat' if sheet.stage.layout.startswith('rs') else 'csv'}"
        text = WRITERS[sheet.stage.layout](job, sheet)
        path.write_text(text + "\n", encoding="utf-8", newline=sheet.line_end)
        labels = sheet.labels or sheet.position + ",final" * (sheet.role == "finals")
        arguments.append(f"{labels}={path}")
    return arguments


def _setup(job: Job, folder: Path) -> str:
    sections = [("[measurement]", job.measurement), ("[scan]", job.scan)]
    for number, part in enumerate(job.listed, 1):
        value = _value(part, folder / f"{part.kind}-{number}.csv")
        keys = {"kind": part.kind, part.key: value, **part.more_keys}
        sections.append(("[[chain]]", keys | ({"applied": True} if job.corrected else {})))
    if job.measurement["method"] == "sac":
        sections.append(("[budget.rows.dEamb]", {"plus_minus": 0}))
    lines = [[title, *(f"{key} = {json.dumps(value)}" for key, value in keys.items())] for title, keys in sections]
    return "\n\n".join("\n".join(section) for section in lines) + "\n"


def _value(part: Part, path: Path) -> Any:
    """One figure where that says it all, or else the name of a table."""
    if np.ptp(part.table_db) == 0:
        return float(part.table_db[0])
    heading = part.heading or _HEADINGS.get(part.kind, "Loss (dB)")
    rows = _rows("%.4f,%.2f", part.table_hz / 1e6, part.table_db)
    path.write_text(f"Frequency (MHz),{heading}\n{rows}\n", encoding="utf-8")
    return path.name


def _rows(form: str, *columns: FloatArray) -> str:
    return "\n".join([form] * columns[0].size) % tuple(np.column_stack(columns).ravel().tolist())


def _unit(job: Job) -> str:
    return job.test.unit if job.corrected and job.transducer_on else "dBuV"


def _as_saved(job: Job, sheet: Sheet) -> tuple[str, dict[str, FloatArray]]:
    """The unit and the levels of an analyser's export."""
    if job.in_dbm:
        return "dBm", {detector: levels - DBM_TO_DBUV for detector, levels in sheet.levels.items()}
    return _unit(job), sheet.levels


def _transducer(job: Job) -> str:
    return "BENCH1" if job.corrected and job.transducer_on else ""


def _rs_receiver_header(job: Job, sheet: Sheet, span_hz: FloatArray) -> str:
    stage = sheet.stage
    span = f"Start;{span_hz[0]:f};Hz\nStop;{span_hz[-1]:f};Hz"
    return (
        f"Type;ESR-7;\nVersion;3.36;\nMode;Receiver;\n{span}\nx-Axis;LIN;\nx-Unit;Hz;\ny-Unit;{_unit(job)};\n"
        f"Scan Count;1;\nTransducer;{_transducer(job)};\nScan 1:\n{span}\nStep;{span_hz[1] - span_hz[0]:f};Hz\n"
        f"RBW;{stage.bandwidth_hz:f};Hz\nMeas Time;{stage.dwell_s:f};s\nRF Att;{stage.attenuation_db:f};dB"
    )


def rs_receiver(job: Job, sheet: Sheet) -> str:
    blocks = [_rs_receiver_header(job, sheet, sheet.frequency_hz)]
    for number, (detector, levels) in enumerate(sheet.levels.items(), 1):
        blocks += [
            f"TRACE {number}:\nTrace Mode;{_RS_MODES[sheet.stage.trace_mode]};\nDetector;{_RS_DETECTORS[detector]};",
            f"Values;{levels.size};\n{_rows('%.1f;%.3f;', sheet.frequency_hz, levels)}",
        ]
    return "\n".join(blocks)


def rs_finals(job: Job, sheet: Sheet) -> str:
    blocks = [_rs_receiver_header(job, sheet, job.points_hz)]
    for number, (detector, levels) in enumerate(sheet.levels.items(), 1):
        blocks += [
            f"TRACE {number} FINAL:\nFinal Detector;{_RS_DETECTORS[detector]};",
            f"Final Meas Time;{sheet.stage.dwell_s:f};s\nValues;{levels.size};",
            _rows(f"{number};%.1f;%.3f;;", sheet.frequency_hz, levels),
        ]
    return "\n".join(blocks)


def rs_analyser(job: Job, sheet: Sheet) -> str:
    stage, (unit, by_detector) = sheet.stage, _as_saved(job, sheet)
    ((detector, levels),) = by_detector.items()
    reference = levels.max() if np.isfinite(stage.ceiling_dbuv) else 10 * np.ceil(levels.max() / 10) + 10
    return (
        f"Type;FSV-7;\nVersion;3.40;\nMode;ANALYZER;\nx-Axis;LIN;\nStart;{sheet.frequency_hz[0]:f};Hz\n"
        f"Stop;{sheet.frequency_hz[-1]:f};Hz\nLevel Offset;{stage.offset_db:f};dB\nRf Att;{stage.attenuation_db:f};dB\n"
        f"Ref Level;{reference:.3f};{unit}\n"
        f"RBW;{stage.bandwidth_hz:f};Hz\nVBW;{stage.video_bandwidth_hz:f};Hz\nSWT;{stage.sweep_time_s:f};s\n"
        f"Trace Mode;{_RS_MODES[stage.trace_mode]};\nDetector;{_RS_DETECTORS[detector]};\nTrace 1:;;\nx-Unit;Hz;\n"
        f"y-Unit;{unit};\nTransducer;{_transducer(job) or 'OFF'};\nValues;{levels.size};\n"
    ) + _rows("%.1f;%.3f", sheet.frequency_hz, levels)


def keysight(job: Job, sheet: Sheet) -> str:
    stage, (unit, by_detector) = sheet.stage, _as_saved(job, sheet)
    ((detector, levels),) = by_detector.items()
    return (
        f"Trace\nSwept SA\nA.25.08,N9010A\nNumber of Points,{levels.size}\nSweep Time,{stage.sweep_time_s:f}\n"
        f"Start Frequency,{sheet.frequency_hz[0]:.0f}\nStop Frequency,{sheet.frequency_hz[-1]:.0f}\n"
        f"Average Type,Voltage\nRBW,{stage.bandwidth_hz:.0f}\nRBW Filter BW,6dB\nVBW,{stage.video_bandwidth_hz:.0f}\n"
        f"Sweep Type,Swept\nAttenuation,{stage.attenuation_db:g}\nRef Level Offset,0\n"
        f"External Gain,{0 - stage.offset_db:g}\nTrace Type,{_KEYSIGHT_MODES[stage.trace_mode]}\n"
        f"Detector,{_KEYSIGHT_DETECTORS[detector]}\nTrace Math,Off\nX Axis Units,Hz\nY Axis Units,{unit}\nDATA\n"
    ) + _rows("%.1f,%.4f", sheet.frequency_hz, levels)


def plain(job: Job, sheet: Sheet) -> str:
    """Headings and numbers, and no settings."""
    unit = f" ({_unit(job)})" if job.states_unit else ""
    headings = ",".join(f"{detector.capitalize()}{unit}" for detector in sheet.levels)
    rows = _rows("%.6f" + ",%.2f" * len(sheet.levels), sheet.frequency_hz / 1e6, *sheet.levels.values())
    return f"Frequency (MHz),{headings}\n{rows}"


def _software_header(job: Job, sheet: Sheet) -> str:
    stage = sheet.stage
    lines = [f"RBW: {stage.bandwidth_hz / 1e3:g} kHz"]
    if stage.swept:
        lines += [f"VBW: {stage.video_bandwidth_hz:g} Hz", f"Sweep time: {stage.sweep_time_s:g} s"]
    else:
        lines += [f"Measuring time: {stage.dwell_s * 1e3:g} ms"]
    lines += [f"Distance: {job.distance_m:g} m"] if job.distance_m else []
    lines += ["Overload: yes"] if stage.overload else []
    return "\n".join(lines)


def software(job: Job, sheet: Sheet) -> str:
    """The export of a laboratory's test program."""
    return f"{_software_header(job, sheet)}\n{plain(job, sheet)}"


def table(job: Job, sheet: Sheet) -> str:
    """The final table of a test report: one row for each reading, with the laboratory's own arithmetic."""
    unit, with_level = job.test.unit, job.prints_level
    factor_db = correction_db(job.listed, sheet.frequency_hz)
    headings = f"Reading (dBuV),Factor (dB),{f'Level ({unit}),' * with_level}Limit ({unit}),Margin (dB)"
    lines = [_software_header(job, sheet), f"Frequency (MHz),{headings},Detector"]
    for detector, typed in sheet.levels.items():
        level = sheet.measured[detector] + (0 if job.corrected else factor_db)
        held_against = detector if detector in job.test.detectors else job.test.detectors[0]
        limit = limit_at(job.printed_limit, held_against, sheet.frequency_hz)
        if not with_level:
            figures = [typed, factor_db]
        else:
            figures = [level - factor_db, factor_db, typed] if job.corrected else [typed, factor_db, level]
        form = "%.6f" + ",%.2f" * (len(figures) + 2) + f",{_SHORT_NAMES[detector]}"
        lines.append(_rows(form, sheet.frequency_hz / 1e6, *figures, limit, limit - level))
    return "\n".join(lines)


WRITERS = {
    "rs-receiver": rs_receiver,
    "rs-finals": rs_finals,
    "rs-analyser": rs_analyser,
    "keysight": keysight,
    "software": software,
    "table": table,
    "plain": plain,
}
