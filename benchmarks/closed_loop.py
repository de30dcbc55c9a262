"""Virtual benches with known errors, each measuring a known emission through load_setup and evaluate.

    python benchmarks/closed_loop.py [--benches 10000] [--networks FOLDER]

Half are radiated and half conducted. The mismatch, and the effect of the AMN's impedance, come from a circuit with
random phases that is solved here. Every other error is drawn from its row of the 2003 or 2018 budget, between the
row's own limits. Each is evaluated as assumed (losses alone) and as measured (networks, with an analyser's errors).

A radiated bench is evaluated once more with a measured site. That site has a wall of random reflection, passes the
4 dB of its validation, and is measured with antennas whose factors are in error. The emission's site error is then not
drawn from the budget: it is what the same wall does to a source that stands near the validation's, but not on it.
"""

import argparse
import tempfile
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import skrf

import emcpost
from emcpost.correction.curves import Curve
from emcpost.formats.touchstone import read_network
from emcpost.sessions.site.result import validate_site
from emcpost.sessions.site.theory import Geometry
from emcpost.simulators.vna.site import SimulatedSite
from emcpost.uncertainty.templates import load_template

RULES = {
    "simple": {"rule": "simple"},
    "cispr": {"rule": "cispr"},
    "guarded 1.64": {"rule": "guarded", "coverage_factor": 1.64},
    "guarded 2": {"rule": "guarded"},
}
SPREAD_DB = 6.0  # true levels lie evenly within this of the limit
ANALYSER = {"uncertainty_reflection": 0.01, "uncertainty_s21_db": 0.1, "uncertainty_s21_deg": 1.0}  # k = 2
WALL_REFLECTION = 0.6  # the most that is drawn
WALL_M = (1.5, 4.0)
VALIDATION_HZ = np.geomspace(200e6, 1e9, 41)  # the band of a log-periodic antenna
VALIDATION_FACTOR_DB = 1.0  # the uncertainty of each of the two antenna factors, k = 2
MEASURED_TWO_PORTS = ("attenuator_6db_db.s2p", "cable_16db_pads_rs_zvl_ma.s2p")


@dataclass(frozen=True)
class Site:
    measurement: dict[str, str]
    budget: dict[str, str]
    template: str
    transducer: str
    band_hz: tuple[float, float]
    step_hz: float
    limit: float
    reflections: tuple[float, float]  # the standard's worst cases, for the transducer and the receiver


SITES = {
    "radiated": Site(
        {"method": "oats", "edition": "2003", "limit": "cispr32-b-3m"},
        {"template": "2003-lpda-h-3m"},
        "2003-lpda-h-3m",
        "antenna",
        (410e6, 990e6),
        1e3,
        47.0,
        (0.33, 0.33),
    ),
    "conducted": Site(
        {"method": "amn", "limit": "cispr32-b-mains"},
        {},
        "2018-amn-150k",
        "amn",
        (0.51e6, 4.9e6),
        1e3,
        56.0,
        (0.1, 0.09),
    ),
}


def in_disc(rng: np.random.Generator, radius: float) -> complex:
    return complex(radius * np.sqrt(rng.random()) * np.exp(2j * np.pi * rng.random()))


def draw_errors_db(rng: np.random.Generator, template: str) -> dict[str, float]:
    """The true level less the corrected reading, from each row that the circuit does not supply."""
    errors_db = {}
    for row in load_template(template).rows:
        if row.symbol not in ("dM", "dZ"):
            shape = {
                "normal-k1": rng.normal(),
                "normal-k2": rng.normal() / 2,
                "rectangular": rng.uniform(-1, 1),
                "triangular": rng.triangular(-1, 0, 1),
            }[row.distribution]
            errors_db[row.symbol] = (row.plus_db - row.minus_db) / 2 + shape * (row.plus_db + row.minus_db) / 2
    return errors_db


