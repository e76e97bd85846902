import numpy as np
import pytest

from padhop.companion.known.voltage_curves import STEPS, curves_of
from planner.model.chemistry import CHARGE_SHARES, CHEMISTRIES


@pytest.mark.parametrize(
    ("read_v", "sure_v"), [(3.5, 3.46), (3.9, 3.86), (4.0, 3.98), (4.1, 4.1), (4.175, 4.2), (4.3, 4.2)]
)
def test_a_reading_is_believed_less_40_mv_except_near_the_top_where_a_settled_cell_is_full(read_v, sure_v):
    assert curves_of("lipo").sure_voltage_v(read_v) == pytest.approx(sure_v)


def energy_share(curve_v, points):
    """The area under the first points of a curve, as a share of the area under all of it."""
    areas = np.diff(CHARGE_SHARES) * np.add(curve_v[1:], curve_v[:-1])
    return areas[:points].sum() / areas.sum()


@pytest.mark.parametrize("chemistry", CHEMISTRIES)
def test_a_voltage_proves_the_energy_under_the_high_curve_and_allows_that_under_the_low_one(chemistry):
    curves, known = curves_of(chemistry), CHEMISTRIES[chemistry]
    for at, (high_v, low_v) in enumerate(zip(known.high_curve_v, known.low_curve_v, strict=True)):
        assert curves.least_share(high_v) == pytest.approx(energy_share(known.high_curve_v, at), abs=5e-4)
        assert curves.needed_voltage_v(curves.least_share(high_v)) == pytest.approx(high_v)
        assert curves.most_share(low_v - 0.04) == pytest.approx(energy_share(known.low_curve_v, at), abs=5e-4)


def test_the_kinds_of_pack_run_from_a_little_below_the_low_curve_to_a_little_above_the_high_one():
    curves = curves_of("lipo")
    # Empty, the curves are at 2.8 and 3.3 V.
    assert curves.table[:, 0] == pytest.approx(np.linspace(2.8 - 0.0625, 3.3 + 0.0625, 11))
    assert curves.table[:, STEPS] == pytest.approx(4.2)
    assert curves.shares(3.7)[[1, -2]] == pytest.approx([curves.most_share(3.7 - 0.04), curves.least_share(3.7)])
    assert tuple(curves.odds[1::2]) == CHEMISTRIES["lipo"].odds
