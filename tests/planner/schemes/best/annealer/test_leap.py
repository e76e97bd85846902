import pytest

from tests.moves import SEEDS, Line


@pytest.mark.parametrize("seed", SEEDS[:5])
def test_leaps_pass_through_overloads_but_the_best_routes_fit_and_their_number_holds(seed):
    line = Line("XabY YcdY YefY YX", seed, battery=4.6)
    line.probe.allow_overloads(1.0, 4, 4)
    most = 0
    for _ in range(100):
        line.probe.leap(1, 5.0)
        most = max(most, *(energy for _, energy in line.probe.totals()))
        assert line.probe.is_connected() and len(line.routes.split()) <= 4
        assert all(line.prices[route[:-1], route[1:], 1].sum() <= 1 for route in line.probe.best_routes())
    assert most > 1


def test_a_route_is_dropped_below_the_fewest_only_if_the_others_fit():
    for battery, count in ((11.9, 2), (12.1, 1)):
        line = Line("XabcY YdefX", battery=battery)
        line.probe.allow_overloads(0.1, 2, 2)
        line.probe.leap(2_000, 0.1)
        assert line.probe.route_count == count
