"""What a cycle needs of ArduCopter's parameters."""

import math

from mavlink_export.autopilots.ardupilot_checks_audit import audit_checks
from mavlink_export.autopilots.ardupilot_radio_audit import CONTINUE_LANDING, audit_radios, watches_us
from mavlink_export.autopilots.audit import FAILSAFE_AT, HIGHER_RETURN_M, RETURN_HEIGHT, Audit, Demands
from planner.model.chemistry import CHEMISTRIES
from planner.model.vehicle import Vehicle

__all__ = [
    "CONTINUE_AFTER_LANDING",
    "CONTINUE_LANDING",
    "RENAMED",
    "audit_ardupilot",
    "backstop_voltage_v",
    "critical_share",
    "watches_us",
]

# Copter 4.7 renamed these, and gives them in metres and degrees where they had been in hundredths.
RENAMED = {
    "WPNAV_SPEED": "WP_SPD",
    "WPNAV_SPEED_UP": "WP_SPD_UP",
    "WPNAV_SPEED_DN": "WP_SPD_DN",
    "ANGLE_MAX": "ATC_ANGLE_MAX",
    "WPNAV_RFND_USE": "WP_RFND_USE",
    "RTL_SPEED": "RTL_SPEED_MS",
    "RTL_ALT": "RTL_ALT_M",
    "RTL_CLIMB_MIN": "RTL_CLIMB_MIN_M",
    "RTL_ALT_FINAL": "RTL_ALT_FINAL_M",
    "LAND_SPEED": "LAND_SPD_MS",
    "LAND_ALT_LOW": "LAND_ALT_LOW_M",
    **{f"RNGFND{number}_MAX_CM": f"RNGFND{number}_MAX" for number in (1, 2, 3)},
}

CONTINUE_AFTER_LANDING = 4  # MIS_OPTIONS
_FENCE_HEIGHT, _FENCE_CIRCLE, _FENCE_POLYGONS, _FENCE_FLOOR = 1, 2, 4, 8  # FENCE_TYPE
_LOCK_THE_MODE, _ANY_INCLUSION = 1, 2  # FENCE_OPTIONS
_FENCE_RETURN, _FENCE_LAND, _FENCE_BRAKE = 1, 2, 4  # FENCE_ACTION
_HOVER_WITHOUT_BEACON = 2  # PLND_STRICT
_CLIMB_OR_DESCEND, _LOITER = 2, 6  # AVD_F_ACTION
_RETURN_AFTERWARDS = 2  # AVD_F_RCVRY
_NO_MONITOR, _VOLTAGE_ONLY, _ANALOG, _FROM_ESCS = 0, 3, 4, 9  # BATT_MONITOR
_MONITORS = 16
_FACING_DOWN = 25  # RNGFNDn_ORIENT
# The failsafe's level may lie between these shares of the reserve.
_LOWEST_FAILSAFE, _HIGHEST_FAILSAFE = 0.6, 0.95
_HIGHEST_CRITICAL = 0.5
# A count of ampere-hours may be off by this share of the battery when it is nearly empty.
_COUNT_ERROR = 0.035
# A vehicle that has come to this is probably drawing more than its profile says.
_EXTRA_CONSUMPTION = 1.3
# How far a cell may sag in flight, and how much of that is left when the autopilot corrects for it.
_SAG_V, _CORRECTED_SAG_V = 0.3, 0.1
_DIP_V = 3.13
# How fast a pilot descends with stock parameters, and how much faster than intended a gust may make it sink.
_PILOT_DESCENT_MPS, _GUST_SINK_MPS = 2.5, 1.5


def audit_ardupilot(audit: Audit, demands: Demands) -> None:
    _audit_speeds(audit, demands.vehicle)
    _audit_battery(audit, demands)
    audit_radios(audit, demands)
    audit_checks(audit)
    _audit_return(audit, demands.vehicle)
    _audit_fence(audit, demands)
    _audit_charger(audit, demands.vehicle)
    _audit_landing(audit, demands.vehicle)
    _audit_rangefinder(audit, demands.vehicle)
    _audit_parachute(audit, demands.vehicle)
    _audit_traffic(audit)


def backstop_voltage_v(vehicle: Vehicle, cells: int) -> float:
    """A voltage that no healthy pack falls to above its reserve, even in the dip that follows a cool lift-off."""
    return min(_at_the_reserve_v(vehicle, cells), math.floor(10 * cells * _DIP_V) / 10)


