"""Each condition for a take-off: whether it holds and, if not, the remedy. `gate.py` has the list."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from mavlink_export.autopilots.audit import Setting
from mavlink_export.autopilots.base import Autopilot
from mavlink_export.codec import enum_name
from mavlink_export.protocol.peer import MAVLINK_1
from padhop.companion.decisions.alarms import Sign, signs_of_ill_health, signs_of_traffic
from padhop.companion.decisions.clearance import Answer, Outlook
from padhop.companion.decisions.snapshot import PackState, Snapshot, has_fix
from padhop.units import duration
from planner.errors import listed
from planner.model.chemistry import CHEMISTRIES
from planner.model.network import Site
from planner.model.vehicle import Vehicle

LEAST_RATE_HZ = 4.0
"""Below this rate, the reports of position and charger cannot prove a hover."""
NEARLY_FULL = 0.85
"""A pack above this share is taken to have been charged, although nobody saw it."""
LOWEST_TOP = 0.7
"""A charger that is set to spare the pack stops above this share."""

_PACK_FRESH_S = 6.0
_COLDEST_C, _HOTTEST_C = 0, 55
_HOME_HEIGHT_M = 1.0
# ArduCopter does not notice a touchdown while its rangefinder reads more.
_RANGE_ON_A_PAD_M = 2.0
# The autopilot gives its percentage in whole steps, and its capacity may be a little off.
_PERCENT_SLACK = 0.03
# Below full, a percentage that comes from the voltage may be this far under the charge.
_VOLTAGE_SLACK = 0.2
_LEAST_FREE_MB = 50
# How the autopilots speak of the switches with which a person makes a vehicle safe.
_MADE_SAFE = ("safety switch", "emergency stop", "kill")


@dataclass(frozen=True, kw_only=True)
class Standing:
    """A vehicle on a station, and all else that bears on any take-off from there."""

    now: Snapshot
    vehicle: Vehicle
    autopilot: Autopilot
    station: Site
    pad_radius_m: float
    system: int
    expected_system: int | None
    speaks_mavlink_1: bool
    ever_flown: bool
    height_doubt: Sign | None
    wind_mps: float | None
    """The stronger of the autopilot's estimate and the wind last measured."""
    order: str | None
    """One that keeps it on this station."""
    is_stranded: bool
    clock_error_s: float | None
    """How far the computer's clock is from the GPS; None if the time is needed and not known."""
    free_bytes: int | None
    outlook: Outlook


@dataclass(frozen=True, kw_only=True)
class Departure:
    """The sortie that is about to leave, and what the vehicle has shown when asked. `needed_j` includes the reserve."""

    needed_j: float
    charge_j: float
    time_s: float
    settings: Sequence[Setting]
    rates_hz: Mapping[str, float]
    items: int
    """How long its mission is."""
    mission_fault: str | None


def vehicle(at: Standing) -> Answer:
    if at.speaks_mavlink_1:
        return False, MAVLINK_1
    if at.expected_system not in (None, at.system):
        return (
            False,
            f"this is system {at.system}, and the journal is of system {at.expected_system}; choose with --system",
        )
    if at.now.armed:
        return False, "it is armed, and not by padhop"
    return True, f"{at.autopilot.title}, system {at.system}"


def switches(at: Standing) -> Answer:
    said = at.now.said.lower() if at.now.prearm_ok is False else ""
    if at.now.health.safety_is_on or any(words in said for words in _MADE_SAFE):
        return False, "its safety switch or its emergency stop is on, so someone may be at the vehicle"
    return True, "nobody has made it safe"


def parameters(settings: Sequence[Setting]) -> Answer:
    if not settings:
        return True, "all suit the cycle"
    lines = listed([str(setting) for setting in settings], 60, "\n  ")
    return False, f"the vehicle's parameters do not suit this cycle, and none was changed:\n  {lines}"


def telemetry(at: Standing, sortie: Departure) -> Answer:
    rates = f"position at {sortie.rates_hz['position']:.2g} Hz and charger at {sortie.rates_hz['charger']:.2g} Hz"
    if missing := [name for name in at.now.missing if name != "position"]:
        return False, f"the vehicle does not report its {', '.join(missing)}"
    # A stream that is missing altogether is reported by the position or the charger condition.
    if any(0 < sortie.rates_hz[name] < LEAST_RATE_HZ for name in ("position", "charger")):
        return False, (
            f"{rates}, and proving a hover needs a rate of {LEAST_RATE_HZ:g} Hz; the link is too slow, or a ground "
            "station on the same port asks for less, so give padhop a port of its own"
        )
    return True, rates


