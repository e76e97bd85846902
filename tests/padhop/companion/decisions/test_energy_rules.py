"""When to divert, and when a recharge may end. Energies are in percent of the battery, whose reserve is 20."""

import math
from dataclasses import replace

import pytest

from padhop.companion.decisions.diversion import Remainder, Supply, is_short, is_too_far
from padhop.companion.decisions.recharge import Charge, Filling, charge_state, part_charge_j, topping_up_s
from tests.snapshots import QUAD, pack, reading

PERCENT_J = 10_000


def supply(holds, consumption=1.0, **changes):
    return Supply(pack=pack(holds, **changes), consumption=consumption, vehicle=QUAD)


def remainder(whole=80, left=50, escape=50, accepted=0):
    joules = {"whole_j": whole, "left_j": left, "escape_j": escape, "accepted_j": accepted}
    return Remainder(**{name: percent * PERCENT_J for name, percent in joules.items()})


@pytest.mark.parametrize(
    ("least", "consumption", "worn", "mission"),
    [
        # As planned, the reserve takes 2.5% of the whole sortie.
        (68, 1.0, {}, remainder()),
        # Otherwise only 2% of what is left is put down to noise.
        (74, 1.1, {}, remainder()),
        # A pack that counted as full is not blamed for what it lacked then.
        (66.6, 1.0, {"excused_j": 14_000}, remainder(escape=51)),
        # With a way out after the next sensor, a shortfall of up to 3% of the battery can wait.
        (72, 1.1, {}, remainder(escape=20)),
        (72.8, 1.1, {}, remainder(escape=48)),
        # One that was accepted is not acted on again.
        (65, 1.1, {}, remainder(accepted=10)),
    ],
)
def test_the_least_charge_with_which_a_mission_goes_on(least, consumption, worn, mission):
    assert not is_short(supply(least + 0.02, consumption, **worn), mission)
    assert is_short(supply(least - 0.02, consumption, **worn), mission)


@pytest.mark.parametrize(("new", "left", "too_far"), [(29.9, 10, False), (30.1, 10, True), (30.1, 30.2, False)])
def test_an_order_may_touch_the_reserve_only_if_the_mission_would_do_so_more(new, left, too_far):
    assert is_too_far(supply(50), new * PERCENT_J, left * PERCENT_J) is too_far


def filling(percent, needed=80, enough=math.inf, **changes):
    settled = Filling(
        pack=pack(percent),
        share=percent / 100,
        doubt=0,
        ceiling=1,
        flat_s=60,
        still_s=0,
        has_charged=False,
        pad_power_w=200,
        full_s=0,
        is_overdue=False,
        landed_s=0,
        needed_j=needed * PERCENT_J,
        enough_j=enough * PERCENT_J,
        count_can_be_reset=True,
    )
    return replace(settled, **changes)


def counted(share):
    return {"count_can_be_reset": False, "pack": pack(60, reading=None if share is None else reading(share=share))}


