import pytest

from emcpost.errors import InputError
from emcpost.formats.factors import read_factor_table


def rows(table):
    return list(zip(table.frequency_hz.tolist(), table.value_db.tolist(), strict=True))


def test_keysight_correction(layout):
    table = read_factor_table(layout("correction"))
    assert (rows(table), table.unit, table.interpolation) == ([(30e6, 13.5), (300e6, 19.25)], "dBuV/m", "log")
    assert read_factor_table(layout("correction", "dBuV/m", "None")).unit is None


def test_a_vna_trace_keeps_its_sign_and_loses_its_filler(layout):
    assert rows(read_factor_table(layout("vna"))) == [(9e3, -9.5), (100e6, -10.5)]


def test_bounds_give_the_larger_distance_as_uncertainty(layout):
    table = read_factor_table(layout("mpylab"))
    assert (rows(table), table.uncertainty_db.tolist()) == ([(100e6, 30.5), (2e9, 33.5)], [0.5, 0.75])


def test_rows_are_sorted_and_a_row_at_0_hz_is_kept(saved):
    table = read_factor_table(saved("MHz,dB\n100,2\n0,0\n30,1\n100,2.0\n"))
    assert rows(table) == [(0, 0), (30e6, 1), (100e6, 2)]
    assert (table.interpolation, table.uncertainty_db) == (None, None)


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        ("AF (dB/m)", "dB/m"),
        ("AF [dB(1/m)]", "dB/m"),
        ("AF dB(m-1)", "dB/m"),
        ("af_db_per_m", "dB/m"),
        ("Zt (dBΩ)", "dBohm"),
        ("Factor dB(S/m)", "dBS/m"),
        ("Gain (dBi)", "dBi"),
        ("Loss_dB", "dB"),
        ("Loss", None),
    ],
)
def test_units(saved, heading, unit):
    assert read_factor_table(saved(f"f (MHz),{heading}\n1,2\n")).unit == unit


@pytest.mark.parametrize(
    ("heading", "expected"),
    [
        ("Uncertainty (dB)", 0.5),
        ("U (k=2)", 0.5),
        ("U (95 %)", 0.5),
        ("u (k = 1)", 1.0),
        ("Standard uncertainty", 1.0),
        ("+/- dB", 0.5),
    ],
)
def test_an_uncertainty_column_is_expanded_to_k_2(saved, heading, expected):
    table = read_factor_table(saved(f"f (MHz),AF,{heading}\n30,10,0.5\n100,12,\n"))
    assert table.uncertainty_db.tolist() == [expected, expected]


def test_several_columns_need_a_choice_which_brings_its_own_uncertainty(saved, offered):
    file = saved("f (MHz),AF H,U,AF V,U\n30,10,0.5,11,0.75\n")
    assert offered(read_factor_table, file) == [2, 4]
    table = read_factor_table(file, column="AF V")
    assert (rows(table), table.uncertainty_db.tolist()) == ([(30e6, 11)], [0.75])


@pytest.mark.parametrize("headings", ["Gain (dBi),AF (dB/m)", "VSWR,AF", "S21(DEG),S21(DB)"])
def test_a_column_that_cannot_be_the_factor_is_passed_over(saved, headings):
    assert rows(read_factor_table(saved(f"Freq(Hz),{headings}\n30000000,2,11\n"))) == [(30e6, 11)]


def test_a_block_is_chosen_by_its_title(saved, offered):
    file = saved("Horizontal\nMHz,dB\n30,10\n100,12\nVertical\nMHz,dB\n30,11\n100,13\n")
    assert offered(read_factor_table, file) == ["Horizontal", "Vertical"]
    assert rows(read_factor_table(file, column="vertical")) == [(30e6, 11), (100e6, 13)]


