"""Give the supervisor of a state folder an order. It is journalled, and so holds until the next one.

hold           finish this sortie, and stay on its station
land           go straight to the nearest station, and stay there
return         go back to the base, recharging on the way, and stay there
go             go on with the cycle, also after a stop
close PAD      do not land on that station
open PAD       use it again
charge SENSOR  from the next station, go to that sensor first
new-pack       the pack has been replaced, so forget what was measured of it
"""

import argparse
import logging
import time

from padhop.cli.output import CommandResult
from padhop.operations.status import read_status
from padhop.state.events import ORDERS
from padhop.state.orders import give_order

_log = logging.getLogger(__name__)

EXAMPLE = "padhop control flight hold\n  padhop control flight close p3"

_PATIENCE_S = 3.0


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="the --state folder of `padhop fly`")
    parser.add_argument("order", choices=ORDERS, metavar="|".join(ORDERS))
    parser.add_argument("station", nargs="?", metavar="PAD|SENSOR", help="for close, open and charge")


def run(args: argparse.Namespace) -> CommandResult:
    path = give_order(args.folder, args.order, args.station)
    status, deadline_s = read_status(args.folder), time.monotonic() + _PATIENCE_S
    while status.running and path.exists() and time.monotonic() < deadline_s:
        time.sleep(0.05)
    taken = not path.exists()
    if (halted := read_status(args.folder).halted) is not None and (args.order != "go" or taken):
        _log.warning("the vehicle stays down until it is given go with its motors stopped, or --resume: %s", halted)
    when = "as soon as it has the vehicle's link" if status.running else "when it starts, since none is running"
    text = "the supervisor has taken the order" if taken else f"the order is kept; the supervisor takes it {when}"
    return CommandResult(text, {"order": args.order, "station": args.station, "taken": taken})
