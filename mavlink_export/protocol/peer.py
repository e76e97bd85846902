"""The autopilot at the other end, and the form that every exchange with it takes.

An exchange is a generator. It sends through its Peer, and each `yield` gives it the autopilot's next message, or None
when only time has passed. Closing the generator cancels the exchange. The sender and the clock are injected, so the
same code runs on a serial port, in memory and in simulated time.
"""

from collections import deque
from collections.abc import Callable, Generator
from typing import TypeAlias, TypeVar

from mavlink_export.codec import Message, mav
from mavlink_export.errors import LinkError, RefusedError

T = TypeVar("T")
Exchange: TypeAlias = Generator[None, Message | None, T]

# Not 255, so that a ground station on the same link is a different party.
SYSTEM_ID = 245
COMPONENT_ID = mav.MAV_COMP_ID_ONBOARD_COMPUTER

# With 30% loss each way half of all tries fail, so forty in a row is a fault and not bad luck.
MOST_TRIES = 40
_SILENCE_S = 5.0
# PX4 drops a transfer after 5 s without a word from us, so a longer wait than this plus a second is of no use.
_LONGEST_ROUND_TRIP_S = 3.0
# Every autopilot sends a heartbeat each second.
_ROLL_CALL_S = 1.3

MAVLINK_1 = (
    "it speaks MAVLink 1, and padhop needs MAVLink 2: set its port's SERIALn_PROTOCOL to 2 on ArduPilot, "
    "or MAV_PROTO_VER to 2 on PX4"
)


