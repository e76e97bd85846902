"""The hook, and docks that cut the power."""

import json
import sys
import threading
from pathlib import Path

import pytest

from padhop import CommandHook, Policy, give_order
from padhop.operations.hooks import HookError
from planner import InputError
from tests.flights import alerts, assert_as_planned, assert_complete, tight_cycle
from tests.seasons import DatedTrial

EXAMPLE = Path(__file__).parents[3] / "configs/hooks/dock.py"


@pytest.fixture
def trial(tmp_path):
    return DatedTrial(tight_cycle(share=0.8), tmp_path)


def hooked(trial, **answers):
    """Each answer is a function of the message, and of how many of its kind came before. Returns the messages."""
    heard = []

    def hook(message):
        heard.append(json.loads(json.dumps(message)))
        before = sum(each["event"] == message["event"] for each in heard) - 1
        return answers.get(message["event"], lambda *_: None)(message, before)

    trial.options["hook"] = hook
    return heard


def fail(*_):
    raise OSError("no radio")


def test_the_hook_hears_of_each_take_off_hover_and_landing_in_turn(trial):
    heard = hooked(trial)
    assert_as_planned(trial, trial.run())
    assert [each.get("sensor") or f"{each['event']} {each['station']}" for each in heard] == [
        *("before_takeoff p0", "s1", "s2", "s3", "after_landing p1"),
        *("before_takeoff p1", "s4", "after_landing p0"),
    ]
    assert (heard[0]["destination"], heard[0]["sensors"], heard[0]["charge"]) == (
        "p1",
        ["s1", "s2", "s3"],
        pytest.approx(1, abs=0.02),
    )


def test_it_may_say_wait(trial):
    hooked(trial, before_takeoff=lambda _, before: None if before else {"wait_s": 3_600, "reason": "snow on the cover"})
    assert_as_planned(trial, trial.run())
    assert 1 < trial.hours_of("airborne")[0] < 1.3
    assert "hook: snow on the cover" in trial.reasons()


def test_it_may_say_that_the_next_pad_is_out_and_is_then_asked_about_the_new_sortie(trial):
    heard = hooked(trial, before_takeoff=lambda *_: {"closed": ["p1"]})
    assert_complete(trial, trial.run())
    assert "p1" not in [event["station"] for event in trial.events("landed")]
    assert [each["closed"] for each in heard[:2]] == [[], ["p1"]]


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        (fail, "it raised OSError('no radio')"),
        (lambda *_: {"wait": 60}, "unknown key answer.wait"),
        (lambda *_: {"closed": ["p9"]}, "the network has no such station"),
        (lambda *_: False, "answer is False, but must be a table"),
        (lambda *_: threading.Event().wait(2), "did not answer in 0.2 s"),
    ],
)
def test_a_hook_that_fails_or_hangs_before_take_off_keeps_the_vehicle_down_until_it_works(trial, wrong, words):
    hooked(trial, before_takeoff=lambda message, before: wrong() if before < 3 else None)
    assert_as_planned(trial, trial.run(Policy(hook_timeout_s=0.2)))
    (failure,) = (event for event in trial.events("waiting") if words in event["reason"])
    assert (trial.events("airborne")[0]["unix_s"] - failure["unix_s"]) == pytest.approx(200, abs=25)
    assert alerts(trial) == ""


def test_a_go_ahead_that_is_not_used_is_cancelled_so_that_the_cover_closes(trial):
    heard = hooked(trial)
    trial.when(trial.uploading, lambda: give_order(trial.folder, "hold"))
    trial.at_hour(1, lambda: give_order(trial.folder, "go"))
    assert_complete(trial, trial.run())
    assert [each["event"] for each in heard[:3]] == ["before_takeoff", "takeoff_cancelled", "before_takeoff"]


@pytest.mark.parametrize("works_on_call", [0, 2, 3])
def test_a_pad_that_needs_the_hook_to_start_is_asked_again_before_it_is_closed(trial, works_on_call):
    def start_charging(_, before):
        if before < works_on_call:
            fail()
        trial.vehicle.dead_pads.clear()

    trial.vehicle.dead_pads.add("p1")
    hooked(trial, after_landing=start_charging)
    assert_as_planned(trial, trial.run())
    assert ("failed after the landing on p1" in alerts(trial)) == bool(trial.events("charge")) == (works_on_call == 3)


def test_a_sensor_that_says_it_was_not_charged_is_flown_to_again(trial):
    hooked(trial, after_hover=lambda message, before: {"charged": before != 3, "level": 0.2 if before == 3 else 1.0})
    result = trial.run().result
    assert (result.failure, result.sensors_charged, len(trial.pilot.spells)) == (None, 4, 5)
    assert [(event["charged"], event["level"]) for event in trial.events("sensor")[3:]] == [(False, 0.2), (True, 1)]


