import json
import shutil
import zlib
from dataclasses import replace
from pathlib import Path

import pytest

from padhop.state.events import event_from
from padhop.state.journal import StateFolder, read_journal
from planner.errors import InputError, PadhopError
from planner.formats.cycle_json import load_cycle
from tests.fields import cycle_along, field

FIELD = field([(500, 0), (900, 0)])
CYCLE = cycle_along(FIELD, "p0 s1 s2 p0")
SAMPLE = Path(__file__).parents[2] / "samples" / "state-v1"


@pytest.fixture
def journal(tmp_path):
    with StateFolder(tmp_path, CYCLE) as state:
        for name in ("s1", "s2"):
            state.append({"event": "charged", "sensor": name})
    return tmp_path / "journal.log"


def test_a_last_write_torn_at_any_byte_loses_only_itself(journal):
    whole = journal.read_bytes()
    for size in range(whole.rindex(b"\n", 0, -1) + 1, len(whole)):
        journal.write_bytes(whole[:size])
        with StateFolder(journal.parent, CYCLE) as state:
            assert state.progress.done == {"s1"}
            state.append({"event": "closed", "station": "p0"})
        assert [event["event"] for event in read_journal(journal.parent)] == ["journal", "charged", "closed"]


def test_zeros_left_by_a_power_cut_are_a_torn_write_too(journal):
    journal.write_bytes(journal.read_bytes() + bytes(300))
    with StateFolder(journal.parent, CYCLE) as state:
        assert state.progress.done == {"s1", "s2"}


def test_damage_before_the_last_line_is_named_and_nothing_is_cut(journal):
    damaged = journal.read_bytes().replace(b"s1", b"s7")
    journal.write_bytes(damaged)
    with pytest.raises(InputError, match=r"line 2 .* is damaged"):
        StateFolder(journal.parent, CYCLE)
    assert journal.read_bytes() == damaged


def test_someone_elses_file_of_the_same_name_is_left_alone(tmp_path):
    (tmp_path / "journal.log").write_text("dear diary\n")
    with pytest.raises(InputError, match="not a padhop journal"):
        StateFolder(tmp_path, CYCLE)
    assert (tmp_path / "journal.log").read_text() == "dear diary\n"


def test_a_cycle_file_already_in_the_folder_is_not_overwritten(tmp_path):
    (tmp_path / "cycle.json").write_text("mine")
    StateFolder(tmp_path, CYCLE).__exit__()
    assert (tmp_path / "cycle.json").read_text() == "mine"


def test_a_second_supervisor_is_refused_until_the_first_has_gone(journal):
    with StateFolder(journal.parent, CYCLE), pytest.raises(PadhopError, match="another supervisor"):
        StateFolder(journal.parent, CYCLE)
    with StateFolder(journal.parent, CYCLE) as state:
        assert state.progress.sensors_charged == 2


@pytest.mark.parametrize(
    "other",
    [cycle_along(FIELD, "p0 s2 s1 p0"), cycle_along(FIELD, "p0 s1 s2 p0", replace(CYCLE.vehicle, cruise_height_m=50))],
)
def test_another_cycle_of_the_same_field_takes_over_the_progress(journal, other):
    with StateFolder(journal.parent, other) as state:
        assert state.progress.done == {"s1", "s2"}
    assert load_cycle(journal.with_name("flown-cycle.json")) == other


def test_a_newer_journal_asks_for_an_upgrade(tmp_path):
    text = b'{"event": "journal", "version": 3}'
    (tmp_path / "journal.log").write_bytes(b"%08x %s\n" % (zlib.crc32(text), text))
    with pytest.raises(InputError, match="upgrade padhop"):
        StateFolder(tmp_path, CYCLE)


def test_a_version_1_folder_opens_whole(tmp_path):
    folder = shutil.copytree(SAMPLE, tmp_path / "state")
    kinds = {event["event"] for event in read_journal(folder)}
    assert kinds >= {
        "route",
        "launch",
        "airborne",
        "charged",
        "replan",
        "wind",
        "link",
        "landed",
        "closed",
        "halted",
        "resumed",
    }
    with StateFolder(folder, load_cycle(folder / "flown-cycle.json")) as state:
        assert (state.progress.done, state.progress.cycles) == ({"s1", "s2", "s3", "s4"}, 1)


def test_a_version_1_folder_that_remembers_the_pack_opens_whole(tmp_path):
    folder = shutil.copytree(SAMPLE.with_name("state-v1-pack"), tmp_path / "state")
    records = [{key: value for key, value in record.items() if key != "unix_s"} for record in read_journal(folder)[1:]]
    assert {"waiting", "alert"} <= {record["event"] for record in records}
    for record in records:
        again = json.loads(json.dumps(event_from(record).record()))
        assert record.pop("pack", {}).items() <= again.get("pack", {}).items()
        assert record.items() <= again.items()
    with StateFolder(folder, load_cycle(folder / "flown-cycle.json")) as state:
        assert (state.progress.cycles, state.progress.system) == (1, 1)
