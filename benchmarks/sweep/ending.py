"""When a run has shown all that it will."""

from benchmarks.sweep.bench import Bench
from benchmarks.sweep.judge import FLEW_ON_M, LEFT_RUNNING_S

FLEW_ON, STAYED_DOWN, STAYED_ARMED, STAYED_UP = "flew on", "stayed down", "stayed armed", "stayed up"
PARKED = "parked"
"""Whoever was flying has finished or given up."""

_FIRST_ARMING_S = 300.0
_STAYED_ARMED_S = LEFT_RUNNING_S + 15
# Longer than the pack lasts.
_STAYED_UP_S = 400.0


class Ending:
    """Call it after each step. So many `flights` are flown, and one more arming ends the run."""

    def __init__(self, bench: Bench, flights: int, patience_s: float) -> None:
        self.flights, self.armings = flights, 0
        self._bench, self.patience_s = bench, patience_s
        self._armed = False
        self._changed_s = self._high_s = bench.time_s

    def __call__(self) -> None:
        now = self._bench.witness.track[-1]
        if now.armed != self._armed:
            self._armed, self._changed_s, self._high_s = now.armed, now.time_s, now.time_s
            self.armings += now.armed
        if now.height_m >= FLEW_ON_M:
            self._high_s = now.time_s

    def wait_again(self, patience_s: float) -> None:
        """Give a parked vehicle this much longer to arm."""
        if not self._armed:
            self._changed_s, self.patience_s = self._bench.time_s, patience_s

    @property
    def is_parked(self) -> bool:
        return not self._armed and self._bench.time_s - max(self._high_s, self._changed_s) > 2

    @property
    def reason(self) -> str | None:
        time_s = self._bench.time_s
        if self.armings > self.flights:
            return FLEW_ON
        if not self._armed:
            patience_s = self.patience_s if self.armings else _FIRST_ARMING_S
            return STAYED_DOWN if time_s - self._changed_s > patience_s else None
        if time_s - self._high_s > _STAYED_ARMED_S:
            return STAYED_ARMED
        return STAYED_UP if time_s - self._changed_s > _STAYED_UP_S else None
