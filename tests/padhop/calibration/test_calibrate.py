from dataclasses import replace

import pytest
from pytest import approx

from padhop.calibration import calibrate
from padhop.calibration.draft import Draft
from padhop.calibration.legs import Track, Way, legs_of
from padhop.companion.fly import fly
from padhop.logs.flights import flights_of
from padhop.logs.read import read_log
from padhop.simulators.builtin.monitor import MonitorKind
from padhop.simulators.builtin.vehicle import BuiltinVehicle
from padhop.state.journal import StateFolder
from planner.errors import InputError
from planner.formats.profile import load_vehicle
from planner.model.conditions import Conditions, Wind
from tests import logbook
from tests.fields import cycle_along, field
from tests.logbook import Logbook, level_w

GIVEN = replace(load_vehicle("field-quad"), hover_height_m=10, battery_j=logbook.BATTERY_J)
SENSORS = [(20, 0), (300, 100), (260, 180)]


@pytest.fixture(scope="module")
def book():
    return Logbook().sortie(*SENSORS)


@pytest.fixture(scope="module")
def log(book, tmp_path_factory):
    return book.tlog(tmp_path_factory.mktemp("logs") / "flight.tlog")


@pytest.fixture(scope="module")
def fit(log):
    return calibrate([log], GIVEN)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "flight.tlog"


def errors(vehicle, sensors, wind=None):
    """Time and energy, flown over planned less one, of a sortie that the fit has not seen."""
    flown = Logbook(wind.vector_mps if wind else (0, 0)).sortie(*sensors)
    walk = " ".join(["p0", *(f"s{number + 1}" for number in range(len(sensors))), "p0"])
    (planned,) = cycle_along(field(sensors), walk, vehicle, Conditions(wind=wind)).sorties
    time_s = sum(row.airborne for row in flown.rows) * logbook.STEP_S
    return time_s / planned.time_s - 1, flown.used_j / planned.energy_j - 1


def test_it_finds_the_speeds_and_powers_of_the_vehicle_that_flew(fit):
    vehicle = fit.vehicle
    assert (vehicle.speed_mps, vehicle.climb_mps, vehicle.descent_mps) == (8, logbook.CLIMB_MPS, logbook.DESCENT_MPS)
    assert vehicle.acceleration_mps2 == approx(logbook.ACCELERATION_MPS2, rel=0.1)
    powers_w = (vehicle.power.hover_w, float(vehicle.power.at(8)), vehicle.climb_w, vehicle.descent_w)
    assert powers_w == approx((logbook.HOVER_W, level_w(8), logbook.CLIMB_W, logbook.DESCENT_W), rel=0.025)
    assert (vehicle.takeoff_s, vehicle.landing_s) == approx((5, 11), abs=0.8)


@pytest.mark.parametrize("sensors", [[(15, 0), (15, 30), (-20, 30)], [(900, 0), (400, 700)]])
def test_it_predicts_other_sorties_closely_and_never_below_their_energy(fit, sensors):
    time_error, energy_error = errors(fit.vehicle, sensors)
    assert abs(time_error) < 0.01
    assert -0.03 < energy_error <= 0


def test_no_logged_flight_costs_more_than_predicted(book, log, path):
    heavy = Logbook().sortie(*SENSORS)
    heavy.rows = [row._replace(used_j=row.used_j * 1.2) for row in heavy.rows]
    result = calibrate([log, heavy.tlog(path)], GIVEN)
    assert [flight.energy_j for flight in result.flights] == approx([book.used_j, 1.2 * book.used_j], rel=0.005)
    assert -0.01 < result.flights[1].energy_error < 0
    assert any("misses a logged flight by 17%" in notice for notice in result.notices)


def test_what_the_logs_cannot_tell_is_kept_and_named(fit):
    assert set(fit.kept) == {"max_airspeed_mps", "charge_curve", "pad_power_w"}
    unchanged = {name: getattr(GIVEN, name) for name in (*fit.fitted, "power") if name not in ("hover_w", "curve")}
    assert replace(fit.vehicle, measured_to_mps=None, **unchanged) == GIVEN


