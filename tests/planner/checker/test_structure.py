from dataclasses import replace

import pytest

from planner import Situation, UnsafeCycleError
from planner.checker.cycle import find_faults, require_well_formed
from tests.fields import cycle_along, field

NETWORK = field([(1000, 0)], pads=[(2000, 0)])
SOUND = cycle_along(NETWORK, "p0 s1 p0")
IN_THE_AIR = Situation(x_m=500, y_m=0, energy_j=900_000)


@pytest.mark.parametrize(
    ("cycle", "words"),
    [
        (replace(SOUND, sorties=(replace(SOUND.sorties[0], end="p9"),)), "sortie 1 uses p9 as a station"),
        (cycle_along(NETWORK, "p0 s1 p1"), "ends at p1, not at the base"),
        (cycle_along(NETWORK, "p0 p1 p0"), "s1 is never charged"),
    ],
)
def test_sorties_that_make_no_cycle_are_not_well_formed(cycle, words):
    with pytest.raises(UnsafeCycleError, match=words):
        require_well_formed(cycle)


def test_a_cycle_that_does_not_fit_the_battery_is_still_well_formed():
    require_well_formed(cycle_along(field([(50_000, 0)]), "p0 s1 p0"))


@pytest.mark.parametrize(
    "changes", [{"station": "x"}, {"home": "x"}, {"closed": frozenset({"x"})}, {"done": frozenset({"x"})}]
)
def test_a_situation_may_name_only_the_networks_sites(changes):
    rest = cycle_along(NETWORK, "air s1 p0", situation=IN_THE_AIR)
    (fault,) = find_faults(replace(rest, situation=replace(IN_THE_AIR, **changes)))
    assert fault.startswith(("the situation names x as a station", "the situation has x as charged"))


def test_an_airborne_vehicle_must_land_even_if_every_sensor_is_charged():
    rest = replace(SOUND, sorties=(), delay_s=0, situation=replace(IN_THE_AIR, done=frozenset({"s1"})))
    assert find_faults(rest) == ["the cycle ends at altitude, not at the base p0"]
