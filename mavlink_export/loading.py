"""Putting a flight on the vehicle: its parameters audited, then fence, rally points and mission."""

import logging
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from mavlink_export.autopilots import autopilot_named, autopilot_of
from mavlink_export.autopilots.audit import Audit, Demands, Setting
from mavlink_export.autopilots.base import Autopilot
from mavlink_export.codec import Message, mav
from mavlink_export.errors import LinkError, RefusedError
from mavlink_export.missions.fence import fence_items
from mavlink_export.missions.items import MissionItem
from mavlink_export.missions.missions import Mission, sortie_mission
from mavlink_export.missions.readback import first_difference
from mavlink_export.protocol.commands import command, read_parameters
from mavlink_export.protocol.peer import MAVLINK_1, Exchange, Peer, await_heartbeat, require_one_vehicle
from mavlink_export.protocol.transfer import Store, download, upload
from planner.checker.cycle import check
from planner.errors import InputError
from planner.model.cycle import Cycle

_log = logging.getLogger(__name__)

# What the smallest boards hold, in place of an autopilot's usual numbers.
_FEWEST_FENCE_ITEMS, _FEWEST_RALLY_POINTS = 30, 6

Fence = Callable[[int], Sequence[MissionItem]]
"""Gives a fence of at most so many items."""
Loaded = Mapping[Store, Sequence[MissionItem]]
"""What was put on the vehicle."""


class Parameters:
    """The vehicle's parameters that matter to us. It remembers which are absent, since finding that out is slow."""

    def __init__(self) -> None:
        self.values: dict[str, float] = {}
        self._absent: set[str] = set()

    def audit(self, peer: Peer, autopilot: Autopilot, demands: Demands) -> Exchange[list[Setting]]:
        """Read them afresh, and return those that must change. Nothing is written."""
        values: dict[str, float] = {}
        while True:
            audit = Audit(self.values | values, self._absent)
            autopilot.audit(audit, demands)
            autopilot.consult(audit)
            names = audit.consulted - values.keys() - self._absent
            if not names:
                self.values = values
                return audit.settings
            values |= yield from read_parameters(peer, sorted(names), autopilot.integers_as_bytes)
            self._absent |= names - values.keys()
            self.values = {name: value for name, value in self.values.items() if name not in self._absent}


def load(
    peer: Peer, autopilot: Autopilot, items: Sequence[MissionItem], rally: Sequence[MissionItem], fence: Fence | None
) -> Exchange[Loaded]:
    """Upload and verify a flight on the ground. With no `fence`, the vehicle keeps its own."""
    if peer.armed:
        raise RefusedError("the vehicle is armed, and an upload would change the mission that it is flying")
    return (yield from _load(peer, autopilot, items, rally, fence))


def changed(peer: Peer, autopilot: Autopilot, loaded: Loaded) -> Exchange[str | None]:
    """Read the lists back, and say how the first differs that someone has changed since they were loaded."""
    for store, items in loaded.items():
        skip = autopilot.first_item if store is Store.MISSION else 0
        if difference := first_difference(items, (yield from download(peer, store)), skip):
            return f"the {store.name.lower()} on the vehicle has been changed: {difference}"
    return None


def fence_for(cycle: Cycle, index: int | None) -> Fence | None:
    return None if cycle.conditions.zones is None else partial(fence_items, cycle, index)


def upload_sortie(peer: Peer, cycle: Cycle, number: int) -> Exchange[tuple[Autopilot, Mission]]:
    """Upload and verify one sortie, counting from 1, in the dialect of whichever autopilot answers.

    Only a sortie that starts in the air goes onto an armed vehicle, and only while that is not flying a mission.
    """
    require_sortie(cycle, number)
    yield from await_heartbeat(peer)
    yield from require_one_vehicle(peer)
    heartbeat: Message = peer.heartbeat
    autopilot = _dialect_for(heartbeat)
    mission = sortie_mission(cycle, autopilot, number - 1)
    lists = (mission.items, mission.rally, fence_for(cycle, number - 1))
    from_the_air = cycle.sorties[number - 1].start is None
    if not (from_the_air and peer.armed):
        if from_the_air:
            _log.warning("sortie %d starts in the air and has no take-off, but the vehicle is not armed", number)
        yield from load(peer, autopilot, *lists)
    elif heartbeat.custom_mode == autopilot.mission_mode:
        hold = autopilot.mode_name(autopilot.ready_mode)
        raise RefusedError(f"the vehicle is flying a mission, which an upload would change; switch to {hold} first")
    else:
        yield from _load(peer, autopilot, *lists)
        # Otherwise it would take up the new mission at the place that it had reached in the old one.
        yield from command(peer, mav.MAV_CMD_DO_SET_MISSION_CURRENT, autopilot.first_item)
    return autopilot, mission


def require_sortie(cycle: Cycle, number: int) -> None:
    """What can be refused before a link is even opened."""
    check(cycle)
    cycle.network.require_origin()
    if not 1 <= number <= cycle.landings:
        raise InputError(f"there is no sortie {number}; this cycle's are numbered 1 to {cycle.landings}")


def _dialect_for(heartbeat: Message) -> Autopilot:
    if heartbeat.autopilot != mav.MAV_AUTOPILOT_GENERIC:
        return autopilot_of(heartbeat)
    _log.warning("the autopilot does not name its firmware, so it gets PX4's dialect, which is plain MAVLink")
    return autopilot_named("px4")


def _load(
    peer: Peer, autopilot: Autopilot, items: Sequence[MissionItem], rally: Sequence[MissionItem], fence: Fence | None
) -> Exchange[Loaded]:
    loaded: dict[Store, Sequence[MissionItem]] = {}
    try:
        # PX4 judges a mission against the fence that it has when the mission arrives.
        if fence is not None:
            sizes = (autopilot.most_fence_items, _FEWEST_FENCE_ITEMS)
            loaded[Store.FENCE] = yield from _upload_what_fits(peer, Store.FENCE, fence, *sizes)
        # The stations that matter most come first.
        sizes = (len(rally), _FEWEST_RALLY_POINTS)
        loaded[Store.RALLY] = yield from _upload_what_fits(peer, Store.RALLY, lambda most: rally[:most], *sizes)
        yield from upload(peer, items, first_item=autopilot.first_item)
    except (LinkError, RefusedError) as error:
        if peer.speaks_mavlink_1:
            raise RefusedError(f"the vehicle cannot take a mission: {MAVLINK_1}") from error
        if isinstance(error, RefusedError):
            raise
        raise LinkError(f"{error}; the vehicle may hold parts of two flights, so upload again before flying") from error
    return {**loaded, Store.MISSION: items}


def _upload_what_fits(
    peer: Peer, store: Store, build: Callable[[int], Sequence[MissionItem]], usual: int, fewest: int
) -> Exchange[Sequence[MissionItem]]:
    """Nothing tells how much a board holds, so try the usual number first."""
    items = build(usual)
    try:
        yield from upload(peer, items, store)
    except RefusedError:
        if len(items) <= fewest:
            raise
        _log.warning("the board does not take %d %s items, so it gets %d", len(items), store.name.lower(), fewest)
        yield from upload(peer, items := build(fewest), store)
    return items
