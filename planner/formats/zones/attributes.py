"""What a feature's attributes say of its zone: the name, the radius and the floor."""

import math
import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

from planner.errors import InputError
from planner.formats.lengths import FOOT_M, metres_per
from planner.formats.networks.headings import words
from planner.formats.zones.area import Area
from planner.model.zones import Floor, Reference

_RADIUS = {"radius", "rayon", "raggio", "raio", "straal", "rad"}
# A shapefile cuts its keys to ten letters.
_UNIT = {"unit", "units", "uni", "uom", "dimensions"}
_RADIUS_FILLER = {"in", "value", "circle", "zone", "buffer", "extent", "geometry", "horizontal", "projection"}
_OTHER_SIZE = {"buffer", "diameter", "width", "semi"}
_HEIGHT = {"lower", "upper", "floor", "ceiling", "height", "alt", "altitude", "elevation"}
_SCHEDULE = {"limitedApplicability", "applicability"}
_REFERENCES = {
    word: reference
    for reference, spellings in (
        (Reference.GROUND, "agl gnd sfc asfc agnd ground surface"),
        (Reference.SEA, "amsl msl asl"),
        (Reference.ELLIPSOID, "wgs hae"),
        (Reference.PRESSURE, "fl std"),
    )
    for word in spellings.split()
}
# Without a unit, a smaller radius is surely not in metres, and one below the second may not be.
_LEAST_METRES, _USUAL_METRES = 1.0, 10.0

SCHEDULED = "schedules are not followed, so these hold at all times"


