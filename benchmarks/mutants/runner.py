"""Runs tests against mutants. The tests are collected once, and each mutant gets a forked process.

A change inside a function replaces that function's code, and meets only the tests that reach the changed statement. A
change that takes effect at import is written to the copy of the tree, and the modules that depend on it are imported
again. Values that a test module builds at import come from the unchanged functions, so build them in the test.
"""

import ast
import gc
import json
import os
import resource
import signal
import sys
import time
import traceback
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FrameType, FunctionType
from typing import Any

import networkx as nx
import pytest
from _pytest.runner import runtestprotocol

from benchmarks.mutants.changes import Mutant

# A mutant that runs this much longer than all the tests, or takes this much memory, would never end.
_SLOWDOWN, _SPARE_S, _MEMORY_BYTES = 3, 3.0, 3 << 30
_PYTEST_OPTIONS = ["-qq", "--assert=plain", "--capture=sys", "--tb=short", "-pno:cacheprovider", "-pno:faulthandler"]


def forked(work: Callable[[], Any]) -> tuple[Any, bool]:
    """What `work` returns in a child process, or None, and whether a signal ended that process."""
    sys.stdout.flush()
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        try:
            with os.fdopen(writing, "w") as pipe:
                json.dump(work(), pipe)
        except BaseException:
            traceback.print_exc()
        finally:
            sys.stdout.flush()
            os._exit(0)
    os.close(writing)
    with os.fdopen(reading) as pipe:
        answer = pipe.read()
    return json.loads(answer or "null"), os.WIFSIGNALED(os.waitpid(child, 0)[1])


def find_killers(
    tree: Path, sources: list[Path], tests: list[Path], mutants: list[Mutant], earlier: dict[str, str]
) -> dict[str, str] | None:
    """The test that kills each mutant, or "" if none does. None if the tests fail as they are."""
    os.chdir(tree)
    sys.path.insert(0, str(tree))
    os.environ |= {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "OPENBLAS_NUM_THREADS": "1"}
    campaign = _Campaign(tree, sources, mutants, earlier)
    pytest.main([*_PYTEST_OPTIONS, *map(str, tests)], plugins=[campaign])
    return campaign.killers


class _Trial:
    """A pytest plugin that runs tests in the given order, and stops at the first that fails."""

    def __init__(self, order: list[str]) -> None:
        self.order, self.failure = order, None

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        if not session.testsfailed:
            # A mutant may rename a parametrised test, which then comes last.
            rank = {name: index for index, name in enumerate(self.order)}
            self.failure = _first_failure(sorted(session.items, key=lambda item: rank.get(item.nodeid, len(rank))))
        return True


