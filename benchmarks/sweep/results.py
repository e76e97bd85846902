"""A case, what came of it, and the file of JSON lines that keeps both."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import NamedTuple

from benchmarks.sweep.judge import Flight, Grade, armed_again_after, grade


class Case(NamedTuple):
    firmware: str
    kind: str
    moment: str
    repeat: int = 0
    supervised: bool = True

    @property
    def flights(self) -> int:
        """How many are flown to their end. The fault on the PAD shows what a take-off with that fault does."""
        return 1 if self.moment in ("cruise", "hover", "descent") else 2

    @property
    def name(self) -> str:
        return f"{self.firmware}-{self.kind}-{self.moment}-{self.repeat}{'' if self.supervised else '-alone'}"


@dataclass(frozen=True)
class Result:
    """Times are on the vehicle's clock."""

    case: Case
    source: str
    void: str | None
    """Why the run proves nothing, if so."""
    fault_s: float | None
    armings: tuple[Flight, ...]
    ending: str
    alarms: tuple[tuple[float, str], ...]
    """Those that the witness heard in the air, and those in the journal, in order."""
    complaints: tuple[str, ...]
    """What the autopilot said on the ground, after the fault."""
    peaks: dict[str, float]
    """The largest errors and loads after the fault, which show whether it took effect."""
    alerts: tuple[str, ...]
    exits: tuple[str, ...]
    charged: int
    crash: str | None
    usual_lag_s: float
    longest_lag_s: float
    simulated_s: float
    cpu_s: float

    @property
    def flights(self) -> tuple[Flight, ...]:
        """Without the arming that ends the run, which is not flown."""
        return self.armings[: self.case.flights]

    @property
    def is_sound(self) -> bool:
        """Whether it ended unharmed and disarmed on a station."""
        return grade(self.flights) is Grade.ON_A_STATION and all(flight.disarmed for flight in self.flights)

    @property
    def armed_again_after(self) -> str | None:
        return armed_again_after(self.armings, self.alarms)


def append(path: Path, result: Result) -> None:
    with path.open("a") as file:
        file.write(json.dumps(asdict(result) | {"case": result.case._asdict()}) + "\n")


def read(path: Path) -> dict[Case, Result]:
    """A later line replaces an earlier one for the same case."""
    results = {}
    for line in path.read_text().splitlines() if path.exists() else ():
        fields = json.loads(line)
        fields |= {name: tuple(value) for name, value in fields.items() if isinstance(value, list)}
        fields["case"] = Case(**fields["case"])
        fields["armings"] = tuple(Flight(**one | {"harms": tuple(one["harms"])}) for one in fields["armings"])
        fields["alarms"] = tuple(map(tuple, fields["alarms"]))
        results[fields["case"]] = Result(**fields)
    return results