def gps(at: Standing) -> Answer:
    fix, needed = at.now.gps_fix, at.vehicle.gps_fix
    found = "the vehicle does not report its GPS" if fix is None else f"it has {enum_name('GPS_FIX_TYPE', fix)}"
    return (True, found) if has_fix(fix, needed) else (False, f'{found}, and the site needs the fix "{needed or "3d"}"')


def position(at: Standing) -> Answer:
    if at.now.position_m is None:
        return False, "the vehicle has no position; check its GPS"
    gap_m = at.station.distance_m(*at.now.position_m)
    where = f"the vehicle is {gap_m:,.1f} m from station {at.station.id}"
    if gap_m <= at.pad_radius_m:
        return True, where
    return False, f"{where}, and must stand within {at.pad_radius_m:g} m of it to be armed"


def home(at: Standing) -> Answer:
    """Heights count from home. Arming moves it here unless someone has set it, which does not show before."""
    now = at.now
    gap_m = math.dist(now.home_m, now.position_m) if now.home_m and now.position_m else 0.0
    if gap_m <= at.pad_radius_m and abs(now.height_m) <= _HOME_HEIGHT_M:
        return True, "where the vehicle stands" if now.home_m else "not reported yet; it is checked on arming"
    where = f"{gap_m:,.0f} m away and {abs(now.height_m):,.1f} m {'below' if now.height_m > 0 else 'above'} the vehicle"
    if now.armed:
        return False, f"it is locked {where}, so every height would be wrong; reboot the autopilot"
    return True, f"{where}; it is moved here on arming, and checked before take-off"


def autopilot(at: Standing) -> Answer:
    if at.now.prearm_ok is False:
        return False, f"its pre-arm checks fail: {at.now.said or 'a ground station will show why'}"
    return True, "its pre-arm checks pass" if at.now.prearm_ok else "it runs its pre-arm checks on arming"


def health(at: Standing) -> Answer:
    found = "; ".join(sign.text for sign in signs_of_ill_health(at.now.health))
    return not found, found or "its sensors and its estimator report no fault"


def heights(at: Standing) -> Answer:
    if (range_m := at.now.range_m) is not None and range_m > _RANGE_ON_A_PAD_M:
        return False, f"the rangefinder reads {range_m:.1f} m on the ground; clean it, or check where it points"
    return (True, "its instruments agree") if at.height_doubt is None else (False, at.height_doubt.text)


def traffic(at: Standing) -> Answer:
    found = "; ".join(sign.text for sign in signs_of_traffic(at.now.health))
    return not found, found or "the vehicle reports no aircraft near"


def battery(pack: PackState, profile: Vehicle) -> Answer:
    reading = pack.reading
    if reading is None or pack.age_s > _PACK_FRESH_S:
        return False, "a battery monitor does not report; check that the vehicle has one, and that it works"
    if pack.voltage_v is None or pack.cells is None:
        return False, "its monitor reports no voltage, so nothing shows what it holds"
    if reading.current_a is None and reading.share is None:
        return False, "its monitor reports neither a current nor a percentage, so its energy cannot be watched"
    if not CHEMISTRIES[profile.chemistry].explains(pack.voltage_v, pack.cells):
        return False, (
            f"{pack.voltage_v:.1f} V is not the voltage of {pack.cells} {profile.chemistry} cells; "
            "correct battery.cells or battery.chemistry in the profile, or calibrate the monitor"
        )
    if reading.faults:
        faults = [enum_name("MAV_BATTERY_FAULT", 1 << bit) for bit in range(32) if reading.faults >> bit & 1]
        return False, f"it reports the fault {', '.join(faults)}"
    packs = "1 pack" if len(reading.ids) == 1 else f"{len(reading.ids)} packs"
    return True, f"{packs} of {pack.cells} cells at {pack.voltage_v:.2f} V"


def temperature(at: Standing) -> Answer:
    reading = at.now.pack.reading
    if reading is None or not reading.temperatures_c:
        return True, "the pack does not report it"
    for found_c in map(round, reading.temperatures_c):
        if not _COLDEST_C <= found_c <= _HOTTEST_C:
            return False, f"the pack is at {found_c} C, and flies between {_COLDEST_C} and {_HOTTEST_C} C"
    return True, f"the pack is at {max(reading.temperatures_c):.0f} C"


