"""The launch gate: every condition for a take-off. `fly` arms only when all hold, and `preflight` shows them."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from mavlink_export.autopilots.audit import Setting
from mavlink_export.codec import enum_name, mav
from mavlink_export.protocol.peer import MAVLINK_1, Exchange
from padhop.companion import clearance
from padhop.companion.clearance import Answer
from padhop.companion.context import Context
from planner.errors import listed
from planner.model.chemistry import CHEMISTRIES

LEAST_RATE_HZ = 4.0
"""Below this rate, the reports of position and charger cannot prove a hover."""
NEARLY_FULL = 0.85
"""A pack that stops charging above this share is as full as its charger makes it."""

_LISTEN_S = 2.0
_PACK_FRESH_S = 6.0
_PACK_RANGE_C = (0, 55)
_HOME_HEIGHT_M = 1.0
# The autopilot gives its percentage in whole steps, and its capacity may be a little off.
_PERCENT_SLACK = 0.03
# Below full, a percentage that comes from the voltage may be this far under the charge.
_VOLTAGE_SLACK = 0.2
# How long a doubt is waited out.
_MOMENT_S, _MINUTES_S, _WEATHER_S = 20.0, 120.0, 1_800.0


@dataclass
class Findings:
    """What the gate needs besides the telemetry. `needed_j` includes the reserve."""

    needed_j: float
    charge_j: float
    settings: Sequence[Setting] = ()
    rates_hz: Mapping[str, float] = field(default_factory=dict)
    mission_fault: str | None = None
    time_s: float = 0.0
    """How long the sortie takes."""


@dataclass(frozen=True)
class Check:
    """One launch condition.

    Attributes:
        name: The condition.
        ok: Whether it holds.
        text: What was found and, if that will not do, the remedy.
    """

    name: str
    ok: bool
    text: str

    def __str__(self) -> str:
        return f"{self.name}: {self.text}"


def _vehicle(run: Context, _: Findings) -> Answer:
    peer, flown = run.peer, run.progress.system
    if peer.speaks_mavlink_1:
        return False, MAVLINK_1
    if peer.wanted is None and flown not in (None, peer.target[0]):
        return False, f"this is system {peer.target[0]}, and the journal is of system {flown}; choose with --system"
    if run.telemetry.armed and run.outing is None:
        return False, "it is armed, and not by padhop"
    return True, f"{run.autopilot.title}, system {peer.target[0]}"


def _parameters(run: Context, found: Findings) -> Answer:
    if not found.settings:
        return True, f"{len(run.parameters.values)} read, and all suit the cycle"
    lines = listed([str(setting) for setting in found.settings], 60, "\n  ")
    return False, f"the vehicle's parameters do not suit this cycle, and none was changed:\n  {lines}"


def _telemetry(run: Context, found: Findings) -> Answer:
    rates = f"position at {found.rates_hz['position']:.2g} Hz and charger at {found.rates_hz['charger']:.2g} Hz"
    if missing := [name for name in run.telemetry.missing() if name != "position"]:
        return False, f"the vehicle does not report its {', '.join(missing)}"
    # A stream that is missing altogether is reported by the position or the charger condition.
    if any(0 < found.rates_hz[name] < LEAST_RATE_HZ for name in ("position", "charger")):
        return False, (
            f"{rates}, and proving a hover needs a rate of {LEAST_RATE_HZ:g} Hz; the link is too slow, or a ground "
            "station on the same port asks for less, so give padhop a port of its own"
        )
    return True, rates


def _position(run: Context, _: Findings) -> Answer:
    if run.telemetry.position_m is None:
        return False, "the vehicle has no position; check its GPS"
    gap_m, most_m = run.station.distance_m(*run.telemetry.position_m), run.policy.pad_radius_m
    where = f"the vehicle is {gap_m:,.1f} m from station {run.station.id}"
    return (
        (True, where) if gap_m <= most_m else (False, f"{where}, and must stand within {most_m:g} m of it to be armed")
    )


def _home(run: Context, _: Findings) -> Answer:
    """Heights count from home. Arming moves it here unless someone has set it, which does not show before."""
    now = run.telemetry
    gap_m = math.dist(now.home_m, now.position_m) if now.home_m and now.position_m else 0.0
    if gap_m <= run.policy.pad_radius_m and abs(now.height_m) <= _HOME_HEIGHT_M:
        return True, "where the vehicle stands" if now.home_m else "not reported yet; it is checked on arming"
    where = f"{gap_m:,.0f} m away and {abs(now.height_m):,.1f} m {'below' if now.height_m > 0 else 'above'} the vehicle"
    if now.armed:
        return False, f"it is locked {where}, so every height would be wrong; reboot the autopilot"
    return True, f"{where}; it is moved here on arming, and checked before take-off"


def _autopilot(run: Context, _: Findings) -> Answer:
    if run.telemetry.prearm_ok is False:
        return False, f"its pre-arm checks fail: {run.telemetry.said_lately(40) or 'a ground station will show why'}"
    return True, "its pre-arm checks pass" if run.telemetry.prearm_ok else "it runs its pre-arm checks on arming"


def _battery(run: Context, _: Findings) -> Answer:
    pack, reading, chemistry = run.pack, run.pack.reading, run.vehicle.chemistry
    if reading is None or run.telemetry.pack_age_s > _PACK_FRESH_S:
        return False, "a battery monitor does not report; check that the vehicle has one, and that it works"
    if pack.voltage_v is None or pack.cells is None:
        return False, "its monitor reports no voltage, so nothing shows what it holds"
    if reading.current_a is None and reading.share is None:
        return False, "its monitor reports neither a current nor a percentage, so its energy cannot be watched"
    if not CHEMISTRIES[chemistry].explains(pack.voltage_v, pack.cells):
        return False, (
            f"{pack.voltage_v:.1f} V is not the voltage of {pack.cells} {chemistry} cells; "
            "correct battery.cells or battery.chemistry in the profile, or calibrate the monitor"
        )
    if reading.faults:
        faults = [enum_name("MAV_BATTERY_FAULT", 1 << bit) for bit in range(32) if reading.faults >> bit & 1]
        return False, f"it reports the fault {', '.join(faults)}"
    return (
        True,
        f"{len(reading.ids)} pack{'s' * (len(reading.ids) > 1)} of {pack.cells} cells at {pack.voltage_v:.2f} V",
    )


def _temperature(run: Context, _: Findings) -> Answer:
    (coldest_c, hottest_c), reading = _PACK_RANGE_C, run.pack.reading
    if reading is None or not reading.temperatures_c:
        return True, "the pack does not report it"
    worst_c = round(
        min(reading.temperatures_c) if min(reading.temperatures_c) < coldest_c else max(reading.temperatures_c)
    )
    if coldest_c <= worst_c <= hottest_c:
        return True, f"the pack is at {worst_c} C"
    return False, f"the pack is at {worst_c} C, and flies between {coldest_c} and {hottest_c} C"


def _charge(run: Context, found: Findings) -> Answer:
    battery_j = run.vehicle.battery_j
    needs = f"the sortie needs {found.needed_j / battery_j:.0%} with its reserve"
    if run.pack.charge_j is None:
        return False, f"it is not known, and {needs}"
    holds = f"the pack is sure to hold {found.charge_j / battery_j:.0%}, and {needs}"
    if found.charge_j < found.needed_j - 1e-6:
        return False, f"{holds}; charge it"
    if not run.progress.ever_flown and (run.pack.charge_j < NEARLY_FULL * run.pack.full_j):
        return False, f"{holds}, but a cycle begins with a full pack; charge it"
    return True, holds


def _failsafe(run: Context, found: Findings) -> Answer:
    """The autopilot's failsafe acts on its own percentage, whatever we know."""
    reading = run.pack.reading
    if reading is None or reading.share is None:
        return True, "the autopilot gives no percentage"
    if reading.alarm is not None:
        state = enum_name("MAV_BATTERY_CHARGE_STATE", reading.alarm)
        return False, f"the autopilot reports the battery as {state}; if the pack is charged and well, reboot it"
    counted = f"the autopilot puts the pack at {reading.share:.0%}"
    # A percentage that comes from the voltage is no guide to how far it will fall.
    telling = reading.gauged or count_is_stale(run)
    if telling and reading.share + _PERCENT_SLACK < min(found.needed_j, found.charge_j) / run.vehicle.battery_j:
        remedy = "charge the pack" if reading.gauged else "if it cannot be rebooted on a PAD, set BAT1_CAPACITY to -1"
        return False, f"{counted}, so its failsafe would end the sortie; {remedy}"
    return True, counted


