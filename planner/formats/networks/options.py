"""What a user can say about a site file when the file itself leaves it open."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from planner.errors import InputError
from planner.model.geodesy import LatLon

ROLES = ("id", "kind", "lat", "lon", "x", "y", "elevation", "capacity", "drain", "charge", "voltage")
METRES_PER_UNIT = {"m": 1.0, "ft": 0.3048}
HEMISPHERES = ("NE", "NW", "SE", "SW")
DECIMAL_MARKS = {"point": ".", "comma": ","}
LEAST_VOLTS, MOST_VOLTS = 0.5, 100.0


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What a user can say about a site file that leaves it open. Each field is the flag of the same name.

    Attributes:
        origin: Where x = y = 0 is.
        crs: The coordinate system of the positions, such as "EPSG:32755".
        columns: For a role such as "id" or "elevation", a column's name, its number from 1, or "none".
        elevation_unit: "m" or "ft".
        decimal: "point" or "comma".
        encoding: Of a text file without a byte-order mark.
        sheet: The sheet of a workbook, or the layer of a GeoPackage.
        hemisphere: "NE", "NW", "SE" or "SW", for degrees without signs.
        sensor_volts: The nominal voltage of the sensors' batteries, for mAh and mA in rows that give no voltage.
    """

    origin: LatLon | None = None
    crs: str | None = None
    columns: Mapping[str, str | int] = field(default_factory=dict)
    elevation_unit: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    hemisphere: str | None = None
    sensor_volts: float | None = None

    def __post_init__(self) -> None:
        for flag, values, allowed in (
            ("--columns", list(self.columns), ROLES),
            ("--elevation-unit", [self.elevation_unit], METRES_PER_UNIT),
            ("--decimal", [self.decimal], DECIMAL_MARKS),
            ("--hemisphere", [self.hemisphere], HEMISPHERES),
        ):
            for value in values:
                if value is not None and value not in allowed:
                    raise InputError(f"{flag} has {value!r}, but takes {', '.join(allowed)}")
        if self.sensor_volts is not None and not LEAST_VOLTS <= self.sensor_volts <= MOST_VOLTS:
            raise InputError(
                f"--sensor-volts has {self.sensor_volts:g}, but takes {LEAST_VOLTS:g} to {MOST_VOLTS:g} V, such as 3.7"
            )
