import pytest

from tests.moves import Line


@pytest.mark.parametrize(
    ("legs", "expected"), [(("a", "d"), "XadcbefZ"), (("d", "a"), "XadcbefZ"), (("^XabcdefZ", "f"), "XfedcbaZ")]
)
def test_the_sensors_between_two_legs_are_reversed_and_the_stations_stay(legs, expected):
    line = Line("XabcdefZ")
    line.apply("reverse_stretch", *legs)
    assert line.routes == expected
