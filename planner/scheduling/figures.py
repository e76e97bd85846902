"""What someone about to fly a schedule should know."""

from collections.abc import Mapping

from planner.errors import listed
from planner.figures import flight_warnings
from planner.model.schedule import Schedule
from planner.scheduling.timeline import headrooms_of

# Sensors within this share of the least headroom set the limit together.
_AS_TIGHT = 0.01


def limiting_sensors(headrooms: Mapping[str, float]) -> list[str]:
    least = min(headrooms.values())
    return [name for name, headroom in headrooms.items() if headroom <= least * (1 + _AS_TIGHT)]


def schedule_warnings(schedule: Schedule, headrooms: Mapping[str, float] | None = None) -> list[str]:
    headrooms, found = headrooms or headrooms_of(schedule), []
    if (least := min(headrooms.values())) < schedule.wanted_headroom * (1 - 1e-6):
        found.append(
            f"a headroom of {schedule.wanted_headroom:g} is out of reach, and the most found is {least:.3f}; "
            f"the limit is set by {listed(limiting_sensors(headrooms))}"
        )
    if unknown := [site.id for site in schedule.network.sensors if site.drain_w is None]:
        found.append(f"sensors without a drain_w are charged only once a period: {listed(unknown)}")
    # The cycles differ only in their sorties, and the longest of those gives the worst of any warning.
    longest = max(schedule.cycles, key=lambda cycle: max(each.time_s for each in cycle.sorties))
    return found + flight_warnings(longest, [name for name, headroom in headrooms.items() if headroom < 1])
