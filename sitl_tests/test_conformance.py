"""What we rely on in ArduCopter. Each test runs on the firmware and on the built-in vehicle, so they cannot drift."""

import math
from dataclasses import replace

import pytest

from mavlink_export.autopilots import AUTOPILOTS
from mavlink_export.codec import DO_SET_ACTUATOR, enum_name, mav
from mavlink_export.errors import RefusedError
from mavlink_export.link.link import Link
from mavlink_export.missions.items import MissionItem
from mavlink_export.missions.missions import sortie_missions
from mavlink_export.protocol.commands import request_streams
from mavlink_export.protocol.transfer import Store, item_message
from padhop.simulators.builtin.vehicle import BuiltinVehicle
from padhop.simulators.setup import ardupilot_parameters
from padhop.simulators.sitl import start_sitl
from planner.formats.profile import load_vehicle
from sitl_tests.console import Console
from tests.fields import cycle_along, field
from tests.mavlink_export.ends import places, waypoints

ARDUPILOT = AUTOPILOTS["ardupilot"]
LOW = replace(load_vehicle("sitl-ardupilot"), cruise_height_m=10, hover_height_m=10, hover_s=3)
CYCLE = cycle_along(field([(20, 0), (50, 10)], [(15, 10), (50, 0)]), "p0 s1 p1 s2 p0", LOW)
SHORT, LONG = sortie_missions(CYCLE, ARDUPILOT)
# It stays over its sensor until the test acts, however late that is.
LINGERING = [
    replace(item, params=(900, 0, 0, 0)) if item.command == mav.MAV_CMD_NAV_LOITER_TIME else item for item in LONG.items
]


@pytest.fixture(scope="module", params=["builtin", "arducopter"])
def console(request):
    """The tests share a vehicle. Each flight begins wherever the last one landed."""
    if request.param == "builtin":
        yield ready(BuiltinVehicle(CYCLE).link())
    else:
        with start_sitl(request.getfixturevalue("ardupilot"), CYCLE) as sitl:
            yield ready(Link(sitl.companion))


@pytest.fixture(autouse=True)
def _slowly(console):
    console.pace(10)


def fly(console, items):
    console.upload(items)
    console.pace(60)
    console.take_off()


def ready(link):
    console = Console(link, CYCLE)
    console.now.read_charger = ARDUPILOT.charger_reader(LOW, {})
    link.run(request_streams(link.peer, ARDUPILOT.streams_hz(LOW)))
    assert console.wait(lambda: console.now.position_m, 120)
    return console


def answers(console, *messages, until):
    """Send these at once, and list what the vehicle answers up to an acknowledgement, without repeats."""
    heard = []

    def note(message):
        if console.peer.accepts(message) and message.get_type() in ("MISSION_ACK", "MISSION_REQUEST"):
            is_ack = message.get_type() == "MISSION_ACK"
            heard.append(enum_name("MAV_MISSION_RESULT", message.type) if is_ack else message.seq)

    console.link.taps.append(note)
    for message in messages:
        console.link.send(message)
    console.wait(lambda: until in heard, 60)
    console.link.taps.remove(note)
    return list(dict.fromkeys(heard))


def count(console, number):
    return mav.MAVLink_mission_count_message(*console.peer.target, number, Store.MISSION)


def item(console, items, seq):
    return item_message(console.peer.target, items[seq], seq, Store.MISSION)


def test_read_back_cuts_a_hover_to_whole_seconds_and_changes_frames(console):
    hover = replace(waypoints(1)[0], command=mav.MAV_CMD_NAV_LOITER_TIME, params=(2.7, 0, 0, 0))
    items = [SHORT.home, hover, ARDUPILOT.charger(LOW, True)]
    answers(console, count(console, 3), *(item(console, items, seq) for seq in range(3)), until="ACCEPTED")
    _, stored, relay = console.download()
    assert (stored.params[0], stored.x, stored.y, stored.z, stored.frame) == (2, hover.x, hover.y, hover.z, 3)
    assert (relay.params[:2], relay.frame) == ((0, 1), mav.MAV_FRAME_GLOBAL)


