"""What the supervisor may ask of the world besides the vehicle. `fly` supplies it, so that the phases do no I/O."""

from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Annotated, Any

import msgspec

from padhop.operations.forecast import Forecast
from planner.formats.typed import Text


class HookAnswer(msgspec.Struct, forbid_unknown_fields=True):
    """An unknown key is a failure, so that a misspelt "wait" is never taken for a go-ahead."""

    # Before a take-off
    wait_s: Annotated[float, msgspec.Meta(ge=0, le=86_400)] = 0.0
    reason: Text = ""
    closed: tuple[Text, ...] = ()
    opened: tuple[Text, ...] = ()
    # After a hover
    charged: bool | None = None
    level: Annotated[float, msgspec.Meta(ge=0, le=1)] | None = None
    level_before: Annotated[float, msgspec.Meta(ge=0, le=1)] | None = None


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
