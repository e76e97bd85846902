"""The one path from zone files of any kind to a network's zones. What is not understood stops it."""

import logging
import re
import shlex
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from planner.costs.sites import positions_m
from planner.errors import InputError, listed
from planner.files import PathLike, read_bytes
from planner.formats.documents import ZIP_MAGIC, first_characters, parse_json
from planner.formats.fields import Fields
from planner.formats.layers import holds_layers
from planner.formats.text import decode_text
from planner.formats.unread import refuse_unread
from planner.formats.waypoint_rows import is_waypoint_file
from planner.formats.zones.area import Area
from planner.formats.zones.plane import Plane
from planner.formats.zones.sources import fences
from planner.formats.zones.sources.geojson import geojson_areas
from planner.formats.zones.sources.kml import kml_areas
from planner.formats.zones.sources.layers import layer_areas
from planner.model.network import Network
from planner.model.vehicle import Vehicle
from planner.model.zones import DEFAULT_MARGIN_M, Zone, Zones

FORMATS = "GeoJSON, ED-318, ED-269, OpenAir, KML, KMZ, GeoPackage, shapefile, or a ground station's fence"
MAX_FILE_BYTES = 128 * 2**20
MAX_AREAS = 250_000
MAX_CORNERS = 5_000_000

_log = logging.getLogger(__name__)


def read_zones(
    paths: Sequence[PathLike],
    network: Network,
    vehicle: Vehicle,
    margin_m: float = DEFAULT_MARGIN_M,
    *,
    skip: Collection[str] = (),
    skip_unclear: bool = False,
) -> Zones | None:
    """Read the zones that the vehicle could reach; None if there are none. Whatever is left out is logged as a warning.

    Args:
        paths: Zone files of any supported kinds.
        network: One with an origin.
        vehicle: Its range decides which zones matter.
        margin_m: How far to keep from their borders.
        skip: The names or the identifiers of zones to leave out.
        skip_unclear: Leave out the features that are not fully understood.

    Raises:
        InputError: A feature is not fully understood.
    """
    network.require_origin()
    least_w = float(vehicle.power.at(np.linspace(0, vehicle.max_airspeed_mps, 50)).min())
    # Half its range, since it must come back.
    stray_m = vehicle.max_airspeed_mps * vehicle.battery_j / least_w / 2
    reach_m = float(np.hypot(*positions_m(network.sites)).max(initial=0)) + stray_m + margin_m
    zones, unmatched = [], set(skip)
    for path in paths:
        areas = _named(_areas(read_bytes(path, MAX_FILE_BYTES), str(path)), Path(path).name)
        if not any(area.rings or area.fault for area in areas):
            why = listed([f"{area.remark}: {area.name}" for area in areas], 3, "; ") or f"--no-fly takes {FORMATS}"
            raise InputError(f"{path} holds no polygons or circles; {why}")
        unmatched -= {label for area in areas for label in (area.name, area.identifier)}
        placing = _Placing(str(path), network, reach_m)
        zones += placing.zones(areas, frozenset(filter(None, skip)))
        placing.report(skip_unclear)
    if unmatched:
        _log.warning("no zone is called %s, so --skip-zone did not apply", listed(sorted(map(repr, unmatched))))
    return Zones(tuple(zones), margin_m) if zones else None


def _areas(data: bytes, name: str) -> list[Area]:
    """Contents decide before the name does, so that a pipe or a renamed file reads too."""
    if holds_layers(data, name):
        return _within_limits(layer_areas(data, name), name)
    refuse_unread(data, name)
    start = first_characters(data)
    if data.startswith(ZIP_MAGIC) or start.startswith(b"<"):
        return _within_limits(kml_areas(data, name), name)
    if start.startswith((b"{", b"[")):
        document = parse_json(data, name, unique_keys=True)
        return _within_limits(_json_areas(document), name)
    text = decode_text(data, name) + "\n"
    if is_waypoint_file(text):
        return _within_limits(fences.item_areas(text), name)
    if fences.is_point_list(text):
        return _within_limits(fences.point_list_areas(text, Path(name).suffix.lower()), name)
    from planner.formats.zones.sources.openair import is_openair, openair_areas

    if not is_openair(text):
        raise InputError(f"{name} is not valid JSON, XML, OpenAir or a fence; --no-fly takes {FORMATS}")
    return _within_limits(openair_areas(text), name)