def draw_site(rng: np.random.Generator, frequency_hz: float, table: Path) -> float:
    """Validates a random site and writes its table. Returns by how much it lowers a horizontal emission's reading."""
    heights_m = np.linspace(1, 4, 61)

    def max_hold_db(site: SimulatedSite, polarisation: str, points_hz: np.ndarray) -> np.ndarray:
        return 20 * np.log10(np.abs(site.transmission(points_hz[:, None], heights_m, polarisation)).max(axis=1))

    while True:
        site = SimulatedSite(wall_reflection=rng.uniform(0, WALL_REFLECTION), wall_m=rng.uniform(*WALL_M))
        readings = {each: Curve(each, VALIDATION_HZ, max_hold_db(site, each, VALIDATION_HZ)) for each in "HV"}
        factors = map(Curve.constant, rng.normal(site.antenna_factor_db, VALIDATION_FACTOR_DB / 2, 2))
        validation = validate_site(Curve.constant(0.0), readings, list(factors), Geometry(3.0))
        if validation.status == "pass":
            break
    validation.write(table)
    product = replace(site, source_height_m=rng.uniform(0.8, 1.2), wall_m=site.wall_m + rng.uniform(-0.5, 0.5))
    perfect, at_hz = replace(product, wall_reflection=0.0), np.array([frequency_hz])
    return float((max_hold_db(perfect, "H", at_hz) - max_hold_db(product, "H", at_hz))[0])


@cache
def measured_two_ports(folder: Path) -> list[Any]:
    return [read_network(folder / name).network for name in MEASURED_TWO_PORTS]


def draw_two_port(rng: np.random.Generator, frequency_hz: float, folder: Path | None) -> np.ndarray:
    """A lossy line between two connectors; or in one case of three a measured part, between lines of random length."""
    if folder and rng.random() < 1 / 3:
        network = measured_two_ports(folder)[rng.integers(len(MEASURED_TWO_PORTS))]
        turn = np.exp(2j * np.pi * rng.random(2))
        return network.s[np.abs(network.f - frequency_hz).argmin()] * np.outer(turn, turn)

    def connector() -> np.ndarray:
        shunt = 2j * rng.uniform(-1, 1) * (0.05 if frequency_hz > 30e6 else 0.01)
        return np.array([[-shunt, 2], [2, -shunt]]) / (2 + shunt)

    through = 10 ** (-rng.uniform(0.2, 3) / 20) * np.exp(2j * np.pi * rng.random())
    parts = [connector(), np.array([[0, through], [through, 0]]), connector()]
    first, line, last = (skrf.Network(f=[frequency_hz], f_unit="Hz", s=part[None]) for part in parts)
    return (first**line**last).s[0]


def transfer_db(source: complex, s: np.ndarray, receiver: complex) -> float:
    """The wave into the receiver for a unit wave from the source, from the four equations of the circuit."""
    equations = np.eye(2) - s @ np.diag([source, receiver])
    return float(20 * np.log10(abs(np.linalg.solve(equations, s[:, 0])[1])))


def draw_amn(rng: np.random.Generator, frequency_hz: float) -> tuple[complex, float]:
    """An AMN within its tolerance circle, and how much more voltage a random reactive source puts on it."""
    nominal_ohm = 1 / (1 / 50 + 1 / (2j * np.pi * frequency_hz * 50e-6))
    true_ohm = nominal_ohm + in_disc(rng, 0.2 * abs(nominal_ohm))
    source_ohm = 50j * np.tan(np.pi * (rng.random() - 0.5))
    ratio = true_ohm / (true_ohm + source_ohm) * (nominal_ohm + source_ohm) / nominal_ohm
    return (true_ohm - 50) / (true_ohm + 50), float(20 * np.log10(abs(ratio)))