def _at_the_reserve_v(vehicle: Vehicle, cells: int) -> float:
    return math.floor(10 * cells * (CHEMISTRIES[vehicle.chemistry].least_voltage_v(vehicle.reserve) - _SAG_V)) / 10


def critical_share(vehicle: Vehicle) -> float:
    """The share of the reserve at which to land wherever it is: enough to come down from the height of its return."""
    descent_s = max(0.0, vehicle.highest_cruise_m - vehicle.takeoff_height_m) / vehicle.descent_mps
    needed_j = (
        _EXTRA_CONSUMPTION * (vehicle.landing_j + descent_s * vehicle.descent_w) + _COUNT_ERROR * vehicle.battery_j
    )
    return min(needed_j / max(vehicle.reserve_j, 1.0), _HIGHEST_CRITICAL)


def _named(audit: Audit, old_name: str) -> tuple[str, float]:
    """A parameter's name on this firmware, and how many of its units make a metre or a degree."""
    if audit.lacks(old_name) and audit.get(RENAMED[old_name]) is not None:
        return RENAMED[old_name], 1
    return old_name, 100


def _audit_speeds(audit: Audit, vehicle: Vehicle) -> None:
    for old_name, least, reason in (
        ("WPNAV_SPEED", vehicle.speed_mps, "the autopilot's own return must fly at the planned speed"),
        ("WPNAV_SPEED_UP", vehicle.climb_mps, "the plan climbs this fast"),
        ("WPNAV_SPEED_DN", vehicle.descent_mps, "the plan descends this fast"),
        ("ANGLE_MAX", vehicle.tilt_deg, "the profile's airspeed needs this lean"),
    ):
        if least is not None:
            name, scale = _named(audit, old_name)
            audit.at_least(name, least * scale, reason)


def _audit_battery(audit: Audit, demands: Demands) -> None:
    vehicle, cells = demands.vehicle, demands.cells
    # Monitors are BATT, BATT2, ... BATT9, BATTA, ...
    packs = [f"BATT{number + 1:X}" if number else "BATT" for number in demands.packs if number < _MONITORS] or ["BATT"]
    for pack in packs:
        reason = "energy can only be watched with a current sensor; reboot afterwards"
        audit.require(f"{pack}_MONITOR", lambda kind: kind not in (_NO_MONITOR, _VOLTAGE_ONLY), _ANALOG, reason)
    for pack in [pack for pack in packs if audit.get(f"{pack}_MONITOR") == _FROM_ESCS][: len(packs) - 1]:
        audit.one_of(f"{pack}_MONITOR", (_NO_MONITOR,), "the ESCs' current would be counted twice, as a second pack's")
        packs.remove(pack)
    # Without a monitor its other parameters are hidden.
    capacities_mah = {pack: found for pack in packs if (found := audit.get(f"{pack}_CAPACITY")) is not None}
    if cells is None or not capacities_mah:
        return
    needed_mah = vehicle.label_mah(cells)
    if sum(capacities_mah.values()) < 0.95 * needed_mah or min(capacities_mah.values()) <= 0:
        capacities_mah = dict.fromkeys(capacities_mah, math.ceil(round(needed_mah / len(capacities_mah), 6)))
        reason = f"the profile's battery holds {vehicle.battery_j:,.0f} J; if this one is smaller, correct the profile"
        for pack, capacity_mah in capacities_mah.items():
            audit.one_of(f"{pack}_CAPACITY", (capacity_mah,), reason)
    # Without a reserve, any level would cut the sorties short.
    for pack, capacity_mah in capacities_mah.items() if vehicle.reserve else ():
        share_mah = needed_mah * capacity_mah / sum(capacities_mah.values())
        _audit_failsafe_by_count(audit, pack, capacity_mah, share_mah, vehicle)
        _audit_failsafe_by_voltage(audit, pack, vehicle, cells)


def _audit_failsafe_by_count(audit: Audit, pack: str, capacity_mah: float, share_mah: float, vehicle: Vehicle) -> None:
    """`share_mah` is this pack's part of the profile's battery, which may be less than its capacity."""

    def level_mah(of_reserve: float) -> float:
        """What the autopilot counts as left when this share of the reserve is."""
        return capacity_mah - share_mah * (1 - of_reserve * vehicle.reserve)

    audit.one_of(f"{pack}_FS_LOW_ACT", (2,), "on a low battery the autopilot must return to a station")
    audit.require(
        f"{pack}_LOW_MAH",
        lambda found: found > 0 and level_mah(_LOWEST_FAILSAFE) <= found <= level_mah(_HIGHEST_FAILSAFE) + 1,
        max(1, round(level_mah(FAILSAFE_AT))),
        "the low-battery failsafe must act just inside the reserve, with enough left to reach a station",
    )
    audit.one_of(f"{pack}_FS_CRT_ACT", (1,), "if the return cannot reach a station, it must land before it falls")
    critical = critical_share(vehicle)
    audit.require(
        f"{pack}_CRT_MAH",
        lambda found: level_mah(0.75 * critical) - 1 <= found <= level_mah(_HIGHEST_CRITICAL) + 1,
        max(1, round(level_mah(critical))),
        "the critical failsafe must leave enough to land, and before that give the return time to reach a station",
    )


