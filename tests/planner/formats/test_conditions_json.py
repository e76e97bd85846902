from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from planner.errors import InputError
from planner.formats.conditions_json import StoredConditions
from planner.formats.cycle_json import load_cycle, save_cycle
from planner.formats.typed import convert, to_document
from planner.model.conditions import Conditions, Wind
from tests.fields import cycle_along, field
from tests.outdoors import box, circle, land, ridge, zones

HILL = land(lambda x, y: np.where(y > 900, np.nan, ridge(x, y) - 300), 120, half_m=1200)
EVERYTHING = Conditions(
    Wind(4, 270, 1),
    1.1,
    replace(HILL, low_m=HILL.low_m - 0.7, points=((0.0, 0.0, -200.25),)),
    zones(box(400, -100, 600, 200, "Étang"), circle(0, 0, 1100, inclusion=True)),
)
SAMPLE = Path(__file__).parents[2] / "samples" / "cycle-outdoors-v1.json"


@pytest.mark.parametrize("conditions", [Conditions(), Conditions(terrain=HILL), EVERYTHING])
def test_a_cycle_read_back_equals_the_one_saved(conditions, tmp_path):
    cycle = cycle_along(field([(1000, 0)]), "p0 s1 p0", conditions=conditions)
    save_cycle(cycle, tmp_path / "cycle.json")
    assert load_cycle(tmp_path / "cycle.json") == cycle


def test_the_stored_sample_opens_whole_and_its_legs_still_cost_what_it_says():
    assert load_cycle(SAMPLE).conditions == EVERYTHING


def test_terrains_that_differ_in_one_height_or_their_ceiling_are_unequal():
    assert replace(HILL, high_m=HILL.high_m + 0.1 * (np.indices(HILL.high_m.shape).sum(axis=0) == 0)) != HILL
    assert replace(HILL, ceiling_m=None) != HILL


@pytest.mark.parametrize(
    ("table", "changes", "words"),
    [
        ("terrain", {"high": "AAAA"}, "damaged"),
        ("terrain", {"low": "é"}, "damaged"),
        ("terrain", {"shape": [80, 81]}, "damaged"),
        ("terrain", {"shape": [10**6, 10**6]}, "at most 4,000,000"),
        ("terrain", {"row": [0, 0]}, "six coefficients"),
        ("terrain", {"points": [[1, 2]]}, r"terrain.points\[0\] is \[1, 2\], but must be a list of 3"),
        ("terrain", {"floor_m": 3}, "unknown key"),
        ("zones", {"margin_m": -1}, "the margin is -1"),
        ("zones", {"areas": [{"name": "a", "rings": [[[0, 0]]], "radius_m": 0, "inclusion": False}]}, "three corners"),
    ],
)
def test_a_damaged_table_is_an_error(table, changes, words):
    document = to_document(StoredConditions.of(EVERYTHING))
    document[table] |= changes
    with pytest.raises(InputError, match=words):
        convert(document, StoredConditions).restored()
