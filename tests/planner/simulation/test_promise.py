"""What `schedule` promises, against the simulator."""

import json
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest

from benchmarks.season import write_forecast
from padhop import Hours, simulate
from planner import (
    InfeasibleError,
    InputError,
    Situation,
    UnsafeCycleError,
    check_schedule,
    headrooms_of,
    load_schedule,
    load_vehicle,
    plan,
    replan,
    replan_fleet,
    save_schedule,
    schedule,
    schedule_fleet,
)
from planner.scheduling.figures import remedies, schedule_warnings
from tests.fields import field, sized
from tests.schedules import HOUR_S, NETWORK, QUICK, lasting, schedule_of
from tests.seasons import CALM, MIDNIGHT_S

QUAD = replace(load_vehicle("field-quad"), power_w=15, hover_s=None, efficiency=0.6)
DAY_H = 24
# A camera that takes seven sorties to fill, two soil nodes, and a sensor that a panel keeps full.
FARM = lasting(
    sized(field([(300, 0), (0, 400), (-500, 0), (0, -200)]), 130_000, 40_000, 40_000, 40_000),
    [50 * DAY_H, 90 * DAY_H, 120 * DAY_H, 0],
    QUAD,
)
WINDOWS = Hours.parse("00:00-01:30,04:00-05:30,08:00-09:30,12:00-13:30,16:00-17:30,20:00-21:30@UTC")


@pytest.fixture(scope="module")
def farm():
    return schedule(FARM, QUAD, hours=Hours.parse("daylight", FARM), iterations=200)


@pytest.fixture(scope="module")
def year(farm):
    return simulate(farm, 365, start_s=MIDNIGHT_S)


def test_large_sensors_are_charged_by_need_and_keep_their_headroom(farm, year):
    assert (farm.by_need, farm.headroom, min(headrooms_of(farm).values())) == (True, 1.25, 1.25)
    assert (year.dead_hours, year.lowest_level) == (0, pytest.approx(0.2, abs=0.01))
    assert year.floor_j < year.hovers_j < year.energy_j < 1.15 * year.hovers_j


def test_no_visit_brings_more_than_there_is_room_for_and_none_is_in_the_dark(farm, year):
    for visit in year.visits:
        kept_j = (visit.level_after - visit.level_before) * FARM.by_id[visit.sensor].capacity_j
        assert visit.charge_j == pytest.approx(kept_j, rel=0.01)
        assert farm.hours.next_start_s(visit.unix_s, 1) == visit.unix_s
    assert {visit.sensor for visit in year.visits} == {"s1", "s2", "s3"}


def test_the_figures_follow_from_the_visits(year):
    brought_j = Counter()
    for visit in year.visits:
        brought_j[visit.sensor] += visit.charge_j
    # A joule takes 1/15 s of hovering at 470 W, and 1/0.6 J for the charger.
    assert year.hovers_j == pytest.approx(sum(brought_j.values()) * 33, rel=0.002)
    assert year.floor_j == pytest.approx((130 * (365 / 50 - 1) + 40 * (365 / 90 + 365 / 120 - 2)) * 33_000)


def test_a_cycle_is_flown_over_and_over_and_its_dead_hours_are_counted():
    vehicle = replace(QUICK, charge_curve=None, usual_taper=False)
    cycle = plan(lasting(field([(300, 0)]), [0.05]), vehicle, iterations=0)
    result, period_s = simulate(cycle, 1), cycle.delay_s + 16
    assert result.landings == pytest.approx(86_400 / period_s, abs=1)
    assert result.headroom == pytest.approx(180 / period_s)
    assert (result.lowest_level, result.dead_hours) == (0, pytest.approx(24 * (1 - 180 / period_s), rel=0.01))


def test_a_new_pack_flies_a_shorter_first_sortie():
    first_j = [
        next(iter(simulate(plan(sized(field([(300, 0)]), 20_000), vehicle, iterations=0), 0.1).visits)).charge_j
        for vehicle in (replace(QUAD, capacity_known=True), QUAD)
    ]
    assert first_j[0] == 20_000 and first_j[1] < 0.75 * 20_000


@pytest.mark.parametrize("start_h", [0, 1.3, 2.7])
def test_hours_belong_to_the_plan_and_the_promise_holds_within_them(start_h):
    found = schedule(lasting(NETWORK, [5.5, 11, 11]), QUICK, hours=WINDOWS, iterations=500)
    result = simulate(found, 5, start_s=MIDNIGHT_S + start_h * HOUR_S)
    assert (found.hours, found.headroom) == (WINDOWS, 1.25)
    assert result.headroom >= 0.99 * found.headroom
    assert all(visit.unix_s % (4 * HOUR_S) < 1.5 * HOUR_S for visit in result.visits)


