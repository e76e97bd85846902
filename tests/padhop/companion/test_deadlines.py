"""Steps that never end, and side jobs that fail."""

import errno
from dataclasses import replace

import pytest

from benchmarks.trial import Trial
from mavlink_export.codec import mav
from mavlink_export.errors import RefusedError
from mavlink_export.protocol.transfer import Store
from padhop.companion.errors import HaltError
from padhop.state.journal import StateFolder
from planner.errors import PadhopError
from tests.fields import field
from tests.flights import ARM, alerts, assert_as_planned, assert_complete, commands, tight_cycle

TAKEOFF_ITEM, FIRST_CRUISE_ITEM, FIRST_HOVER_ITEM = 1, 4, 7


def forced(trial):
    return [command for command in commands(trial, ARM) if command.param2]


def test_a_vehicle_that_will_not_arm_is_given_two_minutes_and_its_reason_is_quoted(trial):
    trial.vehicle.reporter.lacks = {mav.MAVLINK_MSG_ID_SYS_STATUS}
    trial.vehicle.prearm_failure = "Motors Emergency Stopped"
    with pytest.raises(RefusedError, match=r"did not arm in 120 s: .*Motors Emergency Stopped"):
        trial.run()


def test_a_vehicle_that_arms_and_never_lifts_off_is_disarmed_and_the_stop_is_journalled(trial):
    trial.pilot.stuck_on.add(TAKEOFF_ITEM)
    assert "armed and did not lift off" in trial.run().result.halted
    assert not trial.pilot.armed and not forced(trial)
    trial.pilot.stuck_on.clear()
    with pytest.raises(HaltError, match="--resume"):
        trial.run()
    assert_complete(trial, trial.run(resume=True))


def test_a_vehicle_that_lifts_off_and_does_not_climb_is_landed_where_it_is(trial):
    def snag():
        trial.pilot.stuck_on.add(TAKEOFF_ITEM)
        trial.pilot.resume()

    trial.when(lambda: trial.pilot.flying, snag)
    verdict = trial.run()
    assert "does not climb" in verdict.result.halted
    assert (verdict.crashed, trial.pilot.armed, trial.pilot.station.id) == (None, False, "p0")


@pytest.mark.parametrize("item", [FIRST_CRUISE_ITEM, FIRST_HOVER_ITEM])
def test_an_item_that_never_ends_is_left_for_the_nearest_station_and_its_sensor_is_tried_again(tmp_path, item):
    trial = Trial(tight_cycle(share=0.9), tmp_path)
    trial.pilot.stuck_on.add(item)
    trial.when(trial.resting, trial.pilot.stuck_on.clear)
    verdict = trial.run()
    assert verdict.result.failure is None and verdict.lowest_charge_j > trial.cycle.vehicle.reserve_j
    assert f"item {item} " in trial.events("replan")[0]["reason"]


def test_when_the_way_out_stalls_too_the_autopilot_is_told_to_return(trial):
    trial.pilot.stuck_on.update(range(FIRST_CRUISE_ITEM, 100))
    verdict = trial.run()
    assert "told to return" in verdict.result.halted
    assert (verdict.crashed, verdict.stranded) == (None, False)


def test_a_touchdown_that_the_autopilot_misses_ends_within_half_a_minute(trial):
    trial.pilot.notices_touchdown, times_s = False, []
    trial.when(lambda: trial.flights and not trial.pilot.flying, lambda: times_s.append(trial.vehicle.time_s))
    trial.when(trial.resting, lambda: times_s.append(trial.vehicle.time_s))
    assert_as_planned(trial, trial.run())
    assert times_s[1] - times_s[0] < 30 and "not noticed the touchdown" in alerts(trial)


@pytest.mark.parametrize("witness", ["all well", "dead current sensor", "no throttle report", "throttle reads zero"])
def test_a_vehicle_that_hangs_just_above_the_pad_is_never_disarmed(trial, witness, monkeypatch):
    def hang():
        trial.pilot.resume = lambda: None
        trial.pilot._manoeuvre = trial.pilot._hold()
        trial.pilot_has_it = True
        trial.vehicle.parameters["BATT_FS_CRT_ACT"] = 0
        trial.monitor.current_gain = float(witness != "dead current sensor")

    trial.vehicle.reporter.lacks = {mav.MAVLINK_MSG_ID_VFR_HUD} if witness == "no throttle report" else set()
    if witness == "throttle reads zero":
        monkeypatch.setattr("padhop.simulators.builtin.reports._HOVER_THROTTLE", 0)
    trial.pack.swap(1, 10 * trial.pack.full_j)
    trial.vehicle.parameters["BATT_FS_LOW_ACT"] = 2
    trial.when(lambda: trial.pilot.airframe.at.x_m > 2790 and trial.pilot.above_ground_m < 3, hang)
    trial.when(lambda: trial.pilot_has_it, lambda: setattr(trial.monitor, "latched", True))
    verdict = trial.run()
    assert "the landing on p1 does not end" in verdict.result.halted
    assert (verdict.crashed, trial.pilot.flying, trial.pilot.mode) == (None, True, mav.COPTER_MODE_LAND)
    assert [command.param1 for command in commands(trial, ARM)] == [1]


