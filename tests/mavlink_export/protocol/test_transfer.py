from dataclasses import replace

import pytest

from mavlink_export.codec import DO_SET_ACTUATOR, mav
from mavlink_export.errors import LinkError, RefusedError
from mavlink_export.missions.items import MissionItem
from mavlink_export.protocol.peer import COMPONENT_ID, SYSTEM_ID
from mavlink_export.protocol.transfer import CancelledError, Store, download
from tests.mavlink_export.ends import ENDS, ArduPilotEnd, Px4End, places, waypoints
from tests.mavlink_export.wire import BAD_RADIO, Wire, from_vehicle

US = (SYSTEM_ID, COMPONENT_ID)
ITEMS = waypoints(8)


@pytest.fixture(params=ENDS)
def wire(request):
    return Wire(ENDS[request.param]()).connect()


def holds(wire, items, store=Store.MISSION):
    return places(wire.end.items[store]) == places(items)


def at_item(wire, seq, action):
    """Do something once, as this item is first sent."""
    pending = [action]

    def tap(message):
        if message.get_type() == "MISSION_ITEM_INT" and message.get_srcSystem() == SYSTEM_ID and message.seq == seq:
            while pending:
                pending.pop()()

    wire.link.taps.append(tap)


def ack(result, to=US, store=Store.MISSION):
    return mav.MAVLink_mission_ack_message(*to, result, store)


def assert_no_repeats(wire):
    assert holds(wire, ITEMS)
    assert (wire.count("MISSION_COUNT"), wire.count("MISSION_ITEM_INT")) == (1, len(ITEMS))


@pytest.mark.parametrize("habits", ENDS)
def test_200_of_200_uploads_arrive_intact_under_30_percent_loss_with_duplicates_and_reordering(habits):
    for seed in range(200):
        wire, items = Wire(ENDS[habits](), seed=seed, **BAD_RADIO).connect(), waypoints(1 + seed % 24, seed)
        wire.end.items[Store.MISSION] = waypoints(12, -1)
        wire.upload(items)
        assert holds(wire, items), f"seed {seed}"


@pytest.mark.parametrize("habits", ENDS)
def test_lists_sent_one_after_another_on_a_bad_radio_do_not_mix(habits):
    for seed in range(10):
        wire = Wire(ENDS[habits](), seed=seed, **BAD_RADIO).connect()
        for turn, store in enumerate((Store.FENCE, Store.RALLY, Store.MISSION, Store.MISSION, Store.RALLY)):
            wire.upload(items := waypoints((seed + turn) % 7, turn), store)
            assert holds(wire, items, store), f"seed {seed}"


def test_an_upload_carries_on_after_invalid_sequence(wire):
    at_item(wire, 3, lambda: [wire.inject(ack(mav.MAV_MISSION_INVALID_SEQUENCE)) for _ in range(5)])
    wire.upload(ITEMS)
    assert_no_repeats(wire)


def test_an_upload_carries_on_after_the_error_that_a_duplicate_count_causes(wire):
    at_item(wire, 3, lambda: wire.inject(ack(mav.MAV_MISSION_ERROR)))
    wire.upload(ITEMS)
    assert_no_repeats(wire)


@pytest.mark.parametrize("habits", ENDS)
def test_duplicates_cause_no_repeats(habits):
    wire = Wire(ENDS[habits](), duplicates=1).connect()
    wire.upload(ITEMS)
    assert_no_repeats(wire)
    assert wire.count("MISSION_REQUEST_INT") == len(ITEMS)


@pytest.mark.parametrize("habits", ENDS)
@pytest.mark.parametrize("round_trip_s", [1, 2])
def test_time_outs_scale_to_a_slow_link_without_a_storm_of_repeats(habits, round_trip_s):
    wire = Wire(ENDS[habits](), round_trip_s=round_trip_s).connect()
    wire.upload(items := waypoints(20))
    assert holds(wire, items)
    assert wire.count("MISSION_COUNT") <= 5
    assert wire.count("MISSION_ITEM_INT") == wire.count("MISSION_REQUEST_INT") == 20


def test_early_loss_is_not_taken_for_a_slow_link(wire):
    tries = iter(range(1_000))
    wire.drop = lambda m: m.get_srcSystem() == SYSTEM_ID and m.get_type() != "HEARTBEAT" and next(tries) % 2 == 0
    wire.upload(ITEMS)
    assert wire.peer.timeout_s < 2
    assert wire.time_s < 20


