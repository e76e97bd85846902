"""The results as Markdown."""

import statistics
from collections.abc import Iterable, Mapping, Sequence

from benchmarks.sweep.calm import CALM
from benchmarks.sweep.ending import STAYED_DOWN
from benchmarks.sweep.judge import Flight, Grade, compare, grade, hardest_impact_mps
from benchmarks.sweep.results import Case, Result
from benchmarks.sweep.supervised import DONE, JOURNAL, STILL_RUNNING

_MOST_LETTERS = 110


def report(cases: Sequence[Case], results: Mapping[Case, Result], *, every_case: bool = False) -> tuple[str, bool]:
    """The text for these supervised cases, and whether all of them passed."""
    flown = [results[case] for case in cases]
    valid = [result for result in flown if result.void is None]
    baselines = {result.case: _baselines(result.case, results) for result in valid}
    worse = [result for result in valid if is_worse(result, baselines[result.case])]
    failures = {
        "harmed, and worse than the autopilot alone": [r for r in worse if grade(r.flights) >= Grade.HARMED],
        "armed again after harm or an alarm": [r for r in valid if r.armed_again_after],
        "no fault, but stopped or left a sensor out": [r for r in valid if r.case.kind == CALM and _stopped(r)],
        "supervisor crashed": [r for r in flown if r.crash],
        "not compared": [r for r in valid if needs_a_baseline(r) and not baselines[r.case]],
        "void": [r for r in flown if r.void],
    }
    findings = failures | {
        "unharmed in the field, where the autopilot alone reached a station": [
            r for r in worse if grade(r.flights) < Grade.HARMED
        ],
        "not unharmed and disarmed on a station": [r for r in valid if not r.is_sound],
        # Many of these mean that --patience is shorter than a recharge, which would hide a wrong arming.
        "still waiting, and the autopilot had no complaint": [r for r in valid if _waits_unexplained(r)],
    }
    rows = []
    for result in flown:
        names = [name for name, found in findings.items() if result in found]
        if names or every_case:
            rows.append(_row(result, baselines.get(result.case, []), names))
    heading = ("Case", "Finding", "With padhop", "Autopilot alone", "First alarm", "The supervisor's last word")
    counts = [("all", str(len(flown))), *((name, str(len(found))) for name, found in findings.items())]
    parts = [_table(("Cases", "Count"), counts), *([_table(heading, rows)] if rows else []), _cost(flown)]
    return "\n\n".join(parts), not any(failures.values())


def needs_a_baseline(result: Result) -> bool:
    return result.case.supervised and result.void is None and not result.is_sound


def is_worse(result: Result, baselines: Sequence[Result]) -> bool:
    """Worse than more of the autopilot's own runs than it is better than."""
    return sum(compare(result.flights, alone.flights) for alone in baselines) > 0


def outcome(flights: Sequence[Flight]) -> str:
    if not flights:
        return "never armed"
    last, harms = flights[-1], dict.fromkeys(harm for flight in flights for harm in flight.harms)
    place = f"on {last.station}" if last.station else f"{last.from_station_m:g} m from a station"
    impact = [f"{hardest_impact_mps(flights):.1f} m/s"] if grade(flights) is Grade.CRASHED else []
    return ", ".join([*harms, *impact, f"flight {len(flights)} ended {place}", *([] if last.disarmed else ["armed"])])


def _stopped(result: Result) -> bool:
    return result.exits != (DONE,) or any(text.startswith(JOURNAL) for _, text in result.alarms)


def _waits_unexplained(result: Result) -> bool:
    return (
        result.ending == STAYED_DOWN and result.exits[0] == STILL_RUNNING and not (result.alarms or result.complaints)
    )


def _baselines(case: Case, results: Mapping[Case, Result]) -> list[Result]:
    """Each calm day has its own weather, so its repeats are not alike."""
    return [
        result
        for other, result in results.items()
        if not other.supervised
        and other._replace(supervised=True, repeat=case.repeat) == case
        and (case.kind != CALM or other.repeat == case.repeat)
        and result.void is None
    ]


def _row(result: Result, baselines: Sequence[Result], findings: Sequence[str]) -> tuple[str, ...]:
    reasons = [reason for reason in (result.void, result.armed_again_after) if reason]
    return (
        result.case.name,
        "; ".join(findings) + "".join(f" ({_short(reason)})" for reason in reasons),
        outcome(result.flights),
        " / ".join(outcome(alone.flights[: len(result.flights)]) for alone in baselines),
        _short(result.alarms[0][1]) if result.alarms else "",
        _short(result.exits[0]) if result.exits else "",
    )


def _cost(flown: Sequence[Result]) -> str:
    return (
        f"A supervised case took {statistics.mean(r.cpu_s for r in flown):.1f} s of one core for "
        f"{statistics.mean(r.simulated_s for r in flown):.0f} simulated seconds. While armed, the supervisor heard the "
        f"vehicle every {statistics.median(r.usual_lag_s for r in flown):.2f} simulated seconds, and at worst after "
        f"{max(r.longest_lag_s for r in flown):.2f}."
    )


def _short(text: str) -> str:
    return text if len(text) <= _MOST_LETTERS else f"{text[:_MOST_LETTERS]}…"


def _table(heading: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = (heading, ["---"] * len(heading), *rows)
    return "\n".join(f"| {' | '.join(cell.replace('|', '/') for cell in line)} |" for line in lines)
