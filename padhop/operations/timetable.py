"""When a cycle's sorties leave, if each has to land within the flying hours."""

from collections.abc import Sequence
from dataclasses import dataclass

from padhop.units import duration
from planner.errors import InfeasibleError
from planner.model.cycle import Cycle
from planner.model.hours import Hours, time_to_allow_s


@dataclass(frozen=True)
class Timetable:
    """A cycle on the calendar, in good weather. Times are seconds since 1970.

    Attributes:
        start_s: From when the vehicle is ready.
        takeoffs_s: One for each sortie.
        end_s: When the last recharge is over.
    """

    start_s: float
    takeoffs_s: tuple[float, ...]
    end_s: float


def require_room_in(hours: Hours, cycles: Sequence[Cycle], start_s: float) -> None:
    """Raises InfeasibleError if the hours are too short for some sortie of these cycles."""
    for cycle in cycles:
        timetable_of(cycle, hours, start_s)


def timetable_of(cycle: Cycle, hours: Hours, start_s: float) -> Timetable:
    """Lay a cycle out within flying hours. Recharges go on outside them.

    Args:
        cycle: A whole cycle, or the rest of one.
        hours: When the vehicle may be in the air.
        start_s: When it is ready, in seconds since 1970.

    Raises:
        InfeasibleError: A sortie is too long for every window of the coming year.
    """
    ready_s, takeoffs_s = start_s + cycle.first_recharge_s, list[float]()
    for number, sortie in enumerate(cycle.sorties, 1):
        needed_s = time_to_allow_s(sortie.time_s)
        if (leaves_s := ready_s if sortie.start is None else hours.next_start_s(ready_s, needed_s)) is None:
            raise InfeasibleError(
                f"sortie {number} needs {duration(needed_s)} with its margin, and the hours {hours.text} never last "
                "that long; widen them, or set limits.max_sortie_minutes in the profile and plan again"
            )
        takeoffs_s.append(leaves_s)
        ready_s = leaves_s + sortie.time_s + sortie.recharge_s
    return Timetable(start_s, tuple(takeoffs_s), ready_s)
