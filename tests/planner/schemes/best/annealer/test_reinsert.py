from tests.moves import SEEDS, Line


def reinserted(routes, leg, count, seed=SEEDS[0], **options):
    line = Line(routes, seed, **options)
    line.apply("remove_visits", leg, count)
    assert line.apply("reinsert")
    return ["".join("abcdefXYZ"[place] for place in route) for route in line.probe.routes()]


def test_sensors_go_back_where_they_add_the_least():
    assert reinserted("XbcfadeZ", "c", 2) == ["XabcdefZ"]


def test_a_round_trip_that_is_left_empty_is_closed():
    assert reinserted("XabcdeZ ZfZ", "^ZfZ", 1) == ["XabcdefZ"]


def test_a_sensor_goes_to_a_dearer_route_if_the_cheapest_has_no_room():
    # Beside d it adds 2, and in a round trip from Z it adds 4.
    assert reinserted("XabcdX ZefZ", "^ZefZ", 2, battery=9) in (["XabcdX", "ZefZ"], ["XabcdX", "ZfeZ"])
    assert len(reinserted("XabcdX ZfeZ", "f", 1, battery=12)[0]) == len("XabcdeX")


def test_a_step_that_would_add_more_than_is_allowed_is_given_up():
    for allowed, kept in ((0.5, False), (1.5, True)):
        line = Line("XabcdefZ")
        line.apply("split", "c", "Y")
        assert line.apply("reinsert", allowed=allowed) == kept
