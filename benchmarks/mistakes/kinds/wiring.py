"""Mistakes on the bench and with the product."""

from dataclasses import replace

import numpy as np

from benchmarks.mistakes import signs
from benchmarks.mistakes.benches import cable, choose, pad, table_hz
from benchmarks.mistakes.job import Job, Part
from benchmarks.mistakes.kinds.mistake import (
    OVER_PRESCAN,
    UNDER_PRESCAN,
    UNDER_THERMAL,
    coarse,
    masked,
    mistake,
    narrow,
    other_position,
    preamplified,
    radiated,
)

_OFF_DB = -200.0


def _fit(job: Job, part: Part) -> None:
    for stage in job.stages:
        stage.fitted.append(part)


@mistake(preamplified, trace=UNDER_THERMAL, shows=signs.floor_under_thermal_noise)
def preamplifier_bypassed(job: Job) -> None:
    """The preamplifier is listed, but the cable goes round it."""
    for stage in job.stages:
        stage.fitted = [part for part in stage.fitted if part.kind != "preamplifier"]


@mistake(preamplified, trace=UNDER_THERMAL, shows=signs.floor_under_thermal_noise)
def preamplifier_unpowered(job: Job) -> None:
    """The preamplifier has no supply, and so loses 20 dB."""
    for stage in job.stages:
        stage.fitted = [pad(job.test, 20) if part.kind == "preamplifier" else part for part in stage.fitted]


@mistake(preamplified, trace=None)
def preamplifier_compressed(job: Job) -> None:
    """A strong signal outside the range takes 3 to 10 dB from the preamplifier's gain."""
    lost_db = job.random.uniform(3, 10)
    for stage in job.stages:
        stage.product_db -= lost_db


@mistake(trace=None)
def attenuator_not_listed(job: Job) -> None:
    """An attenuator or limiter of 6 or 10 dB is fitted, and not listed."""
    _fit(job, pad(job.test, choose(job.random, 6, 10)))


@mistake(radiated, trace=None)
def longer_cable(job: Job) -> None:
    """An extension cable is fitted, and not listed."""
    _fit(job, cable(job.test, job.random.uniform(3, 8)))


@mistake(trace=None)
def loose_connector(job: Job) -> None:
    """A centre pin makes no contact, and passes only the higher frequencies."""
    rows_hz = table_hz(job.test)
    corner_hz = job.test.range_hz[1] * job.random.uniform(0.2, 2)
    _fit(job, Part("cable", "loss", rows_hz, 10 * np.log10(1 + (corner_hz / rows_hz) ** 2)))


@mistake(trace=None)
def nothing_measured(job: Job) -> None:
    """The product is off throughout, or the cable is on the wrong socket."""
    for stage in job.stages:
        stage.product_db += _OFF_DB


@mistake(trace=None)
def quiet_mode(job: Job) -> None:
    """The product idles throughout, 5 to 15 dB under its worst mode."""
    quieter_db = job.random.uniform(5, 15)
    for stage in job.stages:
        stage.product_db -= quieter_db


@mistake(trace=OVER_PRESCAN, shows=signs.finals_over_prescan)
def product_off_in_prescan(job: Job) -> None:
    """The product has not started yet when the prescan is taken."""
    job.prescan.product_db += _OFF_DB


@mistake(trace=UNDER_PRESCAN, shows=signs.finals_under_prescan)
def product_asleep_in_finals(job: Job) -> None:
    """The product has gone to standby before the final readings."""
    job.finals.product_db -= job.random.uniform(10, 40)


@mistake(masked, trace=OVER_PRESCAN, shows=signs.finals_over_prescan)
def attenuator_in_prescan(job: Job) -> None:
    """An attenuator guards the input during the prescan only, and is not listed."""
    job.prescan.fitted.append(pad(job.test, choose(job.random, 10, 20)))


@mistake(trace=UNDER_PRESCAN, shows=signs.finals_under_prescan)
def attenuator_in_finals(job: Job) -> None:
    """The attenuator of an overload check stays in for the final readings."""
    job.finals.fitted.append(pad(job.test, choose(job.random, 6, 10)))


@mistake(trace=None)
def position_not_changed(job: Job) -> None:
    """The line switch or the antenna is not moved, so one position is measured twice."""
    for stage in job.stages:
        stage.really_at = other_position(job)


@mistake(trace=UNDER_PRESCAN, shows=signs.finals_under_prescan)
def finals_at_other_position(job: Job) -> None:
    """All final readings are taken on one line or polarisation."""
    job.finals.really_at = other_position(job)


@mistake(radiated, trace=None)
def not_maximised(job: Job) -> None:
    """The final readings are taken with no search of azimuth and height."""
    job.finals.maximised = False


@mistake(radiated, trace=UNDER_PRESCAN, shows=signs.finals_under_prescan)
def turntable_parked(job: Job) -> None:
    """The turntable goes back to 0 degrees for the final readings."""
    job.finals.product_db -= job.random.uniform(4, 15)


@mistake(coarse, narrow, trace=UNDER_PRESCAN, shows=signs.finals_under_prescan)
def finals_not_retuned(job: Job) -> None:
    """The final readings are taken at the frequencies of a coarse prescan's points, beside the emissions."""
    job.finals.retuned = False


@mistake(lambda job: job.test.distance_m == 3, trace="a file states the distance", shows=signs.distance_is_stated)
def antenna_too_far(job: Job) -> None:
    """The antenna stands at 5 or 10 m, and the limit is for 3 m."""
    job.distance_m = choose(job.random, 5, 10)
    for stage in job.stages:
        stage.product_db -= 20 * np.log10(job.distance_m / 3)


@mistake(
    lambda job: job.test.name == "radiated" and job.product.worst.frequency_hz > 300e6,
    trace="the antenna's table ends at 300 MHz",
)
def antenna_beyond_its_band(job: Job) -> None:
    """A biconical antenna is used up to 1 GHz, with the last factor of its table held."""
    antenna = job.prescan.fitted[0]
    inside = antenna.table_hz <= 300e6
    deaf_db = 30 * np.log10(np.maximum(antenna.table_hz / 300e6, 1))
    for stage in job.stages:
        stage.fitted[0] = replace(antenna, table_db=antenna.table_db + deaf_db)
    held = {"extrapolate": "hold"}
    job.listed[0] = replace(
        antenna, table_hz=antenna.table_hz[inside], table_db=antenna.table_db[inside], more_keys=held
    )
