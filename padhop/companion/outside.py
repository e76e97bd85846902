"""What the supervisor may ask of the world besides the vehicle. `fly` supplies it, so that the phases do no I/O."""

from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

from padhop.operations.forecast import Forecast
from padhop.operations.hook_answer import HookAnswer


@dataclass(frozen=True)
class Outside:
    """A part that is None is not in use."""

    clock: Callable[[], float]
    """Seconds since 1970."""
    forecast: Callable[[], Forecast] | None = None
    """Raises InputError while there is none to trust."""
    free_bytes: Callable[[], int] | None = None
    hook: Callable[[Mapping[str, Any]], Future[HookAnswer]] | None = None
    """Each future ends in good time, with an answer or an exception."""
    skip_to: Callable[[float], None] | None = None
    """On a simulated link, moves the clock on to a time."""

    @property
    def has_a_state_folder(self) -> bool:
        return self.free_bytes is not None
