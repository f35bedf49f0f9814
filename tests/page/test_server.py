"""The bounds of the server behind the page."""

import http.client
import json
import time
from pathlib import Path
from urllib.parse import urlparse

import pytest


def send(server, path, body, **headers):
    connection = http.client.HTTPConnection(urlparse(server.url).netloc)
    connection.request("POST", f"/api/{path}", json.dumps(body), {"Content-Type": "application/json", **headers})
    return connection


def post(server, path, body, **headers):
    response = send(server, path, body, **headers).getresponse()
    return response.status, json.loads(response.read())


def test_only_its_own_page_is_answered(server):
    assert urlparse(server.url).hostname == "127.0.0.1"
    assert post(server, "start", {}, Origin=server.url.rstrip("/"))[1]["text"] == server.text
    for headers in [
        {"Host": f"example.test:{urlparse(server.url).port}"},
        {"Origin": "http://example.test"},
        {"Origin": "null"},
    ]:
        assert post(server, "start", {}, **headers)[0] == 403
    assert post(server, "start", {}, **{"Content-Type": "text/plain"})[0] == 415
    assert post(server, "start", {}, **{"Content-Length": str(17 << 20)})[0] == 413


def test_no_file_outside_the_folder_is_read_or_written(server):
    outside = server.folder.parent / "outside.csv"
    for path in (outside, server.folder / "inside.csv"):
        path.write_text("2\n3\n")
    (server.folder / "link.csv").symlink_to(outside)

    def reading(path):
        return post(server, "describe", {"text": f'index i in 1..2\ninit x[i] = table("{path}")\nx[i]\' = 0'})[1]

    assert [slider["value"] for slider in reading("inside.csv")["sliders"]] == [2, 3]
    for path in (outside, "../outside.csv", "link.csv"):
        assert "inside the folder that was opened" in reading(path)["error"]
    for option in ("data", "output", "plot"):
        question = {"text": server.text, "command": "run", "options": [[option, str(outside)]]}
        assert "no option" in post(server, "study", question)[1]["error"]
    assert "no command" in post(server, "study", {"text": server.text, "command": "explore"})[1]["error"]
    assert "plain name" in post(server, "save", {"name": "../escaped.pop", "text": ""})[1]["error"]


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="counts threads in /proc")
def test_hanging_up_stops_the_work(server):
    def wait_until(is_working):
        for _ in range(2000):
            states = [task.read_text().split()[2] for task in Path(f"/proc/{server.pid}/task").glob("*/stat")]
            if (len(states) > 3 and "R" in states) == is_working:
                return True
            time.sleep(0.01)
        return False

    endless = [["vary", "a=1:4:100000"], ["to", "1e9"]]
    connection = send(
        server,
        "study",
        {"text": "param a = 1\ninit x = 0.3\nx(t+1) = a*x*(1 - x)", "command": "sweep", "options": endless},
    )
    time.sleep(0.3)
    assert wait_until(True)
    connection.close()
    assert wait_until(False)
