"""A site's NSA with a network analyser, and a mast or a person who raises the antenna."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import reduce
from os import PathLike
from pathlib import Path

import numpy as np

from emcpost.correction.amn import ComplexArray
from emcpost.correction.curves import Curve
from emcpost.correction.parameters import to_db
from emcpost.drivers.positioner import Place, Positioner
from emcpost.drivers.positioner.positioner import POLARISATIONS
from emcpost.drivers.vna import Vna
from emcpost.errors import InputError
from emcpost.findings import Finding, blocks
from emcpost.formats.output import write_text
from emcpost.formats.source import load_file
from emcpost.formats.text import decode_text
from emcpost.formats.toml import read_toml
from emcpost.sessions.site.readings import RATIO, SiteFiles
from emcpost.sessions.site.result import SiteValidation, check_covers, site_table, validate_site
from emcpost.sessions.site.theory import Geometry, figure, height_miss_db, parse_polarisation
from emcpost.sessions.vna.options import File, Options
from emcpost.sessions.vna.plan import checked_range, plan_segments
from emcpost.sessions.vna.prompts import Connection, OnPrompt
from emcpost.setup.live import PositionerSection
from emcpost.setup.schema import Sections, validate
from emcpost.units import FloatArray, format_band

DEFAULT_STEP_M = 0.05
_STEPS_M = (0.01, 1.0)
_NOISE_POINTS = 15  # over which the noise is averaged
_FREQUENCIES_FOR_HEIGHTS = 200
_WEAKEST_DIRECT_DB = -70.0
_DIRECT = "Take the two cables off the antennas, and join them with an adapter. Leave any attenuators on the cables."


def reading_file(out: File, name: str) -> Path:
    """Where a reading is kept: site-H.csv beside site.csv."""
    return Path(out).with_name(f"{Path(out).stem}-{name}.csv")


def mast_keys(setup: File | None, *, is_driven: bool) -> PositionerSection:
    """``[positioner]`` of a set-up. The rest is not loaded, since it may name the table that is yet to be measured."""
    if setup is None:
        return PositionerSection()
    source = load_file(setup)
    keys = validate(Sections, read_toml(source), source.name, decode_text(source)).positioner
    if is_driven and keys.mast in ("manual", "fixed"):
        cause = f'positioner.mast is "{keys.mast}", so no motor may move it'
        raise InputError(cause, cure="Leave --positioner out, and set each height by hand.", file=source.name)
    return keys


def measure_site(
    vna: Vna,
    geometry: Geometry,
    start_hz: float = 30e6,
    stop_hz: float = 1e9,
    *,
    transmit_factor: float | File,
    receive_factor: float | File,
    positioner: Positioner | None = None,
    allow_motion: bool = False,
    height_limits_m: Sequence[tuple[float, float]] = (),
    polarisations: Sequence[str] = ("H", "V"),
    direct: float | File | None = None,
    step_m: float = DEFAULT_STEP_M,
    points: int = 401,
    keep_beside: File | None = None,
    on_prompt: OnPrompt | None = None,
    on_progress: Callable[[str], object] | None = None,
) -> SiteValidation:
    """Measures the NSA from `start_hz` to `stop_hz`, sending from port 1, and judges it as `evaluate_site` does.

    The mast of `positioner` scans the heights in steps of `step_m` metres; without one, each height is a prompt. It
    moves only after a prompt is answered, or with `allow_motion`, and keeps within the narrowest of the geometry's
    heights, each pair of `height_limits_m` and its own limits. `direct` spares the prompt to join the cables: an
    earlier direct reading, or its S21 in dB. Each reading is written beside the path `keep_beside` as it is taken.

    >>> from emcpost.drivers.positioner import open_positioner
    >>> from emcpost.drivers.vna import open_vna
    >>> from emcpost.simulators import Simulator
    >>> with Simulator("keysight-ena", positioner="innco-co3000") as site, open_vna(site.address) as vna:
    ...     with open_positioner(site.positioner.address) as mast:
    ...         result = measure_site(
    ...             vna, Geometry(3.0), 100e6, 200e6, transmit_factor=15, receive_factor=15, points=11, step_m=0.25,
    ...             positioner=mast, on_prompt=lambda prompt: site.bench.connect(prompt.part),
    ...         )
    >>> result.status
    'pass'
    """
    polarisations = list(dict.fromkeys(map(parse_polarisation, polarisations)))
    if not _STEPS_M[0] <= step_m <= _STEPS_M[1]:
        raise InputError(f"the step must be {_STEPS_M[0]:g} to {_STEPS_M[1]:g} m, not {step_m:g} m")
    mast = None if geometry.free_space else positioner
    if mast is not None and "mast" not in mast.axes:
        raise InputError("the positioner has no mast", cure="Leave it out, and set each height by hand.")
    if on_prompt is None:
        _check_needs_nobody(geometry, mast, allow_motion, polarisations, direct)
    run = _SiteRun(vna, geometry, step_m, checked_range(start_hz, stop_hz), points, keep_beside, on_prompt, on_progress)
    factors = [run.files.factor(transmit_factor), run.files.factor(receive_factor)]
    for table in factors:
        check_covers(table, np.array([start_hz, stop_hz]))
    reach_m = geometry.heights_m if geometry.free_space else reduce(_narrower, height_limits_m, geometry.heights_m)
    if mast is not None:
        run.files.simulated |= mast.simulated
        reach_m = _narrower(reach_m, mast.own_limits.get("mast", reach_m))
    for each in polarisations:
        run.planned_heights_m(each, reach_m)  # refused before anything is connected

    direct_db = run.direct(direct)
    with _kept_within(mast, reach_m):
        by_position = {each: run.height_scan(each, mast, reach_m) for each in polarisations}
    findings = [*run.files.findings, *vna.notes, *(mast.notes if mast else ())]
    return validate_site(direct_db, by_position, factors, geometry, findings, simulated=run.files.simulated)


def _check_needs_nobody(
    geometry: Geometry, mast: Positioner | None, allow_motion: bool, polarisations: Sequence[str], direct: object
) -> None:
    needs = {
        "join the cables": (direct is None, "--direct"),
        "turn the transmitting antenna": (len(polarisations) > 1, "one --polarisation"),
        "raise the antenna": (mast is None and not geometry.free_space, "--positioner"),
        "confirm that the mast may move": (mast is not None and not allow_motion, "--allow-motion"),
    }
    if unmet := {job: option for job, (is_needed, option) in needs.items() if is_needed}:
        cure = f"Run it in a terminal, or give {' and '.join(unmet.values())}."
        raise InputError(f"nobody can be asked to {', or to '.join(unmet)}", cure=cure)


def _narrower(heights_m: tuple[float, float], limits_m: tuple[float, float]) -> tuple[float, float]:
    low_m, high_m = max(heights_m[0], limits_m[0]), min(heights_m[1], limits_m[1])
    if not (limits_m[0] <= limits_m[1] and low_m <= high_m):
        cause = f"the height limits, {limits_m[0]:g} to {limits_m[1]:g} m, leave nothing of the height scan"
        raise InputError(cause, cure="Give the lower limit first, and check --lowest and --highest.")
    return low_m, high_m


@contextmanager
def _kept_within(mast: Positioner | None, reach_m: tuple[float, float]) -> Iterator[None]:
    """The mast keeps to these heights also when it turns the antenna. Afterwards it has its earlier limits."""
    if mast is None:
        yield
        return
    before = mast.own_limits
    mast.own_limits = {**before, "mast": reach_m}
    try:
        yield
    finally:
        mast.own_limits = before


class _SiteRun:
    def __init__(
        self,
        vna: Vna,
        geometry: Geometry,
        step_m: float,
        range_hz: tuple[float, float],
        points: int,
        keep_beside: File | None,
        on_prompt: OnPrompt | None,
        on_progress: Callable[[str], object] | None,
    ) -> None:
        self.vna, self.files = vna, SiteFiles(simulated=vna.identity.simulated)
        self._segments = plan_segments(*range_hz, Options(points=points).points)
        self._keep_beside, self._on_prompt, self._on_progress = keep_beside, on_prompt, on_progress
        self._geometry, self._step_m = geometry, step_m
        self._needs_calibration = False

    def direct(self, given: float | File | None) -> Curve:
        if given is not None:
            curve = self.files.reading(given)
            if set(self.files.units.values()) != {RATIO}:
                raise InputError("is not a network analyser's reading", file=curve.name)
            check_covers(curve, np.array([self._segments[0].start_hz, self._segments[-1].stop_hz]))
            self._needs_calibration = not isinstance(given, str | PathLike)
            return curve
        self._ask(_DIRECT, "through")
        frequency_hz, s21 = self._sweep()
        if np.median(to_db(s21)) < _WEAKEST_DIRECT_DB:
            raise InputError("next to nothing passes from port 1 to port 2", cure="Check that the cables are joined.")
        return self._kept(Curve("direct", frequency_hz, to_db(s21)))

    def planned_heights_m(self, polarisation: str, reach_m: tuple[float, float]) -> list[float]:
        """Refuses heights that miss the maximum: that shows as a deviation, and could hide one of the other sign."""
        geometry, heights_m = self._geometry, replace(self._geometry, heights_m=reach_m).scan_m(self._step_m)
        frequency_hz = np.geomspace(self._segments[0].start_hz, self._segments[-1].stop_hz, _FREQUENCIES_FOR_HEIGHTS)
        miss_db = height_miss_db(frequency_hz, geometry, polarisation, heights_m)
        if miss_db > figure("largest_height_miss_db"):
            cause = (
                f"in {polarisation}, {heights_m.size} heights from {reach_m[0]:g} to {reach_m[1]:g} m would miss a "
                f"perfect site's maximum by up to {miss_db:.1f} dB"
            )
            limited = "The antenna may go no further. To judge only these heights, give --lowest and --highest."
            raise InputError(cause, cure="Use a smaller --step." if reach_m == geometry.heights_m else limited)
        return heights_m.tolist()

    def height_scan(self, polarisation: str, mast: Positioner | None, reach_m: tuple[float, float]) -> Curve:
        """The highest S21 in dB at each frequency."""
        self._ask(_site_prompt(self._geometry, polarisation, mast), "site")
        sweeps = []
        try:
            for height_m in self._heights(polarisation, mast, reach_m):
                if self._on_progress:
                    self._on_progress(f"{polarisation}, {height_m:.2f} m")
                frequency_hz, s21 = self._sweep()
                sweeps.append(s21)
        finally:
            if mast is not None:
                mast.stop()  # someone goes in next, to turn the other antenna
        highest_db = to_db(np.array(sweeps)).max(axis=0)
        weak = list(_near_noise(frequency_hz, highest_db, self._sweep()[1] - sweeps[-1]))
        self.files.findings += [each.about(polarisation) for each in weak]
        reading = Curve(polarisation, frequency_hz, highest_db)
        # A file has no way to say that it is in doubt.
        return reading if weak else self._kept(reading, site=str(self._geometry), polarisation=polarisation)

    def _heights(self, polarisation: str, mast: Positioner | None, reach_m: tuple[float, float]) -> Iterator[float]:
        """Yields each height in metres once the antenna is there."""
        if self._geometry.free_space:
            yield self._geometry.source_height_m
        elif mast is None:
            for height_m in self.planned_heights_m(polarisation, reach_m):
                self._ask(f"Set the receiving antenna to {height_m:.2f} m, and step away.", "site")
                yield height_m
        else:
            mast.allow_motion()
            if mast.polarisation() is not None:
                mast.polarise(polarisation)
            # The controller's limits are those of this polarisation.
            for height_m in self.planned_heights_m(polarisation, mast.limits("mast")):
                yield mast.move(Place(height_m=height_m)).height_m or height_m

    def _sweep(self) -> tuple[FloatArray, ComplexArray]:
        network = self.vna.sweep(self._segments)
        if self._needs_calibration and self.vna.correction.calibrated is False:
            cause = f"is not calibrated ({self.vna.correction.detail}), so no number can stand for its direct reading"
            raise self.vna.error(cause, "Calibrate it at the ends of the cables, or leave --direct out.")
        return network.f, network.s[:, 1, 0]

    def _ask(self, text: str, part: str) -> None:
        if self._on_prompt:
            self._on_prompt(Connection(text, part))

    def _kept(self, reading: Curve, **stated: str) -> Curve:
        if self._keep_beside is not None:
            stated["instrument"] = self.vna.identity.text
            text = site_table("S21", reading.frequency_hz, reading.value, self.files.simulated, stated)
            write_text(reading_file(self._keep_beside, reading.name), text)
        return reading


def _site_prompt(geometry: Geometry, polarisation: str, mast: Positioner | None) -> str:
    source = "level with the other" if geometry.free_space else f"{geometry.source_height_m:g} m high"
    text = (
        f"Connect port 1 to the transmitting antenna, {source}, and port 2 to the receiving one, "
        f"{geometry.distance_m:g} m away."
    )
    if mast is not None and (present := mast.polarisation()):
        text += f" Make the transmitting antenna {POLARISATIONS[polarisation]}; the mast turns the receiving one."
        text += f" Check by eye that the receiving one is now {POLARISATIONS[present]}."
    else:
        text += f" Make both {POLARISATIONS[polarisation]}."
    return text + (" Clear the site and free the cables, since the mast will move." if mast else " Clear the site.")


def _near_noise(frequency_hz: FloatArray, reading_db: FloatArray, change: ComplexArray) -> Iterator[Finding]:
    """`change` is the difference of two sweeps at one height, which holds the noise of both."""
    window = np.ones(min(_NOISE_POINTS, change.size))
    noise_db = 10 * np.log10(np.convolve(np.abs(change) ** 2 / 2, window / window.size, "same"))
    least_db = figure("least_signal_to_noise_db")
    if (weak := reading_db - noise_db < least_db).any():
        text = f"the signal is less than {least_db:g} dB above noise or ambient signals within "
        cure = "Raise --power, or narrow --bandwidth."
        yield blocks("site-signal-weak", text + format_band(*frequency_hz[weak][[0, -1]].round(-4)), cure)