def test_time_outs_follow_a_link_that_turns_slow(wire):
    wire.upload(waypoints(12, 1))
    wire.round_trip_s = 1.0
    wire.upload(waypoints(12, 2))
    wire.sent.clear()
    wire.upload(ITEMS)
    assert_no_repeats(wire)


@pytest.mark.parametrize(
    "stray",
    [
        ack(mav.MAV_MISSION_UNSUPPORTED, to=(255, 190)),
        ack(mav.MAV_MISSION_UNSUPPORTED, to=(SYSTEM_ID, 190)),
        ack(mav.MAV_MISSION_UNSUPPORTED, store=Store.FENCE),
        mav.MAVLink_mission_request_int_message(255, 190, 4, Store.MISSION),
        mav.MAVLink_mission_request_int_message(*US, 4, Store.RALLY),
    ],
)
def test_replies_meant_for_another_ground_station_or_mission_type_are_ignored(wire, stray):
    at_item(wire, 3, lambda: wire.inject(stray))
    wire.upload(ITEMS)
    assert_no_repeats(wire)


def test_replies_from_another_vehicle_are_ignored(wire):
    at_item(wire, 3, lambda: wire.inject(ack(mav.MAV_MISSION_UNSUPPORTED), source=(2, 1)))
    wire.upload(ITEMS)
    assert_no_repeats(wire)


def test_mission_request_is_answered_with_mission_item_int():
    wire, heard = Wire(ArduPilotEnd()).connect(), set()
    wire.link.taps.append(lambda message: heard.add(message.get_type()))
    wire.upload(ITEMS)
    assert "MISSION_REQUEST" in heard
    assert "MISSION_ITEM" not in heard
    assert [(m.x, m.y) for m in wire.sent if m.get_type() == "MISSION_ITEM_INT"] == [(i.x, i.y) for i in ITEMS]


def test_only_the_first_item_of_a_mission_is_marked_current(wire):
    wire.upload(waypoints(3))
    wire.upload(waypoints(2), Store.RALLY)
    assert [m.current for m in wire.sent if m.get_type() == "MISSION_ITEM_INT"] == [1, 0, 0, 0, 0]


def test_no_space_is_explained_with_the_item_count(wire):
    with pytest.raises(RefusedError, match=r"NO_SPACE.* 700 mission items.*shorter sorties"):
        wire.upload(waypoints(700))


def test_no_space_just_after_boot_is_tried_again():
    wire = Wire(end := ArduPilotEnd()).connect()
    booted = end.receive_mission
    end.receive_mission = lambda m, now_s: booted(m, now_s) if now_s > 2 else end.send(ack(mav.MAV_MISSION_NO_SPACE))
    wire.upload(ITEMS)
    assert holds(wire, ITEMS)


def test_an_unsupported_item_is_named():
    wire = Wire(ArduPilotEnd()).connect()
    with pytest.raises(RefusedError, match=r"item 2 \(DO_SET_ACTUATOR\).*UNSUPPORTED"):
        wire.upload([*ITEMS[:2], MissionItem(DO_SET_ACTUATOR), *ITEMS[2:]])


@pytest.mark.parametrize("lost", [1, 1_000])
def test_a_lost_final_acknowledgement_is_settled_by_reading_back(wire, lost):
    chances = iter(range(lost))
    wire.drop = lambda message: from_vehicle(message, "MISSION_ACK") and next(chances, None) is not None
    wire.upload(ITEMS)
    assert holds(wire, ITEMS)
    assert wire.count("MISSION_COUNT") == 1


def test_an_acknowledgement_that_arrives_too_early_does_not_end_the_upload(wire):
    at_item(wire, 2, lambda: wire.inject(ack(mav.MAV_MISSION_ACCEPTED)))
    wire.upload(ITEMS)
    assert_no_repeats(wire)


def test_a_vehicle_that_accepts_without_taking_any_item_is_not_believed(wire):
    wire.end.receive_mission = lambda *_: wire.end.send(ack(mav.MAV_MISSION_ACCEPTED))
    with pytest.raises(RefusedError, match="ACCEPTED after 0 of 8 items; do not fly"):
        wire.upload(ITEMS)


