from tests.moves import Line, outcomes


def test_each_route_gets_the_others_tail_and_landing():
    line = Line("XabcY YdefZ")
    line.apply("swap_tails", "a", "e")
    assert line.routes == "XafZ YdebcY"


def test_a_round_trip_may_be_turned_round_first():
    assert outcomes("XabcX XdefZ", "swap_tails", "a", "e") == {"XafZ XdebcX", "XcbfZ XdeaX"}
