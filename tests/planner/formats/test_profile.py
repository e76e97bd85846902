import math
import tomllib
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings

from planner.errors import InputError
from planner.formats.profile import builtin_vehicles, load_vehicle, save_vehicle, vehicle_from_tables, vehicle_to_tables
from tests.damage import damaged, with_each_value_replaced

SAMPLE = Path(__file__).parents[2] / "samples/profile-v1.toml"
TEXT = SAMPLE.read_text("utf-8")


def test_the_sample_of_version_1_opens_whole():
    tables = vehicle_to_tables(load_vehicle(SAMPLE))
    for section, stored in tomllib.loads(TEXT).items():
        assert stored.items() <= tables[section].items() if isinstance(stored, dict) else stored == tables[section]


@pytest.mark.parametrize("name", builtin_vehicles())
def test_a_saved_profile_loads_unchanged(tmp_path, name):
    save_vehicle(load_vehicle(name), tmp_path / "a.toml", "first\nversion = 9")
    assert load_vehicle(tmp_path / "a.toml") == load_vehicle(name)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_profile_from_a_windows_editor_loads(tmp_path, encoding):
    (tmp_path / "a.toml").write_text("# at 20 °C\n" + TEXT, encoding, newline="\r\n")
    assert load_vehicle(tmp_path / "a.toml") == load_vehicle(SAMPLE)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("reserve =", "reserv =", "unknown key battery.reserv; did you mean reserve"),
        ("reserve = 0.2", "reserve = nan", "battery.reserve is nan"),
        ("reserve = 0.2", "reserve = 20", "battery.reserve is 20.0, but must be between"),
        ("reserve = 0.2", "reserve = 0,2", "line"),
        ("[battery]", "[battery]\ncells = 0", "battery.cells is 0, but must be between 1 and 24"),
        ("[battery]", "[battery]\ncells = 5.5", "battery.cells"),
        ("[battery]", '[battery]\ncells = "6S"', "battery.cells"),
        ("[battery]", '[battery]\nchemistry = "nimh"', "battery.chemistry.*lipo"),
        ("climb_w =", "#", "power.climb_w is missing"),
        ("climb_w =", "hover_w = 400\nclimb_w =", "has hover_w, rotor"),
        ("version = 1", "version = 2", "upgrade padhop"),
    ],
)
def test_a_fault_is_named(tmp_path, old, new, message):
    (tmp_path / "a.toml").write_text(TEXT.replace(old, new))
    with pytest.raises(InputError, match=message):
        load_vehicle(tmp_path / "a.toml")


@pytest.mark.parametrize("wrong", [math.nan, [], {"a": 1}])
@pytest.mark.parametrize("name", ["paper", "field-quad"])
def test_no_key_takes_a_value_of_the_wrong_type(name, wrong):
    for tables in with_each_value_replaced(vehicle_to_tables(load_vehicle(name)), wrong):
        with pytest.raises(InputError):
            vehicle_from_tables(tables)


@settings(max_examples=150)
@given(damaged(TEXT.encode()))
def test_a_damaged_profile_gives_a_vehicle_or_our_error(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "damaged.toml"
    path.write_bytes(data)
    with suppress(InputError):
        assert load_vehicle(path).usable_j > 0


def test_the_packs_keys_and_the_rangefinder_are_optional_and_are_kept(tmp_path):
    old = load_vehicle(SAMPLE)
    assert (old.cells, old.chemistry, old.rangefinder) == (None, "lipo", False)
    text = TEXT.replace("[battery]", '[battery]\ncells = 12\nchemistry = "li-ion"')
    (tmp_path / "a.toml").write_text(text.replace("[flight]", "[flight]\nrangefinder = true"))
    save_vehicle(load_vehicle(tmp_path / "a.toml"), tmp_path / "b.toml")
    new = load_vehicle(tmp_path / "b.toml")
    assert (new.cells, new.chemistry, new.rangefinder) == (12, "li-ion", True)
