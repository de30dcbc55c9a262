"""Keeps the account of time, and tells a front end of each sweep."""

from collections.abc import Iterable, Sequence

from emcpost.drivers.positioner import Place
from emcpost.drivers.positioner.positioner import travel_time_s
from emcpost.evaluation.readings import completed, corrected, in_range
from emcpost.sessions.live.hooks import Arrival, Estimate, Hooks, Progress
from emcpost.sessions.live.jobs import place_at
from emcpost.sessions.record.contents import RecordedSweep
from emcpost.setup.loaded import Setup
from emcpost.trace import Trace

_LONG_S = 8 * 3600.0  # a working day


def format_duration(time_s: float) -> str:
    """
    >>> format_duration(42.4), format_duration(1300), format_duration(176980)
    ('42 s', '22 min', '49 h 10 min')
    """
    if time_s < 90:
        return f"{time_s:.0f} s"
    hours, minutes = divmod(round(time_s / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


def estimate(prescan_s: float, each_emission_s: float) -> Estimate:
    text = (
        f"The prescan will take about {format_duration(prescan_s)}, "
        f"and each emission near a limit about {format_duration(each_emission_s)} more."
    )
    if is_long := prescan_s > _LONG_S:
        text += ' That is very long. Check dwell under [live]: a bare number is seconds, so write "20 ms".'
    return Estimate(text, prescan_s, each_emission_s, is_long)


class Reporter:
    def __init__(self, hooks: Hooks, setup: Setup) -> None:
        self._hooks, self._setup = hooks, setup
        self.planned_s = 0.0  # of the prescans still to come
        self.queued_s = 0.0  # of the final readings that are known to come
        self._done_s = 0.0
        self._job_left_s = 0.0
        self._text = self._purpose = ""
        self._place = Place()

    def begin(self, text: str, purpose: str, job_s: float, *, is_repeat: bool) -> None:
        self._text, self._purpose, self._job_left_s, self._place = text, purpose, job_s, Place()
        if not is_repeat and purpose in ("ambient", "prescan"):
            self.planned_s = max(self.planned_s - job_s, 0.0)
        elif not is_repeat:
            self.queued_s = max(self.queued_s - job_s, 0.0)

    def before_sweep(self, sweep_s: float, place: Place) -> None:
        self._spend(travel_time_s(self._place, place))
        self._place = place
        if self._hooks.on_progress is not None:
            left_s = max(self._job_left_s, sweep_s) + self.planned_s + self.queued_s
            where = place.azimuth_deg, place.height_m
            self._hooks.on_progress(Progress(self._text, self._purpose, sweep_s, self._done_s, left_s, *where))
        self._spend(sweep_s)

    def after_sweep(self, traces: Sequence[Trace], place: Place, purpose: str = "") -> None:
        if self._hooks.on_sweep is None:
            return
        setup = self._setup
        inside = [cut for trace in completed(traces, setup) if (cut := in_range(trace, setup.measurement.range_hz))]
        if series := corrected(inside, setup)[0] if inside else None:
            arrival = Arrival(
                purpose or self._purpose,
                traces[0].position,
                tuple(traces),
                series[0].frequency_hz,
                {each.detector: each.level for each in series},
                self._job_left_s + self.planned_s + self.queued_s,
                place.azimuth_deg,
                place.height_m,
            )
            self._hooks.on_sweep(arrival)

    def tell_again(self, sweeps: Iterable[RecordedSweep]) -> None:
        """What a resumed scan had measured before."""
        for sweep in (each for each in sweeps if each.replaced_by is None):
            for trace in sweep.judged:
                self.after_sweep([trace], (trace.final and place_at(trace, 0)) or Place(), sweep.purpose)

    def _spend(self, time_s: float) -> None:
        self._done_s += time_s
        self._job_left_s = max(self._job_left_s - time_s, 0.0)
