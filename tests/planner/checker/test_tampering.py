from dataclasses import replace

import pytest

from planner.checker.cycle import check, find_faults
from planner.errors import UnsafeCycleError
from planner.formats.profile import load_vehicle
from planner.model.conditions import Conditions, Wind
from planner.model.cycle import Situation
from tests.fields import cycle_along, field

NETWORK = field([(3000, 0), (9000, 2000), (15_000, 0)], pads=[(10_000, 0)])
WALK = "p0 s1 p1 s2 s3 p1 p0"
SOUND = cycle_along(NETWORK, WALK, replace(load_vehicle("field-quad"), charge_curve=None))


def with_sortie(index, **changes):
    sorties = list(SOUND.sorties)
    sorties[index] = replace(sorties[index], **changes)
    return replace(SOUND, sorties=tuple(sorties))


def with_site(name, **changes):
    sites = tuple(replace(site, **changes) if site.id == name else site for site in NETWORK.sites)
    return replace(SOUND, network=replace(NETWORK, sites=sites))


def with_vehicle(**changes):
    return replace(SOUND, vehicle=replace(SOUND.vehicle, **changes))


TAMPERED = {
    "a sensor left out": (cycle_along(NETWORK, "p0 s1 p1 s2 p1 p0"), "sensor s3 is never charged"),
    "a sensor charged twice": (cycle_along(NETWORK, "p0 s1 p1 s2 s3 p1 s1 p0"), "s1 is charged 2 times"),
    "an unknown sensor": (with_sortie(0, sensors=("s1", "s9")), "charges s9, and the network has no such sensor"),
    "a PAD as a sensor": (with_sortie(0, sensors=("s1", "p1")), "charges p1"),
    "a landing on a sensor": (with_sortie(2, end="s1"), "uses s1 as a station"),
    "a landing left out": (cycle_along(NETWORK, "p0 s1 s2 s3 p1 p0"), "sortie 1 needs"),
    "a sortie left out": (replace(SOUND, sorties=SOUND.sorties[1:]), "starts from p1, but the vehicle is at p0"),
    "sorties reordered": (replace(SOUND, sorties=SOUND.sorties[::-1]), "sortie 1 starts from p1"),
    "a start in the air": (with_sortie(1, start=None), "sortie 2 starts from the air"),
    "no way home": (cycle_along(NETWORK, "p0 s1 p1 s2 s3 p1"), "ends at p1, not at the base"),
    "no sorties": (replace(SOUND, sorties=(), delay_s=0.0), "never charged"),
    "sensors reordered": (with_sortie(1, sensors=("s3", "s2", "s1")), "sortie 2 states"),
    "a shorter delay": (replace(SOUND, delay_s=SOUND.delay_s - 1), "the cycle states delay_s"),
    "a delay of NaN": (replace(SOUND, delay_s=float("nan")), "the cycle states delay_s"),
    "a bound above the delay": (replace(SOUND, lower_bound_s=SOUND.delay_s + 1), "the lower bound"),
    "a sensor moved": (with_site("s3", x_m=19_000.0), "sortie 2 needs"),
    "a PAD moved": (with_site("p1", y_m=100.0), "states distance_m"),
    "a larger sensor": (with_site("s1", capacity_j=300.0), "sortie 1 states energy_j"),
    "a smaller battery": (with_vehicle(battery_j=500_000), "the battery allows 400,000 J"),
    "a larger reserve": (with_vehicle(reserve=0.6), "the battery allows 380,000 J"),
    "another speed": (with_vehicle(speed_mps=9), "states time_s"),
    "a wind added": (replace(SOUND, conditions=Conditions(wind=Wind(5, 90))), "states energy_j"),
    "a landing on a closed PAD": (
        cycle_along(
            NETWORK, WALK, situation=Situation(x_m=0, y_m=0, energy_j=0, station="p0", closed=frozenset({"p1"}))
        ),
        "lands on p1, which is closed",
    ),
    **{
        f"a wrong {name}": (with_sortie(1, **{name: getattr(SOUND.sorties[1], name) * 0.999}), f"2 states {name}")
        for name in ("time_s", "energy_j", "worst_energy_j", "distance_m", "recharge_s")
    },
}


def test_the_cycle_passes_before_it_is_tampered_with():
    assert find_faults(SOUND) == []


@pytest.mark.parametrize("kind", TAMPERED)
def test_tampering_is_caught_and_named(kind):
    cycle, fault = TAMPERED[kind]
    with pytest.raises(UnsafeCycleError, match=fault):
        check(cycle)


def test_a_sensor_left_out_is_not_excused_by_calling_it_unreachable():
    cycle = cycle_along(NETWORK, "p0 s1 p1 s2 p1 p0")
    assert cycle.unreachable == ("s3",)
    assert find_faults(cycle) == ["sensor s3 is never charged"]


def test_an_overdrawn_sortie_is_caught_though_it_states_a_small_energy():
    cycle = cycle_along(NETWORK, "p0 s1 s2 s3 p1 p0")
    lying = replace(cycle.sorties[0], energy_j=1.0, worst_energy_j=1.0)
    assert any("sortie 1 needs" in fault for fault in find_faults(replace(cycle, sorties=(lying, cycle.sorties[1]))))
