"""Units of work, and the workers on this machine that do them."""

import multiprocessing
import os
import select
import signal
import sys
import threading
import time
import traceback
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, Protocol

from ceri_verify.evidence.results import Result
from ceri_verify.execution.watchdog import end_tree
from ceri_verify.model.errors import InputError, Undecided

Results = tuple[Result, ...]

_MOST_DEATHS = 3


class Shared(Protocol):
    """What the units of a campaign have in common."""

    def close(self) -> None: ...


@dataclass(frozen=True)
class Unit:
    """`work(*arguments)` gives results. It is a module-level function, and depends on its arguments alone.

    Attributes:
        key: Names the unit within its campaign.
        weight: What it adds to the progress line.
    """

    key: str
    work: Callable[..., Iterable[Result]]
    arguments: tuple[Any, ...] = ()
    weight: int = 1

    def do(self, shared: Shared | None) -> Results:
        return tuple(self.work(*self.arguments) if shared is None else self.work(shared, *self.arguments))


def require_posix(purpose: str) -> None:
    """Other processes are started, watched and ended by means that only POSIX has."""
    needed = [(os, "fork"), (os, "setsid"), (os, "killpg"), (select, "poll"), (signal, "SIGKILL")]
    if os.name != "posix" or sys.platform.startswith("win") or not all(hasattr(*each) for each in needed):
        raise InputError(f"{purpose} needs a POSIX system, such as Linux or macOS; on Windows, use WSL")


@contextmanager
def forking() -> Iterator[None]:
    """Python warns of each fork in a process with threads, and numpy's idle ones count."""
    # In a fork HiGHS would wait for ever for its idle threads. It starts new ones when it next needs them.
    with suppress(KeyError, AttributeError):
        sys.modules["scipy.optimize._highspy._core"]._Highs.resetGlobalScheduler(True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        yield


class LocalWorkers:
    """Forked processes. Unlike those of a standard pool they can be stopped at once, and replaced if one dies."""

    def __init__(self, jobs: int, shared: Shared | None) -> None:
        require_posix("running with --jobs or --time-budget")
        self._jobs, self._shared = jobs, shared
        self._processes: dict[Connection, BaseProcess] = {}
        self._busy: dict[Connection, Unit] = {}

    def run(self, units: Iterator[Unit], deadline: float) -> Iterator[tuple[Unit, Results]]:
        """Each unit with its results, as they come, until all are done or `time.monotonic` passes the deadline."""
        waiting, deaths = deque(islice(units, self._jobs)), Counter[str]()
        while (waiting or self._busy) and time.monotonic() < deadline:
            while waiting and len(self._busy) < self._jobs:
                self._assign(waiting.popleft())
            # The next units are made while the workers are busy, so that none of them has to wait for one.
            waiting.extend(islice(units, max(0, self._jobs - len(waiting))))
            ready = wait(list(self._busy), min(0.5, max(0, deadline - time.monotonic())))
            for line, unit in list(self._busy.items()):
                if line not in ready and self._processes[line].is_alive():
                    continue
                answer = self._collect(line)
                if isinstance(answer, BaseException):
                    raise answer
                if answer is not None:
                    yield unit, answer
                    continue
                deaths[unit.key] += 1
                if deaths[unit.key] == _MOST_DEATHS:
                    raise Undecided(f"{_MOST_DEATHS} workers died while at work on {unit.key}")
                waiting.appendleft(unit)

    def _assign(self, unit: Unit) -> None:
        line = next((each for each in self._processes if each not in self._busy), None) or self._start()
        self._busy[line] = unit
        with suppress(OSError):
            line.send(unit)

    def _collect(self, line: Connection) -> Results | BaseException | None:
        """A worker's answer, or None if it died."""
        with suppress(EOFError, OSError):
            if line.poll():
                answer: Results | BaseException = line.recv()
                del self._busy[line]
                return answer
        self._end(line)
        return None

    def _start(self) -> Connection:
        context = multiprocessing.get_context("fork")
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs, self._shared, os.getpid()))
        with forking():
            process.start()
        theirs.close()
        self._processes[ours] = process
        return ours

    def _end(self, line: Connection) -> None:
        process = self._processes.pop(line)
        self._busy.pop(line, None)
        if process.pid and process.is_alive():
            end_tree(process.pid)
        process.join()
        line.close()

    def close(self) -> None:
        for process in self._processes.values():
            process.terminate()
        patience = time.monotonic() + 0.5
        for line, process in list(self._processes.items()):
            process.join(max(0, patience - time.monotonic()))
            self._end(line)


def _serve(line: Connection, shared: Shared | None, parent: int) -> None:
    def leave(*_: object) -> None:
        try:
            if shared is not None:
                shared.close()
        finally:
            os._exit(0)

    def follow_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    # Ctrl-C goes to the parent alone, which then ends its workers.
    os.setsid()
    signal.signal(signal.SIGTERM, leave)
    threading.Thread(target=follow_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            unit = line.recv()
            try:
                line.send(unit.do(shared))
            except Exception as error:
                error.add_note(traceback.format_exc())
                line.send(error)
