"""A profile that limits a sortie's minutes."""

from dataclasses import replace

import pytest

from planner import (
    InfeasibleError,
    Situation,
    UnsafeCycleError,
    check,
    generate,
    load_vehicle,
    place,
    plan,
    replan,
    save_vehicle,
)
from planner.solve import SCHEMES
from tests.fields import cycle_along, field

QUAD = load_vehicle("field-quad")
BRIEF = replace(QUAD, max_sortie_minutes=10)
NETWORK = generate(30, 2_500, QUAD, seed=1)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_scheme_keeps_the_limit_and_uses_most_of_it(scheme):
    assert max(sortie.time_s for sortie in plan(NETWORK, QUAD, scheme=scheme, iterations=500).sorties) > 600
    assert 520 < max(sortie.time_s for sortie in plan(NETWORK, BRIEF, scheme=scheme, iterations=500).sorties) <= 600


def test_the_checker_refuses_a_sortie_that_is_too_long():
    with pytest.raises(UnsafeCycleError, match=r"sortie 1 takes 11\.9 min, and the profile allows 10"):
        check(cycle_along(field([(3000, 0)]), "p0 s1 p0", BRIEF))


def test_a_sensor_beyond_the_limit_is_named_and_placement_brings_it_within():
    far = field([(4000, 0)])
    with pytest.raises(InfeasibleError, match="in sorties of at most 10 min"):
        plan(far, BRIEF)
    assert len(place(far, BRIEF, trade=0).network.stations) == 2


def test_a_low_charge_on_a_dead_pad_is_not_mistaken_for_a_lack_of_time():
    cycle = cycle_along(field([(100, 0)], pads=[(4000, 0)]), "p0 s1 p1 p0", BRIEF)
    now = Situation(x_m=4000, y_m=0, energy_j=450_000, station="p1", closed=frozenset({"p1"}))
    assert replan(cycle, now).stops == ("p0", "s1", "p0")


def test_limits_are_stored_only_where_they_are_set(tmp_path):
    for vehicle, has_limits in ((QUAD, False), (replace(BRIEF, max_wind_mps=6.0, min_temperature_c=-5.0), True)):
        save_vehicle(vehicle, tmp_path / "a.toml")
        assert load_vehicle(tmp_path / "a.toml") == vehicle
        assert ("[limits]" in (tmp_path / "a.toml").read_text()) == has_limits
