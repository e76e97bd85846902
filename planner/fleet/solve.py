"""Plan a cycle or a schedule for each of several drones."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from planner.arrays import Floats
from planner.checker.fleet import check_fleet
from planner.costs.airspace import narrowed
from planner.costs.problem import Problem
from planner.errors import InfeasibleError, InputError, listed
from planner.fleet.heights import return_heights_m
from planner.model.conditions import Conditions, Wind
from planner.model.cycle import Cycle
from planner.model.fleet import Fleet, without_territory
from planner.model.hours import Hours
from planner.model.network import Network
from planner.model.schedule import DEFAULT_HEADROOM, Schedule, life_s
from planner.model.vehicle import Vehicle
from planner.scheduling.levels import Level, with_measured_drains
from planner.scheduling.search import default_seconds, require_drains, schedule, within_hours
from planner.schemes.best.budget import Budget, OnProgress
from planner.solve import plan, require_scheme, require_workers
from planner.tolerance import default_wind_mps, tolerance_in

# Of a schedule's budget, the share that goes to the split.
_SPLIT_SHARE = 0.3
# A sensor that is visited more often costs more for each visit, but its neighbours come cheaply on the way.
_WEIGHT_POWER = 0.75


def plan_fleet(
    network: Network,
    vehicle: Vehicle,
    drones: int,
    conditions: Conditions | None = None,
    *,
    homes: Sequence[str] = (),
    scheme: str = "best",
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    bound: bool | float = False,
    workers: int = 2,
    on_progress: OnProgress | None = None,
) -> Fleet:
    """Split a field into territories, and plan and check a cycle in each, for the least delay of the slowest drone.

    Args:
        network: The sensors and stations.
        vehicle: The profile, which all the drones share.
        drones: How many.
        conditions: Wind, terrain and zones. None is calm air over flat, open ground. Without a wind, a profile
            that keeps a reserve gets territories that stand 4 m/s from any side, as far as the network does.
        homes: The stations on which the first drones must begin. By default each is chosen, and the base is one.
        scheme: That of the cycles, as for `plan`. The split is always made for "best".
        seconds: How long to search, in all. By default 3, and up to 45 for a large network.
        iterations: How many steps to search for, in place of `seconds`.
        seed: The same seed and iterations give the same fleet.
        bound: As for `plan`, for each drone within its territory. It does not bound other splits.
        workers: The number of threads.
        on_progress: Called after each trial, with the slowest drone's figures.

    Raises:
        InfeasibleError: Some sites are out of reach, or there are too many drones for the stations.
    """
    require_scheme(scheme)
    if seconds is None and iterations is None:
        seconds = max(3.0, min(len(network.sensors) / 12, 45.0))
    budget = Budget(seconds, iterations)
    cycles = _split(network, vehicle, drones, conditions, homes, None, budget, seed, workers, on_progress)
    solver: dict[str, str | int] = {"scheme": "best", "seed": seed, "iterations": budget.spent}
    if scheme != "best" or bound:
        cycles = tuple(
            plan(
                *(cycle.network, vehicle, cycle.conditions),
                scheme=scheme,
                iterations=0,
                seed=seed,
                warm_start=cycle if scheme == "best" else None,
                bound=bound,
            )
            for cycle in cycles
        )
    if scheme == "best":
        cycles = tuple(replace(cycle, solver=solver) for cycle in cycles)
    return _checked(Fleet(network=network, vehicle=vehicle, plans=_stacked(cycles)))


def schedule_fleet(
    network: Network,
    vehicle: Vehicle,
    drones: int,
    conditions: Conditions | None = None,
    *,
    homes: Sequence[str] = (),
    headroom: float = DEFAULT_HEADROOM,
    levels: Mapping[str, Level] | None = None,
    hours: Hours | None = None,
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int = 2,
    on_progress: OnProgress | None = None,
) -> Fleet:
    """Split a field into territories by the sensors' need, and plan and check a schedule in each.

    Args:
        network: Its sensors' `drain_w` say how often each needs a charge.
        vehicle: The profile, which all the drones share.
        drones: How many.
        conditions: Wind, terrain and zones. None is calm air over flat, open ground.
        homes: As for `plan_fleet`.
        headroom: As for `schedule`.
        levels: The same.
        hours: The same.
        seconds: How long to search, in all. By default twice as long as `schedule`.
        iterations: How many steps to search for, in place of `seconds`.
        seed: The same seed and iterations give the same fleet.
        workers: The number of threads.
        on_progress: Called after each trial.

    Raises:
        InputError: No sensor has a drain, in the network or in some territory.
        InfeasibleError: Some sites are out of reach, or there are too many drones for the stations.
    """
    network = with_measured_drains(network, vehicle, levels or {})
    require_drains(network)
    vehicle = within_hours(vehicle, hours)
    if seconds is None and iterations is None:
        seconds = 2 * default_seconds(network)

    def part(share: float) -> tuple[float | None, int | None]:
        return seconds and seconds * share, iterations and int(iterations * share)

    rates = np.array([1 / life_s(vehicle, site) for site in network.sensors])
    weights = (np.maximum(rates, rates[rates > 0].min()) / rates.mean()) ** _WEIGHT_POWER
    budget = Budget(*part(_SPLIT_SHARE))
    cycles = _split(network, vehicle, drones, conditions, homes, weights, budget, seed, workers, on_progress)
    schedules = []
    for cycle in cycles:
        require_drains(cycle.network, f" in the territory around {cycle.network.base.id}")
        own_seconds, own_iterations = part(0 if budget.interrupted else (1 - _SPLIT_SHARE) / drones)
        schedules.append(
            schedule(
                *(cycle.network, vehicle, cycle.conditions),
                headroom=headroom,
                levels={name: level for name, level in (levels or {}).items() if name in cycle.network.by_id},
                hours=hours,
                seconds=own_seconds,
                iterations=own_iterations,
                seed=seed,
                workers=workers,
                on_progress=on_progress,
            )
        )
    return _checked(Fleet(network=network, vehicle=vehicle, plans=_stacked(schedules)))


def replan_fleet(
    fleet: Fleet,
    lost: Sequence[int],
    *,
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    on_progress: OnProgress | None = None,
) -> Fleet:
    """Split the whole field anew among the drones that are left. They keep their order and their homes.

    Args:
        fleet: Of cycles or of schedules; the result is of the same kind.
        lost: The numbers of the drones that no longer fly, counting from 1.
        seconds: How long to search, as for `plan_fleet` or `schedule_fleet`.
        iterations: How many steps to search for, in place of `seconds`.
        seed: The same seed and iterations give the same fleet.
        on_progress: Called after each trial.
    """
    if strangers := sorted(set(lost) - set(range(1, len(fleet.plans) + 1))):
        raise InputError(f"the drones are numbered 1 to {len(fleet.plans)}, so there is no drone {strangers[0]}")
    if not (homes := [home for number, home in enumerate(fleet.homes, 1) if number not in lost]):
        raise InputError("no drone would be left to plan for")
    first = fleet.plans[0]
    given = (fleet.network, fleet.vehicle, len(homes), without_territory(first.conditions))
    if isinstance(first, Schedule):
        return schedule_fleet(
            *given,
            homes=homes,
            headroom=first.wanted_headroom,
            hours=first.hours,
            seconds=seconds,
            iterations=iterations,
            seed=seed,
            on_progress=on_progress,
        )
    return plan_fleet(*given, homes=homes, seconds=seconds, iterations=iterations, seed=seed, on_progress=on_progress)


def _split(
    network: Network,
    vehicle: Vehicle,
    drones: int,
    conditions: Conditions | None,
    homes: Sequence[str],
    weights: Floats | None,
    budget: Budget,
    seed: int,
    workers: int,
    on_progress: OnProgress | None,
) -> tuple[Cycle, ...]:
    from planner.fleet.search import FleetSearch
    from planner.fleet.workload import Workload

    budget.start()
    require_workers(workers)
    if drones < max(1, len(homes)):
        raise InputError(
            f"the number of drones is {drones}, but must be at least 1, and no less than that of the homes"
        )
    if strangers := [name for name in homes if name not in {site.id for site in network.stations}]:
        raise InputError(f"these homes are not stations of the network: {listed(strangers)}")
    if not network.sensors:
        raise InputError("the network has no sensors, so there is nothing to charge")
    problem = Problem(network, vehicle, narrowed(conditions or Conditions(), network, vehicle))
    conditions, nodes = problem.conditions, [problem.node[name] for name in homes]

    def split_for(hardest: Problem) -> tuple[Cycle, ...]:
        return FleetSearch(Workload(hardest, weights), conditions, budget, seed, workers, on_progress).run(
            drones, nodes
        )

    # Left to itself, the split would use up the room that the PADs have for wind.
    if (wind_mps := default_wind_mps(vehicle, conditions)) and (stood_mps := tolerance_in(problem).wind_mps):
        with contextlib.suppress(InfeasibleError):
            return split_for(Problem(network, vehicle, replace(conditions, wind=Wind(0, 0, min(wind_mps, stood_mps)))))
    return split_for(problem)


def _stacked(plans: Sequence[Cycle | Schedule]) -> tuple[Cycle | Schedule, ...]:
    """Each with its height of return."""
    stacked = []
    for each, height_m in zip(plans, return_heights_m(plans), strict=True):
        vehicle = replace(each.vehicle, return_height_m=height_m)
        if isinstance(each, Schedule):
            each = replace(each, cycles=tuple(replace(cycle, vehicle=vehicle) for cycle in each.cycles))
        stacked.append(replace(each, vehicle=vehicle))
    return tuple(stacked)


def _checked(fleet: Fleet) -> Fleet:
    check_fleet(fleet)
    return fleet
