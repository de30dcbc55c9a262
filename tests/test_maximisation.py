"""A small run of benchmarks/maximisation.py."""

from benchmarks.maximisation import run_product, summarise


def test_the_maxima_are_found_in_a_fifth_of_the_time():
    study = summarise([run_product(seed) for seed in range(1000, 1004)])
    assert study["largest error, dB"] <= 0.5
    assert (study["of which passed"], study["inconclusive"]) == (0, 0)
    assert study["share of the exhaustive search"] <= 0.2
