"""The `padhop` program: picks a command, runs it, and turns its outcome into output and an exit code."""

import argparse
import contextlib
import importlib
import json
import logging
import os
import re
import sys
from collections.abc import Sequence
from typing import NoReturn

COMMANDS = {
    "demo": "plan, export and fly a bundled example on the built-in vehicle",
    "generate": "make a random field like the paper's",
    "pack": "write a network in the compact binary format",
    "unpack": "write a network as CSV",
    "place": "add PADs to a list of sensors",
    "plan": "compute the charging cycle",
    "schedule": "compute cycles that visit each sensor as often as it needs",
    "simulate": "fly a plan for days or years in simulation, and see how the sensors fare",
    "check": "recompute a cycle, a schedule or a fleet from its inputs",
    "export": "write missions for a ground station, or a map",
    "upload": "put one sortie on the autopilot and verify it",
    "preflight": "check every launch condition, and write the parameters to change",
    "fly": "fly a whole cycle, replanning when things change",
    "status": "say how the sensors are, and what the supervisor is doing",
    "control": "tell it to hold, land, return or go on, or to close or open a PAD",
    "replan": "plan the rest of a cycle from any position and charge, or a fleet that has lost a drone",
    "validate": "fly a cycle on real firmware and compare it with the plan",
    "calibrate": "fit a vehicle profile to flight logs",
    "report": "write a cycle as one offline HTML page",
}

_MOST_WARNINGS = 1_000


class _UsageError(Exception):
    pass


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise _UsageError(f"{message}; see `{self.prog} --help`")


class _Warnings(logging.Handler):
    """Prints the libraries' warnings, once each, and keeps them for `--json`."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.seen: dict[str, None] = {}

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self.seen:
            self.seen[message] = None
            # A supervisor runs for months.
            if len(self.seen) > _MOST_WARNINGS:
                del self.seen[next(iter(self.seen))]
            # A terminal that has gone must not end a flight.
            with contextlib.suppress(OSError, ValueError):
                _tell(f"warning: {message}")


def main(argv: Sequence[str] | None = None) -> int:
    words = _join_negative_values(sys.argv[1:] if argv is None else argv)
    # Our arrays are small, and idle BLAS threads take memory and a core from the search.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    warnings = _Warnings()
    loggers = [logging.getLogger(package) for package in ("planner", "mavlink_export", "padhop")]
    for logger in loggers:
        logger.addHandler(warnings)
    try:
        return _run(words, warnings)
    except KeyboardInterrupt:
        _tell("padhop: interrupted")
        return 130
    except BrokenPipeError:
        # The reader has gone; keep Python from complaining when it flushes stdout at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    finally:
        for logger in loggers:
            logger.removeHandler(warnings)


def _run(words: list[str], warnings: _Warnings) -> int:
    from padhop.cli.exit_error import ExitError
    from planner.errors import InputError, PadhopError

    try:
        args = _parser(words).parse_args(words)
        outcome = args.run(args)
    except (_UsageError, PadhopError, OSError) as error:
        if isinstance(error, BrokenPipeError):
            raise
        _tell(f"padhop: error: {error}")
        if "--json" in words:
            print(json.dumps({"error": str(error), "warnings": list(warnings.seen)}))
        if isinstance(error, ExitError):
            return error.code
        return 2 if isinstance(error, _UsageError | InputError) else 1
    if args.json:
        from padhop.cli.output import json_pieces

        failure = {"error": outcome.failure} if outcome.failure else {}
        sys.stdout.writelines(json_pieces({**outcome.data, **failure, "warnings": list(warnings.seen)}))
    elif outcome.text:
        encoding = sys.stdout.encoding or "utf-8"
        print(outcome.text.rstrip("\n").encode(encoding, "backslashreplace").decode(encoding))
    sys.stdout.flush()
    if outcome.failure:
        _tell(f"padhop: error: {outcome.failure}")
    return 1 if outcome.failure else 0


def _parser(words: list[str]) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="padhop",
        description="Plan and fly the cycle in which one drone recharges a sensor field by landing on charging PADs.",
        epilog="Start with `padhop demo`. `padhop COMMAND --help` shows each command's flags and an example.",
    )
    if "--version" in words:
        from importlib.metadata import version

        parser.add_argument("--version", action="version", version=f"padhop {version('padhop')}")
    else:
        parser.add_argument("--version", action="store_true", help="show the version and exit")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, formatter_class=argparse.RawDescriptionHelpFormatter)
        # Only the chosen command is imported, which keeps start-up short.
        if words[:1] == [name]:
            module = importlib.import_module(f"padhop.cli.commands.{name}")
            command.description = module.__doc__
            command.epilog = f"example:\n  {module.EXAMPLE}"
            module.configure(command)
            command.add_argument("--json", action="store_true", help="print one JSON document")
            command.set_defaults(run=module.run)
    return parser


def _join_negative_values(words: Sequence[str]) -> list[str]:
    """argparse takes `-35.36,149.16` for a flag, so tie such a value to the flag before it."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-\.?\d", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _tell(line: str) -> None:
    print(("\r\x1b[K" if sys.stderr.isatty() else "") + line, file=sys.stderr)