def _audit_failsafe_by_voltage(audit: Audit, pack: str, vehicle: Vehicle, cells: int) -> None:
    advised_v = backstop_voltage_v(vehicle, cells)
    highest_v = (
        _at_the_reserve_v(vehicle, cells)
        + 0.05
        + cells * (_SAG_V - _CORRECTED_SAG_V) * (audit.get(f"{pack}_FS_VOLTSRC") == 1)
    )
    reason = "under load a healthy pack falls this low before the reserve, and the failsafe would end the sortie"
    audit.if_present(f"{pack}_LOW_VOLT", lambda found: found <= highest_v, advised_v, reason)
    audit.within(
        f"{pack}_LOW_TIMER", 1, 20, 10, "with 0 a low voltage sets off no failsafe, and a long wait is too late"
    )
    low_v = audit.get(f"{pack}_LOW_VOLT") or advised_v
    reason = "the critical failsafe must come after the low one"
    audit.if_present(f"{pack}_CRT_VOLT", lambda found: found <= 0 or found < min(low_v, advised_v), 0, reason)


def _audit_return(audit: Audit, vehicle: Vehicle) -> None:
    audit.one_of("RALLY_LIMIT_KM", (0,), "the autopilot must return to the nearest station, however far it is")
    audit.among("RALLY_INCL_HOME", (0,), "home may be a closed PAD, and every open station is a rally point")
    name, scale = _named(audit, "RTL_SPEED")
    reason = "a slow return does not reach the station"
    audit.if_present(name, lambda found: found == 0 or found >= 0.98 * vehicle.speed_mps * scale, 0, reason)
    reason = "a return must land, and not hover until the battery is empty"
    audit.if_present(_named(audit, "RTL_ALT_FINAL")[0], lambda height: height <= 0, 0, reason)
    audit.if_present("RTL_LOIT_TIME", lambda wait_ms: wait_ms <= 10_000, 5_000, reason)
    name, scale = _named(audit, "RTL_ALT")
    audit.return_height(name, vehicle, scale)
    # The autopilot ignores a slope below 0.5.
    reason = "with a shallow cone, a return that begins near a station flies low"
    audit.if_present("RTL_CONE_SLOPE", lambda slope: not 0.5 <= slope < 3, 3, reason)
    name, scale = _named(audit, "RTL_CLIMB_MIN")
    if vehicle.return_height_m is None:
        reason = "a return must not spend the reserve on a long climb"
        audit.if_present(name, lambda climb: climb <= HIGHER_RETURN_M * scale, 0, reason)
    else:
        audit.if_present(name, lambda climb: climb <= 0, 0, RETURN_HEIGHT)
        audit.among("RTL_ALT_TYPE", (0,), RETURN_HEIGHT)


def _audit_fence(audit: Audit, demands: Demands) -> None:
    if demands.has_zones:
        audit.one_of("FENCE_ENABLE", (1,), "the no-fly zones are uploaded as a fence")
    elif not (audit.get("FENCE_ENABLE") or audit.get("FENCE_AUTOENABLE")):
        return
    reason = "no-fly zones are polygons and circles, and a hover or a lower PAD may lie below a fence's floor"
    audit.flags("FENCE_TYPE", reason, on=_FENCE_POLYGONS if demands.has_zones else 0, off=_FENCE_FLOOR)
    actions = (_FENCE_RETURN, _FENCE_LAND, _FENCE_BRAKE, *(() if demands.has_zones else (0,)))
    audit.among("FENCE_ACTION", actions, "a breach must return, land or stop, and not retrace the whole sortie")
    reason = "a pilot must be able to take over after a breach, and the vehicle must stay within all its flying areas"
    audit.flags("FENCE_OPTIONS", reason, off=_LOCK_THE_MODE | (_ANY_INCLUSION if demands.inclusions > 1 else 0))
    fences, margin_m = audit.bits("FENCE_TYPE"), audit.get("FENCE_MARGIN") or 0
    if fences & _FENCE_CIRCLE:
        audit.limit_above("FENCE_RADIUS", demands.farthest_m + margin_m, "a sortie goes this far from its take-off")
    if fences & _FENCE_HEIGHT:
        audit.limit_above("FENCE_ALT_MAX", demands.highest_m + margin_m, "a sortie goes this high above its take-off")


