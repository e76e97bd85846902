"""The time of day. A companion without a battery for its clock wakes up in the past, so the GPS has a say."""

from collections.abc import Callable

# No clock that has been set shows a time before this release: 1 January 2026.
_EARLIEST_S = 1_767_225_600
_AGREEMENT_S = 120.0
_COMPARED_OVER_S = 2.0


class Clock:
    """`own` is the computer's, in seconds since 1970. `steady` is the link's, which nobody sets."""

    def __init__(self, own: Callable[[], float], steady: Callable[[], float]) -> None:
        self._own, self._steady = own, steady
        self._last: tuple[float, float] | None = None
        self._gps_ahead_s: float | None = None
        """Of the steady clock."""

    def hear(self, gps_s: float) -> None:
        """Take the autopilot's time. It counts only while it runs at our rate, which a fast simulator's does not."""
        now_s = self._steady()
        if gps_s < _EARLIEST_S or (self._last is not None and now_s - self._last[0] < _COMPARED_OVER_S):
            return
        if self._last is not None:
            rate = (gps_s - self._last[1]) / (now_s - self._last[0])
            if 0.7 < rate < 1.4:
                self._gps_ahead_s = gps_s - now_s
        self._last = now_s, gps_s

    @property
    def now_s(self) -> float:
        return self._own() + self.error_s

    @property
    def error_s(self) -> float:
        """How far the computer's clock is behind the GPS, if that is far enough to matter."""
        error_s = 0.0 if self._gps_ahead_s is None else self._steady() + self._gps_ahead_s - self._own()
        return error_s if abs(error_s) > _AGREEMENT_S else 0.0

    def is_set(self, not_before_s: float) -> bool:
        """Whether the time can be believed, given one that has certainly passed."""
        return self._gps_ahead_s is not None or self._own() >= max(_EARLIEST_S, not_before_s - _AGREEMENT_S)
