"""One simulated vehicle in its world, moved on a tenth of a second at a time."""

import contextlib
import struct
from collections.abc import Callable, Iterator, Mapping

from benchmarks.sweep.field import StiffPack, hardware_parameters
from benchmarks.sweep.lockstep import Lockstep
from benchmarks.sweep.witness import STREAMS_HZ, TRUTH_HZ, Witness
from mavlink_export import Link
from mavlink_export.codec import Message, mav
from mavlink_export.link.link import decode, new_codec
from mavlink_export.protocol.commands import command_message, interval_message
from padhop import SimulatorError
from padhop.logs.track import TRUTH_MESSAGES
from padhop.simulators.sitl import Sitl, start_sitl
from padhop.simulators.world import World
from planner.model.cycle import Cycle

# ArduCopter runs as fast as it can. PX4's threads would race during its start-up.
_SPEEDUP = {"ardupilot": 1_000.0, "px4": 40.0}
_MOST_READS_A_STEP = 2_000


class TimeUp(BaseException):
    """Ends whoever is flying, as an interrupt would."""


class Bench:
    """`each_step` is called after every step. `is_over` says when the companion's link raises TimeUp."""

    def __init__(self, sitl: Sitl, cycle: Cycle) -> None:
        self.firmware, self.cycle = sitl.firmware, cycle
        self.world = World(sitl, cycle)
        self.witness = Witness(cycle.network.require_origin())
        self.each_step: list[Callable[[], None]] = []
        self.is_over: Callable[[], bool] = lambda: False
        self.unconfirmed: dict[str, float] = {}
        """Parameters that were set, and that the firmware has not yet echoed."""
        self.refused: set[int] = set()
        """Commands of ours that the firmware did not accept."""
        self.lags_s: list[float] = []
        """For each read of the companion's link in the air, the simulated time since the read before."""
        self._sitl, self._values = sitl, dict(sitl.parameters)
        self._lockstep, self._codec = Lockstep(sitl), new_codec(None, 0, 0)
        self._read_s = self._resent_s = 0.0
        self._ask_for_streams()

    @property
    def time_s(self) -> float:
        return self.witness.time_s

    def step(self) -> None:
        before_s = self.time_s
        for _ in range(_MOST_READS_A_STEP):
            self._listen()
            if self.time_s != before_s:
                break
        if self.time_s <= before_s:
            raise SimulatorError("the firmware's clock has stopped, or it has rebooted")
        self._follow_the_pack(self.time_s - before_s)
        if self.time_s - self._resent_s >= 1:
            self._resent_s = self.time_s
            self.set(dict(self.unconfirmed))
        for call in self.each_step:
            call()

    def run_until(self, condition: Callable[[], bool], most_s: float) -> bool:
        """With nobody on the companion's link. Returns whether the condition came true."""
        deadline_s = self.time_s + most_s
        while not condition() and self.time_s < deadline_s:
            self.step()
            self._sitl.companion.read(0)
        return condition()

    def link(self) -> Link:
        """The companion's link. Each read of it is one step, and its clock is the vehicle's."""
        self._read_s = self.time_s
        return Link(self, clock=lambda: self.time_s)

    def read(self, timeout_s: float) -> bytes:  # noqa: ARG002
        if self.is_over():
            raise TimeUp
        self.step()
        if self.witness.armed:
            self.lags_s.append(self.time_s - self._read_s)
        self._read_s = self.time_s
        return self._sitl.companion.read(0)

    def write(self, data: bytes) -> None:
        self._sitl.companion.write(data)

    def close(self) -> None:
        """The firmware's port outlives each link."""

    def set(self, parameters: Mapping[str, float]) -> None:
        """On PX4, give an `int` for an integer parameter and a `float` for any other."""
        self._values |= parameters
        self.unconfirmed |= parameters
        for name, value in parameters.items():
            kind = mav.MAV_PARAM_TYPE_REAL32
            if self.firmware == "px4" and isinstance(value, int):
                kind, (value,) = mav.MAV_PARAM_TYPE_INT32, struct.unpack("<f", struct.pack("<i", value))
            self.send(mav.MAVLink_param_set_message(*self.world.link.peer.target, name.encode(), value, kind))

    def command(self, command: int, *params: float) -> None:
        self.send(command_message(self.world.link.peer, command, *params))

    def send(self, message: Message) -> None:
        self.world.link.send(message)

    def _ask_for_streams(self) -> None:
        """ArduCopter forgets requests that come while it starts, so ask until the streams run."""
        peer = self.world.link.peer
        while peer.heartbeat is None:
            self._listen()
        rates_hz = self.world.streams_hz | STREAMS_HZ | {TRUTH_MESSAGES[self.firmware]: TRUTH_HZ}
        for _ in range(100):
            for message_id, rate_hz in rates_hz.items():
                self.send(interval_message(peer, message_id, rate_hz))
                self._listen()
            if self.time_s > 0 and self.witness.track:
                return
        raise SimulatorError("the firmware does not send its true position")

    def _listen(self) -> None:
        for message in decode(self._codec, self._lockstep.advance()):
            if not self.world.link.peer.accepts(message):
                continue
            self.witness.hear(message)
            self.world.hear(message)
            if message.get_type() == "PARAM_VALUE":
                self.unconfirmed.pop(message.param_id, None)
            elif message.get_type() == "COMMAND_ACK" and message.result != mav.MAV_RESULT_ACCEPTED:
                self.refused.add(message.command)

    def _follow_the_pack(self, step_s: float) -> None:
        if self.firmware == "ardupilot":
            self.witness.share = 1.0 if self.world.share is None else self.world.share
        elif self.witness.armed:
            # PX4's pack is a timer, which is full again the moment that it disarms.
            self.witness.share -= step_s / self._values["SIM_BAT_DRAIN"]
        else:
            self.witness.share = 1.0


@contextlib.contextmanager
def bench_for(firmware: str, cycle: Cycle, parameters: Mapping[str, float], *, stock: bool) -> Iterator[Bench]:
    """With the parameters that padhop advises, or with stock ones and the hardware's. `parameters` go on top."""
    values = (hardware_parameters(firmware, cycle) if stock else {}) | dict(parameters)
    pack = StiffPack.of(cycle.vehicle)
    with start_sitl(firmware, cycle, speedup=_SPEEDUP[firmware], parameters=values, stock=stock, pack=pack) as sitl:
        yield Bench(sitl, cycle)
