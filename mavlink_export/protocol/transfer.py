"""The mission protocol, for missions, fences and rally points.

An upload is driven by the vehicle. What each of its messages does:

    request for the next item    send it as MISSION_ITEM_INT
    request for an earlier one   a duplicate, unless it comes late; then the vehicle has started over, and we follow
    request further ahead        nothing: it belongs to an earlier upload, which we must not complete with our items
    ACK ACCEPTED                 done if the last item was sent
    ACK INVALID_SEQUENCE         nothing: it answers a duplicate
    ACK ERROR, DENIED, CANCELLED or ACCEPTED too early
                                 broken off, but only if no request follows, since duplicates cause these too
    any other ACK                refused
    time-out                     repeat; nothing else causes a repeat

Nothing counts as uploaded until it has been read back.
"""

from collections.abc import Callable, Sequence
from enum import IntEnum

from mavlink_export.codec import Message, enum_name, mav
from mavlink_export.errors import RefusedError
from mavlink_export.missions.items import MissionItem
from mavlink_export.missions.readback import first_difference
from mavlink_export.protocol.peer import Exchange, Peer, ask, pause

_ATTEMPTS = 6
# Just after it boots ArduPilot has NO_SPACE for anything; this much later it has.
_BOOT_S = 2.0
# These say that a transfer broke off, not that anything is wrong with the items.
_BROKEN_OFF = (mav.MAV_MISSION_ERROR, mav.MAV_MISSION_DENIED, mav.MAV_MISSION_OPERATION_CANCELLED)
# A transfer is over after this many such answers in a row, or after one and this many tries.
_COMPLAINTS, _TRIES_IN_DOUBT = 3, 8
# PX4 says only once that it has dropped a download. Loss alone explains this many tries once in a million items.
_TRIES_AT_AN_ITEM = 20
# Not tied to the time-out, which loss can stretch until a few of them exceed PX4's patience.
_STRAGGLER_S = 0.2


class Store(IntEnum):
    """The lists that an autopilot holds, by MAV_MISSION_TYPE."""

    MISSION = 0
    FENCE = 1
    RALLY = 2


class CancelledError(RefusedError):
    """We broke an upload off before its end."""


class NoSpaceError(RefusedError):
    """The board cannot hold so many items."""


def upload(
    peer: Peer,
    items: Sequence[MissionItem],
    store: Store = Store.MISSION,
    *,
    first_item: int = 0,
    still_wanted: Callable[[], bool] = lambda: True,
) -> Exchange[None]:
    """Upload and verify. Items before `first_item` are the autopilot's to overwrite, and are not compared."""
    what, problem, no_space, delivered = store.name.lower(), "", 0, False
    for _ in range(_ATTEMPTS):
        # An upload can be cancelled only while the vehicle cannot yet have received the whole list.
        result, seq = yield from _send(peer, items, store, (lambda: True) if delivered else still_wanted)
        problem = f"it answered {enum_name('MAV_MISSION_RESULT', result)}"
        if result == mav.MAV_MISSION_NO_SPACE:
            if (no_space := no_space + 1) > 2:
                raise NoSpaceError(
                    f"the vehicle has no space (NO_SPACE) for {len(items)} {what} items; "
                    "plan shorter sorties, or use a board with more storage"
                )
            yield from pause(peer, _BOOT_S)
        elif result != mav.MAV_MISSION_ACCEPTED and result not in _BROKEN_OFF:
            item = f"item {seq} ({enum_name('MAV_CMD', items[seq].command)}) of " if seq >= 0 else ""
            raise RefusedError(f"the vehicle refused {item}the {what}: {problem}")
        elif seq == len(items) - 1:
            delivered = True
            difference = first_difference(items, (yield from download(peer, store)), first_item)
            if difference is None:
                return
            problem += f", and read back, {difference}"
        else:
            problem += f" after {seq + 1} of {len(items)} items"
            _cancel(peer, store)
            yield from pause(peer, max(_BOOT_S, peer.timeout_s))
    raise RefusedError(
        f"the {what} did not arrive in {_ATTEMPTS} attempts: {problem}; do not fly what the vehicle holds"
    )


def has_room(peer: Peer, count: int) -> Exchange[bool]:
    """Whether the board holds a mission of so many items. It is offered one, and none of it is sent."""
    answer = yield from ask(
        peer,
        lambda _: mav.MAVLink_mission_count_message(*peer.target, count, Store.MISSION),
        lambda message: (
            _is(message, Store.MISSION, "MISSION_REQUEST", "MISSION_REQUEST_INT")
            or (_is(message, Store.MISSION, "MISSION_ACK") and message.type == mav.MAV_MISSION_NO_SPACE)
        ),
        "asking how many items it holds",
    )
    _cancel(peer, Store.MISSION)
    return bool(answer.get_type() != "MISSION_ACK")


