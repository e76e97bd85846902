from tests.moves import SEEDS, Line


def ruined(routes, centre):
    lines = [Line(routes, seed) for seed in SEEDS]
    for line in lines:
        line.apply("remove_strings", centre)
    return lines


def test_the_first_string_holds_the_centre_and_each_is_a_run_of_its_route():
    for line in ruined("XabcY YdefX", "c"):
        taken = ["".join(sensor for sensor in run if sensor not in line.routes) for run in ("abc", "def")]
        assert line.removed == "".join(taken)
        assert taken[0] in ("c", "bc", "abc")
        assert taken[1] in ("", "d", "de", "def")


def test_strings_of_every_length_come_up():
    assert {len(line.removed) for line in ruined("XabcY YdefX", "c")} == {1, 2, 3, 4, 5, 6}
