"""Telemetry logs: each MAVLink packet behind a big-endian count of microseconds since 1970."""

import struct
from collections.abc import Callable, Iterator

from mavlink_export.codec import Message, mav

_STAMP = struct.Struct(">Q")


def tlog_writer(write_bytes: Callable[[bytes], object], clock: Callable[[], float]) -> Callable[[Message], None]:
    """A tap for a Link."""

    def write(message: Message) -> None:
        write_bytes(_STAMP.pack(int(clock() * 1e6)) + bytes(message.get_msgbuf()))

    return write


def read_tlog(data: bytes) -> Iterator[Message]:
    """The messages of a log, skipping whatever is damaged, unknown or torn off."""
    codec = mav.MAVLink(None)
    at = _STAMP.size
    while at + 3 <= len(data):
        size = _size(data, at)
        try:
            message = codec.decode(bytearray(data[at : at + size])) if size else None
        except (mav.MAVError, ValueError):
            message = None
        if message is not None and message.get_msgId() >= 0:
            yield message
            at += size + _STAMP.size
        else:
            # An unknown message has no checksum that we could test, so it may be damage, and its length is no guide.
            at += 1


def _size(data: bytes, at: int) -> int:
    """Of the packet that starts here, or 0 if none can."""
    if data[at] == mav.PROTOCOL_MARKER_V2:
        signature = mav.MAVLINK_SIGNATURE_BLOCK_LEN if data[at + 2] & mav.MAVLINK_IFLAG_SIGNED else 0
        return int(mav.HEADER_LEN_V2 + data[at + 1] + 2 + signature)
    return int(mav.HEADER_LEN_V1 + data[at + 1] + 2) if data[at] == mav.PROTOCOL_MARKER_V1 else 0
