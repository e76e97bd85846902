"""What a new plan takes over from the old one's progress."""

from dataclasses import replace

import pytest
from pytest import approx

from padhop.state import events
from padhop.state.carry_over import carry_over, change_in_words, match_sites
from padhop.state.memory import Itinerary, Measurement, PackMemory, PadRecord
from padhop.state.progress import Progress
from planner.model.conditions import Conditions
from planner.model.cycle import Situation
from planner.model.geodesy import LatLon
from planner.scheduling.levels import Level
from tests.fields import CANBERRA, cycle_along, field, sized
from tests.schedules import QUICK, schedule_of

SENSORS, PADS = [(300, 0), (600, 0), (900, 0)], [(500, 200), (800, 200)]
FIELD = field(SENSORS, PADS)


def over(network=FIELD, conditions=None, **profile):
    walk = " ".join(["p0", *(site.id for site in network.sensors), "p0"])
    return cycle_along(network, walk, replace(QUICK, **profile), conditions)


OLD = over()


@pytest.mark.parametrize(
    ("network", "in_place", "moved"),
    [
        (field([*SENSORS, (0, 99)], PADS), "p0 p1 p2 s1 s2 s3", ""),
        (field([(300, 0), (600, 400)], PADS[:1]), "p0 p1 s1", "s2"),
        (field([(303, 0), (603, 0)], base=(3, 0)), "", "p0 s1 s2"),
        (field([(0, 300), (0, 600)]), "p0", ""),
        (field([(0, 300), (0, 600)], base=(0, 100)), "", ""),
        (field(SENSORS, PADS, origin=LatLon(47, 8)), "", ""),
        (field(SENSORS, PADS, origin=CANBERRA.at(0, 2_000)), "", ""),
    ],
    ids=["added", "moved", "surveyed", "only the base", "same ids", "other continent", "next valley"],
)
def test_sites_are_matched_by_where_they_really_are(network, in_place, moved):
    matches = match_sites(FIELD, network)
    assert (sorted(matches.in_place), sorted(matches.moved)) == (in_place.split(), moved.split())


def test_another_origin_moves_no_site():
    origin = CANBERRA.at(700, -400)
    places = [origin.offset_m(CANBERRA.at(site.x_m, site.y_m)) for site in FIELD.sites]
    matches = match_sites(FIELD, field(places[3:], places[1:3], places[0], origin))
    assert matches.in_place == {name: name for name in FIELD.by_id}


def test_what_is_known_follows_the_place_when_the_ids_shift():
    before = Progress(done={"s1", "s3"}, levels={"s1": Level(9, 1), "s2": Level(9, 0.2)}, closed={"p2"}, station="p2")
    after = carry_over(before, OLD, new := over(field(SENSORS[1:], PADS[1:])))
    assert (after.done, after.levels, after.closed, after.station) == ({"s2"}, {"s1": Level(9, 0.2)}, {"p1"}, "p1")
    assert "removed p1, s1; renamed p2 to p1, s2 to s1, s3 to s2" in change_in_words(before, OLD, new)


def test_a_stop_its_alarms_the_orders_and_the_counts_stay():
    before = Progress(
        halted="a pilot took over",
        alarms=[events.Alarm("vibration", "heavy")],
        order="hold",
        stranded=True,
        called_s=5.0,
        closed_by_order={"p1"},
        asked=["s2"],
        orders_taken=["abc"],
        cycles=3,
        landings=9,
        sensors_charged=11,
    )
    assert carry_over(before, OLD, over(field([*SENSORS, (0, 99)], PADS), reserve=0.3)) == before


def test_what_belongs_to_the_old_plan_is_reset_and_the_old_progress_is_left_as_it_was():
    course = events.Dispatched(("p0", "s1", "p0"), ("s1",), (), 7.0, True)
    route = Itinerary("p0", ("s1",), "p0", "p0", 1)
    before = Progress(dispatch=course, position=3, began_s=1.0, advanced_s=2.0, launches=1, itineraries=[route])
    assert carry_over(before, schedule_of(["p0 s1 s2 p0", "p0 s1 p1 s3 p1 p0"]), OLD) == Progress()
    assert before.itineraries == [route]


def test_a_pad_that_has_moved_or_gone_is_forgotten_and_the_warning_says_so():
    stations = {"p0", "p1", "p2"}
    before = Progress(
        closed=stations, closed_by_order=stations, pads=dict.fromkeys(stations, PadRecord()), station="p1"
    )
    after = carry_over(before, OLD, new := over(field(SENSORS, [(500, 300)])))
    assert (after.closed, after.closed_by_order, set(after.pads), after.station) == ({"p0"}, {"p0"}, {"p0"}, None)
    words = change_in_words(before, OLD, new)
    assert "No longer closed, after the move: p1. The vehicle last stood on p1, which has moved" in words


