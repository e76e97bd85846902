"""Runs the firmware only while we wait for it, so that a busy machine cannot make the supervisor late."""

import fcntl
import os
import signal
import time

from padhop import SimulatorError
from padhop.simulators.sitl import Sitl

_HUNG_AFTER_S = 60.0


class Lockstep:
    """The kernel stops the firmware whenever it sends on the world's link, and `advance` lets it go on.

    A socket can signal any process when bytes arrive. Here the signal is SIGSTOP and the process is the sender, so the
    firmware stops at once even if we are not running at that instant.
    """

    def __init__(self, sitl: Sitl) -> None:
        self._port, self._pid = sitl.world, sitl.pid
        socket = sitl.world.fileno()
        fcntl.fcntl(socket, fcntl.F_SETOWN, sitl.pid)
        fcntl.fcntl(socket, fcntl.F_SETSIG, signal.SIGSTOP)
        fcntl.fcntl(socket, fcntl.F_SETFL, fcntl.fcntl(socket, fcntl.F_GETFL) | os.O_ASYNC)

    def advance(self) -> bytes:
        """The next bytes on the world's link."""
        deadline_s = time.monotonic() + _HUNG_AFTER_S
        data = self._port.read(0)
        while not data:
            if time.monotonic() > deadline_s:
                raise SimulatorError(f"the firmware has sent nothing for {_HUNG_AFTER_S:.0f} s")
            os.kill(self._pid, signal.SIGCONT)
            data = self._port.read(0.5)
        return data