def test_a_vehicle_that_starts_over_is_followed():
    wire = Wire(ArduPilotEnd()).connect()
    at_item(wire, 5, lambda: wire.end.receive(next(m for m in wire.sent if m.get_type() == "MISSION_COUNT"), 0.5))
    wire.upload(ITEMS)
    assert holds(wire, ITEMS)
    assert wire.count("MISSION_COUNT") == 1


def test_a_dead_link_fails_quickly_and_clearly(wire):
    at_item(wire, 3, lambda: setattr(wire, "drop", lambda _: True))
    with pytest.raises(LinkError, match="silent for 5 s while uploading the mission; check the link"):
        wire.upload(ITEMS)
    assert wire.time_s < 6


def test_a_link_that_is_dead_one_way_says_so(wire):
    wire.drop = lambda message: message.get_srcSystem() == SYSTEM_ID
    with pytest.raises(LinkError, match=r"is heard, but did not answer 40 tries.*other direction"):
        wire.upload(ITEMS)
    assert wire.time_s < 25


def test_time_in_which_we_were_not_listening_is_not_the_vehicles_silence(wire):
    wire.time_s += 60
    wire.upload(ITEMS)
    assert holds(wire, ITEMS)


def test_a_read_back_that_differs_is_refused(wire):
    def sink(message):
        if message.get_type() == "MISSION_REQUEST_LIST":
            wire.end.items[Store.MISSION][5] = replace(wire.end.items[Store.MISSION][5], z=3.0)

    wire.link.taps.append(sink)
    with pytest.raises(RefusedError, match=r"item 5 \(NAV_WAYPOINT\) has height 3 instead of 30.25; do not fly"):
        wire.upload(ITEMS)


def test_a_cancelled_upload_leaves_px4_with_its_old_mission_and_ready_for_the_next():
    wire = Wire(Px4End()).connect()
    wire.upload(old := waypoints(5, 1))
    with pytest.raises(CancelledError):
        wire.upload(ITEMS, still_wanted=lambda: wire.count("MISSION_ITEM_INT") < 9)
    assert holds(wire, old)
    began_s = wire.time_s
    wire.upload(ITEMS)
    assert wire.time_s - began_s < 1


def test_an_upload_whose_last_item_has_gone_is_no_longer_cancelled(wire):
    wire.drop = lambda message: from_vehicle(message, "MISSION_ACK")
    wire.upload(ITEMS, still_wanted=lambda: wire.count("MISSION_ITEM_INT") < len(ITEMS))
    assert holds(wire, ITEMS)


def test_an_abandoned_upload_is_never_completed_with_the_items_of_the_next():
    wire = Wire(Px4End()).connect()
    wire.drop = lambda message: message.get_type() == "MISSION_ACK" and wire.time_s < 1
    with pytest.raises(CancelledError):
        wire.upload(waypoints(8, 1), still_wanted=lambda: wire.count("MISSION_ITEM_INT") < 4)
    wire.upload(ITEMS)
    assert [places(swap) for swap in wire.end.swaps] == [places(ITEMS)]


def test_px4_is_released_from_a_download_whose_end_it_did_not_hear():
    wire = Wire(Px4End()).connect()
    wire.drop = lambda message: message.get_type() == "MISSION_ACK" and message.get_srcSystem() == SYSTEM_ID
    wire.upload(waypoints(2), Store.RALLY)
    wire.drop, began_s = lambda _: False, wire.time_s
    wire.upload(ITEMS)
    assert wire.time_s - began_s < 2


def test_a_download_that_px4_drops_in_silence_starts_again():
    wire = Wire(Px4End()).connect()
    wire.end.items[Store.MISSION] = ITEMS

    def forget(message):
        if message.get_type() == "MISSION_REQUEST_INT" and message.seq == 4 and wire.count("MISSION_REQUEST_LIST") == 1:
            wire.end.state = "idle"

    wire.link.taps.append(forget)
    assert wire.link.run(download(wire.peer)) == ITEMS
    assert wire.count("MISSION_REQUEST_LIST") == 2


def test_an_empty_list_clears_the_vehicles(wire):
    wire.upload(ITEMS, Store.FENCE)
    wire.upload([], Store.FENCE)
    assert wire.end.items[Store.FENCE] == []
