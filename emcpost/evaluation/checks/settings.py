"""Were bandwidths, measuring time, trace mode and overload fit for the detector?"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from emcpost.compliance.bands import band_at, cispr_bandwidth_hz
from emcpost.compliance.coverage import uncovered_hz
from emcpost.compliance.faults import Fault
from emcpost.compliance.series import MODES_THAT_MISS_PEAKS, SLACK, Series
from emcpost.evaluation.checks.compression import compression
from emcpost.evaluation.evidence import REPEAT_SCAN, Answer, Basis, Check, Evidence
from emcpost.findings import Finding, blocks, caution, note
from emcpost.formats.scan_formats.analyser_faults import too_fast
from emcpost.trace import Trace
from emcpost.units import format_frequency

_LEAST_BANDWIDTH_SHARE = 0.8
# A first-order video filter at half the bandwidth takes about 1 dB from a pulse; at a tenth, over 6 dB. Instruments
# couple it at three quarters of a CISPR bandwidth or more.
_LEAST_VIDEO_SHARE = 0.5
# The quasi-peak meter is critically damped. After one time constant it shows 26 % of a signal, and after three 80 %.
# Some instruments start from 200 ms and add time to settle, so that much is only a caution in every band.
_LEAST_METER_TIMES, _SETTLED_METER_TIMES = 1.25, 3.0


def _check(evidence: Evidence) -> Iterator[Answer]:
    faults = [fault for series in evidence.series for fault in _reads_low(series, evidence)]
    yield from (_unless_spare(fault, faults, evidence) for fault in faults)
    for series in evidence.series:
        overload = blocks("overload", "the receiver was overloaded", "Add attenuation and repeat the scan.")
        yield from evidence.at_points(overload, series, series.overload, "wrong")
        yield from _wide_bandwidth(series)
    scans = [trace for _, trace, _ in evidence.pieces()]
    lacking_bandwidth = {trace.source for trace in evidence.traces if trace.bandwidth_hz is None}
    scans_with = Counter(finding for trace in scans for finding in set(trace.notes))
    for series, trace, points in evidence.pieces():
        for finding in trace.notes:
            # What holds for each of several scans need not name them.
            placed = finding if scans_with[finding] == len(scans) > 1 else finding.about(trace.name)
            yield Fault(placed, series, points) if finding.level == "blocks" else placed
        # A driver, or a reader that knew the bandwidth, has already said whether it was too fast.
        was_checked = trace.instrument or (trace.source_sha256 and trace.source not in lacking_bandwidth)
        if trace.is_swept and not (was_checked or trace.may_be_fft) and (hurried := too_fast(trace)):
            yield Fault(hurried.about(trace.name), series, points)
        yield from _cautions(trace, series.is_sweep)
    yield from compression(evidence)
    yield from _bases(evidence)


def _bases(evidence: Evidence) -> Iterator[Basis]:
    """Who states each setting."""
    shown, declared, assumed = [], [], []
    for name, key in (("detector", "detector"), ("bandwidth_hz", "bandwidth"), ("overload", "overload")):
        if all(getattr(trace, name) is not None for trace in evidence.traces if not trace.ambient):
            shown.append(key)
        elif getattr(evidence.setup.sections.scan, key) is not None:
            declared.append(key)
        else:
            assumed.append(key)
    if shown:
        yield Basis("shown", f"the scans state {', '.join(shown)}")
    if declared:
        yield Basis("declared", f"the set-up states {', '.join(declared)}")
    if assumed:
        yield Basis("assumed", f"nothing states {', '.join(assumed)}")


def _reads_low(series: Series, evidence: Evidence) -> Iterator[Fault]:
    """Each setting that makes the readings too low."""
    if series.can_miss_peaks:
        mode = series.traces[0].trace_mode
        how = f"the trace mode {mode}" if mode in MODES_THAT_MISS_PEAKS else f"the {series.detector} detector"
        cure = "Repeat the scan with the peak detector, in maximum hold or clear-write."
        yield from evidence.at_points(blocks("misses-peaks", f"{how} can miss peaks", cure), series, ...)
    if any(trace.bandwidth_hz is not None for trace in series.traces):
        narrow = series.bandwidth_hz * SLACK < _LEAST_BANDWIDTH_SHARE * cispr_bandwidth_hz(series.frequency_hz)
        finding = blocks(
            "bandwidth-narrow",
            f"the bandwidth is under {100 * _LEAST_BANDWIDTH_SHARE:g} % of CISPR's",
            "Repeat the scan at 200 Hz to 150 kHz, 9 kHz to 30 MHz, 120 kHz to 1 GHz, and 1 MHz above.",
        )
        yield from evidence.at_points(finding, series, narrow)
    for trace, points in series.pieces():
        index = np.arange(points.start, points.stop) if trace.video_bandwidth_hz else None
        # A video filter only smooths, which is what an average detector does anyway.
        if index is not None and trace.video_bandwidth_hz and series.detector != "average":
            least_hz = _LEAST_VIDEO_SHARE * cispr_bandwidth_hz(trace.frequency_hz)
            finding = blocks(
                "video-bandwidth",
                f"a video bandwidth of {format_frequency(trace.video_bandwidth_hz)} smooths pulses away",
                "Repeat the scan with a video bandwidth no narrower than the resolution bandwidth.",
            )
            yield from evidence.at_points(finding, series, index[trace.video_bandwidth_hz * SLACK < least_hz])
        time_s, least_s = _time_on_a_signal_s(trace), _least_time_s(trace)
        if time_s is not None and time_s * SLACK < least_s:
            finding = blocks(
                "measuring-time",
                f"{series.detector} needs {1e3 * least_s:.3g} ms to respond, and had {1e3 * time_s:.3g} ms",
                "Repeat it with a longer measuring time or sweep time. A quasi-peak reading usually takes 1 s.",
            )
            yield from evidence.at_points(finding, series, points)


def _time_on_a_signal_s(trace: Trace) -> float | None:
    """A sweep has a signal in its filter for one bandwidth's share of the sweep time."""
    span_hz = trace.frequency_hz[-1] - trace.frequency_hz[0]
    # An analyser that computes its trace by FFT is rightly faster than any filter, so this is for quasi-peak only.
    may_sweep = span_hz and trace.detector == "quasi-peak" and not trace.final and trace.scan_kind != "time-domain"
    if not (trace.sweep_time_s and may_sweep):
        return trace.measuring_time_s
    in_filter_s = float(trace.sweep_time_s * _bandwidth_hz(trace) / span_hz)
    # An analyser also prints the dwell time of its final readings. A receiver's sweep time may be its dwell time.
    has_own_sweep = trace.is_swept and trace.sweep_time_s != trace.measuring_time_s
    return trace.measuring_time_s if trace.measuring_time_s and not has_own_sweep else in_filter_s


