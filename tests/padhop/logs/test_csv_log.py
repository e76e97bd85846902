import random
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest
from pytest import approx

from padhop.calibration import calibrate
from padhop.logs import csv_table
from padhop.logs.flights import flights_of
from padhop.logs.read import read_log
from planner.errors import InputError
from planner.formats.profile import load_vehicle
from tests.csv_logs import FOOT_M, GROUND_M, HEIGHT, PACK, PLACE, PLAIN, TIME, csv_log, csv_text, east_m, north_m
from tests.logbook import BATTERY_J, VOLTS, Logbook, level_w

GIVEN = replace(load_vehicle("field-quad"), hover_height_m=10)
BOOK = Logbook().sortie((120, 90))
FLOWN_S = 0.2 * sum(row.airborne for row in BOOK.rows)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "log.csv"


def flights(path):
    return [flight for run in read_log(path) for flight in flights_of(run, "log", BATTERY_J)]


def assert_is_the_books(flight, within=0.01):
    assert flight.lifts_off and flight.touches_down and not flight.resets
    assert np.ptp(flight.position_m, axis=0) == approx((120, 90, 30), abs=1)
    assert (np.ptp(flight.time_s), flight.drawn.used_j[-1]) == approx((FLOWN_S, BOOK.used_j), rel=within)


def clock(pattern):
    """It passes midnight during the flight."""
    return lambda row: (datetime(2024, 5, 1, 23, 59) + timedelta(seconds=row.time_s)).strftime(pattern)


def feet(row):
    return round((row.altitude_m - GROUND_M) / FOOT_M, 1)


RESEARCH = {
    "time": TIME["time_s"],
    "wind_speed": lambda _: 7.5,
    "battery_voltage": PACK["voltage_v"],
    "battery_current": PACK["current_a"],
    "position_x": PLACE["longitude"],
    "position_y": PLACE["latitude"],
    "position_z": lambda row: row.altitude_m,
    "velocity_x": lambda _: 0,
    "altitude": lambda _: 25,
    "local_time": lambda _: "10:13",
}
APP_EXPORT = {
    "time(millisecond)": lambda row: round(row.time_s * 1e3),
    "datetime(utc)": clock("%Y-%m-%d %H:%M:%S"),
    **PLACE,
    "height_above_takeoff(feet)": feet,
    "height_above_ground_at_drone_location(feet)": lambda _: "Available with any subscription",
    "altitude_above_seaLevel(feet)": lambda row: feet(row) + 1640,
    "height_sonar(feet)": lambda _: 0,
    "max_altitude(feet)": lambda _: 98,
    "home_latitude": lambda _: 1.5,
    "voltage(v)": PACK["voltage_v"],
    "voltageCell1": lambda _: 4.0,
    "current(A)": PACK["current_a"],
    "battery_percent": lambda row: int(100 * row.share),
    "battery_temperature(f)": lambda _: 80,
}
LAYOUTS = {
    "plain": PLAIN,
    "degrees as x and y": RESEARCH,
    "an app's export in feet": APP_EXPORT,
    "local metres": TIME | {"x": east_m, "y": north_m, "z": HEIGHT["height_m"], "power": lambda row: row.power_w},
    "north, east, down": TIME | {"north_m": north_m, "east_m": east_m, "down_ft": lambda row: -feet(row)} | PACK,
    "millivolts and a negative current": TIME
    | PLACE
    | HEIGHT
    | {"Voltage [mV]": lambda _: VOLTS * 1e3, "Current [mA]": lambda row: round(-1e3 * row.power_w / VOLTS)},
    "ISO times": {"timestamp": clock("%Y-%m-%dT%H:%M:%S.%f+02:00")} | PLACE | HEIGHT | PACK,
    "whole seconds": {"Date/Time": clock("%m/%d/%Y %I:%M:%S %p")} | PLACE | HEIGHT | PACK,
    "microseconds since 1970": {"timestamp": lambda row: round((1.7e9 + row.time_s) * 1e6)} | PLACE | HEIGHT | PACK,
    "a flying state": PLAIN | {"isflying": lambda row: row.airborne},
    "a slow battery": PLAIN | {key: lambda r, key=key: "" if round(r.time_s * 5) % 2 else PACK[key](r) for key in PACK},
}


