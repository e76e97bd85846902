"""What is known of a sensor's charge, and the drain that its reports show."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from planner.model.network import Network
from planner.model.vehicle import Vehicle

# Levels often come in whole percent, so a drain is measured only over this large a fall, or this long a time.
_LEAST_FALL, _LONG_S = 0.05, 3 * 86_400.0
_NOISE = 0.02
# An empty sensor may have been empty for long. Its drain is guessed high, and the next report corrects that.
_EMPTY_FACTOR = 2.0


class Reading(NamedTuple):
    """A sensor's share of a full charge, at a time in seconds since 1970."""

    sensor: str
    unix_s: float
    share: float


@dataclass(frozen=True)
class Level:
    """A sensor's charge.

    Attributes:
        unix_s: When it was known, in seconds since 1970.
        share: Of a full charge, at that time.
        fall_per_s: The share that it loses each second, if that has been measured.
    """

    unix_s: float
    share: float
    fall_per_s: float | None = None


def after_reading(known: Level | None, unix_s: float, share: float) -> Level:
    """A reading that is older than what is known, or hardly differs from it, changes nothing."""
    if known is None:
        return Level(unix_s, share)
    fall, time_s = known.share - share, unix_s - known.unix_s
    if time_s <= 0:
        return known
    if fall < -_NOISE:
        return Level(unix_s, share, known.fall_per_s)
    if share == 0 < fall:
        return Level(unix_s, share, max(known.fall_per_s or 0.0, _EMPTY_FACTOR * fall / time_s))
    if share > 0 and (fall >= _LEAST_FALL - 1e-9 or time_s >= _LONG_S):
        return Level(unix_s, share, max(fall, _NOISE) / time_s)
    return known


def after_charge(known: Level | None, unix_s: float, share: float = 1.0) -> Level:
    return Level(unix_s, share, known.fall_per_s if known else None)


def levels_from(readings: Iterable[Reading]) -> dict[str, Level]:
    levels: dict[str, Level] = {}
    for sensor, unix_s, share in sorted(readings, key=lambda reading: reading.unix_s):
        levels[sensor] = after_reading(levels.get(sensor), unix_s, share)
    return levels


def with_measured_drains(network: Network, vehicle: Vehicle, levels: Mapping[str, Level]) -> Network:
    falls = {name: level.fall_per_s for name, level in levels.items() if level.fall_per_s}
    sites = (
        replace(site, drain_w=falls[site.id] * vehicle.capacity_j(site)) if site.id in falls else site
        for site in network.sites
    )
    return replace(network, sites=tuple(sites))
