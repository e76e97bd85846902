"""`.phn`, the compact binary network. `docs/reference/formats.md` specifies it."""

import zlib
from typing import Any

import construct as c

from planner.errors import InputError
from planner.model.geodesy import LatLon
from planner.model.network import MAX_SENSORS, MAX_STATIONS, Kind, Network, Site

MAGIC = b"\x89PHN"
VERSION = 2
"""The newest. A network that version 1 can hold is written as that, so that it opens in every release."""

_KINDS = (Kind.BASE, Kind.PAD, Kind.SENSOR)
_KIND_BITS, _ELEVATION, _CAPACITY, _DRAIN, _CHARGE = 0x03, 0x04, 0x08, 0x10, 0x20
# By version, the flags that are always 0.
_RESERVED = {1: 0xE0, 2: 0xC0}

_HEADER = c.Struct(
    "magic" / c.Const(MAGIC),
    "version" / c.Int8ul,
    "has_origin" / c.Int8ul,
    "stations" / c.Int16ul,
    "sensors" / c.Int32ul,
    "file_bytes" / c.Int32ul,
    "lat_e9" / c.Int64sl,
    "lon_e9" / c.Int64sl,
)
_SITE = c.Struct(
    "flags" / c.Int8ul,
    "x_cm" / c.Int32sl,
    "y_cm" / c.Int32sl,
    "id" / c.PascalString(c.Int8ul, "utf8"),
    "elevation_cm" / c.If(c.this.flags & _ELEVATION, c.Int32sl),
    # Hover time is rounded up from the capacity, so the least change to it could cost a second.
    "capacity_j" / c.If(c.this.flags & _CAPACITY, c.Float64l),
    "drain_w" / c.If(c.this.flags & _DRAIN, c.Float64l),
    "charge_w" / c.If(c.this.flags & _CHARGE, c.Float64l),
)
_HEADER_BYTES: int = _HEADER.sizeof()
_CRC_BYTES = 4
_LEAST_SITE_BYTES = 11


def pack(network: Network) -> bytes:
    body: bytes = _SITE[len(network.sites)].build([_record(site) for site in network.sites])
    origin = network.origin or LatLon(0, 0)
    header: bytes = _HEADER.build(
        {
            "version": 2 if any(site.charge_w is not None for site in network.sites) else 1,
            "has_origin": int(network.origin is not None),
            "stations": len(network.stations),
            "sensors": len(network.sensors),
            "file_bytes": _HEADER_BYTES + len(body) + _CRC_BYTES,
            "lat_e9": round(origin.lat_deg * 1e9),
            "lon_e9": round(origin.lon_deg * 1e9),
        }
    )
    return header + body + _crc(header + body)


def unpack(data: bytes, name: str) -> Network:
    """The network in a file's bytes. `name` is for messages."""
    header = _checked_header(data, name)
    try:
        records = c.FocusedSeq("sites", "sites" / _SITE[header.stations + header.sensors], c.Terminated).parse(
            data[_HEADER_BYTES:-_CRC_BYTES]
        )
        if header.has_origin > 1:
            raise InputError(f"its origin flag is {header.has_origin}")
        origin = LatLon(header.lat_e9 / 1e9, header.lon_e9 / 1e9) if header.has_origin else None
        network = Network(tuple(_site(record, header.version) for record in records), origin)
        if len(network.sensors) != header.sensors:
            raise InputError(f"it counts {header.sensors:,} sensors and holds {len(network.sensors):,}")
    except (c.ConstructError, UnicodeError) as error:
        raise InputError(f"{name} is damaged: its sites do not match its header; pack it again") from error
    except InputError as error:
        raise InputError(f"{name} is damaged: {error}") from error
    return network


def _checked_header(data: bytes, name: str) -> Any:
    if not MAGIC.startswith(data[: len(MAGIC)]):
        raise InputError(f"{name} is not a .phn network: it lacks the magic number; make one with `padhop pack`")
    if len(data) > len(MAGIC) and (version := data[len(MAGIC)]) not in _RESERVED:
        if version < VERSION:
            raise InputError(f"{name} is damaged: there is no version {version}; copy or pack it again")
        raise InputError(f"{name} has version {version}, newer than the {VERSION} that padhop reads; upgrade padhop")
    if len(data) < _HEADER_BYTES + _CRC_BYTES:
        raise InputError(f"{name} is truncated: it has only {len(data)} bytes; copy or pack it again")
    header = _HEADER.parse(data)
    sealed = _crc(_HEADER.build({**header, "file_bytes": len(data)}) + data[_HEADER_BYTES:-_CRC_BYTES])
    # If the CRC fits the length that the file really has, then the stated length is what was damaged.
    if len(data) < header.file_bytes and sealed != data[-_CRC_BYTES:]:
        raise InputError(
            f"{name} is truncated: it has {len(data):,} of {header.file_bytes:,} bytes; copy or pack it again"
        )
    count = header.stations + header.sensors
    if count * _LEAST_SITE_BYTES > len(data) - _HEADER_BYTES - _CRC_BYTES:
        raise InputError(
            f"{name} is damaged: its count of {count:,} sites is larger than its {len(data):,} bytes can hold"
        )
    if len(data) != header.file_bytes or sealed != data[-_CRC_BYTES:]:
        raise InputError(f"{name} is damaged: its length or CRC does not match its contents; copy or pack it again")
    if count > MAX_SENSORS + MAX_STATIONS:
        raise InputError(f"{name} has {count:,} sites and the limit is {MAX_SENSORS + MAX_STATIONS:,}; split it")
    return header


def _crc(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(_CRC_BYTES, "little")


def _record(site: Site) -> dict[str, object]:
    options = (
        (_ELEVATION, site.elevation_m),
        (_CAPACITY, site.capacity_j),
        (_DRAIN, site.drain_w),
        (_CHARGE, site.charge_w),
    )
    return {
        "flags": _KINDS.index(site.kind) + sum(bit for bit, value in options if value is not None),
        "x_cm": round(site.x_m * 100),
        "y_cm": round(site.y_m * 100),
        "id": site.id,
        "elevation_cm": None if site.elevation_m is None else round(site.elevation_m * 100),
        "capacity_j": site.capacity_j,
        "drain_w": site.drain_w,
        "charge_w": site.charge_w,
    }


def _site(record: Any, version: int) -> Site:
    if record.flags & _RESERVED[version] or (kind := record.flags & _KIND_BITS) >= len(_KINDS):
        raise InputError(f"site {record.id!r} has the unknown flags {record.flags:#04x}")
    elevation_m = None if record.elevation_cm is None else record.elevation_cm / 100
    x_m, y_m = record.x_cm / 100, record.y_cm / 100
    return Site(record.id, _KINDS[kind], x_m, y_m, elevation_m, record.capacity_j, record.drain_w, record.charge_w)
