import json
import math
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings

from planner.errors import InputError, PadhopError, UnsafeCycleError
from planner.formats.cycle_json import cycle_from_json, cycle_to_json, load_cycle, save_cycle
from tests.damage import damaged, with_each_value_replaced
from tests.fields import cycle_along, field

SAMPLES = Path(__file__).parents[2] / "samples"
REST = (SAMPLES / "rest-v1.json").read_bytes()
OUTDOORS = (SAMPLES / "cycle-waypoints-v1.json").read_bytes()
CYCLE = cycle_along(field([(500, 0), (900, 300)], [(1000, 0)]), "p0 s1 p1 s2 p0")


def holds(document, stored):
    """Later versions may add keys."""
    if isinstance(stored, dict):
        return all(holds(document[key], value) for key, value in stored.items())
    if isinstance(stored, list | tuple):
        return len(document) == len(stored) and all(map(holds, document, stored))
    return document == stored


@pytest.mark.parametrize("name", ["cycle-v1.json", "rest-v1.json", "cycle-waypoints-v1.json"])
def test_the_samples_of_version_1_open_whole(name):
    assert holds(cycle_to_json(load_cycle(SAMPLES / name)), json.loads((SAMPLES / name).read_bytes()))


def test_a_saved_cycle_loads_unchanged(tmp_path):
    save_cycle(CYCLE, tmp_path / "a.json")
    assert load_cycle(tmp_path / "a.json") == CYCLE


def test_a_cycle_that_fails_the_check_is_not_written(tmp_path):
    with pytest.raises(UnsafeCycleError):
        save_cycle(replace(CYCLE, delay_s=1.0), tmp_path / "a.json")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"format": "other"}, InputError, "not a cycle"),
        ({"version": 2}, InputError, "upgrade padhop"),
        ({"landings": 1}, UnsafeCycleError, "1 landings"),
        ({"sorties": [], "landings": 0}, UnsafeCycleError, "sensor s1 is never charged"),
        ({"delay_s": "soon"}, InputError, "a.json: delay_s is 'soon', but must be a finite number"),
        ({"sorties": [{}]}, InputError, r"sorties\[0\].to is missing"),
        ({"conditions": {"drain_factor": 1, "rain": 3}}, InputError, "unknown key conditions.rain"),
        ({"unreachable": [7]}, InputError, r"unreachable\[0\] is 7, but must be text"),
    ],
)
def test_an_edited_file_is_refused(tmp_path, change, error, message):
    (tmp_path / "a.json").write_text(json.dumps(cycle_to_json(CYCLE) | change))
    with pytest.raises(error, match=message):
        load_cycle(tmp_path / "a.json")


@pytest.mark.parametrize("wrong", [math.nan, "\ud800", [[[[[]]]]]], ids=ascii)
@pytest.mark.parametrize("sample", [REST, OUTDOORS], ids=["rest", "outdoors"])
def test_no_key_takes_a_value_of_the_wrong_type(sample, wrong):
    for document in with_each_value_replaced(json.loads(sample), wrong):
        with pytest.raises(InputError):
            cycle_from_json(document)


@settings(max_examples=150)
@given(damaged(REST))
def test_a_damaged_file_gives_the_same_flights_or_our_error(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "damaged.json"
    path.write_bytes(data)
    with suppress(PadhopError):
        assert load_cycle(path).landings == 2
