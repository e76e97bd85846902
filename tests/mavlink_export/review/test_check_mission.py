"""Our own exports must cost what was planned. Edits are made as a ground station would make them."""

import json
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from mavlink_export import check_mission, export_missions
from mavlink_export.codec import mav
from planner import Conditions, InputError, Situation, Wind, load_vehicle, plan, save_cycle
from planner.model.zones import Floor
from tests.damage import damaged, with_each_value_replaced
from tests.fields import CANBERRA, cycle_along, field
from tests.outdoors import box, circle, land, ridge, zones

QUAD = load_vehicle("field-quad")
NETWORK = field([(1000, 0), (1000, 300)], pads=[(0, 300)])
OVERHEAD = zones(replace(circle(1000, 150, 50, "TMA"), floor=Floor(200, "ground")))
OUTDOORS = Conditions(Wind(4, 270, 1), 1, land(ridge, 250), zones(box(400, -100, 600, 100, "Pond")), OVERHEAD)
CYCLE = cycle_along(NETWORK, "p0 s1 s2 p1 p0", QUAD, OUTDOORS)
FLAT = cycle_along(NETWORK, "p0 s1 s2 p1 p0", QUAD)


def assert_costs_as_planned(flight, sortie):
    assert (flight.start, flight.end, set(flight.sensors)) == (sortie.start, sortie.end, set(sortie.sensors))
    for figure in ("time_s", "energy_j", "worst_energy_j", "distance_m"):
        assert getattr(flight, figure) == approx(getattr(sortie, figure), rel=1e-4, abs=0.05), figure


@settings(max_examples=60)
@given(st.integers(0, 10_000), st.sampled_from(["ardupilot", "px4"]), st.sampled_from(["plan", "waypoints"]))
def test_any_export_passes_and_costs_what_was_planned(tmp_path_factory, seed, autopilot, file_format):
    random = np.random.default_rng(seed)
    yes = iter(random.random(9) < 0.5)
    vehicle = replace(
        load_vehicle("field-quad" if next(yes) else "sitl-ardupilot"),
        battery_j=950_000,
        rangefinder=bool(next(yes)),
        precision_landing=bool(next(yes)),
        output="servo" if next(yes) else "relay",
    )
    conditions = replace(OUTDOORS, terrain=OUTDOORS.terrain if next(yes) else None, overhead=None)
    points = [(x, y) for x, y in random.uniform(-900, 1500, (12, 2)) if conditions.zones.allows(x, y)][:6]
    if conditions.terrain is None and next(yes):
        points = [(*point, random.uniform(100, 160)) for point in points]
    network = field([*points[2:], points[-1]], pads=points[1:2], base=points[0])
    sites = [replace(site, capacity_j=random.uniform(10, 200)) if site.id[0] == "s" else site for site in network.sites]
    network = replace(network, sites=tuple(sites))
    cycle = cycle_along(
        network, "p0 s1 s2 p1 s3 s4 s5 p0", vehicle, conditions if next(yes) else replace(conditions, zones=None)
    )
    paths = export_missions(cycle, tmp_path_factory.mktemp("missions"), autopilot, file_format)
    for path, sortie in zip(paths, cycle.sorties, strict=True):
        result = check_mission(path, cycle)
        assert result.faults == ()
        assert_costs_as_planned(result.flights[0], sortie)


def test_a_sortie_that_takes_all_that_the_battery_allows_still_passes(tmp_path):
    vehicle = replace(QUAD, battery_j=CYCLE.sorties[0].worst_energy_j / 0.8 + 0.001)
    cycle = cycle_along(NETWORK, "p0 s1 s2 p1 p0", vehicle, OUTDOORS)
    assert check_mission(export_missions(cycle, tmp_path)[0], cycle).ok


def test_the_rest_of_a_cycle_starts_in_the_air_with_what_is_left(tmp_path):
    now = Situation(x_m=700, y_m=50, energy_j=400_000, home="p0", done=frozenset({"s1"}))
    cycle = cycle_along(NETWORK, "air s2 p0", QUAD, situation=now)
    (flight,) = check_mission(export_missions(cycle, tmp_path)[0], cycle).flights
    assert_costs_as_planned(flight, cycle.sorties[0])
    assert flight.margin_j == approx(cycle.margin_j(0), abs=20)


def test_a_whole_cycle_mission_must_wait_long_enough_to_recharge(tmp_path):
    cycle = plan(field([(3000, 0), (-3000, 0)]), replace(QUAD, battery_j=450_000), iterations=5)
    path = export_missions(cycle, tmp_path, whole_cycle=True)[0]
    result = check_mission(path, cycle)
    assert (result.ok, len(result.flights)) == (True, 2)
    document = json.loads(path.read_text())
    next(item for item in document["mission"]["items"] if item["command"] == mav.MAV_CMD_NAV_DELAY)["params"][0] = 60
    path.write_text(json.dumps(document))
    (fault,) = check_mission(path, cycle).faults
    assert fault.startswith("flight 2 needs")