def _json_areas(document: object) -> Iterable[Area]:
    if isinstance(document, dict) and "geoFence" in document:
        yield from fences.plan_areas(Fields(document).table("geoFence"))
    elif not (isinstance(document, dict) and document.get("fileType") == "Plan"):
        yield from geojson_areas(document)


def _within_limits(areas: Iterable[Area], name: str) -> list[Area]:
    kept, corners = [], 0
    try:
        for area in areas:
            kept.append(area)
            corners += sum(map(len, area.rings))
            for count, most, what in ((len(kept), MAX_AREAS, "zones"), (corners, MAX_CORNERS, "corners")):
                if count > most:
                    raise InputError(f"it has more than the limit of {most:,} {what}; export only the region needed")
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    return kept


def _named(areas: list[Area], file_name: str) -> list[Area]:
    """Each with a name that is one short line of printable text."""

    def tidy(text: str) -> str:
        printable = text if text.isprintable() else "".join(char if char.isprintable() else " " for char in text)
        return re.sub(r"\s+", " ", printable).strip()[:80]

    names = (tidy(area.name) or f"{number} of {tidy(file_name)}" for number, area in enumerate(areas, 1))
    return [area if name == area.name else replace(area, name=name) for area, name in zip(areas, names, strict=True)]


class _Placing:
    """Puts one file's areas on the plane, and keeps what the user has to hear of them."""

    def __init__(self, name: str, network: Network, reach_m: float) -> None:
        self._name, self._network, self._reach_m = name, network, reach_m
        self._planes: dict[str | None, Plane] = {}
        self._faults: dict[str, str] = {}
        self._remarks: list[tuple[str, str]] = []

    def zones(self, areas: list[Area], skip: frozenset[str]) -> list[Zone]:
        found, wanted = [], []
        for area in areas:
            if area.name in skip or area.identifier in skip:
                self._remarks.append(("--skip-zone leaves these out, so they are not avoided", area.name))
            elif area.fault:
                self._faults.setdefault(area.name, area.fault)
            elif area.rings:
                wanted.append(area)
                found += self._place(area)
            else:
                self._remarks.append((area.remark, area.name))
        if wanted and not found and not self._faults:
            self._question_the_distance(wanted)
        return found

    def report(self, skip_unclear: bool) -> None:
        faults = listed([f"zone {name} is not understood: {fault}" for name, fault in self._faults.items()], 20, "\n  ")
        if faults and not skip_unclear:
            raise InputError(
                f"{self._name}: {faults}\nto plan without it, give --skip-zone {shlex.quote(next(iter(self._faults)))}"
                + (", or --skip-unclear-zones for all of them" if len(self._faults) > 1 else "")
            )
        if faults:
            _log.warning(
                "%s: --skip-unclear-zones leaves these out, so they are not avoided:\n  %s", self._name, faults
            )
        about: dict[str, dict[str, None]] = defaultdict(dict)
        for remark, name in (*self._remarks, *(each for plane in self._planes.values() for each in plane.remarks)):
            about[remark][name] = None
        for remark, names in about.items():
            _log.warning("%s: %s: %s", self._name, remark, listed(list(names)))

    def _place(self, area: Area) -> list[Zone]:
        if area.crs not in self._planes:
            try:
                self._planes[area.crs] = Plane(area.crs, self._network, self._reach_m)
            except InputError as error:
                raise InputError(f"{self._name}: {error}") from error
        try:
            zones = self._planes[area.crs].zones(area)
        except InputError as error:
            self._faults.setdefault(area.name, str(error))
            return []
        if zones and area.remark:
            self._remarks.append((area.remark, area.name))
        return zones

    def _question_the_distance(self, areas: list[Area]) -> None:
        origin = self._network.require_origin()
        near_deg = self._reach_m / 110_000
        for area in areas:
            if (np.abs(area.rings[0] - (origin.lat_deg, origin.lon_deg)) < near_deg).all(axis=1).any():
                self._faults[area.name] = "it lies among the sites only if its latitude and longitude are swapped"
        if not self._faults:
            _log.warning("no zone in %s is within the vehicle's reach; is it the file for this region?", self._name)
