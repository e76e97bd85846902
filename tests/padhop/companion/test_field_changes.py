"""The supervisor on a state folder whose field has changed. Each run has a new vehicle, and the time goes on."""

from dataclasses import replace

import pytest
from pytest import approx

from benchmarks.trial import Trial
from padhop import HaltError, Policy, StateFolder, give_order, read_journal, read_status, write_report
from padhop.companion.known.capacity import Capacity
from padhop.report.flown import read_flown
from padhop.report.schedule import write_schedule_report
from padhop.simulators.setup import start_of
from padhop.state.carry_over import carry_over
from padhop.state.memory import Measurement, PackMemory
from padhop.state.progress import Progress, replayed
from planner import save_cycle
from tests.fields import CANBERRA, cycle_along, field
from tests.schedules import QUICK, lasting, schedule_of
from tests.seasons import MIDNIGHT_S

SENSORS, PAD = [(300, 0), (600, 200), (300, 400)], (700, 0)
WALK = "p0 s1 p1 s2 s3 p0"


def cycle_of(walk=WALK, sensors=SENSORS, pads=(PAD,), **profile):
    return cycle_along(lasting(field(sensors, pads), [3] * len(sensors)), walk, replace(QUICK, **profile))


class Runs:
    """One state folder, and the runs on it."""

    def __init__(self, folder):
        self.folder, self.now_s = folder, MIDNIGHT_S

    def trial(self, plan, at=None):
        trial, began_s = Trial(plan, self.folder), self.now_s
        trial.pilot.airframe.at = at or trial.pilot.airframe.at
        trial.options["clock"] = lambda: began_s + trial.vehicle.time_s
        return trial

    def fly(self, plan, at=None, policy=None, **options):
        """The sensors that it truly hovered over, in the order of their ids."""
        self.last = trial = self.trial(plan, at)
        trial.options |= options
        self.verdict = verdict = trial.run(policy)
        self.now_s += trial.vehicle.time_s
        assert verdict.crashed is None and verdict.lowest_charge_j >= trial.cycle.vehicle.reserve_j
        return [site.id for site in trial.cycle.network.sensors for _ in trial.spells_s(site.id)]

    def fly_to_the_pad(self, plan):
        """The supervisor is stopped after the first sortie. Returns where the vehicle stands."""
        trial = self.trial(plan)
        trial.when(lambda: trial.resting() and trial.events("landed"), lambda: trial.kill(0))
        assert trial.run_once(None, False) is None
        self.now_s += trial.vehicle.time_s
        return start_of(trial.cycle, "p1")

    def assert_home(self):
        assert (self.verdict.result.failure, self.last.pilot.station.id) == (None, "p0")

    @property
    def progress(self):
        return replayed(read_journal(self.folder), self.folder)


@pytest.fixture
def runs(tmp_path):
    return Runs(tmp_path / "state")


CHANGES = {
    "sensor added": (cycle_of("p0 s1 s4 p1 s2 s3 p0", [*SENSORS, (500, -200)]), "s2 s3 s4"),
    "sensor moved": (cycle_of(sensors=[(300, -90), (600, 300), SENSORS[2]]), "s2 s3"),
    "sensor removed": (cycle_of("p0 s1 p1 s2 p0", SENSORS[:2]), "s2"),
    "PAD added": (cycle_of("p0 s1 s2 p2 s3 p0", pads=[PAD, (500, 400)]), "s2 s3"),
    "new profile": (cycle_of(cruise_height_m=40), "s2 s3"),
    "schedule": (schedule_of(["p0 s1 s2 s3 p0"], cycle_of().network), "s2 s3"),
}


@pytest.mark.parametrize(("plan", "due"), CHANGES.values(), ids=CHANGES)
def test_after_a_change_in_mid_cycle_it_goes_on_from_its_pad_and_leaves_the_full_sensor_out(runs, plan, due):
    at = runs.fly_to_the_pad(cycle_of())
    level = runs.progress.levels["s1"]
    assert runs.fly(plan, at) == due.split()
    runs.assert_home()
    assert runs.progress.levels["s1"] == level


def test_a_finished_cycle_flies_only_to_the_new_sensor_and_the_drains_and_the_rating_stay(runs):
    def hook(message):
        return {"level_before": 0.9} if message.get("sensor") == "s1" else {}

    runs.fly(cycle_of(capacity_known=False, battery_j=170_000), policy=Policy(2), hook=hook)
    before = runs.progress
    assert before.levels["s1"].fall_per_s and before.pack.capacity > 0.8
    new = cycle_of("p0 s1 s4 p1 s2 s3 p0", [*SENSORS, (400, 0)], capacity_known=False, battery_j=170_000)
    assert runs.fly(new, policy=Policy(2)) == ["s4"]
    runs.assert_home()
    assert (runs.progress.levels["s1"], runs.progress.cycles) == (before.levels["s1"], 2)
    assert runs.last.events("launch")[-1]["pack"]["capacity"] == approx(before.pack.capacity)


def test_a_cycle_in_place_of_a_schedule_leaves_out_what_that_has_just_charged(runs):
    at = runs.fly_to_the_pad(schedule_of([WALK], cycle_of().network))
    assert runs.fly(cycle_of("p0 s3 s2 s1 p0"), at) == ["s2", "s3"]
    runs.assert_home()


