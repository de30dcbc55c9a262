"""The recipe in the manual: one module and one line make a check that shows everywhere."""

import json
import re
import shutil
import textwrap
from pathlib import Path

from emcpost.evaluation.checks import CHECKS

ROOT = Path(__file__).parents[2]


def test_the_check_of_the_recipe_shows_everywhere(cli, tmp_path, monkeypatch, request):
    manual = (ROOT / "docs/contributing.md").read_text(encoding="utf-8")
    module = {}
    exec(textwrap.dedent(re.search(r"```python\n(.*?CHECK = .*?\n) *```", manual, re.DOTALL)[1]), module)
    CHECKS.append(module["CHECK"])
    request.addfinalizer(CHECKS.pop)
    shutil.copytree(ROOT / "examples/conducted", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    Path("scan.csv").write_text("Frequency (kHz),Peak (dBuV)\n" + "".join(f"{k},20\n" for k in range(150, 30001, 50)))

    ran = cli("evaluate", "L+N=scan.csv", "--setup", "bench.toml", "--out", "out")

    result = json.loads(Path("out/result.json").read_text(encoding="utf-8"))
    (text,) = [each["text"] for each in result["findings"] if each["code"] == "date-unknown"]
    assert (ran.code, result["checks"][-1]["id"], result["checks"][-1]["status"]) == (3, "warm-up", "failed")
    assert {row["status"] for row in result["emissions"]} == {"inconclusive"}
    assert ",pass" not in Path("out/points.csv").read_text(encoding="utf-8")
    for shown in (" ".join(ran.out.split()), Path("out/report.html").read_text(encoding="utf-8")):
        assert "warm-up" in shown.lower()
        assert text.partition(": ")[2] in shown
