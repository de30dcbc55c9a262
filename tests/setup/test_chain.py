"""The keys of [[chain]], [receiver] and [mismatch], through the loader."""

import numpy as np
import pytest

from emcpost.errors import InputError
from emcpost.setup.load import load_setup

MEASUREMENT = '[measurement]\nmethod = "oats"\nlimit = "cispr32-b-3m"\n'
ANTENNA = '[[chain]]\nkind = "antenna"\nfactor = 10\n'
CABLE = '[[chain]]\nkind = "cable"\nloss = 1\n'


@pytest.fixture
def load(tmp_path):
    def call(text):
        (tmp_path / "bench.toml").write_text(MEASUREMENT + text, encoding="utf-8")
        return load_setup(tmp_path / "bench.toml")

    return call


@pytest.mark.parametrize("reflection", ["0.2", "{ vswr = 1.5 }", "{ return_loss = 13.9794 }", '"port.s1p"'])
def test_the_forms_of_a_reflection(load, tmp_path, reflection):
    (tmp_path / "port.s1p").write_text("# MHz S MA R 50\n30 0.2 10\n1000 0.2 -40\n", encoding="ascii")
    setup = load(f"{ANTENNA}reflection = 0.5\n[receiver]\nreflection = {reflection}\n")
    (row,) = (row for row in setup.budget_at(1e8).rows if row.symbol == "dM")
    assert (row.plus_db, row.minus_db) == pytest.approx((20 * np.log10(1.1), -20 * np.log10(0.9)), abs=1e-5)


def test_a_preamplifier_brings_its_rows_into_any_budget(load):
    setup = load(ANTENNA + '[[chain]]\nkind = "preamplifier"\ngain = 20\n')
    assert {"Gp", "dGp", "dM1", "dM2"} <= {row.symbol for row in setup.budget_at(1e8).rows}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[[chain]]\nkind = "antena"\nfactor = 1\n', "line 5.*Did you mean 'antenna'"),
        ('[[chain]]\nkind = "antenna"\n', "no value.*`factor`"),
        ('[[chain]]\nkind = "antenna"\ngain = 6\n', "line 6.*Give `factor`"),
        ('[[chain]]\nkind = "antenna"\nfactor = true\n', "neither a number"),
        ('[[chain]]\nkind = "antenna"\nfactor = nan\n', "neither a number"),
        ('[[chain]]\nkind = "antenna"\nfactor = "none.csv"\n', "no such file"),
        ('[[chain]]\nkind = "amn"\nfactor = 10\n', "not a transducer of the method oats"),
        (ANTENNA + CABLE + "gain = -1\n", "already gives"),
        (ANTENNA + "reflection = 2.0\n", "vswr"),
        (ANTENNA + "reflection = { vswr = 0.5 }\n", "not a VSWR"),
        (ANTENNA + "reflection = { return_loss = -10 }\n", "no minus sign"),
        (ANTENNA + "reflection = { swr = 2 }\n", "Did you mean 'vswr'"),
        (ANTENNA + "uncertainty = -1\n", "cannot be negative"),
        (ANTENNA + "uncertainty = { column = 3 }\n", "has no table"),
        (ANTENNA + "uncertainty = { colum = 3 }\n", "Did you mean 'column'"),
        (ANTENNA + 'impedance = "z.s1p"\n', "only for an AMN"),
        (ANTENNA + ANTENNA, "two transducers"),
        (CABLE + ANTENNA, "transducer first"),
        (ANTENNA + '[mismatch]\nmethod = "complx"\n', "Did you mean 'complex'"),
        (ANTENNA + "[mismatch]\nuncertainty_reflection = 0\n", "greater than 0"),
    ],
)
def test_faults_are_explained(load, text, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        load(text)


def test_real_tables_keep_their_own_signs(samples):
    def setup(key):
        return load_setup(
            {
                "measurement": {"method": "oats", "limit": "cispr32-b-3m"},
                "chain": [
                    {"kind": "antenna", "factor": samples / "factors/rs_hl562_af.txt"},
                    {"kind": "cable", key: samples / "factors/cable_lmk11_decimal_comma.TXT"},
                ],
            }
        )

    assert np.all(dict(setup("gain").chain.part_curves([30e6, 1e9]))["cable"] > 0)
    with pytest.raises(InputError, match="`gain`"):
        setup("loss")