def _least_time_s(trace: Trace) -> float:
    """What the meter needs for quasi-peak; otherwise the rise time of the filter."""
    return _LEAST_METER_TIMES * _meter_s(trace) if trace.detector == "quasi-peak" else 1 / _bandwidth_hz(trace)


def _meter_s(trace: Trace) -> float:
    return band_at(trace.frequency_hz[-1]).meter_s


def _bandwidth_hz(trace: Trace) -> float:
    stated = trace.bandwidth_hz
    return band_at(trace.frequency_hz[-1]).bandwidth_hz if stated is None else float(np.max(stated))


def _unless_spare(fault: Fault, faults: list[Fault], evidence: Evidence) -> Fault:
    """An unfit trace does no harm beside a fit peak sweep in the same file, which is of the same measurement."""
    series, unfit = fault.series, [each.series for each in faults]
    others = [
        other
        for other in evidence.series
        if other.detector == "peak" and other.is_sweep and other not in unfit and other.place == series.place
        if series.is_in_file_of(other)
    ]
    span_hz = float(series.frequency_hz[0]), float(series.frequency_hz[-1])
    # A file with several traces of one detector may hold several lines, unless their trace modes set them apart.
    same_kind = series.detector == "peak" and not series.can_miss_peaks
    if not others or same_kind or uncovered_hz(others, span_hz):
        return fault
    finding = note("spare-trace", f"{fault.finding.text}; it is left out of the proof").about(fault.finding.subject)
    return Fault(finding, series, fault.points, "spare")


def _wide_bandwidth(series: Series) -> Iterator[Finding]:
    if any(trace.bandwidth_hz is not None for trace in series.traces):
        widest_hz = cispr_bandwidth_hz(series.frequency_hz, wider_at_edges=True)
        if np.any(series.bandwidth_hz * (_LEAST_BANDWIDTH_SHARE / SLACK) > widest_hz):
            text = "the bandwidth is wider than CISPR's, so broadband emissions read too high"
            yield caution("bandwidth-wide", text).about(series.name)


def _cautions(trace: Trace, is_sweep: bool) -> Iterator[Finding]:
    if trace.overload is None:
        text = "it is not known whether the receiver was overloaded"
        yield caution("overload-unknown", text, "If it was not, write overload = false under [scan].")
    if trace.bandwidth_hz is None:
        text = "the bandwidth is not stated, and is taken to be CISPR's"
        yield caution("bandwidth-unknown", text, "State the bandwidth under [scan].")
    time_s, settled_s = _time_on_a_signal_s(trace), _SETTLED_METER_TIMES * _meter_s(trace)
    if trace.detector == "quasi-peak" and time_s and _least_time_s(trace) <= time_s * SLACK < settled_s:
        text = f"{1e3 * time_s:.3g} ms is short for the quasi-peak meter, unless the receiver adds time to settle"
        yield caution("measuring-time-short", text, "A reading usually takes 1 s.").about(trace.name)
    is_final_average = trace.detector == "average" and not is_sweep
    if is_final_average and time_s and _least_time_s(trace) <= time_s < _meter_s(trace) / 2:
        text = f"{1e3 * time_s:.3g} ms is short for CISPR's average, which has the quasi-peak detector's meter"
        yield caution("measuring-time-short", text, "A reading usually takes 1 s.").about(trace.name)


CHECK = Check("settings", "Were the instrument's settings fit for the detector?", REPEAT_SCAN, _check)
