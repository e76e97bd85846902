"""One sortie onto a vehicle, as a plain call."""

from mavlink_export.link.link import Link
from mavlink_export.loading import upload_sortie
from mavlink_export.missions.missions import Mission
from planner.model.cycle import Cycle


def upload(cycle: Cycle, number: int, link: Link) -> Mission:
    """Upload and verify a sortie, with its rally points and fence. Nothing is armed.

    Args:
        cycle: One with an origin.
        number: The sortie, counting from 1.
        link: To the vehicle.
    """
    return link.run(upload_sortie(link.peer, cycle, number))[1]