def _wind(run: Context, _: Findings) -> Answer:
    estimate_mps, measured = run.wind_estimate_mps, run.progress.wind
    if estimate_mps is None and measured is None:
        return True, "the autopilot has no estimate, so the plan's is assumed"
    speed_mps = max(math.hypot(*estimate_mps or (0, 0)), measured.speed_mps if measured else 0)
    if speed_mps <= run.navigator.most_wind_mps:
        return True, f"{speed_mps:.1f} m/s"
    return False, (
        f"it is {speed_mps:.1f} m/s, and the vehicle makes headway in {run.navigator.most_wind_mps:.1f} at most; "
        "when it has dropped, reboot the autopilot, whose estimate may stand still on the ground"
    )


def _charger(run: Context, found: Findings) -> Answer:
    if not found.rates_hz["charger"]:
        remedy = run.autopilot.charger_unseen(run.vehicle)
        return False, f"the vehicle does not report the charger's output, so no hover could be confirmed; {remedy}"
    return (False, "its output is on, and does not go off") if run.telemetry.charger_on else (True, "its output is off")


def _rangefinder(run: Context, found: Findings) -> Answer:
    if found.rates_hz["rangefinder"]:
        used = run.vehicle.rangefinder and run.autopilot.hovers_by_rangefinder
        return True, "it holds the hovers' height" if used else "it checks the hovers' height, but does not hold it"
    if run.vehicle.rangefinder:
        return False, "the profile has one, and the vehicle reports none that faces down"
    return True, "none, so heights rest on the autopilot's estimate"


