import pytest

from emcpost import EmcpostError, evaluate, load_setup

SETUP = """\
[measurement]
method = "oats"
limit = "cispr32-b-3m"
distance = "3 m"

[[chain]]
kind = "antenna"
factor = "tables/antenna.csv"

[[chain]]
kind = "cable"
loss = 1.5
"""


@pytest.fixture
def load(tmp_path):
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables/antenna.csv").write_text("Frequency (MHz),AF (dB/m)\n30,10\n1000,10\n")

    def edited(old="", new="", encoding="utf-8"):
        assert old in SETUP
        (tmp_path / "bench.toml").write_text(SETUP.replace(old, new, 1), encoding=encoding)
        return load_setup(tmp_path / "bench.toml")

    return edited


@pytest.mark.parametrize(
    ("old", "new", "encoding"),
    [
        ("", "", "utf-8"),
        ("", "", "utf-8-sig"),
        ("", "", "utf-16"),
        ("tables/antenna", "tables\\antenna", "utf-8"),
        ("tables/antenna.csv", "Tables/ANTENNA.CSV", "utf-8"),
        ('"oats"', '"SAC"', "utf-8"),
        ("cispr32-b-3m", "CISPR32-B-3M", "utf-8"),
        ('distance = "3 m"', 'Distance = "300 cm"  # 3 m, in dBµV/m', "cp1252"),
        ('distance = "3 m"', 'edition = 2018\nrange = ["30 mhz", "1,0 GHZ"]', "utf-8"),
    ],
)
def test_as_people_type_it(load, sweep, old, new, encoding):
    result = evaluate([sweep()], load(old, new, encoding))
    assert (result.verdict, result.worst["level"], result.worst["limit"]) == ("pass", 21.5, 40)
    assert result.to_dict()["range_hz"] == [30e6, 1e9]


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("distance", "distanse", 4, "measurement.distanse: unknown key\nDid you mean 'distance'?"),
        ("loss", "los", 12, "chain[2].los: unknown key\nDid you mean 'loss'?"),
        ("[measurement]", "[measurment]", 1, "Did you mean 'measurement'?"),
        ('"cable"', '"cabel"', 11, "Did you mean 'cable'?"),
        ('"oats"', '"oast"', 2, "Did you mean 'oats'?"),
        ('method = "oats"\n', "", 1, "'method' is missing"),
        ("b-3m", "b-3", 3, "Did you mean 'cispr32-b-3m'"),
        ("b-3m", "b-mains", 3, "is in dBuV, but the method oats measures dBuV/m"),
        ("b-3m", "b-10m", 4, "the antenna is at 3 m, but cispr32-b-10m is for 10 m"),
        ('"3 m"', '"3 MHz"', 4, "is not a length"),
        ('"3 m"', '"3 m"\nrule = "lenient"', 5, "Choose from: cispr, simple, guarded"),
        ('"3 m"', '"3 m"\ncoverage_factor = 1.64', 5, 'needs rule = "guarded"'),
        ('"3 m"', '"3 m"\nrange = ["30 MHz", "2 GHz"]', 5, "no limit is not a pass"),
        ('"3 m"', '"3 m"\nrange = ["1 GHz", "30 MHz"]', 5, "must be below the second"),
        ('"3 m"', '"3 m"\nrange = ["30 MHz"]', 5, "needs two values"),
        ('"3 m"', '"3 m"\nrange = ["30 MHz", "1,000 MHz"]', 5, "decimal mark or a thousands separator"),
        ("1.5", "1.5\nrange = [30, 1000]", 13, "a bare number is hertz"),
        ('"3 m"', '"3 m', 4, ""),
    ],
)
def test_a_fault_names_its_line_and_cure(load, old, new, line, words):
    with pytest.raises(EmcpostError) as caught:
        load(old, new)
    assert f"bench.toml, line {line}: " in str(caught.value)
    assert words in str(caught.value)


def test_a_missing_file_is_named(load):
    with pytest.raises(EmcpostError, match="horn.csv: there is no such file"):
        load("antenna.csv", "horn.csv")


def test_a_conducted_method_has_no_distance(conducted):
    with pytest.raises(EmcpostError, match="has no distance"):
        conducted(measurement={"distance": "3 m"})


def test_a_limit_is_moved_only_on_request_and_then_labelled(radiated, sweep):
    result = evaluate(
        [sweep()], radiated(measurement={"limit": "cispr32-b-10m", "distance": "5 m", "scale_limit": True})
    )
    assert result.worst["limit"] == pytest.approx(36.0206, abs=1e-4)
    assert result.to_dict()["limit"] == "cispr32-b-10m scaled to 5 m"
    assert any(each.code == "limit-scaled" for each in result.findings)


def test_a_limit_file_with_keys_for_what_it_does_not_state(load, sweep, tmp_path):
    (tmp_path / "own.csv").write_text("30,50\n230,50\n230,57\n1000,57\n")
    setup = load('"cispr32-b-3m"', '{ file = "own.csv", detector = "QP", unit = "dBuV/m", frequency_unit = "MHz" }')
    assert evaluate([sweep()], setup).points.set_index("frequency_hz")["limit"][[230e6, 231e6]].tolist() == [50, 57]