@pytest.mark.parametrize("change", ["shorter", "as long, and elsewhere"])
def test_a_mission_that_is_replaced_in_flight_is_noticed_within_seconds(trial, change):
    changed_s = []

    def replace_it():
        items = trial.vehicle.store.items[Store.MISSION]
        if change == "shorter":
            del items[FIRST_CRUISE_ITEM + 1 : -2]
        else:
            items[FIRST_CRUISE_ITEM] = replace(items[FIRST_CRUISE_ITEM], x=items[FIRST_CRUISE_ITEM].x - 100_000)
            trial.pilot.resume()
        changed_s.append(trial.vehicle.time_s)

    trial.when(lambda: trial.pilot.airframe.at.x_m > 100, replace_it)
    trial.when(lambda: trial.events("halted"), lambda: changed_s.append(trial.vehicle.time_s))
    assert "not in the journal" in trial.run().result.halted
    assert changed_s[1] - changed_s[0] < 30


@pytest.mark.parametrize("rate_hz", [1, 2])
def test_streams_that_a_ground_station_has_slowed_are_asked_for_again_before_each_hover(trial, rate_hz):
    for x_m in (300, 1000, 1800):
        trial.when(lambda x_m=x_m: trial.pilot.airframe.at.x_m > x_m, lambda: trial.slow_the_streams(rate_hz))
    assert_as_planned(trial, trial.run())


def test_a_hover_that_is_lost_to_a_slow_stream_names_the_rate(tmp_path):
    trial = Trial(tight_cycle(hover_s=4), tmp_path)
    step = trial.vehicle.on_step
    trial.vehicle.on_step = lambda: (
        step(),
        len(trial.flights) == 1 and trial.pilot.flying and trial.slow_the_streams(1),
    )
    assert trial.run().result.failure is None
    assert "the hover over s1 does not count: telemetry came with gaps, at a rate of " in alerts(trial)


def test_a_long_status_line_reaches_the_ground_station_whole(trial):
    trial.vehicle.dead_pads.add("p1")
    reason = trial.run().result.halted
    lines = [message for message in trial.sent if message.get_type() == "STATUSTEXT"]
    chunks = [message for message in lines if message.id == lines[-1].id]
    assert [chunk.chunk_seq for chunk in chunks] == list(range(len(chunks))) and len(chunks[-1].text) < 50
    assert "".join(chunk.text for chunk in chunks) == f"padhop stopped: {reason}"


class FullDisk:
    def write(self, *_):
        raise OSError(errno.ENOSPC, "No space left on device")

    close = write


@pytest.mark.parametrize("broken", ["log", "log's file", "callback"])
def test_no_side_job_that_fails_keeps_it_from_diverting(trial, broken, monkeypatch, caplog):
    trial.pilot.airframe.consumption = 1.3
    if broken == "callback":
        trial.on_event = lambda _: 1 / 0
    else:
        disk = FullDisk()
        disk.close = lambda: disk.write(b"")
        monkeypatch.setattr(StateFolder, "new_log", lambda _: disk if broken == "log" else disk.write(b""))
    assert_complete(trial, trial.run())
    assert trial.events("replan")[0]["airborne"] and broken.removesuffix("'s file") in caplog.text


@pytest.mark.parametrize("mended", [False, True])
def test_with_a_journal_that_fails_in_the_air_it_sees_the_vehicle_down_and_goes_on_only_if_that_mends(
    trial, mended, monkeypatch
):
    append = StateFolder.append

    def fail(state, event):
        if trial.pilot.flying or (trial.flights and not mended):
            raise PadhopError("cannot write the journal")
        append(state, event)

    monkeypatch.setattr(StateFolder, "append", fail)
    trial.pilot.airframe.consumption = 1.3
    if mended:
        assert_complete(trial, trial.run())
    else:
        with pytest.raises(PadhopError, match="cannot write the journal"):
            trial.run()
        assert len(trial.flights) == 1 and trial.pilot.station is not None
        assert trial.flights[0].lowest_j > trial.cycle.vehicle.reserve_j


def test_on_a_board_with_little_room_a_diversion_goes_straight_to_a_station(trial):
    trial.vehicle.store.room[Store.MISSION] = 31
    trial.pilot.airframe.consumption = 1.3
    assert_complete(trial, trial.run())
    assert trial.events("replan")[0]["airborne"]


def test_left_hanging_out_of_reach_of_any_station_it_lands_before_the_pack_is_empty(tmp_path):
    trial = Trial(tight_cycle("p0 s1 p0", field([(3_000, 0)])), tmp_path)
    trial.when(lambda: trial.pilot.charger_on, lambda: trial.pilot.stuck_on.add(trial.pilot.item + 3))
    trial.when(lambda: trial.pilot.charger_on, lambda: trial.kill(3_600))
    verdict = trial.run()
    assert (verdict.crashed, verdict.stranded) == (None, True)
    assert verdict.lowest_charge_j > 0
