"""Plan a cycle with any scheme."""

from collections.abc import Sequence
from dataclasses import replace

from planner.checker.cycle import check
from planner.costs.airspace import narrowed
from planner.costs.problem import Problem
from planner.costs.reach import require_flyable
from planner.errors import InputError
from planner.model.conditions import Conditions
from planner.model.cycle import Cycle, Sortie
from planner.model.network import Network
from planner.model.vehicle import Vehicle
from planner.schemes.best.budget import Budget, OnProgress
from planner.schemes.best.first_walk import first_walk
from planner.schemes.best.hops import Hops
from planner.schemes.best.parts import in_parts
from planner.schemes.best.search import shorten

SCHEMES = ("best", "pbc", "snbc")
MOST_WORKERS = 64
BOUND_SECONDS = 35.0


def plan(
    network: Network,
    vehicle: Vehicle,
    conditions: Conditions | None = None,
    *,
    scheme: str = "best",
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    warm_start: Cycle | None = None,
    bound: bool | float = False,
    workers: int = 2,
    on_progress: OnProgress | None = None,
) -> Cycle:
    """Plan and check the cycle that fills every sensor with the least delay. Ctrl-C keeps the best so far.

    Args:
        network: The sensors and stations.
        vehicle: The profile.
        conditions: Wind, terrain and zones. None is calm air over flat, open ground.
        scheme: "best", or the paper's "pbc" or "snbc".
        seconds: How long "best" searches. By default 3, and up to 30 for a large network.
        iterations: How many steps it searches for, in place of `seconds`.
        seed: The same seed and iterations give the same cycle.
        warm_start: A cycle to start from. Its network, vehicle and conditions may differ.
        bound: True adds `lower_bound_s`, in up to 35 s more. A number is another limit in seconds.
        workers: The number of threads.
        on_progress: Called about ten times a second.

    Raises:
        InfeasibleError: Some sites are out of reach. The message names them.
    """
    require_scheme(scheme)
    require_workers(workers)
    if not bound >= 0:
        raise InputError(f"bound is {bound}, but must be true, false or a number of seconds")
    if warm_start is not None and scheme != "best":
        raise InputError(f"{scheme} takes no warm start; leave that out, or use the scheme best")
    if seconds is None and iterations is None:
        count = len(network.sensors)
        # The gap closes from both sides, so a bound calls for a longer search.
        seconds = max(3.0, min(count / 150, 30.0), min(count / 10, 20.0) if bound else 0.0)
    budget = Budget(seconds, iterations)
    conditions = narrowed(conditions or Conditions(), network, vehicle)
    problem = Problem(network, vehicle, conditions, whole_visits=scheme != "best")
    require_flyable(problem)
    if scheme == "best":
        cycle = shortest_cycle(problem, budget, seed, workers, on_progress, warm_start.sorties if warm_start else ())
    else:
        from planner.schemes.paper.pbc import pbc
        from planner.schemes.paper.snbc import snbc

        cycle = (pbc if scheme == "pbc" else snbc)(problem, seed)
    if bound:
        from planner.bound.lower_bound import lower_bound_s

        limit_s = 0.0 if budget.interrupted else BOUND_SECONDS if bound is True else bound
        # The search keeps a limit on time with some to spare, so a true bound has to do without that limit.
        untimed = Problem(network, replace(vehicle, max_sortie_minutes=None), problem.conditions)
        cycle = replace(cycle, lower_bound_s=lower_bound_s(untimed, cycle, limit_s, on_progress))
    check(cycle)
    return cycle


def shortest_cycle(
    problem: Problem,
    budget: Budget,
    seed: int,
    workers: int,
    on_progress: OnProgress | None,
    earlier: Sequence[Sortie] = (),
) -> Cycle:
    hops = Hops(problem)
    parts, earlier = in_parts(problem, hops, earlier)
    walk = shorten(parts, hops, first_walk(parts, hops, earlier), budget, seed, workers, on_progress)
    return parts.cycle(walk, {"scheme": "best", "seed": seed, "iterations": budget.spent})


def require_scheme(scheme: str) -> None:
    if scheme not in SCHEMES:
        raise InputError(f"the scheme is {scheme!r}, but must be one of {', '.join(SCHEMES)}")


def require_workers(workers: int) -> None:
    if not 1 <= workers <= MOST_WORKERS:
        raise InputError(f"workers is {workers}, but must be between 1 and {MOST_WORKERS}")
