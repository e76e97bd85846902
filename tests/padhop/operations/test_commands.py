"""`status`, `control`, `--serve`, the hours of `plan` and `report`, and the systemd unit."""

import http.client
import json
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from padhop import StateFolder, read_status, serve
from planner import InputError, save_cycle, write_network
from tests.flights import tight_cycle

ROOT = Path(__file__).parents[3]


def until(condition):
    deadline_s = time.monotonic() + 50
    while not (found := condition()):
        assert time.monotonic() < deadline_s
        time.sleep(0.05)
    return found


def test_a_running_supervisor_answers_obeys_and_feeds_the_watchdog(padhop, monkeypatch, tmp_path):
    save_cycle(cycle := tight_cycle(), "cycle.json")
    StateFolder("state", cycle).__exit__()
    assert padhop("control", "state", "hold", "--json").json["taken"] is False
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("notify")
        monkeypatch.setenv("NOTIFY_SOCKET", "notify")
        words = [sys.executable, "-m", "padhop", "fly", "cycle.json", "--sim", "--state", "state"]
        with subprocess.Popen(words, stdout=subprocess.DEVNULL) as process:
            try:
                until(lambda: read_status("state").phase == "wait" and read_status("state").waiting)
                status = padhop("status", "state", "--json").json
                assert (status["station"], status["landings"], status["sensors_charged"]) == ("p0", 0, 0)
                assert "the order is to hold" in padhop("status", "state").out
                assert padhop("control", "state", "go").code == 0
                assert process.wait(50) == 0
            finally:
                process.kill()
        assert systemd.recv(99) == b"READY=1\nWATCHDOG=1"
    text = padhop("status", "state").out
    assert ("finished; no supervisor is running" in text, "on p0" in text, "4 of 4 sensors" in text) == (True,) * 3


def test_the_status_of_a_version_1_folder_and_of_none(padhop):
    status = padhop("status", shutil.copytree(ROOT / "tests/samples/state-v1", "old"), "--json").json
    assert (status["phase"], status["station"], status["landings"], status["charge"]) == ("finished", "p0", 3, None)
    for words in (["status", "nowhere"], ["control", "nowhere", "hold"]):
        assert (padhop(*words).code, Path("nowhere").exists()) == (2, False)


@pytest.mark.parametrize(("under_systemd", "code"), [(False, 1), (True, 75)])
def test_a_missing_link_asks_systemd_to_try_again(padhop, monkeypatch, under_systemd, code):
    save_cycle(tight_cycle(), "cycle.json")
    monkeypatch.setenv("NOTIFY_SOCKET", "nobody-listens" * under_systemd)
    assert padhop("fly", "cycle.json", "--connect", f"serial:{Path.cwd()}/no-such-port:57600", "--yes").code == code


def test_a_fault_in_padhop_itself_asks_systemd_to_try_again(padhop, monkeypatch):
    save_cycle(tight_cycle(), "cycle.json")
    monkeypatch.setenv("NOTIFY_SOCKET", "nobody-listens")
    monkeypatch.setattr("padhop.companion.navigator.Navigator.needed_j", lambda *_: 1 / 0)
    run = padhop("fly", "cycle.json", "--sim")
    assert (run.code, "ZeroDivisionError" in run.err) == (75, True)


def test_the_unit_passes_systemds_own_check():
    if shutil.which("systemd-analyze") is None:
        pytest.skip("systemd-analyze is not on PATH")
    done = subprocess.run(["systemd-analyze", "verify", ROOT / "configs/systemd/padhop.service"], capture_output=True)
    assert (done.returncode, b"padhop" in done.stderr) == (0, False), done.stderr


def test_plan_and_report_show_the_calendar_time(padhop):
    write_network(tight_cycle().network, "network.csv")
    hours = ["--hours", "08:00-18:00@Australia/Sydney", "--start", "2027-03-01T17:55"]
    run = padhop("plan", "network.csv", "--iterations", 10, *hours, "-o", "cycle.json", "--json").json
    assert run["calendar_s"] == pytest.approx(14 * 3_600 + 300 + run["delay_s"])
    assert (
        "from Mon 01 Mar 17:55 AEDT to Tue 02 Mar 08:" in padhop("plan", "network.csv", "--iterations", 9, *hours).out
    )
    assert padhop("report", "cycle.json", *hours).code == 0
    assert "Within the hours</dt><dd><b>14 h " in Path("report.html").read_text()
    assert padhop("plan", "network.csv", "--start", "2027-03-01").code == 2


def ask(url, path, method="GET", **headers):
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=50)
    connection.request(method, path, headers=headers)
    with connection.getresponse() as response:
        return response.status, response.read()


def test_the_page_is_read_only_on_the_loopback_and_idle_clients_block_nobody(tmp_path):
    with StateFolder(tmp_path, tight_cycle()), serve(tmp_path) as url:
        assert urlsplit(url).hostname == "127.0.0.1"
        idle = [socket.create_connection(("127.0.0.1", urlsplit(url).port)) for _ in range(20)]
        assert json.loads(ask(url, "/status.json")[1])["station"] == "p0"
        assert ask(url, "/")[1].startswith(b"<!doctype html>")
        assert [ask(url, path)[0] for path in ("/journal.log", "/../journal.log")] == [404, 404]
        assert ask(url, "/", "POST")[0] == 501
        assert ask(url, "/", Host="other.example")[0] == 403
        with pytest.raises(InputError, match="cannot serve the page"), serve(tmp_path, str(urlsplit(url).port)):
            pass
        for client in idle:
            client.close()
    with pytest.raises(ConnectionRefusedError):
        ask(url, "/")


@pytest.mark.parametrize("address", ["http", "70000", "127.0.0.1:"])
def test_a_bad_address_is_refused_before_anything_flies(padhop, address):
    save_cycle(tight_cycle(), "cycle.json")
    run = padhop("fly", "cycle.json", "--sim", "--serve", address)
    assert (run.code, "must be PORT or HOST:PORT" in run.err) == (2, True)
