"""Vehicle profiles: TOML files, the built-in ones, and the same tables inside `cycle.json`."""

import tomllib
from dataclasses import MISSING, asdict, fields, replace
from importlib.resources import files
from pathlib import Path
from typing import Any, get_args

from planner.errors import InputError
from planner.files import PathLike, read_bytes, write_atomically
from planner.formats.fields import Fields
from planner.formats.text import decode_text
from planner.model.power import MeasuredPower, RotorPower
from planner.model.vehicle import Vehicle

DEFAULT_VEHICLE = "field-quad"
VERSION = 1

_SETTINGS = [spec for spec in fields(Vehicle) if "section" in spec.metadata]
_SECTIONS = list(dict.fromkeys(spec.metadata["section"] for spec in _SETTINGS))
# Left out while at their defaults, so that a profile which does not use them still opens in padhop 0.1.
_ADDED_KEYS = ("chemistry", "rangefinder", "max_rain_mm_per_h", "min_temperature_c", "capacity_known", "cooling_s")
_OPTIONAL_SECTION, _CURVE, _TAPER = "limits", "charge_curve", "usual_taper"
_POWER_KEYS = ("hover_w", "cruise_w", "curve", "rotor")


def builtin_vehicles() -> list[str]:
    folder = files("padhop_configs") / "vehicles"
    return sorted(entry.name.removesuffix(".toml") for entry in folder.iterdir() if entry.name.endswith(".toml"))


def load_vehicle(name_or_path: PathLike = DEFAULT_VEHICLE) -> Vehicle:
    """Read a profile.

    Args:
        name_or_path: The name of a built-in one, or a TOML file.
    """
    if name_or_path in builtin_vehicles():
        data = (files("padhop_configs") / "vehicles" / f"{name_or_path}.toml").read_bytes()
    elif Path(name_or_path).exists():
        data = read_bytes(name_or_path, 2**20)
    else:
        raise InputError(
            f"vehicle {name_or_path} is neither a file nor a built-in profile ({', '.join(builtin_vehicles())})"
        )
    text = decode_text(data, str(name_or_path))
    try:
        return vehicle_from_tables({"name": Path(name_or_path).stem} | tomllib.loads(text))
    except (InputError, ValueError, RecursionError) as error:
        raise InputError(f"profile {name_or_path}: {error}") from error


def save_vehicle(vehicle: Vehicle, path: PathLike, comment: str = "") -> None:
    """Write a profile.

    Args:
        vehicle: The profile.
        path: The TOML file.
        comment: Text for its head.
    """
    import tomli_w

    head = "".join(f"# {''.join(filter(str.isprintable, line))}".rstrip() + "\n" for line in comment.splitlines())
    write_atomically(path, head + tomli_w.dumps(vehicle_to_tables(vehicle)))


def vehicle_to_tables(vehicle: Vehicle) -> dict[str, Any]:
    tables: dict[str, Any] = {"version": VERSION, "name": vehicle.name} | {section: {} for section in _SECTIONS}
    if isinstance(vehicle.power, RotorPower):
        tables["power"]["rotor"] = asdict(vehicle.power)
    else:
        tables["power"] = {"hover_w": vehicle.power.hover_w, "curve": [list(point) for point in vehicle.power.curve]}
    for spec in _SETTINGS:
        value = getattr(vehicle, spec.name)
        is_idle = value == spec.default and (spec.name in _ADDED_KEYS or (spec.name == _TAPER and not vehicle.taper_s))
        if value is not None and not is_idle:
            tables[spec.metadata["section"]][spec.name] = (
                [list(step) for step in value] if spec.name == _CURVE else value
            )
    return {name: table for name, table in tables.items() if table != {}}


def vehicle_from_tables(tables: object) -> Vehicle:
    document = Fields(tables)
    if (version := document.optional("version", int) or VERSION) > VERSION:
        raise InputError(f"it has version {version}, and this padhop reads up to {VERSION}; upgrade padhop")
    document.allow_only(["version", "name", *_SECTIONS])
    values: dict[str, Any] = {}
    for name in _SECTIONS:
        section = Fields({}) if name == _OPTIONAL_SECTION and name not in document.values else document.table(name)
        specs = [spec for spec in _SETTINGS if spec.metadata["section"] == name]
        section.allow_only([*(spec.name for spec in specs), *(_POWER_KEYS if name == "power" else ())])
        for spec in specs:
            if spec.name == _CURVE:
                values[_CURVE] = section.pairs(_CURVE) if _CURVE in section.values else None
            elif spec.name in section.values or spec.default is MISSING:
                # An optional value has a type such as `int | None`.
                kind: Any = (get_args(spec.type) or [spec.type])[0]
                values[spec.name] = section.get(spec.name, kind)
    power = _power(document.table("power"), values["speed_mps"])
    return Vehicle(name=document.get("name", str), power=power, **values)


def stored_vehicle(tables: object) -> Vehicle:
    """The profile inside a plan. A plan from before padhop 0.3 has no usual taper, and keeps its figures."""
    vehicle = vehicle_from_tables(tables)
    says = _TAPER in Fields(tables).table("pad").values
    return replace(vehicle, usual_taper=False) if vehicle.taper_s and not says else vehicle


def _power(table: Fields, speed_mps: float) -> MeasuredPower | RotorPower:
    given = [key for key in _POWER_KEYS if key in table.values]
    if given == ["rotor"]:
        rotor, names = table.table("rotor"), [spec.name for spec in fields(RotorPower)]
        rotor.allow_only(names)
        return RotorPower(*(rotor.get(name, float) for name in names))
    if given == ["hover_w", "curve"]:
        return MeasuredPower(table.get("hover_w", float), table.pairs("curve"))
    if given == ["hover_w", "cruise_w"]:
        cruise_w = table.get("cruise_w", float)
        for key, value in (("power.cruise_w", cruise_w), ("flight.speed_mps", speed_mps)):
            if value <= 0:
                raise InputError(f"{key} is {value}, but must be above 0")
        return MeasuredPower(table.get("hover_w", float), ((speed_mps, cruise_w),))
    raise InputError(
        f"[power] has {', '.join(given) or 'no figures'}; give hover_w with cruise_w, hover_w with curve, "
        "or a [power.rotor] table"
    )
