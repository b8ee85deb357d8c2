"""A Python function under audit, as the audit's own process sees it."""

import json
import os
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from ceri_verify.auditing.external.declarations import noted
from ceri_verify.auditing.external.mechanism import ExternalMechanism, Request, Response, Surveyed, declined
from ceri_verify.auditing.external.worker.serving import serve
from ceri_verify.auditing.faults import Fault
from ceri_verify.execution.ipc import ChildProcess, NoReply
from ceri_verify.mechanisms.base import Settings
from ceri_verify.model.documents import Document
from ceri_verify.model.errors import InputError, Undecided, quote
from ceri_verify.model.numbers import write_number

_LOAD_SECONDS = 60
_WORKER = (
    "import sys, json; sys.path[:] = json.loads(sys.argv[1]); "
    "from ceri_verify.auditing.external.worker.serving import serve; serve()"
)
_MOVED = (
    "The function failed in a fork of the calling process, as code with threads may, but not in a fresh process. "
    "The audit went on in fresh processes, which do not see changes that the caller made to other modules."
)

# The worker's reply, or why none came.
_Reply = Document | NoReply


class Function(ExternalMechanism):
    """A Python function in a worker process: forked, if the function itself is given, and otherwise fresh.

    A fork lacks the caller's threads, so a crash or a hang in one counts only if a fresh process has it too.
    """

    def __init__(self, name: str, source: Mapping[str, str] | Callable[..., Any], *terms: Any) -> None:
        super().__init__(name, *terms)
        self._source = source
        self._confirmed: set[str] = set()
        self._doubt: str | None = None
        self._moved = False
        try:
            self._worker()
        except BaseException:
            self.close()
            raise

    def __getstate__(self) -> dict[str, Any]:
        """On another machine the worker is fresh, since a fork of a worker with threads is not safe."""
        from ceri_verify.auditing.external.shipping import pickled

        return vars(self) | {"_source": pickled(self._source) if callable(self._source) else self._source}

    def _worker(self) -> ChildProcess:
        if (child := self._supervisor.child) is not None:
            return child
        if callable(self._source):
            child, source = self._supervisor.start(partial(serve, self._source)), {}
        else:
            command = [sys.executable, "-P", "-c", _WORKER, json.dumps(list(map(os.path.abspath, sys.path)))]
            child, source = self._supervisor.start(command, self._folder), dict(self._source)
        try:
            about = json.loads(child.ask(json.dumps(source).encode(), _LOAD_SECONDS))
        except NoReply as error:
            about = {"error": f"{error} {error.errors.strip()[-300:]}".strip()}
        if "error" in about:
            self._supervisor.drop()
            raise InputError(f"{self.name}: cannot load it: {about['error']}")
        self.options, self._required, self.seeded = tuple(about["options"]), tuple(about["required"]), about["seeded"]
        child.longest_wait = 0
        return child

    def _line(self, request: Request, economy: str, stream: str) -> str:
        plain = {"seed": request.settings.seed, "stream": stream, "sampled": self.sampled, "draws": request.draws}
        plain |= {"paths": request.paths, "attempt": request.attempt, "options": self._options(request.settings)}
        return f'{{"economy": {economy}, {json.dumps(plain, default=float)[1:]}'

    def trace(self, request: Request) -> Document:
        """The worker's reply about one path on unknown values. It accuses nobody: only `answer` does."""
        line = self._line(request, json.dumps(request.economy.to_dict()), "")
        reply = self._reply(f'{{"traced": true, {line[1:]}', self.timeout)
        return {"failure": {"message": str(reply)}} if isinstance(reply, NoReply) else reply

    def _answer(self, request: Request, economy: str, stream: str) -> Response:
        reply = self._confirmed_reply(self._line(request, economy, stream))
        if isinstance(reply, NoReply):
            raise reply
        if "unsupported" in reply:
            raise Undecided(f"ceri-verify's rng does not support this call: {reply['unsupported']}")
        if "declined" in reply:
            raise declined(reply["declined"])
        if "failure" in reply:
            raise Fault.of(economy=request.economy, **reply["failure"])
        outcome = self.read(request.economy, reply["replies"], reply["sampled"])
        non_fatal_fault = Fault.of("changed-input", reply["change"], request.economy) if reply["change"] else None
        return Response(noted(outcome, _MOVED) if self._moved else outcome, reply["calls"], non_fatal_fault)

    def survey(self, economies: Sequence[str], settings: Settings, paths: int, spacing: int) -> list[Surveyed]:
        """One request holds them all. If the worker is lost, the fault could lie with any of them."""
        plain = {"seed": settings.seed, "stream": "", "sampled": False, "draws": 0, "paths": paths, "spacing": spacing}
        terms = json.dumps(plain | {"options": self._options(settings)}, default=float)[1:]
        try:
            reply = self._confirmed_reply(f'{{"economies": [{", ".join(economies)}], {terms}')
        except Undecided:
            return [()] * len(economies)
        return [str(reply)] * len(economies) if isinstance(reply, NoReply) else list(reply["survey"])

    def _reply(self, line: str, seconds: float) -> _Reply:
        try:
            return dict(json.loads(self._timed(self._worker(), line, seconds, heartbeats=True)))
        except NoReply as error:
            self._supervisor.drop()
            return error

    def _confirmed_reply(self, line: str) -> _Reply:
        if self._doubt:
            raise Undecided(self._doubt)
        # The first reply of a worker only says that it is ready.
        has_history = self._worker().replies > 1
        reply = self._reply(line, self._seconds)
        if (cause := _cause(reply)) is None or cause in self._confirmed or not callable(self._source):
            return reply
        begun = time.monotonic()
        try:
            reply = self._second_opinion(line, reply, has_history)
        finally:
            self.confirming += time.monotonic() - begun
        self._confirmed.add(cause)
        return reply

    def _second_opinion(self, line: str, forked: _Reply, has_history: bool) -> _Reply:
        """The reply that counts. If the fork is to blame, all later workers are fresh."""
        raised = not isinstance(forked, NoReply)
        try:
            fresh = self._fresh_reply(line)
        except InputError as error:
            if not isinstance(forked, NoReply):
                remark = "This happened in a fork, and the function could not be sent to a fresh process."
                forked["failure"]["details"].append(remark)
                return forked
            self._doubt = (
                f"in a fork {forked}, which threads can cause, and it could not be tried in a fresh process ({error}); "
                "name it as file.py:function"
            )
            raise Undecided(self._doubt) from None
        if _cause(fresh) == _cause(forked) or (raised and _cause(fresh)):
            return forked
        # If a new fork works too, the fault came from earlier requests or from chance, and it is the function's own.
        if (has_history or _cause(forked) != "hang") and not _cause(self._reply(line, self.timeout)):
            return forked
        self._supervisor.drop()
        self._source, self._moved = _shipped(self._source), True
        return fresh

    def _fresh_reply(self, line: str) -> _Reply:
        function = self._source
        self._supervisor.drop()
        self._source = _shipped(function)
        try:
            return self._reply(line, self.timeout)
        finally:
            self._supervisor.drop()
            self._source = function

    def _options(self, settings: Settings) -> Document:
        options = {name: value for name, value in settings.options.items() if name in self.options}
        if settings.epsilon is not None:
            options["epsilon"] = write_number(settings.epsilon)
        if settings.budgets is not None:
            options["budgets"] = settings.budgets.to_dict()
        if missing := [name for name in self._required if name not in options]:
            advice = f"give it as --set {missing[0]}=VALUE, or give the parameter a default"
            raise InputError(f"{self.name} needs {quote(missing[0])} besides the economy; {advice}")
        return options


def _shipped(function: Any) -> dict[str, str]:
    from ceri_verify.auditing.external.shipping import pickled

    try:
        return pickled(function, renewing=True)
    except Exception as error:
        raise InputError(str(error)[:200]) from None


def _cause(reply: _Reply) -> str | None:
    """What tells one crash or hang from another. None if the reply is neither."""
    if isinstance(reply, NoReply):
        return reply.kind
    return reply["failure"].get("cause") if "failure" in reply else None
