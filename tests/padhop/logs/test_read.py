"""Each format of log, whole and damaged, judged by the profile that it gives."""

import random
import sys
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from mavlink_export.codec import mav
from padhop.calibration import calibrate
from padhop.logs.flights import flights_of
from padhop.logs.read import read_log
from planner.errors import InputError, MissingExtraError
from planner.formats.profile import load_vehicle
from tests.logbook import BATTERY_J, Logbook, level_w

GIVEN = replace(load_vehicle("field-quad"), battery_j=BATTERY_J)
FORMATS = ["tlog", "dataflash", "ulog"]


@pytest.fixture(scope="module")
def book():
    return Logbook().sortie((30, 0), (250, 0))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "log"


def assert_true_to(book, result, rel=0.005):
    (flight,) = result.flights
    assert (flight.whole, flight.legs, flight.distance_m) == (True, 3, approx(500, abs=1))
    assert flight.time_s == approx(sum(row.airborne for row in book.rows) * 0.2, abs=0.5)
    assert flight.energy_j == approx(book.used_j, rel=rel)
    assert result.vehicle.settle_s + 2 * result.vehicle.level_off_s == approx(1, abs=0.6)


@pytest.mark.parametrize("kind", FORMATS)
def test_each_format_shows_the_same_flight_whatever_the_file_is_called(book, path, kind):
    assert_true_to(book, calibrate([getattr(book, kind)(path)], GIVEN))


def test_a_ground_stations_default_streams_are_enough(book, path):
    assert_true_to(book, calibrate([book.tlog(path, battery="sys_status", landed_state=False)], GIVEN))


@pytest.mark.parametrize("number", [1, 124, 255])
def test_a_battery_with_any_id_is_read(book, path, number):
    assert_true_to(book, calibrate([book.tlog(path, ids=(number,))], GIVEN))


def test_two_packs_in_parallel_are_added_up(book, path):
    (flight,) = calibrate([book.tlog(path, ids=(0, 1))], GIVEN).flights
    assert flight.energy_j == approx(2 * book.used_j, rel=0.005)


def test_a_count_of_milliampere_hours_gives_the_energy(book, path):
    assert_true_to(book, calibrate([book.tlog(path, battery="mah")], GIVEN))


def test_whole_percents_give_the_energy_with_a_notice(book, path):
    result = calibrate([book.tlog(path, battery="percent")], GIVEN)
    assert_true_to(book, result, rel=0.02)
    assert any("percentage, as a share of battery_j = 1,000,000" in notice for notice in result.notices)


def test_without_a_battery_only_times_are_fitted(book, path):
    result = calibrate([book.tlog(path, battery=None)], GIVEN)
    assert (result.vehicle.speed_mps, result.vehicle.power, result.worst_energy_error) == (8, GIVEN.power, None)
    assert {"hover_w", "curve", "climb_w", "takeoff_j", "landing_j"} <= set(result.kept)


def test_a_kept_energy_is_not_left_too_small_for_a_longer_landing(book, path):
    given = replace(GIVEN, landing_s=2, landing_j=1_000)
    vehicle = calibrate([book.tlog(path, battery=None)], given).vehicle
    assert vehicle.landing_j == approx(500 * vehicle.landing_s, rel=0.01)


def test_a_reboot_between_flights_loses_neither(book, path):
    path.write_bytes(book.tlog(path).read_bytes() * 2)
    assert [flight.whole for flight in calibrate([path], GIVEN).flights] == [True, True]


def test_a_gap_in_the_telemetry_costs_only_the_leg_that_it_falls_in(book, path, caplog):
    result = calibrate([book.tlog(path, lost=(80, 95))], GIVEN)
    assert [(flight.whole, flight.legs) for flight in result.flights] == [(False, 1), (False, 1)]
    assert "has gaps" in caplog.text
    assert result.vehicle.power.at(8) == approx(level_w(8), rel=0.03)


def test_a_log_that_starts_in_a_hover_shows_no_take_off(path):
    book = Logbook().rise_to(30).hover(20).rise_to(50).through((200, 0)).rise_to(30).through((0, 0)).rise_to(0).stand(5)
    assert "takeoff_s" in calibrate([book.tlog(path, lost=(0, 35))], GIVEN).kept


