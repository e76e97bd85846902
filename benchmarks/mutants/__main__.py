"""Would the tests notice a change to the safety code? `python -m benchmarks.mutants [GROUP ...] [--survivors]`.

A mutant is the source with one small change. It is killed if one of its group's tests fails, and otherwise survives.
A survivor that changes no safety decision is listed in `accepted/GROUP.txt`, under a `##` line that gives the reason.
Any other survivor is printed, with the line that would list it, and the exit code is 1.
"""

import argparse
import json
import shutil
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from benchmarks.mutants.changes import Mutant, mutants_of
from benchmarks.mutants.runner import find_killers, forked


class Group(NamedTuple):
    """Both are glob patterns. The tests should take milliseconds each."""

    sources: list[str]
    tests: list[str]


_PACK = ("pack", "capacity", "discharge", "refill", "count", "monitors", "voltage_curves")
_FILTERS = ("circuit", "discharge_filter", "charge_filter")
GROUPS = {
    "decisions": Group(["padhop/companion/decisions/*.py"], ["tests/padhop/companion/decisions/test_*.py"]),
    "checker": Group(["planner/checker/*.py"], ["tests/planner/checker/test_*.py"]),
    "pack": Group(
        [f"padhop/companion/known/{name}.py" for name in (*_PACK, *_FILTERS)],
        [f"tests/padhop/companion/known/test_{name}*.py" for name in (*_PACK, "filters")],
    ),
}

ROOT = Path(__file__).parents[2]
_COPIED = ("planner", "mavlink_export", "padhop", "tests", "configs")


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.mutants", description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"of {', '.join(GROUPS)}; all by default")
    parser.add_argument("--survivors", action="store_true", help="skip mutants that were killed before or are accepted")
    parser.add_argument("--only", default="", metavar="TEXT", help="only mutants with this in their name")
    parser.add_argument("--brief", action="store_true", help="print survivors without their diffs")
    options = parser.parse_args()
    if unknown := set(options.groups) - set(GROUPS):
        parser.error(f"there is no group {min(unknown)}; choose from {', '.join(GROUPS)}")
    with tempfile.TemporaryDirectory(prefix="mutants-") as folder:
        tree = Path(folder).resolve()
        for name in _COPIED:
            shutil.copytree(ROOT / name, tree / name)
        shutil.copy(ROOT / "pyproject.toml", tree)
        passed = [_passes(name, tree, options) for name in options.groups or GROUPS]
    return 0 if all(passed) else 1


def _passes(group: str, tree: Path, options: argparse.Namespace) -> bool:
    sources, tests = ([path for glob in globs for path in sorted(tree.glob(glob))] for globs in GROUPS[group])
    if not sources or not tests:
        sys.exit(f"{group}: its patterns match {len(sources)} source files and {len(tests)} test files")
    every = [mutant for path in sources for mutant in mutants_of(path)]
    mutants = [mutant for mutant in every if options.only in mutant.name]
    reasons = _accepted(group)
    # The test that killed a mutant last time is tried first.
    record = ROOT / "build" / "mutants" / f"{group}.json"
    killers = json.loads(record.read_text()) if record.exists() else {}
    to_run = [each for each in mutants if not (options.survivors and (killers.get(each.name) or each.name in reasons))]
    found, _ = forked(lambda: find_killers(tree, sources, tests, to_run, killers))
    if found is None:
        sys.exit(f"{group}: the tests must pass on the unchanged source")
    killers |= found
    record.parent.mkdir(parents=True, exist_ok=True)
    record.write_text(json.dumps(killers, indent=0))

    survivors = [mutant for mutant in mutants if not killers.get(mutant.name)]
    unexplained = [mutant for mutant in survivors if mutant.name not in reasons]
    for mutant in unexplained:
        print(mutant.name if options.brief else _described(mutant, tree))
    for name in sorted(set(reasons) - {mutant.name for mutant in every if not killers.get(mutant.name)}):
        print(f"listed as accepted, but killed or gone: {name}")
    print(f"{group}: {len(mutants)} mutants, {len(mutants) - len(survivors)} killed, {len(unexplained)} unexplained")
    for kind, count in Counter(reasons[each.name] for each in survivors if each.name in reasons).most_common():
        print(f"  {count} accepted: {kind}")
    return not unexplained


def _accepted(group: str) -> dict[str, str]:
    """The kind of reason for each accepted survivor: what its heading says before the first colon."""
    path = Path(__file__).parent / "accepted" / f"{group}.txt"
    reasons, kind = {}, None
    for line in path.read_text().splitlines() if path.exists() else []:
        if line.startswith("## "):
            kind = line[3:].partition(":")[0]
        elif line and not line.startswith("#"):
            if kind is None:
                sys.exit(f"{path} lists a survivor before any reason; put a line `## KIND: WHY` above it")
            reasons[line] = kind
    return reasons


def _described(mutant: Mutant, tree: Path) -> str:
    return f"{mutant.name}\n    {mutant.path.relative_to(tree)}:{mutant.lines[0]}\n{mutant.diff()}\n"


if __name__ == "__main__":
    sys.exit(main())
