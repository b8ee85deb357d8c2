"""What all mechanisms that run in another process share: requests, waits, and the reading of replies."""

import hashlib
import json
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from ceri_verify.auditing.external.aggregation import Aggregator, Replies
from ceri_verify.auditing.faults import Fault
from ceri_verify.execution.ipc import ChildProcess, NoReply, Supervisor
from ceri_verify.execution.workers import require_posix
from ceri_verify.mechanisms.base import Mechanism, Settings
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import InputError, NotApplicable
from ceri_verify.model.outcome import Outcome

_BRIEF_SECONDS = 0.2

# What a survey learns of one economy: each different exact answer, of which there may be none, or what went wrong.
Surveyed = Sequence[Replies] | str


@dataclass(frozen=True)
class Request:
    """What to ask of a mechanism.

    Attributes:
        draws: How many to take, if it is sampled, or has more than `paths` ways through its random choices.
        attempt: Tells a repeated request from the first. The mechanism is not told.
    """

    economy: Economy
    settings: Settings
    draws: int
    paths: int
    attempt: int = 0


class Response(NamedTuple):
    """An outcome, the calls that it took, and a fault that leaves it fit to be judged."""

    outcome: Outcome
    calls: int
    non_fatal_fault: Fault | None = None


class ExternalMechanism(ABC):
    """A mechanism in another process.

    Attributes:
        calls: How often it has been called.
        seeded: Whether it is told a seed, and so must repeat its draws.
        patient: False once it is known to hang. It then gets only a few times as long as its slowest answer so far.
        reserve: Whether the auditor lets it hold seats back.
        confirming: The seconds spent on confirming its faults.
    """

    options: tuple[str, ...] = ()
    seeded = patient = True
    calls = 0
    confirming = 0.0

    def __init__(self, name: str, sampled: bool, timeout: float, tolerance: Fraction | None, reserve: bool) -> None:
        require_posix(f"{name}: auditing a mechanism that is not built in")
        self.name, self.sampled, self.timeout, self.tolerance, self.reserve = name, sampled, timeout, tolerance, reserve
        self._supervisor, self._aggregator, self._folder = Supervisor(), Aggregator(), os.getcwd()
        self._slowest: float | None = None
        # The full wait is spent on a request only once.
        self._hangs: dict[str, tuple[str, str]] = {}

    def answer(self, request: Request) -> Response:
        """Raises `Fault`, or `NotApplicable` if the mechanism declines the economy."""
        document = replace(request.economy.explicit(), notes=()).to_dict()
        text = json.dumps(document)
        # Draws are independent from one economy to the next, and from one size of sample to the next.
        stream = hashlib.sha256(f"{request.settings.seed}:{request.draws}:{text}".encode()).hexdigest()
        try:
            if stream in self._hangs:
                raise NoReply("hang", *self._hangs[stream])
            answer = self._answer(request, text, stream)
        except NoReply as error:
            if error.kind == "hang" and self.patient:
                self._hangs[stream] = str(error), error.errors
            self._supervisor.drop()
            details = [line.strip()[:200] for line in error.errors.splitlines() if line.strip()][-4:]
            raise Fault.of(error.kind, str(error), request.economy, details) from None
        self.calls += answer.calls
        return answer

    @abstractmethod
    def _answer(self, request: Request, economy: str, stream: str) -> Response: ...

    @abstractmethod
    def survey(self, economies: Sequence[str], settings: Settings, paths: int, spacing: int) -> list[Surveyed]:
        """Ask quickly about many economies, given as JSON, and twice about one in every `spacing`.

        It accuses nobody: `answer` must be asked about each economy that gets no answer.
        """

    @property
    def _seconds(self) -> float:
        if self.patient:
            return self.timeout
        return min(self.timeout, _BRIEF_SECONDS + (1 if self._slowest is None else 3 * self._slowest))

    def _timed(self, child: ChildProcess, line: str, seconds: float, heartbeats: bool = False) -> bytes:
        reply = child.ask(line.encode(), seconds, heartbeats)
        self._slowest = max(self._slowest or 0, child.longest_wait)
        return reply

    def read(self, economy: Economy, replies: Replies, sampled: bool) -> Outcome:
        """Raises `Fault` for a malformed reply, and `NotApplicable` if it declines the economy."""
        try:
            return self._aggregator.outcome(economy, replies, sampled, self.tolerance, self.reserve)
        except NotApplicable as error:
            raise declined(str(error)) from None
        except (InputError, RecursionError) as error:
            raise Fault.of("malformed", f"its reply is no outcome: {str(error)[:400]}", economy) from None

    def as_mechanism(self, rule: Callable[[Economy, Settings], Outcome]) -> Mechanism:
        """A `Mechanism` with this one's name and options, whose outcomes come from `rule`."""
        title, seedless = "A mechanism under audit", not self.seeded and not self.sampled
        return Mechanism(
            self.name, title, rule, options=self.options, breaks_ties=False, seedless=seedless, close=self.close
        )

    def close(self) -> None:
        self._supervisor.close()


def declined(reason: str) -> NotApplicable:
    return NotApplicable(f"The mechanism declines this economy: {reason}")
