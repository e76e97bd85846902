"""The vehicle's end of the protocols, with ArduPilot's habits or PX4's, and missions to send to it."""

import struct
from dataclasses import replace

from mavlink_export.codec import mav
from mavlink_export.missions.items import MissionItem
from mavlink_export.protocol.transfer import Store, item_from, item_message
from padhop.simulators.builtin.store import MissionStore


def waypoints(count, seed=0):
    """Items that differ from each other, and from those of another seed."""
    return [
        MissionItem(mav.MAV_CMD_NAV_WAYPOINT, (at % 3, 0, 0, 0), -353_600_001 + at, 1_491_600_001 + seed, 30.25, 3)
        for at in range(count)
    ]


def places(items):
    return [(item.command, item.params[0], item.x, item.y, item.z) for item in items]


class End:
    """Heartbeats, commands and parameters. Whatever carries its messages sets `send`."""

    def __init__(self):
        self.send = None
        self.parameters, self.commands = {}, []
        self.result, self.armed, self.mode, self.frame = mav.MAV_RESULT_ACCEPTED, False, 0, mav.MAV_TYPE_QUADROTOR
        self._beat_s = -1.0

    def tick(self, now_s):
        if now_s - self._beat_s >= 0.5:
            self._beat_s, flags = now_s, mav.MAV_MODE_FLAG_SAFETY_ARMED * self.armed
            self.send(mav.MAVLink_heartbeat_message(self.frame, self.autopilot, flags, self.mode, 3, 3))
        self.tick_missions(now_s)

    def receive(self, message, now_s):
        kind = message.get_type()
        if kind.startswith("MISSION_"):
            self.receive_mission(message, now_s)
        elif kind == "COMMAND_LONG":
            self.commands.append(message)
            self.send(mav.MAVLink_command_ack_message(message.command, self.result, 0, 0, *sender_of(message)))
        elif kind == "PARAM_REQUEST_READ" and message.param_id in self.parameters:
            value = self.parameters[message.param_id]
            kind = mav.MAV_PARAM_TYPE_INT32 if isinstance(value, int) else mav.MAV_PARAM_TYPE_REAL32
            self.send(self.parameter(message.param_id.encode(), value, kind))

    def parameter(self, name, value, kind):
        return mav.MAVLink_param_value_message(name, value, kind, len(self.parameters), 65_535)


class ArduPilotEnd(End):
    autopilot = mav.MAV_AUTOPILOT_ARDUPILOTMEGA

    def __init__(self):
        super().__init__()
        store = self.store = MissionStore(lambda message: self.send(message))
        self.items, self.receive_mission, self.tick_missions = store.items, store.receive, store.tick


class Px4End(End):
    """It does one transfer at a time, in strict order, and swaps a list only when it has all of it."""

    autopilot = mav.MAV_AUTOPILOT_PX4

    def __init__(self):
        super().__init__()
        self.items = {store: [] for store in Store}
        self.swaps = []
        self.state, self._store, self._partner = "idle", Store.MISSION, (0, 0)
        self._seq, self._count, self._draft = 0, 0, []
        self._heard_s = self._asked_s = 0.0

    def parameter(self, name, value, kind):
        if kind == mav.MAV_PARAM_TYPE_REAL32:
            return super().parameter(name, value, kind)
        message = super().parameter(name, 0.0, kind)
        payload = struct.pack("<iHH16sB", value, 1, 65_535, name, kind)
        message.pack = lambda codec, **_: message._pack(codec, message.crc_extra, payload)
        return message

    def tick_missions(self, now_s):
        if now_s - self._heard_s > 5:
            self.state = "idle"
        elif self.state == "taking" and now_s - self._asked_s > 0.25:
            self._go_on(now_s)

    def receive_mission(self, message, now_s):
        store, held = Store(message.mission_type), len(self.items[self._store])
        match message.get_type(), self.state:
            case "MISSION_COUNT", "idle":
                self._store, self._partner, self._heard_s = store, sender_of(message), now_s
                if message.count > 500:
                    self._ack(mav.MAV_MISSION_NO_SPACE)
                else:
                    self.state, self._seq, self._count, self._draft = "taking", 0, message.count, []
                    self._go_on(now_s)
            case "MISSION_COUNT", "taking":
                self._heard_s = now_s
                self._go_on(now_s) if self._seq == 0 else self._ack(mav.MAV_MISSION_ERROR)
            case "MISSION_ITEM_INT", "taking" if store is self._store:
                self._heard_s = now_s
                if message.seq == self._seq:
                    self._draft.append(replace(item_from(message), frame={3: 6, 0: 5}.get(message.frame, 2)))
                    self._seq += 1
                    self._go_on(now_s)
            case "MISSION_ITEM_INT", "idle" if store is self._store and message.seq + 1 == self._seq:
                self._ack(mav.MAV_MISSION_ACCEPTED)
            case "MISSION_COUNT" | "MISSION_ITEM_INT", _:
                self._ack(mav.MAV_MISSION_ERROR)
            case "MISSION_REQUEST_LIST", state if (
                state == "idle" or self._seq == held or (state == "giving" and store is self._store)
            ):
                self.state, self._store, self._partner = "giving", store, sender_of(message)
                self._seq, self._heard_s = 0, now_s
                self.send(mav.MAVLink_mission_count_message(*self._partner, len(self.items[store]), store))
            case "MISSION_REQUEST_INT", "giving" if store is self._store:
                if message.seq in (self._seq - 1, self._seq) and message.seq < held:
                    self._seq, self._heard_s = message.seq + 1, now_s
                    self.send(item_message(self._partner, self.items[store][message.seq], message.seq, store))
                else:
                    self.state = "idle"
                    self._ack(mav.MAV_MISSION_ERROR)
            case "MISSION_ACK", "giving" if store is self._store:
                self.state = "idle"
            case "MISSION_ACK", "taking" if message.type == mav.MAV_MISSION_OPERATION_CANCELLED:
                self.state = "idle"

    def _go_on(self, now_s):
        if self._seq == self._count:
            self.state, self.items[self._store] = "idle", self._draft
            self.swaps.append(self._draft)
            self._ack(mav.MAV_MISSION_ACCEPTED)
        else:
            self._asked_s = now_s
            self.send(mav.MAVLink_mission_request_int_message(*self._partner, self._seq, self._store))

    def _ack(self, result):
        self.send(mav.MAVLink_mission_ack_message(*self._partner, result, self._store))


ENDS = {"ardupilot": ArduPilotEnd, "px4": Px4End}


def sender_of(message):
    return message.get_srcSystem(), message.get_srcComponent()
