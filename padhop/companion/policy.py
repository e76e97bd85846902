"""How the supervisor is to fly."""

import logging
from dataclasses import dataclass, replace

from planner.model.cycle import Cycle
from planner.model.hours import Hours
from planner.model.schedule import Schedule
from planner.scheduling.dispatchers import hours_of

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Policy:
    """How the supervisor flies.

    Attributes:
        cycles: How many to fly, or how many times a whole schedule. None is for ever.
        replanning: False flies the sorties exactly as planned.
        pad_radius_m: How far from a station still counts as on it.
        link_timeout_s: How long to wait for a link that has been lost. On a station, a recharge's time is added.
        hours: When the vehicle may be in the air. None takes a schedule's own, or else is at any time.
        hook_timeout_s: How long the hook may take to answer.
        waits_for_go: After any stop, keep running until the order to go. It needs a state folder.
    """

    cycles: int | None = 1
    replanning: bool = True
    pad_radius_m: float = 3.0
    link_timeout_s: float = 3_600.0
    hours: Hours | None = None
    hook_timeout_s: float = 60.0
    waits_for_go: bool = False


def with_the_hours_of(plan: Cycle | Schedule, policy: Policy | None) -> Policy:
    policy = policy or Policy()
    if (
        isinstance(plan, Schedule)
        and policy.hours is not None
        and policy.hours.text != getattr(plan.hours, "text", None)
    ):
        planned = "any time" if plan.hours is None else plan.hours.text
        _log.warning("the schedule's headroom is for flying at %s, and may not hold for %s", planned, policy.hours.text)
    return replace(policy, hours=hours_of(plan, policy.hours))
