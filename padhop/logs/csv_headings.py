"""What the heading of a CSV log's column says: the quantity, and its unit."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from planner.formats.networks.headings import words


def _units(*groups: tuple[str, float]) -> dict[str, float]:
    return {word: factor for spellings, factor in groups for word in spellings.split()}


_SECONDS = _units(
    ("s sec secs second seconds", 1.0),
    ("ms msec millis millisecond milliseconds", 1e-3),
    ("us \u03bcs usec micros microsecond microseconds", 1e-6),
    ("ns nsec nanosecond nanoseconds", 1e-9),
    ("minute minutes", 60.0),
)
_METRES = _units(("m metre metres meter meters", 1.0), ("ft feet foot", 0.3048), ("cm", 0.01), ("mm", 1e-3))
_DEGREES = _units(("deg degree degrees dd", 1.0))
_VOLTS = _units(("v volt volts", 1.0), ("mv millivolts", 1e-3))
_AMPERES = _units(("a amp amps ampere amperes", 1.0), ("ca", 0.01), ("ma milliamps", 1e-3))
_WATTS = _units(("w watt watts", 1.0), ("kw", 1e3), ("mw", 1e-3))
_JOULES = _units(("j joules", 1.0), ("kj", 1e3), ("wh", 3_600.0))

# Words that say where a value comes from, and not what it is.
_NEUTRAL = "in osd drone vehicle aircraft uav"
_PLACE = "pos position gps gnss global local ned enu"
_PACK = "battery batt bat pack main total system 0 1 2"
_USED = "used consumed drawn discharged"


@dataclass(frozen=True)
class Quantity:
    """A heading names it if it has one of `names`, and no other words than `others` and one unit.

    So `home_latitude`, `max_altitude` and `cell_voltage` name nothing. `example` is a heading for messages.
    """

    label: str
    example: str
    names: str
    others: str
    units: Mapping[str, float]


QUANTITIES = {
    "time": Quantity(
        "time",
        "time_s",
        "time timestamp datetime t elapsed seconds millis milliseconds",
        "flight fly boot since start stamp date utc gmt local unix epoch iso gps log",
        _SECONDS,
    ),
    "lat": Quantity("latitude", "latitude", "lat latitude", f"{_PLACE} n", _DEGREES),
    "lon": Quantity("longitude", "longitude", "lon long lng longitude", f"{_PLACE} e", _DEGREES),
    "x": Quantity("distance east", "east_m", "x east easting", f"{_PLACE} utm", _METRES | _DEGREES),
    "y": Quantity("distance north", "north_m", "y north northing", f"{_PLACE} utm", _METRES | _DEGREES),
    "height": Quantity(
        "height",
        "height_m",
        "height alt altitude elevation z up down",
        f"{_PLACE} above takeoff take off home rel relative baro barometric sea level sealevel msl amsl asl agl",
        _METRES,
    ),
    "voltage": Quantity("voltage", "voltage_v", "voltage volt volts vbat vbatt", _PACK, _VOLTS),
    "current": Quantity("current", "current_a", "current curr amps amperage ibat", f"{_PACK} draw", _AMPERES),
    "power": Quantity("power", "power_w", "power watts", f"{_PACK} draw electrical", _WATTS),
    "used_j": Quantity("energy used", "energy_used_wh", f"energy {_USED}", _PACK, _JOULES),
    "used_mah": Quantity("charge used", "used_mah", _USED, f"{_PACK} capacity current", {"mah": 1.0, "ah": 1e3}),
    "percent": Quantity(
        "percentage",
        "battery_percent",
        "battery batt bat soc remain remaining",
        f"{_PACK} level charge power",
        _units(("percent percentage pct", 0.01)),
    ),
    "flying": Quantity("flying state", "is_flying", "flying isflying airborne air", "is", {}),
    "landed": Quantity("landed state", "landed", "landed", "is", {}),
    "flight": Quantity("flight's number", "flight", "flight", "id no number", {}),
    "payload": Quantity("payload", "payload", "payload", "mass weight g kg", {}),
}
# Without its unit, a heading such as "battery" or "consumed" could be any of several things.
_NEED_A_UNIT = ("used_j", "used_mah", "percent")


class Meaning(NamedTuple):
    """`factor` turns the column into SI units, or mAh. It is None if the heading has no unit."""

    role: str
    factor: float | None


def meaning_of(heading: str) -> Meaning | None:
    said = words(heading.replace("%", " percent ").replace("mAh", " mah ").replace("°", " deg "))
    for role, quantity in QUANTITIES.items():
        names, factors = set(quantity.names.split()), {quantity.units[word] for word in said & quantity.units.keys()}
        known = names.union(quantity.others.split(), _NEUTRAL.split(), quantity.units)
        if said & names and said <= known and (role in _NEED_A_UNIT) <= len(factors) <= 1:
            return Meaning(role, factors.pop() if factors else None)
    return None


def resembles(heading: str, role: str) -> bool:
    """Whether a heading that was not understood has the quantity's name in it."""
    return meaning_of(heading) is None and bool(words(heading) & set(QUANTITIES[role].names.split()))


def says_degrees(heading: str) -> bool:
    return "°" in heading or bool(words(heading) & _DEGREES.keys())


def height_rank(heading: str) -> int:
    """The lowest is used. Height above take-off is the autopilot's own, and height above the ground follows hills."""
    said = words(heading)
    if said & {"agl", "elevation"}:
        return 3
    if said & {"gps", "gnss"}:
        return 2
    return 0 if said & {"takeoff", "take", "home", "rel", "relative", "height"} else 1
