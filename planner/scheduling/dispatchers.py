"""Which dispatcher a plan has."""

from planner.model.cycle import Cycle
from planner.model.hours import Hours
from planner.model.schedule import Schedule
from planner.scheduling.by_need import ByNeed
from planner.scheduling.dispatch import Dispatcher
from planner.scheduling.in_turn import InTurn


def hours_of(plan: Cycle | Schedule, given: Hours | None = None) -> Hours | None:
    """Hours that are given take the place of a schedule's own."""
    return given or (plan.hours if isinstance(plan, Schedule) else None)


def dispatcher_for(plan: Cycle | Schedule, hours: Hours | None = None, hears_levels: bool = False) -> Dispatcher:
    """A single cycle brings full charges, unless it `hears_levels`."""
    if not isinstance(plan, Schedule):
        return Dispatcher(plan, hours, tops_up=hears_levels and plan.situation is None)
    return (ByNeed if plan.by_need else InTurn)(plan, hours_of(plan, hours))
