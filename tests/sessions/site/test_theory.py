import numpy as np
import pytest

from emcpost.errors import InputError
from emcpost.sessions.site import Geometry, theoretical_nsa_db
from emcpost.simulators.vna.site import SimulatedSite

# NSA in dB by MHz, for 3 m H, 3 m V, 10 m H and 10 m V: a separate calculation in steps of 1 mm. Rounded to 0.1 dB,
# it is the published table as recalled.
COLUMNS = [("3 m", "H"), ("3 m", "V"), ("10 m", "H"), ("10 m", "V")]
NSA_DB = {
    30: (15.83, 8.20, 29.76, 16.71),
    35: (13.40, 6.91, 27.13, 15.37),
    40: (11.29, 5.81, 24.86, 14.22),
    45: (9.44, 4.86, 22.86, 13.21),
    50: (7.80, 4.02, 21.08, 12.30),
    60: (5.03, 2.62, 18.02, 10.74),
    70: (2.77, 1.51, 15.47, 9.42),
    80: (0.89, 0.60, 13.29, 8.29),
    90: (-0.69, -0.12, 11.39, 7.30),
    100: (-2.04, -0.70, 9.74, 6.42),
    120: (-4.24, -1.46, 6.98, 4.92),
    140: (-5.95, -1.78, 4.79, 3.68),
    160: (-7.36, -1.68, 3.05, 2.64),
    180: (-8.55, -1.33, 1.67, 1.75),
    200: (-9.58, -3.61, 0.60, 0.98),
    250: (-11.67, -7.73, -1.55, -0.50),
    300: (-12.77, -10.48, -3.25, -1.51),
    400: (-14.78, -14.04, -5.87, -4.13),
    500: (-17.26, -16.38, -7.86, -6.73),
    600: (-19.10, -16.32, -9.47, -8.67),
    700: (-20.58, -18.43, -10.83, -10.22),
    800: (-21.26, -20.03, -11.96, -11.51),
    900: (-22.48, -21.33, -12.79, -12.63),
    1000: (-23.53, -22.39, -13.76, -13.61),
}


@pytest.mark.parametrize(("distance", "polarisation"), COLUMNS)
def test_the_96_values(cli, distance, polarisation):
    done = cli("site", "theory", "--distance", distance, "--polarisation", polarisation, "--json")
    column = COLUMNS.index((distance, polarisation))
    assert done.json["frequency_hz"] == [1e6 * mhz for mhz in NSA_DB]
    assert done.json["nsa_db"] == pytest.approx([row[column] for row in NSA_DB.values()], abs=0.01)


def test_free_space():
    nsa_db = theoretical_nsa_db([30e6, 100e6, 1e9], Geometry(3.0, free_space=True), "V")
    assert nsa_db == pytest.approx([12.0, 1.5, -18.5], abs=0.05)


@pytest.mark.parametrize("polarisation", ["H", "V"])
@pytest.mark.parametrize(("distance_m", "source_m", "heights_m"), [(3, 2, (1, 4)), (30, 1.5, (2, 6)), (5, 1, (2, 2))])
def test_other_geometries_agree_with_the_friis_equation(distance_m, source_m, heights_m, polarisation):
    frequency_hz = np.geomspace(30e6, 1e9, 13)
    site = SimulatedSite(distance_m, source_m, antenna_factor_db=0.0, wall_reflection=0.0)
    s21 = site.transmission(frequency_hz[:, None], np.linspace(*heights_m, 2001), polarisation)
    nsa_db = theoretical_nsa_db(frequency_hz, Geometry(distance_m, source_m, heights_m), polarisation)
    assert nsa_db == pytest.approx(-20 * np.log10(np.abs(s21).max(axis=1)), abs=0.02)


@pytest.mark.parametrize(
    "call",
    [
        lambda: Geometry(300.0),
        lambda: Geometry(3.0, heights_m=(4.0, 1.0)),
        lambda: theoretical_nsa_db(0.0, Geometry(3.0), "H"),
        lambda: theoretical_nsa_db(30e6, Geometry(3.0), "X"),
    ],
)
def test_what_is_no_site_is_refused(call):
    with pytest.raises(InputError):
        call()
