"""Real ArduCopter or PX4 firmware in simulation, cut off from the network and set up for a cycle."""

from __future__ import annotations

import contextlib
import json
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from mavlink_export.link.transport import SocketTransport
from mavlink_export.missions.files import param_text
from padhop.simulators.copter_pack import CopterPack
from padhop.simulators.setup import ardupilot_parameters, px4_parameters, shipped, start_of
from planner.errors import PadhopError
from planner.model.cycle import Cycle
from planner.model.geodesy import LatLon

_FIRMWARE = {
    "ardupilot": ("ARDUCOPTER", "arducopter", "https://ardupilot.org/dev/docs/setting-up-sitl-on-linux.html"),
    "px4": ("PX4_SITL", "px4", "https://docs.px4.io/main/en/sim_sih/"),
}
_SPEEDUP = {"ardupilot": 60.0, "px4": 20.0}
_START_S = 60.0
_COMPANION_PORT, _WORLD_PORT = 5801, 5800


class SimulatorError(PadhopError):
    """The firmware is missing, or would not run."""


@dataclass(frozen=True)
class Sitl:
    """A running firmware with two links: the companion's, and one for whoever plays the world around it."""

    firmware: str
    parameters: Mapping[str, float]
    companion: FirmwarePort
    world: FirmwarePort
    folder: Path
    """Its working folder, which holds its own logs if they are switched on."""
    pack: CopterPack | None
    """None on PX4, whose battery is only a timer."""
    pid: int
    """The firmware's process."""


class FirmwarePort:
    """A transport to the firmware. ArduCopter connects to us, and again after each reboot."""

    def __init__(self, sock: socket.socket, process: subprocess.Popen[bytes], console: Path) -> None:
        self._socket, self._process, self._console = sock, process, console
        self._open = None if sock.type == socket.SOCK_STREAM else SocketTransport(sock)
        self._carrier = sock

    def fileno(self) -> int:
        """The socket on which the firmware's bytes arrive, once some have been read. A reboot replaces it."""
        return self._carrier.fileno()

    def read(self, timeout_s: float) -> bytes:
        if self._process.poll() is not None:
            last_words = " / ".join(self._console.read_text(errors="replace").splitlines()[-3:])
            raise SimulatorError(f"the simulator stopped with code {self._process.returncode}: {last_words}")
        if self._open is None and select.select([self._socket], [], [], timeout_s)[0]:
            self._carrier = self._socket.accept()[0]
            self._open = SocketTransport(self._carrier)
        try:
            return self._open.read(timeout_s) if self._open else b""
        except ConnectionError:
            self._drop()
            return b""

    def write(self, data: bytes) -> None:
        with contextlib.suppress(ConnectionError, TimeoutError):
            if self._open is not None:
                self._open.write(data)

    def close(self) -> None:
        self._drop()
        self._socket.close()

    def _drop(self) -> None:
        if self._open is not None:
            self._open.close()
            self._open = None


def find_firmware(firmware: str) -> Path:
    variable, program, instructions = _FIRMWARE[firmware]
    found = shutil.which(os.environ.get(variable) or program)
    if found is None:
        where = f"{variable} is {os.environ[variable]}, which is not a program" if os.environ.get(variable) else None
        raise SimulatorError(
            f"{where or f'no {program} on PATH'}; get the simulator ({instructions}) and set {variable} to its path"
        )
    return Path(found).resolve()


@contextlib.contextmanager
def start_sitl(
    firmware: str,
    cycle: Cycle,
    *,
    station: str | None = None,
    speedup: float | None = None,
    parameters: Mapping[str, float] | None = None,
    stock: bool = False,
    pack: CopterPack | None = None,
) -> Iterator[Sitl]:
    """Start "ardupilot" or "px4" on a station, by default the first.

    It is set up for the cycle, or if `stock` gets only what its simulator needs. `parameters` go on top. ArduCopter's
    `pack` is by default the one that the profile describes.
    """
    pack = (pack or CopterPack.of(cycle.vehicle)) if firmware == "ardupilot" else None
    binary = find_firmware(firmware)
    # While PX4 waits for a disk, its simulated time runs on.
    in_memory = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None
    with tempfile.TemporaryDirectory(prefix="padhop-sitl-", dir=in_memory) as name, contextlib.ExitStack() as stack:
        folder = Path(name)
        fitted = (ardupilot_parameters if firmware == "ardupilot" else px4_parameters)(cycle)
        values = (shipped(f"{firmware}-sitl") if stock else fitted) | dict(parameters or {})
        start = start_of(cycle, station)
        position = cycle.network.require_origin().at(start.x_m, start.y_m)
        launch = _Launch(binary, position, start.altitude_m, folder, speedup or _SPEEDUP[firmware], values)
        if pack is not None:
            process, sockets = _spawn(_ardupilot(launch, pack), folder, stack)
        else:
            instance = stack.enter_context(_px4_instance())
            process, sockets = _spawn(_px4(launch, instance), folder, stack)
        companion, world = (FirmwarePort(sock, process, folder / "console.log") for sock in sockets)
        stack.callback(companion.close)
        stack.callback(world.close)
        deadline_s = time.monotonic() + _START_S
        # PX4 answers on its links before it has finished starting, and in no fixed order.
        while not (world.read(0.05) and (firmware == "ardupilot" or (folder / "started").exists())):
            if time.monotonic() > deadline_s:
                raise SimulatorError(f"{binary} sent nothing in {_START_S:.0f} s; is it a simulator build?")
        if firmware == "px4":
            _order_px4_threads(process.pid)
        yield Sitl(firmware, values, companion, world, folder, pack, process.pid)


