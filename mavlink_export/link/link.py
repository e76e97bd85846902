"""MAVLink 2 over a transport: framing, signing, our heartbeat, and the loop that runs an exchange."""

from __future__ import annotations

import hashlib
import re
import time
from collections import deque
from collections.abc import Callable
from typing import TypeVar

from mavlink_export.codec import Message, mav
from mavlink_export.link.order import PacketOrder
from mavlink_export.link.transport import Transport, open_transport
from mavlink_export.protocol.peer import COMPONENT_ID, SYSTEM_ID, Exchange, Peer
from planner.errors import InputError
from planner.files import PathLike, read_bytes

T = TypeVar("T")

_TICK_S = 0.02
# Signing time stamps count tens of microseconds from 2015.
_SIGNING_EPOCH_S = 1_420_070_400


class Link:
    """A connection to one vehicle. Get one from `Link.open`, and use it in a `with` block.

    Args:
        transport: The stream of bytes.
        signing_key: 32 bytes for MAVLink 2 signing.
        clock: Seconds for the time-outs; by default `time.monotonic`.
        system_id: Our own MAVLink system id.
        system: The vehicle's MAVLink system id. It is needed where several share the link.

    Members:
        open
    """

    def __init__(
        self,
        transport: Transport,
        signing_key: bytes | None = None,
        *,
        clock: Callable[[], float] = time.monotonic,
        system_id: int = SYSTEM_ID,
        system: int | None = None,
    ) -> None:
        self.peer = Peer(self.send, clock, system_id, system)
        self.taps: list[Callable[[Message], None]] = []
        """They see every message that passes, in either direction."""
        self._transport = transport
        self._codec = new_codec(transport, system_id, COMPONENT_ID, signing_key)
        self._announcer = new_codec(transport, system_id, COMPONENT_ID, signing_key)
        self._announcer.signing = self._codec.signing
        self._codec.signing.allow_unsigned_callback = self._drop_unsigned
        self._inbox: deque[Message] = deque()
        self._order = PacketOrder()
        self._beat_s = -1e9

    @classmethod
    def open(
        cls, url: str, signing_key: bytes | None = None, *, system: int | None = None, keep_trying: bool = False
    ) -> Link:
        """Connect.

        Args:
            url: Such as "serial:/dev/serial0:921600", "udpin:127.0.0.1:14550" or "tcp:127.0.0.1:5760".
            signing_key: 32 bytes for MAVLink 2 signing.
            system: The vehicle's MAVLink system id. It is needed where several share the link.
            keep_trying: A device or a port that is not there yet gives a silent link, and not an error.
        """
        return cls(open_transport(url, keep_trying), signing_key, system=system)

    def __enter__(self) -> Link:
        return self

    def __exit__(self, *_: object) -> None:
        self._transport.close()

    def send(self, message: Message) -> None:
        if message.get_type() == "STATUSTEXT" and self.peer.heartbeat is not None:
            # Ground stations show only text that comes from the vehicle's own system.
            self._announcer.srcSystem = self.peer.target[0]
            self._announcer.send(message)
        else:
            self._codec.send(message)
        for tap in self.taps:
            tap(message)

    def run(self, exchange: Exchange[T]) -> T:
        """Drive an exchange to its end, and return its result."""
        try:
            next(exchange)
            while True:
                if not self._inbox:
                    self._receive()
                while self._inbox:
                    if self.peer.accepts(message := self._inbox.popleft()):
                        exchange.send(message)
                exchange.send(None)
        except StopIteration as stop:
            result: T = stop.value
            return result
        finally:
            exchange.close()

    def _drop_unsigned(self, codec: mav.MAVLink, message_id: int) -> bool:
        """pymavlink asks this about each packet that lacks a good signature, and has already counted the bad ones."""
        self.peer.heard_unsigned |= message_id == mav.MAVLINK_MSG_ID_HEARTBEAT and not codec.signing.badsig_count
        return False

    def _receive(self) -> None:
        if self.peer.clock() - self._beat_s >= 1:
            self._beat_s = self.peer.clock()
            # PX4's link-loss check counts only heartbeats of a ground station's type.
            self.send(
                mav.MAVLink_heartbeat_message(
                    mav.MAV_TYPE_GCS, mav.MAV_AUTOPILOT_INVALID, 0, 0, mav.MAV_STATE_ACTIVE, 3
                )
            )
        for message in decode(self._codec, self._transport.read(_TICK_S)):
            if not self._order.admits(message, self.peer.clock()):
                continue
            for tap in self.taps:
                tap(message)
            self._inbox.append(message)


class _SigningCodec(mav.MAVLink):  # type: ignore[misc]
    def __init__(self, out: object, system: int, component: int, key: bytes) -> None:
        super().__init__(out, system, component)
        self.signing.secret_key = key
        self.signing.sign_outgoing = True
        self._keep_time()

    def send(self, message: Message) -> None:
        self._keep_time()
        super().send(message)

    def check_signature(self, packet: bytearray, system: int, component: int) -> bool:
        # pymavlink notes a time stamp before it checks the signature. No checksum covers the stamp, so one flipped bit
        # could put it years ahead, and make every later packet look like a replay.
        stamps = dict(self.signing.stream_timestamps)
        if not (good := bool(super().check_signature(packet, system, component))):
            self.signing.stream_timestamps = stamps
        return good

    def _keep_time(self) -> None:
        """pymavlink only counts packets, and an autopilot refuses a newcomer whose stamp is a minute old."""
        self.signing.timestamp = max(self.signing.timestamp, int((time.time() - _SIGNING_EPOCH_S) * 1e5))


def new_codec(out: object, system: int, component: int, signing_key: bytes | None = None) -> mav.MAVLink:
    """A codec that writes to `out`. With a key it signs what it sends and drops what is not signed."""
    if signing_key is None:
        codec = mav.MAVLink(out, system, component)
    else:
        codec = _SigningCodec(out, system, component, signing_key)
    codec.robust_parsing = True
    return codec


def decode(codec: mav.MAVLink, data: bytes) -> list[Message]:
    """The messages that these bytes complete, less noise and those that we have no definition for."""
    return [message for message in codec.parse_buffer(data) or () if message.get_msgId() >= 0]


def read_signing_key(path: PathLike) -> bytes:
    """Read a key for MAVLink 2 signing.

    Args:
        path: A file with 64 hex digits, or with a passphrase, which is hashed as ground stations hash it.
    """
    text = read_bytes(path, 2**20).removeprefix(b"\xef\xbb\xbf").strip()
    if not text:
        raise InputError(f"the signing key file {path} is empty; put 64 hex digits or a passphrase in it")
    return bytes.fromhex(text.decode()) if re.fullmatch(rb"[0-9a-fA-F]{64}", text) else hashlib.sha256(text).digest()
