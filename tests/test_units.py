import pytest

from emcpost import units
from emcpost.errors import InputError


def test_the_usual_units_have_the_sizes_that_pint_gives():
    for base_unit, sizes in units._USUAL_SIZES.items():
        assert sizes == {unit: units._size_by_pint(unit, base_unit) for unit in sizes}


@pytest.mark.parametrize(
    ("parse", "text", "expected"),
    [
        (units.parse_frequency_hz, "0,15 mhz", 150e3),
        (units.parse_frequency_hz, "2 kilohertz", 2e3),
        (units.parse_length_m, "30 cm", 0.3),
        (units.parse_length_m, "10 ft", 3.048),
        (units.parse_time_s, "50 µs", 50e-6),
        (units.parse_time_s, "2 min", 120),
    ],
)
def test_usual_and_other_units(parse, text, expected):
    assert parse(text) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("text", ["3 ms", "3 MHz", "3 parsec", "-3 m", "1e999 m", "3 nan"])
def test_what_is_no_length(text):
    with pytest.raises(InputError, match="not a length"):
        units.parse_length_m(text)
