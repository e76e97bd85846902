import numpy as np
import pytest

from padhop.companion.known.voltage_curves import curves_of
from planner.model.chemistry import CHARGE_SHARES, CHEMISTRIES


def energy_share(curve_v, points):
    """The area under the first points of a curve, as a share of the area under all of it."""
    areas = np.diff(CHARGE_SHARES) * np.add(curve_v[1:], curve_v[:-1])
    return areas[:points].sum() / areas.sum()


@pytest.mark.parametrize("chemistry", CHEMISTRIES)
def test_a_voltage_proves_the_energy_under_the_high_curve_and_allows_that_under_the_low_one(chemistry):
    curves, known = curves_of(chemistry), CHEMISTRIES[chemistry]
    for at, (high_v, low_v) in enumerate(zip(known.high_curve_v, known.low_curve_v, strict=True)):
        assert curves.least_share(high_v) == pytest.approx(energy_share(known.high_curve_v, at), abs=5e-4)
        assert curves.most_share(low_v - 0.04) == pytest.approx(energy_share(known.low_curve_v, at), abs=5e-4)


def test_the_kinds_of_pack_run_from_a_little_below_the_low_curve_to_a_little_above_the_high_one():
    curves = curves_of("lipo")
    # Empty, the curves are at 2.8 and 3.3 V.
    kinds = np.arange(9)
    assert curves.voltages_v(kinds, np.full(9, -0.1)) == pytest.approx(np.linspace(2.8 - 0.5 / 6, 3.3 + 0.5 / 6, 9))
    assert curves.voltages_v(kinds, np.full(9, 1.1)) == pytest.approx(4.2)
    assert curves.shares(3.7)[[1, -2]] == pytest.approx([curves.most_share(3.7 - 0.04), curves.least_share(3.7)])
    assert (curves.odds.sum(), curves.odds.argmax(), curves_of("li-ion").odds.argmax()) == pytest.approx((1, 7, 2))
