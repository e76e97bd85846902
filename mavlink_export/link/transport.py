"""Byte streams to a vehicle. One that breaks is opened again, with back-off, and meanwhile is merely silent."""

import logging
import select
import socket
import time
from collections.abc import Callable
from functools import partial
from typing import Protocol

from mavlink_export.errors import LinkError
from mavlink_export.link.address import SerialAddress, SocketAddress, parse_address

_log = logging.getLogger(__name__)

_CHUNK = 65_536
_MOST_SPEAKERS = 4
# For this long after a write an answer may be on its way, so a serial port is read without a pause.
_ANSWER_S = 0.1
_FEW_BYTES = 256


class Transport(Protocol):
    def read(self, timeout_s: float) -> bytes:
        """What has arrived, waiting at most this long for anything."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class SocketTransport:
    """A TCP socket, or a UDP one that sends to `address` or, without that, to the last few that spoke to it.

    One that `answers` sends to `address` only until someone has spoken.
    """

    def __init__(self, sock: socket.socket, address: tuple[str, int] | None = None, answers: bool = False) -> None:
        self._answers = answers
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
        fixed = None if self._answers and self._speakers else self._address
        for address in [fixed] if fixed else list(self._speakers):
            self._socket.sendto(data, address)

    def close(self) -> None:
        self._socket.close()


class _ListeningTransport:
    """A TCP port for the vehicle to connect to. It is silent until then, and takes no second client."""

    def __init__(self, server: socket.socket) -> None:
        self._server = server
        self._client: SocketTransport | None = None

    def read(self, timeout_s: float) -> bytes:
        if self._client is not None:
            return self._client.read(timeout_s)
        if select.select([self._server], [], [], timeout_s)[0]:
            self._client = SocketTransport(self._server.accept()[0])
        return b""

    def write(self, data: bytes) -> None:
        if self._client is not None:
            self._client.write(data)

    def close(self) -> None:
        if self._client is not None:
            self._client.close()
        self._server.close()


class _SerialTransport:
    def __init__(self, address: SerialAddress) -> None:
        import serial

        self._port = serial.Serial(
            address.device, address.baud, timeout=0.02, write_timeout=2, rtscts=address.flow_control, exclusive=True
        )
        self._written_s = 0.0

    def read(self, timeout_s: float) -> bytes:
        deadline_s = time.monotonic() + timeout_s
        # A UART hands over a few bytes at a time, and waking for each piece costs more than decoding it.
        if time.monotonic() - self._written_s > _ANSWER_S and self._port.in_waiting < _FEW_BYTES:
            time.sleep(timeout_s)
        while not (data := self._port.read(max(1, self._port.in_waiting))) and time.monotonic() < deadline_s:
            pass
        return data

    def write(self, data: bytes) -> None:
        self._port.write(data)
        self._written_s = time.monotonic()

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
    """Open an address that `parse_address` takes."""
    return _Reconnecting(url, partial(_open, parse_address(url)), keep_trying)


def _open(address: SerialAddress | SocketAddress) -> Transport:
    if isinstance(address, SerialAddress):
        return _SerialTransport(address)
    if address.is_tcp:
        if address.remote is not None:
            return SocketTransport(socket.create_connection(address.remote, timeout=3))
        assert address.local is not None
        return _ListeningTransport(socket.create_server(address.local))
    sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        remote = address.remote and (socket.gethostbyname(address.remote[0]), address.remote[1])
        if address.local is not None:
            sock.bind(address.local)
    except OSError:
        sock.close()
        raise
    return SocketTransport(sock, remote, answers=address.local is not None)
