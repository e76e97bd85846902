"""The paper's vehicle flies at 20 m/s and loses no time in corners, so these timelines can be added up by eye."""

import math
from dataclasses import replace

import pytest

from planner import Conditions, LatLon, Situation, UnsafeCycleError, Wind, load_vehicle
from planner.checker.cycle import arrival_times_s
from planner.checker.schedule import check_schedule, schedule_faults
from planner.model.fleet import share_of
from planner.model.schedule import Schedule
from tests.fields import cycle_along, field

# Each landing takes 100 s, and each hover 2 s.
VEHICLE = replace(load_vehicle("paper"), pad_power_w=780)
FIELD = field([(1000, 0), (2000, 0)], pads=[(1400, 0)])


def lasting(*lives_s):
    """The field, with sensors of 30 J that last so long; None has no drain."""
    drains_w = {f"s{number}": life_s and 30 / life_s for number, life_s in enumerate(lives_s, 1)}
    return replace(FIELD, sites=tuple(replace(site, drain_w=drains_w.get(site.id)) for site in FIELD.sites))


def schedule_of(walks, waits_s, network, headroom=1.0, vehicle=VEHICLE):
    cycles = tuple(cycle_along(share_of(network, ["p1", *walk.split()], "p0"), walk, vehicle) for walk in walks)
    return Schedule(
        network=network, vehicle=vehicle, conditions=Conditions(), cycles=cycles, waits_s=waits_s, headroom=headroom
    )


# The first takes 202 s, and is at s1 after 50 s. The second takes 304 s, and is at s2 after 100 s and s1 after 152 s.
WALKS = ("p0 s1 p0", "p0 s2 s1 p0")
SOUND = schedule_of(WALKS, (0, 494), lasting(None, 1000))


def test_a_sensors_time_of_arrival_counts_the_legs_hovers_and_recharges_before_it():
    times_s = arrival_times_s(cycle_along(FIELD, "p0 s1 p1 s2 p0", VEHICLE))
    assert times_s == pytest.approx({"s1": 50, "s2": 50 + 2 + 20 + 100 + 30})


@pytest.mark.parametrize(
    ("walks", "waits_s", "lives_s", "headroom"),
    [
        pytest.param(WALKS, (0, 494), (None, 500), 500 / 1000, id="once in a period"),
        pytest.param(WALKS, (0, 494), (900, 9000), 900 / (304 - 152 + 494 + 50), id="longest across the period's end"),
        pytest.param(WALKS, (494, 0), (900, 9000), 900 / (202 - 50 + 494 + 152), id="longest within the period"),
        pytest.param((*WALKS, WALKS[0]), (494, 0, 0), (900, 9000), 900 / 798, id="longest before a short one"),
    ],
)
def test_the_headroom_is_the_least_of_a_sensors_life_over_its_longest_wait(walks, waits_s, lives_s, headroom):
    assert schedule_faults(schedule_of(walks, waits_s, lasting(*lives_s), headroom * (1 + 1e-6))) == []
    (fault,) = schedule_faults(schedule_of(walks, waits_s, lasting(*lives_s), headroom * 1.001))
    assert f"but it is {headroom:.4f}" in fault


def with_second(**changes):
    return replace(SOUND, cycles=(SOUND.cycles[0], replace(SOUND.cycles[1], **changes)))


def with_site_in_second(name, **changes):
    network = SOUND.cycles[1].network
    sites = tuple(replace(site, **changes) if site.id == name else site for site in network.sites)
    return with_second(network=replace(network, sites=sites))


FOREIGN = "cycle 2 is not a whole cycle with the schedule's own"


@pytest.mark.parametrize(
    ("schedule", "words"),
    [
        (replace(SOUND, cycles=(), waits_s=()), "0 cycles and 0 waits"),
        (replace(SOUND, waits_s=(0,)), "2 cycles and 1 waits"),
        (replace(SOUND, waits_s=(0, -0.5)), "the wait after cycle 2 is -0.5 s$"),
        (replace(SOUND, waits_s=(0, math.inf)), "the wait after cycle 2 is inf s"),
        (replace(SOUND, cycles=SOUND.cycles[:1], waits_s=(0,)), "sensor s2 is never charged"),
        (schedule_of((*WALKS, "p0 p1 p0"), (0, 0, 0), SOUND.network), "cycle 3 charges no sensor"),
        (schedule_of(WALKS, (0, 0), FIELD), "no sensor has a drain"),
        (with_second(vehicle=replace(VEHICLE, battery_j=1e6)), FOREIGN),
        (with_second(conditions=Conditions(Wind(1, 0))), FOREIGN),
        (with_second(situation=Situation(x_m=0, y_m=0, energy_j=0, station="p0")), FOREIGN),
        (with_second(network=replace(SOUND.network, origin=LatLon(1, 1))), FOREIGN),
        (with_site_in_second("p1", y_m=5.0), FOREIGN),
        (with_site_in_second("s2", capacity_j=1.0), FOREIGN),
        (with_second(delay_s=1.0), "cycle 2: the cycle states delay_s"),
    ],
)
def test_a_fault_of_a_schedule_is_named(schedule, words):
    check_schedule(SOUND)
    with pytest.raises(UnsafeCycleError, match=words):
        check_schedule(schedule)


@pytest.mark.parametrize("order", [1, -1])
def test_the_wait_before_a_cycle_that_takes_off_with_more_charge_must_be_long_enough_to_add_it(order):
    vehicle = replace(load_vehicle("field-quad"), pad_power_w=500, pad_overhead_s=30)
    schedule = schedule_of(WALKS[::order], (0, 0), SOUND.network, vehicle=vehicle)
    smaller_j, larger_j = sorted(cycle.takeoff_energy_j(0) for cycle in schedule.cycles)
    needed_s = (larger_j - smaller_j) / 500

    def faults(wait_s):
        found = schedule_faults(replace(schedule, waits_s=(wait_s, 0)[::order]))
        return [fault.partition(" is ")[0] for fault in found if "headroom" not in fault]

    assert faults(needed_s) == []
    assert faults(needed_s - 0.1) == [f"the wait after cycle {1 if order == 1 else 2}"]
