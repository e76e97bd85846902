"""A state folder that is opened with another plan than its own."""

import itertools
import os
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from padhop import StateFolder, read_status
from padhop.state import events
from padhop.state.journal import folder_cycle, read_journal
from padhop.state.memory import Itinerary
from planner.errors import InputError, UnsafeCycleError
from planner.formats.cycle_json import load_cycle
from planner.model.geodesy import LatLon
from planner.model.schedule import placed_at
from tests.fields import cycle_along, field
from tests.later_release import change_the_model
from tests.schedules import QUICK, lasting, schedule_of

BEFORE = lasting(field([(300, 0), (600, 0)], [(500, 200), (700, 200)]), [3, 3])
# s1 and p1 are gone, so s2 and p2 now have their ids.
AFTER = lasting(field([(600, 0)], [(700, 200)]), [3])
OLD = {"cycle": cycle_along(BEFORE, "p0 s1 s2 p0", QUICK), "schedule": schedule_of(["p0 s1 s2 p0"], BEFORE)}
NEW = {"cycle": cycle_along(AFTER, "p0 s1 p0", QUICK), "schedule": schedule_of(["p0 s1 p0"], AFTER)}
LAUNCH = events.Launched("p0", "p2", 1, QUICK.battery_j, None, None)
SORTIE = [LAUNCH, events.Airborne(), events.Charged("s2"), events.Landed("p2", 1e5, [], 1.0, 1.0)]


class Killed(BaseException):
    pass


def write(folder, plan, journal):
    with StateFolder(folder, plan) as state:
        for event in journal:
            state.append(event.record())
    return folder


def progress_with(folder, plan):
    with StateFolder(folder, plan) as state:
        return state.progress


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def is_killed_in_a_change(folder, plan, monkeypatch, step):
    """The kill comes just before the nth call that changes the disk, and no later call gets through."""
    calls = itertools.count()

    def mortal(function):
        def call(*arguments, **options):
            if next(calls) >= step:
                raise Killed
            return function(*arguments, **options)

        return call

    with monkeypatch.context() as patch:
        for owner, name in ((os, "fsync"), (Path, "replace"), (Path, "unlink"), (StateFolder, "append")):
            patch.setattr(owner, name, mortal(getattr(owner, name)))
        try:
            progress_with(folder, plan)
        except Killed:
            return True
    return False


def test_it_warns_once_and_keeps_the_old_plan(tmp_path, caplog):
    old_bytes = (write(tmp_path, OLD["schedule"], SORTIE) / "flown-schedule.json").read_bytes()
    for name in ("live.json", "current-plan.json"):
        (tmp_path / name).write_text("{}")
    assert progress_with(tmp_path, NEW["cycle"]) == progress_with(tmp_path, NEW["cycle"])
    (warning,) = caplog.messages
    assert "the new cycle, and keeps the old plan as flown-schedule-0001.json. Changed: removed p1, s1;" in warning
    assert "Kept: the levels of 1 of 1 sensors" in warning
    assert sorted(files_in(tmp_path)) == ["flown-cycle.json", "flown-schedule-0001.json", "journal.log"]
    assert files_in(tmp_path)["flown-schedule-0001.json"] == old_bytes


@pytest.mark.parametrize("old", OLD)
@pytest.mark.parametrize("new", NEW)
def test_after_a_kill_at_any_step_the_plan_and_the_progress_belong_together(tmp_path, monkeypatch, old, new):
    original = write(tmp_path / "original", OLD[old], SORTIE)
    for step in itertools.count():
        folder = shutil.copytree(original, tmp_path / str(step))
        if not is_killed_in_a_change(folder, NEW[new], monkeypatch, step):
            break
        status = read_status(folder)
        assert (status.sensors, status.done, status.station) in [(2, ("s2",), "p2"), (1, ("s1",), "p1")]
        copy = shutil.copytree(folder, tmp_path / f"{step}-again")
        assert (progress_with(folder, NEW[new]).done, progress_with(copy, OLD[old]).done) == ({"s1"}, {"s2"})
        # A kill within `write_atomically` leaves its temporary file.
        names = {name for name in files_in(folder) if not name.endswith(".tmp")}
        assert names == {"journal.log", "flown-cycle.json", f"flown-{new}.json", f"flown-{old}-0001.json"}
        assert [record["event"] for record in read_journal(folder)].count("snapshot") == 1
    assert step > 8