def _audit_charger(audit: Audit, vehicle: Vehicle) -> None:
    if vehicle.output == "relay":
        relay = f"RELAY{vehicle.channel}"
        audit.one_of(f"{relay}_FUNCTION", (1,), "the charger is on this relay")
        if audit.get(f"{relay}_FUNCTION") == 1:
            audit.require(f"{relay}_PIN", lambda pin: pin >= 0, 54, "or whichever pin the charger is wired to")
            audit.one_of(f"{relay}_DEFAULT", (0,), "the charger must be off after a reboot")
    else:
        audit.one_of(f"SERVO{vehicle.channel}_FUNCTION", (0,), "a mission can only set an output that has no function")


def _audit_landing(audit: Audit, vehicle: Vehicle) -> None:
    audit.require(
        "MIS_OPTIONS",
        lambda found: not int(found) & CONTINUE_AFTER_LANDING,
        audit.bits("MIS_OPTIONS") & ~CONTINUE_AFTER_LANDING,
        "the vehicle must disarm when it lands",
    )
    audit.among("MIS_RESTART", (0,), "after padhop has held the vehicle, the mission must go on where it was")
    name, scale = _named(audit, "LAND_SPEED")
    audit.within(name, 0.3 * scale, scale, 0.5 * scale, "it must touch down gently, and soon")
    name, scale = _named(audit, "LAND_ALT_LOW")
    reason = "it must slow down well above the ground, since its height may be off by some metres"
    audit.if_present(name, lambda height: height >= 5 * scale, 10 * scale, reason)
    if vehicle.precision_landing:
        audit.one_of("PLND_ENABLED", (1,), "the profile asks for precision landings")
        audit.if_present("PLND_TYPE", bool, 1, "or whichever type the beacon's sensor is; reboot afterwards")
    if audit.get("PLND_ENABLED"):
        reason = "without its beacon it must still land, and not hover until the battery is empty"
        audit.if_present("PLND_STRICT", lambda rule: rule != _HOVER_WITHOUT_BEACON, 1, reason)
        audit.within("PLND_RET_MAX", 0, 4, 4, reason)


def _audit_rangefinder(audit: Audit, vehicle: Vehicle) -> None:
    if vehicle.rangefinder:
        # The autopilot uses the first that faces down. That there is one at all shows in the telemetry.
        downward = [
            n for n in (1, 2, 3) if audit.get(f"RNGFND{n}_TYPE") and audit.get(f"RNGFND{n}_ORIENT") == _FACING_DOWN
        ]
        for number in downward[:1]:
            name, scale = _named(audit, f"RNGFND{number}_MAX_CM")
            reason = "hovers begin within this range; if the sensor does not reach so far, hover lower"
            audit.at_least(name, vehicle.needed_range_m * scale, reason)
        reason = "hovers hold their height by the rangefinder"
        audit.if_present(_named(audit, "WPNAV_RFND_USE")[0], bool, 1, reason)


def _audit_parachute(audit: Audit, vehicle: Vehicle) -> None:
    if audit.get("CHUTE_ENABLED"):
        name, scale = _named(audit, "WPNAV_SPEED_DN")
        descent_mps = max(vehicle.descent_mps, (audit.get(name) or 0) / scale, _PILOT_DESCENT_MPS)
        least_mps = math.ceil(descent_mps + _GUST_SINK_MPS)
        reason = "an ordinary descent would stop the motors and release the parachute"
        audit.if_present("CHUTE_CRT_SINK", lambda sink: sink <= 0 or sink >= least_mps, least_mps, reason)


def _audit_traffic(audit: Audit) -> None:
    if not audit.get("AVD_ENABLE"):
        return
    reason = "its hover is LOITER, which sinks to the ground if a transmitter's throttle is low"
    audit.if_present("AVD_F_ACTION", lambda action: action != _LOITER, 1, reason)
    if _CLIMB_OR_DESCEND <= audit.bits("AVD_F_ACTION") < _LOITER:
        reason = "after giving way it must return to a station, and neither hover nor take up the mission unwatched"
        audit.among("AVD_F_RCVRY", (_RETURN_AFTERWARDS,), reason)
