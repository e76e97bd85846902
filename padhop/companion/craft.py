"""The vehicle as the supervisor has it: what it reports, its parameters, and the commands that it is given."""

import math
from collections.abc import Callable
from dataclasses import replace

from mavlink_export.autopilots.audit import Audit, Demands, Setting
from mavlink_export.autopilots.base import Autopilot
from mavlink_export.codec import Message, mav
from mavlink_export.errors import RefusedError
from mavlink_export.loading import Parameters
from mavlink_export.protocol.commands import command_message, interval_message, request_streams, try_command
from mavlink_export.protocol.peer import Exchange, Peer
from padhop.companion.decisions.snapshot import Snapshot
from padhop.companion.known.health import HealthReports
from padhop.companion.known.telemetry import STREAMS_HZ, Telemetry
from planner.model.cycle import Cycle

READY_S = 120.0
"""Long enough for the estimator to settle after a reboot."""

_LISTEN_S = 2.0
_ANSWER_S = 3.0
_REBOOT_S = 30.0


class Craft:
    def __init__(self, peer: Peer, autopilot: Autopilot, cycle: Cycle, needs_the_time: bool) -> None:
        self.peer, self.autopilot, self.vehicle = peer, autopilot, cycle.vehicle
        self.now = Telemetry(cycle.network.require_origin(), cycle.vehicle)
        self.pack = self.now.pack
        self.health = HealthReports(autopilot, cycle.network.require_origin())
        self.parameters = Parameters()
        self.needs_the_time = needs_the_time
        self.is_inspected = False
        """Whether its parameters have been found to suit all the sorties, since it booted."""
        self.located_s = peer.clock()
        """When it last gave its position, on the link's clock."""
        self.charger_cut_s = -math.inf
        """When we last told it to switch the charger off."""
        self._streams_hz = STREAMS_HZ | autopilot.streams_hz(cycle.vehicle)
        if needs_the_time:
            self._streams_hz[mav.MAVLINK_MSG_ID_SYSTEM_TIME] = 1
        self._claimed: frozenset[int] = frozenset()

    def hear(self, message: Message) -> None:
        if message.get_type() == "GLOBAL_POSITION_INT":
            self.located_s = self.peer.clock()
        self.now.update(message)
        self.health.update(message, self.now.time_s)

    def snapshot(self) -> Snapshot:
        now = self.now
        return now.snapshot(self.health.health(now.time_s, now.position_m, now.altitude_m))

    def wait(self, condition: Callable[[], object], most_s: float) -> Exchange[bool]:
        return self.now.wait(condition, most_s)

    def pause(self, time_s: float) -> Exchange[bool]:
        return self.now.wait(lambda: False, time_s)

    def said(self, within_s: float = 40.0) -> str:
        """The autopilot's recent warnings in brackets, to follow a reason."""
        return f" ({warnings})" if (warnings := self.now.said_lately(within_s)) else ""

    def has_announced(self, failsafe: str, within_s: float) -> bool:
        """Whether the autopilot has just given a routine reason to "disarm" or to "land"."""
        return any(
            text in self.now.said_lately(within_s) for text in self.autopilot.routine_failsafes.get(failsafe, ())
        )

    # Modes

    def claim(self, *modes: int) -> None:
        """From now on any other mode is a pilot's or a failsafe's doing. With none, we have no claim on the vehicle."""
        self._claimed = frozenset(modes)

    def has_claimed(self, mode: int) -> bool:
        return mode in self._claimed

    @property
    def is_in_a_strange_mode(self) -> bool:
        # PX4 may fall back to Hold as it disarms.
        is_resting = not self.now.armed and self.now.mode == self.autopilot.ready_mode
        return bool(self._claimed) and self.now.mode not in (*self._claimed, None) and not is_resting

    def change_mode(self, mode: int, most_s: float = READY_S) -> Exchange[None]:
        """Raises RefusedError if the vehicle is not in that mode in time."""
        now, deadline_s, refusal = self.now, self.now.time_s + most_s, ""
        self.claim(*self._claimed, *({now.mode} if now.mode is not None else ()), mode)
        while now.mode != mode:
            if now.time_s > deadline_s:
                reasons = now.said_lately(40) or refusal or "it changes back"
                raise RefusedError(f"the vehicle does not go into {self.autopilot.mode_name(mode)}: {reasons}")
            try:
                yield from self.autopilot.set_mode(self.peer, mode)
            except RefusedError as error:
                refusal = str(error)
            yield from self.wait(lambda: now.mode == mode, _ANSWER_S)
        self.claim(mode)

    # Commands

    def command(self, command: int, *params: float) -> Exchange[bool]:
        """Whether it was accepted."""
        return bool((yield from try_command(self.peer, command, *params)) == mav.MAV_RESULT_ACCEPTED)

    def switch_the_charger_off(self) -> Exchange[bool]:
        self.charger_cut_s = self.now.time_s
        switch = self.autopilot.charger(self.vehicle, False).command
        return self.command(switch, *self.autopilot.charger_command(self.vehicle, False))

    def disarm(self) -> Exchange[None]:
        """Not by force, so the autopilot refuses if it believes that it is flying."""
        if self.now.armed and self.now.airborne is False:
            yield from self.command(mav.MAV_CMD_COMPONENT_ARM_DISARM, 0)
            yield from self.wait(lambda: not self.now.armed, _ANSWER_S)

    def reboot(self) -> Exchange[None]:
        """The supervisor notices the reboot, and joins again."""
        claimed = self._claimed
        self.claim()
        self.pack.expect_a_reboot()
        if (yield from self.command(mav.MAV_CMD_PREFLIGHT_REBOOT_SHUTDOWN, 1)):
            yield from self.pause(_REBOOT_S)
        self.claim(*claimed)

    # Reports

    def start_afresh(self) -> Exchange[None]:
        """After a break: drop what may have gone stale, and ask for every stream."""
        self.now.forget()
        self.health.forget()
        return request_streams(self.peer, self._streams_hz)

    def forget_the_autopilot(self) -> None:
        """After a reboot."""
        self._claimed, self.parameters, self.is_inspected = frozenset(), Parameters(), False

    def note_the_inspection(self) -> None:
        self.is_inspected = True

    def poll(self, message_id: int) -> None:
        """Ask for one of a message that is not worth a stream."""
        self.peer.send(command_message(self.peer, mav.MAV_CMD_REQUEST_MESSAGE, message_id))

    def ask_for_streams(self, from_hz: float = 0.0, most_hz: float = math.inf) -> None:
        """Again, for those that are at least as fast as `from_hz`, and without waiting for the answers."""
        for message_id, rate_hz in self._streams_hz.items():
            if rate_hz >= from_hz:
                self.peer.send(interval_message(self.peer, message_id, min(rate_hz, most_hz)))

    def listen(self) -> Exchange[dict[str, float]]:
        """Ask again for the streams and for home, and measure the rates that come."""
        now = self.now
        self.ask_for_streams()
        self.poll(mav.MAVLINK_MSG_ID_HOME_POSITION)
        # An autopilot without a position may not give its time either, and then the link's clock has to do.
        clock: Callable[[], float] = (lambda: now.time_s) if now.age_s("position") < math.inf else self.peer.clock
        began_s, before = clock(), now.counts.copy()
        while clock() - began_s < _LISTEN_S:
            self.peer.require_alive("we listened to its telemetry", 0)
            yield
        counts = now.counts - before
        return {name: counts[name] / (clock() - began_s) for name in ("position", "charger", "rangefinder")}

    def audit(self, demands: Demands) -> Exchange[list[Setting]]:
        """Read the parameters afresh, and return those that do not suit."""
        demands = replace(demands, transmitter_heard=self.snapshot().health.has_heard_a_transmitter)
        settings = yield from self.parameters.audit(self.peer, self.autopilot, demands)
        if any(setting.found is None for setting in settings):
            # On a bad link silence may be loss, so ask again before blaming the vehicle.
            self.parameters = Parameters()
            settings = yield from self.parameters.audit(self.peer, self.autopilot, demands)
        self.now.watch_the_charger(self.autopilot.charger_reader(self.vehicle, self.parameters.values))
        self.health.watch_motors(self.autopilot.motor_limits_us(Audit(self.parameters.values)))
        return settings
