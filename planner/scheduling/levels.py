"""The one model of a sensor's level: what is known of it, how it falls, and what a charge or a report does to it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from planner.arrays import Bools, Floats
from planner.model.network import Network
from planner.model.schedule import life_s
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
        is_assumed: Whether it rests on the guess that the sensor began full. Any report replaces such a level.
        basis: After part charges `share` is an estimate. This is then the time of the last level that was certain, and
            that level plus all the charges since. A drain is measured from there.
    """

    unix_s: float
    share: float
    fall_per_s: float | None = None
    is_assumed: bool = False
    basis: tuple[float, float] | None = None


class SensorLevels:
    """The levels of a whole field. Its arrays are by node: the stations first, which never run down.

    A sensor that is not among the `known` is assumed to be full at `now_s`.
    """

    def __init__(self, network: Network, vehicle: Vehicle, known: Mapping[str, Level], now_s: float) -> None:
        self.sites = sites = (*network.stations, *network.sensors)
        self.planned_life_s = np.array([life_s(vehicle, site) for site in sites])
        self.life_s = self.planned_life_s.copy()
        """How long a full one lasts, at the measured drain if there is one."""
        self.since_s, self.share = np.full(len(sites), now_s, float), np.ones(len(sites))
        self.is_assumed: Bools = np.zeros(len(sites), bool)
        self.is_measured: Bools = np.zeros(len(sites), bool)
        assumed = Level(now_s, 1.0, is_assumed=True)
        for node, site in enumerate(network.sensors, len(network.stations)):
            self.note(node, known.get(site.id, assumed))

    def note(self, node: int, level: Level) -> None:
        self.since_s[node], self.share[node], self.is_assumed[node] = level.unix_s, level.share, level.is_assumed
        if level.fall_per_s:
            self.life_s[node], self.is_measured[node] = 1 / level.fall_per_s, True

    @property
    def empty_s(self) -> Floats:
        """When each runs dry unless it is charged; infinite without a drain, unless it is empty already."""
        return np.asarray(self.since_s + self.share * np.where(self.share > 0, self.life_s, 0.0))

    def shares(self, at_s: float | Floats) -> Floats:
        return np.asarray(self.share - np.maximum(0.0, at_s - self.since_s) / self.life_s).clip(0.0, 1.0)


def share_at(level: Level, planned_life_s: float, unix_s: float) -> float:
    """`SensorLevels.shares` for one sensor."""
    return max(0.0, level.share - max(0.0, unix_s - level.unix_s) * (level.fall_per_s or 1 / planned_life_s))


def after_reading(known: Level | None, unix_s: float, share: float) -> Level:
    """A reading that is older than what is known, or hardly differs from it, changes nothing."""
    if known is None or (known.is_assumed and (known.basis is None or unix_s > known.unix_s)):
        return Level(unix_s, share, known.fall_per_s if known else None)
    if unix_s <= known.unix_s:
        return known
    from_s, from_share = known.basis or (known.unix_s, known.share)
    fall, time_s = from_share - share, unix_s - from_s
    if fall < -_NOISE:
        return Level(unix_s, share, known.fall_per_s)
    if share == 0 < fall:
        return Level(unix_s, share, max(known.fall_per_s or 0.0, _EMPTY_FACTOR * fall / time_s))
    if share > 0 and (fall >= _LEAST_FALL - 1e-9 or time_s >= _LONG_S):
        return Level(unix_s, share, max(fall, _NOISE) / time_s)
    return known


def after_charge(known: Level | None, unix_s: float, share: float = 1.0) -> Level:
    return Level(unix_s, share, known.fall_per_s if known else None)


def after_part(known: Level | None, planned_life_s: float, unix_s: float, brought: float) -> Level:
    """After a hover that `brought` this share of the capacity. A whole charge fills it, whatever it held."""
    if brought >= 1 - 1e-9:
        return after_charge(known, unix_s)
    known = known or Level(unix_s, 1.0, is_assumed=True)
    share = share_at(known, planned_life_s, unix_s) + brought
    from_s, from_share = known.basis or (known.unix_s, known.share)
    basis = (from_s, from_share + brought - max(0.0, share - 1)) if share > brought else (unix_s, brought)
    return Level(unix_s, min(share, 1.0), known.fall_per_s, known.is_assumed, basis)


def levels_from(readings: Iterable[Reading], known: Mapping[str, Level] | None = None) -> dict[str, Level]:
    levels = dict(known or {})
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
