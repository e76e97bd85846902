"""Joins the supervisor to the world besides the vehicle: the clock, forecast and hook, orders, status and systemd."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, wait
from dataclasses import replace
from functools import partial
from typing import Any

from mavlink_export.codec import Message
from mavlink_export.link.link import Link
from mavlink_export.protocol.peer import Exchange, Peer, pause, watched
from padhop.companion.decisions.phases import Phase
from padhop.companion.logbook import Logbook
from padhop.companion.outside import Outside
from padhop.companion.sensor_watch import SensorWatch
from padhop.companion.supervisor import Supervisor
from padhop.operations import systemd
from padhop.operations.hook_answer import HookAnswer
from padhop.operations.hooks import Hook, HookCaller
from padhop.operations.open_meteo import ForecastFile
from padhop.operations.reported_levels import LevelsSource
from padhop.state.events import LevelsRead
from padhop.state.journal import StateFolder
from padhop.state.orders import go_is_waiting, pending_orders, sites_for
from padhop.state.publishing import Live, Publisher
from planner.files import PathLike
from planner.model.cycle import Cycle
from planner.scheduling.levels import after_reading

_ORDERS_EVERY_S = 0.5
_LEVELS_EVERY_S = 10.0
_STATUS_EVERY_S = 0.2
_WATCHDOG_EVERY_S = 5.0


def resumed_at_s(state: StateFolder | None) -> float:
    """Where a simulated clock begins: now, or at the end of the journal if that is later."""
    return max(time.time(), state.progress.last_s if state else 0.0)


class _SimulatedClock:
    def __init__(self, link_clock: Callable[[], float], start_s: float) -> None:
        self._link_clock, self._ahead_s = link_clock, start_s - link_clock()

    def __call__(self) -> float:
        return self._ahead_s + self._link_clock()

    def skip_to(self, unix_s: float) -> None:
        self._ahead_s += max(0.0, unix_s - self())


@contextlib.contextmanager
def outside_of(
    cycle: Cycle,
    link: Link,
    state: StateFolder | None = None,
    *,
    weather: PathLike | None = None,
    hook: Hook | None = None,
    hook_timeout_s: float = 60.0,
    clock: Callable[[], float] | None = None,
) -> Iterator[Outside]:
    """On a link in simulated time the day passes in that time, and stands still while the hook works."""
    is_simulated = link.peer.clock is not time.monotonic
    forecast = None if weather is None else ForecastFile(weather, cycle.network, clock or time.time)
    simulated = _SimulatedClock(link.peer.clock, resumed_at_s(state)) if clock is None and is_simulated else None
    caller = None if hook is None else HookCaller(hook, hook_timeout_s)

    def call(message: Mapping[str, Any]) -> Future[HookAnswer]:
        assert caller is not None
        future = caller(message)
        wait([future], None if is_simulated else 0)
        return future

    try:
        yield Outside(
            simulated or clock or time.time,
            forecast,
            state.free_bytes if state else None,
            call if caller else None,
            simulated.skip_to if simulated else None,
        )
    finally:
        if caller is not None:
            caller.finish()


class Attendant:
    """On every turn of the link's loop it takes orders and levels, watches the sensors, and gives signs of life.

    `log` serves while there is no supervisor. `is_at_rest` says that a simulated vehicle can skip through a wait.
    """

    def __init__(
        self,
        link: Link,
        log: Logbook,
        watch: SensorWatch,
        *,
        state: StateFolder | None,
        publisher: Publisher | None,
        levels: Sequence[LevelsSource],
        is_at_rest: Callable[[], bool] | None,
    ) -> None:
        self._supervisor: Supervisor | None = None
        self._link, self._own_log, self._watch = link, log, watch
        self._state, self._publisher, self._levels, self._is_at_rest = state, publisher, levels, is_at_rest
        self._orders_s = self._levels_s = self._status_s = self._watchdog_s = -float("inf")

    def attend(self, exchange: Exchange[object], supervisor: Supervisor | None = None) -> None:
        """Run an exchange. Without a supervisor, orders stay in the folder."""
        self._supervisor, self._levels_s = supervisor, -math.inf
        try:
            self._link.run(watched(exchange, self._turn))
            # An order to go from before a stop must not be left for the next run, which it would let fly.
            self._take_orders()
            self._look_after_the_sensors()
        finally:
            self._publish()
            self._supervisor = None

    def wait_for_go(self) -> None:
        """The vehicle may be switched off meanwhile."""
        assert self._state is not None and self._publisher is not None
        waiting = "a person: see to the vehicle, then give `padhop control DIR go`"
        self._publisher.show(replace(self._publisher.live, phase="halted", waiting=waiting, until_s=None))
        self.attend(_until_go(self._link.peer, self._state.path))

    def _turn(self, _: Message | None) -> None:
        if (link_s := self._link.peer.clock()) - self._orders_s >= _ORDERS_EVERY_S:
            self._orders_s = link_s
            self._take_orders()
        if link_s - self._levels_s >= _LEVELS_EVERY_S:
            self._levels_s = link_s
            self._look_after_the_sensors()
            self._skip_the_wait()
        if (now_s := time.monotonic()) - self._status_s >= _STATUS_EVERY_S:
            self._status_s = now_s
            self._publish()
        if now_s - self._watchdog_s >= _WATCHDOG_EVERY_S:
            self._watchdog_s = now_s
            systemd.notify("READY=1\nWATCHDOG=1")

    def _publish(self) -> None:
        if self._publisher is None or self._supervisor is None:
            return
        run = self._supervisor
        now, charge_j = run.craft.now, run.craft.pack.charge_j
        reason, until_s = run.log.waiting or (None, None)
        live = Live(
            phase=run.phase.name.lower().replace("_", "-"),
            autopilot=run.craft.autopilot.name,
            position_m=self._rounded(now.position_m, bool(now.armed)),
            height_m=round(now.height_m) if now.armed else 0,
            charge=self._publisher.live.charge
            if charge_j is None
            else round(charge_j / run.craft.vehicle.battery_j, 2),
            waiting=reason,
            until_s=until_s,
        )
        self._publisher.show(live, run.navigator.plan)

    def _rounded(self, position_m: tuple[float, float] | None, armed: bool) -> tuple[float, float] | None:
        """The last position stands while none is heard, and on the ground until the vehicle is really moved."""
        assert self._publisher is not None
        last_m = self._publisher.live.position_m
        if position_m is None or (last_m is not None and not armed and math.dist(position_m, last_m) < 3):
            return last_m
        return round(position_m[0], 1), round(position_m[1], 1)

    def _look_after_the_sensors(self) -> None:
        run = self._supervisor
        log = run.log if run else self._own_log
        # Only on the ground, where a long file delays nothing that matters.
        if not self._link.peer.armed:
            self._take_levels(log)
        if run is None or run.phase is Phase.JOIN:
            self._watch.look(log, None, is_grounded=not log.progress.taken_off or log.progress.launch is None)
        elif run.phase in (Phase.RECHARGE, Phase.WAIT):
            self._watch.look(log, partial(run.dispatch.next_visits_s, run.stay.station.id))
        else:
            self._watch.look(log, None)

    def _skip_the_wait(self) -> None:
        run = self._supervisor
        if run is None or run.phase is not Phase.WAIT or self._is_at_rest is None or run.stay.outside.skip_to is None:
            return
        until_s = run.log.waiting[1] if run.log.waiting else None
        if until_s is not None and self._is_at_rest():
            run.stay.outside.skip_to(min(until_s, self._watch.next_s, *(each.next_s for each in self._levels)))

    def _take_levels(self, log: Logbook) -> None:
        if not self._levels:
            return
        known, telling = dict(log.progress.levels), []
        news = [reading for source in self._levels for reading in source.news(log.clock.now_s)]
        for reading in sorted(news, key=lambda reading: reading.unix_s):
            sensor, unix_s, share = reading
            if (level := after_reading(known.get(sensor), unix_s, share)) != known.get(sensor):
                known[sensor] = level
                telling.append(reading)
        if telling:
            log.record(LevelsRead(tuple(telling)))

    def _take_orders(self) -> None:
        if self._state is None or self._supervisor is None:
            return
        log, network = self._supervisor.log, self._supervisor.navigator.given.network
        for path, order in pending_orders(self._state.path):
            if order.id not in log.progress.orders_taken and order.station in (None, *sites_for(order.order, network)):
                log.record(order)
            with contextlib.suppress(OSError):
                path.unlink()


def _until_go(peer: Peer, folder: PathLike) -> Exchange[None]:
    while not go_is_waiting(folder):
        yield from pause(peer, _ORDERS_EVERY_S)
