"""What a cycle needs of PX4's parameters."""

import math

from mavlink_export.autopilots.audit import FAILSAFE_AT, Audit, Demands
from mavlink_export.autopilots.px4_failsafe_audit import audit_failsafes
from planner.model.chemistry import CHEMISTRIES
from planner.model.vehicle import Vehicle

ACTUATOR_FUNCTION = 300  # Plus the number of the "Peripheral via Actuator Set".
BANKS = ("MAIN", "AUX")
PINS = range(1, 9)
ON_ABOVE_US = 1_750

_PARACHUTE_FUNCTION = 401
_SUPPLY_CHECK_OFF = 894_281  # CBRK_SUPPLY_CHK
# The limits of BAT_CRIT_THR and BAT_EMERGEN_THR.
_LOWEST_CRITICAL, _HIGHEST_CRITICAL, _LOWEST_EMERGENCY = 0.05, 0.25, 0.03
# BATn_SOURCE goes up to this. A battery with a higher id is a smart one, and has no parameters.
_MONITORS = 3
# PX4 takes the immediate sag out of a cell's voltage, and not the part that builds up.
_UNCORRECTED_SAG_V = 0.075


def audit_px4(audit: Audit, demands: Demands) -> None:
    _audit_speeds(audit, demands.vehicle)
    _audit_battery(audit, demands)
    audit_failsafes(audit, demands, _has_parachute(audit))
    _audit_return(audit, demands.vehicle)
    _audit_mission(audit, demands)
    _audit_charger(audit, demands.vehicle)


def critical_level(vehicle: Vehicle) -> float:
    return min(max(round(vehicle.reserve * FAILSAFE_AT, 2), _LOWEST_CRITICAL), _HIGHEST_CRITICAL)


def empty_voltage_v(vehicle: Vehicle, counts: bool) -> float:
    """PX4's percentage is a straight line between two voltages, capped by its count if it knows the capacity.

    Without the count, the line has to meet a pack's real curve at the failsafe's level. With it, the line only has to
    stay out of the way of any healthy pack.
    """
    chemistry, level = CHEMISTRIES[vehicle.chemistry], critical_level(vehicle)
    at_level_v = chemistry.least_voltage_v(vehicle.reserve) if counts else chemistry.usual_voltage_v(level)
    return round((at_level_v - _UNCORRECTED_SAG_V - level * chemistry.full_v) / (1 - level), 2)


def _audit_speeds(audit: Audit, vehicle: Vehicle) -> None:
    audit.at_least("MPC_XY_VEL_MAX", vehicle.speed_mps, "it caps the planned speed")
    audit.at_least("MPC_XY_CRUISE", vehicle.speed_mps, "the autopilot's own return must fly at the planned speed")
    for way, speed_mps, verb in (("UP", vehicle.climb_mps, "climbs"), ("DN", vehicle.descent_mps, "descends")):
        # The cap comes first, because PX4 cuts the other down to it as soon as that is set.
        if audit.get(f"MPC_Z_VEL_MAX_{way}") is not None:
            audit.at_least(f"MPC_Z_VEL_MAX_{way}", speed_mps, f"it caps MPC_Z_V_AUTO_{way}")
        audit.at_least(f"MPC_Z_V_AUTO_{way}", speed_mps, f"the plan {verb} this fast")
    if vehicle.tilt_deg is not None:
        audit.at_least("MPC_TILTMAX_AIR", vehicle.tilt_deg, "the profile's airspeed needs this lean")


def _audit_battery(audit: Audit, demands: Demands) -> None:
    vehicle = demands.vehicle
    if not demands.packs:
        audit.require("BAT1_SOURCE", lambda source: source >= 0, 0, "energy can only be watched with a battery monitor")
    critical = critical_level(vehicle)
    if vehicle.reserve > 0:
        audit.one_of("COM_LOW_BAT_ACT", (3,), "on a critical battery the autopilot must return to a station")
        audit.require(
            "BAT_CRIT_THR",
            lambda level: 0.7 * critical <= level <= 1.1 * critical,
            critical,
            "the low-battery failsafe must act just inside the reserve, with enough left to reach a station",
        )
        reason = "at this level it lands wherever it is, so the return must have had time to reach a station"
        audit.if_present("BAT_EMERGEN_THR", lambda level: level < max(0.031, critical / 4), _LOWEST_EMERGENCY, reason)
        reason = "it switches the battery failsafes off"
        audit.if_present("CBRK_SUPPLY_CHK", lambda key: key != _SUPPLY_CHECK_OFF, 0, reason)
    reason = "its guess at the flight time left would end healthy sorties"
    audit.if_present("COM_FLTT_LOW_ACT", lambda action: action <= 1, 1, reason)
    packs = [f"BAT{number + 1}" for number in demands.packs or (0,) if number < _MONITORS]
    if demands.cells is not None:
        for pack in packs:
            _audit_gauge(audit, pack, vehicle, demands.cells)
        capacities_mah = [audit.get(f"{pack}_CAPACITY") or 0 for pack in packs]
        needed_mah = vehicle.label_mah(demands.cells)
        if packs and min(capacities_mah) > 0 and sum(capacities_mah) < 0.95 * needed_mah:
            reason = f"the profile's battery holds {vehicle.battery_j:,.0f} J; if this is smaller, correct the profile"
            for pack in packs:
                audit.one_of(f"{pack}_CAPACITY", (math.ceil(round(needed_mah / len(packs), 6)),), reason)