@pytest.mark.parametrize(
    ("found", "state"),
    [
        (filling(98.55), Charge.FULL),
        (filling(98.45), Charge.GOING_ON),
        # A tight sortie waits for what it needs, or for as long as the curve allows for that: 12 s for each 0.1%.
        (filling(99.25, needed=99.2), Charge.FULL),
        (filling(98.6, needed=99.5, full_s=119), Charge.GOING_ON),
        (filling(98.6, needed=99.5, full_s=121), Charge.FULL),
        # A pack that is probably full leaves if it is sure of one and a half times a short sortie.
        (filling(80.1, needed=60, doubt=0.199, flat_s=10), Charge.FULL),
        (filling(79.9, needed=60, doubt=0.201, flat_s=10), Charge.GOING_ON),
        (filling(80.1, needed=60, doubt=0.199, flat_s=9.5), Charge.GOING_ON),
        (filling(80.1, needed=60, doubt=0.18, flat_s=10), Charge.GOING_ON),
        (filling(80.1, needed=60, doubt=0.199, flat_s=10, has_charged=True), Charge.GOING_ON),
        # Once the planned time is up, 95% will do for a sortie that needs no more.
        (filling(95.1, needed=95, is_overdue=True), Charge.ENOUGH),
        (filling(94.9, is_overdue=True), Charge.GOING_ON),
        (filling(96, needed=96.1, is_overdue=True), Charge.GOING_ON),
        (filling(95.1), Charge.GOING_ON),
        # A part charge
        (filling(60, enough=59.9), Charge.ENOUGH),
        (filling(60, enough=60.1), Charge.GOING_ON),
        (filling(60, enough=59, **counted(0.6)), Charge.ENOUGH),
        (filling(60, enough=59, **counted(0.58)), Charge.GOING_ON),
        (filling(60, enough=59, **counted(None)), Charge.ENOUGH),
        (filling(60, enough=59, pack=pack(60, reading=reading(share=0.1))), Charge.ENOUGH),
        # A PAD that has charged has stopped once it shows nothing in the time that it needs for 6%: here 300 s.
        (filling(60, has_charged=True, still_s=299), Charge.GOING_ON),
        (filling(60, has_charged=True, still_s=301), Charge.STOPPED),
        (filling(60, has_charged=True, still_s=119, pad_power_w=9_000), Charge.GOING_ON),
        (filling(60, has_charged=True, still_s=121, pad_power_w=9_000), Charge.STOPPED),
        (filling(85.1, still_s=301), Charge.STOPPED),
        (filling(84.9, still_s=301), Charge.GOING_ON),
        # So has one that holds a lower voltage, with the pack within 1% of what that allows.
        (filling(94.1, ceiling=0.95, flat_s=301), Charge.STOPPED),
        (filling(93.9, ceiling=0.95, flat_s=301), Charge.GOING_ON),
        (filling(94.1, ceiling=0.95, flat_s=299), Charge.GOING_ON),
        (filling(98.2, ceiling=0.986, flat_s=301), Charge.GOING_ON),
    ],
)
def test_when_a_recharge_may_end(found, state):
    assert charge_state(found, QUAD) is state


STEADY = replace(QUAD, charge_curve=None, usual_taper=False, pad_overhead_s=0)


@pytest.mark.parametrize(("percent", "power_w", "patience_s"), [(50, 500, 1_250), (80, 9_000, 120)])
def test_a_pad_has_a_quarter_more_than_the_planned_time_to_show_a_charge(percent, power_w, patience_s):
    vehicle = replace(STEADY, pad_power_w=power_w)
    states = [charge_state(filling(percent, still_s=patience_s + by_s), vehicle) for by_s in (-0.5, 0.5)]
    assert states == [Charge.GOING_ON, Charge.LATE]


@pytest.mark.parametrize(
    ("landed_s", "temperatures_c", "state"),
    [
        (3_599, (), Charge.LATE),
        (3_601, (), Charge.NONE),
        (9_999, (20, 40.5), Charge.LATE),
        (9_999, (39.5,), Charge.NONE),
        (9_999, None, Charge.NONE),
    ],
)
def test_a_pad_that_shows_nothing_may_be_waiting_for_the_pack_to_cool(landed_s, temperatures_c, state):
    held = pack(50, reading=None if temperatures_c is None else reading(temperatures_c=temperatures_c))
    assert charge_state(filling(50, still_s=2_000, landed_s=landed_s, pack=held), STEADY) is state


@pytest.mark.parametrize(("share", "time_s"), [(0.9, 0), (0.9925, 80), (1, 160), (1.2, 160)])
def test_without_a_curve_the_last_of_a_charge_gets_up_to_8_percent_of_a_whole_ones_time(share, time_s):
    assert topping_up_s(share, STEADY) == pytest.approx(time_s)


@pytest.mark.parametrize(
    ("planned", "is_trusted", "changes", "leaves_at"),
    [
        (60, True, {}, 60),
        (98.4, True, {}, 98.4),
        (98.6, True, {}, math.inf),
        (60, False, {}, math.inf),
        (60, True, {"cells": None}, math.inf),
        (60, True, {"charge_curve": None}, math.inf),
    ],
)
def test_which_sorties_may_leave_part_charged(planned, is_trusted, changes, leaves_at):
    found_j = part_charge_j(planned * PERCENT_J, 1_000_000, is_trusted, replace(QUAD, **changes))
    assert found_j == pytest.approx(leaves_at * PERCENT_J)
