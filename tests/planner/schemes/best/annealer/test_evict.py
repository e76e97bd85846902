from tests.moves import Line


def test_a_route_that_is_too_long_loses_the_sensors_that_save_the_most_until_it_fits():
    line = Line("XabY YcdefX", battery=8.5)
    line.apply("reverse_stretch", "c", "c")
    assert line.apply("evict")
    assert (line.routes, line.removed) == ("XabY YcdeX", "f")


def test_a_hop_that_is_too_long_gives_the_step_up():
    line = Line("XabcY YdefY YX", battery=6.9)
    line.apply("split", "^YX", "Z")
    assert not line.apply("evict")
