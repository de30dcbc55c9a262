import pkgutil
import re

from emcpost import evaluation, uncertainty
from emcpost.compliance import conversion


def test_every_function_that_the_clause_map_names_exists():
    page = evaluation.__doc__ + uncertainty.__doc__
    names = set(re.findall(r"`((?:uncertainty|correction|compliance|setup)\.[\w.]+)`", page))
    assert len(names) > 40
    for name in sorted(names):
        assert pkgutil.resolve_name(f"emcpost.{name}") is not None


def test_so_does_every_one_in_the_map_of_the_limit_conversion():
    names = re.findall(r"`(\w+\.\w+)`$", conversion.__doc__, re.MULTILINE)
    assert len(names) > 15
    for name in names:
        assert callable(pkgutil.resolve_name(f"emcpost.compliance.conversion.{name}"))
