"""A planned cycle, with everything needed to check and fly it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from planner.errors import InputError
from planner.model.conditions import Conditions
from planner.model.network import MAX_EXTENT_M, Network, Site
from planner.model.paths import Cruise
from planner.model.vehicle import Vehicle

FIGURES = ("time_s", "energy_j", "worst_energy_j", "distance_m", "recharge_s")
"""The fields of a sortie that the cost model works out. The others are decisions."""


@dataclass(frozen=True)
class Sortie:
    """One flight, from a take-off to a landing.

    Attributes:
        start: The station that it leaves, or None if it begins in the air.
        end: The station that it lands on.
        sensors: The ids of the sensors that it charges, in flying order.
        energy_j: The energy that it is expected to take.
        time_s: From take-off to touchdown.
        worst_energy_j: Its energy in the worst wind allowed for. This must fit the battery less its reserve.
        distance_m: Over the ground.
        recharge_s: The time on the station at its end.
        waypoints: For each leg, its waypoints from above its start to above its end. Without any, the router finds
            them.
        takeoff_charge_j: With a charge curve, the least that it leaves with. None is a full battery.
        charges_j: What it brings each of its sensors. Without any, each gets all that it is due.
    """

    start: str | None
    end: str
    sensors: tuple[str, ...]
    energy_j: float
    time_s: float
    worst_energy_j: float
    distance_m: float
    recharge_s: float
    waypoints: tuple[Cruise, ...] = field(default=(), repr=False)
    takeoff_charge_j: float | None = None
    charges_j: tuple[float, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Situation:
    """Where a cycle stands, as the starting point for the rest of it.

    On an open station the vehicle fills up before it leaves. On a closed one, or in the air, the first sortie has only
    the charge that is left.

    Attributes:
        x_m: Metres east of the network's origin.
        y_m: Metres north of it.
        energy_j: All that the battery holds, reserve included.
        station: The station that the vehicle stands on, or None in the air.
        altitude_m: In the air, on the scale of the sites' elevations. None means cruise height.
        home: The station that an airborne vehicle took off from, to which its autopilot's heights refer.
        done: The ids of the sensors that are already charged.
        closed: The ids of the stations that may not be used.
        due_j: By id, what each sensor still needs, where that is less than a full charge. It needs a `power_w`.
    """

    x_m: float
    y_m: float
    energy_j: float
    station: str | None = None
    altitude_m: float | None = None
    home: str | None = None
    done: frozenset[str] = frozenset()
    closed: frozenset[str] = frozenset()
    due_j: Mapping[str, float] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        if not 0 <= self.energy_j <= 1e9:
            raise InputError(f"the energy left is {self.energy_j} J, but must be between 0 and the battery's capacity")
        if not (abs(self.x_m) <= MAX_EXTENT_M and abs(self.y_m) <= MAX_EXTENT_M):
            raise InputError(f"the vehicle is more than {MAX_EXTENT_M / 1000:,.0f} km from the network; check LAT,LON")
        if self.altitude_m is not None and not -1_000 <= self.altitude_m <= 12_000:
            raise InputError(f"the vehicle's altitude is {self.altitude_m} m, but must be between -1,000 and 12,000")
        for name, due_j in self.due_j.items():
            if not 0.001 <= due_j <= 1e7:
                raise InputError(f"sensor {name} is due {due_j} J, which must be between 0.001 and its capacity")

    @property
    def recharges_first(self) -> bool:
        return self.station is not None and self.station not in self.closed


@dataclass(frozen=True, kw_only=True)
class Cycle:
    """A plan that fills each sensor, with all that is needed to check and fly it.

    Attributes:
        network: The sensors and stations.
        vehicle: The profile.
        conditions: Those that it was planned for.
        sorties: In flying order.
        delay_s: Its duration, with every recharge.
        situation: None for a whole cycle, from the base to the base. Otherwise this is the rest of a cycle, from there.
        unreachable: The ids of the sensors that the rest of a cycle has to leave out.
        solver: How it was found.
        lower_bound_s: If it was asked for: no cycle has less delay.

    Members:
        landings, distance_m, sensors, stops, first_recharge_s, takeoff_energy_j, margin_j, charges_j
    """

    network: Network
    vehicle: Vehicle
    conditions: Conditions
    sorties: tuple[Sortie, ...]
    delay_s: float
    situation: Situation | None = None
    unreachable: tuple[str, ...] = ()
    solver: Mapping[str, str | int | float] = field(default_factory=dict)
    lower_bound_s: float | None = None

    @property
    def landings(self) -> int:
        """The number of sorties."""
        return len(self.sorties)

    @property
    def distance_m(self) -> float:
        """The distance of all sorties."""
        return sum(sortie.distance_m for sortie in self.sorties)

    @property
    def sensors(self) -> tuple[Site, ...]:
        """The sensors that it charges, in the order of their first visits."""
        names = dict.fromkeys(name for sortie in self.sorties for name in sortie.sensors)
        return tuple(self.network.by_id[name] for name in names)

    @property
    def stops(self) -> tuple[str, ...]:
        """The ids of the sensors and stations that it flies to, in order."""
        return tuple(name for sortie in self.sorties for name in (*sortie.sensors, sortie.end))

    @property
    def first_recharge_s(self) -> float:
        """Time on the station before the first take-off; it is part of the delay."""
        now = self.situation
        wanted_j = self.takeoff_energy_j(0) if self.sorties else self.vehicle.battery_j
        if now is None or not now.recharges_first or now.energy_j >= wanted_j:
            return 0.0
        return self.vehicle.recharge_s(self.vehicle.battery_j - now.energy_j, wanted_j)

    def takeoff_energy_j(self, index: int) -> float:
        """The charge with which a sortie begins.

        Args:
            index: The sortie, counting from 0.
        """
        if index == 0 and self.situation is not None and not self.situation.recharges_first:
            return self.situation.energy_j
        charge_j = self.sorties[index].takeoff_charge_j
        return self.vehicle.battery_j if charge_j is None else charge_j

    def due_j(self, sensor: Site) -> float:
        """What it has to bring this sensor in all."""
        capacity_j = self.vehicle.capacity_j(sensor)
        return capacity_j if self.situation is None else self.situation.due_j.get(sensor.id, capacity_j)

    def charges_j(self, index: int) -> tuple[float, ...]:
        """What a sortie brings each of its sensors.

        Args:
            index: The sortie, counting from 0.
        """
        sortie = self.sorties[index]
        return sortie.charges_j or tuple(self.due_j(self.network.by_id[name]) for name in sortie.sensors)

    def margin_j(self, index: int) -> float:
        """What a sortie leaves above the reserve, in the worst wind allowed for.

        Args:
            index: The sortie, counting from 0.
        """
        return self.takeoff_energy_j(index) - self.vehicle.reserve_j - self.sorties[index].worst_energy_j
