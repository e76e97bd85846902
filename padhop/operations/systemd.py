"""Tells systemd that the supervisor is alive, by the protocol of sd_notify(3). Outside a unit it does nothing."""

import contextlib
import os
import socket

TRY_AGAIN = 75
"""The exit code, under systemd only, of a failure that may pass. It is EX_TEMPFAIL."""


def is_watching() -> bool:
    return bool(os.environ.get("NOTIFY_SOCKET"))


def notify(text: str) -> None:
    """Never waits and never fails."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            channel.setblocking(False)
            # A leading @ stands for the abstract namespace.
            channel.sendto(text.encode(), "\0" + address[1:] if address[0] == "@" else address)
