import pkgutil
import re
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "standards.md"


def test_every_function_that_the_clause_map_names_exists():
    names = set(re.findall(r"`((?:uncertainty|correction|compliance|sessions)\.[\w.]+)`", PAGE.read_text("utf-8")))
    assert len(names) > 40
    for name in sorted(names):
        assert pkgutil.resolve_name(f"emcpost.{name}") is not None
