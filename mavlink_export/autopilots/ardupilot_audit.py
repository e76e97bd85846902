"""What a cycle needs of ArduCopter's parameters."""

import math

from mavlink_export.autopilots.audit import FAILSAFE_AT, RETURN_HEIGHT, Audit, Demands
from mavlink_export.protocol.peer import SYSTEM_ID
from planner.model.chemistry import CHEMISTRIES
from planner.model.vehicle import Vehicle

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
    **{f"RNGFND{number}_MAX_CM": f"RNGFND{number}_MAX" for number in (1, 2, 3)},
}

CONTINUE_AFTER_LANDING = 4  # MIS_OPTIONS
CONTINUE_LANDING, _CONTINUE_WITHOUT_GCS = 8, 2  # FS_OPTIONS
_FENCE_HEIGHT, _FENCE_CIRCLE, _FENCE_POLYGONS = 1, 2, 4  # FENCE_TYPE
_ANY_INCLUSION = 2  # FENCE_OPTIONS
_NO_MONITOR, _VOLTAGE_ONLY, _ANALOG, _FROM_ESCS = 0, 3, 4, 9  # BATT_MONITOR
_MONITORS = 16
_GPS = 3  # EK3_SRCn_POSXY and the like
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


def audit_ardupilot(audit: Audit, demands: Demands) -> None:
    _audit_speeds(audit, demands.vehicle)
    _audit_battery(audit, demands)
    _audit_links(audit)
    _audit_return(audit, demands.vehicle)
    _audit_fence(audit, demands)
    _audit_charger(audit, demands.vehicle)
    _audit_landing(audit, demands.vehicle)
    _audit_sources(audit)


def backstop_voltage_v(vehicle: Vehicle, cells: int) -> float:
    """A voltage that no healthy pack falls to above its reserve, even under load."""
    return math.floor(10 * cells * (CHEMISTRIES[vehicle.chemistry].least_voltage_v(vehicle.reserve) - _SAG_V)) / 10


def critical_share(vehicle: Vehicle) -> float:
    """The share of the reserve at which to land wherever it is: enough to come down from the height of its return."""
    descent_s = max(0.0, vehicle.highest_cruise_m - vehicle.takeoff_height_m) / vehicle.descent_mps
    needed_j = (
        _EXTRA_CONSUMPTION * (vehicle.landing_j + descent_s * vehicle.descent_w) + _COUNT_ERROR * vehicle.battery_j
    )
    return min(needed_j / max(vehicle.reserve_j, 1.0), _HIGHEST_CRITICAL)


def watches_us(audit: Audit) -> bool:
    """Whether the ground-station failsafe listens for padhop's heartbeat."""
    return audit.get("MAV_GCS_SYSID" if audit.lacks("SYSID_MYGCS") else "SYSID_MYGCS") == SYSTEM_ID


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
    highest_v = advised_v + 0.05 + cells * (_SAG_V - _CORRECTED_SAG_V) * (audit.get(f"{pack}_FS_VOLTSRC") == 1)
    reason = "under load a healthy pack falls this low before the reserve, and the failsafe would end the sortie"
    audit.if_present(f"{pack}_LOW_VOLT", lambda found: found <= highest_v, advised_v, reason)
    low_v = audit.get(f"{pack}_LOW_VOLT") or advised_v
    reason = "the critical failsafe must come after the low one"
    audit.if_present(f"{pack}_CRT_VOLT", lambda found: found <= 0 or found < min(low_v, advised_v), 0, reason)


def _audit_links(audit: Audit) -> None:
    # FS_OPTIONS lets a mission go on without a radio, but does not apply to arming.
    audit.one_of("FS_THR_ENABLE", (0,), "otherwise it does not arm on a PAD beyond the transmitter's range")
    reason = "a battery failsafe during a landing must not make it climb again"
    if audit.get("FS_GCS_ENABLE") and watches_us(audit):
        reason += ", and a sortie must go on if padhop's link is lost"
        audit.with_bits("FS_OPTIONS", CONTINUE_LANDING | _CONTINUE_WITHOUT_GCS, reason)
    else:
        audit.with_bits("FS_OPTIONS", CONTINUE_LANDING, reason)
        audit.one_of("FS_GCS_ENABLE", (0,), "otherwise it does not arm on a PAD beyond the ground station's range")
    reason = "nobody is on a PAD to press the safety switch after a reboot"
    audit.if_present("BRD_SAFETY_DEFLT", lambda on: not on, 0, reason)


def _audit_return(audit: Audit, vehicle: Vehicle) -> None:
    audit.one_of("RALLY_LIMIT_KM", (0,), "the autopilot must return to the nearest station, however far it is")
    name, scale = _named(audit, "RTL_SPEED")
    reason = "a slow return does not reach the station"
    audit.if_present(name, lambda found: found == 0 or found >= 0.98 * vehicle.speed_mps * scale, 0, reason)
    reason = "a return must land, and not hover until the battery is empty"
    audit.if_present(_named(audit, "RTL_ALT_FINAL")[0], lambda height: height <= 0, 0, reason)
    audit.if_present("RTL_LOIT_TIME", lambda wait_ms: wait_ms <= 10_000, 5_000, reason)
    if vehicle.return_height_m is not None:
        name, scale = _named(audit, "RTL_ALT")
        audit.close_to(name, vehicle.return_height_m * scale, scale, RETURN_HEIGHT)
        audit.if_present(_named(audit, "RTL_CLIMB_MIN")[0], lambda climb: climb <= 0, 0, RETURN_HEIGHT)
        audit.if_present("RTL_ALT_TYPE", lambda kind: kind == 0, 0, RETURN_HEIGHT)


def _audit_fence(audit: Audit, demands: Demands) -> None:
    if demands.has_zones:
        audit.one_of("FENCE_ENABLE", (1,), "the no-fly zones are uploaded as a fence")
        audit.with_bits("FENCE_TYPE", _FENCE_POLYGONS, "the no-fly zones are polygons and circles")
        audit.if_present("FENCE_ACTION", lambda action: action > 0, 1, "the fence must act, and not only report")
    if demands.inclusions > 1:
        reason, options = "the vehicle must stay within all its flying areas, not just one", audit.bits("FENCE_OPTIONS")
        audit.if_present("FENCE_OPTIONS", lambda _: not options & _ANY_INCLUSION, options & ~_ANY_INCLUSION, reason)
    fences = audit.bits("FENCE_TYPE") if demands.has_zones or audit.get("FENCE_ENABLE") else 0
    margin_m = (audit.get("FENCE_MARGIN") or 0) if fences else 0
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
    if vehicle.precision_landing:
        audit.one_of("PLND_ENABLED", (1,), "the profile asks for precision landings")
        audit.if_present("PLND_TYPE", bool, 1, "or whichever type the beacon's sensor is; reboot afterwards")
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


def _audit_sources(audit: Audit) -> None:
    reason = "if the barometer fails in flight, padhop switches to the second set of sources, which must be the GPS"
    for quantity in ("POSXY", "VELXY", "POSZ", "VELZ"):
        audit.if_present(f"EK3_SRC2_{quantity}", lambda source: source == _GPS, _GPS, reason)
    if (yaw := audit.get("EK3_SRC1_YAW")) is not None:
        reason = "the heading must keep its source when padhop switches to the second set"
        audit.if_present("EK3_SRC2_YAW", lambda source: source == yaw, yaw, reason)
