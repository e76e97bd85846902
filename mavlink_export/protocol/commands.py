"""Commands and parameters."""

import math
import struct
from collections.abc import Iterable, Mapping

from mavlink_export.codec import Message, enum_name, mav
from mavlink_export.errors import RefusedError
from mavlink_export.protocol.peer import Exchange, Peer, ask, pause

# ArduPilot queues 20 parameter requests and drops the rest.
_PARAMETERS_AT_A_TIME = 16
# Neither autopilot says that it lacks a parameter, so only repeated silence shows it.
_PARAMETER_TRIES = 12
_STATUS_BYTES, _MOST_CHUNKS = 50, 10


def command_message(peer: Peer, command: int, *params: float, confirmation: int = 0) -> Message:
    return mav.MAVLink_command_long_message(*peer.target, command, confirmation, *params, *[0] * (7 - len(params)))


def try_command(peer: Peer, command: int, *params: float) -> Exchange[int]:
    """Send a command and return its MAV_RESULT."""
    ack = yield from ask(
        peer,
        lambda tries: command_message(peer, command, *params, confirmation=tries),
        lambda m: m.get_type() == "COMMAND_ACK" and m.command == command and m.result != mav.MAV_RESULT_IN_PROGRESS,
        f"sending {enum_name('MAV_CMD', command)}",
    )
    return int(ack.result)


def command(peer: Peer, command: int, *params: float) -> Exchange[None]:
    """Send a command that must be accepted."""
    result = yield from try_command(peer, command, *params)
    if result != mav.MAV_RESULT_ACCEPTED:
        raise RefusedError(
            f"the vehicle answered {enum_name('MAV_CMD', command)} with {enum_name('MAV_RESULT', result)}"
        )


def interval_message(peer: Peer, message_id: int, rate_hz: float) -> Message:
    """A request for one stream, for a sender that cannot wait for the answer."""
    return command_message(peer, mav.MAV_CMD_SET_MESSAGE_INTERVAL, message_id, 1e6 / rate_hz)


def status_messages(severity: int, text: str, number: int) -> list[Message]:
    """A line for the ground station. A long one goes in chunks, which `number` (1 to 65,535) ties together."""
    data = text.encode("ascii", "replace")[: _STATUS_BYTES * _MOST_CHUNKS - 1]
    if len(data) <= _STATUS_BYTES:
        return [mav.MAVLink_statustext_message(severity, data)]
    # A chunk that is not full marks the end, so the last may be empty.
    starts = range(0, len(data) + 1, _STATUS_BYTES)
    return [
        mav.MAVLink_statustext_message(severity, data[start : start + _STATUS_BYTES], number, chunk)
        for chunk, start in enumerate(starts)
    ]


def request_streams(peer: Peer, rates_hz: Mapping[int, float]) -> Exchange[None]:
    """Ask for messages at these rates. A firmware that lacks one refuses it, which shows later if it matters."""
    repeats = peer.repeats
    for careful in (False, True):
        for message_id, rate_hz in rates_hz.items():
            if careful:
                yield from pause(peer, peer.timeout_s)
            yield from try_command(peer, mav.MAV_CMD_SET_MESSAGE_INTERVAL, message_id, 1e6 / rate_hz)
            while (yield) is not None:
                pass  # A duplicate of that answer must not pass for the next one.
        # These answers all look alike, so on a poor link a late one may have stood in for a request that was lost.
        if peer.repeats == repeats:
            return


def read_parameters(peer: Peer, names: Iterable[str], integers_as_bytes: bool) -> Exchange[dict[str, float]]:
    """The values of those of these parameters that the vehicle has. One that travels as an integer is an `int`."""
    values: dict[str, float] = {}
    tries = dict.fromkeys(names, 0)
    asked_s: dict[str, list[float]] = {}
    while missing := [name for name, count in tries.items() if name not in values and count < _PARAMETER_TRIES]:
        asked = set(sorted(missing, key=tries.__getitem__)[:_PARAMETERS_AT_A_TIME])
        if any(tries[name] == _PARAMETER_TRIES // 2 for name in asked):
            # A gap in the link must not pass for absence, so wait for any answer at all.
            yield from try_command(peer, mav.MAV_CMD_REQUEST_MESSAGE, mav.MAVLINK_MSG_ID_HEARTBEAT)
        for name in sorted(asked):
            tries[name] += 1
            asked_s.setdefault(name, []).append(peer.clock())
            peer.send(mav.MAVLink_param_request_read_message(*peer.target, name.encode(), -1))
        progress_s = peer.clock()
        while asked and peer.clock() - progress_s < peer.timeout_s:
            message = yield
            if message is None or message.get_type() != "PARAM_VALUE" or (name := message.param_id) not in asked_s:
                continue
            if not values:
                peer.answered(asked_s[name][0], asked_s[name][-1])
            values[name] = _value(message, integers_as_bytes)
            if name in asked:
                asked.remove(name)
                progress_s = peer.clock()
        peer.require_alive("reading parameters", 0)
    return {name: value for name, value in values.items() if math.isfinite(value)}


def _value(message: Message, integers_as_bytes: bool) -> float:
    if integers_as_bytes and message.param_type != mav.MAV_PARAM_TYPE_REAL32:
        # From the packet itself: as a float some integers are signalling NaNs, which change when they are decoded.
        packet = message.get_msgbuf()
        header = mav.HEADER_LEN_V2 if packet[0] == mav.PROTOCOL_MARKER_V2 else mav.HEADER_LEN_V1
        return int(struct.unpack_from("<i", packet, header)[0])
    return float(message.param_value)
