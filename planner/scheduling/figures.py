"""What someone about to fly a schedule should know."""

import math
from collections.abc import Mapping
from itertools import pairwise

from planner.errors import listed
from planner.figures import flight_warnings
from planner.model.hours import DAY_S, Hours
from planner.model.schedule import Schedule, life_s
from planner.scheduling.calendar import YEAR_S
from planner.scheduling.courses import Courses
from planner.scheduling.demand import loads
from planner.scheduling.timeline import headrooms_of

# Sensors within this share of the least headroom set the limit together.
_AS_TIGHT = 0.01
# A vehicle keeps up with about this share of the work that would fill its time.
_FULL_LOAD = 0.8


def limiting_sensors(headrooms: Mapping[str, float]) -> list[str]:
    least = min(headrooms.values())
    return [name for name, headroom in headrooms.items() if headroom <= least * (1 + _AS_TIGHT)]


def schedule_warnings(schedule: Schedule, headrooms: Mapping[str, float] | None = None) -> list[str]:
    """Deaths come first."""
    headrooms, found = headrooms or headrooms_of(schedule), []
    if dry := [name for name, headroom in headrooms.items() if headroom < 1]:
        within = "" if schedule.hours is None else f"within {schedule.hours.text} "
        found.append(f"{within}some sensors run dry before their next visit, and will die: {listed(dry, len(dry))}")
    if (least := min(headrooms.values())) < schedule.wanted_headroom * (1 - 1e-6):
        found.append(
            f"a headroom of {schedule.wanted_headroom:g} is out of reach, and the most found is {least:.3f}; "
            f"the limit is set by {listed(limiting_sensors(headrooms))}"
        )
    if unknown := [site.id for site in schedule.network.sensors if site.drain_w is None]:
        often = "as often as the most frugal of the others" if schedule.by_need else "once a period"
        found.append(f"sensors without a drain_w are charged only {often}: {listed(unknown)}")
    # The cycles differ only in their sorties, and the longest of those gives the worst of any warning.
    longest = max(schedule.cycles, key=lambda cycle: max(each.time_s for each in cycle.sorties))
    return found + flight_warnings(longest, [])


def remedies(schedule: Schedule, drones: int = 1) -> list[str]:
    """What would keep the sensors alive, for a schedule that does not. It is one of those of so many `drones`."""
    vehicle, hours, found = schedule.vehicle, schedule.hours, []
    sorties = [sortie for cycle in schedule.cycles for sortie in cycle.sorties]
    gap_s, why = max(sortie.time_s + sortie.recharge_s for sortie in sorties), "a sortie and its recharge"
    if hours is not None and (break_s := _longest_break_s(hours)) > gap_s:
        gap_s, why = break_s, "the longest break in the hours"
    if brief := [site.id for site in schedule.network.sensors if life_s(vehicle, site) < gap_s]:
        found.append(
            f"a larger cell or a panel for {listed(brief)}: a charge lasts less than {why}, {gap_s / 3_600:.1f} h"
        )
    load = loads(schedule.cycles, Courses(schedule.network, schedule.cycles), hours, 1.0).sum()
    if load > _FULL_LOAD or not brief:
        found.append(f"more drones: try --drones {max(drones + 1, math.ceil(drones * load / _FULL_LOAD))}")
    if hours is not None:
        found.append(f"wider hours than {hours.text}")
    flying_s = sum(sortie.time_s for sortie in sorties)
    hovers_s = sum(vehicle.hover_time_s(site) for cycle in schedule.cycles for site in cycle.sensors)
    if sum(sortie.recharge_s for sortie in sorties) > flying_s:
        found.append("faster PADs, since the vehicle recharges for longer than it flies")
    is_hovering = hovers_s > flying_s / 2
    found.append("a charger with more watts" if is_hovering else "PADs nearer the sensors, from `padhop place --count`")
    return found


def _longest_break_s(hours: Hours) -> float:
    windows = hours.windows(YEAR_S, YEAR_S + 366 * DAY_S)
    return max((after[0] - before[1] for before, after in pairwise(windows)), default=0.0)