def _mission(run: Context, found: Findings) -> Answer:
    if found.mission_fault is not None or run.outing is None or run.outing.loaded is None:
        return False, found.mission_fault or "it has not been uploaded"
    items = run.outing.flight.item_total
    if run.telemetry.item_total not in (None, items - run.autopilot.first_item):
        return False, f"the vehicle reports {run.telemetry.item_total} items, so someone has changed it"
    return True, f"{items} items were uploaded and read back"


@dataclass(frozen=True)
class Condition:
    """A failure is waited out for `patience_s`. If it `halts`, a person must then give --resume.

    If it `passes` by itself, a supervisor that flies for ever tries again later.
    """

    test: Callable[[Context, Findings], Answer]
    patience_s: float = 0.0
    halts: bool = False
    passes: bool = False


def _outside(test: Callable[[Context, float], Answer]) -> Condition:
    return Condition(lambda run, found: test(run, found.time_s))


CONDITIONS = {
    "vehicle": Condition(_vehicle),
    "parameters": Condition(_parameters),
    "telemetry": Condition(_telemetry, _MINUTES_S, passes=True),
    "position": Condition(_position, _MINUTES_S),
    "home": Condition(_home, halts=True),
    "autopilot": Condition(_autopilot, _MINUTES_S, passes=True),
    "battery": Condition(_battery, _MOMENT_S),
    "temperature": Condition(_temperature, _WEATHER_S, passes=True),
    "charge": Condition(_charge),
    "failsafe": Condition(_failsafe, _MOMENT_S),
    "wind": Condition(_wind, _WEATHER_S, halts=True),
    "charger": Condition(_charger, _MOMENT_S),
    "rangefinder": Condition(_rangefinder, _MOMENT_S, passes=True),
    **{name: _outside(test) for name, test in clearance.TESTS.items()},
    "mission": Condition(_mission, _MOMENT_S, halts=True),
}


def count_is_stale(run: Context) -> bool:
    """Whether PX4's percentage is held down by a count that has not seen the charge."""
    pack, reading = run.pack, run.pack.reading
    if reading is None or reading.share is None or reading.gauged:
        return False
    share = pack.sure_j / pack.full_j
    return reading.share < share - (_PERCENT_SLACK if share >= NEARLY_FULL else _VOLTAGE_SLACK)


def checks(run: Context, found: Findings, names: Sequence[str] = tuple(CONDITIONS)) -> list[Check]:
    return [Check(name, *CONDITIONS[name].test(run, found)) for name in names]


def failures(run: Context, found: Findings, names: Sequence[str] = tuple(CONDITIONS)) -> list[Check]:
    return [check for check in checks(run, found, names) if not check.ok]


def listen(run: Context) -> Exchange[dict[str, float]]:
    """Ask again for the fast streams and for what the gate polls, and measure the rates that come."""
    now = run.telemetry
    run.ask_for_streams()
    run.poll(mav.MAVLINK_MSG_ID_SYS_STATUS, mav.MAVLINK_MSG_ID_HOME_POSITION)
    # An autopilot without a position may not give its time either, and then the link's clock has to do.
    clock: Callable[[], float] = (lambda: now.time_s) if now.age_s("position") < math.inf else run.peer.clock
    began_s, before = clock(), now.counts.copy()
    while clock() - began_s < _LISTEN_S:
        run.peer.require_alive("we listened to its telemetry", 0)
        yield
    counts = now.counts - before
    return {name: counts[name] / (clock() - began_s) for name in ("position", "charger", "rangefinder")}
