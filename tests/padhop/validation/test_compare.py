"""The judge itself, on a track from the built-in vehicle that is then falsified."""

import pytest

from mavlink_export.autopilots import AUTOPILOTS
from padhop.companion.fly import fly
from padhop.logs.track import TRUTH_MESSAGES, Recorder
from padhop.simulators.builtin.vehicle import BuiltinVehicle
from padhop.validation.compare import compare
from tests.fields import cycle_along, field

CYCLE = cycle_along(field([(900, 200, 130), (1800, 0, 90)], [(2500, 0, 120)], (0, 0, 100)), "p0 s1 p1 s2 p0")


def flown(vehicle):
    link, read_charger = vehicle.link(), AUTOPILOTS["ardupilot"].charger_reader(CYCLE.vehicle, {})
    link.taps.append(recorder := Recorder(CYCLE.network.origin, CYCLE.vehicle, read_charger))
    vehicle.intervals_s[TRUTH_MESSAGES["ardupilot"]] = 0.1
    fly(CYCLE, link)
    return recorder.samples


@pytest.fixture(scope="module")
def track():
    return flown(BuiltinVehicle(CYCLE))


def test_a_faithful_flight_passes(track):
    result = compare(CYCLE, track)
    assert (result.faults, result.sensors_charged) == ((), 2)
    assert result.worst("hover_error_m") < 0.05 and result.worst("time_error") < 0.02


@pytest.mark.parametrize(
    ("falsify", "words"),
    [
        (lambda s: s._replace(x_m=s.x_m + 1.6 * s.charger_on), "1.60 m from s1"),
        (lambda s: s._replace(altitude_m=s.altitude_m + 2 * s.charger_on), "2.00 m from s1"),
        (lambda s: s._replace(y_m=s.y_m + 1.2 * (not s.airborne)), "landed 1.20 m from p1"),
        (lambda s: s._replace(charger_on=False), "came on 0 times for 1 sensors"),
        (lambda s: s._replace(charger_on=s.charger_on or 300 < s.x_m < 400), "came on 2 times"),
        (lambda s: s._replace(charger_on=s.charger_on or not s.airborne), "stood on the ground"),
        (lambda s: s._replace(time_s=s.time_s * 1.08), "its time was +"),
        (lambda s: s._replace(time_s=s.time_s * 0.7), "instead of 2 s"),
        (lambda s: s._replace(drawn_j=s.drawn_j * 1.1), "its energy was +"),
        (lambda s: s._replace(airborne=True), "never landed"),
    ],
)
def test_each_kind_of_departure_from_the_plan_is_a_fault(track, falsify, words):
    assert words in "\n".join(compare(CYCLE, list(map(falsify, track))).faults)


def test_using_less_than_planned_is_noted_and_is_a_fault_only_if_strict(track):
    thrifty = [sample._replace(drawn_j=sample.drawn_j * 0.8) for sample in track]
    assert "its energy was -" in compare(CYCLE, thrifty, strict=True).faults[0]
    lenient = compare(CYCLE, thrifty)
    assert lenient.faults == () and "its energy was -" in lenient.underruns[0]


def test_the_truth_is_judged_and_not_the_autopilots_estimate():
    vehicle = BuiltinVehicle(CYCLE)
    vehicle.pilot.drift_mps = 0.02
    faults = "\n".join(compare(CYCLE, flown(vehicle)).faults)
    assert "m from s1, and 1.5 m is allowed" in faults


def test_a_flight_that_stops_early_is_a_fault(track):
    assert "flew 1 sorties instead of 2" in compare(CYCLE, track[: len(track) // 2]).faults[0]
