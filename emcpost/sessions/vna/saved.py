"""A Touchstone file that any analyser saved, in the place of a measurement."""

import numpy as np

from emcpost.correction.networks import AnalyserUncertainty, make_sweep
from emcpost.errors import InputError
from emcpost.findings import caution
from emcpost.formats.touchstone import read_network
from emcpost.sessions.vna.measured import Measured, ResidualErrors, caveats
from emcpost.sessions.vna.options import File, Options
from emcpost.sessions.vna.uncertainty import residual
from emcpost.setup.chain.files import stated_figure
from emcpost.units import FloatArray, format_band

_FEWEST_POINTS = 11
_EDGE = 1e-9
# What stays true of a file that emcpost wrote, when it is checked again.
_CARRIED = ("name", "instrument", "date", "simulated", "power_dbm", "bandwidth_hz")
_UNCERTAINTIES = ("uncertainty_reflection", "uncertainty_s21_db", "uncertainty_s21_deg")


def read_saved(
    file: File, part: str, ports: int, start_hz: float | None, stop_hz: float | None, options: Options
) -> Measured:
    """An end that is None is the file's own."""
    if options.calibrate or options.use_calibration:
        raise InputError("a saved file cannot be calibrated afterwards", cure="Leave the calibration's options out.")
    found = read_network(file)
    if found.network.nports != ports:
        cause = f"is a {found.network.nports}-port network, and a {ports}-port is needed here"
        raise InputError(cause, cure=f"Save it from the analyser as .s{ports}p.", file=found.name)
    whole = make_sweep(found.name, found.network, AnalyserUncertainty(), reciprocal=False)
    if part != "preamplifier" and not np.abs(found.network.s[:, 0, 0]).max() > 1e-9:
        raise InputError("holds no S11", cure="Measure the reflection too, and save it again.", file=found.name)
    rows = _rows_within(found.name, whole.frequency_hz, start_hz, stop_hz)
    frequency_hz, s = whole.frequency_hz[rows], whole.s[rows]
    one_way = ports == 2 and not whole.measured[:, 1].all()
    if one_way:
        s[:, :, 1] = 0
        s[:, 0, 0] *= whole.measured[0, 0]

    said = found.stated
    own = {name: stated_figure(said, name, found.name) for name in _UNCERTAINTIES}
    errors = ResidualErrors(options, ports, stated=own)
    findings = [each.about(found.name) for each in found.notes]
    marked_off = any(each.code == "network-uncalibrated" for each in findings)
    calibration = "uncalibrated" if marked_off else said.get("calibration", "unknown")
    calibrated = calibration != "uncalibrated"
    if calibration == "unknown":
        text = "a saved file does not show that the analyser was calibrated"
        findings.append(caution("vna-calibration-unknown", text, "The uncertainty holds only if it was."))
    if calibrated:
        findings += errors.findings()
    if said.get("simulated") == "yes":
        findings.append(caution("simulated", "the analyser was a simulator"))
    earlier_caveats = said["caveats"].split(" | ") if "caveats" in said else []
    if said.get("checks", "pass") != "pass":  # a saved file cannot repeat every check, such as that of the scatter
        earlier_caveats.append(f"its earlier checks ended as {said['checks']}")
    stated = {
        "part": part,
        "instrument": f"the analyser that saved {found.name}",
        "simulated": "no",
        **{key: said[key] for key in _CARRIED if key in said},
        **({"name": options.name} if options.name else {}),
        "calibration": calibration,
        "residual_errors": said.get("residual_errors", errors.stated) if calibrated else "",
        "caveats": caveats(earlier_caveats, findings),
    }
    # An analyser that measures one way does not correct its ports' mismatch, unless the file allows for that itself.
    ports_uncorrected = one_way and own["uncertainty_s21_db"] is None
    left = residual(frequency_hz, s, errors.figures, ideal_kit=False, ports_uncorrected=ports_uncorrected)
    return Measured(frequency_hz, s, None, left, calibrated, {k: v for k, v in stated.items() if v}, tuple(findings))


def _rows_within(name: str, frequency_hz: FloatArray, start_hz: float | None, stop_hz: float | None) -> slice:
    """With the row just outside each end, so that the whole range is covered."""
    first_hz, last_hz = frequency_hz[frequency_hz > 0].min(initial=np.inf), frequency_hz[-1]
    start_hz, stop_hz = first_hz if start_hz is None else start_hz, last_hz if stop_hz is None else stop_hz
    if not first_hz * (1 - _EDGE) <= start_hz < stop_hz <= last_hz * (1 + _EDGE):
        cause = f"covers {format_band(frequency_hz[0], last_hz)}, and not {format_band(start_hz, stop_hz)}"
        raise InputError(cause, cure="Give --start and --stop within that.", file=name)
    first = int(frequency_hz.searchsorted(start_hz * (1 + _EDGE))) - 1
    last = int(frequency_hz.searchsorted(stop_hz * (1 - _EDGE)))
    if last - first + 1 < _FEWEST_POINTS:
        raise InputError(f"has fewer than {_FEWEST_POINTS} points in the range, too few to check", file=name)
    return slice(first, last + 1)
