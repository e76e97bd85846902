import pytest

from padhop.companion.known.capacity import CapacityFit
from padhop.companion.known.voltage_curves import curves_of
from padhop.simulators.builtin.pack import TruePack
from planner.formats.profile import load_vehicle

VEHICLE = load_vehicle("field-quad")


@pytest.mark.parametrize(("gauge_pace", "capacity"), [(1, 1), (1.5, pytest.approx(0.7, abs=0.1))])
def test_a_gauge_tells_by_its_fall_and_not_by_a_level_that_was_set_on_the_cautious_side(gauge_pace, capacity):
    pack, hover_w, believed = TruePack(VEHICLE, 1), VEHICLE.power.hover_w, 0.57
    pack.swap(0.7, VEHICLE.battery_j / gauge_pace)
    fit = CapacityFit(curves_of("lipo"), 1.0, 0.0, believed, pack.voltage_v)
    for second in range(1, 400):
        pack.draw(hover_w, 1.0)
        used = second * hover_w / VEHICLE.battery_j
        fit.observe(used, pack.voltage_v, 3.7 / pack.voltage_v, 1.0, believed - gauge_pace * used)
    assert fit.capacity == capacity