class Peer:
    """Locks onto the autopilot with the id `wanted`, or else the first that it hears, and learns its answer time."""

    def __init__(
        self,
        send: Callable[[Message], None],
        clock: Callable[[], float],
        system_id: int = SYSTEM_ID,
        wanted: int | None = None,
    ) -> None:
        self.send = send
        self.clock = clock
        self.system_id = system_id
        self.wanted = wanted
        self.autopilots: set[int] = set()
        """The system ids of all the autopilots heard on this link."""
        self.heard_unsigned = False
        """Whether packets were dropped because we have a signing key and they bore no signature."""
        self.target: tuple[int, int] = (0, 0)
        self.heartbeat: Message | None = None
        self.heard_s = clock()
        self.repeats = 0
        """How many questions so far had to be asked more than once."""
        self._answers_s: deque[float] = deque(maxlen=12)
        self._round_trip_s: float | None = None

    def accepts(self, message: Message) -> bool:
        """Whether a message is from our autopilot and not meant for another ground station."""
        source = (message.get_srcSystem(), message.get_srcComponent())
        # Gimbals, radios and ground stations all send heartbeats with MAV_AUTOPILOT_INVALID.
        is_heartbeat = message.get_type() == "HEARTBEAT" and message.autopilot != mav.MAV_AUTOPILOT_INVALID
        if is_heartbeat and source[1] == mav.MAV_COMP_ID_AUTOPILOT1:
            self.autopilots.add(source[0])
            if self.heartbeat is None and self.wanted in (None, source[0]):
                self.target = source
        if source != self.target:
            return False
        self.heard_s = self.clock()
        if is_heartbeat:
            self.heartbeat = message
        to_system, to_component = getattr(message, "target_system", 0), getattr(message, "target_component", 0)
        return to_system in (0, self.system_id) and to_component in (0, COMPONENT_ID)

    @property
    def armed(self) -> bool:
        return self.heartbeat is not None and bool(self.heartbeat.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)

    @property
    def timeout_s(self) -> float:
        """How long to wait for an answer before asking again."""
        if self._round_trip_s is None:
            return 0.5
        return max(0.1, min(2.5 * self._round_trip_s, self._round_trip_s + 1))

    def patience_s(self, tries: int) -> float:
        """The time-out after so many tries. It grows, so that all our tries outlast an autopilot that is busy."""
        return max(self.timeout_s, min(0.02 * tries, 0.5))

    @property
    def silent(self) -> bool:
        return self.clock() - self.heard_s > max(_SILENCE_S, 5 * (self._round_trip_s or 0))

    def answered(self, first_try_s: float, last_try_s: float) -> None:
        """Learn from an answer that has just come, to a question that was first and last sent at these times.

        Counted from the first try, loss makes some answers late, and a slow link makes all of them late. So the lower
        quartile is the round trip, although nothing says which try an answer belongs to.
        """
        self.repeats += last_try_s > first_try_s
        # A long wait in vain and then a prompt answer is loss. Counting it in full would make the next wait as long.
        prompt = self.timeout_s > 1 and self.clock() - last_try_s < self.timeout_s / 5
        self._answers_s.append(self.clock() - (last_try_s if prompt else first_try_s))
        self._round_trip_s = min(sorted(self._answers_s)[len(self._answers_s) // 4], _LONGEST_ROUND_TRIP_S)

    def require_alive(self, doing: str, tries: int) -> None:
        """Give up on a silent vehicle at once, and on one that talks but does not answer after many tries."""
        if self.silent:
            silent_s = self.clock() - self.heard_s
            raise LinkError(f"the vehicle has been silent for {silent_s:.0f} s while {doing}; check the link")
        if tries >= MOST_TRIES:
            raise LinkError(
                f"the vehicle is heard, but did not answer {tries} tries while {doing}; {self._why_no_answer()}"
            )

    @property
    def speaks_mavlink_1(self) -> bool:
        return self.heartbeat is not None and self.heartbeat.get_msgbuf()[0] == mav.PROTOCOL_MARKER_V1

    def _why_no_answer(self) -> str:
        if self.speaks_mavlink_1:
            return MAVLINK_1
        usual = "check the link's other direction and the signing key"
        if self._answers_s or self.heartbeat is None or self.heartbeat.autopilot != mav.MAV_AUTOPILOT_ARDUPILOTMEGA:
            return usual
        return (
            f"if it obeys only one ground station, set SYSID_ENFORCE to 0 (MAV_OPTIONS from Copter 4.7), since padhop "
            f"speaks as system {self.system_id}; otherwise {usual}"
        )


def ask(
    peer: Peer, question: Callable[[int], Message], is_answer: Callable[[Message], bool], doing: str
) -> Exchange[Message]:
    """Send `question(tries so far)` until a message answers it. Only a time-out causes a repeat."""
    sent_s: list[float] = []
    while True:
        peer.send(question(len(sent_s)))
        sent_s.append(peer.clock())
        while peer.clock() - sent_s[-1] < peer.patience_s(len(sent_s)):
            message = yield
            if message is not None and is_answer(message):
                peer.answered(sent_s[0], sent_s[-1])
                return message
        peer.require_alive(doing, len(sent_s))


def wait_until(peer: Peer, condition: Callable[[], bool], most_s: float) -> Exchange[bool]:
    """Whether the condition came true in time."""
    deadline_s = peer.clock() + most_s
    while not condition():
        if peer.clock() >= deadline_s:
            return False
        yield
    return True


def watched(
    exchange: Exchange[T], watch: Callable[[Message | None], None], in_time: Callable[[], bool] = lambda: True
) -> Exchange[T | None]:
    """Run an exchange, but show each message to `watch` first, which may raise. None if it ends by running late."""
    try:
        next(exchange)
        while in_time():
            watch(message := (yield))
            exchange.send(message)
    except StopIteration as stop:
        result: T = stop.value
        return result
    finally:
        exchange.close()
    return None


def pause(peer: Peer, seconds: float) -> Exchange[None]:
    yield from wait_until(peer, lambda: False, seconds)


def await_heartbeat(peer: Peer, most_s: float = 10.0) -> Exchange[Message]:
    if (yield from wait_until(peer, lambda: peer.heartbeat is not None, most_s)):
        return peer.heartbeat
    if peer.autopilots:
        raise LinkError(
            f"no heartbeat from system {peer.wanted} in {most_s:.0f} s, only from {_systems(peer)}; check --system"
        )
    if peer.heard_unsigned:
        raise LinkError(
            "the vehicle is heard, but does not sign its messages; PX4 has no signing, so leave out --signing-key, "
            "and on ArduPilot give the vehicle the signing key first"
        )
    raise LinkError(f"no autopilot heartbeat in {most_s:.0f} s; check the address, the baud rate and the signing key")


def require_one_vehicle(peer: Peer) -> Exchange[None]:
    """Unless a system id was chosen, listen for a second autopilot, so that nothing is sent to the wrong one."""
    if peer.wanted is None and (yield from wait_until(peer, lambda: len(peer.autopilots) > 1, _ROLL_CALL_S)):
        raise RefusedError(f"several autopilots share this link, {_systems(peer)}; choose one with --system")


def _systems(peer: Peer) -> str:
    return f"system{'s' * (len(peer.autopilots) > 1)} {' and '.join(map(str, sorted(peer.autopilots)))}"
