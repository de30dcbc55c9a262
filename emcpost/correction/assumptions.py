"""What the standards assume of a bench that has not been measured."""

from dataclasses import dataclass

import numpy as np

from emcpost.correction.curves import Curve
from emcpost.package_data import read_package_table


@dataclass(frozen=True)
class Assumptions:
    method: str
    edition: str
    range_hz: tuple[float, float]

    def find(self, quantity: str) -> Curve | None:
        """The figure against frequency, named by its origin; None where the standards give none.

        A band's edge belongs to the band below, unless the measurement starts there.
        """
        bands = sorted(
            (float(row["above_hz"]), float(row["value"]), row["origin"])
            for row in read_package_table("emcpost.correction", "assumptions.csv")
            if row["quantity"] == quantity
            and row["edition"] in ("", self.edition)
            and self.method in (row["applies_to"].split() or [self.method])
        )
        if not bands:
            return None
        frequency_hz, values, origins = [1.0], [bands[0][1]], [bands[0][1:]]
        for edge_hz, value, origin in bands[1:]:
            if edge_hz <= self.range_hz[0]:
                edge_hz, origins = float(np.nextafter(edge_hz, 0)), []
            if edge_hz < self.range_hz[1]:
                origins.append((value, origin))
            frequency_hz += [edge_hz, float(np.nextafter(edge_hz, np.inf))]
            values += [values[-1], value]
        name = " and ".join(f"{value:g} ({origin})" for value, origin in origins)
        return Curve(name, np.array(frequency_hz), np.array(values), outside="valid")

    def get(self, quantity: str) -> Curve:
        curve = self.find(quantity)
        if curve is None:
            raise LookupError(f"assumptions.csv has no {quantity} for {self.method}, edition {self.edition}")
        return curve
