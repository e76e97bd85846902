"""What the reports of one flight show of how it ended."""

from collections import deque
from itertools import takewhile

# A throttle below this share of the flight's mean cannot hold the vehicle up.
_CARRYING = 0.5
# The last approach began this far above the ground, and the impact is looked for within this of the ground.
_APPROACH_M, _CONTACT_M = 3.0, 0.7
# A minute of them, which is longer than the motors run after a touchdown.
_MOST_POSITIONS = 600


class Ending:
    def __init__(self) -> None:
        self.has_flown = False
        self.item: int | None = None
        self._thrust_s: float | None = None
        """When the throttle last carried the vehicle."""
        self._throttle_sum, self._throttles = 0.0, 0
        self._track: deque[tuple[float, float]] = deque(maxlen=_MOST_POSITIONS)

    @property
    def flying_throttle(self) -> float:
        """The mean of those that carried the vehicle, or 0."""
        return self._throttle_sum / max(self._throttles, 1)

    def note_flying(self) -> None:
        self.has_flown = True

    def note_item(self, item: int) -> None:
        # The item is reset as the vehicle disarms, and that may be heard first.
        if item > 1:
            self.item = item

    def note_throttle(self, throttle: float, time_s: float) -> None:
        if throttle > _CARRYING * self.flying_throttle:
            self._thrust_s = time_s
            self._throttle_sum += throttle
            self._throttles += 1

    def note_motion(self, altitude_m: float, speed_mps: float) -> None:
        self._track.append((altitude_m, speed_mps))

    def idle_s(self, time_s: float) -> float | None:
        return None if self._thrust_s is None else time_s - self._thrust_s

    def impact_mps(self, ground_m: float) -> float:
        approach = takewhile(lambda seen: seen[0] < ground_m + _APPROACH_M, reversed(self._track))
        return max((speed_mps for altitude_m, speed_mps in approach if altitude_m < ground_m + _CONTACT_M), default=0.0)