def _audit_gauge(audit: Audit, pack: str, vehicle: Vehicle, cells: int) -> None:
    chemistry = CHEMISTRIES[vehicle.chemistry]
    audit.if_present(f"{pack}_N_CELLS", lambda found: found == cells, cells, "the battery has this many cells")
    reason = "a full cell has this voltage; with less, the percentage says full too soon"
    audit.if_present(f"{pack}_V_CHARGED", lambda found: abs(found - chemistry.full_v) < 0.021, chemistry.full_v, reason)
    if vehicle.reserve > 0:
        counts = (audit.get(f"{pack}_CAPACITY") or 0) > 0
        wanted_v = empty_voltage_v(vehicle, counts)
        lowest_v, when = (0.0, "no sooner than") if counts else (wanted_v - 0.021, "when")
        reason = f"the percentage must reach the failsafe's level {when} a {vehicle.chemistry} pack does"
        audit.if_present(f"{pack}_V_EMPTY", lambda found: lowest_v < found < wanted_v + 0.021, wanted_v, reason)


def _has_parachute(audit: Audit) -> bool:
    functions = [audit.get(f"PWM_{bank}_FUNC{pin}") for bank in BANKS for pin in PINS]
    return bool(audit.get("COM_PARACHUTE")) or _PARACHUTE_FUNCTION in functions


def _audit_return(audit: Audit, vehicle: Vehicle) -> None:
    # Type 1 leaves out home and any rally point within 10 m of it, even when that is the only station in reach.
    audit.one_of("RTL_TYPE", (3,), "the autopilot must return to the nearest station")
    reason = "a return must land, and not hover until the battery is empty"
    audit.if_present("RTL_LAND_DELAY", lambda wait_s: 0 <= wait_s <= 10, 0, reason)
    audit.among("RTL_PLD_MD", (1, 0), "a return must not spend the reserve on a search for a beacon")
    audit.return_height("RTL_RETURN_ALT", vehicle)
    reason = "a return that begins this near a station flies low"
    audit.within("RTL_MIN_DIST", 0, 10, 10, reason)
    audit.within("NAV_ACC_RAD", 0, 10, 2, reason)
    audit.within("MPC_LAND_SPEED", 0.3, 1, 0.7, "it must touch down gently, and soon")
    audit.require("COM_DISARM_LAND", lambda after_s: after_s > 0, 2, "the vehicle must disarm when it lands")


def _audit_mission(audit: Audit, demands: Demands) -> None:
    audit.limit_above("COM_FLT_TIME_MAX", demands.longest_s / 0.9, "it returns at 90% of this, in mid-sortie")
    audit.if_present("COM_HOME_EN", bool, 1, "heights count from home, which must move to each PAD")
    reason = "a diversion has no take-off, and would be rejected after the old mission has gone"
    audit.if_present("MIS_TKO_LAND_REQ", lambda rule: rule not in (1, 3, 4), 0, reason)
    audit.if_present("NAV_MIN_LTR_ALT", lambda height_m: height_m <= 0, -1, "Hold must stay where it is, and not climb")
    reason = "it would not come down to a hover"
    audit.if_present("NAV_MIN_GND_DIST", lambda height_m: height_m < demands.vehicle.hover_height_m, -1, reason)
    audit.limit_above("GF_MAX_HOR_DIST", demands.farthest_m, "a sortie goes this far from its take-off")
    audit.limit_above("GF_MAX_VER_DIST", demands.highest_m, "a sortie goes this high above its take-off")


def _audit_charger(audit: Audit, vehicle: Vehicle) -> None:
    function = ACTUATOR_FUNCTION + vehicle.px4_actuator
    functions = {(bank, pin): audit.get(f"PWM_{bank}_FUNC{pin}") for bank in BANKS for pin in PINS}
    for (bank, pin), found in functions.items():
        if found in (ACTUATOR_FUNCTION + 5, ACTUATOR_FUNCTION + 6):
            audit.one_of(f"PWM_{bank}_FUNC{pin}", (0,), "switching the charger also centres actuators 5 and 6")
    # Telemetry shows a pin's number for certain, but with DShot not its bank. So the same number must be unused there.
    free = [at for at, found in functions.items() if found == 0]
    clear = [(bank, pin) for bank, pin in free if not any(functions[other, pin] for other in BANKS)]
    spare_bank, spare_pin = (*clear, *free, ("AUX", 1))[0]
    spare = f"PWM_{spare_bank}_FUNC{spare_pin}"
    output = next((at for at, found in functions.items() if found == function), None)
    if output is None:
        audit.one_of(spare, (function,), "or the same on whichever output the charger is wired to")
        return
    bank, pin = output
    if clear and all(functions[other, pin] for other in BANKS) and _uses_dshot(audit):
        reason = f"with DShot, telemetry cannot tell MAIN {pin} from AUX {pin}; wire the charger to the new output"
        audit.one_of(f"PWM_{bank}_FUNC{pin}", (0,), reason)
        audit.one_of(spare, (function,), reason)
        return
    bit, reversed_pins = 1 << pin - 1, f"PWM_{bank}_REV"
    reason = "reversed, the charger would be on whenever it should be off"
    audit.if_present(reversed_pins, lambda pins: not int(pins) & bit, audit.bits(reversed_pins) & ~bit, reason)
    for limit, when in (("DIS", "while disarmed"), ("MIN", "between hovers"), ("FAIL", "in a failsafe")):
        audit.if_present(f"PWM_{bank}_{limit}{pin}", lambda us: us <= 1_250, 1_000, f"the charger must be off {when}")
    reason = f"the charger counts as on above {ON_ABOVE_US:,} µs"
    audit.if_present(f"PWM_{bank}_MAX{pin}", lambda us: us > ON_ABOVE_US, 2_000, reason)


def _uses_dshot(audit: Audit) -> bool:
    # A timer's parameter is its PWM rate, -1 for OneShot, and less for DShot.
    protocols = [audit.get(f"PWM_{bank}_TIM{timer}") or 0 for bank in BANKS for timer in range(4)]
    return min(protocols) < -1