def run_bench(seed: int, folder: Path | None = None) -> list[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as scratch:
        return evaluate_bench(seed, folder, Path(scratch, "site.csv"))


def evaluate_bench(seed: int, folder: Path | None, site_table: Path) -> list[dict[str, Any]]:
    rng = np.random.default_rng(seed)
    kind = list(SITES)[seed % 2]
    site = SITES[kind]
    centre_hz = round(np.exp(rng.uniform(*np.log(site.band_hz))))
    frequency_hz = centre_hz + site.step_hz * np.arange(-1, 2)

    def network(s: Any) -> Any:
        return skrf.Network(
            f=frequency_hz, f_unit="Hz", s=np.broadcast_to(np.atleast_2d(s), (3, *np.atleast_2d(s).shape))
        )

    def analysed(reflection: complex) -> complex:
        return reflection + complex(*rng.normal(0, ANALYSER["uncertainty_reflection"] / 2 / np.sqrt(2), 2))

    source, receiver = (in_disc(rng, worst) for worst in site.reflections)
    s = draw_two_port(rng, centre_hz, folder if kind == "radiated" else None)
    amn_reflection, amn_db = draw_amn(rng, centre_hz) if kind == "conducted" else (None, 0.0)
    truth = site.limit + rng.uniform(-SPREAD_DB, SPREAD_DB)
    errors_db = draw_errors_db(rng, site.template)
    reading = truth - sum(errors_db.values()) - 10.0 + transfer_db(source, s, receiver) + amn_db

    def traces(level: float) -> list[emcpost.Trace]:
        return [
            emcpost.Trace(frequency_hz, [level - 6, level, level - 6], "dBuV", "quasi-peak"),
            emcpost.Trace(frequency_hz, [level - 30] * 3, "dBuV", "average"),
        ][: 2 if kind == "conducted" else 1]

    # The error of |S21| is the budget's row ac, which is drawn above.
    turn = np.exp(1j * np.radians(rng.normal(0, ANALYSER["uncertainty_s21_deg"] / 2)))
    seen = np.array([[analysed(s[0, 0]), s[0, 1] * turn], [s[1, 0] * turn, analysed(s[1, 1])]])
    transducer = {"kind": site.transducer, "factor": 10.0}
    known = {"reflection": network(analysed(source))}
    if amn_reflection is not None:
        known["impedance"] = network(analysed(amn_reflection))
    measured = {
        "chain": [transducer | known, {"kind": "attenuator", "network": network(seen)}],
        "receiver": {"reflection": network(analysed(receiver))},
        "mismatch": ANALYSER,
    }
    benches = {
        "assumed": {"chain": [transducer, {"kind": "cable", "loss": float(-20 * np.log10(abs(s[1, 0])))}]},
        "measured": measured,
        "measured, complex": measured | {"mismatch": ANALYSER | {"method": "complex"}},
    }
    readings = dict.fromkeys(benches, reading)
    if kind == "radiated":
        readings["measured, with site"] = reading + errors_db["dSA"] - draw_site(rng, centre_hz, site_table)
        own_site = {"rows": {"dSA": {"nsa_deviation": str(site_table)}}}
        benches["measured, with site"] = measured | {"budget": site.budget | own_site}
    rows = []
    for bench, sections in benches.items():
        row = {"site": kind, "bench": bench, "complies": truth <= site.limit}
        for rule, keys in RULES.items():
            measurement = site.measurement | keys | {"range": frequency_hz[[0, -1]].tolist()}
            setup = emcpost.load_setup({"measurement": measurement, "budget": site.budget} | sections)
            result = emcpost.evaluate(traces(readings[bench]), setup)
            row[rule] = result.verdict
        points = result.points
        point = points[(points["frequency_hz"] == centre_hz) & (points["detector"] == "quasi-peak")].iloc[0]
        rows.append(row | {"u_lab_db": point["u_lab_db"], "error_db": truth - point["level"]})
    return rows


def summarise(rows: list[dict[str, Any]]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Coverage and width; and for each rule the false passes among failing products and false fails among good ones."""
    frame = pd.DataFrame(rows)
    frame["held"] = frame["error_db"].abs() <= frame["u_lab_db"]
    groups = frame.groupby(["site", "bench"])
    coverage = groups.agg(benches=("held", "size"), held_percent=("held", "mean"), mean_u_lab_db=("u_lab_db", "mean"))
    coverage["held_percent"] *= 100
    assumed_db = coverage["mean_u_lab_db"].xs("assumed", level="bench")
    coverage["narrower_percent"] = 100 * (1 - coverage["mean_u_lab_db"].div(assumed_db, level="site"))
    rates: dict[Any, dict[tuple[str, str], float]] = defaultdict(dict)
    for key, group in groups:
        for rule in RULES:
            rates[key][rule, "false pass"] = 100 * (group.loc[~group["complies"], rule] == "pass").mean()
            rates[key][rule, "false fail"] = 100 * (group.loc[group["complies"], rule] != "pass").mean()
    return coverage, pd.DataFrame(rates).T


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--benches", type=int, default=10_000)
    parser.add_argument("--networks", type=Path, help=f"a folder with {' and '.join(MEASURED_TWO_PORTS)}")
    arguments = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        benches = pool.map(partial(run_bench, folder=arguments.networks), range(arguments.benches), chunksize=50)
        coverage, rates = summarise([row for rows in benches for row in rows])
    print(coverage.round(2).to_string(), "\n\nPer cent, of products within 6 dB of the limit:", sep="")
    print(rates.round(2).to_string())


if __name__ == "__main__":
    main()
