from tests.moves import Line


def test_a_new_round_trip_is_empty():
    line = Line("XabcdefZ")
    line.apply("open_round_trip", "Z")
    assert line.routes == "XabcdefZ ZZ"


def test_a_round_trip_moves_to_another_station_with_its_sensors():
    line = Line("XabcZ ZdefZ")
    line.apply("move_round_trip", "ZdefZ", "Y")
    assert line.routes == "XabcZ YdefY"


def test_a_dropped_round_trip_leaves_its_sensors_to_be_put_back():
    line = Line("XabcZ ZdefZ")
    line.apply("drop_round_trip", "ZdefZ")
    assert (line.routes, line.removed) == ("XabcZ", "def")


def test_the_only_route_is_not_dropped():
    line = Line("XabcdefX")
    line.apply("drop_round_trip", "XabcdefX")
    assert line.routes == "XabcdefX"
