"""Byte streams to a vehicle. One that breaks is opened again, with back-off, and meanwhile is merely silent."""

import logging
import re
import select
import socket
import time
from collections.abc import Callable
from typing import Protocol

from mavlink_export.errors import LinkError
from planner.errors import InputError

_log = logging.getLogger(__name__)

_FORMS = "tcp:HOST:PORT, udpin:HOST:PORT, udpout:HOST:PORT or serial:DEVICE:BAUD"
_CHUNK = 65_536
_MOST_SPEAKERS = 4


class Transport(Protocol):
    def read(self, timeout_s: float) -> bytes:
        """What has arrived, waiting at most this long for anything."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class SocketTransport:
    """A TCP socket, or a UDP one that sends to `address` or, without that, to the last few that spoke to it."""

    def __init__(self, sock: socket.socket, address: tuple[str, int] | None = None) -> None:
        self._socket = sock
        self._address = address
        self._speakers: dict[tuple[str, int], None] = {}
        self._stream = sock.type == socket.SOCK_STREAM
        if self._stream:
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        sock.settimeout(2)

    def read(self, timeout_s: float) -> bytes:
        chunks: list[bytes] = []
        while len(chunks) < 256 and select.select([self._socket], [], [], 0 if chunks else timeout_s)[0]:
            if self._stream:
                if data := self._socket.recv(_CHUNK):
                    return data
                raise ConnectionResetError("closed by the other end")
            data, speaker = self._socket.recvfrom(_CHUNK)
            # A camera or a radio may use the same port as the autopilot.
            self._speakers.pop(speaker, None)
            self._speakers[speaker] = None
            if len(self._speakers) > _MOST_SPEAKERS:
                del self._speakers[next(iter(self._speakers))]
            chunks.append(data)
        return b"".join(chunks)

    def write(self, data: bytes) -> None:
        if self._stream:
            self._socket.sendall(data)
            return
        for address in [self._address] if self._address else list(self._speakers):
            self._socket.sendto(data, address)

    def close(self) -> None:
        self._socket.close()


class _SerialTransport:
    def __init__(self, device: str, baud: int) -> None:
        import serial

        self._port = serial.Serial(device, baud, timeout=0.02, write_timeout=2, exclusive=True)

    def read(self, timeout_s: float) -> bytes:
        deadline_s = time.monotonic() + timeout_s
        while not (data := self._port.read(max(1, self._port.in_waiting))) and time.monotonic() < deadline_s:
            pass
        return data

    def write(self, data: bytes) -> None:
        self._port.write(data)

    def close(self) -> None:
        self._port.close()


class _Reconnecting:
    def __init__(self, url: str, connect: Callable[[], Transport], keep_trying: bool) -> None:
        self._url = url
        self._connect = connect
        self._wait_s = self._retry_at_s = 0.0
        self._open: Transport | None = None
        try:
            self._open = connect()
        except (OSError, ValueError) as error:
            failure = f"cannot connect to {url}: {getattr(error, 'strerror', None) or error}"
            if not (keep_trying and isinstance(error, OSError)):
                raise LinkError(failure) from error
            _log.warning("%s; trying again", failure)
            self._wait_s = 0.1

    def read(self, timeout_s: float) -> bytes:
        try:
            if self._open is None and time.monotonic() >= self._retry_at_s:
                self._open = self._connect()
            if self._open is not None:
                if data := self._open.read(timeout_s):
                    self._wait_s = 0.0
                return data
        except OSError as error:
            self._dropped(error)
        time.sleep(timeout_s)
        return b""

    def write(self, data: bytes) -> None:
        try:
            if self._open is not None:
                self._open.write(data)
        except OSError as error:
            self._dropped(error)

    def close(self) -> None:
        if self._open is not None:
            self._open.close()
            self._open = None

    def _dropped(self, error: OSError) -> None:
        if self._wait_s == 0:
            _log.warning("the link to %s dropped (%s); reconnecting", self._url, error.strerror or error)
        self.close()
        self._wait_s = min(max(0.1, 2 * self._wait_s), 3.0)
        self._retry_at_s = time.monotonic() + self._wait_s


def open_transport(url: str, keep_trying: bool = False) -> Transport:
    """Open an address as pymavlink or MAVSDK would write it. A bare `udp:` listens; a bare device runs at 57600."""
    if match := re.fullmatch(r"(tcp|tcpout|udp|udpin|udpout):(?://)?([\w.-]*):(\d{1,5})", url):
        kind, host, port = match[1], match[2] or "127.0.0.1", int(match[3])
        if 0 < port < 65_536:
            return _Reconnecting(url, lambda: _open_socket(kind, (host, port)), keep_trying)
    elif match := re.fullmatch(r"(?:serial:(?://)?)?(/.+?|COM\d+)(?:[:,](\d{3,7}))?", url):
        device, baud = match[1], int(match[2] or 57_600)
        return _Reconnecting(url, lambda: _SerialTransport(device, baud), keep_trying)
    raise InputError(f"{url!r} is not an address of the form {_FORMS}")


def _open_socket(kind: str, address: tuple[str, int]) -> SocketTransport:
    if kind.startswith("tcp"):
        return SocketTransport(socket.create_connection(address, timeout=3))
    sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        if kind == "udpout":
            return SocketTransport(sock, (socket.gethostbyname(address[0]), address[1]))
        sock.bind(address)
    except OSError:
        sock.close()
        raise
    return SocketTransport(sock)
