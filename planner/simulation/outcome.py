"""What a simulation has shown."""

import heapq
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from planner.costs.legs import LegModel
from planner.model.conditions import Conditions
from planner.model.network import Network
from planner.model.vehicle import Vehicle
from planner.simulation.run import Run
from planner.simulation.sensors import SensorOutcome, TrueSensors, Visit


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """A plan, flown for some days from full sensors.

    Attributes:
        network: All the sensors and stations.
        vehicle: The profile.
        start_s: In seconds since 1970.
        end_s: The same.
        sensors: By id, the worst off first.
        landings: Of all the drones.
        flying_s: Their time in the air.
        energy_j: What they drew from their packs.
        hovers_j: The energy of the hovers alone, in calm air, for the charge that the sensors kept.
        floor_j: The same for the least charge that they need, which would leave them all empty at the end.
        visits: In order of time. They can be gone through any number of times.

    Members:
        dead_hours, lowest_level, headroom
    """

    network: Network
    vehicle: Vehicle
    start_s: float
    end_s: float
    sensors: Mapping[str, SensorOutcome]
    landings: int
    flying_s: float
    energy_j: float
    hovers_j: float
    floor_j: float
    visits: Iterable[Visit] = field(repr=False, compare=False)

    @property
    def dead_hours(self) -> float:
        """Summed over the sensors."""
        return sum(each.dead_hours for each in self.sensors.values())

    @property
    def lowest_level(self) -> float:
        """Of any sensor at any time, from 0 to 1."""
        return min(each.lowest_level for each in self.sensors.values())

    @property
    def headroom(self) -> float:
        """The least of any sensor; infinite if none has a drain."""
        return min(each.headroom for each in self.sensors.values())


@dataclass(frozen=True)
class _Visits:
    truths: Sequence[TrueSensors]

    def __iter__(self) -> Iterator[Visit]:
        return heapq.merge(*(truth.visits() for truth in self.truths), key=lambda visit: visit.unix_s)


def outcome_of(
    network: Network, vehicle: Vehicle, runs: Sequence[tuple[Run, TrueSensors]], start_s: float, end_s: float
) -> Simulation:
    """Of one run for each drone."""
    sensors = {name: outcome for _, truth in runs for name, outcome in truth.outcomes(end_s).items()}
    kept_j, needed_j, rates_w = np.array(
        [
            (
                truth.kept_j[node],
                (truth.used(node, start_s, end_s) - 1) * truth.capacities_j[node],
                vehicle.charge_w(site),
            )
            for _, truth in runs
            for node, site in enumerate(truth.sites[truth.first :], truth.first)
        ]
    ).T
    model = LegModel(vehicle, Conditions())
    hovers_j, floor_j = (
        float(model.hovers(each / rates_w, each).energy_j.sum()) for each in (kept_j, needed_j.clip(0))
    )
    return Simulation(
        network=network,
        vehicle=vehicle,
        start_s=start_s,
        end_s=end_s,
        sensors=dict(sorted(sensors.items(), key=lambda item: item[1].headroom)),
        landings=sum(run.landings for run, _ in runs),
        flying_s=sum(run.flying_s for run, _ in runs),
        energy_j=sum(run.energy_j for run, _ in runs),
        hovers_j=hovers_j,
        floor_j=floor_j,
        visits=_Visits([truth for _, truth in runs]),
    )