def item(command, *params, at=None, frame=3):
    place = [0, 0, 0] if at is None else [*vars(CANBERRA.at(*at[:2])).values(), at[2]]
    params = [*params, 0, 0, 0, 0][:4] + place
    return {"type": "SimpleItem", "command": command, "frame": 2 if at is None else frame, "params": params}


def nth(items, command, number=0):
    return [at for at, each in enumerate(items) if each["command"] == command][number]


@pytest.fixture(scope="module")
def edited(tmp_path_factory):
    folder = tmp_path_factory.mktemp("edited")

    def edited(edit, cycle=CYCLE):
        path = export_missions(cycle, folder)[0]
        document = json.loads(path.read_text())
        edit(document["mission"]["items"])
        path.write_text(json.dumps(document))
        return check_mission(path, cycle)

    return edited


def before_the_landing(*added):
    return lambda items: items.__setitem__(slice(-2, -2), added)


def after_the_first_hover(*added):
    return lambda items: items.__setitem__(slice(at := nth(items, 181, 2) + 2, at), added)


def setting(command, number, index, value):
    return lambda items: items[nth(items, command, number)]["params"].__setitem__(index, value)


EDITS = {
    "a long hover": (setting(19, 0, 0, 1500), "battery", "the battery allows 760,000 J"),
    "a crawl": (setting(178, 0, 1, 1), "battery", "the battery allows"),
    "a corner removed": (lambda items: items.__delitem__(slice(3, nth(items, 181, 1) - 2)), "zones", "zone Pond"),
    "a climb into a zone overhead": (
        after_the_first_hover(item(16, at=(1000, 150, 195))),
        "zones",
        "floor of the zone TMA",
    ),
    "a waypoint in the ridge": (before_the_landing(item(16, at=(500, 400, 60))), "terrain", "clears the ground by -"),
    "one above the ceiling": (before_the_landing(item(16, at=(0, 400, 300))), "terrain", "the ceiling is 250 m"),
    "one beyond the data": (before_the_landing(item(16, at=(0, 2500, 130))), "terrain", "does not cover"),
    "a hover under the ground": (setting(19, 0, 6, -2), "terrain", r"(NAV_LOITER_TIME) is -2.0 m above the ground"),
    "the last switch removed": (lambda items: items.pop(nth(items, 181, -1)), "charger", "at the end of the flight"),
    "the first switch removed": (lambda items: items.pop(nth(items, 181, 2)), "charger", "when the vehicle leaves"),
    "no landing": (lambda items: items.pop(), "stations", "ends in the air"),
    "a landing beside the PAD": (
        lambda items: items.append(item(21, at=(8, 300, 0))) or items.pop(-2),
        "stations",
        "8.0 m",
    ),
    "no take-off": (lambda items: items.pop(0), "stations", "has no take-off"),
    "a return": (lambda items: items.append(item(20)), "items", "(NAV_RETURN_TO_LAUNCH): its height"),
    "a spline": (before_the_landing(item(82, at=(0, 400, 130))), "items", "curved"),
    "an endless loiter": (before_the_landing(item(17, at=(0, 400, 130))), "items", "never ends"),
    "an endless jump": (before_the_landing(item(177, 4, -1)), "items", "repeats for ever"),
    "a jump to nowhere": (before_the_landing(item(177, 400, 1)), "items", "is not there"),
    "another relay": (before_the_landing(item(181, 3, 1)), "items", "does not switch the profile's charger"),
    "a wait until noon": (before_the_landing(item(93, -1, 12)), "items", "time of day"),
    "a local frame": (before_the_landing(item(16, at=(0, 400, 130), frame=1)), "items", "LOCAL_NED"),
    "too fast": (setting(178, 0, 1, 30), "items", "at most 17 m/s"),
    "a command of the future": (before_the_landing(item(54_321)), "items", "(54321)"),
    "a pause": (lambda items: items[3].update(autoContinue=False), "items", "waits for a command"),
    "a pattern": (
        before_the_landing({"type": "ComplexItem", "complexItemType": "StructureScan"}),
        "items",
        "StructureScan",
    ),
}


@pytest.mark.parametrize("name", EDITS)
def test_a_harmful_edit_fails_its_verdict(edited, name):
    edit, verdict, words = EDITS[name]
    result = edited(edit)
    assert not result.ok
    assert words in " ".join(next(each.faults for each in result.verdicts if each.name == verdict))


def test_a_low_leg_fails_without_terrain_too(edited):
    (fault, _) = edited(before_the_landing(item(16, at=(500, 300, 12))), FLAT).faults
    assert fault.endswith("clears the ground by 12.0 m instead of 30 m")


