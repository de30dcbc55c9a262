"""The two test methods of a conversion: what they are, and the instrumentation uncertainty of each."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from emcpost.compliance.conversion.instrumentation import Instrumentation, annex_b_templates, from_templates
from emcpost.compliance.limits import Limit
from emcpost.errors import InputError
from emcpost.formats.cells import parse_number
from emcpost.uncertainty.budget import COVERAGE_FACTOR
from emcpost.uncertainty.methods import get_method
from emcpost.units import FloatArray, format_band

# As the shipped limits name them.
_PORTS = {"far": "enclosure (FAR)", "oats": "enclosure (OATS/SAC)"}
_WITH_DISTANCE = re.compile(r"(.+?)[-_ ]*(\d+(?:\.\d+)?) ?m")
_SAMPLES_OF_A_BUDGET = 20_001


@dataclass(frozen=True)
class MethodChoice:
    """A method of CISPR 16-4-2, with its distance if it is a radiated one."""

    id: str
    distance_m: float | None = None

    def __str__(self) -> str:
        return f"{self.id}-{self.distance_m:g}m" if self.distance_m else self.id

    @property
    def port(self) -> str:
        return _PORTS.get(self.id) or get_method(self.id).description


def parse_test_method(text: str) -> MethodChoice:
    """``far-3m``, ``sac-5m`` or ``cdne``."""
    match = _WITH_DISTANCE.fullmatch(text.strip().lower())
    method = get_method(match[1] if match else text)
    distance_m = float(match[2]) if match else None
    if method.radiated and not distance_m:
        raise InputError(f"{text!r} needs a distance", cure=f"Write it as {method.id}-3m.")
    if match and not method.radiated:
        raise InputError(f"the method {method.id} has no distance")
    return MethodChoice(method.id, distance_m)


def site_of(limit: Limit) -> MethodChoice | None:
    """The site that a limit is for, if it states one kind of site and its distance."""
    words = set(re.findall(r"[A-Z]+", limit.stated.get("port", "").upper()))
    sites = [site for site, names in (("oats", {"OATS", "SAC"}), ("far", {"FAR", "FSOATS"})) if words & names]
    if len(sites) == 1 and limit.distance_m and limit.unit == "dBuV/m":
        return MethodChoice(sites[0], limit.distance_m)
    return None


def instrumentation_of(
    method: MethodChoice | None, budget: str | None, frequency_hz: FloatArray, flag: str = "--budget"
) -> Instrumentation:
    """`budget` is U_lab in dB or a set-up file; without one, it is the budget that annex B takes for the method."""
    if budget is not None:
        u_lab_db = parse_number(re.sub(r"(?i) *dB$", "", budget).replace(",", "."))
        if u_lab_db is None:
            return _from_setup(Path(budget), method, frequency_hz, flag)
        if not 0 < u_lab_db < 100:
            raise InputError(f"{flag} is {u_lab_db:g} dB, which cannot be a U_lab")
        u_db = np.full((1, frequency_hz.size), u_lab_db / COVERAGE_FACTOR)
        return Instrumentation(f"U_lab = {u_lab_db:g} dB (k = 2), as given", u_db, u_db)
    templates = annex_b_templates(method.id, method.distance_m) if method else []
    found = from_templates(templates, frequency_hz) if templates else None
    if found is None or np.isnan(found.most_db).any():
        raise InputError(
            f"annex B has no instrumentation uncertainty for {method or 'this method'} "
            f"over {format_band(frequency_hz[0], frequency_hz[-1])}",
            cure=f"Give {flag} as U_lab in dB, or as a set-up file.",
        )
    return found


def _from_setup(path: Path, method: MethodChoice | None, frequency_hz: FloatArray, flag: str) -> Instrumentation:
    """Each frequency takes the extremes of U_lab as far as its neighbours, so that no peak between them is missed."""
    from emcpost.setup.load import load_setup

    if not path.is_file():
        raise InputError(f"{flag} is neither U_lab in dB nor a set-up file", file=str(path))
    setup = load_setup(path)
    measurement = setup.measurement
    own = MethodChoice(measurement.method, measurement.distance_m)
    if method and (own.id != method.id or not math.isclose(own.distance_m or 0, method.distance_m or 0)):
        raise InputError(f"the set-up is for {own}, and {flag} must be for {method}", file=str(path))
    if measurement.range_hz[0] > frequency_hz[0] or measurement.range_hz[1] < frequency_hz[-1]:
        raise InputError(
            f"the set-up covers {format_band(*measurement.range_hz)}, "
            f"and the conversion needs {format_band(frequency_hz[0], frequency_hz[-1])}",
            cure=f"Give {flag} as the largest U_lab of your benches, in dB.",
            file=str(path),
        )
    fine_hz = np.union1d(frequency_hz, np.linspace(frequency_hz[0], frequency_hz[-1], _SAMPLES_OF_A_BUDGET))
    findings, by_position = [*setup.chain.findings, *setup.budget.findings], []
    for position in measurement.positions or (None,):
        bench = setup.bench_at(fine_hz, position)
        findings += bench.findings
        by_position.append(bench.u_lab_db)
    u_lab_db = np.array(by_position)
    if not np.isfinite(u_lab_db).all():
        raise InputError("the set-up's budget does not cover every frequency of the conversion", file=str(path))

    def around(extreme: np.ufunc) -> FloatArray:
        onward_db = extreme.reduceat(extreme.reduce(u_lab_db), fine_hz.searchsorted(frequency_hz))
        return extreme(onward_db, np.append(onward_db[0], onward_db[:-1]))[None] / COVERAGE_FACTOR

    return Instrumentation(
        f"the set-up {path.name}, U_lab {u_lab_db.min():.2f} to {u_lab_db.max():.2f} dB (k = 2)",
        around(np.minimum),
        around(np.maximum),
        tuple(
            finding.about(", ".join(filter(None, [path.name, finding.subject])))
            for finding in dict.fromkeys(findings)
            if finding.level != "note"
        ),
    )