def test_the_top_airspeed_rises_only_to_what_was_flown(log):
    assert calibrate([log], replace(GIVEN, speed_mps=3, max_airspeed_mps=4)).vehicle.max_airspeed_mps == 8


def test_several_speeds_give_a_curve_and_leave_a_speed_that_was_held(log, path):
    Logbook().sortie((600, 0), speed_mps=14).sortie((200, 0), speed_mps=4).tlog(path)
    vehicle = calibrate([log, path], replace(GIVEN, speed_mps=8)).vehicle
    assert vehicle.speed_mps == 8
    assert dict(vehicle.power.curve) == approx({speed: level_w(speed) for speed in (4, 8, 14)}, rel=0.025)


@pytest.mark.parametrize("estimated", [True, False])
def test_wind_from_the_log_or_the_caller_spreads_the_curve(path, estimated):
    wind = Wind(5, 250)
    Logbook(wind.vector_mps, shows_wind=estimated).sortie((400, 150), (380, 150)).tlog(path)
    vehicle = calibrate([path], GIVEN, wind=None if estimated else wind).vehicle
    assert [float(vehicle.power.at(speed)) for speed in (3, 13)] == approx([level_w(3), level_w(13)], rel=0.04)
    assert -0.04 < errors(vehicle, [(0, 500), (500, 0)], wind)[1] <= 0


def test_calm_air_is_only_assumed_aloud(fit, log):
    assert any("calm air" in notice for notice in fit.notices)
    assert not any("calm air" in notice for notice in calibrate([log], GIVEN, wind=Wind(0, 0)).notices)


def test_the_hover_time_comes_from_the_log_and_not_from_the_profile(fit, path):
    vehicle = calibrate([Logbook().sortie(*SENSORS, hover_s=20).tlog(path)], replace(GIVEN, hover_s=7)).vehicle
    assert vehicle.settle_s == approx(fit.vehicle.settle_s, abs=0.2)


def test_a_vehicle_that_is_slow_to_settle_is_not_taken_to_be_waiting(fit, path):
    slow = Logbook()
    for sensor in SENSORS:
        slow.rise_to(30).through(sensor).rise_to(10).hover(7).hover(2, asked=True)
    slow.rise_to(30).through((0, 0)).rise_to(0).hover(2).stand(5).tlog(path)
    assert calibrate([path], GIVEN).vehicle.settle_s == approx(fit.vehicle.settle_s + 6, abs=0.5)


def test_a_survey_with_corners_and_a_long_wait_gives_a_profile_that_errs_on_the_safe_side(path):
    survey = Logbook().rise_to(40).hover(30).through((300, 0), (300, 60), (0, 60), (0, 0)).rise_to(0).hover(2).stand(5)
    result = calibrate([survey.tlog(path)], GIVEN)
    assert result.flights[0].distance_m == approx(720, rel=0.03)
    assert result.worst_time_error < 0.02
    assert "level_off_s" in result.kept
    assert -0.2 < errors(result.vehicle, SENSORS)[1] <= 0


def test_a_low_hover_tells_the_hover_power_and_little_else(path):
    result = calibrate([Logbook().rise_to(4).hover(60).rise_to(0).stand(5).tlog(path)], GIVEN)
    assert result.vehicle.power.hover_w == approx(logbook.HOVER_W, rel=0.02)
    assert {"speed_mps", "curve", "settle_s", "takeoff_s", "takeoff_j", "landing_s", "climb_mps"} <= set(result.kept)
    assert result.vehicle.power.at(10) > GIVEN.power.at(10)


def test_a_charge_on_the_ground_gives_the_pads_power(path):
    (book := Logbook()).used_j = 0.3 * logbook.BATTERY_J
    book.sortie(*SENSORS).stand(300, charging_w=400).tlog(path)
    assert calibrate([path], GIVEN).vehicle.pad_power_w == approx(400, rel=0.01)


def test_the_slow_end_of_a_charge_is_not_the_pads_power(path):
    Logbook().sortie(*SENSORS).stand(900, charging_w=100).tlog(path)
    assert "pad_power_w" in calibrate([path], GIVEN).kept


