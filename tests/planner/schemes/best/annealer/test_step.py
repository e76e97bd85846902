import pytest

from tests.moves import SEEDS, Line


@pytest.mark.parametrize(
    ("routes", "needed", "connected"),
    [("XabcY YdefX", "X", True), ("XabcX YdefY", "X", False), ("XabcY YdefX", "XZ", False), ("YabcdefY", "X", False)],
)
def test_routes_are_connected_if_they_join_each_other_and_every_station_that_is_needed(routes, needed, connected):
    assert Line(routes, needed=needed).probe.is_connected() == connected


def test_undoing_a_step_restores_every_route():
    line = Line("XabY YcdZ ZefX")
    for move in (("remove_strings", "c"), ("split", "^ZefX", "Y"), ("drop_landing", "XabY"), ("open_round_trip", "Z")):
        line.apply(*move)
    line.probe.undo()
    assert line.routes == "XabY YcdZ ZefX"


@pytest.mark.parametrize("seed", SEEDS[:5])
def test_after_any_number_of_hot_steps_the_routes_are_balanced_connected_and_fit(seed):
    line = Line("XabY YcdY YefY YX", seed, battery=8)
    seen = set()
    for _ in range(200):
        line.probe.run(3, 5.0)
        seen.add(line.routes)
        assert line.probe.is_connected()
        assert max(energy for _, energy in line.probe.totals()) <= 1
    assert len(seen) > 20
