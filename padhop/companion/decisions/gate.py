"""The launch gate: the list of conditions for a take-off, and what to do while some of them fail."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from enum import Enum, auto

from padhop.companion.decisions import clearance, conditions
from padhop.companion.decisions.clearance import Answer
from padhop.companion.decisions.conditions import Departure, Standing

_MOMENT_S, _MINUTES_S, _HALF_HOUR_S, _HOUR_S = 20.0, 120.0, 1_800.0, 3_600.0
# Pre-arm checks that have failed for this long get one reboot, if they are of a kind that a reboot may clear: sensors
# drift apart in a long wait. A reboot would also undo a safety switch, so no other kind gets one.
_REBOOT_AFTER_S = 300.0
_CLEARED_BY_A_REBOOT = ("gyro", "accel", "ekf", "ahrs", "estimat", "gps", "baro", "compass", "mag ", "logging")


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


@dataclass(frozen=True)
class Condition:
    """It tests the vehicle `as_it_stands`, or else `for_the_sortie`.

    A failure is waited out for `patience_s` while someone is at hand. One that may pass by itself is otherwise waited
    out for `alone_s`. One that `halts` gives `fly` a result in mid-cycle, where the others raise.
    """

    as_it_stands: Callable[[Standing], Answer] | None = None
    for_the_sortie: Callable[[Standing, Departure], Answer] | None = None
    patience_s: float = 0.0
    alone_s: float = 0.0
    halts: bool = False


CONDITIONS = {
    "vehicle": Condition(conditions.vehicle),
    "switches": Condition(conditions.switches, patience_s=5),
    "parameters": Condition(None, lambda _, sortie: conditions.parameters(sortie.settings)),
    "telemetry": Condition(None, conditions.telemetry, _MINUTES_S, _HOUR_S),
    "gps": Condition(conditions.gps, None, _MINUTES_S, 2 * _HOUR_S),
    "position": Condition(conditions.position, None, _MINUTES_S, _HOUR_S),
    "home": Condition(conditions.home, halts=True),
    "autopilot": Condition(conditions.autopilot, None, _MINUTES_S, _HALF_HOUR_S),
    "health": Condition(conditions.health, None, _MINUTES_S, _HALF_HOUR_S),
    "heights": Condition(conditions.heights, None, _MINUTES_S, _HALF_HOUR_S),
    "traffic": Condition(conditions.traffic, None, _HALF_HOUR_S, math.inf),
    "battery": Condition(lambda at: conditions.battery(at.now.pack, at.vehicle), patience_s=_MOMENT_S),
    "temperature": Condition(conditions.temperature, None, _HALF_HOUR_S, math.inf),
    "charge": Condition(None, conditions.charge),
    "failsafe": Condition(None, conditions.failsafe, _MOMENT_S),
    "wind": Condition(conditions.wind, patience_s=_HALF_HOUR_S, halts=True),
    "charger": Condition(None, conditions.charger, _MOMENT_S),
    "rangefinder": Condition(None, conditions.rangefinder, _MOMENT_S, _HALF_HOUR_S),
    "orders": Condition(conditions.orders),
    "clock": Condition(conditions.clock),
    "disk": Condition(conditions.disk),
    "hours": Condition(None, lambda at, sortie: clearance.hours(at.outlook, sortie.time_s)),
    "weather": Condition(None, lambda at, sortie: clearance.weather(at.outlook, sortie.time_s)),
    "mission": Condition(None, conditions.mission, _MOMENT_S, halts=True),
}

OUTSIDE = ("orders", "clock", "disk", "hours", "weather")
"""Those that lie outside the vehicle. They are waited for before the gate, with the dock closed."""
BEFORE_PLANNING = ("battery", "wind")
"""In too strong a wind, or with a pack that is not known, every sensor would seem out of reach."""
WHILE_ARMED = ("gps", "position", "home", "traffic", "orders", "mission")
"""Checked once more between arming and the start. Ill health is an alarm by then."""


def checks(at: Standing, sortie: Departure | None = None, names: Collection[str] = tuple(CONDITIONS)) -> list[Check]:
    """Without a sortie, the conditions that need one are left out."""
    found = []
    for name in names:
        condition = CONDITIONS[name]
        if condition.as_it_stands is not None:
            found.append(Check(name, *condition.as_it_stands(at)))
        elif condition.for_the_sortie is not None and sortie is not None:
            found.append(Check(name, *condition.for_the_sortie(at, sortie)))
    return found


def failures(at: Standing, sortie: Departure | None = None, names: Collection[str] = tuple(CONDITIONS)) -> list[Check]:
    return [check for check in checks(at, sortie, names) if not check.ok]


class Ruling(Enum):
    PASS = auto()
    WAIT_OUTSIDE = auto()
    KEEP_TRYING = auto()
    REBOOT = auto()
    REFUSE = auto()
    HALT = auto()
    CALL = auto()
    """A stop for which a supervisor that flies for ever keeps running, until the order to go."""


@dataclass(frozen=True, kw_only=True)
class Circumstances:
    is_alone: bool
    """Whether nobody is known to be at hand."""
    is_for_ever: bool
    has_a_forecast: bool
    has_rebooted_here: bool
    said: str


def ruling(failing_s: Mapping[str, float], now: Circumstances) -> Ruling:
    """`failing_s` is how long each condition that fails has done so."""
    if not failing_s:
        return Ruling.PASS
    spent = [name for name, time_s in failing_s.items() if name not in OUTSIDE and time_s >= _patience_s(name, now)]
    if spent:
        if now.is_alone and all(CONDITIONS[name].alone_s for name in spent):
            return Ruling.CALL
        return Ruling.HALT if now.is_alone and any(CONDITIONS[name].halts for name in spent) else Ruling.REFUSE
    if any(name in OUTSIDE for name in failing_s):
        return Ruling.WAIT_OUTSIDE
    may_clear = any(words in now.said.lower() for words in _CLEARED_BY_A_REBOOT) and "switches" not in failing_s
    if may_clear and failing_s.get("autopilot", 0) >= _REBOOT_AFTER_S and not now.has_rebooted_here:
        return Ruling.REBOOT
    return Ruling.KEEP_TRYING


def _patience_s(name: str, now: Circumstances) -> float:
    condition = CONDITIONS[name]
    if name == "wind" and now.has_a_forecast:
        return math.inf
    # A run that is meant to end does not wait without end.
    if not now.is_alone or (math.isinf(condition.alone_s) and not now.is_for_ever):
        return condition.patience_s
    return max(condition.patience_s, condition.alone_s)
