"""What a column's heading says about it."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_AXES = {
    "lat": _set(
        "lat latitude latitud latitudine lattitude latdd latdeg gpslat declat ylat breite breitengrad breedtegraad "
        "широта 纬度 緯度 北纬 南纬 北緯 南緯"
    ),
    "lon": _set(
        "lon long lng longitude longitud longitudine longtitude londd longdd londeg gpslon declon declong xlon lange "
        "laenge langengrad laengengrad lengtegraad долгота 经度 経度 东经 西经 東経 西経"
    ),
    "x": _set("x xcoord utmx utme east easting eastings rechtswert"),
    "y": _set("y ycoord utmy utmn north northing northings hochwert"),
}
_SITE = _set("sensor node station site device logger point waypoint location place")
# O is east in German and Dutch, and west in French, Spanish, Portuguese and Italian.
_COMPASS = {
    "N": _set("n north northern nord norte noord nordlich nordliche noorderbreedte 北纬 北緯"),
    "S": _set("s south southern sur sud sul sued zuid sudlich sudliche suedliche zuiderbreedte 南纬 南緯"),
    "E": _set("e east eastern est este leste ost oost ostlich ostliche oestliche oosterlengte 东经 東経"),
    "W": _set("w west western oeste ouest ovest westlich westliche westerlengte 西经 西経"),
    "O": _set("o"),
}
_AXIS_FILLER = _SITE.union(*_COMPASS.values()) | _set(
    "in deg degree degrees dd dms ddm dec decimal wgs 84 gps geo coord coordinate coordinates pos position utm "
    "x y m metres meters km ft feet"
)
NOT_A_VALUE = _set("error err accuracy acc sd std sigma uncertainty precision source method units unit datum")

LENGTHS = (
    dict.fromkeys(_set("m metre metres meter meters masl"), 1.0)
    | dict.fromkeys(_set("ft feet foot ftus usft"), 0.3048)
    | {"km": 1e3, "dm": 0.1, "cm": 0.01, "mm": 1e-3}
)
_ELEVATION = _set("elevation elev ele elevacion masl gelandehohe")
_HEIGHT = _set("altitude alt altitud height z hohe hoehe")
_SEA = _set("sea asl amsl msl")
_GROUND = _set("ground terrain surface")


@lru_cache(maxsize=4096)
def words(heading: str) -> frozenset[str]:
    """Lower-case words and numbers, without accents: "GPSLatitude_(°N)" has gps, latitude and n."""
    plain = "".join(char for char in unicodedata.normalize("NFKD", heading[:200]) if not unicodedata.combining(char))
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", plain)
    return frozenset(re.findall(r"[^\W\d_]+|\d+", spaced.lower()))


def axis_of(heading: str) -> str | None:
    """Which of lat, lon, x and y a heading names."""
    said = words(heading)
    if not said & NOT_A_VALUE:
        for pair in (("lat", "lon"), ("x", "y")):
            if named := [axis for axis in pair if said & _AXES[axis]]:
                return named[0] if len(named) == 1 else None
    return None


def compass_letters(text: str) -> set[str]:
    """The directions that a text names, of N, S, E, W and O."""
    # The º that stands in for a degree sign would read as an O.
    said = words(re.sub("º|['\u2019]s\\b", " ", text))
    return {letter for letter, names in _COMPASS.items() if said & names}


def is_only_compass(cell: str) -> bool:
    return bool(words(cell)) and words(cell) <= frozenset().union(*_COMPASS.values())


def axes_in_order(heading: str) -> list[str]:
    """For a heading such as "LatLng", lat and lon in the order that it gives them."""
    found = re.findall("lat|lon|lng", heading.lower())
    return [name.replace("lng", "lon") for name in found] if len(found) == 2 and found.count("lat") == 1 else []


def is_plain_axis(heading: str) -> bool:
    """True of "Latitude (deg)", and not of "old_lat"."""
    return words(heading) <= _AXIS_FILLER.union(*_AXES.values())


def names_a_position(headings: Sequence[str]) -> bool:
    axes = set(map(axis_of, headings))
    return axes >= {"lat", "lon"} or axes >= {"x", "y"}


def is_unit(cell: str) -> bool:
    """Whether a cell belongs in a row of units below the headings."""
    return bool(cell) and words(cell) <= _AXIS_FILLER - _SITE


def id_rank(heading: str) -> int | None:
    """0 for the most certain id. A site's name outranks the id of something else, such as a visit to it."""
    said, naming = words(heading), _set("id name code label no nr number")
    glued = {site + name for site in _SITE for name in naming}
    ranks = (
        said in ({"id"}, {"identifier"}),
        (said <= _SITE | {"id"} and "id" in said) or (len(said) == 1 and said <= {site + "id" for site in _SITE}),
        said <= _SITE | naming | glued | _set("nom nombre nome naam title") and not said <= _set("no nr number"),
        bool(said & _set("id name serial uid uuid eui deveui")),
        said <= _set("no nr number index fid objectid"),
    )
    return ranks.index(True) if said and any(ranks) else None


def is_kind(heading: str) -> bool:
    return words(heading) - _SITE in ({"kind"}, {"type"}, {"role"}, {"category"}, {"class"}, {"typ"})


def states_elevation(heading: str) -> bool:
    """Whether a heading clearly names the ground's elevation, in a unit that we know."""
    said = words(heading).difference(LENGTHS.keys() - {"masl"}, {"in"})
    # "Above ground" is a mounting height, whatever else the heading says.
    if "above" in said and not said & _SEA:
        return False
    named = said & _ELEVATION or (said & _HEIGHT and said & _SEA)
    return bool(named) and said <= _ELEVATION | _HEIGHT | _SEA | _GROUND | _set("site station above mean level")


def hints_at_elevation(heading: str) -> bool:
    """Whether a heading might name it."""
    said = words(heading) - ({"height"} if words(heading) & _set("sensor mount mounting mast pole other") else set())
    return bool(said & (_ELEVATION | _HEIGHT)) and not said & NOT_A_VALUE


def names_units_of(heading: str, role: str) -> frozenset[str] | None:
    """What a column of units is for: {"battery"} for "battery_unit", and nothing for "units". None for other columns.

    Any word for a height counts as "elevation", if that is the `role` in question.
    """
    said = words(heading)
    rest = said - _set("unit units uom")
    if rest == said:
        return None
    return _set(role) if role == "elevation" and rest and rest <= _ELEVATION | _HEIGHT | {"vertical"} else rest
