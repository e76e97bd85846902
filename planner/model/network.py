"""The field: a base, PADs and sensors on a local plane."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

from planner.errors import InputError, listed
from planner.model.geodesy import LatLon

MAX_SENSORS = 50_000
MAX_STATIONS = 2_000
MAX_EXTENT_M = 1_000_000.0
MAX_ID_BYTES = 255

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


class Kind(StrEnum):
    """What a site is."""

    BASE = "base"
    PAD = "pad"
    SENSOR = "sensor"


@dataclass(frozen=True, slots=True)
class Site:
    """A station or a sensor.

    Attributes:
        id: Its name, unique in the network.
        kind: Base, PAD or sensor.
        x_m: Metres east of the network's origin.
        y_m: Metres north of it.
        elevation_m: The ground's height above sea level, if it is known.
        capacity_j: The energy that fills a sensor. None takes the profile's.
        drain_w: The power that a sensor uses, if it is known.
        charge_w: The most power that a sensor takes from a charger. None takes all that the charger gives.
    """

    id: str
    kind: Kind
    x_m: float
    y_m: float
    elevation_m: float | None = None
    capacity_j: float | None = None
    drain_w: float | None = None
    charge_w: float | None = None

    def __post_init__(self) -> None:
        if not self.id.strip() or _UNPRINTABLE.search(self.id) or len(self.id.encode()) > MAX_ID_BYTES:
            raise InputError(f"id {self.id[:40]!r} must be 1 to {MAX_ID_BYTES} bytes of printable text")
        for name, value, low, high in (
            ("x", self.x_m, -MAX_EXTENT_M, MAX_EXTENT_M),
            ("y", self.y_m, -MAX_EXTENT_M, MAX_EXTENT_M),
            ("elevation", self.elevation_m, -500, 9_000),
            ("capacity", self.capacity_j, 0.001, 1e7),
            ("drain", self.drain_w, 0, 1e4),
            ("charge", self.charge_w, 0.001, 1e4),
        ):
            if value is not None and not low <= value <= high:
                raise InputError(f"{self.kind} {self.id}: {name} {value:,} is not between {low:,} and {high:,}")

    def distance_m(self, x_m: float, y_m: float) -> float:
        return math.hypot(x_m - self.x_m, y_m - self.y_m)


@dataclass(frozen=True)
class Network:
    """A field. A bare list of sensors is a network too, until something asks for its base.

    Attributes:
        sites: In the user's order.
        origin: Where x = y = 0 is. Without one the network can be planned and simulated, but not put on the globe.

    Members:
        sensors, stations, base, by_id
    """

    sites: tuple[Site, ...]
    origin: LatLon | None = None

    def __post_init__(self) -> None:
        if repeated := [name for name, count in Counter(site.id for site in self.sites).items() if count > 1]:
            raise InputError(f"each site needs its own id, but these are used twice: {listed(repeated)}")
        if len(bases := [site.id for site in self.sites if site.kind is Kind.BASE]) > 1:
            raise InputError(f"a network has one base, but this has {listed(bases)}; make the others PADs")
        for what, count, most in (
            ("sensors", len(self.sensors), MAX_SENSORS),
            ("stations", len(self.stations), MAX_STATIONS),
        ):
            if count > most:
                raise InputError(f"the network has {count:,} {what} and the limit is {most:,}; split it")

    @cached_property
    def sensors(self) -> tuple[Site, ...]:
        """The sites that are sensors."""
        return tuple(site for site in self.sites if site.kind is Kind.SENSOR)

    @cached_property
    def stations(self) -> tuple[Site, ...]:
        """The base, if there is one, and then the PADs."""
        stations = (site for site in self.sites if site.kind is not Kind.SENSOR)
        return tuple(sorted(stations, key=lambda site: site.kind is not Kind.BASE))

    @property
    def base(self) -> Site:
        """The base. Without one this raises `InputError`."""
        if not self.stations or self.stations[0].kind is not Kind.BASE:
            raise InputError("the network has no base; mark one with kind `base`, or add stations with `padhop place`")
        return self.stations[0]

    @cached_property
    def by_id(self) -> dict[str, Site]:
        """Each site, by its id."""
        return {site.id: site for site in self.sites}

    def require_origin(self) -> LatLon:
        if self.origin is None:
            raise InputError("the network is in metres and has no place on the globe; give --origin LAT,LON")
        return self.origin