def test_short_hours_make_short_sorties():
    found = schedule(FARM, QUAD, hours=Hours.parse("06:00-06:20,12:00-12:20,18:00-18:20@UTC"), iterations=0)
    assert max(sortie.time_s for sortie in found.cycles[0].sorties) < (20 * 60 - 120) / 1.1
    with pytest.raises(InfeasibleError, match="never last long enough"):
        schedule(FARM, QUAD, hours=Hours.parse("06:00-06:03@UTC"), iterations=0)


def test_a_fleet_that_loses_a_drone_keeps_its_hours():
    network = lasting(field([(-200, 100), (1_200, 100)], pads=[(1_000, 0)]), [9, 9])
    fleet = schedule_fleet(network, QUICK, 2, hours=WINDOWS, iterations=200)
    (left,) = replan_fleet(fleet, [2], iterations=200).plans
    assert left.hours == WINDOWS
    assert min(each.headroom for each in fleet.plans) <= simulate(fleet, 3).headroom / 0.99
    assert simulate(left, 3).headroom >= 0.99 * left.headroom


def test_an_overloaded_field_loses_less_than_under_a_plain_cycle_and_says_so_first():
    network = lasting(NETWORK, [0.1, 3, 3])
    found = schedule(network, QUICK, iterations=500)
    ours, plain = simulate(found, 1), simulate(plan(network, QUICK, iterations=500), 1)
    assert ours.headroom >= max(plain.headroom, 0.95 * found.headroom)
    assert ours.dead_hours < 0.7 * plain.dead_hours
    assert [name for name, each in ours.sensors.items() if each.dead_hours] == ["s1"]
    assert schedule_warnings(found)[0].endswith("will die: s1")
    assert "a larger cell or a panel for s1" in remedies(found)[0]


def test_a_schedule_by_need_is_stored_whole_and_its_promise_is_checked(farm, tmp_path):
    save_schedule(farm, path := tmp_path / "schedule.json")
    assert (load_schedule(path), json.loads(path.read_text())["version"]) == (farm, 2)
    with pytest.raises(UnsafeCycleError, match=r"states headroom = 1\.5000, but it is 1\.2500"):
        check_schedule(replace(farm, headroom=1.5))
    with pytest.raises(UnsafeCycleError, match="must have one cycle that fills every sensor, and a rehearsal"):
        check_schedule(replace(farm, rehearsal=None))
    with pytest.raises(UnsafeCycleError, match="never fits into the hours"):
        check_schedule(replace(farm, hours=Hours.parse("06:00-06:10@UTC")))


def test_a_rehearsal_cannot_promise_more_than_the_cycles_planned_times():
    found = schedule(NETWORK, QUICK, iterations=500)
    rehearsal = replace(found.rehearsal, headrooms=dict.fromkeys(found.rehearsal.headrooms, 2.0))
    with pytest.raises(UnsafeCycleError, match=r"states headroom = 2\.0000, but it is 1\.2"):
        check_schedule(replace(found, headroom=2.0, rehearsal=rehearsal))


def test_version_2_opens_whole():
    stored = load_schedule(Path(__file__).parents[2] / "samples/schedule-v2.json")
    check_schedule(stored)
    assert (stored.by_need, stored.hours.text, stored.headroom) == (True, "daylight", 1.25)
    assert sum(sum(sortie.charges_j) for sortie in stored.cycles[0].sorties) == pytest.approx(40_000)


def test_only_a_whole_plan_can_be_simulated():
    cycle = schedule_of().cycles[0]
    with pytest.raises(InputError, match="only the rest of a cycle"):
        simulate(replan(cycle, Situation(x_m=0, y_m=0, energy_j=2e5, station="p0")), 1)
    with pytest.raises(InputError, match="--days is 0"):
        simulate(cycle, 0)


def test_a_storm_grounds_it_and_wind_costs_energy(tmp_path):
    def in_weather(**stormy):
        hours = [replace(CALM, **stormy) if 10 <= hour < 20 else CALM for hour in range(49)]
        write_forecast(path := tmp_path / "weather.json", hours, MIDNIGHT_S, MIDNIGHT_S)
        return simulate(schedule_of(), 2, weather=path)

    calm, windy, wet = in_weather(), in_weather(wind_mps=4), in_weather(rain_mm=3)
    assert (calm.start_s, calm.dead_hours, windy.dead_hours) == (MIDNIGHT_S, 0, 0)
    assert windy.energy_j > calm.energy_j
    assert not [visit for visit in wet.visits if 10 < (visit.unix_s - MIDNIGHT_S) / HOUR_S < 19]
    assert wet.dead_hours > 3 * 6
    with pytest.raises(InputError, match="does not cover 3 days"):
        simulate(schedule_of(), 3, weather=tmp_path / "weather.json")
