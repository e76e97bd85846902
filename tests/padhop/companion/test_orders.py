"""An operator's orders, and what `status` says meanwhile."""

import pytest

from mavlink_export.codec import mav
from padhop import HaltError, Policy, StateFolder, give_order, read_status
from planner import InputError
from tests.fields import field
from tests.flights import alerts, assert_complete, tight_cycle
from tests.seasons import DatedTrial


@pytest.fixture
def trial(tmp_path):
    trial = DatedTrial(tight_cycle(share=0.8), tmp_path)
    StateFolder(trial.folder, trial.cycle).__exit__()
    return trial


def order(trial, *words):
    return lambda: give_order(trial.folder, *words)


def passing(trial, x_m):
    return lambda: trial.pilot.flying and trial.pilot.airframe.at.x_m > x_m


def landings(trial):
    return [event["station"] for event in trial.events("landed")]


def seen_then_go(trial, hour=1):
    """The status at that hour, which is followed by an order to go on."""
    seen = []
    trial.at_hour(hour, lambda: (seen.append(read_status(trial.folder)), give_order(trial.folder, "go")))
    return seen


def test_hold_finishes_the_sortie_and_stays_until_go(trial):
    trial.when(passing(trial, 300), order(trial, "hold"))
    seen = seen_then_go(trial)
    assert_complete(trial, trial.run())
    (status,) = seen
    assert (status.running, status.station, status.order, status.landings, status.done) == (
        *(True, "p1", "hold", 1),
        ("s1", "s2", "s3"),
    )
    assert trial.hours_of("airborne")[1] == pytest.approx(1, abs=0.01)
    assert not trial.events("replan")


def test_land_goes_straight_to_the_nearest_station_and_loses_no_sensor(trial):
    trial.when(passing(trial, 900), order(trial, "land"))
    seen = seen_then_go(trial)
    assert_complete(trial, trial.run())
    assert (seen[0].station, seen[0].done, seen[0].landings) == ("p2", ("s1",), 1)


def test_land_breaks_off_a_long_hover_with_the_charger_off(tmp_path):
    trial = DatedTrial(tight_cycle("p0 s1 p0", field([(300, 0)]), share=0.7, hover_s=600), tmp_path)
    trial.when(lambda: trial.pilot.charger_on, lambda: trial.after(20, order(trial, "land")))
    trial.when(trial.resting, order(trial, "go"))
    assert trial.run().result.failure is None
    assert [round(spell.time_s / 60) for spell in trial.pilot.spells] == [0, 10]


def test_return_hops_back_to_the_base_and_charges_nothing_on_the_way(tmp_path):
    line = field([(2500, 100), (4500, 100), (4600, 300)], pads=[(2200, 0), (4400, 0)])
    trial = DatedTrial(tight_cycle("p0 p1 s1 p2 s2 s3 p2 p1 p0", line, share=0.85), tmp_path)
    trial.when(lambda: len(trial.flights) == 2 and trial.pilot.airframe.at.x_m > 3_800, order(trial, "return"))
    seen = seen_then_go(trial, 2)
    result = trial.run().result
    assert (seen[0].station, seen[0].done, seen[0].cycles) == ("p0", ("s1",), 0)
    assert (result.failure, result.cycles, trial.truly_charged()) == (None, 1, {"s1", "s2", "s3"})


def test_return_in_the_air_turns_for_the_base(trial):
    trial.when(passing(trial, 900), order(trial, "return"))
    seen = seen_then_go(trial)
    assert_complete(trial, trial.run())
    assert (seen[0].station, seen[0].landings, seen[0].done) == ("p0", 1, ("s1",))


def test_a_hold_given_while_nothing_runs_keeps_it_down_and_survives_a_kill_and_a_reboot(trial):
    give_order(trial.folder, "hold")
    assert read_status(trial.folder).pending_orders == ("hold",)
    trial.after(600, lambda: (trial.kill(60), trial.vehicle.reboot()))
    seen = seen_then_go(trial)
    assert_complete(trial, trial.run())
    assert (seen[0].station, seen[0].order, seen[0].pending_orders) == ("p0", "hold", ())
    assert trial.hours_of("airborne")[0] > 1


