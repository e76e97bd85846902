"""A healthy vehicle that is ready on its base, as the supervisor's decisions see it."""

from dataclasses import replace

from mavlink_export.autopilots import AUTOPILOTS
from mavlink_export.codec import mav
from padhop.companion.decisions.clearance import Outlook
from padhop.companion.decisions.conditions import Departure, Standing
from padhop.companion.decisions.snapshot import Aircraft, Health, PackState, Snapshot
from padhop.companion.known.monitors import PackReading
from planner.formats.profile import load_vehicle
from planner.model.network import Kind, Site

# With a battery of 1,000 kJ, one percent is 10 kJ and the reserve is 200 kJ.
QUAD = replace(load_vehicle("field-quad"), battery_j=1_000_000)
RTK, FLOATING, PLAIN, NO_FIX = (
    getattr(mav, f"GPS_FIX_TYPE_{name}") for name in ("RTK_FIXED", "RTK_FLOAT", "3D_FIX", "2D_FIX")
)
ESTIMATING = 0x3F


def reading(**changes):
    return replace(PackReading(0, (0,), voltage_v=25.2, current_a=0.0, share=1.0, gauged=True), **changes)


def pack(percent=100, **changes):
    held = {
        "charge_j": percent * 10_000,
        "sure_j": percent * 10_000,
        "full_j": 1_000_000,
        "excused_j": 0,
        "has_charged": False,
    }
    return replace(PackState(reading=reading(), age_s=0, voltage_v=25.2, cells=6, **held), **changes)


def aircraft(east_m, north_m=0, up_m=0, velocity_mps=(0, 0, 0)):
    return Aircraft(name="N123", offset_m=(east_m, north_m, up_m), velocity_mps=velocity_mps)


def snapshot(**changes):
    health = {name: changes.pop(name) for name in list(changes) if name in Health.__dataclass_fields__}
    ready = Snapshot(
        time_s=100,
        armed=False,
        airborne=False,
        position_m=(0, 0),
        height_m=0,
        altitude_m=500,
        climbed_m=40,
        home_m=(0, 0),
        item_total=9,
        charger_on=False,
        throttle=0,
        flying_throttle=0,
        lean_deg=0,
        range_m=None,
        gps_fix=RTK,
        gps_altitude_m=500,
        barometer_m=470,
        prearm_ok=True,
        said="",
        missing=(),
        pack=pack(),
        health=Health(**health),
    )
    return replace(ready, **changes)


def outlook(**changes):
    nothing = dict.fromkeys(("hours", "forecast", "forecast_fault", "planned_wind", "measured_wind"))
    return replace(Outlook(now_s=0, vehicle=QUAD, most_wind_mps=15, **nothing), **changes)


def standing(**changes):
    """Changes to the snapshot are given alongside."""
    own = {name: changes.pop(name) for name in list(changes) if name in Standing.__dataclass_fields__}
    ready = Standing(
        now=snapshot(**changes),
        vehicle=QUAD,
        autopilot=AUTOPILOTS["ardupilot"],
        station=Site("p0", Kind.BASE, 0, 0),
        pad_radius_m=3,
        system=1,
        expected_system=None,
        speaks_mavlink_1=False,
        ever_flown=True,
        height_doubt=None,
        wind_mps=None,
        order=None,
        is_stranded=False,
        clock_error_s=0,
        free_bytes=None,
        outlook=outlook(),
    )
    return replace(ready, **own)


def departure(**changes):
    rates_hz = {"position": 10, "charger": 10, "rangefinder": 0} | changes.pop("rates_hz", {})
    ready = Departure(
        needed_j=800_000, charge_j=1_000_000, time_s=600, settings=(), rates_hz=rates_hz, items=10, mission_fault=None
    )
    return replace(ready, **changes)
