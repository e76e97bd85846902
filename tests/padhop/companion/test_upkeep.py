"""The journal and the logs stay within their size."""

import shutil
from pathlib import Path

import pytest

from padhop import Policy, StateFolder, give_order, read_journal, read_status, write_report
from padhop.state import journal
from padhop.state.log_files import RotatingLog, flight_logs
from padhop.state.progress import replayed
from planner import PadhopError, load_cycle
from tests.flights import tight_cycle
from tests.seasons import DatedTrial


def flown(folder, monkeypatch, rotate_at_bytes):
    monkeypatch.setattr(journal, "_ROTATE_AT_BYTES", rotate_at_bytes)
    trial = DatedTrial(tight_cycle(share=0.8), folder)
    trial.when(trial.resting, lambda: give_order(trial.folder, "close", "p2"))
    for count in (2, 5, 7):
        trial.when(lambda count=count: len(trial.flights) == count, lambda: trial.kill(20))
    return trial, trial.run(Policy(cycles=4)).result


def test_a_rotated_journal_gives_the_same_flights_progress_and_history(tmp_path, monkeypatch):
    (whole, expected), (rotated, result) = (flown(tmp_path / str(size), monkeypatch, size) for size in (10**9, 2_000))
    assert result == expected
    assert len(list(rotated.folder.glob("journal-*.log"))) > 2
    assert (rotated.folder / "journal.log").stat().st_size < 5_000
    kinds = [
        [event["event"] for event in read_journal(trial.folder) if event["event"] not in ("journal", "snapshot")]
        for trial in (whole, rotated)
    ]
    assert kinds[0] == kinds[1]
    progress = [replayed(journal.recent_records(trial.folder), "") for trial in (whole, rotated)]
    progress[0].orders_taken = progress[1].orders_taken
    assert progress[0] == progress[1]
    write_report(rotated.cycle, tmp_path / "report.html", rotated.folder)


def test_the_folder_stays_locked_through_a_rotation_and_a_failed_one_loses_nothing(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(journal, "_ROTATE_AT_BYTES", 2_000)
    with StateFolder(tmp_path, cycle := tight_cycle()) as state:
        for count in range(100):
            if count == 50:
                monkeypatch.setattr(Path, "replace", lambda *_: (_ for _ in ()).throw(OSError("read-only")))
            state.append({"event": "charged", "sensor": "s1"})
        with pytest.raises(PadhopError, match="another supervisor"):
            StateFolder(tmp_path, cycle)
    assert read_status(tmp_path).sensors_charged == 100
    assert "could not be rotated" in caplog.text


def test_logs_stay_within_their_size_and_the_newest_are_kept(tmp_path):
    log = RotatingLog(tmp_path, 100_000)
    for count in range(5_000):
        log.write(b"%099d\n" % count, armed=count % 150 < 100)
        assert count % 50 or sum(path.stat().st_size for path in tmp_path.iterdir()) <= 100_000
    log.close()
    counts = [int(line) for path in flight_logs(tmp_path) for line in path.read_bytes().splitlines()]
    assert counts == list(range(5_000 - len(counts), 5_000))
    assert len(counts) > 500


def test_with_a_size_of_0_nothing_is_deleted_and_numbers_beyond_9999_stay_in_order(tmp_path):
    (tmp_path / "flight-9999.tlog").write_bytes(bytes(10**6))
    RotatingLog(tmp_path, 0).close()
    assert [path.name for path in flight_logs(tmp_path)] == ["flight-9999.tlog", "flight-10000.tlog"]


def test_a_version_2_folder_opens_whole(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[2] / "samples/state-v2", tmp_path / "state")
    assert [record["event"] for record in read_journal(folder)[:2]] == ["journal", "snapshot"]
    with StateFolder(folder, load_cycle(folder / "flown-cycle.json")) as state:
        progress = state.progress
    assert (progress.cycles, progress.landings, progress.order, progress.closed_by_order) == (2, 4, "hold", {"p2"})
    assert (progress.pack.cells, progress.wind.from_deg) == (6, 90)


def test_a_folder_with_an_alarm_opens_whole_and_its_stop_outlasts_a_rotation(tmp_path, monkeypatch):
    folder = shutil.copytree(Path(__file__).parents[2] / "samples/state-v1-alarm", tmp_path / "state")
    monkeypatch.setattr("padhop.state.journal._ROTATE_AT_BYTES", 100)
    for _ in range(3):
        with StateFolder(folder, load_cycle(folder / "flown-cycle.json")) as state:
            assert [(each.trouble, each.text) for each in state.progress.alarms] == [
                ("vibration", "the vibration is heavy")
            ]
            assert state.progress.halted == "the vehicle stays on p0 after an alarm: the vibration is heavy"
            state.append({"event": "alert", "text": "x" * 9_000, "unix_s": 2e9})
    assert '"snapshot"' in (folder / "journal.log").read_text()