def test_a_hold_that_comes_as_the_mission_is_uploaded_still_prevents_the_take_off(trial):
    trial.when(trial.uploading, order(trial, "hold"))
    seen_then_go(trial)
    assert_complete(trial, trial.run())
    assert trial.hours_of("airborne")[0] > 1


def test_an_order_that_was_journalled_but_not_deleted_is_not_taken_twice(trial):
    path = give_order(trial.folder, "hold")
    text = path.read_text()
    trial.after(300, order(trial, "go"))
    trial.when(passing(trial, 300), lambda: path.write_text(text))
    assert_complete(trial, trial.run())
    assert [event["order"] for event in trial.events("order")] == ["hold", "go"]


def test_an_order_that_cannot_be_read_is_taken_as_a_hold(trial):
    (trial.folder / "order-000001-x.json").write_text("{")
    seen = seen_then_go(trial)
    assert_complete(trial, trial.run())
    assert seen[0].order == "hold"


@pytest.mark.parametrize("in_the_air", [False, True])
def test_a_closed_pad_is_not_landed_on(trial, in_the_air):
    trial.when(passing(trial, 900) if in_the_air else lambda: True, order(trial, "close", "p1"))
    verdict = trial.run()
    assert_complete(trial, verdict)
    assert ("p1" in landings(trial), verdict.result.closed) == (False, ("p1",))


def test_a_closed_pad_is_landed_on_all_the_same_if_nothing_else_is_in_reach(tmp_path):
    trial = DatedTrial(tight_cycle("p0 s1 p1 p0", field([(3000, 0)], pads=[(4000, 0)])), tmp_path)
    trial.when(passing(trial, 3_300), order(trial, "close", "p1"))
    trial.at_hour(1, order(trial, "open", "p1"))
    verdict = trial.run()
    assert (verdict.result.failure, landings(trial)) == (None, ["p1", "p0"])
    assert "no other station is in reach, so the vehicle goes on to p1" in alerts(trial)
    assert verdict.lowest_charge_j > trial.cycle.vehicle.reserve_j


def test_flying_for_ever_it_waits_on_a_dead_pad_until_that_is_mended_and_opened(tmp_path):
    trial = DatedTrial(tight_cycle("p0 s1 p1 p0", field([(3000, 0)], pads=[(4000, 0)])), tmp_path)
    trial.vehicle.dead_pads.add("p1")
    trial.at_hour(2, trial.vehicle.dead_pads.clear)
    trial.at_hour(3, order(trial, "open", "p1"))
    trial.when(lambda: trial.events("finished"), trial.take_over)
    result = trial.run(Policy(cycles=None)).result
    assert (result.cycles, result.closed, len(trial.events("stranded"))) == (1, (), 1)
    assert trial.hours_of("airborne")[1] > 3


def test_a_pilot_wins_over_any_order_and_no_order_but_go_ends_the_stop(trial):
    trial.when(passing(trial, 300), lambda: (trial.take_over(), give_order(trial.folder, "return")))
    assert "a pilot or a failsafe" in trial.run().result.halted
    assert trial.pilot.mode == mav.COPTER_MODE_LOITER
    give_order(trial.folder, "open", "p1")
    with pytest.raises(HaltError):
        trial.run()
    status = read_status(trial.folder)
    assert (status.running, status.phase, status.station) == (False, "halted", None)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["close"], "close needs a station, and none was given; this network has p0, p1, p2"),
        (["open", "s1"], "s1 is not one"),
        (["hold", "p1"], "takes no station"),
        (["jump"], "must be one of hold"),
    ],
)
def test_a_bad_order_is_refused_and_leaves_nothing(trial, words, message):
    with pytest.raises(InputError, match=message):
        give_order(trial.folder, *words)
    assert not list(trial.folder.glob("*order*"))
