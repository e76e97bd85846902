"""A small cycle for the built-in vehicle, and what the supervisor's tests ask of a flight of it."""

from dataclasses import replace

from mavlink_export.codec import mav
from planner.formats.profile import load_vehicle
from tests.fields import cycle_along, field

FIELD = field([(600, 300), (1400, 600), (2200, 300), (1500, -500)], pads=[(2800, 0), (1400, 100)])
EVERY_SENSOR = {"s1", "s2", "s3", "s4"}
ARM = mav.MAV_CMD_COMPONENT_ARM_DISARM


def tight_cycle(walk="p0 s1 s2 s3 p1 s4 p0", network=FIELD, share=0.97, **changes):
    """Its longest sortie takes this share of what the battery allows."""
    vehicle = replace(
        load_vehicle("field-quad"),
        **{"pad_power_w": 2_000, "pad_overhead_s": 5, "charge_curve": None, "capacity_known": True, **changes},
    )
    longest_j = max(sortie.energy_j for sortie in cycle_along(network, walk, vehicle).sorties)
    return cycle_along(network, walk, replace(vehicle, battery_j=longest_j / share / 0.8 + 1))


def commands(trial, command):
    return [message for message in trial.sent if message.get_type() == "COMMAND_LONG" and message.command == command]


def alerts(trial):
    return " / ".join(event["text"] for event in trial.events("alert"))


def assert_complete(trial, verdict):
    assert (verdict.result.failure, verdict.crashed, verdict.stranded) == (None, None, False)
    assert trial.truly_charged() == {event["sensor"] for event in trial.events("charged")} == EVERY_SENSOR
    assert trial.pilot.station.id == "p0"
    assert verdict.lowest_charge_j >= trial.cycle.vehicle.reserve_j


def assert_as_planned(trial, verdict):
    """Complete, with no landing or replan beyond the plan's, and with a full pack at each take-off."""
    assert_complete(trial, verdict)
    assert (verdict.result.landings, verdict.result.replans) == (trial.cycle.landings, 0)
    assert min(flight.takeoff_j for flight in verdict.flights) > 0.98 * trial.pack.full_j
