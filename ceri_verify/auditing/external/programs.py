"""A program in any language under audit. It speaks the exec protocol."""

import random
import time
from collections import Counter
from collections.abc import Sequence
from typing import Any

from ceri_verify.auditing.external.mechanism import ExternalMechanism, Request, Response, Surveyed
from ceri_verify.auditing.external.worker.batch import SEED_BITS
from ceri_verify.execution.ipc import NoReply
from ceri_verify.mechanisms.base import Settings
from ceri_verify.model.errors import InputError, quote


class Program(ExternalMechanism):
    """A command that reads a request a line, and writes an outcome a line."""

    def __init__(self, name: str, command: Sequence[str], *terms: Any) -> None:
        super().__init__(name, *terms)
        self._command = command
        self._start_up: float | None = None

    def _answer(self, request: Request, economy: str, stream: str) -> Response:
        def ask(seed: int) -> bytes:
            return self._ask(f'{{"economy": {economy}, "seed": {seed}}}')

        if not self.sampled:
            return Response(self.read(request.economy, [(1, ask(request.settings.seed))], sampled=False), 1)
        seeds = random.Random(stream)
        tally = Counter(ask(seeds.getrandbits(SEED_BITS)) for _ in range(request.draws))
        replies = [(count, text) for text, count in tally.items()]
        return Response(self.read(request.economy, replies, sampled=True), request.draws)

    def survey(self, economies: Sequence[str], settings: Settings, paths: int, spacing: int) -> list[Surveyed]:
        found: list[Surveyed] = []
        try:
            for place, economy in enumerate(economies):
                line = f'{{"economy": {economy}, "seed": {settings.seed}}}'
                answers = dict.fromkeys(self._ask(line) for _ in range(1 if place % spacing else 2))
                found.append([[(1, text)] for text in answers])
        except NoReply as error:
            self._supervisor.drop()
            found.append(str(error))
        return found + [()] * (len(economies) - len(found))

    def _ask(self, line: str) -> bytes:
        if (child := self._supervisor.child) is not None:
            try:
                return self._timed(child, line, self._seconds)
            except NoReply as error:
                # One that leaves in good order, or after its only reply, did not fail at this request.
                if error.status is None or (error.status and child.replies > 1):
                    raise
        try:
            child = self._supervisor.start(self._command, self._folder)
        except OSError as error:
            raise InputError(f"{self.name}: cannot start {quote(self._command[0])}: {error.strerror}") from None
        # Until it has answered once, nobody knows how long it takes to start.
        begun, allowance = time.monotonic(), self._seconds if self._start_up is None else 2 * self._start_up
        try:
            reply = child.ask(line.encode(), self._seconds + allowance)
        except NoReply as error:
            if error.kind == "hang" and self._start_up is None:
                error.errors = "It must answer each line at once and flush, without waiting for the end of its input."
            raise
        self._start_up = max(self._start_up or 0, time.monotonic() - begun)
        self._slowest, child.longest_wait = self._slowest or 0, 0
        return reply
