"""How far the dipole model lies from tables B.2 to B.6 of CISPR TR 16-4-5.

python benchmarks/dipole_model.py [--items N] [--from-face] [--every-frequency]
"""

import argparse
import time

import numpy as np

from emcpost.compliance.conversion import annex_b
from emcpost.compliance.conversion.dipoles import Site
from emcpost.compliance.conversion.model import simulate
from emcpost.compliance.conversion.reference import MethodComparison
from emcpost.units import FloatArray

SITES = {"far-3m": Site(3.0), "oats-3m": Site(3.0, (1.0, 4.0))}
SOME_MHZ = (30, 50, 110, 190, 230, 350, 490, 750, 990)


def by_table(far: MethodComparison, open_site: MethodComparison) -> dict[str, FloatArray]:
    return {
        "B.2, inherent, 3 m FAR": far.inherent_alternative_db,
        "B.3, inherent, 10 m site": far.inherent_established_db,
        "B.4, K, 3 m FAR": far.k_db,
        "B.5, inherent, 3 m site": open_site.inherent_alternative_db,
        "B.6, K, 3 m site": open_site.k_db,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=300)
    parser.add_argument("--every-frequency", action="store_true")
    parser.add_argument("--from-face", action="store_true", help="distances from the face of the cube")
    arguments = parser.parse_args()
    frequency_hz = annex_b.frequencies_hz() if arguments.every_frequency else np.array(SOME_MHZ) * 1e6

    started_s = time.process_time()
    deviations: dict[str, list[FloatArray]] = {}
    for cube in annex_b.CUBES_CM:
        options = {"items": arguments.items, "from_face": arguments.from_face}
        ours = by_table(*simulate(cube / 100, list(SITES.values()), frequency_hz, **options))
        printed = by_table(*(annex_b.tabulated(name, cube, frequency_hz) for name in SITES))
        for table in ours:
            deviations.setdefault(table, []).append(ours[table] - printed[table])

    print("Model less table, dB: the mean over frequency, then the largest and where it is\n")
    print("| Table | " + " | ".join(f"{cube} cm" for cube in annex_b.CUBES_CM) + " |\n" + "|---" * 5 + "|")
    for table, by_cube in deviations.items():
        worst = [int(np.abs(each).argmax()) for each in by_cube]
        cells = [
            f"{each.mean():+.2f}; {each[at]:+.2f} at {frequency_hz[at] / 1e6:g} MHz"
            for each, at in zip(by_cube, worst, strict=True)
        ]
        print(f"| {table} | " + " | ".join(cells) + " |")
    print(f"\n{arguments.items} items a set, {frequency_hz.size} frequencies, {time.process_time() - started_s:.0f} s")
    print("\nEvery deviation, dB, at", ", ".join(f"{each / 1e6:g}" for each in frequency_hz), "MHz")
    for table, by_cube in deviations.items():
        for cube, each in zip(annex_b.CUBES_CM, by_cube, strict=True):
            print(f"{table[:3]} {cube:3} cm", *(f"{value:+.2f}" for value in each))


if __name__ == "__main__":
    main()
