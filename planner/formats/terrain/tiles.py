"""Opening the rasters in a file or a zip archive, and settling the unit of their heights."""

import logging
import re
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from planner.errors import InputError, listed
from planner.formats.documents import ZIP_MAGIC, open_zip, zip_members
from planner.formats.lengths import metres_per
from planner.formats.unread import HEAD_BYTES, refuse_unread

MAX_UNPACKED_BYTES = 2**31
MAX_TILES = 500

_log = logging.getLogger(__name__)

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_SUFFIXES = (".hgt", ".tif", ".tiff")
# Downloads hold masks and quality layers beside the heights, on the same grid.
_HEIGHTS = re.compile(r"(?i)(?<![a-z])(dem|dsm|dtm|hgt)\.tiff?$|\.hgt$")
_FEET = re.compile(r"(?i)(?<![a-z])(us)?(ft|feet|foot)(us)?(?![a-z])")
_UNIT_TAG = re.compile(r"(?i)((vertical|elevation|height|z)[ _]?)?unit(s|[ _]?type)?")
_NO_UNIT = {"", "unknown", "none", "unspecified"}
_ASK = "give --terrain-unit m or --terrain-unit ft"


class Tile(NamedTuple):
    """`unit_m` is the metres in a unit of its heights. It is `assumed` if neither the file nor the user has said."""

    name: str
    raster: Any
    unit_m: float
    assumed: bool


def open_tiles(rasterio: Any, stack: ExitStack, path: Path, unit_m: float | None) -> Iterator[Tile]:
    """They stay open until `stack` closes. `unit_m` is the user's word on the unit."""
    if not path.is_file():
        raise InputError(f"cannot read {path}: there is no such file")
    try:
        with path.open("rb") as file:
            head = file.read(HEAD_BYTES)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    places: dict[str, str | Path] = {str(path): path.resolve()}
    if head.startswith(ZIP_MAGIC):
        places = {f"{path}/{member}": f"/vsizip/{{{path.resolve()}}}/{member}" for member in _zipped(path)}
    elif head.startswith(b"\x1f\x8b") and path.stem.lower().endswith(_SUFFIXES):
        places = {str(path.with_suffix("")): f"/vsigzip/{path.resolve()}"}
    elif path.suffix.lower() != ".hgt" and not head.startswith(_TIFF):
        refuse_unread(head, str(path))
    corners: dict[tuple[float, ...], str] = {}
    for name, place in places.items():
        raster = stack.enter_context(_open(rasterio, place, name))
        _require_heights(raster, name)
        if (twin := corners.setdefault(tuple(raster.bounds), name)) != name:
            raise InputError(f"{twin} and {name} cover the same ground; unpack the archive, and give the heights alone")
        yield Tile(name, raster, *_unit_m(raster, name, unit_m))


def _zipped(path: Path) -> list[str]:
    with open_zip(path, str(path)) as archive:
        names = [member.filename for member in zip_members(archive, str(path), _SUFFIXES, MAX_UNPACKED_BYTES)]
    if not names:
        raise InputError(f"{path} is a zip archive without a GeoTIFF or an SRTM .hgt in it; unpack it")
    heights = [name for name in names if _HEIGHTS.search(name)] or names
    if len(heights) > MAX_TILES:
        raise InputError(f"{path} holds more than the limit of {MAX_TILES} tiles; unpack those that are needed")
    if others := [name for name in names if name not in heights]:
        _log.warning("%s: took the heights from %s, and did not use %s", path, listed(heights, 3), listed(others, 3))
    return heights


def _open(rasterio: Any, place: str | Path, name: str) -> Any:
    # Other drivers would follow references in the file to anywhere, the network included.
    is_srtm = name.lower().endswith(".hgt")
    try:
        return rasterio.open(place, driver="SRTMHGT" if is_srtm else "GTiff")
    except (rasterio.errors.RasterioError, OSError) as error:
        kind = "a whole SRTM tile under its own name, such as S36E149.hgt" if is_srtm else "a GeoTIFF or an SRTM .hgt"
        raise InputError(f"{name} is not {kind}") from error


def _require_heights(raster: Any, name: str) -> None:
    if raster.crs is None or raster.transform.is_identity or raster.transform.is_degenerate:
        raise InputError(f"{name} does not say where on the globe it lies; give it a CRS and a position")
    is_bytes = raster.dtypes[0] == "uint8"
    if (is_bytes and raster.count >= 3) or raster.colorinterp[0].name in ("red", "palette"):
        raise InputError(f"{name} is a picture, not heights; export the elevation model itself")
    if is_bytes and raster.scales[0] == 1:
        _log.warning("%s holds only whole numbers up to 255; check that it is heights, and not a shaded relief", name)
    if raster.count > 1 and raster.colorinterp[1].name != "alpha":
        _log.warning("%s has %d bands, and the heights were taken from the first", name, raster.count)


def _unit_m(raster: Any, name: str, given_m: float | None) -> tuple[float, bool]:
    from pyproj import CRS

    axes = CRS.from_wkt(raster.crs.to_wkt()).axis_info
    if any(axis.direction == "down" for axis in axes):
        raise InputError(f"{name} holds depths, not heights; export an elevation model")
    tags = {**raster.tags(), **raster.tags(1)}
    spellings = [raster.units[0], *(value for key, value in tags.items() if _UNIT_TAG.fullmatch(key))]
    stated = {text: metres_per(text) for text in filter(None, spellings) if text.strip().lower() not in _NO_UNIT}
    stated |= {axis.unit_name: axis.unit_conversion_factor for axis in axes if axis.direction == "up"}
    said = " and ".join(repr(text[:40]) for text in stated)
    known_m = [unit_m for unit_m in stated.values() if unit_m is not None]
    if given_m is not None:
        if any(abs(unit_m / given_m - 1) > 1e-4 for unit_m in known_m):
            _log.warning("%s states its heights in %s, and --terrain-unit overrules that", name, said)
        return given_m, False
    # The two feet differ by two parts in a million.
    if len(known_m) < len(stated) or (known_m and max(known_m) > 1.0001 * min(known_m)):
        raise InputError(f"{name} states its heights in {said}, which is not one known unit; {_ASK}")
    if known_m:
        return known_m[0], False
    if raster.crs.is_projected and axes[0].unit_conversion_factor != 1:
        raise InputError(f"{name} states no unit for its heights, and its map is in {axes[0].unit_name}; {_ASK}")
    if _FEET.search(" ".join(filter(None, (PurePosixPath(name).name, raster.descriptions[0])))):
        raise InputError(f"{name} states no unit for its heights, and its name or description speaks of feet; {_ASK}")
    return 1.0, True
