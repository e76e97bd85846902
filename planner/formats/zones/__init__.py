"""No-fly zones from the files in which they are published. Every command reads through `read_zones`."""

from planner.formats.zones.read import FORMATS, read_zones

__all__ = ["FORMATS", "read_zones"]
