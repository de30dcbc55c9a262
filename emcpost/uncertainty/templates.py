"""The built-in budgets, and which of them a measurement takes by default.

data/templates.csv registers each. Its `files` are tables in data/budgets/, a later one replacing rows of an earlier.
"""

from dataclasses import dataclass
from functools import cache

from emcpost.errors import InputError, suggest
from emcpost.package_data import read_package_table
from emcpost.uncertainty.budget import Budget
from emcpost.uncertainty.methods import get_method, method_id_of
from emcpost.uncertainty.rows import Row


@dataclass(frozen=True)
class Template:
    id: str
    methods: tuple[str, ...]  # empty for a budget that is not of an emission measurement
    default_in_edition: str
    range_hz: tuple[float, float]
    polarisation: str  # "H", "V", or "" for both
    distance_m: float | None
    lcl_db: int | None
    files: tuple[str, ...]
    source: str


@cache
def list_templates() -> tuple[Template, ...]:
    return tuple(
        Template(
            id=record["id"],
            methods=tuple(record["methods"].split()),
            default_in_edition=record["default_in_edition"],
            range_hz=(float(record["start_hz"]), float(record["stop_hz"])),
            polarisation=record["polarisation"],
            distance_m=float(record["distance_m"]) if record["distance_m"] else None,
            lcl_db=int(record["lcl_db"]) if record["lcl_db"] else None,
            files=tuple(record["files"].split()),
            source=record["source"],
        )
        for record in read_package_table("emcpost.uncertainty", "templates.csv")
    )


def find_template(name: str) -> Template | None:
    """Also by the field's words, as in 2018-lisn-150k."""
    wanted = "-".join(map(method_id_of, name.split("-")))
    return next((template for template in list_templates() if template.id == wanted), None)


def get_template(name: str) -> Template:
    template = find_template(name)
    if template is None:
        raise InputError(f"{name!r} is not a built-in budget", cure=suggest_template(name))
    return template


def suggest_template(name: str) -> str:
    """For the name of a method, its budgets; otherwise the nearest ids."""
    if of_method := default_templates(method_id_of(name), "2018"):
        return f"That is a method. Its budgets include {', '.join(template.id for template in of_method)}."
    return suggest(name, [template.id for template in list_templates()])


@cache
def load_template(name: str) -> Budget:
    """The built-in budget with this id."""
    template = get_template(name)
    tables = [read_package_table("emcpost.uncertainty", f"budgets/{file}.csv") for file in template.files]
    records = {record["symbol"]: record for table in tables for record in table}
    measurand = get_method(template.methods[0]).measurand if template.methods else "field strength of the test level"
    return Budget(template.id, tuple(map(_row, records.values())), measurand=measurand)


def _row(record: dict[str, str]) -> Row:
    return Row(
        record["symbol"],
        record["quantity"],
        float(record["plus_db"] or 0),
        float(record["minus_db"] or 0),
        record["distribution"] or "rectangular",
        record["origin"] if record["plus_db"] else f"not evaluated; {record['origin']}",
        evaluated=bool(record["plus_db"]),
        evaluation=record["evaluation"],
    )


def default_templates(
    method_id: str, edition: str, distance_m: float | None = None, lcl_db: int | None = None
) -> list[Template]:
    """Those of every band and polarisation. What is not stated keeps every choice, of which the largest will count.

    The rows that depend on distance shrink as it grows, so a distance between two tables takes the nearer-in one.
    """
    of_method = [template for template in list_templates() if method_id in template.methods]
    # An edition that does not cover the method has no budget for it either; another's can still give U_lab.
    chosen = [template for template in of_method if template.default_in_edition == edition] or [
        template for template in of_method if template.default_in_edition
    ]
    distances_m = sorted({template.distance_m for template in chosen if template.distance_m})
    if distances_m:
        table_m = max((table_m for table_m in distances_m if table_m <= (distance_m or 0)), default=distances_m[0])
        chosen = [template for template in chosen if template.distance_m == table_m]
    return [template for template in chosen if lcl_db is None or template.lcl_db == lcl_db]
