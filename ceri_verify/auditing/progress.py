"""How far a long run is, on standard error."""

import sys
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import Self

from ceri_verify.evidence.stories import counted

_QUIET_SECONDS = 2.0
_LOG_SECONDS = 10.0


class Progress:
    """One line that is rewritten on a terminal, and a new line now and then in a log. A short run shows nothing."""

    def __init__(self, noun: str, total: int, *, shown: bool) -> None:
        self.total = total
        self._noun, self._done = noun, 0
        self._violated: set[str] = set()
        self._over = threading.Event()
        self._thread = threading.Thread(target=self._show, daemon=True) if shown else None

    def __enter__(self) -> Self:
        if self._thread:
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._over.set()
        if self._thread:
            self._thread.join()

    def advance(self, weight: int, violated: Iterable[str]) -> None:
        self._done += weight
        self._violated.update(violated)

    def _show(self) -> None:
        start, terminal = time.monotonic(), sys.stderr.isatty()
        pause = _QUIET_SECONDS if terminal else _LOG_SECONDS / 2
        if self._over.wait(pause):
            return
        with suppress(OSError, ValueError):
            while True:
                found = counted(len(self._violated), "finding")
                line = f"{self._done:,} of {self.total:,} {self._noun}, {found}, {time.monotonic() - start:.0f} s"
                print(
                    f"\r{line}\x1b[K" if terminal else line, end="" if terminal else "\n", file=sys.stderr, flush=True
                )
                if self._over.wait(0.25 if terminal else _LOG_SECONDS):
                    break
            if terminal:
                print("\r\x1b[K", end="", file=sys.stderr, flush=True)
