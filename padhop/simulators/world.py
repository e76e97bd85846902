"""The world around a simulated firmware: its ground, its PADs and their beacons. It has a link and a thread of its own.

A PAD charges the simulated pack and tells the autopilot nothing, as a real one does.
"""

from __future__ import annotations

import contextlib
import logging
import threading
from collections.abc import Callable, Iterator

from mavlink_export.codec import Message, mav
from mavlink_export.errors import LinkError
from mavlink_export.link.link import Link
from mavlink_export.protocol.commands import request_streams
from mavlink_export.protocol.peer import Exchange, await_heartbeat
from padhop.logs.track import TRUTH_MESSAGES, Recorder
from padhop.simulators.copter_pack import CopterPack
from padhop.simulators.ground import SimulatedGround
from padhop.simulators.setup import start_of
from padhop.simulators.sitl import SimulatorError, Sitl
from planner.model.cycle import Cycle
from planner.model.network import Site

_log = logging.getLogger(__name__)

# Not the supervisor's id, so that neither takes the other's answers.
_SYSTEM_ID = 244
_PAD_RADIUS_M = 1.5
_STREAMS = (
    mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT,
    mav.MAVLINK_MSG_ID_EXTENDED_SYS_STATE,
    mav.MAVLINK_MSG_ID_BATTERY_STATUS,
)
_TERRAIN_HZ = {mav.MAVLINK_MSG_ID_TERRAIN_REQUEST: 2.0}
# Up to each state of charge, a PAD gives this share of its power.
_TAPER = ((0.85, 1.0), (0.95, 0.5), (1.0, 1 / 6))


