"""The supervisor as a small board would feel it: `python -m benchmarks.board`. It needs Linux and ArduCopter's SITL.

`padhop fly` runs on one core, with 256 MB, behind a pseudo-terminal that passes 57600 baud in a UART's small pieces.
The simulator runs in real time for two spells, in cruise and during a search on a station, and fast for the rest.
"""

import contextlib
import fcntl
import json
import os
import select
import struct
import subprocess
import sys
import tempfile
import termios
import threading
import time
import tty
from dataclasses import replace
from pathlib import Path

from benchmarks.reference import print_header, print_row
from padhop import give_order
from padhop.operations.status import read_live
from padhop.simulators.setup import SIMULATED_ORIGIN
from padhop.simulators.sitl import FirmwarePort, start_sitl
from padhop.simulators.world import World
from planner import generate, load_vehicle, plan, save_cycle

BYTES_PER_S, PIECE = 5_760, 16
MEMORY = 256 * 2**20
FAST = 50
CRUISE_S, SEARCH_S = 40, 20


class Uart:
    """Carries the firmware's port to a pseudo-terminal, at the line's rate times `speedup`."""

    def __init__(self, port: FirmwarePort) -> None:
        self._port, (self._ours, self._theirs) = port, os.openpty()
        tty.setraw(self._theirs)
        self.device, self.speedup = os.ttyname(self._theirs), FAST
        self.received = self.sent = self.most_unread = 0
        for carry in (self._down, self._up):
            threading.Thread(target=carry, daemon=True).start()

    def _down(self) -> None:
        free_s = 0.0
        with contextlib.suppress(Exception):
            while True:
                data, size = self._port.read(0.02), PIECE * self.speedup
                for piece in (data[first : first + size] for first in range(0, len(data), size)):
                    free_s = max(free_s, time.monotonic()) + len(piece) / BYTES_PER_S / self.speedup
                    time.sleep(max(0.0, free_s - time.monotonic()))
                    self.received += os.write(self._ours, piece)
                    (unread,) = struct.unpack("i", fcntl.ioctl(self._theirs, termios.FIONREAD, bytes(4)))
                    self.most_unread = max(self.most_unread, unread)

    def _up(self) -> None:
        while select.select([self._ours], [], [])[0]:
            data = os.read(self._ours, PIECE * self.speedup)
            time.sleep(len(data) / BYTES_PER_S / self.speedup)
            self._port.write(data)
            self.sent += len(data)


def cpu_s(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def main() -> None:
    vehicle = replace(load_vehicle("sitl-ardupilot"), cruise_height_m=12, pad_power_w=800)
    cycle = plan(generate(200, 1_200, vehicle, count=2, origin=SIMULATED_ORIGIN), vehicle, iterations=50_000)
    with tempfile.TemporaryDirectory() as folder, start_sitl("ardupilot", cycle, speedup=FAST) as sitl:
        save_cycle(cycle, Path(folder, "cycle.json"))
        world, uart, state = World(sitl, cycle), Uart(sitl.companion), Path(folder, "state")
        limits = ["taskset", "-c", str(min(os.sched_getaffinity(0))), "prlimit", f"--data={MEMORY}"]
        words = ["fly", "cycle.json", "--connect", f"serial:{uart.device}:57600", "--state", "state", "--yes", "--json"]
        with world.running():
            flying = subprocess.Popen(
                [*limits, sys.executable, "-m", "padhop", *words],
                cwd=folder,
                stdout=subprocess.PIPE,
            )

            def wait_until_airborne(wanted: bool) -> None:
                while world.telemetry.airborne is not wanted:
                    if flying.poll() is not None:
                        sys.exit(flying.communicate()[0].decode())
                    time.sleep(0.01)

            def set_speedup(speedup: int) -> None:
                world.set_parameter("SIM_SPEEDUP", speedup)
                time.sleep(0.5)
                uart.speedup = speedup

            def measure(title: str, seconds: float) -> None:
                uart.most_unread, before = 0, (cpu_s(flying.pid), uart.received, uart.sent)
                time.sleep(seconds)
                used_s, received, sent = (
                    a - b for a, b in zip((cpu_s(flying.pid), uart.received, uart.sent), before, strict=True)
                )
                loads = (f"{count / seconds / BYTES_PER_S:.1%}" for count in (received, sent))
                print_row(title, f"{used_s / seconds:.1%}", *loads, f"{uart.most_unread / (received / seconds):.2f}")

            print_header("Spell", "CPU", "Link in", "Link out", "Longest backlog (s)")
            wait_until_airborne(True)
            time.sleep(1)
            set_speedup(1)
            time.sleep(2)
            measure("cruise and hovers", CRUISE_S)
            # A return leaves a plan that was made without a search, which the supervisor then improves on the station.
            give_order(state, "return")
            set_speedup(5)
            while read_live(state).phase != "touchdown" and flying.poll() is None:
                time.sleep(0.05)
            # The search starts with the recharge, so this order has to be there before the landing.
            give_order(state, "go")
            wait_until_airborne(False)
            set_speedup(1)
            measure("on a station, with a search", SEARCH_S)
            set_speedup(FAST)
            assert flying.stdout is not None
            result = json.loads(flying.stdout.read())
            usage = os.wait4(flying.pid, 0)[2]
    outcome = result.get("error") or f"{result['sensors_charged']} sensors, {result['landings']} landings"
    print(f"{outcome} in {world.telemetry.time_s / 3_600:.1f} h; peak memory {usage.ru_maxrss / 1_024:.0f} MB")


if __name__ == "__main__":
    main()