def test_an_upload_that_it_would_store_differently_is_caught_by_read_back(console):
    hover = replace(waypoints(1)[0], command=mav.MAV_CMD_NAV_LOITER_TIME, params=(2.7, 0, 0, 0))
    with pytest.raises(RefusedError, match=r"param1 2 instead of 2\.7"):
        console.upload([SHORT.home, hover])


def test_it_has_room_for_649_items_and_not_for_651(console):
    assert answers(console, count(console, 651), until="NO_SPACE") == ["NO_SPACE"]
    assert answers(console, count(console, 649), until="OPERATION_CANCELLED") == [0, "OPERATION_CANCELLED"]


def test_an_interrupted_upload_overwrites_in_place_and_is_given_up_after_8_s(console):
    old, new = waypoints(5, 1), waypoints(5, 2)
    console.upload(old)
    began_s = console.now.time_s
    heard = answers(
        console, count(console, 5), *(item(console, new, seq) for seq in range(3)), until="OPERATION_CANCELLED"
    )
    assert heard[-2:] == [3, "OPERATION_CANCELLED"]
    # Our view of its clock lags a little, and the built-in vehicle's moves in steps.
    assert console.now.time_s - began_s >= 6
    assert places(console.download()[1:]) == places(new[1:3] + old[3:])


def test_invalid_sequence_does_not_end_an_upload(console):
    items = waypoints(3)
    heard = answers(console, count(console, 3), *(item(console, items, seq) for seq in (0, 2, 1, 2)), until="ACCEPTED")
    assert heard[-3:] == ["INVALID_SEQUENCE", 2, "ACCEPTED"]
    assert places(console.download()[1:]) == places(items[1:])


def test_it_does_not_support_px4s_actuator_item(console):
    with pytest.raises(RefusedError, match=r"item 1 \(DO_SET_ACTUATOR\).*UNSUPPORTED"):
        console.upload([SHORT.home, MissionItem(DO_SET_ACTUATOR, (1, 0, 0, 0))])


def test_parameters_travel_as_values_and_an_unknown_one_gets_no_answer(console):
    names = ("WPNAV_SPEED", "BATT_CAPACITY", "RALLY_LIMIT_KM", "FS_THR_ENABLE")
    assert console.parameters(*names, "NO_SUCH_THING") == {name: ardupilot_parameters(CYCLE)[name] for name in names}


def test_a_sortie_charges_for_its_time_lands_disarms_resets_and_does_not_arm_again_in_auto(console):
    charging = []

    def note(message):
        if message.get_type() == "RELAY_STATUS" and message.on:
            charging.append((message.time_boot_ms / 1_000, console.now.position_m))

    console.link.taps.append(note)
    fly(console, SHORT.items)
    assert console.landing() == "p1"
    assert charging[-1][0] - charging[0][0] == pytest.approx(3, abs=0.35)
    assert max(math.dist(position_m, (20, 0)) for _, position_m in charging) < 1.5
    assert console.wait(lambda: console.now.item <= 1, 5)
    assert console.now.mode == mav.COPTER_MODE_AUTO
    assert console.command(mav.MAV_CMD_COMPONENT_ARM_DISARM, 1) == mav.MAV_RESULT_FAILED


def test_a_jump_in_flight_leads_to_items_that_lie_behind_a_landing(console):
    fly(console, [*LINGERING, ARDUPILOT.charger(LOW, False), *SHORT.items[-2:]])
    assert console.wait(lambda: console.now.charger_on, 120)
    assert console.command(mav.MAV_CMD_DO_SET_MISSION_CURRENT, 99) != mav.MAV_RESULT_ACCEPTED
    assert console.command(mav.MAV_CMD_DO_SET_MISSION_CURRENT, len(LINGERING)) == mav.MAV_RESULT_ACCEPTED
    assert console.landing() == "p1"
    assert not console.now.charger_on


def test_a_return_goes_to_the_nearest_rally_point(console):
    console.upload(LONG.rally, Store.RALLY)
    fly(console, LINGERING)
    assert console.wait(lambda: console.now.charger_on, 120)
    console.return_now()
    assert console.landing() == "p2"