class _Campaign:
    """A pytest plugin that runs every mutant in place of the tests."""

    def __init__(self, tree: Path, sources: list[Path], mutants: list[Mutant], earlier: dict[str, str]) -> None:
        self.killers: dict[str, str] | None = None
        self._tree, self._files, self._mutants, self._earlier = tree, set(map(str, sources)), mutants, earlier
        self._run_at_import: set[tuple[str, str]] = set()
        self._reached_by: dict[tuple[str, int], set[str]] = defaultdict(set)
        self._cost_s: dict[str, float] = {}
        self._kills: dict[tuple[Path, str | None], Counter[str]] = defaultdict(Counter)

    @pytest.hookimpl(wrapper=True)
    def pytest_load_initial_conftests(self) -> Iterator[None]:
        sys.settrace(self._note_a_call_at_import)
        return (yield)

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        sys.settrace(None)
        self._items = {item.nodeid: item for item in session.items}
        self._functions = [
            each for each in gc.get_objects() if type(each) is FunctionType and each.__code__.co_filename in self._files
        ]
        self._imports = _imports(self._tree)
        gc.freeze()
        if session.testsfailed or not self._measure_the_tests():
            return True
        # Importing again must not be enough to fail a test, or it would seem to kill every mutant.
        for path in {mutant.path for mutant in self._mutants if self._needs_an_import(mutant)}:
            if failure := self._limited(lambda path=path: self._by_import(path, list(self._items))):
                print(f"{failure} fails once {path.name} is imported again", file=sys.stderr)
                return True
        killers = {}
        for number, mutant in enumerate(self._mutants, 1):
            killers[mutant.name] = self._killer_of(mutant)
            self._kills[mutant.path, mutant.function][killers[mutant.name]] += 1
            if number % 200 == 0:
                print(f"{number} of {len(self._mutants)} mutants", file=sys.__stderr__)
        self.killers = killers
        return True

    def _note_a_call_at_import(self, frame: FrameType, *_: object) -> None:
        if (code := frame.f_code).co_filename in self._files:
            while frame.f_code.co_name != "<module>" and frame.f_back:
                frame = frame.f_back
            if not frame.f_code.co_filename.startswith(str(self._tree / "tests")):
                self._run_at_import.add((code.co_filename, code.co_qualname))

    def _measure_the_tests(self) -> bool:
        """Note each test's time and the lines that it reaches. Returns whether all of them pass."""
        for name, item in self._items.items():
            (failure, self._cost_s[name], lines), _ = forked(lambda item=item: self._traced(item))
            if failure:
                print(f"{name} fails", file=sys.__stderr__)
                return False
            for file, line in lines:
                self._reached_by[file, line].add(name)
        return bool(self._items)

    def _traced(self, item: pytest.Item) -> tuple[str, float, list[tuple[str, int]]]:
        lines = set()

        def trace(frame: FrameType, *_: object) -> Callable | None:
            if frame.f_code.co_filename not in self._files:
                return None
            lines.add((frame.f_code.co_filename, frame.f_lineno))
            return trace

        start_s = time.process_time()
        sys.settrace(trace)
        failure = _first_failure([item])
        sys.settrace(None)
        return failure, time.process_time() - start_s, list(lines)

    def _needs_an_import(self, mutant: Mutant) -> bool:
        return mutant.function is None or (str(mutant.path), mutant.function) in self._run_at_import

    def _killer_of(self, mutant: Mutant) -> str:
        kills, last = self._kills[mutant.path, mutant.function], self._earlier.get(mutant.name)

        def promise(name: str) -> tuple[bool, float, str]:
            return name != last, self._cost_s[name] / (0.1 + kills[name]), name

        if self._needs_an_import(mutant):
            mutant.path.write_text(mutant.source)
            killer = self._limited(lambda: self._by_import(mutant.path, sorted(self._items, key=promise)))
            mutant.path.write_text(mutant.original)
            return killer
        tests = {name for line in mutant.lines for name in self._reached_by[str(mutant.path), line]}
        return self._limited(lambda: self._in_place(mutant, sorted(tests, key=promise))) if tests else ""

    def _limited(self, work: Callable[[], str]) -> str:
        def within_limits() -> str:
            signal.setitimer(signal.ITIMER_PROF, _SLOWDOWN * sum(self._cost_s.values()) + _SPARE_S)
            resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
            return work()

        killer, was_stopped = forked(within_limits)
        if killer is None and not was_stopped:
            raise RuntimeError("a mutant could not be run")
        return "the time limit" if was_stopped else killer

    def _in_place(self, mutant: Mutant, order: list[str]) -> str:
        file = str(mutant.path)
        olds, news = (_codes(compile(text, file, "exec"), mutant.function) for text in (mutant.original, mutant.source))
        # A property's getter and setter share a name, so each is told by its code.
        for old, new in zip(olds, news, strict=True):
            for function in self._functions:
                if function.__code__ == old:
                    function.__code__ = new
        return _first_failure([self._items[name] for name in order])

    def _by_import(self, path: Path, order: list[str]) -> str:
        changed = ".".join(path.relative_to(self._tree).with_suffix("").parts).removesuffix(".__init__")
        for name in {changed, *nx.ancestors(self._imports, changed)} - {"tests.conftest"}:
            # `from package import module` would otherwise find the old one.
            package, _, last = name.rpartition(".")
            if (module := sys.modules.pop(name, None)) and getattr(sys.modules.get(package), last, None) is module:
                delattr(sys.modules[package], last)
        # Cached bytecode is told from a changed source only by its size and the second in which it was written.
        for cached in path.parent.glob(f"__pycache__/{path.stem}.*"):
            cached.unlink()
        sys.dont_write_bytecode = True
        sys.stdout = sys.stderr = Path(os.devnull).open("w")  # noqa: SIM115
        files = dict.fromkeys(str(self._items[name].path) for name in order)
        pytest.main([*_PYTEST_OPTIONS, "--tb=no", "-x", *files], plugins=[trial := _Trial(order)])
        return "the import" if trial.failure is None else trial.failure


def _first_failure(items: list[pytest.Item]) -> str:
    for item, following in zip(items, [*items[1:], None], strict=False):
        # Writing out a traceback takes longer than most tests.
        item.repr_failure = lambda *_, **__: "failed"
        if any(report.failed for report in runtestprotocol(item, log=False, nextitem=following)):
            return item.nodeid
    return ""


def _codes(code: CodeType, name: str | None) -> Iterator[CodeType]:
    if code.co_qualname == name:
        yield code
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _codes(inner, name)


def _imports(tree: Path) -> nx.DiGraph:
    """From each of the tree's loaded modules to those that it names in an import."""
    graph = nx.DiGraph()
    for name, module in list(sys.modules.items()):
        file = vars(module).get("__file__") or ""
        if file.startswith(str(tree)) and file.endswith(".py"):
            graph.add_node(name)
            for node in ast.parse(Path(file).read_text()).body:
                if isinstance(node, ast.Import):
                    graph.add_edges_from((name, alias.name) for alias in node.names)
                elif isinstance(node, ast.ImportFrom):
                    graph.add_edge(name, node.module)
                    graph.add_edges_from((name, f"{node.module}.{alias.name}") for alias in node.names)
    return graph
