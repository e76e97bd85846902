"""The small field on which every case is flown, and the vehicle that flies it."""

from dataclasses import replace
from functools import cache

from padhop.simulators.copter_pack import CopterPack
from padhop.simulators.setup import ardupilot_parameters, px4_parameters
from planner.formats.profile import load_vehicle
from planner.model.cycle import Cycle
from planner.model.geodesy import LatLon
from tests.fields import cycle_along, field

# ArduCopter's simulator keeps the beacon's place in 32-bit floats, which are exact enough only for small degrees.
_ORIGIN = LatLon(7.0, 7.5)
_NETWORK = field([(190, 0), (120, 50)], pads=[(170, 60)], origin=_ORIGIN)

VIA_THE_PAD = "p0 s1 p1 s2 p0"
VIA_THE_BASE = "p0 s1 p0 s2 p0"

# How the names begin of the parameters that describe the hardware, and not how to fly it.
_HARDWARE = (
    *("SIM_", "BATT_CAPACITY", "RELAY", "RNGFND1_", "PLND_ENABLED", "PLND_TYPE"),
    *("BAT1_N_CELLS", "BAT1_V_CHARGED", "PWM_MAIN_FUNC5"),
)


class StiffPack(CopterPack):
    """A fifth of the usual resistance. padhop is then sure of a full pack in half the time."""

    def model(self) -> dict[str, float]:
        usual = super().model()
        return usual | {"refBatRes": usual["refBatRes"] / 5}


@cache
def cycle_for(firmware: str, walk: str = VIA_THE_PAD) -> Cycle:
    """Two sorties of about 100 s each, on a pack that lasts about five minutes and fills in seconds."""
    vehicle = replace(
        load_vehicle(f"sitl-{firmware}"),
        battery_j=110_000,
        cruise_height_m=16,
        hover_height_m=5,
        hover_s=4,
        rangefinder=True,
        precision_landing=firmware == "ardupilot",
        pad_power_w=6_000,
        pad_overhead_s=3,
    )
    cycle: Cycle = cycle_along(_NETWORK, walk, vehicle)
    return cycle


def hardware_parameters(firmware: str, cycle: Cycle) -> dict[str, float]:
    """What a stock autopilot must be told about the pack, the charger, the rangefinder and the beacon."""
    advised = (ardupilot_parameters if firmware == "ardupilot" else px4_parameters)(cycle)
    return {name: value for name, value in advised.items() if name.startswith(_HARDWARE)}
