"""The layers of a GeoPackage or a shapefile, zipped or not, read by GDAL through pyogrio."""

import math
import struct
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from planner.errors import InputError, PadhopError, import_extra
from planner.files import read_bytes
from planner.formats.documents import MAX_UNPACKED_BYTES, ZIP_MAGIC, unzip, zip_names

MAX_FEATURES = 250_000
MAX_LAYERS = 200

_SQLITE = b"SQLite format 3\0"
_SHAPEFILE = b"\0\0\x27\x0a"
_MAIN_FILES = (".shp", ".gpkg")
# An editor that has a GeoPackage open keeps its latest changes in the -wal file.
_COMPANIONS = {".shp": (".shx", ".dbf", ".prj", ".cpg"), ".gpkg": (".gpkg-wal",)}


class Layer(NamedTuple):
    """Each feature has a shapely geometry, or None, and its attributes. `crs` is None if the file states none."""

    name: str
    crs: str | None
    geometries: list[Any]
    attributes: list[dict[str, Any]]


def holds_layers(data: bytes, name: str) -> bool:
    if data.startswith(ZIP_MAGIC):
        return bool(zip_names(data, name, _MAIN_FILES))
    suffix = Path(name).suffix.lower()
    return (
        suffix in _MAIN_FILES
        or (data.startswith(_SQLITE) and data[68:70] == b"GP")
        or (data.startswith(_SHAPEFILE) and suffix != ".shx")
    )


def read_layers(data: bytes, name: str) -> list[Layer]:
    """The layers that have geometry. `name` is the file's path, beside which a shapefile has its other parts."""
    layers: list[Layer] = []
    for title, parts in _zipped(data, name) if data.startswith(ZIP_MAGIC) else [_on_disk(data, Path(name))]:
        suffix = _require_whole(parts, f"{title} in {name}" if data.startswith(ZIP_MAGIC) else name)
        # GDAL gives a meaning to some paths and to files that lie nearby, so it sees only copies under our own names.
        with tempfile.TemporaryDirectory() as folder:
            for ending, content in parts.items():
                Path(folder, f"layer{ending}").write_bytes(content)
            found = _read(Path(folder, f"layer{suffix}"), name, layers)
        layers += [layer._replace(name=Path(title).stem) for layer in found] if suffix == ".shp" else found
    return layers


def _on_disk(data: bytes, path: Path) -> tuple[str, dict[str, bytes]]:
    suffix = ".shp" if data.startswith(_SHAPEFILE) or path.suffix.lower() == ".shp" else ".gpkg"
    beside = {
        ending: read_bytes(other, MAX_UNPACKED_BYTES)
        for ending in _COMPANIONS[suffix]
        for other in (path.with_suffix(ending), path.with_suffix(ending.upper()))
        if other.is_file()
    }
    return path.name, {suffix: data, **beside}


def _zipped(data: bytes, name: str) -> Iterator[tuple[str, dict[str, bytes]]]:
    members = unzip(data, name, (*_MAIN_FILES, *_COMPANIONS[".shp"], *_COMPANIONS[".gpkg"]))
    by_lower_name = {member.lower(): content for member, content in members.items()}
    for member in members:
        stem, _, ending = member.lower().rpartition(".")
        if (suffix := f".{ending}") in _MAIN_FILES:
            endings = [ending for ending in (suffix, *_COMPANIONS[suffix]) if stem + ending in by_lower_name]
            yield PurePosixPath(member).name, {ending: by_lower_name[stem + ending] for ending in endings}


def _require_whole(parts: dict[str, bytes], name: str) -> str:
    """Returns the main file's suffix. GDAL would read what is left of a shapefile that was cut short."""
    if ".gpkg" in parts:
        if not parts[".gpkg"].startswith(_SQLITE):
            raise InputError(f"{name} is a damaged GeoPackage; export it again")
        return ".gpkg"
    if missing := [ending for ending in (".shx", ".dbf") if ending not in parts]:
        raise InputError(f"{name} is a shapefile without its {' and '.join(missing)}; keep all its files together")
    for ending in (".shp", ".shx"):
        content = parts[ending]
        # The header has the file's length, in 16-bit words.
        if not content.startswith(_SHAPEFILE) or len(content) < max(100, 2 * int.from_bytes(content[24:28])):
            raise InputError(f"{name} is a damaged shapefile: its {ending} is cut short or is not one; export it again")
    rows, header_bytes, row_bytes = struct.unpack_from("<IHH", parts[".dbf"].ljust(12), 4)
    if rows != (len(parts[".shx"]) - 100) // 8 or len(parts[".dbf"]) < header_bytes + rows * row_bytes:
        raise InputError(f"{name} is a damaged shapefile: its .dbf does not have a row for each shape; export it again")
    return ".shp"


def _read(path: Path, name: str, earlier: list[Layer]) -> list[Layer]:
    import shapely

    pyogrio = import_extra("pyogrio", "gis")
    layers: list[Layer] = []
    try:
        with warnings.catch_warnings():
            # They are about measures that it drops and rings that wind the other way. Neither changes a position.
            warnings.simplefilter("ignore")
            titles = [title for title, shape in pyogrio.list_layers(path) if shape is not None]
            if len(earlier) + len(titles) > MAX_LAYERS:
                raise InputError(f"{name} has more than the limit of {MAX_LAYERS} layers; export only what is needed")
            for title in titles:
                room = MAX_FEATURES - sum(len(layer.geometries) for layer in (*earlier, *layers))
                count = pyogrio.read_info(path, layer=title, force_feature_count=True)["features"]
                if count > room:
                    raise InputError(f"{name} has more than the limit of {MAX_FEATURES:,} features; export fewer")
                meta, _, shapes, columns = pyogrio.raw.read(path, layer=title, datetime_as_string=True)
                fields, values = meta["fields"].tolist(), [column.tolist() for column in columns]
                attributes = [
                    {field: _or_none(column[row]) for field, column in zip(fields, values, strict=True)}
                    for row in range(len(shapes))
                ]
                crs = None if "undefined" in (meta["crs"] or "undefined")[:40].lower() else meta["crs"]
                layers.append(Layer(title, crs, shapely.from_wkb(shapes, on_invalid="fix").tolist(), attributes))
    except PadhopError:
        raise
    except Exception as error:  # On a damaged file GDAL, GEOS and the decoding of text each raise their own.
        what = "shapefile" if path.suffix == ".shp" else "GeoPackage"
        reason = str(error).replace(str(path), Path(name).name).partition(";")[0][:100]
        raise InputError(f"{name} is a damaged {what} ({reason}); export it again") from error
    return layers


def _or_none(value: object) -> object:
    return None if isinstance(value, float) and math.isnan(value) else value
