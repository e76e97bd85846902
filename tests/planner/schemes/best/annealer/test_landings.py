from tests.moves import outcomes


def test_a_landing_moves_for_both_routes_that_share_it_and_the_other_may_give_up_its_sensors():
    assert outcomes("XabcY YdefZ", "move_landing", "XabcY", "X") == {"XabcX XdefZ", "XabcX XZ", "XabcY YdefZ"}


def test_the_landing_before_a_route_moves_too():
    assert "XabcZ ZdefZ" in outcomes("XabcY YdefZ", "move_landing", "YdefZ", "Z")


def test_dropping_a_landing_joins_two_routes_in_flying_order():
    assert outcomes("YdefZ XabcY", "drop_landing", "XabcY") == {"XabcdefZ", "XabcZ", "YdefZ XabcY"}


def test_a_route_that_shares_no_landing_stays_as_it_is():
    assert outcomes("XabcdefZ", "drop_landing", "XabcdefZ") == {"XabcdefZ"}