def test_a_height_above_sea_level_needs_elevations(edited):
    above_sea = before_the_landing(item(16, at=(0, 500, 230), frame=0))
    assert "the cycle has no elevations" in edited(above_sea, FLAT).faults[0]
    same = edited(before_the_landing(item(16, at=(0, 500, 130))))
    assert edited(above_sea).flights[0].energy_j == approx(same.flights[0].energy_j, abs=1)


def test_harmless_edits_cost_what_arithmetic_says(edited, caplog):
    def more(edit):
        result = edited(edit, FLAT)
        assert result.faults == ()
        return result.flights[0].time_s - FLAT.sorties[0].time_s, result.flights[0].energy_j - FLAT.sorties[0].energy_j

    hover_w = QUAD.power.hover_w
    # The stop has to settle, too.
    assert more(before_the_landing(item(93, 60))) == approx((62, 62 * hover_w), rel=0.001)
    assert more(setting(19, 0, 0, 12)) == approx((10, 10 * (hover_w + 15 / 0.9)), rel=0.002)
    assert more(setting(178, 0, 1, 5))[0] == approx(2300 / 5 - 2300 / 10 - 3 * 5 / 1.5, abs=0.1)
    assert more(before_the_landing(item(206, 25), item(195, at=(0, 0, 0)))) == approx((0, 0), abs=2)
    assert "taken to cost nothing: item 16 (DO_SET_CAM_TRIGG_DIST)" in caplog.text


def test_a_jump_and_a_survey_are_flown_item_by_item(edited):
    out, back = item(16, at=(0, 800, 30)) | {"doJumpId": 99}, item(16, at=(0, 300, 30))
    survey = {"type": "ComplexItem", "TransectStyleComplexItem": {"Items": [out, back]}}
    once, thrice = (
        edited(lambda items, n=n: items.__setitem__(slice(-1, -1), [survey, item(177, 99, n)]), FLAT) for n in (0, 2)
    )
    assert (once.ok, once.flights[0].distance_m, thrice.flights[0].distance_m) == (
        True,
        approx(3300, abs=0.1),
        approx(5300, abs=0.1),
    )


def test_a_sensor_that_the_edit_loses_is_pointed_out(edited, caplog):
    assert edited(setting(19, 1, 0, 1)).flights[0].sensors == ("s1",)
    assert "does not charge these sensors of the same planned sortie: s2" in caplog.text


def test_a_waypoints_file_without_a_home_row_keeps_its_take_off_with_a_warning(tmp_path, caplog):
    path = export_missions(FLAT, tmp_path, "px4", "waypoints")[0]
    head, _, *rows = path.read_text().splitlines(keepends=True)
    path.write_text("".join([head, *rows]))
    assert_costs_as_planned(check_mission(path, FLAT).flights[0], FLAT.sorties[0])
    assert "would lose its take-off" in caplog.text


def test_the_command_gives_the_verdicts_and_the_exit_code(padhop, tmp_path):
    save_cycle(CYCLE, "cycle.json")
    path = export_missions(CYCLE, tmp_path, "ardupilot", "waypoints")[0]
    run = padhop("check", path, "--cycle", "cycle.json")
    assert (run.code, "p0 to p1, 2 sensors" in run.out, run.out.count("ok: ")) == (0, True, 6)
    assert (padhop("check", path).code, padhop("check", "cycle.json", "--cycle", "cycle.json").code) == (2, 2)
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-1]))
    run = padhop("check", path, "--cycle", "cycle.json", "--json")
    assert (run.code, run.json["ok"]) == (1, False)
    assert [verdict["name"] for verdict in run.json["verdicts"] if not verdict["ok"]] == ["stations"]


@settings(max_examples=200)
@given(st.sampled_from(["plan", "waypoints"]), st.data())
def test_a_damaged_mission_gets_verdicts_or_our_error(tmp_path_factory, file_format, data):
    path = export_missions(CYCLE, tmp_path_factory.mktemp("damaged"), "px4", file_format)[0]
    path.write_bytes(data.draw(damaged(path.read_bytes())))
    with suppress(InputError):
        result = check_mission(path, CYCLE)
        assert result.faults or np.isfinite(result.flights[0].energy_j)


@pytest.mark.parametrize("wrong", [None, "x", 1e308, -1, 0, []])
def test_a_wrong_value_in_a_plan_gets_verdicts_or_our_error(tmp_path, wrong):
    cycle = cycle_along(field([(100, 0)]), "p0 s1 p0", QUAD)
    path = export_missions(cycle, tmp_path)[0]
    for document in with_each_value_replaced(json.loads(path.read_text()), wrong):
        path.write_text(json.dumps(document))
        with suppress(InputError):
            result = check_mission(path, cycle)
            assert result.faults or np.isfinite(result.flights[0].energy_j)
