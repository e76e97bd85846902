"""The supervisor's phases, and the rules that interrupt them. The manual's diagram is drawn from these tables."""

from dataclasses import dataclass
from enum import Enum, auto

STALE_S = 5.0
"""A vehicle that has given no position for so long is out of touch."""


class Phase(Enum):
    JOIN = auto()
    LOCATE = auto()
    ARRIVE = auto()
    INSPECT = auto()
    RECHARGE = auto()
    WAIT = auto()
    GATE = auto()
    WARN = auto()
    LIFT_OFF = auto()
    FLIGHT = auto()
    TOUCHDOWN = auto()
    FINISH = auto()
    DONE = auto()
    ABORT = auto()
    STAND_DOWN = auto()
    STOPPED = auto()


class Outcome(Enum):
    """How a phase ended."""

    ON_GROUND = auto()
    IN_AIR = auto()
    DESCENDING = auto()
    SORTIE_DUE = auto()
    NOTHING_LEFT = auto()
    PASSED = auto()
    NEEDS_CHARGE = auto()
    NOT_YET = auto()
    NOT_STARTED = auto()
    NEXT_CYCLE = auto()
    ALL_FLOWN = auto()


NEXT = {
    Phase.JOIN: {Outcome.ON_GROUND: Phase.LOCATE, Outcome.IN_AIR: Phase.FLIGHT},
    Phase.LOCATE: {Outcome.PASSED: Phase.ARRIVE},
    Phase.ARRIVE: {Outcome.SORTIE_DUE: Phase.INSPECT, Outcome.NOTHING_LEFT: Phase.FINISH},
    Phase.INSPECT: {Outcome.PASSED: Phase.RECHARGE},
    Phase.RECHARGE: {Outcome.PASSED: Phase.WAIT},
    Phase.WAIT: {
        Outcome.PASSED: Phase.GATE,
        Outcome.NEEDS_CHARGE: Phase.RECHARGE,
        Outcome.NOTHING_LEFT: Phase.FINISH,
    },
    Phase.GATE: {Outcome.PASSED: Phase.WARN, Outcome.NEEDS_CHARGE: Phase.RECHARGE, Outcome.NOT_YET: Phase.WAIT},
    Phase.WARN: {Outcome.PASSED: Phase.LIFT_OFF, Outcome.NOT_YET: Phase.WAIT},
    Phase.LIFT_OFF: {Outcome.IN_AIR: Phase.FLIGHT, Outcome.NOT_STARTED: Phase.GATE},
    Phase.FLIGHT: {Outcome.DESCENDING: Phase.TOUCHDOWN, Outcome.ON_GROUND: Phase.LOCATE},
    Phase.TOUCHDOWN: {Outcome.ON_GROUND: Phase.LOCATE, Outcome.IN_AIR: Phase.FLIGHT},
    Phase.FINISH: {Outcome.NEXT_CYCLE: Phase.LOCATE, Outcome.ALL_FLOWN: Phase.DONE},
    Phase.ABORT: {Outcome.PASSED: Phase.STAND_DOWN},
    Phase.STAND_DOWN: {Outcome.ON_GROUND: Phase.STOPPED},
}

ARMED_PHASES = frozenset({Phase.LIFT_OFF, Phase.FLIGHT, Phase.TOUCHDOWN, Phase.ABORT})
"""Those in which padhop has armed the vehicle and commands it."""


class Interruption(Enum):
    REBOOTED = auto()
    OUT_OF_TOUCH = auto()
    CHANGED_ON_THE_GROUND = auto()
    ARMED_BY_OTHERS = auto()
    TAKEN_OVER = auto()


@dataclass(frozen=True, kw_only=True)
class Contact:
    """`silent_s` is the time since the last position. A mode is strange if padhop did not ask for it."""

    has_rebooted: bool
    silent_s: float
    armed: bool
    is_in_a_strange_mode: bool


def interruption(phase: Phase, contact: Contact) -> Interruption | None:
    """Asked before a phase sees any message."""
    if phase is Phase.STAND_DOWN:
        return None
    if contact.has_rebooted:
        return Interruption.REBOOTED
    if contact.armed and contact.is_in_a_strange_mode:
        return Interruption.TAKEN_OVER
    if phase is Phase.JOIN:
        return None
    if contact.armed and phase not in ARMED_PHASES:
        return Interruption.ARMED_BY_OTHERS
    if contact.silent_s > STALE_S:
        return Interruption.OUT_OF_TOUCH
    # A reboot changes the mode too, and shows itself only once the telemetry is back. Joining tells the two apart.
    return Interruption.CHANGED_ON_THE_GROUND if contact.is_in_a_strange_mode else None


class Mode(Enum):
    """What a flight mode is to padhop."""

    MISSION = auto()
    READY = auto()
    """The one in which the vehicle waits on a station, or in the air."""
    BOOT = auto()
    """One in which the autopilot starts up by itself."""
    OTHER = auto()


class Finding(Enum):
    ON_GROUND = auto()
    ON_A_MISSION = auto()
    HOLDING = auto()
    HALF_LAUNCHED = auto()
    ARMED_BY_OTHERS = auto()
    TAKEN_OVER = auto()


@dataclass(frozen=True, kw_only=True)
class Meeting:
    """The vehicle as it is found, at the start or after any break, and what the journal says of it."""

    armed: bool
    airborne: bool
    mode: Mode
    is_launched: bool
    is_holding: bool
    """Whether we have told it to wait in the air."""
    may_have_rebooted: bool
    is_handed_over: bool
    """Whether a person has only just given it to padhop, in whatever mode."""


def finding(met: Meeting) -> Finding:
    if not met.armed:
        is_as_left = met.mode in (Mode.MISSION, Mode.READY) or (met.mode is Mode.BOOT and met.may_have_rebooted)
        return Finding.ON_GROUND if is_as_left or met.is_handed_over else Finding.TAKEN_OVER
    if not met.is_launched:
        return Finding.ARMED_BY_OTHERS
    if met.mode is Mode.MISSION:
        return Finding.ON_A_MISSION
    if met.mode is Mode.READY and not met.airborne:
        return Finding.HALF_LAUNCHED
    return Finding.HOLDING if met.mode is Mode.READY and met.is_holding else Finding.TAKEN_OVER