class World:
    """`watchers` are called in the world's thread with each message, after `witness` has taken it in.

    `share` is the pack's true state of charge, and `lowest_share` the least that it has been in the air. Both are None
    on PX4, whose battery is a timer that fills by itself the moment that it disarms.
    """

    def __init__(self, sitl: Sitl, cycle: Cycle, tapers: bool = True) -> None:
        self.link = Link(sitl.world, system_id=_SYSTEM_ID)
        self.witness = Recorder(cycle.network.require_origin(), cycle.vehicle)
        self.telemetry = self.witness.telemetry
        self.streams_hz: dict[int, float] = dict.fromkeys((*_STREAMS, TRUTH_MESSAGES[sitl.firmware]), 1)
        self.watchers: list[Callable[[Message], None]] = []
        self.dead_pads: set[str] = set()
        self.beacon_offset_m = (0.0, 0.0)
        """How far east and north of its surveyed position each PAD really stands."""
        self.share: float | None = None
        self.lowest_share: float | None = None
        self._cycle, self._pack, self._tapers = cycle, sitl.pack, tapers
        self._ground = SimulatedGround(cycle)
        self._shapes_ground = sitl.firmware == "ardupilot" and not self._ground.is_flat
        if not self._ground.is_flat and not self._shapes_ground:
            _log.warning(
                "PX4's simulated ground is flat, at the first station's elevation: a sortie that goes below that, or "
                "lands above it, will differ from the plan"
            )
        self._has_beacons, self._beacon_on = bool(sitl.parameters.get("SIM_PLD_ENABLE")), ""
        self._stopping = False
        self._counted_mah: float | None = None
        self._flown_s = self._reported_s = 0.0
        self._is_saved = False

    @contextlib.contextmanager
    def running(self) -> Iterator[World]:
        thread = threading.Thread(target=self._run, daemon=True)
        thread.start()
        try:
            yield self
        finally:
            self._stopping = True
            thread.join(10)

    def station(self) -> str | None:
        """The station on which the vehicle truly stands."""
        place = self.witness.true_place
        if place is None or self.telemetry.airborne is not False:
            return None
        x_m, y_m = place[0] - self.beacon_offset_m[0], place[1] - self.beacon_offset_m[1]
        nearest = self._nearest_station(x_m, y_m)
        return nearest.id if nearest.distance_m(x_m, y_m) <= _PAD_RADIUS_M else None

    def set_parameter(self, name: str, value: float) -> None:
        target = self.link.peer.target
        self.link.send(mav.MAVLink_param_set_message(*target, name.encode(), value, mav.MAV_PARAM_TYPE_REAL32))

    def set_share(self, share: float) -> None:
        """Give ArduCopter's pack this true charge. Its monitor's count stays as it is."""
        assert self._pack is not None
        self.share, self._is_saved = share, True
        self.set_parameter("SIM_BATT_VOLTAGE", self._pack.voltage_v(share))

    def hear(self, message: Message) -> None:
        """Act on one of the autopilot's messages. A caller that reads the link itself uses this, and not `running`."""
        self.witness(message)
        if message.get_type() == "GLOBAL_POSITION_INT":
            self._move_the_beacon()
        elif message.get_type() == "BATTERY_STATUS" and self._pack is not None and message.id == 0:
            self._follow_the_pack(self._pack, message)
        elif message.get_type() == "TERRAIN_REQUEST" and self._shapes_ground:
            for tile in self._ground.answer(message):
                self.link.send(tile)
        for watcher in self.watchers:
            watcher(message)

    def _nearest_station(self, x_m: float, y_m: float) -> Site:
        return min(self._cycle.network.stations, key=lambda site: site.distance_m(x_m, y_m))

    def _run(self) -> None:
        # The companion's link reports a dead simulator.
        with contextlib.suppress(SimulatorError):
            while not self._stopping:
                with contextlib.suppress(LinkError):
                    self.link.run(self._live())

    def _live(self) -> Exchange[None]:
        peer = self.link.peer
        yield from await_heartbeat(peer)
        yield from request_streams(peer, self.streams_hz | (_TERRAIN_HZ if self._shapes_ground else {}))
        located_s = peer.clock()
        # A reboot forgets the streams, so start over when they stop.
        while not self._stopping and peer.clock() - located_s < 2:
            if (message := (yield)) is None:
                continue
            if message.get_type() == "GLOBAL_POSITION_INT":
                located_s = peer.clock()
            self.hear(message)

    def _follow_the_pack(self, pack: CopterPack, status: Message) -> None:
        """The simulated monitor is exact, so its voltage at rest and its count under load give the true charge."""
        now, vehicle = self.telemetry, self._cycle.vehicle
        step_s, self._reported_s = now.time_s - self._reported_s, now.time_s
        drawn_mah = status.current_consumed - (self._counted_mah or 0)
        self._counted_mah = status.current_consumed
        if self.share is None:
            # The first reports after power-up come before the voltage has settled.
            self.share = pack.share(status.voltages[0] / 1_000) if now.time_s > 2 and not now.armed else None
        elif now.airborne:
            self.share -= max(0, drawn_mah) / pack.capacity_mah
            self.lowest_share = min(self.share, self.lowest_share or 1.0)
            self._flown_s, self._is_saved = now.time_s, False
        elif not self._is_saved:
            # A rebooted simulator starts from the voltage that was last set.
            self.set_share(self.share)
        elif self.share < 1 and self.station() not in (None, *self.dead_pads):
            charging_s = max(0.0, min(step_s, now.time_s - self._flown_s - vehicle.pad_overhead_s))
            taper = next(power for up_to, power in _TAPER if self.share < up_to) if self._tapers else 1.0
            self.set_share(min(1.0, self.share + taper * vehicle.pad_power_w * charging_s / vehicle.battery_j))

    def _move_the_beacon(self) -> None:
        """The simulator has one beacon, so it stands on whichever station is nearest."""
        if not self._has_beacons or (place := self.witness.true_place) is None:
            return
        if (site := self._nearest_station(*place[:2])).id != self._beacon_on:
            self._beacon_on, (east_m, north_m) = site.id, self.beacon_offset_m
            position = self._cycle.network.require_origin().at(site.x_m + east_m, site.y_m + north_m)
            self.set_parameter("SIM_PLD_LAT", position.lat_deg)
            self.set_parameter("SIM_PLD_LON", position.lon_deg)
            height_m = start_of(self._cycle, site.id).altitude_m - start_of(self._cycle).altitude_m
            self.set_parameter("SIM_PLD_HEIGHT", height_m)
