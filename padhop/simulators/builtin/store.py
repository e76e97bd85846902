"""The vehicle's end of the mission protocol, with ArduCopter's habits: it overwrites in place and gives up in 8 s."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from mavlink_export.autopilots import AUTOPILOTS
from mavlink_export.codec import DO_SET_ACTUATOR, Message, mav
from mavlink_export.missions.items import MissionItem
from mavlink_export.protocol.transfer import Store, item_from, item_message

_ARDUPILOT = AUTOPILOTS["ardupilot"]
_ROOM = {
    Store.MISSION: _ARDUPILOT.most_items,
    Store.FENCE: _ARDUPILOT.most_fence_items,
    Store.RALLY: _ARDUPILOT.most_rally_points,
}
_ASK_AGAIN_S, _GIVE_UP_S = 1.0, 8.0
_HELD = (mav.MAV_CMD_NAV_WAYPOINT, mav.MAV_CMD_NAV_LOITER_TIME)


@dataclass
class _Upload:
    sender: tuple[int, int]
    store: Store
    count: int
    heard_s: float
    asked_s: float = 0.0
    seq: int = 0


class MissionStore:
    def __init__(self, send: Callable[[Message], None]) -> None:
        self.items: dict[Store, list[MissionItem]] = {store: [] for store in Store}
        self.room = dict(_ROOM)
        self._send = send
        self._upload: _Upload | None = None

    def receive(self, message: Message, now_s: float) -> None:
        sender, store = (message.get_srcSystem(), message.get_srcComponent()), Store(message.mission_type)
        items, busy = self.items[store], self._upload is not None and self._upload.store is store
        match message.get_type():
            case "MISSION_COUNT" if message.count > self.room[store]:
                self._ack(sender, store, mav.MAV_MISSION_NO_SPACE)
            case "MISSION_COUNT":
                del items[message.count :]
                self._upload = _Upload(sender, store, message.count, now_s)
                self._go_on(self._upload, now_s)
            case "MISSION_ITEM_INT":
                self._take(message, sender, store, now_s)
            case "MISSION_REQUEST_LIST" | "MISSION_REQUEST_INT" if busy:
                self._ack(sender, store, mav.MAV_MISSION_DENIED)
            case "MISSION_REQUEST_LIST":
                self._send(mav.MAVLink_mission_count_message(*sender, len(items), store))
            case "MISSION_REQUEST_INT" if message.seq < len(items):
                self._send(item_message(sender, items[message.seq], message.seq, store))
            case "MISSION_REQUEST_INT":
                self._ack(sender, store, mav.MAV_MISSION_ERROR)

    def tick(self, now_s: float) -> None:
        if (upload := self._upload) is None:
            return
        if now_s - upload.heard_s > _GIVE_UP_S:
            self._upload = None
            self._ack(upload.sender, upload.store, mav.MAV_MISSION_OPERATION_CANCELLED)
        elif now_s - upload.asked_s >= _ASK_AGAIN_S:
            self._go_on(upload, now_s)

    def _take(self, message: Message, sender: tuple[int, int], store: Store, now_s: float) -> None:
        upload = self._upload
        if upload is None or upload.store is not store:
            self._ack(sender, store, mav.MAV_MISSION_ERROR)
        elif message.seq != upload.seq:
            self._ack(sender, store, mav.MAV_MISSION_INVALID_SEQUENCE)
        elif message.command == DO_SET_ACTUATOR:
            self._upload = None
            self._ack(sender, store, mav.MAV_MISSION_UNSUPPORTED)
        else:
            self.items[store][upload.seq : upload.seq + 1] = [_as_stored(item_from(message))]
            upload.seq, upload.heard_s = upload.seq + 1, now_s
            self._go_on(upload, now_s)

    def _go_on(self, upload: _Upload, now_s: float) -> None:
        if upload.seq == upload.count:
            self._upload = None
            self._ack(upload.sender, upload.store, mav.MAV_MISSION_ACCEPTED)
        else:
            upload.asked_s = now_s
            self._send(mav.MAVLink_mission_request_message(*upload.sender, upload.seq, upload.store))

    def _ack(self, sender: tuple[int, int], store: Store, result: int) -> None:
        self._send(mav.MAVLink_mission_ack_message(*sender, result, store))


def _as_stored(item: MissionItem) -> MissionItem:
    if item.command in _HELD:
        return replace(item, params=(int(item.params[0]), 0, 0, 0))
    return item if item.has_position else replace(item, frame=mav.MAV_FRAME_GLOBAL)