@dataclass(frozen=True)
class _Launch:
    binary: Path
    position: LatLon
    elevation_m: float
    folder: Path
    speedup: float
    parameters: Mapping[str, float]


def _ardupilot(launch: _Launch, pack: CopterPack) -> list[str]:
    (launch.folder / "pack.json").write_text(json.dumps(pack.model()))
    (launch.folder / "padhop.param").write_text(param_text(launch.parameters))
    home = ("--home", f"{launch.position.lat_deg:.8f},{launch.position.lon_deg:.8f},{launch.elevation_m:.2f},0")
    return [
        *("tcp", f"{_COMPANION_PORT},{_WORLD_PORT}", str(launch.binary)),
        *("--model", "+:pack.json", "--speedup", str(launch.speedup), "--defaults", "padhop.param"),
        # A reboot puts the vehicle back at --home. Without that it starts at SIM_OPOS, which can be moved meanwhile.
        *(() if "SIM_OPOS_LAT" in launch.parameters else home),
        # The companion gets the second port, because the first accepts unsigned messages whatever the key.
        *("--serial0", f"tcpclient:127.0.0.1:{_WORLD_PORT}", "--serial1", f"tcpclient:127.0.0.1:{_COMPANION_PORT}"),
        *("--serial2", "none"),
    ]


def _px4(launch: _Launch, instance: int) -> list[str]:
    startup = launch.binary.parent.parent / "etc"
    if not (startup / "init.d-posix" / "rcS").is_file():
        raise SimulatorError(f"{startup} has no start-up scripts; PX4_SITL must be bin/px4 inside its build folder")
    # Its start-up script takes this file from PATH in place of its own, which opens five links at high rates.
    (launch.folder / "px4-rc.mavlink").write_text(
        "".join(f"param set {name} {value:.10g}\n" for name, value in launch.parameters.items())
        + "".join(
            f"mavlink start -x -u {to + 10} -o {to} -r 4000000 -m custom\n" for to in (_COMPANION_PORT, _WORLD_PORT)
        )
        # Each note of a tune is another chance for its timer thread to race.
        + "tone_alarm stop\ntouch started\n"
    )
    environment = {
        "PATH": f"{launch.folder}{os.pathsep}{os.environ.get('PATH', os.defpath)}",
        "PX4_SIM_MODEL": "sihsim_quadx",
        "PX4_SIMULATOR": "sihsim",
        "PX4_SIM_SPEED_FACTOR": f"{launch.speedup:g}",
        "PX4_HOME_LAT": f"{launch.position.lat_deg:.8f}",
        "PX4_HOME_LON": f"{launch.position.lon_deg:.8f}",
        "PX4_HOME_ALT": f"{launch.elevation_m:.2f}",
    }
    # One core, for _order_px4_threads.
    cores = sorted(os.sched_getaffinity(0))
    return [
        *("udp", f"{_COMPANION_PORT},{_WORLD_PORT}", "taskset", "-c", str(cores[-1 - instance % len(cores)])),
        *("env", *(f"{name}={value}" for name, value in environment.items())),
        *(str(launch.binary), "-d", "-i", str(instance), str(startup)),
    ]


def _order_px4_threads(pid: int) -> None:
    """Its threads race unless real-time priorities order them, and then its sensors time out and a failsafe lands it.

    Such priorities need root and starve the machine. On one core these policies give the same order: the timer thread
    is not interrupted by those that it wakes, and the thread that moves the clock runs only when all others are done.
    """
    policies = {"wkr_hrt": os.SCHED_OTHER, "sih": os.SCHED_IDLE}
    for name in Path(f"/proc/{pid}/task").glob("*/comm"):
        with contextlib.suppress(OSError):
            policy = policies.get(name.read_text().strip(), os.SCHED_BATCH)
            os.sched_setscheduler(int(name.parent.name), policy, os.sched_param(0))


@contextlib.contextmanager
def _px4_instance() -> Iterator[int]:
    """PX4 keeps a lock and a socket in /tmp for each instance, and network namespaces share that folder."""
    for instance in range(20, 220):
        # A name in the abstract socket namespace is a lock that leaves no file behind.
        with socket.socket(socket.AF_UNIX) as claim:
            try:
                claim.bind(f"\0padhop-px4-{instance}")
            except OSError:
                continue
            yield instance
            return
    raise SimulatorError("too many PX4 simulators are running")


def _spawn(
    command: list[str], folder: Path, stack: contextlib.ExitStack
) -> tuple[subprocess.Popen[bytes], list[socket.socket]]:
    unshare = shutil.which("unshare")
    if unshare is None:
        raise SimulatorError("the simulator runs in a network namespace, which needs Linux and its `unshare` command")
    ours, theirs = socket.socketpair()
    with ours, (folder / "console.log").open("wb") as console:
        script = [sys.executable, "-I", str(Path(__file__).with_name("namespace.py")), str(theirs.fileno())]
        with theirs:
            process = subprocess.Popen(
                [unshare, "--net", *(["--map-root-user"] if os.geteuid() else []), *script, *command],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=console,
                stderr=console,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )
        stack.callback(_stop, process)
        descriptors = socket.recv_fds(ours, 1, 2)[1]
    if not descriptors:
        raise SimulatorError(
            f"cannot make a network namespace for the simulator ({(folder / 'console.log').read_text().strip()}); "
            "allow unprivileged user namespaces, or run as root"
        )
    return process, [socket.socket(fileno=descriptor) for descriptor in descriptors]


def _stop(process: subprocess.Popen[bytes]) -> None:
    with contextlib.suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()
