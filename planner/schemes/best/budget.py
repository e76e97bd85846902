"""How long a search may run, and how it tells of its progress."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from planner.errors import InputError


@dataclass(frozen=True)
class SearchProgress:
    """How planning stands.

    Attributes:
        fraction: The share of the search that is done, or of the bound once there is one.
        delay_s: Of the best cycle so far.
        landings: Of that cycle.
        lower_bound_s: None until the bound is being worked out.
    """

    fraction: float
    delay_s: float
    landings: int
    lower_bound_s: float | None = None


OnProgress = Callable[[SearchProgress], None]


class Budget:
    """Seconds from `start()`, or iterations. With iterations the clock has no say in any decision."""

    def __init__(self, seconds: float | None, iterations: int | None) -> None:
        if seconds and iterations is not None:
            raise InputError("give seconds or iterations, not both")
        for name, value in (("seconds", seconds), ("iterations", iterations)):
            if value is not None and not 0 <= value < math.inf:
                raise InputError(f"{name} is {value}, but must be a finite number of at least 0")
        self.seconds = seconds or 0.0
        self.iterations = iterations
        self.spent = 0
        self.interrupted = False
        self._started_s = 0.0

    def start(self) -> None:
        self._started_s = time.monotonic()

    @property
    def fraction(self) -> float:
        """How much of it is used; 1 or more at the end."""
        if self.interrupted or not (self.iterations or self.seconds):
            return 1.0
        if self.iterations:
            return self.spent / self.iterations
        return (time.monotonic() - self._started_s) / self.seconds
