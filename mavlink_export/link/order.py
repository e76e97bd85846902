"""Drops the packets that a router's loop repeats, and old reports that a second path delivers after newer ones.

Each sender numbers its packets from 0 to 255. That alone cannot tell a late packet from one that follows a loss, so
nothing is dropped for its number unless another report of the same kind will soon replace it.
"""

import math
from collections import OrderedDict
from dataclasses import dataclass, field

from mavlink_export.codec import Message, mav

_NUMBERS = 256
# A packet is in order if fewer than this many are missing before it.
_MOST_LOST = 8
# This many packets in order among themselves show that the numbering has moved, as after an outage or a reboot.
_NEW_RUN = 3
_REMEMBERED, _REMEMBERED_S = 4_096, 15.0
# Regular reports, of which an old one would undo a change of state.
_STATE_REPORTS = frozenset(
    {
        *("HEARTBEAT", "MISSION_CURRENT", "EXTENDED_SYS_STATE", "RELAY_STATUS", "SERVO_OUTPUT_RAW", "VFR_HUD"),
        *("DISTANCE_SENSOR", "GPS_RAW_INT", "SCALED_PRESSURE"),
    }
)
# After a silence of this long any number may follow.
_OUTAGE_S = 0.9


@dataclass
class _Sender:
    number: int
    heard_s: float
    counts_up: bool = False
    """Some tools give all their packets one number. Nothing of theirs is dropped."""
    stray: tuple[int, int] = (0, 0)
    """The number of the last packet that was out of order, and how many came in a row."""
    latest: dict[str, bytes] = field(default_factory=dict)
    doubted: set[str] = field(default_factory=set)
    """The kinds whose last report was dropped. The next is let through, so no kind is ever cut off."""


class PacketOrder:
    def __init__(self) -> None:
        self._senders: dict[tuple[int, int], _Sender] = {}
        self._seen_s: OrderedDict[bytes, float] = OrderedDict()

    def admits(self, message: Message, now_s: float) -> bool:
        number, packet = message.get_seq(), bytes(message.get_msgbuf())
        sender = self._senders.setdefault((message.get_srcSystem(), message.get_srcComponent()), _Sender(number, now_s))
        is_in_order = _follows(number, sender.number)
        kind, content = message.get_type(), _payload(packet)
        # A report that has not changed may bear the same number again after 256 packets.
        is_unchanged = is_in_order and sender.latest.get(kind) == content
        if sender.counts_up and not is_unchanged and now_s - self._seen_s.get(packet, -math.inf) < _REMEMBERED_S:
            return False
        self._remember(packet, now_s)
        run = sender.stray[1] + 1 if _follows(number, sender.stray[0]) else 1
        if is_in_order or not sender.counts_up or run >= _NEW_RUN or now_s - sender.heard_s > _OUTAGE_S:
            sender.counts_up |= is_in_order
            sender.number, sender.heard_s, sender.stray = number, now_s, (0, 0)
        else:
            sender.stray = number, run
            if kind in _STATE_REPORTS and kind not in sender.doubted:
                sender.doubted.add(kind)
                return False
        sender.doubted.discard(kind)
        sender.latest[kind] = content
        return True

    def _remember(self, packet: bytes, now_s: float) -> None:
        self._seen_s[packet] = now_s
        self._seen_s.move_to_end(packet)
        if len(self._seen_s) > _REMEMBERED:
            self._seen_s.popitem(last=False)


def _payload(packet: bytes) -> bytes:
    start = mav.HEADER_LEN_V2 if packet[0] == mav.PROTOCOL_MARKER_V2 else mav.HEADER_LEN_V1
    return packet[start : start + packet[1]]


def _follows(number: int, before: int) -> bool:
    return 0 < (number - before) % _NUMBERS <= _MOST_LOST
