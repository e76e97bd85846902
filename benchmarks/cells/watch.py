"""One cycle of several long sorties, with the supervisor's estimate set beside the truth all the way."""

import itertools
import random
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from unittest import mock

from benchmarks.trial import Trial
from padhop.companion.known.pack import Pack
from padhop.companion.logbook import Logbook
from padhop.companion.policy import Policy
from padhop.simulators.builtin.monitor import MonitorKind
from padhop.simulators.setup import SIMULATED_ORIGIN
from planner.model.cycle import Cycle
from planner.model.network import Kind, Network, Site
from planner.model.vehicle import Vehicle
from planner.solve import plan

_SENSORS = 14


@dataclass(frozen=True)
class Watched:
    """`lowest` and `excess` are shares of what the pack truly holds, and `ratings` of its label, one for each take-off.

    `stays_s` has the planned, the foretold and the flown time of each stay between two flights.
    """

    failure: str | None
    lowest: float
    excess: float
    ratings: list[float]
    turned_back: int
    part_charges: int
    stays_s: list[tuple[float, float, float]]
    waited_full_s: list[float]
    """How long each stay went on after the pack truly held 98.5%."""


@cache
def cycle_for(vehicle: Vehicle, seed: int) -> Cycle:
    """A field in proportion to the battery."""
    rng, reach_m = random.Random(seed), 1_800 * vehicle.battery_j / 300_000
    corners = itertools.product((-0.58, 0.58), repeat=2)
    sites = [Site("p0", Kind.BASE, 0, 0)]
    sites += [Site(f"p{n}", Kind.PAD, x * reach_m, y * reach_m) for n, (x, y) in enumerate(corners, 1)]
    for number in range(1, _SENSORS + 1):
        sites.append(Site(f"s{number}", Kind.SENSOR, rng.uniform(-1, 1) * reach_m, rng.uniform(-1, 1) * reach_m))
    return plan(Network(tuple(sites), SIMULATED_ORIGIN), vehicle, iterations=2_000, seed=seed)


def watch(
    vehicle: Vehicle,
    seed: int,
    set_up: Callable[[Trial], None],
    cycles: int = 1,
    kind: MonitorKind = MonitorKind.ANALOG,
) -> Watched:
    cycle, update, show_waiting = cycle_for(vehicle, seed), Pack.update, Logbook.show_waiting
    excess, foretold_s, full_s = [0.0], {}, {}
    with tempfile.TemporaryDirectory() as folder:
        trial = Trial(cycle, Path(folder), kind, seed)
        set_up(trial)

        def compare(estimate: Pack, *report: object) -> None:
            update(estimate, *report)
            pack = trial.pack
            # In the air, reports are taken in a whole step behind the truth.
            lag_j = pack.power_w * trial.pilot.airframe.step_s if trial.pilot.armed else 0.0
            excess[0] = max(excess[0], (estimate.sure_j - lag_j - pack.left_j) / pack.full_j)
            if pack.share >= 0.985 and not trial.pilot.armed:
                full_s.setdefault(len(trial.flights), trial.vehicle.time_s)

        def foretell(log: Logbook, reason: str | None, until_s: float | None = None) -> None:
            show_waiting(log, reason, until_s)
            if until_s is not None:
                foretold_s.setdefault(len(trial.flights), until_s)

        with mock.patch.object(Pack, "update", compare), mock.patch.object(Logbook, "show_waiting", foretell):
            verdict = trial.run(Policy(cycles))
        launches, landings, flights = trial.events("launch"), trial.events("landed"), verdict.flights
        turned_back = sum(event["airborne"] for event in trial.events("replan"))
    planned_s = [sortie.recharge_s for sortie in cycle.sorties] * cycles
    stays_s = [
        (planned, foretold_s.get(number, 0) - landed["unix_s"], launch["unix_s"] - landed["unix_s"])
        for number, (planned, landed, launch) in enumerate(zip(planned_s, landings, launches[1:], strict=False), 1)
    ]
    return Watched(
        failure=verdict.crashed or ("stranded" if verdict.stranded else verdict.result.halted),
        lowest=verdict.lowest_charge_j / trial.pack.full_j,
        excess=excess[0],
        ratings=[launch["pack"]["capacity"] for launch in launches],
        turned_back=turned_back,
        part_charges=sum(launch["part_charged"] for launch in launches),
        stays_s=stays_s,
        waited_full_s=[flights[at].began_s - since_s for at, since_s in full_s.items() if 0 < at < len(flights)],
    )