def test_a_sensor_that_never_takes_a_charge_is_given_up_after_three_tries(trial):
    hooked(trial, after_hover=lambda message, _: {"charged": message["sensor"] != "s2"})
    assert (trial.run().result.uncharged, len(trial.pilot.spells)) == (("s2",), 6)


def test_a_sensor_that_confirms_counts_though_the_telemetry_had_a_gap(trial):
    hooked(trial, after_hover=lambda *_: {"charged": True})
    trial.when(lambda: trial.pilot.charger_on, lambda: trial.after(0.3, lambda: trial.cut_link(1.3)))
    result = trial.run().result
    assert "the hover over s1 does not count" in alerts(trial)
    assert (result.failure, len(trial.pilot.spells)) == (None, 4)


def test_without_the_sensors_answer_the_telemetry_decides_and_a_failing_alert_only_warns(trial, caplog):
    heard = hooked(trial, after_hover=fail, alert=fail)
    assert_as_planned(trial, trial.run())
    assert [each["kind"] for each in heard if each["event"] == "alert"] == ["alert", "alert"]
    assert "the hook failed on an alert" in caplog.text


def test_the_hook_hears_of_a_stop_before_the_supervisor_leaves(trial):
    heard = hooked(trial)
    trial.when(lambda: trial.pilot.charger_on, trial.take_over)
    trial.run()
    (stop,) = (each for each in heard if each.get("kind") == "halted")
    assert ("a pilot" in stop["text"], stop["needs_person"]) == (True, True)


@pytest.mark.parametrize("after_s", [0, 10], ids=["at the touchdown", "once it is recorded"])
@pytest.mark.parametrize("companion_too", [True, False])
def test_a_dock_that_switches_the_vehicle_off_while_it_charges_is_an_ordinary_landing(trial, after_s, companion_too):
    def power_off():
        off_s = 600 if companion_too else 4_000
        trial.cut_link(off_s)
        trial.after(off_s - 1, trial.vehicle.reboot)
        if companion_too:
            # It boots more slowly than the autopilot, which has by then been on for longer than at the last launch.
            trial.kill(off_s + trial.events("launch")[-1]["uptime_s"] + 30)

    for landing in (1, 2):
        trial.when(
            lambda n=landing: trial.resting() and len(trial.flights) == n, lambda: trial.after(after_s, power_off)
        )
    verdict = trial.run(Policy(cycles=2, link_timeout_s=3_800))
    assert_complete(trial, verdict)
    assert (verdict.result.landings, verdict.result.cycles, alerts(trial)) == (4, 2, "")
    assert min(flight.takeoff_j for flight in verdict.flights) > 0.97 * trial.pack.full_j


def command(code):
    return CommandHook([sys.executable, "-c", code], timeout_s=5)


def test_a_command_gets_json_on_stdin_and_a_users_text_stays_text():
    echo = command("import json, sys; print(json.dumps({'reason': json.load(sys.stdin)['sensor']}))")
    assert echo({"sensor": "$(reboot); 'é"}) == {"reason": "$(reboot); 'é"}
    assert command("pass")({}) is None


@pytest.mark.parametrize(("code", "words"), [("exit(3)", "exited with code 3"), ("print('ok')", "which is not JSON")])
def test_a_command_that_fails_says_how(code, words):
    with pytest.raises(HookError, match=words):
        command(code)({})


def test_a_command_that_hangs_is_killed():
    with pytest.raises(HookError, match=r"did not answer in 0\.2 s"):
        CommandHook("sleep 600", 0.2)({})


@pytest.mark.parametrize("text", ["", "no-such-program --flag", "'unclosed"])
def test_a_command_that_cannot_run_is_refused_at_the_start(text):
    with pytest.raises(InputError, match="--hook is"):
        CommandHook(text)


def test_the_example_works_the_covers_closes_a_pad_and_hears_a_sensor(trial, tmp_path):
    (tmp_path / "out.txt").write_text("p1\n")
    (tmp_path / "s1.txt").write_text("0.95")
    trial.options["hook"] = CommandHook([sys.executable, str(EXAMPLE), str(tmp_path)])
    assert_complete(trial, trial.run())
    assert [(event["sensor"], event["level"]) for event in trial.events("sensor")] == [("s1", 0.95)]
    log = (tmp_path / "dock.log").read_text()
    assert (log.startswith("open the covers of p0"), log.endswith("p0, and charge\n"), "p1" in log) == (
        True,
        True,
        False,
    )