@pytest.mark.parametrize("kind", FORMATS)
def test_a_log_cut_off_in_the_air_shows_no_landing(book, path, kind):
    data = getattr(book, kind)(path).read_bytes()
    path.write_bytes(data[: len(data) * 9 // 10])
    result = calibrate([path], GIVEN)
    assert (result.vehicle.landing_s, result.vehicle.speed_mps, result.flights[0].whole) == (GIVEN.landing_s, 8, False)
    assert "landing_s" in result.kept


@pytest.mark.parametrize("kind", FORMATS)
def test_damage_gives_a_clear_error_or_a_sound_profile_and_prints_nothing(book, path, kind, capfd):
    whole, usable = getattr(book, kind)(path).read_bytes(), 0
    for seed in range(8):
        data, chance = bytearray(whole), random.Random(seed)
        for _ in range(6):
            at = chance.randrange(8, 500 if seed < 2 else len(data))
            data[at : at + 4] = chance.randbytes(4)
        path.write_bytes(data)
        try:
            result = calibrate([path], GIVEN)
        except InputError as error:
            assert str(path) in str(error)
        else:
            usable += 1
            assert "curve" in result.kept or result.vehicle.power.at(8) > 0.97 * level_w(8)
    assert usable >= 4
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "content", [b"", b"id,kind,x,y\n" * 50, random.Random(1).randbytes(5_000), b"\xa3\x95\x80", b"ULog\x01\x12\x35"]
)
def test_a_file_that_is_no_log_is_refused_by_name(padhop, path, content):
    path.write_bytes(content)
    run = padhop("calibrate", path, "-o", "profile.toml")
    assert (run.code, str(path) in run.err, (path.parent / "profile.toml").exists()) == (2, True, False)


def test_a_missing_log_is_refused(path):
    with pytest.raises(InputError, match=r"cannot read .*log: No such file"):
        calibrate([path], GIVEN)


def test_a_planes_log_is_refused(book, path):
    with pytest.raises(InputError, match="from a FIXED_WING, not from a multicopter"):
        calibrate([book.tlog(path, kind=mav.MAV_TYPE_FIXED_WING)], GIVEN)
    with pytest.raises(InputError, match="from ArduPlane, not from a multicopter"):
        calibrate([book.dataflash(path, firmware="ArduPlane V4.5.7")], GIVEN)


@pytest.mark.parametrize("kind", FORMATS)
def test_a_log_without_a_flight_is_an_error_alone_and_a_notice_among_others(book, path, kind):
    getattr(Logbook().stand(30), kind)(path)
    with pytest.raises(InputError, match="no flight in"):
        calibrate([path], GIVEN)
    assert f"{path} shows no flight" in calibrate([path, book.tlog(path.with_suffix(".tlog"))], GIVEN).notices


def test_a_ulog_without_pyulog_names_the_extra(book, path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyulog", None)
    with pytest.raises(MissingExtraError, match=r"padhop\[logs\]"):
        calibrate([book.ulog(path)], GIVEN)


@pytest.mark.parametrize(
    "write",
    [
        lambda book, path: book.ulog(path, clock_s=1_700_000_000),
        lambda book, path: book.ulog(path, position="local"),
        lambda book, path: book.ulog(path, position="local with its origin"),
        lambda book, path: book.dataflash(path, battery_fields=5),
    ],
    ids=["a clock from 1970", "local position", "local position with its origin", "BAT without energy"],
)
def test_other_forms_of_an_autopilots_own_log_show_the_same_flight(book, path, write):
    assert_true_to(book, calibrate([write(book, path)], GIVEN))


def test_a_log_from_2015_shows_the_flight_and_its_energy(book, path):
    (flight,) = calibrate([book.dataflash_of_2015(path)], GIVEN).flights
    assert (flight.whole, flight.distance_m, flight.energy_j) == (True, approx(500, abs=1), approx(book.used_j, 0.005))


def test_what_a_log_lacks_is_named(book, path):
    with pytest.raises(InputError, match="log has no vehicle_global_position;"):
        calibrate([book.ulog(path, position=None)], GIVEN)
    with pytest.raises(InputError, match="its BAT records have no field Curr"):
        calibrate([book.dataflash(path, battery_fields=3)], GIVEN)


@pytest.mark.parametrize(("head", "words"), [(b"FMT, 128, 89", "log as text"), (b"\x1f\x8b\x08", "an archive")])
def test_a_log_in_another_wrapping_is_named(path, head, words):
    path.write_bytes(head)
    with pytest.raises(InputError, match=words):
        calibrate([path], GIVEN)


def test_a_wait_stays_in_its_place_when_the_record_of_the_next_item_was_dropped(book, path):
    whole, holed = (read_log(book.dataflash(path, lost_items=lost))[0] for lost in ((), (book.waits_s.index(2) + 1,)))
    waits = [flights_of(readings, "log", BATTERY_J)[0].waits for readings in (whole, holed)]
    assert len(waits[0]) == 2 and np.array(waits[1]) == approx(np.array(waits[0]))
