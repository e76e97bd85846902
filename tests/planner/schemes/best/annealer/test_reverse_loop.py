from tests.moves import outcomes


def test_every_route_of_a_closed_chain_is_reversed_and_no_other():
    assert outcomes("XabY YcY YdeZ ZfX", "reverse_loop", "XabY") == {"YbaX YcY ZedY XfZ"}


def test_a_round_trip_is_a_loop_of_its_own():
    assert outcomes("XabcX XdefZ", "reverse_loop", "XabcX") == {"XcbaX XdefZ"}


def test_a_chain_that_does_not_close_is_left_alone():
    assert outcomes("XabcY YdefZ", "reverse_loop", "XabcY") == {"XabcY YdefZ"}
