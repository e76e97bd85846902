"""What `place` gives back."""

from dataclasses import dataclass

from planner.model.cycle import Cycle
from planner.model.fleet import Fleet
from planner.model.network import Network
from planner.tolerance import Tolerance


@dataclass(frozen=True)
class Option:
    """What a number of PADs and drones buys, by a short search.

    Attributes:
        pads: The base does not count.
        delay_s: Of the cycle that was found, or of the slowest drone's.
        landings: Of that cycle.
        drones: How many share the field.
        tolerance: What the network stands, for one drone.
    """

    pads: int
    delay_s: float
    landings: int
    drones: int = 1
    tolerance: Tolerance | None = None


@dataclass(frozen=True)
class Placement:
    """The result of `place`.

    Attributes:
        network: With its new stations.
        cycle: A checked cycle for one drone, which proves that the network can be flown.
        trade: The delay against the number of PADs, from the fewest upwards.
        unsurveyed: The ids of the stations whose elevations come from the terrain or from nearby sites.
        default_wind_mps: The wind from any side that was allowed for because none was given; otherwise None.
        calm: With a default wind, the fewest PADs that would do in calm air, and their delay in it.
        fleet: For several drones, checked cycles that prove the split.
        drone_trade: For several drones, the delay on this network against their number, from 1 upwards.
    """

    network: Network
    cycle: Cycle
    trade: tuple[Option, ...]
    unsurveyed: tuple[str, ...]
    default_wind_mps: float | None = None
    calm: Option | None = None
    fleet: Fleet | None = None
    drone_trade: tuple[Option, ...] = ()
