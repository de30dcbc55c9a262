"""Sound laboratories, drawn at random. The figures are typical ones, not those of any data sheet."""

from typing import Any

import numpy as np
from numpy.random import Generator

from benchmarks.mistakes.job import Job, Part, Stage
from benchmarks.mistakes.products import FAMILIES, longest_period_s
from benchmarks.mistakes.requirements import REQUIREMENTS, Requirement
from emcpost.units import FloatArray

_HYBRID_ANTENNA = ([30, 50, 80, 120, 200, 300, 500, 700, 1000], [19, 12, 8, 11.5, 10.5, 13.5, 17.5, 20, 23.5])
_HORN = ([1000, 2000, 3000, 4000, 6000], [24, 27.5, 30, 32.5, 34.5])


def choose(random: Generator, *choices: Any) -> Any:
    return choices[random.integers(len(choices))]


def table_hz(test: Requirement) -> FloatArray:
    return np.geomspace(*test.range_hz, 41).round(-2)


def pad(test: Requirement, loss_db: float, kind: str = "attenuator") -> Part:
    return Part(kind, "loss", np.array(test.range_hz), np.full(2, loss_db))


def cable(test: Requirement, top_loss_db: float) -> Part:
    return Part("cable", "loss", table_hz(test), top_loss_db * np.sqrt(table_hz(test) / test.range_hz[1]))


def _chain(test: Requirement, with_preamplifier: bool, random: Generator) -> list[Part]:
    rows_hz = table_hz(test)
    if test.name == "conducted":
        built_in_db = choose(random, 0, 10, 10)
        network = Part("amn", "factor", rows_hz, built_in_db + 0.1 + 0.4 * rows_hz / rows_hz[-1])
        limiter = [pad(test, 10, "limiter")] if not built_in_db or random.random() < 0.3 else []
        return [network, *limiter, cable(test, random.uniform(0.3, 1.2))]
    mhz, factors_db = _HYBRID_ANTENNA if test.name == "radiated" else _HORN
    factor_db = np.interp(np.log(rows_hz / 1e6), np.log(mhz), factors_db) + random.uniform(-1.5, 1.5)
    parts = [Part("antenna", "factor", rows_hz, factor_db + random.normal(0, 0.15, rows_hz.size))]
    if test.name == "radiated" and test.distance_m == 3 and random.random() < 0.4:
        parts.append(pad(test, choose(random, 3, 6)))
    if with_preamplifier:
        gain_db = random.uniform(26, 34) + 10 * (test.name != "radiated") - 2 * rows_hz / rows_hz[-1]
        parts.append(Part("preamplifier", "gain", rows_hz, gain_db, noise_figure_db=random.uniform(1, 5)))
    return [*parts, cable(test, random.uniform(2, 5) if test.name == "radiated" else random.uniform(4, 9))]


def draw_job(random: Generator, margin_db: float) -> Job:
    """A product with this true margin, in a laboratory that makes no mistake."""
    test = choose(random, *REQUIREMENTS)
    conducted = test.name == "conducted"
    swept = random.random() < (0.8 if test.name == "above 1 GHz" else 0.5)
    with_preamplifier = not conducted and (swept or test.name != "radiated" or random.random() < 0.5)
    chain = _chain(test, with_preamplifier, random)
    family = choose(random, *FAMILIES)

    start_hz, stop_hz = test.range_hz
    if swept:
        points_hz = np.linspace(start_hz, stop_hz, choose(random, 601, 1001, 1001, 2001, 4001, 8001))
        layout = choose(random, "rs-analyser", "keysight", "software", "plain")
    else:
        step_hz = test.bandwidth_hz * choose(random, 0.5, 0.5, 4 / 9 if conducted else 5 / 12)
        points_hz = np.append(np.arange(start_hz, stop_hz - 1, step_hz), stop_hz)
        layout = choose(random, "rs-receiver", "rs-receiver", "software", "plain")
    # A sound laboratory watches each point for as long as the slowest pulses need.
    dwell_s = max(choose(random, 0.01, 0.02), longest_period_s(family))
    both = "average" in test.detectors and not swept and random.random() < 0.5
    # A receiver with no preamplifier before it uses its own, and no attenuation.
    bare = not conducted and not with_preamplifier
    attenuation_db = 0 if bare else 10 if conducted else choose(random, 0, 10)
    prescan = Stage(
        layout,
        ("peak", "average") if both else ("peak",),
        list(chain),
        test.bandwidth_hz,
        dwell_s,
        attenuation_db,
        maximised=False,
        swept=swept,
        sweep_time_s=choose(random, 2.5, 5, 20) * (stop_hz - start_hz) / test.bandwidth_hz**2,
        video_bandwidth_hz=test.bandwidth_hz * choose(random, 0.76, 1, 3, 10),
        trace_mode="max-hold" if swept else "clear-write",
    )
    with_peak = random.random() < 0.5
    finals = Stage(
        choose(random, "plain", "table", "rs-finals" if layout == "rs-receiver" else "table"),
        tuple(dict.fromkeys(("peak",) * with_peak + test.detectors)),
        list(chain),
        test.bandwidth_hz,
        1.0,
        attenuation_db,
        maximised=True,
        trace_mode="clear-write",
    )
    corrected = layout == "software" or (layout != "keysight" and random.random() < 0.4)
    measurement = {"method": test.method, "limit": test.limit, "positions": list(test.positions)}
    if test.limit.startswith("fcc"):
        measurement |= {"range": list(test.range_hz), "rule": "simple"}
    return Job(
        test,
        family,
        margin_db,
        random,
        points_hz,
        prescan,
        finals,
        noise_figure_db=random.uniform(6, 10) if bare else random.uniform(14, 24) if swept else random.uniform(10, 16),
        listed=list(chain),
        corrected=corrected,
        in_dbm=swept and not corrected and random.random() < 0.4,
        spacing=choose(random, 0.02, 0.05, 0.1),
        measurement=measurement,
        scan={"bandwidth": test.bandwidth_hz, "overload": False, "factors_applied": corrected},
        printed_limit=test.limit,
        distance_m=test.distance_m,
        prints_level=corrected or random.random() < 0.5,
    )
