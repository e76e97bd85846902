"""An hourly forecast, and what it means for a flight."""

import bisect
import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from planner.model.conditions import Wind
from planner.model.vehicle import Vehicle

_LONGEST_STEP_S = 3 * 3_600
# Wind grows with height by about this power, over open country. Forecasts give it at 10 m.
_SHEAR, _MAST_M = 1 / 7, 10.0


class ForecastHour(NamedTuple):
    """Wind and temperature are those at `time_s`. Gusts and rain are those of the hour before it. NaN is unknown."""

    time_s: float
    wind_mps: float
    from_deg: float
    gust_mps: float
    rain_mm: float
    temperature_c: float


@dataclass(frozen=True)
class Forecast:
    hours: tuple[ForecastHour, ...]

    def objection(self, vehicle: Vehicle, start_s: float, end_s: float) -> str | None:
        """Why the vehicle may not be in the air between these times, or None if it may."""
        hours = self._around(start_s, end_s)
        if not hours:
            return "the forecast does not cover the next flight"
        wind_mps, gust_mps = max(hour.wind_mps for hour in hours), max(hour.gust_mps for hour in hours[1:])
        rain_mm, coldest_c = max(hour.rain_mm for hour in hours[1:]), min(hour.temperature_c for hour in hours)
        for is_beyond, found, limit in (
            (wind_mps > vehicle.wind_limit_mps, f"wind of {wind_mps:.1f} m/s", vehicle.wind_limit_mps),
            (gust_mps > vehicle.gust_limit_mps, f"gusts of {gust_mps:.1f} m/s", vehicle.gust_limit_mps),
            (rain_mm > vehicle.max_rain_mm_per_h, f"rain of {rain_mm:.3g} mm/h", vehicle.max_rain_mm_per_h),
            (coldest_c < vehicle.min_temperature_c, f"cold of {coldest_c:.1f} C", vehicle.min_temperature_c),
        ):
            if is_beyond:
                return f"the forecast has {found}, and the limit is {limit:g}"
        return None

    def wind(self, height_m: float, start_s: float, end_s: float) -> Wind:
        """The mean wind at a height between times that the forecast covers. Its uncertainty spans the hours' winds."""
        gain = max(1.0, height_m / _MAST_M) ** _SHEAR
        winds = [Wind(min(hour.wind_mps * gain, 150), hour.from_deg) for hour in self._around(start_s, end_s)]
        vectors = [wind.vector_mps for wind in winds]
        east_mps, north_mps = (sum(axis) / len(vectors) for axis in zip(*vectors, strict=True))
        spread_mps = max(math.dist(vector, (east_mps, north_mps)) for vector in vectors)
        from_deg = math.degrees(math.atan2(-east_mps, -north_mps))
        return Wind(round(math.hypot(east_mps, north_mps), 2), round(from_deg, 1) % 360, min(round(spread_mps, 2), 150))

    def coldest_c(self, start_s: float, end_s: float) -> float:
        """Between times that the forecast covers."""
        return min(hour.temperature_c for hour in self._around(start_s, end_s))

    def next_change_s(self, time_s: float) -> float | None:
        """The first of its hours after this time."""
        index = bisect.bisect_right(self.hours, time_s, key=lambda hour: hour.time_s)
        return self.hours[index].time_s if index < len(self.hours) else None

    def _around(self, start_s: float, end_s: float) -> tuple[ForecastHour, ...]:
        """From the last hour before the start to the first after the end; none unless all of those are known."""
        first = bisect.bisect_right(self.hours, start_s, key=lambda hour: hour.time_s) - 1
        last = max(first + 1, bisect.bisect_left(self.hours, end_s, key=lambda hour: hour.time_s))
        if first < 0 or last >= len(self.hours):
            return ()
        hours = self.hours[first : last + 1]
        steps_s = (after.time_s - before.time_s for before, after in pairwise(hours))
        # The first hour's gusts and rain are over before the start.
        needed = (hours[0]._replace(gust_mps=0, rain_mm=0), *hours[1:])
        return () if max(steps_s) > _LONGEST_STEP_S or math.isnan(sum(map(sum, needed))) else hours