def test_one_changes_record_does_not_put_the_drafts_of_the_next_in_place(tmp_path, monkeypatch):
    progress_with(write(tmp_path, OLD["cycle"], SORTIE), NEW["cycle"])
    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(StateFolder, "append", lambda *_: (_ for _ in ()).throw(Killed()))
        progress_with(tmp_path, OLD["cycle"])
    assert folder_cycle(tmp_path).network == AFTER
    assert progress_with(tmp_path, NEW["cycle"]).done == {"s1"}


@pytest.mark.parametrize(
    ("journal", "plan", "error", "words"),
    [
        (SORTIE, placed_at(OLD["cycle"], LatLon(47, 8)), InputError, "belongs to another field: none of its 5 sites"),
        (SORTIE[:1], NEW["cycle"], InputError, r"may be in the air.*finish that flight with .*flown-cycle\.json"),
        (SORTIE[:3], cycle_along(BEFORE, "p0 s2 s1 p0", QUICK), InputError, "may be in the air"),
        ([*SORTIE[:3], events.Halted("a pilot took over")], NEW["cycle"], InputError, "may be in the air"),
        (SORTIE, replace(NEW["cycle"], vehicle=replace(QUICK, reserve=0.85)), UnsafeCycleError, "sortie"),
    ],
    ids=["another field", "arming", "flying", "taken over", "unsafe plan"],
)
def test_a_change_that_is_refused_leaves_the_folder_as_it_was(tmp_path, journal, plan, error, words):
    before = files_in(write(tmp_path, OLD["cycle"], journal))
    with pytest.raises(error, match=words):
        StateFolder(tmp_path, plan)
    assert files_in(tmp_path) == before


def test_in_the_air_only_a_plan_that_can_no_longer_be_flown_gives_way_and_only_for_the_same_network(
    tmp_path, monkeypatch
):
    needed_j = OLD["cycle"].sorties[0].worst_energy_j
    tight = cycle_along(BEFORE, "p0 s1 s2 p0", replace(QUICK, battery_j=needed_j / 0.79))
    route = Itinerary.of(tight, 0, 1)
    write(tmp_path, tight, [events.ItineraryChosen(route), *SORTIE[:3]])
    change_the_model(monkeypatch, 1.1)
    with pytest.raises(InputError, match="finish that flight with a new cycle for the network of"):
        StateFolder(tmp_path, cycle_along(AFTER, "p0 s1 p0", QUICK))
    progress = progress_with(tmp_path, cycle_along(BEFORE, "p0 s1 s2 p0", QUICK))
    assert (progress.launch, progress.taken_off, progress.itineraries, progress.done) == (LAUNCH, True, [route], {"s2"})


@pytest.mark.parametrize(
    "sample", sorted(Path(__file__).parents[2].glob("samples/state-*")), ids=lambda path: path.name
)
def test_a_folder_of_an_earlier_release_takes_a_new_profile(tmp_path, sample):
    folder = shutil.copytree(sample, tmp_path / "state")
    old = load_cycle(folder / "flown-cycle.json")
    before = progress_with(folder, old)
    assert files_in(folder) == files_in(sample)
    larger = replace(old.vehicle, battery_j=1.5 * old.vehicle.battery_j)
    after = progress_with(folder, cycle_along(old.network, " ".join(["p0", *old.stops]), larger))
    assert (after.done, after.levels, after.halted) == (before.done, before.levels, before.halted)
