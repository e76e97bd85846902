"""One short flight on each firmware, and what a profile fitted to it is worth."""

import shutil
from dataclasses import replace
from typing import NamedTuple

import pytest

from mavlink_export.link.link import Link
from padhop.calibration import calibrate
from padhop.companion.fly import fly
from padhop.companion.policy import Policy
from padhop.report.flown import read_flown
from padhop.simulators.sitl import start_sitl
from padhop.simulators.world import World
from padhop.state.journal import CYCLE_NAME, StateFolder
from padhop.validation.validate import validate
from planner.formats.cycle_json import load_cycle
from planner.formats.profile import load_vehicle
from planner.model.power import MeasuredPower
from tests.fields import cycle_along, field

OWN_LOG = {"ardupilot": ({"LOG_BACKEND_TYPE": 1}, "*.BIN"), "px4": ({"SDLOG_MODE": 0}, "*.ulg")}
# Low, to keep the flights short, and with a battery so small that PX4's whole percents are fine steps.
SETTINGS = {"cruise_height_m": 18, "hover_height_m": 10, "battery_j": 120_000}
WRONG = replace(
    load_vehicle("field-quad"),
    **SETTINGS,
    power=MeasuredPower(50, ((6, 60),)),
    speed_mps=6,
    acceleration_mps2=0.5,
    settle_s=15,
    climb_mps=1,
    descent_mps=0.7,
    level_off_s=9,
    takeoff_s=1,
    takeoff_j=100,
    landing_s=60,
    landing_j=100,
)
OTHER = field([(-40, 30), (-320, -100)])


class Logs(NamedTuple):
    tlog: object
    own: object


@pytest.fixture(scope="module")
def logs(firmware, tmp_path_factory):
    folder, (parameters, pattern) = tmp_path_factory.mktemp(firmware), OWN_LOG[firmware]
    vehicle = replace(load_vehicle(f"sitl-{firmware}"), **SETTINGS)
    cycle = cycle_along(field([(200, 0), (200, 30)]), "p0 s1 s2 p0", vehicle)
    with (
        start_sitl(firmware, cycle, parameters=parameters) as sitl,
        World(sitl, cycle).running() as world,
        StateFolder(folder, cycle) as state,
    ):
        link = Link(sitl.companion)
        assert fly(cycle, link, policy=Policy(replanning=False), state=state).failure is None
        # The autopilot writes the end of its log some seconds after it has disarmed.
        link.run(world.telemetry.wait(lambda: False, 20))
        own = shutil.copy(max(sitl.folder.rglob(pattern), key=lambda path: path.stat().st_size), folder)
    return Logs(folder / "flight-0001.tlog", own)


def planned(vehicle):
    (sortie,) = cycle_along(OTHER, "p0 s1 s2 p0", vehicle).sorties
    return sortie.time_s, sortie.energy_j


def test_fitted_on_one_flight_it_predicts_another_network_within_five_percent(firmware, logs):
    vehicle = calibrate([logs.tlog], WRONG).vehicle
    (flown,) = validate(cycle_along(OTHER, "p0 s1 s2 p0", vehicle), firmware).sorties
    assert flown.sensors_charged == 2
    assert max(abs(flown.time_error), abs(flown.energy_error)) < 0.05, flown
    wrong_s, wrong_j = planned(WRONG)
    assert min(abs(flown.time_s / wrong_s - 1), abs(flown.energy_j / wrong_j - 1)) > 0.1


def test_the_autopilots_own_log_gives_the_same_profile_as_the_telemetry(logs):
    heard, own = (calibrate([log], WRONG) for log in logs)
    assert own.fitted == heard.fitted
    assert planned(own.vehicle) == pytest.approx(planned(heard.vehicle), rel=0.025)
    for name in ("speed_mps", "climb_mps", "descent_mps", "climb_w", "descent_w", "landing_s"):
        assert getattr(own.vehicle, name) == pytest.approx(getattr(heard.vehicle, name), rel=0.08), name


def test_the_report_draws_the_same_flight_from_the_autopilots_own_log(logs):
    cycle = load_cycle(logs.tlog.with_name(CYCLE_NAME))
    (heard,), (own,) = (read_flown(cycle, log).flights for log in logs)
    assert (own.start, own.end, own.as_planned) == (heard.start, heard.end, heard.as_planned) == ("p0", "p0", True)
    assert (own.time_s, own.distance_m) == pytest.approx((heard.time_s, heard.distance_m), rel=0.03)
    assert own.least_charge_j == pytest.approx(heard.least_charge_j, abs=0.03 * cycle.vehicle.battery_j)