@pytest.mark.parametrize("columns", LAYOUTS.values(), ids=LAYOUTS)
def test_each_usual_layout_shows_the_same_flight(path, columns):
    (flight,) = flights(csv_log(path, BOOK.rows, columns))
    assert_is_the_books(flight)


@pytest.mark.parametrize(
    "gauge",
    [{"consumed_mah": lambda row: round(row.used_j / VOLTS / 3.6)}, {"Battery (%)": lambda row: int(100 * row.share)}],
    ids=["charge", "percentage"],
)
def test_without_a_current_a_counter_or_a_percentage_gives_the_energy(path, gauge):
    (flight,) = flights(csv_log(path, BOOK.rows, TIME | PLACE | HEIGHT | {"voltage": lambda _: VOLTS} | gauge))
    assert_is_the_books(flight, within=0.03)


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace(",", ";").replace(".", ",").encode("cp1252"),
        lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        lambda text: f"Flight of 1 May\n\n{text}".encode("utf-8-sig"),
        lambda text: (
            "time,lat,lon,alt,voltage,current\ns,deg,deg,m,V,A\n" + text.partition("\n")[2] + "999.2,-35"
        ).encode(),
        lambda text: "\n".join([text.split()[0], *text.split()[:0:-1]]).encode(),
    ],
    ids=["decimal commas", "UTF-16", "a title", "a row of units and a cut last row", "newest first"],
)
def test_it_reads_a_log_as_spreadsheets_and_loggers_save_it(path, saved):
    path.write_bytes(saved(csv_text(BOOK.rows)))
    (flight,) = flights(path)
    assert_is_the_books(flight)


def test_a_long_log_is_read_in_blocks_that_keep_their_line_numbers(path, monkeypatch):
    monkeypatch.setattr(csv_table, "_BLOCK_LINES", 100)
    assert_is_the_books(*flights(csv_log(path, BOOK.rows)))
    with pytest.raises(InputError, match="line 252, column 4"):
        flights(csv_log(path, BOOK.rows, PLAIN | {"height_m": lambda row: "x" if row is BOOK.rows[250] else 1}))


def test_one_file_may_hold_several_flights_and_mixed_payloads_are_pointed_out(path):
    first, second = (
        csv_text(BOOK.rows, {"flight": lambda _, n=n: n, "payload": lambda _, n=n: 250 * n} | RESEARCH) for n in (1, 2)
    )
    path.write_text(first + second.partition("\n")[2].replace(",25,", ",25-50-25,"))
    result = calibrate([path], GIVEN)
    assert [flight.energy_j for flight in result.flights] == approx([BOOK.used_j] * 2, rel=0.01)
    assert any("different payloads (250, 500)" in notice for notice in result.notices)


def test_a_landing_between_two_flights_is_seen_though_the_height_drifts(path):
    rows = Logbook().sortie((120, 90)).sortie((120, 90)).rows
    drifting = {
        "height_m": lambda row: row.altitude_m + row.time_s / 50,
        "current_a": lambda row: row.power_w / VOLTS + 2,
    }
    assert [np.ptp(flight.time_s) for flight in flights(csv_log(path, rows, PLAIN | drifting))] == approx(
        [FLOWN_S] * 2, abs=0.5
    )


def test_a_run_up_on_the_ground_is_no_flight(path):
    running = {"current_a": lambda row: 15 * (20 < row.time_s < 50), "height_m": lambda row: row.time_s / 10}
    with pytest.raises(InputError, match="no flight in"):
        calibrate([csv_log(path, Logbook().stand(60).rows, PLAIN | running)], GIVEN)


