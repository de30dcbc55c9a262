from pathlib import Path

from emcpost.sessions.product.plan import load_plan


def test_a_plan_of_format_1_opens_whole():
    plan = load_plan(Path(__file__).parents[1] / "fixtures/plan-format-1.toml")
    mains, radiated = plan.tests
    assert (mains.name, mains.record, mains.mode) == ("Mains", "format-1.emc", "idle")
    assert (radiated.range, radiated.positions) == ((1e9, 6e9), ("H", "V"))
