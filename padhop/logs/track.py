"""A flown track: one sample for each position report."""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from mavlink_export.autopilots.base import ChargerReader
from mavlink_export.codec import Message, mav
from mavlink_export.link.tlog import read_tlog
from mavlink_export.protocol.peer import Peer
from padhop.companion.known.monitors import PackReading
from padhop.companion.known.pack import Pack
from padhop.companion.known.telemetry import Telemetry, is_a_place
from padhop.logs.flights import sound_fixes
from padhop.logs.read import MAX_LOG_BYTES, OWN_LOGS, readings_in
from padhop.logs.readings import Readings
from planner.errors import InputError
from planner.files import PathLike, read_bytes
from planner.model.geodesy import LatLon
from planner.model.vehicle import Vehicle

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
        self.telemetry = Telemetry(origin, vehicle)
        if read_charger is not None:
            self.telemetry.read_charger = read_charger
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
    """The pack is estimated as the supervisor would have. Such a log shows lift-off, so that stands for arming."""
    fixes, pack, samples = sound_fixes(readings), Pack(vehicle), []
    states, monitors = deque(sorted(readings.airborne)), deque(readings.monitors)
    airborne = states[0][1]
    places = (axis.tolist() for axis in (fixes[:, 0], *origin.project(fixes[:, 1], fixes[:, 2]), fixes[:, 3]))
    for time_s, x_m, y_m, altitude_m in zip(*places, strict=True):
        while states and states[0][0] <= time_s:
            _, airborne = states.popleft()
        # A reading whose time is damaged is passed over, so that it does not hold up those behind it.
        while monitors and not time_s < monitors[0].time_s <= fixes[-1, 0]:
            if (reading := monitors.popleft()).time_s <= time_s:
                pack.take(_believable(reading), time_s, airborne, airborne)
        samples.append(Sample(time_s, x_m, y_m, altitude_m, airborne, False, pack.charge_j, pack.count.drawn_j))
    return samples


def _believable(reading: PackReading) -> PackReading:
    """Without the values that stand for "unknown" in these logs, or that damage has put out of range."""

    def within(value: float | None, low: float, high: float) -> float | None:
        return value if value is not None and low <= value <= high else None

    return replace(
        reading,
        voltage_v=within(reading.voltage_v, 1, 200),
        current_a=None if reading.current_a == -1 else within(reading.current_a, -500, 2_000),
        counter_j=within(reading.counter_j, 0, 1e10),
        counter_mah=within(reading.counter_mah, 0, 1e8),
        share=within(reading.share, 0, 1),
    )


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
