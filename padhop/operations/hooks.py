"""Hooks: the owner's code that works a dock, or hears from a sensor. Whatever it does, the supervisor goes on."""

import contextlib
import json
import os
import shlex
import shutil
import signal
import subprocess
import tempfile
import threading
from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, wait
from typing import Any, Protocol

from padhop.operations.hook_answer import HookAnswer
from planner.errors import InputError, PadhopError
from planner.formats.typed import convert

_MOST_ANSWER_BYTES = 65_536
# A call that hangs keeps its thread, so only so many of one kind may be under way.
_MOST_CALLS = 4


class HookError(PadhopError):
    """A hook failed, hung or gave an answer that is not understood."""


class Hook(Protocol):
    """A function that takes a message and returns an answer, or None. Both are dictionaries that JSON can hold.

    It is called in a thread of its own: before a take-off, after a landing, after a hover and on each alert. The
    manual's page on hooks has the keys.
    """

    def __call__(self, message: Mapping[str, Any], /) -> Mapping[str, Any] | None: ...


class CommandHook:
    """A hook that runs a program, with the message as JSON on its stdin and the answer as JSON on its stdout.

    Args:
        command: The program and its arguments. Text is split as a shell would, but no shell is run.
        timeout_s: After this long the program is killed, with whatever it has started.
    """

    def __init__(self, command: str | Sequence[str], timeout_s: float = 60.0) -> None:
        try:
            self._words = shlex.split(command) if isinstance(command, str) else list(command)
        except ValueError as error:
            raise InputError(f"--hook is {command!r}, which cannot be split into words: {error}") from error
        if not self._words or shutil.which(self._words[0]) is None:
            raise InputError(f"--hook is {command!r}, and there is no such program, or it may not be executed")
        self._timeout_s = timeout_s

    def __call__(self, message: Mapping[str, Any]) -> Mapping[str, Any] | None:
        # Files and not pipes, which a daemon that the program leaves behind would hold open.
        with tempfile.TemporaryFile() as given, tempfile.TemporaryFile() as answer:
            given.write(json.dumps(message).encode() + b"\n")
            given.seek(0)
            process = subprocess.Popen(self._words, stdin=given, stdout=answer, start_new_session=True)
            try:
                code = process.wait(self._timeout_s)
            except subprocess.TimeoutExpired as error:
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
                process.wait()
                raise HookError(f"it did not answer in {self._timeout_s:g} s") from error
            if code:
                raise HookError(f"it exited with code {code}")
            answer.seek(0)
            text = answer.read(_MOST_ANSWER_BYTES)
        try:
            found: Mapping[str, Any] | None = json.loads(text) if text.strip() else None
        except (ValueError, RecursionError) as error:
            raise HookError(f"it printed {text[:40].decode(errors='replace')!r}, which is not JSON") from error
        return found


class HookCaller:
    """Calls a hook without waiting for it. Each future ends within `timeout_s`, with an answer or a HookError."""

    def __init__(self, hook: Hook, timeout_s: float) -> None:
        self._hook, self._timeout_s = hook, timeout_s
        self._running: Counter[str] = Counter()
        self._futures: list[Future[HookAnswer]] = []
        self._lock = threading.Lock()

    def __call__(self, message: Mapping[str, Any]) -> Future[HookAnswer]:
        future: Future[HookAnswer] = Future()
        self._futures = [*(earlier for earlier in self._futures if not earlier.done()), future]
        with self._lock:
            if self._running[message["event"]] >= _MOST_CALLS:
                future.set_exception(HookError("its earlier calls have not ended"))
                return future
            self._running[message["event"]] += 1
        threading.Thread(target=self._watch, args=(message, future), name="padhop-hook", daemon=True).start()
        return future

    def finish(self) -> None:
        """Wait for the calls under way, so that a last alert is not cut off."""
        wait(self._futures)

    def _watch(self, message: Mapping[str, Any], future: Future[HookAnswer]) -> None:
        results: list[HookAnswer | HookError] = []
        worker = threading.Thread(target=lambda: results.append(self._call(message)), name="padhop-hook", daemon=True)
        worker.start()
        # A little longer than a command has, so that the command is killed before the supervisor can leave.
        worker.join(self._timeout_s + 0.5 * isinstance(self._hook, CommandHook))
        result = results[0] if results else HookError(f"it did not answer in {self._timeout_s:g} s")
        if isinstance(result, HookError):
            future.set_exception(result)
        else:
            future.set_result(result)

    def _call(self, message: Mapping[str, Any]) -> HookAnswer | HookError:
        try:
            answer = self._hook(message)
            return convert({} if answer is None else answer, HookAnswer, "answer")
        except PadhopError as error:
            return HookError(str(error))
        except BaseException as error:
            return HookError(f"it raised {error!r}"[:200])
        finally:
            with self._lock:
                self._running[message["event"]] -= 1
