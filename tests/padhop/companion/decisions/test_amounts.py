from dataclasses import replace

import pytest

from padhop.companion.decisions.amounts import Delivery
from planner import Kind, Site, load_vehicle

VEHICLE = replace(load_vehicle("field-quad"), power_w=15)
SOIL = Site("s1", Kind.SENSOR, 0, 0, capacity_j=40_000)


def delivery(due_j, planned_j, seen_j):
    return Delivery(vehicle=VEHICLE, sensor=SOIL, due_j=due_j, planned_j=planned_j, seen_j=seen_j)


@pytest.mark.parametrize(
    ("due_j", "seen_j", "charged", "level", "left_j"),
    [
        (40_000, 20_000, None, None, 20_000),
        (40_000, 5_000, None, None, 35_000),
        (40_000, 5_000, True, None, 20_000),
        (40_000, 20_000, False, None, 40_000),
        (40_000, 20_000, False, 1.0, 40_000),
        (40_000, 20_000, None, 0.75, 10_000),
        (40_000, 20_000, None, 0.99, 0),
        (20_000, 20_000, None, 0.9, 0),
        (20_000, 19_600, None, None, 0),
        (20_000, 19_599, None, None, 401),
    ],
)
def test_what_is_left_after_a_hover_for_20_kj(due_j, seen_j, charged, level, left_j):
    assert delivery(due_j, 20_000, seen_j).left_j(charged, level) == pytest.approx(left_j)


# A tenth of a sortie brings about 2,300 J.
@pytest.mark.parametrize(
    ("due_j", "planned_j", "seen_j", "is_slight"),
    [
        (4e4, 2e4, 1_000, True),
        (4e4, 2e4, 1_300, False),
        (4e4, 600, 299, True),
        (4e4, 600, 300, False),
        (450, 450, 60, False),
    ],
)
def test_a_hover_that_brings_next_to_nothing_is_a_miss(due_j, planned_j, seen_j, is_slight):
    assert delivery(due_j, planned_j, seen_j).is_slight is is_slight
