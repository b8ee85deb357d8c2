"""IPC with a child process, which answers each line with a line, within limits of time and size."""

import faulthandler
import os
import select
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from ceri_verify.execution import watchdog
from ceri_verify.execution.workers import forking

_LONGEST_REPLY = 32 << 20
_KEPT_ERRORS = 2000
_CHUNK = 1 << 16


class NoReply(Exception):
    """No reply came. `kind` is "crash", "hang" or "malformed"; `status` is set if the process ended in silence."""

    def __init__(self, kind: str, message: str, errors: str = "", status: int | None = None) -> None:
        super().__init__(message)
        self.kind, self.errors, self.status = kind, errors, status


class ChildProcess:
    """One process in a session of its own: a command, or a fork that calls a function."""

    def __init__(self, start: Sequence[str] | Callable[[], None], folder: str | None = None) -> None:
        self.replies = 0
        self.longest_wait = 0.0
        self.owes_reply = False
        self._status: int | None = None
        self._errors = b""
        self._popen: subprocess.Popen[bytes] | None = None
        (stdin, self._input), (self._output, stdout), (self._error_output, stderr) = os.pipe(), os.pipe(), os.pipe()
        self._ends = [self._input, self._output, self._error_output]
        try:
            if callable(start):
                self.pid = _fork(start, (stdin, stdout, stderr), self._ends)
            else:
                # Python code that loops over a set must give the same answer in every run.
                setting: dict[str, Any] = {"env": os.environ | {"PYTHONHASHSEED": "0"}, "cwd": folder}
                self._popen = subprocess.Popen(
                    start, stdin=stdin, stdout=stdout, stderr=stderr, start_new_session=True, **setting
                )
                self.pid = self._popen.pid
        except BaseException:
            _close_all(self._ends)
            raise
        finally:
            _close_all([stdin, stdout, stderr])
        for end in self._ends:
            os.set_blocking(end, False)
        self._poll = select.poll()
        self._poll.register(self._output, select.POLLIN)
        self._poll.register(self._error_output, select.POLLIN)

    def ask(self, request: bytes, seconds: float, heartbeats: bool = False) -> bytes:
        """The reply to a line. With `heartbeats`, each empty line from the child starts the wait afresh."""
        self.owes_reply = True
        if self.replies and (stray := (_read(self._output) or b"").strip()):
            raise self._extra_output(stray)
        unsent, reply = memoryview(request + b"\n"), bytearray()
        longest, since = _LONGEST_REPLY + 200 * len(request), time.monotonic()
        while True:
            unsent = self._send(unsent)
            ready = dict(self._poll.poll(1 if unsent else 50))
            if self._error_output in ready:
                self._drain_errors()
            ended = self._output not in ready and self._has_ended()
            chunk = _read(self._output)
            if chunk:
                self.longest_wait = max(self.longest_wait, time.monotonic() - since)
                if heartbeats:
                    since = time.monotonic()
                fresh = chunk if reply else chunk.lstrip()
                reply += fresh
                if b"\n" in fresh:
                    return self._first_line(reply)
                if len(reply) > longest:
                    raise NoReply("malformed", f"its reply ran past {longest >> 20} MiB with no end of line")
            elif chunk == b"" or ended:
                if reply:
                    return self._first_line(reply)
                raise self._death()
            if time.monotonic() > since + seconds:
                what = "did not finish its reply" if reply else "gave no answer"
                raise NoReply("hang", f"it {what} within {seconds:.3g} s")

    def _send(self, unsent: memoryview) -> memoryview:
        try:
            return unsent[os.write(self._input, unsent) :] if unsent else unsent
        except BlockingIOError:
            return unsent
        except BrokenPipeError:
            return unsent[:0]

    def _first_line(self, reply: bytearray) -> bytes:
        line, _, rest = bytes(reply).partition(b"\n")
        if rest.strip():
            raise self._extra_output(line)
        self.replies, self.owes_reply = self.replies + 1, False
        return line

    @staticmethod
    def _extra_output(text: bytes) -> NoReply:
        shown = text[:60].decode(errors="replace")
        advice = "write one line of JSON, and send anything else to standard error"
        return NoReply("malformed", f"it wrote more than one line, such as {shown!r}; {advice}")

    def _drain_errors(self) -> None:
        chunk = _read(self._error_output)
        if chunk == b"":
            with suppress(KeyError):
                self._poll.unregister(self._error_output)
        self._errors = (self._errors + (chunk or b""))[-_KEPT_ERRORS:]

    def _has_ended(self) -> bool:
        if self._popen is not None:
            self._status = self._popen.poll()
        elif self._status is None:
            pid, status = os.waitpid(self.pid, os.WNOHANG)
            self._status = os.waitstatus_to_exitcode(status) if pid else None
        return self._status is not None

    def _wait(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while not self._has_ended() and time.monotonic() < deadline:
            self._drain_errors()
            time.sleep(0.001)

    def _death(self) -> NoReply:
        self._wait(1)
        self._drain_errors()
        if self._status is None:
            how = "closed its output"
        elif self._status < 0:
            how = f"was killed by signal {-self._status} ({signal.strsignal(-self._status)})"
        else:
            how = f"exited with status {self._status}"
        return NoReply("crash", f"it {how} without a reply", self._errors.decode(errors="replace"), self._status or 0)

    def end(self) -> None:
        if self._has_ended():
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.pid, signal.SIGKILL)
        else:
            watchdog.end_tree(self.pid)
            self._wait(5)
        _close_all(self._ends)


