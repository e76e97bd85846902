"""Every phase, crossed with everything that can interrupt it."""

from itertools import product

import networkx as nx
import pytest

from padhop.companion.decisions.phases import (
    NEXT,
    Contact,
    Finding,
    Meeting,
    Mode,
    Outcome,
    Phase,
    finding,
    interruption,
)

EVENTS = {
    "nothing": {},
    "a short gap": {"silent_s": 4.9},
    "silence": {"silent_s": 5.1},
    "reboot": {"has_rebooted": True, "is_in_a_strange_mode": True, "silent_s": 9},
    "armed": {"armed": True},
    "armed, silence": {"armed": True, "silent_s": 9},
    "mode": {"is_in_a_strange_mode": True},
    "armed, mode": {"armed": True, "is_in_a_strange_mode": True, "silent_s": 9},
}
# One column for each event above.
ON_A_STATION = "- - OUT_OF_TOUCH REBOOTED ARMED_BY_OTHERS ARMED_BY_OTHERS CHANGED_ON_THE_GROUND TAKEN_OVER"
IN_COMMAND = "  - - OUT_OF_TOUCH REBOOTED -               OUT_OF_TOUCH    CHANGED_ON_THE_GROUND TAKEN_OVER"
JOINING = "     - - -            REBOOTED -               -               -                     TAKEN_OVER"
WATCHING = "    - - -            -        -               -               -                     -"
ROWS = {
    "JOIN": JOINING,
    **dict.fromkeys(("LOCATE", "ARRIVE", "INSPECT", "RECHARGE", "WAIT", "GATE", "WARN", "FINISH"), ON_A_STATION),
    **dict.fromkeys(("LIFT_OFF", "FLIGHT", "TOUCHDOWN", "ABORT"), IN_COMMAND),
    "STAND_DOWN": WATCHING,
}


@pytest.mark.parametrize("phase", NEXT, ids=lambda phase: phase.name)
def test_what_interrupts_each_phase(phase):
    quiet = {"has_rebooted": False, "silent_s": 0, "armed": False, "is_in_a_strange_mode": False}
    found = [interruption(phase, Contact(**quiet | event)) for event in EVENTS.values()]
    assert [each.name if each else "-" for each in found] == ROWS[phase.name].split()


GRAPH = nx.DiGraph((phase, then) for phase, row in NEXT.items() for then in row.values())


def test_every_phase_can_be_reached_and_leads_to_an_end():
    stops = {Phase.ABORT, Phase.STAND_DOWN, Phase.STOPPED}
    assert {Phase.JOIN, *nx.descendants(GRAPH, Phase.JOIN)} == set(Phase) - stops
    assert all(nx.has_path(GRAPH, phase, Phase.STOPPED if phase in stops else Phase.DONE) for phase in Phase)
    assert {outcome for row in NEXT.values() for outcome in row} == set(Outcome)


def test_where_each_phase_may_lead():
    leads_to = {phase.name: " ".join(then.name for then in row.values()) for phase, row in NEXT.items()}
    assert leads_to == {
        "JOIN": "LOCATE FLIGHT",
        "LOCATE": "ARRIVE",
        "ARRIVE": "INSPECT FINISH",
        "INSPECT": "RECHARGE",
        "RECHARGE": "WAIT",
        "WAIT": "GATE RECHARGE FINISH",
        "GATE": "WARN RECHARGE WAIT",
        "WARN": "LIFT_OFF WAIT",
        "LIFT_OFF": "FLIGHT GATE",
        "FLIGHT": "TOUCHDOWN LOCATE",
        "TOUCHDOWN": "LOCATE FLIGHT",
        "FINISH": "LOCATE DONE",
        "ABORT": "STAND_DOWN",
        "STAND_DOWN": "STOPPED",
    }


def test_nothing_arms_without_the_wait_the_gate_and_the_warning():
    assert set(GRAPH.predecessors(Phase.LIFT_OFF)) == {Phase.WARN}
    assert set(GRAPH.predecessors(Phase.WARN)) == {Phase.GATE}
    assert set(GRAPH.predecessors(Phase.GATE)) == {Phase.WAIT, Phase.LIFT_OFF}
    assert [outcome for outcome, then in NEXT[Phase.WARN].items() if then is Phase.LIFT_OFF] == [Outcome.PASSED]


def test_no_stop_leads_back_into_the_air():
    assert nx.descendants(GRAPH, Phase.ABORT) == {Phase.STAND_DOWN, Phase.STOPPED}


def met(mode, *facts):
    names = ("armed", "airborne", "is_launched", "is_holding", "may_have_rebooted", "is_handed_over")
    return finding(Meeting(mode=mode, **{name: name in facts for name in names}))


G, T, A = Finding.ON_GROUND, Finding.TAKEN_OVER, Finding.ARMED_BY_OTHERS
M, H, L = Finding.ON_A_MISSION, Finding.HOLDING, Finding.HALF_LAUNCHED


@pytest.mark.parametrize(
    ("facts", "in_each_mode"),
    [
        # MISSION, READY, BOOT, OTHER
        ((), (G, G, T, T)),
        (("may_have_rebooted",), (G, G, G, T)),
        (("is_handed_over",), (G, G, G, G)),
        (("armed",), (A, A, A, A)),
        (("armed", "airborne", "is_handed_over"), (A, A, A, A)),
        (("armed", "is_launched"), (M, L, T, T)),
        (("armed", "is_launched", "airborne", "may_have_rebooted"), (M, T, T, T)),
        (("armed", "is_launched", "airborne", "is_holding"), (M, H, T, T)),
    ],
)
def test_what_a_vehicle_is_taken_for_when_it_is_joined(facts, in_each_mode):
    assert tuple(met(mode, *facts) for mode in Mode) == in_each_mode


def test_a_launch_in_the_journal_changes_nothing_for_a_vehicle_on_the_ground():
    for mode, fact in product(Mode, ("", "may_have_rebooted")):
        assert met(mode, fact, "is_launched", "is_holding") == met(mode, fact)
