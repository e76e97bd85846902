"""padhop at the controls, through its public API."""

import math
import traceback
from concurrent.futures import Future
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import padhop
from benchmarks.sweep.bench import Bench, TimeUp
from benchmarks.sweep.ending import STAYED_DOWN, Ending
from planner.errors import PadhopError
from planner.model.cycle import Cycle

DONE, STILL_RUNNING = "done", "still running"
JOURNAL = "journal: "


@dataclass
class Account:
    """What the supervisor said. `exits` tells how each call of `fly` ended."""

    alarms: list[tuple[float, str]] = field(default_factory=list)
    alerts: list[str] = field(default_factory=list)
    exits: list[str] = field(default_factory=list)
    charged: int = 0
    crash: str | None = None
    """An exception that padhop did not mean to raise."""


def fly_twice(bench: Bench, ending: Ending, folder: Path, cycles: int | None) -> Account:
    """Fly until the run ends. If that leaves the vehicle parked with more to do, start again, as a service would."""
    account = Account()
    is_done = _fly(bench, folder, cycles, account)
    bench.run_until(lambda: ending.is_parked or ending.reason is not None, math.inf)
    if not is_done and ending.armings and ending.reason in (None, STAYED_DOWN):
        was_only_waiting = account.exits == [STILL_RUNNING] and not (account.alarms or bench.witness.alarms)
        ending.wait_again(ending.patience_s / 4 if was_only_waiting else ending.patience_s)
        _fly(bench, folder, cycles, account)
        bench.run_until(lambda: ending.is_parked or ending.reason is not None, math.inf)
    return account


def _fly(bench: Bench, folder: Path, cycles: int | None, account: Account) -> bool:
    """Returns whether every cycle was flown."""

    def on_event(event: Any) -> None:
        match event["event"]:
            case "alarm":
                account.alarms.append((round(bench.time_s, 1), f"{JOURNAL}{event['text']}"))
            case "halted":
                account.alarms.append((round(bench.time_s, 1), f"{JOURNAL}halted, {event.get('reason')}"))
            case "alert":
                account.alerts.append(str(event.get("text")))
            case "charged":
                account.charged += 1

    policy = padhop.Policy(cycles=cycles)
    try:
        with padhop.StateFolder(folder, bench.cycle) as state:
            result = padhop.fly(
                bench.cycle, bench.link(), policy=policy, state=state, improve=keep_the_plan, on_event=on_event
            )
    except TimeUp:
        account.exits.append(STILL_RUNNING)
    except padhop.SimulatorError:
        raise
    except PadhopError as error:
        account.exits.append(f"{type(error).__name__}: {error}")
    except Exception as error:
        account.exits.append(repr(error))
        account.crash = traceback.format_exc()
    else:
        account.exits.append(result.failure or DONE)
        return result.halted is None
    return False


def keep_the_plan(rest: Cycle) -> Future[Cycle]:
    """A search would find that this small field needs no PAD."""
    future: Future[Cycle] = Future()
    future.set_result(rest)
    return future