def test_pages_of_a_certificate_side_by_side_are_one_table(saved):
    file = saved("f (MHz),AF (dB/m),f (MHz),AF (dB/m)\n30,10,200,14\n100,12,,\n")
    assert rows(read_factor_table(file)) == [(30e6, 10), (100e6, 12), (200e6, 14)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("MHz,dB\n30,1\n100,2\n30,1.5\n", "line 4: 30 MHz has 1.5 dB here and 1 dB on line 2"),
        ("MHz,dB\n30,1\n100,\n200,2\n", "line 3: .* has no value"),
        ("Freq(Hz),S21(REAL)\n30000000,0.9\n", "not in dB"),
        ("FUNIT: Hz\nUNIT: powerratio\n1e8 0.5\n", "not in dB"),
        ("30,10\n1000,20\n", "frequency_unit"),
        ("# MHz S DB R 50\n1 -30 0\n", "Touchstone file"),
    ],
)
def test_refusals(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_factor_table(saved(text))


def test_fieldfox_transmission_is_chosen_over_reflection(saved):
    block = "! DATA Freq,{}\n! FREQ UNIT Hz\n! DATA UNIT dB\nBEGIN\n30000,{}\nEND\n"
    table = read_factor_table(saved("! FILETYPE CSV\n" + block.format("S11", -35) + block.format("S21", -0.5)))
    assert (*table.frequency_hz, *table.value_db, table.unit, table.quantity) == (30e3, -0.5, "dB", "transmission")


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("rs_vna", ()),
        ("rs_vna", ("re:", "mag:", "im:", "ang:", "0.06", "0.1", ";0;0.01", ";0.01;45")),
        ("rs_vna", ("re:", "db:", "im:", "ang:", "0.06", "-20", ";0;0.01", ";-40;45")),
        ("siglent_vna", ()),
        ("siglent_vna", ("S21\nFormat,Log", "S21\nFormat,Lin", ",-20\n", ",0.1\n", ",-40\n", ",0.01\n")),
    ],
)
def test_the_transmission_in_a_vna_trace(layout, name, changes):
    table = read_factor_table(layout(name, *changes))
    assert (table.quantity, table.unit, *table.frequency_hz) == ("transmission", "dB", 150e3, 30e6)
    assert table.value_db == pytest.approx([-20, -40])


@pytest.mark.parametrize("shown", ["Phase", "Smith", "SWR", "Group Delay"])
def test_other_display_formats_are_refused(layout, shown):
    with pytest.raises(InputError):
        read_factor_table(layout("siglent_vna", "Log Mag", shown), column="Trace B")


@pytest.mark.parametrize("column", ["Rx", "[Rx]", "block 2", "rx: 2"])
def test_a_section_is_chosen_by_its_name(layout, column):
    table = read_factor_table(layout("sections"), column=column)
    assert (table.value_db[0], table.unit, table.uncertainty_db[0]) == (-40, "dBohm", 0.5)


@pytest.mark.parametrize("headings", ["f [MHz],AF [dB/m],\n,3m,10m", "Frequency,AF (dB/m),\nMHz,3 m,10 m"])
def test_a_second_row_of_headings_and_a_column_that_ends_early(saved, headings):
    file = saved(f"{headings}\n30,18,17.5\n1000,23,23.5\n2000,,28\n")
    assert rows(read_factor_table(file, column="3m")) == [(30e6, 18), (1e9, 23)]
    assert read_factor_table(file, column="10 m").unit == "dB/m"


@pytest.mark.parametrize(
    ("head", "quantity", "value_db"),
    [
        ("Transfer impedance in Ω\nMHz,Value", "impedance", 20),
        ("Antenna gain\nMHz,dB", "antenna gain", 10),
        ("Preamplifier cable, 5 m\nMHz,dB", "", 10),
        ("f (MHz),AF dB(pT/µV)", "antenna factor", 8.015),
    ],
)
def test_what_a_table_holds(saved, head, quantity, value_db):
    table = read_factor_table(saved(f"{head}\n30,10\n100,10\n"))
    assert (table.quantity, table.value_db[0]) == (quantity, pytest.approx(value_db, abs=0.001))


@pytest.mark.parametrize(
    "head",
    [
        "f (MHz),Loss (dB) per 100 m",
        "f (MHz),Attenuation (dB/m)",
        "Cable loss in dB/100 ft\nMHz,Value",
        "f (MHz),Loss (dB) x 100",
        "f (MHz),S21",
    ],
)
def test_figures_that_are_not_plain_decibels_are_refused(saved, head):
    with pytest.raises(InputError):
        read_factor_table(saved(f"{head}\n30,0.7\n100,0.9\n"))


def test_an_impedance_that_could_be_in_ohms_is_told(saved):
    for figure, level in ((0.1, "blocks"), (14, "caution")):
        (note,) = read_factor_table(saved(f"f (MHz),Zt\n1,{figure}\n30,{figure}\n")).notes
        assert (note.code, note.level) == ("unit-assumed", level)


def test_a_table_of_bands_is_refused(saved):
    with pytest.raises(InputError, match="band"):
        read_factor_table(saved("Start (MHz),Stop (MHz),Loss (dB)\n30,200,1\n200,1000,2\n"))