def test_a_battery_swap_is_not_a_charge(path):
    (book := Logbook()).used_j = 0.3 * logbook.BATTERY_J
    book.sortie(*SENSORS).stand(150).stand(1, charging_w=1e6).stand(20).tlog(path)
    assert "pad_power_w" in calibrate([path], GIVEN).kept


def test_a_battery_smaller_than_the_profiles_is_pointed_out(fit, log):
    assert not any("holds about" in notice for notice in fit.notices)
    notices = calibrate([log], replace(GIVEN, battery_j=2e6)).notices
    assert any("holds about 1,00" in notice or "holds about 99" in notice for notice in notices)


def test_a_profile_whose_battery_cannot_lift_this_vehicle_is_refused(log):
    with pytest.raises(InputError, match=r"do not suit profile field-quad.*battery_j"):
        calibrate([log], replace(GIVEN, battery_j=8_000, takeoff_j=1, landing_j=1))


def test_the_built_in_vehicles_log_gives_back_its_profile(tmp_path):
    true = replace(load_vehicle("field-quad"), battery_j=400_000, pad_power_w=300)
    cycle = cycle_along(
        field([(60, 0), (700, 300), (900, 320), (300, -200)], [(1200, 0)]), "p0 s1 s2 s3 p1 s4 p0", true
    )
    with StateFolder(tmp_path / "state", cycle) as state:
        fly(cycle, BuiltinVehicle(cycle, monitor=MonitorKind.SMART).link(), state=state)
    wrong = replace(load_vehicle("sitl-px4"), hover_height_m=true.hover_height_m, battery_j=true.battery_j)
    vehicle = calibrate(tmp_path.glob("state/*.tlog"), wrong).vehicle
    assert vehicle.pad_power_w == approx(300, rel=0.02)
    assert vehicle.charge_curve[0][1] == 1 > 0.7 > vehicle.charge_curve[-1][1]
    other = field([(30, 30), (80, 30), (1500, 900)])
    (planned,), (wanted,) = (cycle_along(other, "p0 s1 s2 s3 p0", each).sorties for each in (vehicle, true))
    assert (planned.time_s, planned.energy_j) == approx((wanted.time_s, wanted.energy_j), rel=0.025)


def test_the_command_writes_a_profile_that_says_what_was_fitted(padhop, log, tmp_path):
    run = padhop("calibrate", log, "-o", "mine.toml")
    vehicle, text = load_vehicle("mine.toml"), (tmp_path / "mine.toml").read_text()
    assert (run.code, vehicle.name, vehicle.speed_mps) == (0, "mine", 8)
    for words in ("Fitted to 1 flight", "time within", "Kept max_airspeed_mps: the logs show no more than 8 m/s"):
        assert words in run.out
        assert words in text
    assert "calm air" in run.err
    data = padhop("calibrate", log, "--wind", "0@0", "-o", "mine.toml", "--json").json
    assert data["vehicle"]["flight"]["speed_mps"] == 8
    assert data["worst_energy_error"] == -data["flights"][0]["energy_error"]


def test_the_command_does_not_write_over_a_log(padhop, book, path):
    before = book.tlog(path).read_bytes()
    assert padhop("calibrate", path, "-o", path.name).code == 2
    assert path.read_bytes() == before


def with_resets(*jumps_m):
    book = Logbook().rise_to(30).through((200, 0)).rise_to(10)
    for east_m, up_m in jumps_m:
        book.hover(8).reset(east_m, up_m)
    return book.hover(8).rise_to(30).through((0, 0)).rise_to(0).stand(5)


@pytest.mark.parametrize("kind", ["tlog", "dataflash", "ulog"])
@pytest.mark.parametrize("jump_m", [(0, 25), (0, -6), (0, 2), (40, 0), (-300, 80)])
def test_an_estimators_reset_changes_nothing_in_the_fit_and_is_named(tmp_path, kind, jump_m):
    sound, bent = (calibrate([getattr(with_resets(jump), kind)(tmp_path / "log")], GIVEN) for jump in ((0, 0), jump_m))
    assert (bent.vehicle.climb_mps, bent.vehicle.descent_mps, bent.vehicle.speed_mps) == (2, 1, 8)
    assert (bent.fitted, bent.flights[0].legs) == (sound.fitted, sound.flights[0].legs)
    assert bent.vehicle.climb_w == approx(sound.vehicle.climb_w, rel=0.01)
    assert [any("jumps once" in notice for notice in each.notices) for each in (sound, bent)] == [False, True]


