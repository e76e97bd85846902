"""Flying hours: clock times in a time zone, daylight at the site, or both at once."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo, available_timezones

from planner.errors import InputError
from planner.model.geodesy import LatLon
from planner.model.network import Network

Window = tuple[float, float]
"""When it opens and closes, in seconds since 1970."""

DAY_S = 86_400
# The sun's centre at sunrise, allowing for its radius and for refraction.
_HORIZON_DEG = -0.833
# For the launch itself, a wind that was not forecast, and a slow landing.
_SPARE_SHARE, _SPARE_S = 0.1, 120.0
_FORMS = "such as 07:00-19:00@Europe/Zurich, 06:00-11:00,15:00-20:00@UTC, daylight, or daylight-30"


@dataclass(frozen=True)
class _ClockTimes:
    """Each span is two times in minutes after midnight. One that runs past midnight ends after 24:00."""

    spans: tuple[tuple[int, int], ...]
    zone: ZoneInfo

    def on(self, day: date) -> list[Window]:
        midnight = datetime(day.year, day.month, day.day, tzinfo=self.zone)
        # When the clocks change, a time may come twice or not at all. The narrower reading of the window counts.
        return [(max(_readings_s(midnight, opens)), min(_readings_s(midnight, closes))) for opens, closes in self.spans]


@dataclass(frozen=True)
class _Daylight:
    place: LatLon
    margin_s: float

    def on(self, day: date) -> list[Window]:
        return _sunlit(self.place, day)


@dataclass(frozen=True)
class Hours:
    """The times at which the vehicle may be in the air. Get them from `Hours.parse`.

    Attributes:
        text: As they were given.
        rules: One for each text. All of them must hold.

    Members:
        parse, next_start_s
    """

    text: str
    rules: tuple[_ClockTimes | _Daylight, ...]

    @classmethod
    def parse(cls, texts: str | Iterable[str], network: Network | None = None) -> Hours:
        """Read the values of `--hours`.

        Args:
            texts: Such as "07:00-19:00@Europe/Zurich", or "daylight-30" for 30 minutes less at each end of the day.
            network: Daylight is that at its base, so it needs an origin.
        """
        given = [texts] if isinstance(texts, str) else list(texts)
        if not given:
            raise InputError(f"no flying hours were given; give some, {_FORMS}")
        return cls(" and ".join(given), tuple(_rule(text.strip(), network) for text in given))

    @property
    def zone(self) -> tzinfo | None:
        """The zone to show times in. None is the computer's own."""
        return next((rule.zone for rule in self.rules if isinstance(rule, _ClockTimes)), None)

    def at(self, network: Network) -> Hours:
        """The same hours, with the daylight of this network's base."""
        return Hours.parse(self.text.split(" and "), network)

    def next_start_s(self, from_s: float, duration_s: float) -> float | None:
        """The first moment at which a flight can leave and still land within the hours; None if none does in a year.

        Args:
            from_s: The earliest time, in seconds since 1970.
            duration_s: How long the flight takes.
        """
        for days in (2, 30, 370):
            for opens_s, closes_s in self.windows(from_s, from_s + duration_s + days * DAY_S):
                if closes_s - opens_s >= duration_s:
                    return opens_s
        return None

    def windows(self, from_s: float, until_s: float) -> list[Window]:
        """The hours between two times, in order."""
        first = datetime.fromtimestamp(from_s, UTC).date()
        days = [first + timedelta(count) for count in range(-2, int((until_s - from_s) // DAY_S) + 4)]
        common = [(from_s, until_s)]
        for rule in self.rules:
            margin_s = rule.margin_s if isinstance(rule, _Daylight) else 0.0
            own = [(a + margin_s, b - margin_s) for a, b in _merged(each for day in days for each in rule.on(day))]
            common = _shared(common, own)
        return common


def time_to_allow_s(planned_s: float) -> float:
    """How much of the flying hours, and of good weather, a sortie of this length must have ahead of it."""
    return planned_s * (1 + _SPARE_SHARE) + _SPARE_S


def longest_sortie_s(window_s: float) -> float:
    """The inverse of `time_to_allow_s`."""
    return (window_s - _SPARE_S) / (1 + _SPARE_SHARE)


def _rule(text: str, network: Network | None) -> _ClockTimes | _Daylight:
    if found := re.fullmatch(r"daylight(?:\s*-\s*(\d{1,3}))?", text, re.IGNORECASE):
        if network is None or network.origin is None:
            raise InputError("daylight depends on the place, and the network is in metres; give --origin LAT,LON")
        return _Daylight(network.origin.at(network.base.x_m, network.base.y_m), 60.0 * int(found[1] or 0))
    found = re.fullmatch(r"([\d:,\s\u2013-]+?)(?:[@\s]\s*([A-Za-z][\w/+-]*))?", text)
    if found is None:
        raise InputError(f"--hours is {text[:60]!r}, but must be clock times in a time zone, or daylight: {_FORMS}")
    spans = tuple(_span(part, text) for part in found[1].split(","))
    if found[2] is None:
        raise InputError(f"--hours {text} names no time zone; add one, as in {text}@Europe/Zurich or {text}@UTC")
    return _ClockTimes(spans, _zone(found[2]))


def _span(part: str, text: str) -> tuple[int, int]:
    found = re.fullmatch(r"\s*(\d\d?)(?::([0-5]\d))?\s*[\u2013-]\s*(\d\d?)(?::([0-5]\d))?\s*", part)
    opens, closes = (60 * int(found[at]) + int(found[at + 1] or 0) for at in (1, 3)) if found else (0, 0)
    if opens == closes or opens >= 24 * 60 or closes > 24 * 60:
        raise InputError(f"--hours {text[:60]} has {part.strip()!r}, but needs two different times, as in 07:00-19:30")
    return opens, closes + 24 * 60 * (closes < opens)


def _zone(name: str) -> ZoneInfo:
    known = {zone.lower(): zone for zone in available_timezones()}
    if name.lower() in known:
        return ZoneInfo(known[name.lower()])
    cities = [zone for zone in known if zone.endswith(f"/{name.lower()}")]
    close = cities or difflib.get_close_matches(name.lower(), known, 1)
    hint = f"did you mean {known[close[0]]}?" if close else "give one such as Europe/Zurich, or UTC"
    raise InputError(f"--hours names the time zone {name}, which is not known; {hint}")


def _readings_s(midnight: datetime, minutes: int) -> list[float]:
    return [(midnight + timedelta(minutes=minutes)).replace(fold=fold).timestamp() for fold in (0, 1)]


def _merged(windows: Iterable[Window]) -> list[Window]:
    merged: list[Window] = []
    for opens_s, closes_s in sorted(windows):
        if merged and opens_s <= merged[-1][1] + 1:
            merged[-1] = merged[-1][0], max(merged[-1][1], closes_s)
        elif opens_s < closes_s:
            merged.append((opens_s, closes_s))
    return merged


def _shared(first: list[Window], second: list[Window]) -> list[Window]:
    """The times that lie in both lists, each of which is in order."""
    shared, at, other = [], 0, 0
    while at < len(first) and other < len(second):
        (a, b), (c, d) = first[at], second[other]
        if max(a, c) < min(b, d):
            shared.append((max(a, c), min(b, d)))
        at, other = (at + 1, other) if b < d else (at, other + 1)
    return shared


@lru_cache(maxsize=1_200)
def _sunlit(place: LatLon, day: date) -> list[Window]:
    """From the sun's elevation, which unlike a time of sunrise also exists in a polar day or night."""
    from astral import Observer, sun

    observer = Observer(place.lat_deg, place.lon_deg)

    def is_up(at_s: float) -> bool:
        return sun.elevation(observer, datetime.fromtimestamp(at_s, UTC), with_refraction=False) > _HORIZON_DEG

    def last_light_s(light_s: float, dark_s: float) -> float:
        if is_up(dark_s):
            return dark_s
        while abs(dark_s - light_s) > 1:
            middle_s = (light_s + dark_s) / 2
            light_s, dark_s = (middle_s, dark_s) if is_up(middle_s) else (light_s, middle_s)
        return light_s

    # Days meet at mean midnight, so that a polar day has no gap in it.
    begins_s = datetime(day.year, day.month, day.day, tzinfo=UTC).timestamp() - place.lon_deg / 360 * DAY_S
    noon_s = begins_s + DAY_S / 2 + (sun.noon(Observer(0, 0), day).timestamp() % DAY_S - DAY_S / 2)
    return [(last_light_s(noon_s, begins_s), last_light_s(noon_s, begins_s + DAY_S))] if is_up(noon_s) else []
