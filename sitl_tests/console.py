"""A plain ground station for tests: one link, one call at a time, and waits on the vehicle's clock."""

import time

from mavlink_export.autopilots import autopilot_of
from mavlink_export.codec import mav
from mavlink_export.protocol.commands import read_parameters, request_streams, try_command
from mavlink_export.protocol.peer import await_heartbeat
from mavlink_export.protocol.transfer import Store, download, upload
from padhop.companion.known.telemetry import STREAMS_HZ, Telemetry
from padhop.validation.validate import start_a_mission

# Far longer than anything here takes, on however busy a machine.
_WALL_LIMIT_S = 400


class Console:
    def __init__(self, link, cycle):
        self.link, self.peer, self.cycle = link, link.peer, cycle
        self.now = Telemetry(cycle.network.origin, cycle.vehicle)
        self.autopilot = autopilot_of(link.run(await_heartbeat(self.peer, 60)))
        self._has_flown = False
        link.taps.append(self._hear)
        link.run(request_streams(self.peer, STREAMS_HZ))

    def pace(self, speedup):
        """Change ArduCopter's speed. Its patience in a transfer runs on its own clock, and ours on the wall's."""
        setting = (b"SIM_SPEEDUP", speedup, mav.MAV_PARAM_TYPE_REAL32)
        self.link.send(mav.MAVLink_param_set_message(*self.peer.target, *setting))

    def upload(self, items, store=Store.MISSION):
        first_item = self.autopilot.first_item if store is Store.MISSION else 0
        self.link.run(upload(self.peer, items, store, first_item=first_item))

    def download(self, store=Store.MISSION):
        return self.link.run(download(self.peer, store))

    def command(self, command, *params):
        return self.link.run(try_command(self.peer, command, *params))

    def parameters(self, *names):
        return self.link.run(read_parameters(self.peer, names, self.autopilot.integers_as_bytes))

    def wait(self, condition, most_s):
        """Whether the condition came true within this long on the vehicle's clock."""

        def watch():
            deadline_s, wall_s = self.now.time_s + most_s, time.monotonic() + _WALL_LIMIT_S
            while not condition() and self.now.time_s < deadline_s:
                assert time.monotonic() < wall_s, "the vehicle's clock has stopped"
                yield
            return bool(condition())

        return self.link.run(watch())

    def take_off(self):
        """Start the mission, as soon as the vehicle is ready."""
        self._has_flown = False
        started = self.link.run(start_a_mission(self.peer, self.autopilot, self.now, lambda: self._has_flown))
        assert started, "the vehicle did not take off"

    def return_now(self):
        mode = (mav.COPTER_MODE_RTL,) if self.autopilot.name == "ardupilot" else (4, 5)
        assert self.command(mav.MAV_CMD_DO_SET_MODE, mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, *mode) == 0

    def landing(self):
        """Wait for the vehicle to disarm, and give the station that it stands on."""
        assert self.wait(lambda: not self.now.armed, 300), "the vehicle did not land and disarm"
        self.wait(lambda: False, 1)
        site = min(self.cycle.network.stations, key=lambda site: site.distance_m(*self.now.position_m))
        gap_m = site.distance_m(*self.now.position_m)
        assert gap_m <= 1, f"it landed {gap_m:.1f} m from {site.id}, and 1 m is allowed"
        return site.id

    def _hear(self, message):
        if self.peer.accepts(message):
            self.now.update(message)
            # On a busy machine much of a flight may arrive in one read.
            self._has_flown |= bool(self.now.armed and self.now.airborne)
