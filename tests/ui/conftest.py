import json
import time
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from emcpost.ui.server import Server

CHAMBER = """\
[measurement]
method = "sac"
limit = "cispr32-b-3m"
range = ["660 MHz", "670 MHz"]
positions = ["H", "V"]
[[chain]]
kind = "antenna"
factor = "factor.csv"
[[chain]]
kind = "cable"
loss = "cable.csv"
[positioner]
azimuth_step = 30
heights = ["1 m", "1.5 m", "2.4 m", "4 m"]
"""


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A workbench in an empty folder, which is also the working folder."""
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    with Server(Path()) as serving:
        yield serving


class Client:
    """Speaks to the test's own server as the page does."""

    def __init__(self, address):
        self.port, self.token = urlsplit(address).port, urlsplit(address).query.removeprefix("token=")

    def send(self, method, path, body=None, **headers):
        connection = HTTPConnection("127.0.0.1", self.port, timeout=120)
        connection.request(method, path, body, {key.replace("_", "-"): value for key, value in headers.items()})
        with connection.getresponse() as response:
            response.data = response.read()
        connection.close()
        return response

    def post(self, route, **body):
        return self.send("POST", f"/{self.token}/api/{route}", json.dumps(body), Content_Type="application/json")

    def __call__(self, route, **body):
        answer = json.loads(self.post(route, **body).data)
        return answer.get("workbench", answer)

    def set(self, *path, to):
        return self("change_setup", changes=[[path, to]])

    def watch(self, kind, until):
        deadline_s, jobs = time.monotonic() + 120, {"revision": -1}
        while not (kind in jobs and until(jobs[kind])):
            assert time.monotonic() < deadline_s, jobs
            assert jobs.get(kind, {}).get("status") != "error", jobs[kind]["error"]
            jobs = self("watch", revision=jobs["revision"])
        return jobs[kind]


@pytest.fixture
def api(server):
    return Client(server.address)


@pytest.fixture
def chamber(server, cli):
    """bench.toml for the scene chamber-fail, narrowed to its one excess."""
    cli("simulate", "--scene", "chamber-fail", "--write-bench", ".")
    Path("setup.toml").unlink()
    Path("bench.toml").write_text(CHAMBER)
