"""A flown track: one sample for each position report."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mavlink_export.autopilots.base import ChargerReader
from mavlink_export.codec import Message, mav
from mavlink_export.link.tlog import read_tlog
from mavlink_export.protocol.peer import Peer
from padhop.companion.known.telemetry import Telemetry, is_a_place
from padhop.logs.energy import energy_drawn
from padhop.logs.flights import in_time_order, sound_fixes, spells
from padhop.logs.read import MAX_LOG_BYTES, OWN_LOGS, readings_in
from padhop.logs.readings import BatteryReading, Readings
from planner.arrays import Floats
from planner.errors import InputError
from planner.files import PathLike, read_bytes
from planner.model.chemistry import CHARGE_SHARES, CHEMISTRIES
from planner.model.geodesy import LatLon
from planner.model.vehicle import Vehicle

_RESTING_A = 1.0
TRUTH_MESSAGES = {"ardupilot": mav.MAVLINK_MSG_ID_SIM_STATE, "px4": mav.MAVLINK_MSG_ID_HIL_STATE_QUATERNION}
"""What each firmware's simulator tells its true position in, if asked."""


class Sample(NamedTuple):
    """`time_s` is the vehicle's clock, and `altitude_m` its own idea of height above sea level.

    `charge_j` is the estimate of what the pack holds, and `drawn_j` the count of all that has been drawn so far.
    """

    time_s: float
    x_m: float
    y_m: float
    altitude_m: float
    airborne: bool
    charger_on: bool
    charge_j: float | None
    drawn_j: float


class Recorder:
    """A tap for a link, or a reader of logged messages. Where a simulator tells its true position, that is recorded."""

    def __init__(self, origin: LatLon, vehicle: Vehicle, read_charger: ChargerReader | None = None) -> None:
        self.samples: list[Sample] = []
        self.telemetry = Telemetry(origin, vehicle, read_charger or (lambda _: None))
        self.true_place: tuple[float, float, float] | None = None
        self._origin = origin
        self._peer = Peer(lambda _: None, lambda: 0.0)

    def __call__(self, message: Message) -> None:
        if not self._peer.accepts(message):
            return
        now = self.telemetry
        now.update(message)
        match message.get_type():
            case "SIM_STATE":
                self._know(message.lat_int, message.lon_int, message.alt)
            case "HIL_STATE_QUATERNION":
                self._know(message.lat, message.lon, message.alt / 1_000)
            case "GLOBAL_POSITION_INT" if now.position_m is not None:
                x_m, y_m, altitude_m = self.true_place or (*now.position_m, message.alt / 1_000)
                airborne, pack = bool(now.armed if now.airborne is None else now.airborne), now.pack
                self.samples.append(
                    Sample(
                        now.time_s,
                        x_m,
                        y_m,
                        altitude_m,
                        airborne,
                        bool(now.charger_on),
                        pack.charge_j,
                        pack.count.drawn_j,
                    )
                )

    def _know(self, lat_e7: int, lon_e7: int, altitude_m: float) -> None:
        if is_a_place(lat_e7, lon_e7):
            self.true_place = (*self._origin.offset_m(LatLon(lat_e7 / 1e7, lon_e7 / 1e7)), altitude_m)


def read_track(logs: Iterable[PathLike], origin: LatLon, vehicle: Vehicle) -> list[Sample]:
    """The track in one vehicle's telemetry logs, given in order, or in its `.bin` or `.ulg`. It shows no charger."""
    recorder = Recorder(origin, vehicle)
    for path in logs:
        if (data := read_bytes(path, MAX_LOG_BYTES)).startswith(OWN_LOGS):
            (readings,) = readings_in(data, path)
            if lacking := readings.lacks() or [readings.sources[0]] * (not readings.on_globe):
                raise InputError(f"cannot draw {path}: it has no {' and no '.join(lacking)}")
            recorder.samples += _samples_of(readings, origin, vehicle)
        else:
            for message in read_tlog(data):
                recorder(message)
    return recorder.samples


def _samples_of(readings: Readings, origin: LatLon, vehicle: Vehicle) -> list[Sample]:
    """Such a log begins as the vehicle is armed, so each flight's charge is counted down from what it began with."""
    fixes, battery = sound_fixes(readings), in_time_order(readings.battery, 6)
    time_s, airborne = fixes[:, 0], np.zeros(len(fixes), bool)
    charge_j, drawn_j = np.full(len(fixes), np.nan), np.zeros(len(fixes))
    for up_s, down_s in spells(readings, airborne=True):
        airborne |= (rows := (time_s >= up_s) & (time_s < down_s))
        if rows.sum() > 1 and (drawn := energy_drawn(battery, time_s[rows], vehicle.battery_j)):
            used_j = np.interp(time_s, time_s[rows], drawn.used_j)
            charge_j[rows] = _share_before(battery, time_s[rows][0], vehicle) * vehicle.battery_j - used_j[rows]
            drawn_j += used_j
    columns = (time_s, *origin.project(fixes[:, 1], fixes[:, 2]), fixes[:, 3], airborne, charge_j, drawn_j)
    return [
        Sample(at_s, x_m, y_m, altitude_m, is_up, False, None if math.isnan(left_j) else left_j, used)
        for at_s, x_m, y_m, altitude_m, is_up, left_j, used in zip(
            *(column.tolist() for column in columns), strict=True
        )
    ]


def _share_before(battery: Floats, time_s: float, vehicle: Vehicle) -> float:
    """The state of charge at a lift-off: by the last voltage without load, or else by the percentage, or else NaN."""
    before = [BatteryReading(*row) for row in battery[(battery[:, 0] <= time_s + 1) & (battery[:, 0] >= time_s - 60)]]
    chemistry = CHEMISTRIES[vehicle.chemistry]
    for reading in reversed(before):
        if (
            vehicle.cells
            and 0 <= reading.current_a < _RESTING_A
            and chemistry.explains(reading.voltage_v, vehicle.cells)
        ):
            return float(np.interp(reading.voltage_v / vehicle.cells, chemistry.high_curve_v, CHARGE_SHARES))
    return next((reading.share for reading in reversed(before) if 0 <= reading.share <= 1), math.nan)


def flights_in(samples: list[Sample]) -> list[list[Sample]]:
    """Each time in the air, with the last sample on the ground before it and the first after it."""
    flights, first = [], None
    for index, sample in enumerate(samples):
        if sample.airborne and first is None:
            first = max(0, index - 1)
        elif not sample.airborne and first is not None:
            flights.append(samples[first : index + 1])
            first = None
    return flights if first is None else [*flights, samples[first:]]
