import math
from dataclasses import replace

import pytest

from mavlink_export.codec import DO_SET_ACTUATOR, mav
from mavlink_export.missions.items import MissionItem
from mavlink_export.missions.readback import first_difference

HOVER = MissionItem(mav.MAV_CMD_NAV_LOITER_TIME, (3, 0, 0, math.nan), -353_600_000, 1_491_600_000, 5.25, 3)
SWITCH = MissionItem(DO_SET_ACTUATOR, (1, math.nan, math.nan, math.nan))
RALLY = replace(HOVER, command=mav.MAV_CMD_NAV_RALLY_POINT)


@pytest.mark.parametrize(
    ("sent", "changes"),
    [
        (HOVER, {"frame": 6}),
        (replace(HOVER, frame=6), {}),
        (HOVER, {"params": (3, 0, 1, 0)}),
        (HOVER, {"z": 5.24, "x": HOVER.x + 1}),
        (SWITCH, {"frame": 0}),
        (RALLY, {"z": 5}),
    ],
)
def test_what_autopilots_rewrite_is_no_difference(sent, changes):
    assert first_difference([sent], [replace(sent, **changes)]) is None


@pytest.mark.parametrize(
    ("sent", "changes", "words"),
    [
        (HOVER, {"params": (2, 0, 0, 0)}, "param1 2 instead of 3"),
        (HOVER, {"command": 16}, "command 16 instead of 19"),
        (HOVER, {"frame": 0}, "frame 0 instead of 3"),
        (HOVER, {"y": HOVER.y + 20}, "longitude 1491600020 instead of 1491600000"),
        (HOVER, {"z": math.nan}, "height nan instead of 5.25"),
        (SWITCH, {"params": (1, 0, math.nan, math.nan)}, "param2 0 instead of nan"),
        (RALLY, {"z": 7}, "height 7 instead of 5.25"),
    ],
)
def test_what_changes_the_flight_is_named(sent, changes, words):
    assert first_difference([sent], [replace(sent, **changes)]).endswith(words)


def test_home_may_differ_but_the_length_may_not():
    assert first_difference([HOVER, SWITCH], [RALLY, SWITCH], skip=1) is None
    assert first_difference([HOVER], [HOVER, SWITCH]) == "it holds 2 items instead of 1"
