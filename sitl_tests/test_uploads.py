"""Uploads to real firmware: through loss, at the boards' limits, signed, and from our files."""

import json
import math
import random
import time
from dataclasses import replace

import pytest

from mavlink_export.codec import mav
from mavlink_export.errors import LinkError, RefusedError
from mavlink_export.link.link import Link, decode, new_codec
from mavlink_export.loading import upload_sortie
from mavlink_export.missions.export import export_missions
from mavlink_export.missions.items import MissionItem
from mavlink_export.missions.missions import sortie_mission
from mavlink_export.missions.readback import first_difference
from mavlink_export.protocol.commands import command_message
from mavlink_export.protocol.peer import await_heartbeat
from mavlink_export.protocol.transfer import Store
from padhop.simulators.sitl import start_sitl
from planner.formats.profile import load_vehicle
from sitl_tests.console import Console
from tests.fields import CANBERRA, cycle_along, field

LOW = replace(load_vehicle("sitl-ardupilot"), cruise_height_m=6, hover_height_m=6, hover_s=600)
# It stays over s1 until the test acts. From there the nearest station is p2, which is not on the sortie.
CYCLE = cycle_along(field([(40, 0)], [(0, 25), (45, 15)]), "p0 s1 p1 p0", LOW)
LOW_RETURN = {"RTL_ALT": 600, "RTL_LOIT_TIME": 0}, {"RTL_RETURN_ALT": 6, "RTL_DESCEND_ALT": 6}
# The firmware's patience in a transfer runs on its own clock, and ours on the wall's.
SPEEDUP = {"ardupilot": 15, "px4": 8}


class LossyPort:
    def __init__(self, port):
        self.loss, self.lost = 0.0, 0
        self._port, self._codec, self._random = port, new_codec(None, 0, 0), random.Random(1)

    def read(self, timeout_s):
        return b"".join(
            bytes(m.get_msgbuf()) for m in decode(self._codec, self._port.read(timeout_s)) if self._passes()
        )

    def write(self, data):
        if self._passes():
            self._port.write(data)

    def _passes(self):
        lose = self._random.random() < self.loss
        self.lost += lose
        return not lose


@pytest.fixture(scope="module")
def console(firmware):
    with start_sitl(firmware, CYCLE, speedup=SPEEDUP[firmware], parameters=LOW_RETURN[firmware == "px4"]) as sitl:
        console = Console(Link(sitl.companion), CYCLE)
        assert console.wait(lambda: console.now.position_m, 120)
        yield console


def ring(command, count, *params, **options):
    angles = (math.tau * corner / count for corner in range(count))
    places = (CANBERRA.at(900 * math.cos(angle), 900 * math.sin(angle)) for angle in angles)
    return [MissionItem.at(command, place, *params, **options) for place in places]


def test_an_upload_gets_through_30_percent_loss_each_way(firmware):
    with start_sitl(firmware, CYCLE, speedup=1) as sitl:
        link = Link(port := LossyPort(sitl.companion))
        link.run(await_heartbeat(link.peer, 60))
        port.loss = 0.3
        autopilot, mission = link.run(upload_sortie(link.peer, CYCLE, 1))
        port.loss = 0
        assert port.lost >= 10
        assert first_difference(mission.items, Console(link, CYCLE).download(), autopilot.first_item) is None


def test_the_stated_number_of_rally_points_fits(console):
    points = ring(mav.MAV_CMD_NAV_RALLY_POINT, console.autopilot.most_rally_points, 30.6)
    console.upload(points, Store.RALLY)
    assert len(console.download(Store.RALLY)) == len(points)


def test_the_stated_number_of_fence_corners_fits_and_can_be_cleared(console):
    count, corners = console.autopilot.most_fence_items, []
    # Many small polygons take the most room.
    for size in [3] * (count // 3 - 1) + [3 + count % 3]:
        shape = ring(mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION, size, 0, (size, 0, 0, 0), frame=0)
        corners += [replace(corner, x=corner.x + 200_000 * (1 + len(corners))) for corner in shape]
    for fence in (corners, []):
        console.upload(fence, Store.FENCE)
        assert len(console.download(Store.FENCE)) == len(fence)


def test_too_many_rally_points_are_explained_with_their_count(console):
    with pytest.raises(RefusedError, match=r"NO_SPACE.* 60 rally items"):
        console.upload(ring(mav.MAV_CMD_NAV_RALLY_POINT, 60, 30), Store.RALLY)


def test_an_exported_plan_flies_and_the_autopilots_own_return_lands_on_the_nearest_pad(console, tmp_path):
    plan = json.loads(export_missions(CYCLE, tmp_path, console.autopilot.name)[0].read_text())
    items = [sortie_mission(CYCLE, console.autopilot, 0).home] * console.autopilot.first_item
    for item in plan["mission"]["items"]:
        *params, x, y, z = (math.nan if value is None else value for value in item["params"])
        items.append(MissionItem(item["command"], tuple(params), round(x * 1e7), round(y * 1e7), z, item["frame"]))
    rally = [
        MissionItem(mav.MAV_CMD_NAV_RALLY_POINT, x=round(lat * 1e7), y=round(lon * 1e7), z=z, frame=3)
        for lat, lon, z in plan["rallyPoints"]["points"]
    ]
    console.upload(rally, Store.RALLY)
    console.upload(items)
    if console.autopilot.name == "ardupilot":
        console.pace(60)
    console.take_off()
    assert console.wait(lambda: math.dist(console.now.position_m, (40, 0)) < 3, 120)
    console.return_now()
    assert console.landing() == "p2"


@pytest.fixture(scope="module")
def copter(ardupilot):
    with start_sitl(ardupilot, CYCLE, speedup=5) as sitl:
        yield sitl, Console(Link(sitl.world, system_id=244), CYCLE)


def test_our_status_text_is_passed_on_to_a_ground_station(copter):
    (sitl, world), heard = copter, []
    link = Link(sitl.companion)
    link.run(await_heartbeat(link.peer, 60))
    world.link.taps.append(lambda m: m.get_type() == "STATUSTEXT" and heard.append((m.get_srcSystem(), m.text)))
    link.send(mav.MAVLink_statustext_message(mav.MAV_SEVERITY_INFO, b"padhop hello"))
    assert world.wait(lambda: (1, "padhop hello") in heard, 30)


def test_with_signing_set_up_only_the_right_key_is_obeyed(copter):
    (sitl, world), key = copter, bytes(range(32))
    stamp = int((time.time() - 1_420_070_400) * 1e5)
    world.link.send(mav.MAVLink_setup_signing_message(*world.peer.target, list(key), stamp))
    world.wait(lambda: False, 2)
    signed = Link(sitl.companion, key)
    _, mission = signed.run(upload_sortie(signed.peer, CYCLE, 1))
    assert first_difference(mission.items, world.download(), 1) is None

    def obeyed(link, mode):
        link.send(command_message(signed.peer, mav.MAV_CMD_DO_SET_MODE, mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, mode))
        return world.wait(lambda: world.now.mode == mode, 5)

    assert not obeyed(Link(sitl.companion), mav.COPTER_MODE_ALT_HOLD)
    stranger = Link(sitl.companion, bytes(32))
    assert not obeyed(stranger, mav.COPTER_MODE_ALT_HOLD)
    assert obeyed(signed, mav.COPTER_MODE_ALT_HOLD)
    with pytest.raises(LinkError, match="signing key"):
        stranger.run(await_heartbeat(stranger.peer, 1))
