from dataclasses import replace

import pytest

from padhop.companion.known.consumption import Consumption
from planner.formats.profile import load_vehicle


def consumption_after(*spells):
    """Each spell is (ratio, percent of the battery planned)."""
    consumption, drawn_j, planned_j = Consumption(replace(load_vehicle("paper"), battery_j=100)), 1_000.0, 0.0
    consumption.observe(drawn_j, planned_j)
    for ratio, percent in spells:
        for _ in range(percent):
            drawn_j, planned_j = drawn_j + ratio, planned_j + 1
            consumption.observe(drawn_j, planned_j)
    return consumption


def test_the_ratio_is_learned_within_a_fifth_of_a_battery():
    assert consumption_after((1.3, 20)).cautious == pytest.approx(1.3, abs=0.02)


def test_a_late_headwind_counts_at_once_and_a_tailwind_earns_no_credit():
    late = consumption_after((0.8, 50), (1.5, 20))
    assert late.cautious > 1.3 > 1.1 > late.overall
    assert consumption_after((0.8, 50)).cautious == 1


def test_a_consumption_within_the_profiles_own_error_changes_nothing():
    assert [consumption_after((ratio, 60)).cautious for ratio in (1.02, 1.04)] == [1, pytest.approx(1.04, abs=0.01)]