def test_a_pad_takes_as_long_as_before_under_a_profile_that_expects_less_of_it():
    old, new = (over(pad_power_w=power_w, usual_taper=False) for power_w in (2_000, 1_000))
    assert carry_over(Progress(pads={"p1": PadRecord(0.5, 990)}), old, new).pads == {"p1": PadRecord(approx(1), 990)}


@pytest.mark.parametrize(
    ("capacity_j", "share", "fall_per_s", "done", "due_j"),
    [(200, 0.4, 5e-6, set(), {}), (50, 0.8, 2e-5, {"s1"}, {"s2": 50})],
)
def test_with_another_capacity_the_watts_stay_and_no_charge_is_invented(capacity_j, share, fall_per_s, done, due_j):
    before = Progress(done={"s1"}, due_j={"s2": 70}, levels={"s1": Level(9, 0.8, 1e-5)})
    after = carry_over(before, over(sized(FIELD, 100), power_w=5), over(sized(FIELD, capacity_j), power_w=5))
    level = Level(9, share, approx(fall_per_s), is_assumed=capacity_j > 100)
    assert (after.levels["s1"], after.done, after.due_j) == (level, done, due_j)


def test_a_profile_without_parts_owes_a_whole_charge():
    assert carry_over(Progress(due_j={"s2": 1}), over(power_w=5), over(power_w=None)).due_j == {}


def test_the_consumption_is_that_of_one_profile_and_one_drain_factor():
    before, thirsty = Progress(consumption=1.1, landings=1), over(conditions=Conditions(drain_factor=1.2))
    assert carry_over(before, OLD, over(name="renamed")).consumption == 1.1
    assert carry_over(before, OLD, over(climb_w=900)).consumption == 1
    assert carry_over(before, thirsty, OLD).consumption == approx(1.32)


@pytest.mark.parametrize("growth", [0.9, 2])
@pytest.mark.parametrize(
    "pack",
    [
        PackMemory(charge_j=240_000, capacity=0.8, measured=Measurement(0.8, 0.05, 0.4), health=0.8, cycles=10),
        PackMemory(charge_j=240_000, capacity=0.8, capacity_spread=0.01, health=0.8, cycles=10),
    ],
    ids=["measured", "from padhop 0.2"],
)
def test_with_another_battery_the_pack_holds_the_same_joules(pack, growth):
    new = over(battery_j=growth * QUICK.battery_j)
    after = carry_over(Progress(pack=pack), OLD, new).pack
    measured = after.measurement
    shares = (after.capacity, after.health, measured.capacity, measured.spread, measured.deepest, after.cycles)
    assert [share * growth for share in shares] == approx([0.8, 0.8, 0.8, 0.05, 0.4, 10])
    assert (after.charge_j, after.doubted, measured.is_rescaled) == (240_000, True, True)
    assert "if it really is a new pack, give `padhop control DIR new-pack`" in change_in_words(
        Progress(pack=pack), OLD, new
    )


def test_a_finished_cycle_opens_again_only_for_a_sensor_that_is_worth_a_flight():
    before = Progress(finished=True, cycles=1, done={"s1", "s2"}, misses={"s3": 3}, uncharged=("s3",))
    assert carry_over(before, OLD, over(reserve=0.3)) == before
    added = carry_over(before, OLD, over(field([*SENSORS, (0, 99)], PADS)))
    assert (added.finished, added.cycles, added.done, added.misses) == (False, 0, {"s1", "s2"}, {"s3": 3})
    moved = carry_over(before, OLD, over(field([*SENSORS[:2], (905, 0)], PADS)))
    assert (moved.finished, moved.misses) == (False, {})


@pytest.mark.parametrize(("cycles", "done"), [(0, {"s1", "s2"}), (1, {"s2"})])
def test_what_the_rest_of_a_cycle_lists_as_charged_counts_in_its_first_cycle(cycles, done):
    now = Situation(x_m=0, y_m=0, energy_j=QUICK.battery_j, station="p0", done=frozenset({"s1"}))
    rest = cycle_along(FIELD, "p0 s2 s3 p0", QUICK, situation=now)
    assert carry_over(Progress(done={"s2"}, cycles=cycles), rest, OLD).done == done