def download(peer: Peer, store: Store = Store.MISSION) -> Exchange[list[MissionItem]]:
    """The list that the vehicle holds."""
    doing = f"reading the {store.name.lower()}"
    for attempt in range(_ATTEMPTS):
        count = yield from ask(
            peer,
            lambda _: mav.MAVLink_mission_request_list_message(*peer.target, store),
            lambda message: _is(message, store, "MISSION_COUNT"),
            doing,
        )
        items: list[MissionItem] = []
        for seq in range(count.count):
            # PX4 drops a download when one request overtakes another, so leave the stragglers ever more time.
            yield from pause(peer, attempt * _STRAGGLER_S)
            if (item := (yield from _fetch(peer, store, seq, doing))) is None:
                break
            items.append(item)
        else:
            _acknowledge(peer, store, mav.MAV_MISSION_ACCEPTED)
            return items
    raise RefusedError(f"the vehicle broke off {_ATTEMPTS} attempts at {doing}; is another ground station using it?")


def item_message(target: tuple[int, int], item: MissionItem, seq: int, store: int) -> Message:
    # Unless an item is marked current, PX4 keeps its place in the mission before.
    current = int(seq == 0 and store == Store.MISSION)
    return mav.MAVLink_mission_item_int_message(
        *target, seq, item.frame, item.command, current, 1, *item.params, item.x, item.y, item.z, store
    )


def item_from(message: Message) -> MissionItem:
    params = (message.param1, message.param2, message.param3, message.param4)
    return MissionItem(message.command, params, message.x, message.y, message.z, message.frame)


def _fetch(peer: Peer, store: Store, seq: int, doing: str) -> Exchange[MissionItem | None]:
    """One item, or None if the vehicle has dropped the transfer."""
    tries, most_tries, began_s = 0, _TRIES_AT_AN_ITEM, 0.0
    while tries < most_tries:
        peer.send(mav.MAVLink_mission_request_int_message(*peer.target, seq, store))
        tries, sent_s = tries + 1, peer.clock()
        began_s = sent_s if tries == 1 else began_s
        while peer.clock() - sent_s < peer.patience_s(tries):
            message: Message = yield
            if _is(message, store, "MISSION_ITEM_INT") and message.seq == seq:
                peer.answered(began_s, sent_s)
                return item_from(message)
            if _is(message, store, "MISSION_ACK") and message.type != mav.MAV_MISSION_ACCEPTED:
                most_tries = _TRIES_IN_DOUBT
        peer.require_alive(doing, tries)
    return None


def _send(
    peer: Peer, items: Sequence[MissionItem], store: Store, still_wanted: Callable[[], bool]
) -> Exchange[tuple[int, int]]:
    """One attempt. Returns the vehicle's MAV_MISSION_RESULT and the furthest item sent, which is -1 for the count."""
    last = len(items) - 1
    seq, furthest, tries = -1, -1, 0
    began_s = sent_s = peer.clock()
    complaints: list[int] = []
    while True:
        if tries == 0 or peer.clock() - sent_s >= peer.patience_s(tries):
            if tries > 0:
                peer.require_alive(f"uploading the {store.name.lower()}", tries)
            # After the last item silence may be a lost acknowledgement, which not every autopilot repeats.
            if tries >= _TRIES_IN_DOUBT and (complaints or (seq == last and items)):
                return (complaints[0] if complaints else mav.MAV_MISSION_ERROR), furthest
            if furthest < last and not still_wanted():
                _cancel(peer, store)
                raise CancelledError(f"the {store.name.lower()} was no longer wanted")
            if seq < 0:
                peer.send(mav.MAVLink_mission_count_message(*peer.target, len(items), store))
            else:
                peer.send(item_message(peer.target, items[seq], seq, store))
            furthest, tries, sent_s = max(furthest, seq), tries + 1, peer.clock()
            began_s = sent_s if tries == 1 else began_s
        message: Message = yield
        if _is(message, store, "MISSION_REQUEST", "MISSION_REQUEST_INT") and message.seq <= min(furthest + 1, last):
            complaints.clear()
            if message.seq > seq:
                peer.answered(began_s, sent_s)
                seq, tries = message.seq, 0
            elif tries > 1:
                seq = message.seq
        elif message is not None and message.get_type() == "MISSION_ACK":
            if seq < 0 and message.type == mav.MAV_MISSION_ERROR:
                # PX4 is busy until it hears that we have finished reading a list, and names that list.
                _acknowledge(peer, message.mission_type, mav.MAV_MISSION_ACCEPTED)
            if message.mission_type != store or message.type == mav.MAV_MISSION_INVALID_SEQUENCE:
                continue
            if message.type not in _BROKEN_OFF and (message.type != mav.MAV_MISSION_ACCEPTED or furthest == last):
                return message.type, furthest
            complaints.append(message.type)
            if len(complaints) >= _COMPLAINTS and tries > 1:
                return complaints[0], furthest


def _cancel(peer: Peer, store: Store) -> None:
    # Nothing answers this, so repeating it is the only remedy for loss.
    for _ in range(3):
        _acknowledge(peer, store, mav.MAV_MISSION_OPERATION_CANCELLED)


def _acknowledge(peer: Peer, store: int, result: int) -> None:
    peer.send(mav.MAVLink_mission_ack_message(*peer.target, result, store))


def _is(message: Message, store: Store, *types: str) -> bool:
    return message is not None and message.get_type() in types and message.mission_type == store
