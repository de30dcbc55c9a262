import pytest

SCAN = "RBW: 9 kHz\nFrequency (MHz),Peak (dBm),Avg (dBm)\n2,-40.5,-50\n1,---,-45\n3,-40.5,-60\n"


@pytest.fixture
def inspect(cli, tmp_path):
    def run(text, *options, name="file.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return cli("inspect", tmp_path / name, *options)

    return run


def test_a_scan_in_its_own_order_and_unit(inspect):
    found = inspect(SCAN, "--json").json
    assert (found["format"], found["kind"], len(found["traces"])) == ("table", "scan", 2)
    expected = {"points": 3, "first_hz": 2e6, "last_hz": 3e6, "unit": "dBm", "detector": "peak", "max_level": -40.5}
    assert found["traces"][0].items() >= {**expected, "max_at_hz": 2e6}.items()


def test_the_summary_for_people(inspect):
    outcome = inspect(SCAN)
    assert outcome.code == 0
    for text in ("a scan", "-40.50", "RBW: 9 kHz", "Points with no level: 1 (Peak)"):
        assert text in outcome.out


@pytest.mark.parametrize(
    ("text", "kind", "points", "highest"),
    [
        ("f (MHz),AF (dB/m),Uncertainty\n300,14,1\n30,18,1\n", "factor", 2, 18),
        ("f (MHz),QP limit\n30,40\n230,40\n230,47\n1000,47\n", "limit", 4, 47),
        (
            "detector,unit,start_hz,stop_hz,start_level,stop_level,interpolation\nQP,dBuV,1e5,5e5,66,56,log\n",
            "limit",
            2,
            66,
        ),
        ("# MHz S DB R 50\n1 -30 0 -1.5 0 -2 0 -40 0\n", "network", 1, -1.5),
        ("# MHz S MA R 50\n1 0.1 0\n2 0 0\n", "network", 2, -20),
        ("150000,1.5\n30000000,2.5\n", "table", 2, 2.5),
    ],
)
def test_other_kinds_of_file(inspect, text, kind, points, highest):
    found = inspect(text, "--json").json
    first = found["traces"][0]
    assert (found["kind"], first["points"], first["max_level"]) == (kind, points, pytest.approx(highest))
    assert inspect(text).code == 0


def test_each_doubt_names_the_flag_that_settles_it(inspect):
    text = "30,40,20\n1000,41,21\n"
    assert "--column" in inspect(text).err
    outcome = inspect(text, "--column", "3", "--json")
    assert (outcome.code, "--frequency-unit" in outcome.json["error"]) == (2, True)
    (trace,) = inspect(text, "--column", "3", "--frequency-unit", "mhz", "--json").json["traces"]
    assert (trace["last_hz"], trace["max_level"], trace["unit"], trace["detector"]) == (1e9, 21, None, None)


def test_a_missing_file(cli, tmp_path):
    outcome = cli("inspect", tmp_path / "none.csv")
    assert (outcome.code, "no such file" in outcome.err) == (2, True)
