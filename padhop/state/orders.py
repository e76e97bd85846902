"""An operator's orders. Each waits as a file in the state folder until the supervisor has put it in the journal.

So only someone who may write that folder can give one, and one that is given while no supervisor runs is not lost.
"""

import contextlib
import json
import logging
import os
import uuid
from collections.abc import Iterator
from pathlib import Path

from padhop.state.events import ORDERS, STATION_ORDERS, Ordered
from padhop.state.journal import folder_cycle
from planner.errors import InputError, listed
from planner.files import PathLike, read_bytes, sync_folder, write_atomically
from planner.formats.typed import convert
from planner.model.network import Network

_log = logging.getLogger(__name__)


def give_order(folder: PathLike, order: str, station: str | None = None) -> Path:
    """Leave an order for the supervisor of a state folder. It takes it within a second, or as soon as it starts.

    Args:
        folder: The state folder.
        order: "hold", "land", "return", "go", "close", "open", "charge" or "new-pack".
        station: The one to close or open, or the sensor to charge.

    Returns:
        The order's file, which is gone once the order is in the journal.
    """
    if order not in ORDERS:
        raise InputError(f"the order is {order!r}, but must be one of {', '.join(ORDERS)}")
    sites, what = sites_for(order, folder_cycle(folder).network), "sensor" if order == "charge" else "station"
    if order in (*STATION_ORDERS, "charge") and station not in sites:
        given = "none was given" if station is None else f"{station} is not one"
        raise InputError(f"{order} needs a {what}, and {given}; this network has {listed(sites)}")
    if station not in (None, *sites):
        raise InputError(f"{order} takes no station; leave out {station}")
    name = uuid.uuid4().hex
    draft = Path(folder, f".order-{name}")
    write_atomically(draft, json.dumps({"order": order, "station": station, "id": name}))
    try:
        # The supervisor may be another user.
        draft.chmod(0o644)
        # Numbered and not timed, since the clock may be wrong.
        number = max((_number(path) for path in _files(folder)), default=0) + 1
        path = draft.rename(Path(folder, f"order-{number:06}-{name}.json"))
        sync_folder(folder)
    finally:
        draft.unlink(missing_ok=True)
    return path


def sites_for(order: str, network: Network) -> list[str]:
    """The ids that an order can name."""
    return [
        site.id for site in (network.sensors if order == "charge" else network.stations * (order in STATION_ORDERS))
    ]


def pending_orders(folder: PathLike) -> Iterator[tuple[Path, Ordered]]:
    """The orders that wait, the oldest first. A file that cannot be understood counts as a hold."""
    for path in _files(folder):
        try:
            order = convert(json.loads(read_bytes(path, 4_096)), Ordered)
            if order.order not in ORDERS:
                raise InputError(f"there is no order {order.order[:20]!r}")
        except (InputError, ValueError, RecursionError) as error:
            if not path.exists():
                continue
            _log.warning("%s is not understood, and is taken as an order to hold: %s", path, error)
            order = Ordered("hold", None, path.name)
        yield path, order


def go_is_waiting(folder: PathLike) -> bool:
    return any(order.order == "go" for _, order in pending_orders(folder))


def _files(folder: PathLike) -> list[Path]:
    with contextlib.suppress(OSError):
        return sorted(Path(folder, name) for name in os.listdir(folder) if name.startswith("order-"))  # noqa: PTH208
    return []


def _number(path: Path) -> int:
    digits = path.name.split("-")[1]
    return int(digits) if digits.isdecimal() else 0
