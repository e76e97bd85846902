"""Terrain and no-fly zones on real firmware. Tracks are judged by the true ground and by shapely, not by padhop."""

import numpy as np
import pytest
import shapely

from padhop.logs.track import flights_in, read_track
from padhop.state.journal import StateFolder
from padhop.validation.validate import validate
from planner.formats.terrain import read_terrain
from planner.model.conditions import Conditions
from planner.model.zones import Zone
from tests.fields import cycle_along, field
from tests.outdoors import circle, write_geotiff, zones

HOOK = Zone("hook", (((60, -60), (160, -60), (160, 90), (60, 90), (60, 60), (130, 60), (130, -30), (60, -30)),))
MAST = circle(210, 90, 25, "mast")
# How closely an autopilot holds its line, and knows its height.
TRACKING_M = 2.0


def fly(cycle, firmware, folder):
    """Each sortie's track as rows of x, y and altitude, with the altitude tied to the plan's at the first take-off."""
    result = validate(cycle, firmware, state=StateFolder(folder, cycle))
    samples = read_track(sorted(folder.glob("*.tlog")), cycle.network.origin, cycle.vehicle)
    for sortie in result.sorties:
        print(f"{firmware}: time {sortie.time_error:+.1%}, energy {sortie.energy_error:+.1%} from the plan")
    assert result.faults == ()
    tracks = [np.array([sample[1:4] for sample in flight]) for flight in flights_in(samples)]
    terrain = cycle.conditions.terrain
    datum_m = tracks[0][0, 2] - (terrain.ground_m(0, 0) if terrain else 0)
    return [track - (0, 0, datum_m) for track in tracks]


def assert_clearance(cycle, tracks, height_at):
    for track in tracks:
        x_m, y_m, altitude_m = track.T
        cruising = np.min([np.hypot(x_m - site.x_m, y_m - site.y_m) for site in cycle.network.sites], axis=0) > 10
        least_m = (altitude_m - height_at(x_m, y_m))[cruising].min()
        print(f"least clearance {least_m:.1f} m")
        assert least_m >= cycle.vehicle.cruise_height_m - TRACKING_M


@pytest.mark.long
def test_a_flight_over_a_ridge_between_pads_at_different_elevations_keeps_its_clearance(ardupilot, tmp_path):
    def height_at(x, y):
        return 600 + 20 * (1 + np.tanh((x - 300) / 70)) + 60 * np.exp(-(((x - 300) / 100) ** 2))

    network = field([(540, 50)], pads=[(600, 0)])
    terrain = read_terrain([write_geotiff(tmp_path / "ridge.tif", height_at)], network, ceiling_m=120)
    cycle = cycle_along(network, "p0 s1 p1 p0", "sitl-ardupilot", Conditions(terrain=terrain))
    tracks = fly(cycle, ardupilot, tmp_path / "state")
    assert_clearance(cycle, tracks, height_at)
    assert [track[-1, 2] for track in tracks] == pytest.approx([640, 600], abs=TRACKING_M)


@pytest.mark.long
def test_px4_keeps_its_clearance_over_a_ridge_between_pads_at_one_elevation(px4, tmp_path):
    # Its simulator's ground is flat, so a PAD cannot stand higher there.
    def height_at(x, y):
        return 600 + 45 * np.exp(-(((x - 250) / 70) ** 2))

    network = field([(500, 0)])
    terrain = read_terrain([write_geotiff(tmp_path / "ridge.tif", height_at, pixel=10, count=300)], network)
    cycle = cycle_along(network, "p0 s1 p0", "sitl-px4", Conditions(terrain=terrain))
    assert_clearance(cycle, fly(cycle, px4, tmp_path / "state"), height_at)


def test_the_track_stays_outside_the_zones_with_the_fence_on(firmware, tmp_path):
    network = field([(100, 10), (260, 60)])
    cycle = cycle_along(network, "p0 s1 s2 p0", f"sitl-{firmware}", Conditions(zones=zones(HOOK, MAST)))
    (track,) = fly(cycle, firmware, tmp_path / "state")
    line = shapely.LineString(track[:, :2])
    least_m = min(line.distance(shapely.Polygon(HOOK.rings[0])), line.distance(shapely.Point(210, 90)) - MAST.radius_m)
    print(f"nearest to a zone {least_m:.1f} m")
    assert least_m >= cycle.conditions.zones.margin_m - TRACKING_M
