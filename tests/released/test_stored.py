"""Files of format 1, as the release wrote or took them."""

import csv
import json
import re
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import emcpost

RECORDS = {"format-1.emc": 0, "radiated-live-format-1.emc": 0, "saved-scans-format-1.emc": 0}


def recorded(path, query):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(query).fetchall()


@pytest.mark.parametrize("name", RECORDS)
def test_a_record_replays_whole(stored, command, as_released, name):
    before = Path(name).read_bytes()
    ran = command(f"replay {name} --out report --json")
    assert ran.code == RECORDS[name], ran.out
    assert Path(name).read_bytes() == before
    as_released(ran.json)

    ((verdict, document, means),) = recorded(name, "SELECT verdict, document, means FROM result")
    assert ran.json["verdict"] == verdict
    assert ran.json["worst"]["margin_db"] == pytest.approx(json.loads(document)["worst"]["margin_db"], abs=1e-6)
    with Path("report/points.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    for column in ("level", "u_lab_db", "margin_db"):
        mean = sum(float(row[column]) for row in rows) / len(rows)
        assert mean == pytest.approx(json.loads(means)[column], abs=1e-3)
    as_released({"rows": len(rows)}, "points")


def test_an_unfinished_record_is_inconclusive(stored, command, as_released):
    ran = command("replay unfinished-format-1.emc --json")
    assert ran.code == 3
    as_released({name: ran.json[name] for name in ("verdict", "u_lab_max_db", "range_hz")})
    assert ran.json["worst"]["position"] == "H"


def test_an_altered_record_is_refused(stored, command):
    with closing(sqlite3.connect("saved-scans-format-1.emc")) as database, database:
        database.execute("UPDATE traces SET detector = 'average' WHERE id = 1")
    assert command("replay saved-scans-format-1.emc").code == 2


def test_records_in_a_batch(stored, command):
    ran = command('batch . --pattern "*format-1.emc" --jobs 1 --json')
    found = {Path(row["file"]).name: (row["verdict"], row["verdict_before"]) for row in ran.json["files"]}
    assert [found[name] for name in RECORDS] == [("pass", "pass")] * 3


def test_a_result_folder(stored, command, as_released):
    ran = command("compare result-format-1 result-format-1 --json")
    assert ran.code == 0
    as_released(ran.json)


def test_a_derived_limit(stored, command, as_released):
    as_released(command("limits show derived-limit-format-1.csv --json").json)


def test_a_measured_network(stored, command, as_released):
    as_released(command("inspect network-format-1.s2p --json").json)
    setup = emcpost.load_setup(
        {
            "measurement": {"method": "oats", "limit": "cispr32-b-3m", "range": ["30 MHz", "100 MHz"]},
            "chain": [{"kind": "antenna", "factor": 12.0}, {"kind": "attenuator", "network": "network-format-1.s2p"}],
        }
    )
    result = emcpost.evaluate([emcpost.Trace([50e6], [10.0], "dBuV", "quasi-peak", final=True)], setup)
    assert result.simulated
    as_released({name: result.worst[name] for name in ("correction_db", "u_lab_db")}, "in a chain")


def test_a_radiated_setup(stored, command, as_released, monkeypatch):
    monkeypatch.chdir("setup-format-1")
    ran = command("evaluate H=horizontal.csv V=vertical.csv --setup radiated.toml --out report --json")
    assert ran.code == 0, ran.out
    as_released(ran.json)
    as_released(command('budget radiated.toml --at "202 MHz" --position H --json').json, "budget")

    page = Path("report/report.html").read_text(encoding="utf-8")
    assert "Prepared for Example Ltd. Verdict: pass." in page
    given = ("EMC-2026-0412", "EMC-2026-0398", "1 Example Road", "Chamber 2", "PS-65", "Undamaged", "45 % RH", "RX-7")
    given += ("BC-1", "None known", "No outside provider", "At full load", "A. Tester", "B. Signer")
    assert [text for text in given if text not in page] == []
    assert set(re.search(r"Sections: ([\w -]+)\.", page)[1].split()) >= {
        *("header", "summary", "emissions", "warnings", "particulars", "decision", "limit", "uncertainty", "budget"),
        *("corrections", "equipment", "settings", "inputs", "authorisation"),
    }


def test_a_conducted_setup(stored, command, as_released, monkeypatch):
    monkeypatch.chdir("setup-format-1")
    ran = command("evaluate L=line.xlsx N=neutral.xlsx --setup conducted.toml --json")
    assert ran.code == 0, ran.out
    as_released(ran.json)
    as_released(command('budget conducted.toml --at "1.2 MHz" --position L --json').json, "budget")
