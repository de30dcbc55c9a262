"""Mistakes in the chain's tables, and in the choice of the limit."""

from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.mistakes import signs
from benchmarks.mistakes.benches import choose
from benchmarks.mistakes.job import Job
from benchmarks.mistakes.kinds.mistake import (
    UNDER_THERMAL,
    conducted,
    fails_high_up,
    fails_narrowly,
    finals_saved_as,
    mistake,
    narrow,
    preamplified,
    radiated,
    raw,
)

_TOO_MUCH_GAIN = "the factor would need an antenna gain that no EMC antenna has"


def _relist(job: Job, *kinds: str, times: float = 1, plus_db: Any = 0, **changes: Any) -> None:
    """Changes the listed parts of these kinds."""
    for at, part in enumerate(job.listed):
        if part.kind in kinds:
            job.listed[at] = replace(part, table_db=part.table_db * times + plus_db, **changes)


def _unlist(job: Job, *kinds: str) -> None:
    job.listed = [part for part in job.listed if part.kind not in kinds]


def _with_built_in_attenuator(job: Job) -> bool:
    return conducted(job) and job.listed[0].table_db[0] > 5


def _has_class_a(job: Job) -> bool:
    return job.test.limit.startswith("cispr32-b")


@mistake(preamplified, trace="two preamplifiers have one table, and " + UNDER_THERMAL)
def preamplifier_listed_twice(job: Job) -> None:
    """The preamplifier's gain is taken off twice."""
    job.listed += [part for part in job.listed if part.kind == "preamplifier"]


@mistake(preamplified, trace=UNDER_THERMAL, shows=signs.floor_under_thermal_noise)
def other_preamplifiers_table(job: Job) -> None:
    """The table is that of a preamplifier with 6 to 20 dB more gain."""
    _relist(job, "preamplifier", plus_db=job.random.uniform(6, 20))


@mistake(radiated, fails_high_up, trace="a cable has a negative loss")
def cable_loss_negative(job: Job) -> None:
    """A network analyser's S21 is given as the cable's loss."""
    _relist(job, "cable", times=-1)


@mistake(lambda job: job.part("attenuator", "limiter"), trace="an attenuator has gain")
def attenuator_as_gain(job: Job) -> None:
    """An attenuator's figure is given as a gain."""
    _relist(job, "attenuator", "limiter", key="gain")


@mistake(radiated, fails_narrowly, fails_high_up, trace="the cable's loss falls as the frequency rises")
def cable_loss_as_ratio(job: Job) -> None:
    """The cable's table holds the magnitude of S21 as a ratio, and is read as decibels."""
    for at, part in enumerate(job.listed):
        if part.kind == "cable":
            job.listed[at] = replace(part, table_db=10 ** (-part.table_db / 20), heading="Value")


@mistake(radiated, fails_high_up, trace=None)
def cable_not_listed(job: Job) -> None:
    """The cable is left out of the chain."""
    _unlist(job, "cable")


@mistake(radiated, raw, trace="the readings are not in the limit's unit")
def antenna_not_listed(job: Job) -> None:
    """The antenna is left out of the chain."""
    _unlist(job, "antenna")


@mistake(_with_built_in_attenuator, raw, trace=None)  # a network with no attenuator rightly has next to no factor
def network_not_listed(job: Job) -> None:
    """The mains network, with its built-in 10 dB, is left out of the chain."""
    _unlist(job, "amn")


@mistake(_with_built_in_attenuator, trace=None)
def built_in_attenuator_forgotten(job: Job) -> None:
    """The mains network's table is the one without its built-in 10 dB."""
    _relist(job, "amn", plus_db=-10)


@mistake(_with_built_in_attenuator, trace="a passive network has a negative factor")
def network_factor_negative(job: Job) -> None:
    """The mains network's S21 is given as its factor."""
    _relist(job, "amn", times=-1)


@mistake(radiated, trace=_TOO_MUCH_GAIN)
def antenna_factor_negative(job: Job) -> None:
    """The antenna factor has the sign of a program that subtracts it."""
    _relist(job, "antenna", times=-1)


