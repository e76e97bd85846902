from mavlink_export.codec import mav
from padhop.simulators.ground import SimulatedGround
from planner.model.conditions import Conditions
from tests.fields import cycle_along, field
from tests.outdoors import land


def tiles(cycle, *bits):
    request = mav.MAVLink_terrain_request_message(-353_600_000, 1_491_600_000, 30, sum(1 << bit for bit in bits))
    return {tile.gridbit: tile.data for tile in SimulatedGround(cycle).answer(request)}


def test_only_the_tiles_asked_for_are_sent_and_heights_run_east_first():
    terrain = land(lambda x, y: x / 30 + y / 3, half_m=900)
    found = tiles(cycle_along(field([(500, 0)]), "p0 s1 p0", conditions=Conditions(terrain=terrain)), 0, 1, 8)
    assert {bit: data[:5] for bit, data in found.items()} == {
        0: [0, 1, 2, 3, 10],
        1: [4, 5, 6, 7, 14],
        8: [40, 41, 42, 43, 50],
    }


def test_without_terrain_a_site_stands_on_a_patch_above_the_lowest():
    cycle = cycle_along(field([(500, 0, 20)], base=(0, 0, 70)), "p0 s1 p0")
    assert tiles(cycle, 0)[0][:4] == [70, 70, 20, 20]
    assert not SimulatedGround(cycle).is_flat
    assert SimulatedGround(cycle_along(field([(500, 0)]), "p0 s1 p0")).is_flat
