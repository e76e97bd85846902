"""The vehicle at one moment, as far as its telemetry shows it. A value that is None is not known."""

from dataclasses import dataclass

from mavlink_export.codec import mav
from padhop.companion.known.monitors import PackReading

# The fixes of GPS_FIX_TYPE that will do for each value of a profile's `gps_fix`. An RTK fix that floats may be a metre
# or more off.
_GOOD_FIXES = {
    "3d": range(mav.GPS_FIX_TYPE_3D_FIX, mav.GPS_FIX_TYPE_PPP + 1),
    "rtk": (mav.GPS_FIX_TYPE_RTK_FIXED,),
}


def has_fix(found: int | None, needed: str | None) -> bool:
    """A profile that names no fix needs a 3D fix, if the vehicle reports its GPS at all."""
    return needed is None if found is None else found in _GOOD_FIXES[needed or "3d"]


@dataclass(frozen=True, kw_only=True)
class PackState:
    """`sure_j` is what it is sure to hold now, and `full_j` when it is full. `charge_j` is the best estimate."""

    reading: PackReading | None
    age_s: float
    voltage_v: float | None
    cells: int | None
    charge_j: float | None
    sure_j: float
    full_j: float
    excused_j: float
    """What it lacked at take-off, although it counted as full."""
    has_charged: bool
    """Whether the station that it stands on has been seen to charge it."""


@dataclass(frozen=True, kw_only=True)
class Aircraft:
    """Another aircraft. Its place is east, north and up from the vehicle, and its velocity is over the ground."""

    name: str
    offset_m: tuple[float, float, float]
    velocity_mps: tuple[float, float, float]


@dataclass(frozen=True, kw_only=True)
class Health:
    """What the autopilot reports of itself."""

    unhealthy: int = 0
    """The MAV_SYS_STATUS_SENSOR bits that are in use and not healthy."""
    safety_is_on: bool = False
    has_heard_a_transmitter: bool = False
    """Since the autopilot booted."""
    state: int | None = None
    """A MAV_STATE, unless it is harmless on this autopilot."""
    estimator_flags: int | None = None
    """The ESTIMATOR_STATUS_FLAGS."""
    estimator_ratio: float = 0.0
    """Its largest disagreement with a sensor. At 1 it rejects that sensor."""
    vibration: float = 0.0
    """1 is heavy."""
    is_clipping: bool = False
    """Whether an accelerometer has gone past its range since the report before."""
    saturated: tuple[int, ...] = ()
    """The outputs of the motors that are at full thrust."""
    traffic: tuple[Aircraft, ...] = ()
    has_a_collision_warning: bool = False


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    """`time_s` is the vehicle's clock. Places are metres east and north, and `height_m` is the estimate above home."""

    time_s: float
    armed: bool
    airborne: bool
    position_m: tuple[float, float] | None
    height_m: float
    altitude_m: float
    """The estimate above sea level, which does not jump when home moves."""
    climbed_m: float
    """The climb rate, added up over time from no fixed zero."""
    home_m: tuple[float, float] | None
    item_total: int | None
    charger_on: bool
    throttle: float | None
    flying_throttle: float
    """What it has taken to stay up on this flight, or 0."""
    lean_deg: float | None
    range_m: float | None
    gps_fix: int | None
    gps_altitude_m: float | None
    barometer_m: float | None
    prearm_ok: bool | None
    said: str
    """The autopilot's recent warnings."""
    missing: tuple[str, ...]
    """What we cannot supervise without, and have not heard."""
    pack: PackState
    health: Health


@dataclass(frozen=True, kw_only=True)
class MotorStop:
    """How a flight ended, if that was seen. The values are from the last moment with the vehicle armed."""

    time_s: float
    idle_s: float | None
    """How long the throttle had been too low to carry the vehicle."""
    impact_mps: float
    """The highest speed, across and down, just above the height at which it came to rest."""
    height_m: float | None
    """None after a reboot, from which heights count anew."""
    position_m: tuple[float, float] | None
    item: int | None
    gps_fix: int | None
