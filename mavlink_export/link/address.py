"""Connection strings, as pymavlink, MAVProxy, MAVSDK and mavros write them."""

import logging
import re
from typing import NamedTuple

from planner.errors import InputError

_log = logging.getLogger(__name__)

_FORMS = "tcp:HOST:PORT, udpin:HOST:PORT, udpout:HOST:PORT or serial:DEVICE:BAUD"
_LOOPBACK, _EVERYWHERE = "127.0.0.1", "0.0.0.0"
_BAUD = 57_600
# The ports that mavros takes where none is written.
_TCP_PORT, _UDP_LOCAL_PORT, _UDP_REMOTE_PORT = 5_760, 14_555, 14_550
_END = r"([\w.-]*)(?::(\d{1,5}))?"

Endpoint = tuple[str, int]


class SerialAddress(NamedTuple):
    device: str
    baud: int
    flow_control: bool = False


class SocketAddress(NamedTuple):
    """We listen on `local`, and connect or send to `remote`."""

    is_tcp: bool
    local: Endpoint | None
    remote: Endpoint | None


def parse_address(url: str) -> SerialAddress | SocketAddress:
    """A bare `HOST:PORT` and `udp:` listen, and a bare device runs at 57600. A host left out is the loopback."""
    text, has_ids = re.subn(r"/?\?ids=\d+,\d+$", "", url.strip())
    if has_ids:
        _log.warning("the ids in %s are mavros's own and were not used; --system chooses the vehicle", url)
    if re.match(r"(udp-b|udp-pb|udpbcast|mcast):", text):
        raise InputError(f"{url!r} would send to every vehicle in reach; give udpin:HOST:PORT or udpout:HOST:PORT")
    if match := re.fullmatch(r"(?:(serial|serial-hwfc):(?://)?)?(/.+?|(?i:COM)\d+)(?:[:,](\d{3,7}))?", text):
        return SerialAddress(match[2], int(match[3] or _BAUD), match[1] == "serial-hwfc")
    address = _socket_address(text.removesuffix("/") if not text.endswith("//") else text)
    if address is None or not all(0 < end[1] < 65_536 for end in (address.local, address.remote) if end):
        raise InputError(f"{url!r} is not an address of the form {_FORMS}")
    return address


def _socket_address(text: str) -> SocketAddress | None:
    if match := re.fullmatch(rf"udp://{_END}@{_END}", text):
        # Launch files often have a bare port after the @, which names no host to call.
        remote = (match[3], int(match[4] or _UDP_REMOTE_PORT)) if match[3] and not match[3].isdigit() else None
        is_near = remote is None or remote[0] == "localhost" or remote[0].startswith("127.")
        if remote is None and not match[1]:
            _log.warning("%s listens on the loopback only; for every interface, write udp://0.0.0.0:PORT@", text)
        host = match[1] or (_LOOPBACK if is_near else _EVERYWHERE)
        return SocketAddress(False, (host, int(match[2] or _UDP_LOCAL_PORT)), remote)
    if match := re.fullmatch(rf"(tcp|tcp-l)://{_END}@?", text):
        if not (match[2] or match[3]):
            return None
        kind, host, port = match[1], match[2], match[3] or _TCP_PORT
    elif match := re.fullmatch(r"(tcp|tcpout|tcpin|udp|udpin|udpout):(?://)?([\w.-]*):(\d{1,5})", text):
        kind, host, port = match.groups()
    elif match := re.fullmatch(r"(?!(?:tcp|udp|serial)(?:in|out)?:)([\w.-]*):(\d{1,5})", text):
        kind, host, port = "udpin", *match.groups()
    else:
        return None
    end = (host or _LOOPBACK, int(port))
    connects = kind in ("tcp", "tcpout", "udpout")
    return SocketAddress(kind.startswith("tcp"), None if connects else end, end if connects else None)
