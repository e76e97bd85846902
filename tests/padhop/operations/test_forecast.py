import json
import os
from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import given

from padhop.operations.open_meteo import ForecastFile, read_forecast
from planner import InputError, load_vehicle
from tests.damage import damaged
from tests.fields import field

QUAD, NETWORK = load_vehicle("field-quad"), field([(100, 0)])
# 1 March 2027, 00:00 UTC.
T0 = 1_803_859_200
SOUND = {
    "latitude": -35.375,
    "longitude": 149.125,
    "utc_offset_seconds": 39_600,
    "hourly_units": {
        "time": "iso8601",
        "wind_speed_10m": "km/h",
        "wind_direction_10m": "°",
        "wind_gusts_10m": "km/h",
        "precipitation": "mm",
        "temperature_2m": "°C",
    },
    "hourly": {
        "time": ["2027-03-01T11:00", "2027-03-01T12:00", "2027-03-01T13:00", "2027-03-01T14:00"],
        "wind_speed_10m": [18, 18, 18, 18],
        "wind_direction_10m": [350, 10, 10, 10],
        "wind_gusts_10m": [36, 36, 36, 36],
        "precipitation": [0, 0, 0, 0],
        "temperature_2m": [10, 10, 10, 10],
    },
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("weather") / "forecast.json"

    def read(units=(), top=(), **hourly):
        parts = {"hourly": SOUND["hourly"] | hourly, "hourly_units": SOUND["hourly_units"] | dict(units)}
        parts["hourly"] = {name: values for name, values in parts["hourly"].items() if values is not None}
        path.write_text(json.dumps(SOUND | parts | dict(top)))
        return read_forecast(path, NETWORK)

    return read


def test_local_times_and_default_units_become_utc_and_si(read):
    assert read().hours[0] == (T0, 5, 350, 10, 0, 10)


@pytest.mark.parametrize(
    ("name", "unit", "value", "field_name", "expected"),
    [
        ("wind_speed_10m", "m/s", 5, "wind_mps", 5),
        ("wind_speed_10m", "mp/h", 10, "wind_mps", 4.4704),
        ("wind_gusts_10m", "kn", 10, "gust_mps", 5.1444),
        ("precipitation", "inch", 0.1, "rain_mm", 2.54),
        ("temperature_2m", "°F", 23, "temperature_c", -5),
    ],
)
def test_each_of_open_meteos_units_is_converted(read, name, unit, value, field_name, expected):
    assert getattr(read({name: unit}, **{name: [value] * 4}).hours[0], field_name) == pytest.approx(expected, abs=1e-4)


def test_unix_times_take_no_offset_and_the_old_names_are_read(read):
    old = {"wind_speed_10m": None, "windspeed_10m": [18] * 4, "time": [T0 + 3_600 * hour for hour in range(4)]}
    assert read({"windspeed_10m": "km/h", "time": "unixtime"}, **old) == read()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"wind_speed_10m": [18, 18, 32, 18]}, "wind of 8.9 m/s, and the limit is 8.5"),
        ({"wind_gusts_10m": [36, 36, 47, 36]}, "gusts of 13.1 m/s, and the limit is 12.75"),
        ({"precipitation": [0, 0, 0.1, 0]}, "rain of 0.1 mm/h, and the limit is 0"),
        ({"temperature_2m": [10, 10, -0.5, 10]}, "cold of -0.5 C, and the limit is 0"),
        ({"wind_speed_10m": [18, 18, None, 18]}, "does not cover"),
        ({"wind_gusts_10m": [36, 36, -999, 36]}, "does not cover"),
    ],
)
def test_weather_at_any_time_of_a_flight_stops_it(read, changes, words):
    forecast = read(**changes)
    assert forecast.objection(QUAD, T0 + 600, T0 + 3_600) is None
    assert words in forecast.objection(QUAD, T0 + 600, T0 + 3_601)


def test_rain_is_that_of_the_hour_before_its_time(read):
    wet = read(precipitation=[0, 3, 0, 0])
    assert [wet.objection(QUAD, T0 + start_s, T0 + start_s + 900) is None for start_s in (1_800, 3_600)] == [
        False,
        True,
    ]
    assert wet.objection(replace(QUAD, max_rain_mm_per_h=3), T0, T0 + 900) is None


def test_a_flight_beyond_either_end_is_not_covered(read):
    for start_s in (T0 - 1, T0 + 3 * 3_600 - 899):
        assert "does not cover" in read().objection(QUAD, start_s, start_s + 900)


def test_the_wind_to_plan_for_is_stronger_at_height_and_spans_the_hours(read):
    wind = read().wind(30, T0, T0 + 900)
    assert (wind.speed_mps, wind.from_deg, wind.uncertainty_mps) == pytest.approx((5.76, 0, 1.02), abs=0.01)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"wind_gusts_10m": None}, "has no wind_gusts_10m; ask for hourly=wind_speed_10m,"),
        ({"units": {"wind_speed_10m": "bft"}}, "wind_speed_10m is 'bft', but must be km/h or"),
        ({"precipitation": [0]}, "for each of the 4 times"),
        ({"time": ["noon"] * 4}, "'noon', which is not a time"),
        ({"top": {"latitude": 35.375}}, "from the sites"),
        ({"top": {"utc_offset_seconds": None}}, "could be in any zone"),
        ({"top": {"error": True, "reason": "Daily limit"}}, "error from Open-Meteo: 'Daily limit'"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused_with_the_cause(read, arguments, words):
    with pytest.raises(InputError, match=words):
        read(**arguments)


@given(damaged(json.dumps(SOUND).encode()))
def test_a_damaged_file_raises_only_our_error(tmp_path_factory, data):
    (path := tmp_path_factory.getbasetemp() / "damaged-forecast.json").write_bytes(data)
    with suppress(InputError):
        assert read_forecast(path, NETWORK).hours


def test_a_file_is_stale_after_six_hours_and_is_read_again_when_it_changes(tmp_path):
    path, now_s = tmp_path / "forecast.json", T0
    source = ForecastFile(path, NETWORK, lambda: now_s)
    with pytest.raises(InputError, match="cannot read the forecast"):
        source()
    path.write_text(json.dumps(SOUND))
    os.utime(path, (T0, T0))
    assert source().hours[0].wind_mps == 5
    now_s += 6 * 3_600 + 1
    with pytest.raises(InputError, match="is stale"):
        source()
    path.write_text(json.dumps(SOUND).replace("18", "36"))
    os.utime(path, (now_s, now_s))
    assert source().hours[0].wind_mps == 10
