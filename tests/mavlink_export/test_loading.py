import pytest

from mavlink_export.autopilots import AUTOPILOTS
from mavlink_export.autopilots.audit import Demands
from mavlink_export.codec import mav
from mavlink_export.errors import LinkError, RefusedError
from mavlink_export.loading import Parameters, load, upload_sortie
from mavlink_export.protocol.transfer import Store
from padhop.simulators.setup import ardupilot_parameters
from planner.model.cycle import Situation
from tests.fields import cycle_along, field
from tests.mavlink_export.ends import ENDS, ArduPilotEnd, Px4End, places, waypoints
from tests.mavlink_export.wire import Wire

NETWORK = field([(300, 0), (600, 200)], [(800, 0)])
CYCLE = cycle_along(NETWORK, "p0 s1 p1 s2 p0")
REST = cycle_along(NETWORK, "air s1 s2 p0", situation=Situation(x_m=100, y_m=0, energy_j=700_000))


def send(wire, cycle, number=1):
    return wire.link.run(upload_sortie(wire.peer, cycle, number))


@pytest.mark.parametrize(("name", "first"), [("ardupilot", mav.MAV_CMD_NAV_WAYPOINT), ("px4", mav.MAV_CMD_NAV_TAKEOFF)])
def test_home_is_item_0_for_ardupilot_only(name, first):
    wire = Wire(ENDS[name]())
    autopilot, mission = send(wire, CYCLE, 2)
    assert (autopilot.name, mission.sorties) == (name, range(1, 2))
    assert wire.end.items[Store.MISSION][0].command == first
    assert len(wire.end.items[Store.RALLY]) == 2
    assert wire.end.commands == []


def test_the_fence_goes_before_the_mission_and_without_one_the_vehicle_keeps_its_own():
    wire = Wire(Px4End()).connect()
    for fence in (lambda most: waypoints(3), None):
        wire.link.run(load(wire.peer, AUTOPILOTS["px4"], waypoints(4), waypoints(2), fence))
    assert [m.mission_type for m in wire.sent if m.get_type() == "MISSION_COUNT"] == [1, 2, 0, 2, 0]


def test_an_armed_vehicle_is_left_alone():
    wire = Wire(ArduPilotEnd())
    wire.end.armed = True
    with pytest.raises(RefusedError, match="armed"):
        send(wire, CYCLE)
    assert wire.count("MISSION_COUNT") == 0


@pytest.mark.parametrize("name", ENDS)
def test_a_sortie_from_the_air_goes_onto_a_holding_vehicle_and_is_made_current(name):
    wire = Wire(ENDS[name]())
    wire.end.armed, wire.end.mode = True, AUTOPILOTS[name].ready_mode
    autopilot, _ = send(wire, REST)
    assert [(m.command, m.param1) for m in wire.end.commands] == [
        (mav.MAV_CMD_DO_SET_MISSION_CURRENT, autopilot.first_item)
    ]


@pytest.mark.parametrize(("name", "hold"), [("ardupilot", "GUIDED"), ("px4", "Hold")])
def test_a_mission_that_is_being_flown_is_never_replaced(name, hold):
    wire = Wire(ENDS[name]())
    wire.end.armed, wire.end.mode = True, AUTOPILOTS[name].mission_mode
    with pytest.raises(RefusedError, match=f"switch to {hold}"):
        send(wire, REST)
    assert wire.count("MISSION_COUNT") == 0


def test_a_sortie_from_the_air_warns_on_the_ground(caplog):
    send(Wire(ArduPilotEnd()), REST)
    assert "has no take-off" in caplog.text


def test_an_aeroplane_is_refused():
    wire = Wire(ArduPilotEnd())
    wire.end.frame = mav.MAV_TYPE_FIXED_WING
    with pytest.raises(RefusedError, match="FIXED_WING"):
        send(wire, CYCLE)


def test_a_broken_link_warns_of_what_the_vehicle_may_hold():
    wire = Wire(ArduPilotEnd())
    wire.drop = lambda _: wire.count("MISSION_ITEM_INT") > 6
    with pytest.raises(LinkError, match="parts of two flights"):
        send(wire, CYCLE)


def test_an_audit_reads_afresh_but_does_not_ask_again_for_what_is_absent():
    wire, parameters = Wire(ArduPilotEnd()).connect(), Parameters()
    wire.end.parameters = dict(ardupilot_parameters(CYCLE))
    demands = Demands(CYCLE.vehicle, 800, 30, 300, False, 6)
    assert wire.link.run(parameters.audit(wire.peer, AUTOPILOTS["ardupilot"], demands)) == []
    wire.end.parameters["RALLY_LIMIT_KM"] = 0.5
    wire.sent.clear()
    (setting,) = wire.link.run(parameters.audit(wire.peer, AUTOPILOTS["ardupilot"], demands))
    assert (setting.name, setting.found) == ("RALLY_LIMIT_KM", 0.5)
    assert {m.param_id for m in wire.sent if m.get_type() == "PARAM_REQUEST_READ"} <= wire.end.parameters.keys()


@pytest.mark.parametrize("name", ENDS)
def test_with_two_autopilots_on_the_link_nothing_is_sent_until_one_is_chosen(name):
    wire = Wire(ENDS[name]())
    stranger = mav.MAVLink_heartbeat_message(mav.MAV_TYPE_QUADROTOR, mav.MAV_AUTOPILOT_PX4, 0, 0, 3, 3)
    wire.inject(stranger, (7, 1))
    with pytest.raises(RefusedError, match="systems 1 and 7; choose one with --system"):
        send(wire, CYCLE)
    assert wire.count("MISSION_COUNT") == 0

    wire = Wire(ENDS[name]())
    wire.peer.wanted = 1
    wire.inject(stranger, (7, 1))
    send(wire, CYCLE)
    assert {message.target_system for message in wire.sent if message.get_type() == "MISSION_COUNT"} == {1}


def test_a_system_id_that_is_not_on_the_link_is_named_beside_those_that_are():
    wire = Wire(ArduPilotEnd())
    wire.peer.wanted = 9
    with pytest.raises(LinkError, match="no heartbeat from system 9 in 10 s, only from system 1"):
        send(wire, CYCLE)


def test_a_vehicle_that_speaks_mavlink_1_is_refused_for_that():
    wire = Wire(ArduPilotEnd())
    wire.end.send = lambda message: wire._carry(message.pack(wire._codec, force_mavlink1=True), None)
    wire.drop = lambda message: message.get_type().startswith("MISSION")
    with pytest.raises(RefusedError, match=r"speaks MAVLink 1.*SERIALn_PROTOCOL"):
        send(wire, CYCLE)


def test_a_signing_key_for_a_vehicle_that_does_not_sign_is_named_as_the_cause():
    with pytest.raises(LinkError, match="does not sign its messages; PX4 has no signing"):
        send(Wire(Px4End(), key=bytes(32)), CYCLE)


def test_a_small_board_gets_a_fence_and_rally_points_that_fit(caplog):
    wire = Wire(ArduPilotEnd()).connect()
    wire.end.store.room |= {Store.FENCE: 37, Store.RALLY: 6}
    loaded = wire.link.run(load(wire.peer, AUTOPILOTS["ardupilot"], waypoints(4), waypoints(10), waypoints))
    assert {store: len(items) for store, items in wire.end.items.items()} == {0: 4, 1: 30, 2: 6}
    assert places(loaded[Store.RALLY]) == places(waypoints(6))
    assert "does not take 64 fence items" in caplog.text
