"""Say how the sensors of a state folder are, and what its supervisor is doing or last did."""

import argparse
from dataclasses import asdict

from padhop.cli.output import CommandResult, aligned
from padhop.operations.sensor_news import sensor_news
from padhop.operations.status import Status, read_status
from padhop.state.memory import pack_in_words
from padhop.units import counted, moment
from planner.errors import listed

EXAMPLE = "padhop status flight"

# Of the profile's speed.
_SLOW = 0.9


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="the --state folder of `padhop fly`")


def run(args: argparse.Namespace) -> CommandResult:
    status = read_status(args.folder)
    until = "" if status.until_s is None else f"until {moment(status.until_s)}: "
    totals = counted(status.cycles, "cycle"), counted(status.landings, "landing")
    rows = {
        **{line.label: line.text for line in sensor_news(status)},
        "phase": status.phase if status.running else f"{status.phase}; no supervisor is running",
        "because": status.halted and f"{status.halted}; see to the vehicle, then give `fly --resume`",
        "waiting": status.waiting and until + status.waiting,
        "place": _place(status),
        "charge": "not known" if status.charge is None else f"{status.charge:.0%}",
        "pack": pack_in_words(status.pack_capacity, status.pack_cycles),
        "slow PADs": listed([f"{name} at {speed:.0%}" for name, speed in status.pad_speeds.items() if speed < _SLOW]),
        "this cycle": f"{len(status.done):,} of {counted(status.sensors, 'sensor')}",
        "in all": f"{', '.join(totals)}, {counted(status.sensors_charged, 'sensor')} charged",
        "order": status.order,
        "to charge first": listed(status.asked),
        "not yet taken": listed(status.pending_orders),
        "closed": listed(status.closed),
        "last event": status.events and f"{moment(status.events[-1][0])}: {status.events[-1][1]}",
    }
    return CommandResult(aligned({label: text for label, text in rows.items() if text}), asdict(status))


def _place(status: Status) -> str:
    if status.station is not None:
        return f"on {status.station}"
    position = "" if status.lat_deg is None else f" at {status.lat_deg:.6f}, {status.lon_deg:.6f}"
    if status.destination is None:
        return f"beside a station{position}"
    return f"{'' if status.running else 'last heard '}in the air{position}, on the way to {status.destination}"
