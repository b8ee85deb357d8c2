"""One path through a function: an ordinary run on some values, and then a run on unknowns that follow them."""

import sys
import time
from collections.abc import Callable
from contextlib import suppress
from copy import copy, deepcopy
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import zip_longest
from typing import Any

from ceri_verify.auditing.external.unknowns.bytecode import line_naming
from ceri_verify.auditing.external.unknowns.compiled import RANDOMNESS
from ceri_verify.auditing.external.unknowns.places import show_line
from ceri_verify.auditing.external.unknowns.state import Snapshot
from ceri_verify.auditing.external.unknowns.values import Recording
from ceri_verify.auditing.external.unknowns.watching import UNWATCHED, Step, Trace, Watch
from ceri_verify.model.documents import Document

# How the worker answers a request with a function.
Answer = Callable[[Any, Document], Document]

# The place in numpy's global generator just after it was seeded.
_UNDRAWN = 624
_ANSWER = ("replies", "sampled", "declined")
# Each of these needs another of Python's hooks, or another kind of instruction, to be noticed.
_KNOWN_ESCAPES = ("v is w", "[v][0] is [w][0]", "type(v)", "[sys.getsizeof]", "vars(time)['time']()", "v << 1")
_first: dict[int, Snapshot] = {}
_escaped: set[int] = set()


def traced_answer(function: Any, request: Document, answer: Answer) -> Document:
    """The ordinary answer, with the "conditions" that lead to it, and the "escape" that rules out a proof, if any.

    There is an unknown for each agent and good, agent by agent.
    """
    can_watch = _hooks_work()
    run = _PathRun(function, request, answer)
    if not can_watch:
        run.recording.escape = UNWATCHED, None
    reply = run.ordinary_and_symbolic()
    conditions, escape = list(run.recording.conditions), run.recording.escape
    return reply | {"conditions": conditions, "escape": escape, "seed": function.takes_seed}


@cache
def _hooks_work() -> bool:
    """Bytecode and tracing change with each version of Python, so the watch is first tried on known escapes."""
    for expression in _KNOWN_ESCAPES:
        function = eval(f"lambda v, w: {expression}", {"sys": sys, "time": time})
        with suppress(TypeError), (trace := Trace()).following():
            function(1, 1)
        recording = Recording.current = Recording([Fraction(1), Fraction(1)])
        with suppress(TypeError), (watch := Watch(recording)).following():
            function(recording.unknown(0), recording.unknown(1))
        if recording.escape is None or recording.escape[0] == UNWATCHED or not (trace.steps and watch.steps):
            return False
    return True


class _PathRun:
    def __init__(self, function: Any, request: Document, answer: Answer) -> None:
        self._function, self._request, self._answer = function, request, answer
        document = request["economy"]
        self._goods = list(document["goods"])
        values = [Fraction(agent["values"].get(good, 0)) for agent in document["agents"] for good in self._goods]
        if id(function) not in _first:
            _first[id(function)] = Snapshot(function.call)
        self.recording = Recording.current = Recording(values)
        self._watch, self._escaped_in_call = Watch(self.recording), False

    def ordinary_and_symbolic(self) -> Document:
        """The ordinary answer. The recording gets the conditions of the symbolic run, and any escape."""
        # The steps are of no use if a value escapes again, and following them would blind a tool for coverage.
        ordinary, steps = self._ordinary(followed=not (id(self._function) in _escaped or sys.gettrace()))
        symbolic = self._answer_with(self._call_on_unknowns, self._request)
        recording, codes = self.recording, list(self._watch.codes)
        if recording.escape and not self._escaped_in_call and codes:
            recording.escape = "its reply holds a value", show_line(codes[0], codes[0].co_firstlineno)
        if (numpy := sys.modules.get("numpy.random")) and numpy.get_state()[2] != _UNDRAWN:
            recording.lose(RANDOMNESS, line=line_naming(codes, "random"))
        if symbolic.get("sampled"):
            recording.lose(RANDOMNESS, line=line_naming(codes, "rng"))
        self._check_state()
        if "failure" not in ordinary and any(ordinary.get(key) != symbolic.get(key) for key in _ANSWER):
            where = symbolic.get("failure", {}).get("details") or [None]
            recording.lose("an ordinary run gives another answer, as rounding in floats can cause", line=where[-1])
        if recording.escape:
            _escaped.add(id(self._function))
        elif steps != self._watch.steps:
            # They were not followed, or a library imported modules and filled caches, which later runs do not.
            self._compare_steps(self._ordinary(followed=True)[1])
        return ordinary

    def _answer_with(self, call: Callable[..., Any], request: Document) -> Document:
        function = copy(self._function)
        function.call = call
        return self._answer(function, request)

    def _ordinary(self, followed: bool) -> tuple[Document, list[Step]]:
        trace = Trace()

        def call(economy: Any, **keywords: Any) -> Any:
            with trace.following():
                return self._function.call(economy, **keywords)

        reply = self._answer_with(call if followed else self._function.call, self._request | {"attempt": 1})
        self._check_state()
        return reply, trace.steps

    def _compare_steps(self, ordinary: list[Step]) -> None:
        """Whatever tells unknowns from numbers, by any means, sends the two runs different ways."""
        last = None
        for step, other in zip_longest(ordinary, self._watch.steps):
            if step != other:
                code, offset = last or step or other
                line = next((line for start, end, line in code.co_lines() if line and start <= offset < end), None)
                cause = "a test of the type of a value, or rounding in floats, can cause"
                where = show_line(code, line or code.co_firstlineno)
                self.recording.lose(f"an ordinary run takes another way, as {cause}", line=where)
                return
            last = step

    def _check_state(self) -> None:
        now = Snapshot(self._function.call)
        if escape := now.escape_since(_first[id(self._function)]):
            self.recording.lose(escape[0], line=escape[1])
        for each in now.caches:
            each.cache_clear()

    def _call_on_unknowns(self, economy: Any, **keywords: Any) -> Any:
        unknown = self._with_unknowns(economy)
        given = deepcopy(unknown) if isinstance(unknown, dict) else unknown
        try:
            with self._watch.following():
                reply = self._function.call(given, **keywords)
        finally:
            self._escaped_in_call |= bool(self.recording.escape)
        # This records whether a value that the function overwrote is as it was, which the ordinary run then shows.
        with suppress(ValueError):
            _ = given == unknown
        return reply

    def _with_unknowns(self, economy: Any) -> Any:
        if isinstance(economy, dict):
            agents = [each | {"values": self._unknowns(k, each["values"])} for k, each in enumerate(economy["agents"])]
            return economy | {"agents": agents}
        agents = []
        for row, agent in enumerate(economy.agents):
            known = agent.preferences
            unknown = replace(known, values=tuple(self._unknowns(row, dict(known.values)).items()))
            # These do not depend on the values, but are worked out from scores, which would let them escape.
            vars(unknown).update(accepts=known.accepts, max_size=known.max_size)
            agents.append(replace(agent, preferences=unknown))
        return replace(economy, agents=tuple(agents))

    def _unknowns(self, row: int, listed: Document) -> Document:
        return {good: self.recording.unknown(row * len(self._goods) + self._goods.index(good)) for good in listed}
