"""What a fault is, and the few that need more than a parameter."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from benchmarks.sweep.bench import Bench
from benchmarks.sweep.field import VIA_THE_PAD
from mavlink_export.codec import mav

MOMENTS = ("pad", "cruise", "hover", "descent")

_FORCE = 21_196
_TRAFFIC_MPS, _PASS_S, _TRAFFIC_HEIGHT_M = 30.0, 60.0, 40.0


@dataclass(frozen=True)
class Fault:
    """A fault lasts to the end of its case, unless it is over in an instant or `each_second` ends it."""

    name: str
    source: str
    """The test or the code of the firmware that it is taken from."""
    parameters: Mapping[str, float] = field(default_factory=dict)
    """Set at the moment of the fault."""
    at_boot: Mapping[str, float] = field(default_factory=dict)
    """Hardware or conditions that the fault needs, with the supervisor and without."""
    once: Callable[[Bench], None] | None = None
    each_second: Callable[[Bench, int], None] | None = None
    """It is given the seconds since the fault began."""
    needs_flight: bool = False
    """It does nothing to a parked vehicle, so on the PAD it strikes 1 m into the take-off."""
    descent_height_m: float = 8.0
    moments: tuple[str, ...] = MOMENTS
    walk: str = VIA_THE_PAD


def force_disarm(bench: Bench) -> None:
    bench.command(mav.MAV_CMD_COMPONENT_ARM_DISARM, 0, _FORCE)


def passing_aircraft(bench: Bench, elapsed_s: int) -> None:
    """A light aircraft makes two passes of a minute each, northwards and low over the first sensor."""
    if elapsed_s >= 2 * _PASS_S:
        return
    network = bench.cycle.network
    sensor = network.sensors[0]
    place = network.require_origin().at(sensor.x_m, sensor.y_m + _TRAFFIC_MPS * (elapsed_s % _PASS_S - _PASS_S / 2))
    valid = (
        mav.ADSB_FLAGS_VALID_COORDS
        | mav.ADSB_FLAGS_VALID_ALTITUDE
        | mav.ADSB_FLAGS_VALID_HEADING
        | mav.ADSB_FLAGS_VALID_VELOCITY
        | mav.ADSB_FLAGS_VALID_CALLSIGN
    )
    bench.send(
        mav.MAVLink_adsb_vehicle_message(
            ICAO_address=37,
            lat=round(place.lat_deg * 1e7),
            lon=round(place.lon_deg * 1e7),
            altitude_type=mav.ADSB_ALTITUDE_TYPE_GEOMETRIC,
            altitude=round(_TRAFFIC_HEIGHT_M * 1_000),
            heading=0,
            hor_velocity=round(_TRAFFIC_MPS * 100),
            ver_velocity=0,
            callsign=b"SWEEP",
            emitter_type=mav.ADSB_EMITTER_TYPE_LIGHT,
            tslc=1,
            flags=valid,
            squawk=1200,
        )
    )


def then_after(seconds: int, parameters: Mapping[str, float]) -> Callable[[Bench, int], None]:
    """For a fault that passes."""

    def each_second(bench: Bench, elapsed_s: int) -> None:
        if elapsed_s == seconds:
            bench.set(parameters)

    return each_second