def test_a_flight_whose_estimator_keeps_resetting_is_not_used(tmp_path, log):
    failing = with_resets(*[(0, 10)] * 4).tlog(tmp_path / "failing.tlog")
    with pytest.raises(InputError, match=r"no profile was fitted: .*failing.tlog .* jumps 4 times"):
        calibrate([failing], GIVEN)
    assert calibrate([failing, log], GIVEN).vehicle == calibrate([log], GIVEN).vehicle


def test_a_value_at_its_limit_is_not_written_as_a_fit(tmp_path, monkeypatch):
    monkeypatch.setattr(logbook, "CLIMB_MPS", 35.0)
    book = Logbook().rise_to(350).hover(5).rise_to(700).through((200, 0)).hover(5)
    monkeypatch.setattr(logbook, "DESCENT_MPS", 5.0)
    result = calibrate([book.rise_to(0).stand(5).tlog(tmp_path / "log")], GIVEN)
    assert (result.vehicle.climb_mps, "climb_mps" in result.fitted) == (GIVEN.climb_mps, False)
    assert result.kept["climb_mps"] == "the logs give climb_mps = 35, at or past its limit"
    assert any("climb_mps = 35" in notice for notice in result.notices)


def test_a_hop_that_shows_nothing_writes_no_profile(tmp_path):
    hop = Logbook().rise_to(2).hover(1).rise_to(0).hover(8).stand(5).tlog(tmp_path / "log", battery=None)
    with pytest.raises(InputError, match="show nothing to fit"):
        calibrate([hop], GIVEN)


def test_a_swing_in_height_at_a_stop_is_no_vertical_move(path):
    book = Logbook().rise_to(30).through((200, 0)).rise_to(28).through((0, 0)).rise_to(0).stand(5)
    assert "level_off_s" in (result := calibrate([book.tlog(path)], GIVEN)).kept
    assert [list(leg.moves) for leg in logged_legs(path)] == [[Way.UP, Way.ACROSS], [Way.ACROSS, Way.DOWN]]
    assert result.worst_time_error < 0.02


def test_a_push_aside_does_not_cut_a_landing_in_two(path):
    book = Logbook().rise_to(30).through((200, 0)).rise_to(20)
    book.glide((2, 0, -1), 3, logbook.DESCENT_W).rise_to(0).stand(5).tlog(path)
    (leg,) = logged_legs(path)
    assert leg.drop_m == approx(30, abs=0.5)


def test_a_leg_on_a_slope_is_priced_with_its_climb(fit, path):
    book = Logbook().rise_to(30).through((50, 0)).hover(2).glide((8, 0, 2), 30, level_w(8) + 150).hover(2)
    book.through((0, 0)).rise_to(0).stand(5).tlog(path)
    sloping = (legs := logged_legs(path))[1]
    (_, sloping_j), (_, level_j) = Draft(fit.vehicle, legs).predict([sloping, replace(sloping, slope_m=0)])
    assert sloping_j - level_j == approx(30 * 150, rel=0.1)


def test_the_descent_rate_comes_from_the_landing_that_is_tall_enough_to_show_it(tmp_path):
    low = Logbook().rise_to(25).through((100, 0)).rise_to(0).stand(5)
    tall = Logbook().rise_to(40).through((100, 0)).glide((0, 0, -3), 5, logbook.DESCENT_W).rise_to(0).stand(5)
    logs = [book.tlog(tmp_path / str(number)) for number, book in enumerate([low, low, low, tall])]
    assert calibrate(logs, GIVEN).vehicle.descent_mps == 3


def logged_legs(path):
    (flight,) = flights_of(read_log(path)[0], "log", logbook.BATTERY_J)
    return legs_of(Track(flight, Wind(0, 0)))
