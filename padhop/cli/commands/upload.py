"""Put one sortie on the autopilot, with rally points and fence, and read it back to verify it. Nothing is armed."""

import argparse

from mavlink_export.loading import require_sortie, upload_sortie
from padhop.cli.flight_options import add_connect, add_link_options, open_link, warn_before_flight
from padhop.cli.options import add_cycle, read_cycle
from padhop.cli.output import CommandResult

EXAMPLE = "padhop upload cycle.json --sortie 1 --connect serial:/dev/ttyACM0:115200"


def configure(parser: argparse.ArgumentParser) -> None:
    add_cycle(parser)
    parser.add_argument("--sortie", type=int, required=True, metavar="K", help="which sortie, counting from 1")
    add_connect(parser, required=True)
    add_link_options(parser)


def run(args: argparse.Namespace) -> CommandResult:
    cycle = read_cycle(args)
    require_sortie(cycle, args.sortie)
    warn_before_flight(cycle)
    with open_link(args) as link:
        autopilot, mission = link.run(upload_sortie(link.peer, cycle, args.sortie))
    sortie = cycle.sorties[args.sortie - 1]
    return CommandResult(
        f"sortie {args.sortie} ({sortie.start or 'the air'} to {sortie.end}) is on {autopilot.title}, verified: "
        f"{len(mission.items)} items, {len(mission.rally)} rally points",
        {
            "sortie": args.sortie,
            "autopilot": autopilot.name,
            "items": len(mission.items),
            "rally_points": len(mission.rally),
            "verified": True,
        },
    )
