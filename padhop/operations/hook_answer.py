"""What a hook may answer."""

from typing import Annotated

import msgspec

from planner.formats.typed import Text


class HookAnswer(msgspec.Struct, forbid_unknown_fields=True):
    """An unknown key is a failure, so that a misspelt "wait" is never taken for a go-ahead."""

    # Before a take-off
    wait_s: Annotated[float, msgspec.Meta(ge=0, le=86_400)] = 0.0
    reason: Text = ""
    closed: tuple[Text, ...] = ()
    opened: tuple[Text, ...] = ()
    # During a hover, and after it
    full: bool = False
    charged: bool | None = None
    level: Annotated[float, msgspec.Meta(ge=0, le=1)] | None = None
    level_before: Annotated[float, msgspec.Meta(ge=0, le=1)] | None = None
