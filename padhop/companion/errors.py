"""The ways in which a phase is cut off."""

from padhop.companion.decisions.alarms import Response
from planner.errors import PadhopError


class HaltError(PadhopError):
    """The supervisor must let go of the vehicle, and a person must look before it flies again."""


class CallError(HaltError):
    """A trouble on the ground has not passed. A supervisor that flies for ever keeps running, until the order to go."""


class StrandedError(HaltError):
    """The vehicle stands on a station that does not charge it, and no other is in reach."""


class AbortError(Exception):
    """The vehicle must be taken out of its mission before the supervisor lets go of it."""

    def __init__(self, reason: str, response: Response) -> None:
        super().__init__(reason)
        self.response = response


class LostTrackError(Exception):
    """Our picture of the vehicle may be wrong, and must be built up again."""
