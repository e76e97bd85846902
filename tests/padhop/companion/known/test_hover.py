from padhop.companion.known.hover import Hover, HoverSample, HoverWatch
from planner.model.paths import Waypoint

OVER = Waypoint(0, 0, 5)
DUE = [Hover("s1", OVER, 5, 2.0)]


def watch(marks, due=DUE, range_m=None):
    """One mark each tenth of a second: `.` off, `#` on, `x` on but 2 m away, `^` on but 2 m high, space for silence.

    `f` is on, without the GPS fix that the site needs.
    """
    places = {"x": Waypoint(2, 0, 5), "^": Waypoint(0, 0, 7)}
    hovers = HoverWatch()
    seen = [
        hovers.sample(HoverSample(at / 10, places.get(mark, OVER), range_m, mark != "f"), mark != ".", due)
        for at, mark in enumerate(marks)
        if mark != " "
    ]
    return [verdict.sensor for verdict in seen if verdict and not verdict.fault]


def test_a_full_hover_counts_once():
    assert watch(".." + "#" * 20 + "....") == ["s1"]


def test_a_hover_cut_short_does_not_count():
    assert watch(".." + "#" * 17 + "..") == []


def test_a_few_lost_samples_do_not_spoil_a_hover():
    assert watch("..  ###  ## ####   ###..") == ["s1"]


def test_a_long_silence_in_the_middle_does():
    assert watch("..#####          #####..") == []


def test_straying_sideways_or_upward_spoils_it():
    assert watch(".." + "#" * 10 + "x" + "#" * 10 + "..") == []
    assert watch(".." + "^" * 25 + "..") == []


def test_one_hover_counts_for_only_one_of_two_sensors_at_the_same_spot():
    assert watch(".." + "#" * 45 + "..", [*DUE, Hover("s2", OVER, 5, 2.0)]) == ["s1"]


def test_a_rangefinder_overrules_the_estimate_of_the_height_both_ways():
    assert watch(".." + "^" * 25 + "..", range_m=5.2) == ["s1"]
    assert watch(".." + "#" * 25 + "..", range_m=1.6) == []


def test_a_hover_in_which_the_gps_lost_its_fix_does_not_count():
    assert watch(".." + "#" * 9 + "f" + "#" * 10 + "....") == []
