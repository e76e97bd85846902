"""The public names of `mavlink_export`, which `docs/api.md` describes."""

from mavlink_export.errors import LinkError, RefusedError
from mavlink_export.link.link import Link, read_signing_key
from mavlink_export.link.upload import upload
from mavlink_export.missions.export import export_missions
from mavlink_export.missions.items import MissionItem
from mavlink_export.missions.missions import Mission
from mavlink_export.review import MissionCheck, check_mission

__all__ = [
    "Link",
    "LinkError",
    "Mission",
    "MissionCheck",
    "MissionItem",
    "RefusedError",
    "check_mission",
    "export_missions",
    "read_signing_key",
    "upload",
]
