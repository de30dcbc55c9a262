import pkgutil
import re
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def test_every_function_that_the_clause_map_names_exists():
    page = (DOCS / "standards.md").read_text("utf-8")
    names = set(re.findall(r"`((?:uncertainty|correction|compliance|setup)\.[\w.]+)`", page))
    assert len(names) > 40
    for name in sorted(names):
        assert pkgutil.resolve_name(f"emcpost.{name}") is not None


def test_so_does_every_one_in_the_map_of_the_limit_conversion():
    names = re.findall(r"\| `(\w+\.\w+)` \|$", (DOCS / "conversion.md").read_text("utf-8"), re.MULTILINE)
    assert len(names) > 15
    for name in names:
        assert callable(pkgutil.resolve_name(f"emcpost.compliance.conversion.{name}"))
