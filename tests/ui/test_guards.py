"""Only the page with the token gets in, and it stays in its folder. Every request goes to the test's own server."""

import json
import subprocess
import sys
from pathlib import Path
from urllib.parse import quote, urlsplit

import pytest

from emcpost.ui.folder import MOST_UPLOAD_MB

SETUP = '[measurement]\nmethod = "amn"\nlimit = "cispr32-b-mains"\n[[chain]]\nkind = "amn"\nfactor = 10\n'


@pytest.fixture
def outside(tmp_path):
    path = tmp_path / "outside.csv"
    path.write_text("Frequency (MHz),Factor (dB)\n0.1,12.345\n30,12.345\n")
    return path


def test_nothing_is_served_without_the_token(api):
    wrong = api.token[:-1] + "é"
    for token in ("", "x", quote(wrong), api.token[:-1]):
        for path in (f"/?token={token}", f"/{token}/static/app.js", f"/{token}/files/bench.toml", "/static/app.js"):
            assert api.send("GET", path).status == 403, path
        assert api.send("POST", f"/{token}/api/look").status == 403
    assert api.send("GET", f"/?token={api.token}").status == 200
    assert api.post("look").status == 200


def test_another_origin_or_host_is_refused_even_with_the_token(api):
    path = f"/{api.token}/api/upload?name=a.csv"
    for origin in ("http://example.invalid", "null", f"http://127.0.0.1:{api.port + 1}", ""):
        assert api.send("POST", path, "1,2", Origin=origin).status == 403
    for host in ("example.invalid", f"example.invalid:{api.port}", "127.0.0.1"):
        assert api.send("POST", path, "1,2", Host=host, Origin=f"http://{host}").status == 403
    assert list(Path().iterdir()) == []
    assert api.send("POST", path, "1,2", Origin=f"http://127.0.0.1:{api.port}").status == 200


def test_a_path_outside_the_folder_is_refused(api, outside, tmp_path):
    Path("bench.toml").write_text(SETUP)
    for name in ("../outside.csv", "..\\outside.csv", "sub/../../outside.csv", str(outside), "C:outside.csv", "nul"):
        assert api.send("GET", f"/{api.token}/files/{quote(name.lstrip('/'), '')}").status in (403, 404)
        assert api.send("POST", f"/{api.token}/api/upload?name={quote(name)}", "1,2").status == 403
        assert api.post("take", names=[name]).status == 403
        assert api.post("label", name=name, labels={}).status == 403
        assert api.post("choose_limit", name=name).status == 403
        assert api.post("compare_with", name=name).status == 403
        assert (
            api.post(
                "start_scan", form={"name": name, "receiver": "rs-esr", "simulated": True, "scene_setup": False}
            ).status
            == 403
        )
        cable = {"name": name, "vna": "nanovna", "simulated": True, "start": "1 MHz", "stop": "9 MHz"}
        assert api.post("start_cable", form=cable).status == 403 or name == "nul"
        assert "folder" in api.set("chain", 0, "factor", to=name)["setup"]["error"]["text"]
        api("undo")
    assert api.send("GET", f"/{api.token}/files/..%2Foutside.csv").status == 403
    assert api.send("GET", f"/{api.token}/static/..%2Fserver.py").status == 404
    assert sorted(path.name for path in tmp_path.iterdir()) == ["outside.csv", "work"]
    assert Path("bench.toml").read_text() == SETUP


@pytest.mark.skipif(sys.platform == "win32", reason="making a link needs a privilege there")
def test_a_link_does_not_lead_out(api, outside, tmp_path):
    Path("bench.toml").write_text(SETUP)
    Path("link.csv").symlink_to(outside)
    Path("up").symlink_to(tmp_path)
    assert api.send("GET", f"/{api.token}/files/link.csv").status == 403
    assert api.send("POST", f"/{api.token}/api/upload?name=up/new.csv", "1,2").status == 403
    for name in ("link.csv", "LINK.csv", "up/outside.csv"):
        shown = api.set("chain", 0, "factor", to=name)
        assert (shown["setup"]["loaded"], shown["listing"]["tables"]) == (None, [])


def test_an_upload_has_a_limit_and_replaces_nothing(api):
    path = f"/{api.token}/api/upload?name=scan.csv"
    refused = api.send("POST", path, Content_Length=str(MOST_UPLOAD_MB * 10**6 + 1))
    assert (refused.status, f"{MOST_UPLOAD_MB} MB" in refused.data.decode()) == (413, True)
    names = [json.loads(api.send("POST", path, body).data)["name"] for body in ("1,2", "1,2", "3,4")]
    assert (names, Path("scan.csv").read_text()) == (["scan.csv", "scan.csv", "scan-2.csv"], "1,2")


def test_a_page_in_the_folder_has_no_share_in_the_workbench(api):
    Path("page.html").write_text("<p>anybody's</p>")
    Path("drawing.svg").write_text("<svg/>")
    assert api.send("GET", f"/{api.token}/files/page.html").headers["Content-Security-Policy"].startswith("sandbox")
    assert api.send("GET", f"/{api.token}/files/drawing.svg").headers["Content-Disposition"].startswith("attachment")


def test_a_request_of_the_wrong_form_is_refused(api):
    assert [api.post("take", names=3).status, api.post("take").status, api.post("look", more=1).status] == [400] * 3


def test_a_port_in_use_is_an_error(api, cli):
    refused = cli("ui", "--port", api.port, "--no-browser")
    assert (refused.code, str(api.port) in refused.err) == (2, True)


def test_the_command_prints_its_address_first(api, tmp_path):
    command = [sys.executable, "-m", "emcpost", "ui", str(tmp_path / "new"), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        try:
            address = process.stdout.readline().strip()
            other = type(api)(address)
            assert urlsplit(address).hostname == "127.0.0.1"
            assert other.token != api.token and len(other.token) >= 32
            assert Path(other("look")["folder"]) == (tmp_path / "new").resolve()
        finally:
            process.terminate()