def charge(at: Standing, sortie: Departure) -> Answer:
    pack, battery_j = at.now.pack, at.vehicle.battery_j
    needs = f"the sortie needs {sortie.needed_j / battery_j:.0%} with its reserve"
    if pack.charge_j is None:
        return False, f"it is not known, and {needs}"
    holds = f"the pack is sure to hold {sortie.charge_j / battery_j:.0%}, and {needs}"
    if sortie.charge_j < sortie.needed_j - 1e-6:
        return False, f"{holds}; charge it"
    if not at.ever_flown and pack.charge_j < (LOWEST_TOP if pack.has_charged else NEARLY_FULL) * pack.full_j:
        return False, f"{holds}, but a cycle begins with a full pack; charge it"
    return True, holds


def failsafe(at: Standing, sortie: Departure) -> Answer:
    """The autopilot's failsafe acts on its own percentage, whatever we know."""
    reading = at.now.pack.reading
    if reading is None or reading.share is None:
        return True, "the autopilot gives no percentage"
    if reading.alarm is not None:
        state = enum_name("MAV_BATTERY_CHARGE_STATE", reading.alarm)
        return False, f"the autopilot reports the battery as {state}; if the pack is charged and well, reboot it"
    counted = f"the autopilot puts the pack at {reading.share:.0%}"
    # A percentage that comes from the voltage is no guide to how far it will fall.
    telling = reading.gauged or count_is_stale(at.now.pack)
    if telling and reading.share + _PERCENT_SLACK < min(sortie.needed_j, sortie.charge_j) / at.vehicle.battery_j:
        remedy = "charge the pack" if reading.gauged else "if it cannot be rebooted on a PAD, set BAT1_CAPACITY to -1"
        return False, f"{counted}, so its failsafe would end the sortie; {remedy}"
    return True, counted


def count_is_stale(pack: PackState) -> bool:
    """Whether PX4's percentage is held down by a count that has not seen the charge."""
    reading = pack.reading
    if reading is None or reading.share is None or reading.gauged:
        return False
    share = pack.sure_j / pack.full_j
    return reading.share < share - (_PERCENT_SLACK if share >= NEARLY_FULL else _VOLTAGE_SLACK)


def wind(at: Standing) -> Answer:
    if at.wind_mps is None:
        return True, "the autopilot has no estimate, so the plan's is assumed"
    if at.wind_mps <= at.outlook.most_wind_mps:
        return True, f"{at.wind_mps:.1f} m/s"
    return False, (
        f"it is {at.wind_mps:.1f} m/s, and the vehicle makes headway in {at.outlook.most_wind_mps:.1f} at most; "
        "when it has dropped, reboot the autopilot, whose estimate may stand still on the ground"
    )


def charger(at: Standing, sortie: Departure) -> Answer:
    if not sortie.rates_hz["charger"]:
        remedy = at.autopilot.charger_unseen(at.vehicle)
        return False, f"the vehicle does not report the charger's output, so no hover could be confirmed; {remedy}"
    return (False, "its output is on, and does not go off") if at.now.charger_on else (True, "its output is off")


def rangefinder(at: Standing, sortie: Departure) -> Answer:
    if sortie.rates_hz["rangefinder"]:
        used = at.vehicle.rangefinder and at.autopilot.hovers_by_rangefinder
        return True, "it holds the hovers' height" if used else "it checks the hovers' height, but does not hold it"
    if at.vehicle.rangefinder:
        return False, "the profile has one, and the vehicle reports none that faces down"
    return True, "none, so heights rest on the autopilot's estimate"


def orders(at: Standing) -> Answer:
    if at.is_stranded:
        return False, f"it is stranded; once {at.station.id} can charge, give `padhop control DIR open {at.station.id}`"
    if at.order is not None:
        return False, f"the order is to {at.order}; `padhop control DIR go` goes on"
    return True, "none keeps it here"


def clock(at: Standing) -> Answer:
    if at.clock_error_s is None:
        return False, "it is not set, or has gone back since the last landing; set it"
    if at.clock_error_s:
        return True, f"it is {duration(abs(at.clock_error_s))} off, so the autopilot's GPS time is used"
    return True, "it is set, or nothing depends on it"


def disk(at: Standing) -> Answer:
    if at.free_bytes is None:
        return True, "no state folder is kept"
    if at.free_bytes < _LEAST_FREE_MB * 10**6:
        return False, f"less than {_LEAST_FREE_MB} MB is free for the journal; make room"
    return True, "there is room for the journal"


def mission(at: Standing, sortie: Departure) -> Answer:
    if sortie.mission_fault is not None:
        return False, sortie.mission_fault
    if at.now.item_total not in (None, sortie.items - at.autopilot.first_item):
        return False, f"the vehicle reports {at.now.item_total} items, so someone has changed it"
    return True, f"{sortie.items} items were uploaded and read back"
