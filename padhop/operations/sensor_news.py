"""The lines about the sensors with which `status`, the live page and the flown report begin."""

from collections.abc import Sequence
from typing import NamedTuple

from padhop.operations.level_words import percent
from padhop.operations.sensor_states import SensorState
from padhop.operations.status import Status
from padhop.units import duration, moment
from planner.errors import listed

_TIMES_SHOWN, _NAMES_SHOWN = 3, 5


class NewsLine(NamedTuple):
    label: str
    text: str
    is_alarming: bool = False


def sensor_news(status: Status) -> list[NewsLine]:
    """The worst first. There is none for a field without drains or levels."""
    if (now_s := status.levels_at_s) is None:
        return []
    is_charging = status.running and status.halted is None
    running_dry = _with_times(status.running_dry, now_s, "in {}")
    if running_dry and not is_charging:
        running_dry = f"{running_dry}, since nothing is being charged"
    dry = {state.sensor for state in status.dry}
    lines = [
        NewsLine("empty", _with_times(status.dry, now_s, "for {}"), is_alarming=True),
        NewsLine("will run dry", running_dry, is_alarming=is_charging),
        NewsLine("ran dry before", listed([name for name in status.ever_dry if name not in dry], _NAMES_SHOWN)),
        NewsLine("lowest levels", _levels(status.lowest_sensors[:_NAMES_SHOWN], now_s)),
        NewsLine("next", ", ".join(status.next_sensors[:_NAMES_SHOWN])),
    ]
    return [line for line in lines if line.text]


def _with_times(states: Sequence[SensorState], now_s: float, span: str) -> str:
    """`span` words the time between now and the moment at which a sensor is empty."""
    texts = []
    for state in states:
        empty_s = now_s if state.empty_s is None else state.empty_s
        assumed = ", if it began full" if state.is_assumed else ""
        texts.append(f"{state.sensor} {span.format(duration(abs(empty_s - now_s)))} ({moment(empty_s)}{assumed})")
    return listed(texts, _TIMES_SHOWN)


def _levels(states: Sequence[SensorState], now_s: float) -> str:
    texts = [f"{state.sensor} {percent(state.level)}{' (assumed)' if state.is_assumed else ''}" for state in states]
    return f"{', '.join(texts)}, as of {moment(now_s)}"
