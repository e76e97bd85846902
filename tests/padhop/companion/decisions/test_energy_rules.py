"""When to divert, and when a recharge may end. Energies are in percent of the battery, whose reserve is 20."""

import math
from dataclasses import replace

import pytest

from padhop.companion.decisions.diversion import Remainder, Supply, is_short, is_too_far
from padhop.companion.decisions.recharge import Charge, Filling, charge_state, part_charge_j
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
        (69, 1.0, {"full_j": 900_000}, remainder()),
        (68.5, 1.0, {"full_j": 900_000, "doubt_j": 5_000}, remainder()),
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
        flat_s=60,
        still_s=0,
        taper_s=60,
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
        (filling(100, flat_s=59), Charge.GOING_ON),
        # A tight sortie waits for 1% more than it needs, up to a full pack.
        (filling(99.25, needed=98.2), Charge.FULL),
        (filling(99.15, needed=98.2), Charge.GOING_ON),
        (filling(99.85, needed=100), Charge.FULL),
        (filling(99.75, needed=100), Charge.GOING_ON),
        # A pack that is probably full leaves if it is sure of one and a half times a short sortie.
        (filling(80.1, needed=60, doubt=0.199, flat_s=10), Charge.FULL),
        (filling(79.9, needed=60, doubt=0.201, flat_s=10), Charge.GOING_ON),
        (filling(80.1, needed=60, doubt=0.199, flat_s=9.5), Charge.GOING_ON),
        (filling(80.1, needed=60, doubt=0.19, flat_s=10), Charge.GOING_ON),
        (filling(100, needed=60, flat_s=10), Charge.GOING_ON),
        # A part charge
        (filling(60, enough=59.9), Charge.ENOUGH),
        (filling(60, enough=60.1), Charge.GOING_ON),
        (filling(60, enough=59, doubt=0.0195), Charge.ENOUGH),
        (filling(60, enough=59, doubt=0.0205), Charge.GOING_ON),
        (filling(60, enough=59, **counted(0.6)), Charge.ENOUGH),
        (filling(60, enough=59, **counted(0.58)), Charge.GOING_ON),
        (filling(60, enough=59, **counted(None)), Charge.ENOUGH),
        (filling(60, enough=59, pack=pack(60, reading=reading(share=0.1))), Charge.ENOUGH),
    ],
)
def test_when_a_recharge_may_end(found, state):
    assert charge_state(found, QUAD) is state


@pytest.mark.parametrize(("percent", "taper_s", "patience_s"), [(50, 60, 1_250), (98, 60, 120), (98, 400, 500)])
def test_a_pad_has_a_quarter_more_than_the_planned_time_to_show_a_charge(percent, taper_s, patience_s):
    steady = replace(QUAD, charge_curve=None, pad_overhead_s=0)
    states = [
        charge_state(filling(percent, taper_s=taper_s, still_s=patience_s + by_s), steady) for by_s in (-0.5, 0.5)
    ]
    assert states == [Charge.GOING_ON, Charge.STALLED]


@pytest.mark.parametrize(
    ("planned", "since_full", "is_trusted", "changes", "leaves_at"),
    [
        (60, 0, True, {}, 63),
        (60, 3, True, {}, 63),
        (95.4, 0, True, {}, 98.4),
        (95.6, 0, True, {}, math.inf),
        (60, 4, True, {}, math.inf),
        (60, None, True, {}, math.inf),
        (60, 0, False, {}, math.inf),
        (60, 0, True, {"cells": None}, math.inf),
        (60, 0, True, {"charge_curve": None}, math.inf),
    ],
)
def test_which_sorties_may_leave_part_charged(planned, since_full, is_trusted, changes, leaves_at):
    found_j = part_charge_j(planned * PERCENT_J, 1_000_000, since_full, is_trusted, replace(QUAD, **changes))
    assert found_j == pytest.approx(leaves_at * PERCENT_J)
