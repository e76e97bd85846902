"""How the sensors have fared, in the words that the terminal and the pages share."""

from collections.abc import Mapping
from datetime import tzinfo

from padhop.units import counted, duration, energy, moment
from planner.errors import listed
from planner.simulation.sensors import SensorOutcome

NO_DRAINS = "no sensor has a drain, so no level ever falls; give the sites a drain_w column and plan again"


def percent(level: float) -> str:
    """Only a sensor that is empty shows 0%."""
    return "under 1%" if 0 < level < 0.01 else f"{level:.0%}"


def deaths_in_words(sensors: Mapping[str, SensorOutcome], zone: tzinfo | None) -> str | None:
    """Who ran dry, the earliest first; None if none did."""
    deaths = sorted((each.died_s, name) for name, each in sensors.items() if each.died_s is not None)
    if not deaths:
        return None
    dead_s = 3_600 * sum(each.dead_hours for each in sensors.values())
    when = f"{'' if len(deaths) == 1 else 'the first '}on {moment(deaths[0][0], zone, with_year=True)}"
    return (
        f"{len(deaths):,} of {counted(len(sensors), 'sensor')}, {when}, "
        f"for {duration(dead_s)} in all: {listed([name for _, name in deaths])}"
    )


def energy_against(drawn_j: float, least_j: float, what: str) -> str:
    """A lower limit on the energy, and how many times as much was drawn."""
    return f"{energy(least_j)} {what}" + (f"; the pack gave {drawn_j / least_j:,.2f} times that" if least_j else "")
