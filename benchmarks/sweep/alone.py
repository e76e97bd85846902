"""The autopilot alone. Each sortie is uploaded and started, and nothing is sent until the vehicle has disarmed."""

import contextlib
import math

from benchmarks.sweep.bench import Bench, TimeUp
from benchmarks.sweep.ending import Ending
from benchmarks.sweep.judge import STATION_RADIUS_M
from mavlink_export import LinkError, RefusedError, upload
from mavlink_export.autopilots import autopilot_named
from mavlink_export.codec import mav
from mavlink_export.protocol.commands import command
from mavlink_export.protocol.peer import pause

_RETRY_S = 4.0
_STAY_S = 20.0


def fly_alone(bench: Bench, ending: Ending) -> None:
    """A sortie is started only from the station at which it is planned to start, and after a stay to recharge."""
    with contextlib.suppress(TimeUp):
        for number, sortie in enumerate(bench.cycle.sorties[: ending.flights], 1):
            now = bench.witness.track[-1]
            start = next(site for site in bench.cycle.network.stations if site.id == sortie.start)
            if ending.reason is not None or start.distance_m(now.x_m, now.y_m) > STATION_RADIUS_M:
                return
            bench.run_until(lambda: False, _STAY_S)
            _launch(bench, number)
            bench.run_until(lambda: ending.is_parked or ending.reason is not None, math.inf)


def _launch(bench: Bench, number: int) -> None:
    """Keeps trying, until the run ends."""
    link, autopilot = bench.link(), autopilot_named(bench.firmware)
    peer, is_loaded = link.peer, False
    while True:
        with contextlib.suppress(LinkError, RefusedError):
            if not is_loaded:
                upload(bench.cycle, number, link)
                is_loaded = True
            link.run(autopilot.set_mode(peer, autopilot.ready_mode))
            if bench.firmware == "ardupilot" and not peer.armed:
                link.run(command(peer, mav.MAV_CMD_COMPONENT_ARM_DISARM, 1))
            link.run(command(peer, mav.MAV_CMD_MISSION_START))
            if bench.run_until(lambda: bench.witness.track[-1].armed, _RETRY_S):
                return
        link.run(pause(peer, _RETRY_S))
