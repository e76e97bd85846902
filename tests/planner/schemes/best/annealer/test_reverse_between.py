from tests.moves import Line


def test_all_between_two_legs_is_flown_the_other_way_with_its_landings():
    line = Line("XabY YcdZ ZefX")
    line.apply("reverse_between", "a", "e")
    assert line.routes == "XaeZ ZdcY YbfX"


def test_neighbouring_routes_keep_the_landing_between_them():
    line = Line("XabcY YdefX")
    line.apply("reverse_between", "a", "e")
    assert line.routes == "XaedY YcbfX"