class Attributes:
    """A feature's attributes, with nested tables flattened into keys such as "lowerLimit value"."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._given = values
        self._values = [(key, words(key), value) for key, value in _flattened(values, "") if value not in (None, "")]

    def label(self) -> Area:
        """An area without a shape, with all else that is known."""
        names = sorted(
            (rank, at, _text(value))
            for at, (key, _, value) in enumerate(self._values)
            if (rank := _name_rank(key)) is not None
        )
        identifier = next((text for rank, _, text in names if rank == 2), "")
        name = next((text for _, _, text in names if text), "")
        timed = any(_is_limited(self._given.get(key)) for key in _SCHEDULE)
        return Area(name, identifier, floor=self._floor(), remark=SCHEDULED if timed else "")

    @property
    def restricts(self) -> bool:
        return "NO_RESTRICTION" not in (self._given.get("type"), self._given.get("restriction"))

    @property
    def lacks_its_radius(self) -> bool:
        """Whether there is a key for a radius, with nothing in it."""
        keys = (words(key) for key, value in _flattened(self._given, "") if not value)
        return any(said & _RADIUS and not said & _UNIT for said in keys)

    def radius_m(self, map_in_metres: bool = True) -> tuple[float, bool]:
        """The radius, or 0 if there is none, and whether it is doubtfully small for want of a unit."""
        stated = [
            (key, said, value) for key, said, value in self._values if said & _RADIUS and not said & _UNIT and value
        ]
        radii = [self._radius_m(*each, map_in_metres) for each in stated]
        if radii and min(radii)[0] < 0.99 * max(radii)[0]:
            raise InputError(f"its {' and '.join(key for key, _, _ in stated)} disagree; keep one")
        if not radii and (other := next((k for k, said, value in self._values if said & _OTHER_SIZE and value), None)):
            raise InputError(f"it has a {other[:40]}, which is not read; draw its outline, or give a point a radius_m")
        return max(radii, default=(0.0, False))

    def _radius_m(self, key: str, said: frozenset[str], value: object, map_in_metres: bool) -> tuple[float, bool]:
        stated = f"its {key[:40]} is {repr(value)[:40]}"
        # 1,500 may be one and a half or fifteen hundred.
        typed = re.fullmatch(r"\s*(-?(?:\d+\.?\d*(?:e[+-]?\d+)?|\.\d+|\d+,\d\d?|0,\d+))\s*([^\d,]*)", str(value))
        if not typed or not 0 < (number := float(typed[1].replace(",", "."))) < math.inf:
            raise InputError(f"{stated}, but must be a number above 0")
        units = [*(said - _RADIUS - _RADIUS_FILLER), *filter(None, [typed[2].strip()])]
        units += [str(unit) for _, of, unit in self._values if of & _RADIUS and of & _UNIT]
        if not units:
            units = [str(unit) for _, of, unit in self._values if of & _UNIT and of <= _UNIT | _RADIUS_FILLER]
            if any(of & _HEIGHT for _, of, _ in self._values) and set(map(metres_per, units)) - {1.0}:
                raise InputError(f"{stated}, and {units[0][:20]!r} may be the unit of its heights only; give radius_m")
        if not units and (number < _LEAST_METRES or not map_in_metres):
            raise InputError(f"{stated}, in no stated unit; give radius_m, or a radius_unit")
        factors = set(map(metres_per, units)) or {1.0}
        if len(factors) > 1 or (factor := factors.pop()) is None:
            raise InputError(f"{stated}, and {' '.join(units)[:40]!r} is not one known unit; give radius_m")
        return number * factor, not units and number < _USUAL_METRES

    def _floor(self) -> Floor | None:
        parts = []
        for _, said, value in self._values:
            if said & {"lower", "floor"} and not said & {"desc", "description"}:
                parts += [str(value), *(word for word in said if word in _REFERENCES or metres_per(word))]
        if parts:
            parts += [str(unit) for _, said, unit in self._values if "uom" in said and said <= _UNIT]
        return floor_from(" ".join(parts))


@lru_cache(maxsize=1_024)
def floor_from(text: str, usual_unit_m: float | None = None) -> Floor | None:
    """A floor such as "1500 ft AMSL" or "FL65". None, so that the zone starts at the ground, unless it is certain."""
    tokens = re.findall(r"-?\d+(?:\.\d+)?|[^\W\d_]+|\S", text[:200].lower().replace("wgs84", "wgs"))
    numbers = {float(token) for token in tokens if re.fullmatch(r"-?[0-9.]*[0-9]", token)}
    others = [token for token in tokens if not token[-1].isdigit()]
    references = {_REFERENCES[token] for token in others if token in _REFERENCES}
    units = {FOOT_M if token == "f" else metres_per(token) for token in others if token not in _REFERENCES}
    if "fl" in others and not units:
        units = {100 * FOOT_M}
    units = units or {usual_unit_m}
    if len(numbers) != 1 or len(references) != 1 or len(units) != 1 or (unit_m := units.pop()) is None:
        return None
    height_m = numbers.pop() * unit_m
    return Floor(round(height_m, 2), references.pop()) if 0.01 <= height_m <= Floor.HIGHEST_M else None


def _flattened(values: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key} ")
        else:
            yield prefix + key, value


@lru_cache(maxsize=1_024)
def _name_rank(key: str) -> int | None:
    said = words(key)
    ranks = (
        said in ({"name"}, {"title"}),
        said & {"name", "nom", "nombre", "label"} and not said & {"authority", "contact"},
        said in ({"identifier"}, {"id"}, {"ident"}),
    )
    return next((rank for rank, fits in enumerate(ranks) if fits), None)


def _text(value: object) -> str:
    """ED-318 gives a name in several languages, of which we take the English one, or else the first."""
    if not isinstance(value, list):
        return str(value)
    entries = [entry if isinstance(entry, dict) else {"text": entry} for entry in value]
    entries.sort(key=lambda entry: not str(entry.get("lang")).lower().startswith("en"))
    return next((str(entry["text"]) for entry in entries if entry.get("text")), "")


def _is_limited(periods: object) -> bool:
    return isinstance(periods, list) and any(isinstance(at, dict) and at.get("permanent") != "YES" for at in periods)
