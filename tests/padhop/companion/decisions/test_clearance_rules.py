"""The hours and the weather. A sortie of 10 minutes needs 13 ahead of it, and the day begins at time 0."""

from dataclasses import replace

import pytest

from padhop.companion.decisions import clearance
from padhop.operations.forecast import Forecast, ForecastHour
from planner.model.conditions import Wind
from planner.model.hours import Hours
from tests.snapshots import QUAD, outlook

HOUR_S, SORTIE_S = 3_600, 600
DAY = Hours.parse("07:00-19:00@UTC")
# At 10 m the wind is the forecast's own, and no limit comes before that of making headway at 16 m/s.
LOW_AND_STRONG = replace(QUAD, cruise_height_m=10, max_wind_mps=99, max_gust_mps=99)


def forecast(wind_mps=0, rainy=(), hours=24):
    return Forecast(tuple(ForecastHour(at * HOUR_S, wind_mps, 90, 0, at in rainy, 10) for at in range(hours)))


@pytest.mark.parametrize(("at_s", "ok"), [(7 * HOUR_S - 1, False), (7 * HOUR_S, True), (67_619, True), (67_621, False)])
def test_a_sortie_must_lie_within_the_hours(at_s, ok):
    assert clearance.hours(outlook(hours=DAY, now_s=at_s), SORTIE_S)[0] is ok


@pytest.mark.parametrize(
    ("changes", "ok"),
    [
        ({}, True),
        # The rain falls in the hour up to 2:00.
        ({"forecast": forecast(rainy=[2]), "now_s": HOUR_S - 781}, True),
        ({"forecast": forecast(rainy=[2]), "now_s": HOUR_S - 779}, False),
        ({"forecast": forecast(15.9), "vehicle": LOW_AND_STRONG}, True),
        ({"forecast": forecast(16.1), "vehicle": LOW_AND_STRONG}, False),
        ({"forecast": forecast(14), "vehicle": LOW_AND_STRONG, "planned_wind": Wind(0, 0, 2.1)}, False),
        ({"vehicle": replace(QUAD, speed_mps=0.5, max_airspeed_mps=0.5)}, True),
        # The gust limit is 12.75 m/s.
        ({"measured_wind": Wind(12.7, 0)}, True),
        ({"measured_wind": Wind(12.8, 0)}, False),
        ({"measured_wind": Wind(9, 0), "most_wind_mps": 8}, False),
    ],
)
def test_the_weather_must_be_within_the_limits_for_the_whole_sortie(changes, ok):
    assert clearance.weather(outlook(**{"forecast": forecast(), **changes}), SORTIE_S)[0] is ok


@pytest.mark.parametrize(
    ("planned", "wind"),
    [(None, Wind(4, 90)), (Wind(0, 0, 4), Wind(0, 0, 4)), (Wind(0, 0, 3.9), Wind(4, 90, 3.9)), (Wind(4, 90),) * 2],
)
def test_the_cycles_own_wind_is_kept_only_if_it_allows_for_the_forecast(planned, wind):
    at = outlook(vehicle=LOW_AND_STRONG, planned_wind=planned)
    assert clearance.wind_to_plan_for(at, forecast(4), 0, SORTIE_S) == wind


def test_a_cycle_without_a_wind_is_one_for_calm_air():
    assert clearance.wind_to_plan_for(outlook(), forecast(0), 0, SORTIE_S) is None


def test_a_wind_that_changes_during_the_sortie_is_allowed_for():
    rising = Forecast(tuple(ForecastHour(at * HOUR_S, mps, 90, 0, 0, 10) for at, mps in enumerate((0, 0, 6))))
    at = outlook(vehicle=LOW_AND_STRONG, planned_wind=Wind(2, 90, 1))
    assert clearance.wind_to_plan_for(at, rising, HOUR_S - 60, SORTIE_S) == Wind(2, 90, 4)


@pytest.mark.parametrize(
    ("changes", "hour"),
    [
        ({}, 1),
        ({"hours": DAY}, 7),
        ({"forecast": forecast(rainy=[2, 3])}, 3),
        ({"hours": DAY, "forecast": forecast(rainy=[8])}, 8),
        ({"hours": DAY, "forecast": forecast(hours=5)}, None),
        ({"forecast_fault": "it is stale"}, None),
        ({"hours": Hours.parse("07:00-07:05@UTC"), "forecast": forecast()}, None),
    ],
)
def test_the_next_chance_is_the_first_that_both_allow(changes, hour):
    assert clearance.next_chance_s(outlook(**changes), SORTIE_S, HOUR_S) == (hour and hour * HOUR_S)