def test_a_new_schedule_brings_the_vehicle_home_although_its_first_cycle_has_nothing_left_to_charge(runs):
    at = runs.fly_to_the_pad(cycle_of())
    assert runs.fly(schedule_of(["p0 s1 p0", "p0 s2 s3 p0"], cycle_of().network), at) == ["s2", "s3"]
    assert [event["station"] for event in runs.last.events("landed")] == ["p1", "p0", "p0"]
    runs.assert_home()


@pytest.mark.parametrize(
    "plan", [cycle_of("p0 s1 s2 s3 p0", pads=()), cycle_of(pads=[(700, 20)])], ids=["gone", "moved"]
)
def test_on_a_pad_that_is_no_longer_there_it_stays_down_until_it_has_been_carried_to_a_station(runs, plan, caplog):
    at = runs.fly_to_the_pad(cycle_of())
    assert runs.fly(plan, at) == []
    assert "put it on a station" in caplog.text and "must stand within" in runs.verdict.result.halted
    assert not runs.last.flights and read_status(runs.folder).station is None
    give_order(runs.folder, "go")
    assert runs.fly(plan) == ["s2", "s3"]
    runs.assert_home()


def test_a_new_plan_does_not_end_a_stop(runs):
    at = runs.fly_to_the_pad(cycle_of())
    with StateFolder(runs.folder, cycle_of()) as state:
        state.append({"event": "halted", "reason": "a pilot took over"})
    with pytest.raises(HaltError, match="a pilot took over"):
        runs.fly(cycle_of(cruise_height_m=40), at)
    assert not runs.last.flights


def test_the_report_and_the_status_cope_with_sites_that_have_gone_and_an_origin_that_has_moved(runs, tmp_path):
    trial = runs.trial(cycle_of("p0 s1 p1 s2 p2 s3 p0", pads=[PAD, (500, 400)]))
    trial.connect = lambda vehicle: vehicle.link()
    trial.when(lambda: trial.flights, lambda: give_order(runs.folder, "close", "p2"))
    trial.run()
    (replan,) = read_flown(trial.cycle, runs.folder).replans
    origin = CANBERRA.at(-1_000, 0)
    base, s1 = (origin.offset_m(CANBERRA.at(*place)) for place in ((0, 0), SENSORS[0]))
    new = cycle_along(field([s1], base=base, origin=origin), "p0 s1 p0", QUICK)
    StateFolder(runs.folder, new).__exit__()

    flown, status = read_flown(new, runs.folder), read_status(runs.folder)
    assert flown.warnings == [
        "flights 1 to 2 followed an earlier plan, whose sites and profile may have been different"
    ]
    assert (flown.replans[0].x_m, flown.replans[0].flight) == (approx(replan.x_m + 1_000, abs=0.1), replan.flight)
    assert (status.phase, status.station, status.done, status.closed) == ("finished", "p0", ("s1",), ())
    write_report(new, tmp_path / "report.html", runs.folder)


@pytest.mark.parametrize("is_known", [False, True])
@pytest.mark.parametrize("growth", [0.85, 1.03, 1.1, 1.3, 10])
@pytest.mark.parametrize("share", [0.8, 1.0])
def test_another_label_never_rates_the_pack_above_the_joules_that_were_measured(is_known, growth, share):
    new = cycle_of(capacity_known=is_known, battery_j=growth * QUICK.battery_j)
    before = Progress(pack=PackMemory(charge_j=0, measured=Measurement(share, 0.06, 0.7)))
    measured = carry_over(before, cycle_of(), new).pack.measured
    assert Capacity(new.vehicle, measured).rating(None) * growth <= share + 1e-9


def test_without_replanning_it_does_not_fly_a_sortie_that_leaves_another_station(runs):
    at = runs.fly_to_the_pad(cycle_of())
    assert runs.fly(cycle_of("p0 s3 s2 s1 p0"), at, Policy(replanning=False)) == []
    assert "can only leave from p0" in runs.verdict.result.halted


def test_a_new_schedule_waits_until_the_full_sensors_are_due_and_then_charges_them(runs):
    runs.fly(cycle_of())
    assert runs.fly(schedule_of(["p0 s3 s2 s1 p0"], cycle_of().network)) == ["s1", "s2", "s3"]
    assert 2 * 3_600 < runs.last.flights[0].began_s < 2.4 * 3_600


def test_a_schedules_report_leaves_out_a_sensor_that_has_gone(runs, tmp_path):
    runs.fly_to_the_pad(cycle_of("p0 s3 p1 s1 s2 p0"))
    new = schedule_of(["p0 s1 s2 p0"], cycle_of("p0 s1 s2 p0", SENSORS[:2]).network)
    StateFolder(runs.folder, new).__exit__()
    write_schedule_report(new, tmp_path / "report.html", runs.folder)


def test_validate_does_not_change_the_plan_of_a_folder_that_it_refuses(runs, padhop):
    runs.fly_to_the_pad(cycle_of())
    save_cycle(cycle_of(cruise_height_m=40), "new.json")
    assert "already holds a flight" in padhop("validate", "new.json", "--sitl", "ardupilot", "--state", runs.folder).err
    assert not list(runs.folder.glob("flown-cycle-*"))
