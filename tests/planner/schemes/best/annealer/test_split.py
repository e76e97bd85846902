from tests.moves import Line, outcomes


def test_a_landing_in_a_leg_makes_two_routes():
    line = Line("XabcdefZ")
    line.apply("split", "c", "Y")
    assert line.routes == "XabcY YdefZ"


def test_nothing_is_split_once_every_spare_route_is_in_use():
    line = Line("XabcdefZ")
    for _ in range(20):
        line.apply("split", "f", "Y")
    assert len(line.routes.split()) == 10


def test_a_landing_shifts_into_a_leg_from_either_end_of_its_route():
    found = {frozenset(routes.split()) for routes in outcomes("XabcZ ZdefX", "shift_landing", "a", "Y")}
    assert found >= {frozenset(["XaY", "YbcdefX"]), frozenset(["ZdefaY", "YbcZ"])}