def _read(end: int) -> bytes | None:
    """What is there to read: nothing at the end of the stream, and None if nothing has come yet."""
    try:
        return os.read(end, _CHUNK)
    except BlockingIOError:
        return None


def _close_all(ends: list[int]) -> None:
    while ends:
        os.close(ends.pop())


def _fork(serve: Callable[[], None], streams: tuple[int, int, int], others: list[int]) -> int:
    with forking():
        pid = os.fork()
    if pid:
        return pid
    try:
        os.setsid()
        faulthandler.disable()
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        _close_all(others)
        for number, end in enumerate(streams):
            os.dup2(end, number)
        _close_all([end for end in streams if end > 2])
        serve()
    finally:
        os._exit(1)


class Supervisor:
    """Owns one child and its watchdog. A copy in another process, forked or unpickled, starts its own."""

    def __init__(self) -> None:
        self._owner = os.getpid()
        self._child: ChildProcess | None = None
        self._watchdog: subprocess.Popen[bytes] | None = None

    def __reduce__(self) -> tuple[type["Supervisor"], tuple[()]]:
        return Supervisor, ()

    @property
    def child(self) -> ChildProcess | None:
        """The child, if it can take a request. After Ctrl-C, one that owes a reply would answer the wrong request."""
        self._disown_inherited()
        if self._child and self._child.owes_reply:
            self.drop()
        return self._child

    def _disown_inherited(self) -> None:
        if self._owner != os.getpid():
            # These are the parent's to end. They are kept, since a dropped `Popen` warns that it still runs.
            self._inherited = self._child, self._watchdog
            self._owner, self._child, self._watchdog = os.getpid(), None, None

    def start(self, start: Sequence[str] | Callable[[], None], folder: str | None = None) -> ChildProcess:
        self.drop()
        if self._watchdog is None:
            command = [sys.executable, "-I", "-S", watchdog.__file__, str(os.getpid())]
            silent: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            self._watchdog = subprocess.Popen(
                command, stdin=subprocess.PIPE, bufsize=0, start_new_session=True, **silent
            )
        self._child = ChildProcess(start, folder if folder and os.path.isdir(folder) else None)
        self._tell_watchdog(self._child.pid)
        return self._child

    def _tell_watchdog(self, pid: int) -> None:
        if self._watchdog and self._watchdog.stdin:
            with suppress(OSError):
                self._watchdog.stdin.write(b"%d\n" % pid)

    def drop(self) -> None:
        """End the child and all that it started."""
        self._disown_inherited()
        if self._child is not None:
            self._child.end()
            self._child = None
            self._tell_watchdog(0)

    def close(self) -> None:
        self.drop()
        if (process := self._watchdog) is not None:
            self._watchdog = None
            with process:
                process.kill()