def test_a_log_cut_to_the_flight_is_whole_and_one_cut_in_the_air_is_not(path):
    rows = [row for row in BOOK.rows if row.airborne]
    assert_is_the_books(*flights(csv_log(path, rows)))
    (flight,) = flights(csv_log(path, rows[100:-100]))
    assert (flight.lifts_off, flight.touches_down) == (False, False)


@pytest.mark.parametrize("fault", ["late stamps", "a fix each second"])
def test_a_loggers_timing_does_not_hide_the_speed_or_its_power(path, fault):
    rows, chance = Logbook().sortie((300, 0), speed_mps=12).rows, random.Random(1)
    if fault == "late stamps":
        rows = [row._replace(time_s=row.time_s + chance.choice((0, 0.1))) for row in rows]
    else:
        rows = [row._replace(lon_deg=rows[at - at % 5].lon_deg) for at, row in enumerate(rows)]
    vehicle = calibrate([csv_log(path, rows)], GIVEN).vehicle
    assert (vehicle.speed_mps, vehicle.power.at(12)) == approx((12, level_w(12)), rel=0.02)


def test_the_command_says_what_the_headings_left_unsaid(padhop, path):
    run = padhop("calibrate", csv_log(path, BOOK.rows, RESEARCH), "-o", "mine.toml")
    assert (run.code, load_vehicle("mine.toml").speed_mps) == (0, 8)
    assert "'position_x' and 'position_y' were read as longitude and latitude" in run.err
    assert "'position_z' was read in metres" in run.err
    assert "read" not in padhop("calibrate", csv_log(path, BOOK.rows), "-o", "mine.toml").err


def without(*headings):
    return {heading: value for heading, value in PLAIN.items() if heading not in headings}


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        (without("time_s"), "no column for the time; .* time_s"),
        (without("longitude"), "no column for the longitude"),
        (without(*PLACE), "no column for the position"),
        (without("height_m") | {"height_yd": feet}, r"the height; .* Not understood: column 6 \('height_yd'\)"),
        (without("current_a"), "no column for the current"),
        (PLAIN | {"current_a": lambda _: ""}, r"the current; .* Nothing is in column 6"),
        (without("voltage_v"), "no column for the voltage"),
        (without(*PACK), "no column for the power"),
        (PLAIN | {"current_2": PACK["current_a"]}, r"current could be any of column 6 .*, column 7 .*; remove or"),
        (PLAIN | {"height": feet}, "height could be any of"),
        (PLAIN | {"power_w": lambda row: row.power_w / 2}, "voltage times current averages"),
        (without("time_s") | {"time": lambda row: round(row.time_s * 1e3)}, "200 s apart; .* time_ms"),
        (PLAIN | {"time_s": lambda row: 45_413 + row.time_s / 86_400}, "if it counts days"),
        (without("voltage_v") | {"voltage": lambda _: 20_000}, "20,000 volts, .* voltage_mv"),
        (without("current_a") | {"current": lambda row: row.power_w * 5}, "amperes, .* current_ma"),
        (without("height_m") | {"alt": lambda row: round(row.altitude_m * 1e3)}, "m/s; .* height_mm"),
        (without("height_m") | {"z": lambda row: -row.altitude_m}, "name it down_m"),
        (PLAIN | {"latitude": lambda row: round(row.lat_deg * 1e7)}, "is not a latitude; give decimal degrees"),
        (PLAIN | {"time_s": lambda row: round(row.time_s * 37 % 11, 1)}, "out of order; sort them"),
        (PLAIN | {"voltage_v": lambda _: "low"}, r"line 2, column 5 \('voltage_v'\): 'low' is not a number"),
    ],
)
def test_what_cannot_be_read_for_certain_is_refused_with_the_remedy(path, columns, words):
    with pytest.raises(InputError, match=rf"log\.csv.*{words}"):
        read_log(csv_log(path, BOOK.rows, columns))