@mistake(radiated, fails_high_up, trace=_TOO_MUCH_GAIN)
def antenna_gain_as_factor(job: Job) -> None:
    """The certificate's column of gains is taken for the antenna factor."""
    if antenna := job.part("antenna"):
        isotropic_db = 20 * np.log10(antenna.table_hz / 1e6) - 29.79
        _relist(job, "antenna", times=-1, plus_db=isotropic_db, heading=choose(job.random, "Gain (dBi)", "Value (dB)"))


@mistake(radiated, trace=_TOO_MUCH_GAIN)
def cable_table_as_antenna(job: Job) -> None:
    """The antenna's entry names the cable's file."""
    if (cable := job.part("cable")) and job.part("antenna"):
        job.listed[0] = replace(cable, kind="antenna", key="factor", heading="Value (dB)")


@mistake(radiated, trace=None)
def other_antennas_table(job: Job) -> None:
    """The table is that of another antenna, 2 to 6 dB more sensitive."""
    _relist(job, "antenna", plus_db=-job.random.uniform(2, 6))


# The figure of a part that the instrument has applied is not used, and may be any placeholder.
@mistake(lambda job: job.test.name == "above 1 GHz", trace=_TOO_MUCH_GAIN, shows=lambda job, sheets: raw(job))
def example_factor_kept(job: Job) -> None:
    """The 15 dB/m of an example set-up stands in for a horn's factor."""
    _relist(job, "antenna", times=0, plus_db=15)


@mistake(radiated, fails_narrowly, narrow, trace="one row of the table lies 10 dB under its neighbours")
def antenna_row_mistyped(job: Job) -> None:
    """The antenna's table is typed from its certificate, with one row 10 dB low."""
    if antenna := job.part("antenna"):
        distance_hz = np.abs(antenna.table_hz - job.product.worst.frequency_hz)
        _relist(job, "antenna", plus_db=-10.0 * (distance_hz == distance_hz.min()))


@mistake(lambda job: job.test.name == "above 1 GHz", trace="the table does not cover the range")
def table_in_other_frequency_unit(job: Job) -> None:
    """The antenna's table has frequencies in hertz under the heading MHz."""
    if antenna := job.part("antenna"):
        _relist(job, "antenna", table_hz=antenna.table_hz * 1e6)


@mistake(_has_class_a, trace=None)
def class_a_limit(job: Job) -> None:
    """A class B product is held against class A throughout."""
    job.measurement["limit"] = job.printed_limit = job.test.limit.replace("-b-", "-a-")


@mistake(_has_class_a, finals_saved_as("table"), trace="the laboratory's table prints another limit")
def class_a_limit_in_setup(job: Job) -> None:
    """The set-up is that of an earlier class A job."""
    job.measurement["limit"] = job.test.limit.replace("-b-", "-a-")


@mistake(conducted, trace="the limit is not for the method's port")
def limit_of_other_port(job: Job) -> None:
    """The mains port is held against the limit of a network port."""
    job.measurement["limit"] = job.printed_limit = "cispr32-b-wired-voltage"


@mistake(lambda job: job.test.distance_m == 10, trace="the set-up states a distance that is not the limit's")
def limit_of_other_distance(job: Job) -> None:
    """A measurement at 10 m is held against the limit for 3 m."""
    job.measurement |= {"limit": "cispr32-b-3m", "distance": 10}
    job.printed_limit = "cispr32-b-3m"


@mistake(lambda job: job.test.limit == "cispr32-b-3m", trace="the limit is not for the method's site")
def limit_of_other_site(job: Job) -> None:
    """A fully anechoic room, with no ground reflection, is held against an open site's limit."""
    job.measurement["method"] = "far"
    for stage in job.stages:
        stage.product_db -= 5


@mistake(lambda job: job.test.name == "above 1 GHz", trace="a file states the distance", shows=signs.distance_is_stated)
def limit_scaled_by_mistake(job: Job) -> None:
    """The set-up still moves the limit to 1 m, and the antenna is back at 3 m."""
    job.measurement |= {"distance": 1, "scale_limit": True}


@mistake(fails_high_up, trace="the range is narrower than the limit's and the prescan's")
def range_narrowed(job: Job) -> None:
    """The set-up's range is that of an earlier look at the low end."""
    job.measurement["range"] = [job.test.range_hz[0], round(0.8 * job.product.worst.frequency_hz, -4)]
