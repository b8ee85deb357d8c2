"""One question to Z3, in a context of its own so that the answer repeats, under a time limit and Ctrl-C."""

import signal
import threading
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

import z3

from ceri_verify.model.errors import Undecided
from ceri_verify.symbolic.logic import Formula, Number

# Z3 stops a little after the deadline, so that its clock and ours cannot disagree on whether the time is up.
_GRACE_MS = 20
_LONGEST_WAIT_MS = 2**31


class OutOfTime(Undecided):
    """The time limit passed before Z3 had an answer."""


class Model:
    """Z3's answer, read in exact numbers."""

    def __init__(self, model: Any) -> None:
        self._model = model

    def holds(self, formula: Formula) -> bool:
        return formula if isinstance(formula, bool) else z3.is_true(self._model.eval(formula, model_completion=True))

    def value(self, number: Number) -> Fraction:
        if not isinstance(number, z3.ExprRef):
            return Fraction(number)
        value = self._model.eval(number, model_completion=True)
        if z3.is_algebraic_value(value):
            raise Undecided("Z3's counterexample has irrational numbers, which cannot be checked exactly")
        return Fraction(value.as_string())


class Query:
    """Unknowns, and the constraints on them. Get one from `asking`."""

    def __init__(self, seconds: float, seed: int) -> None:
        self.context = z3.Context()
        self.interrupted = False
        self.hears_ctrl_c = False
        self._deadline = time.monotonic() + seconds
        self._names: Counter[str] = Counter()
        self._solver = z3.SimpleSolver(ctx=self.context)
        self._solver.set(random_seed=seed % 2**31)

    def flag(self, name: str) -> Formula:
        return z3.Bool(self._fresh(name), self.context)

    def real(self, name: str) -> Number:
        return z3.Real(self._fresh(name), self.context)

    def whole(self, name: str) -> Number:
        return z3.ToReal(z3.Int(self._fresh(name), self.context))

    def named(self, name: str, number: Number) -> Number:
        """An unknown that stands for a long term."""
        if not isinstance(number, z3.ExprRef):
            return number
        unknown = self.real(name)
        self.require(unknown == number)
        return unknown

    def _fresh(self, name: str) -> str:
        """Users' names are escaped, since SMT-LIB cannot quote every character."""
        name = "".join(c if c.isascii() and (c.isalnum() or c in "._+-") else f"%{ord(c):x}" for c in name)
        self._names[name] += 1
        return f"{name}@{self._names[name]}"

    def require(self, *formulas: Formula) -> None:
        self.seconds_left()
        for formula in formulas:
            if formula is not True:
                self._solver.add(formula)

    def solve(self) -> Model | None:
        """A model, or None if Z3 proves that there is none. Anything else raises `Undecided`."""
        answer = self._check((), 0, self.hears_ctrl_c)
        if answer != z3.unknown:
            return Model(self._solver.model()) if answer == z3.sat else None
        self.seconds_left()
        reason = self._solver.reason_unknown()
        # Z3 has one word for its time limit and for Ctrl-C, and the time is not up.
        if self.hears_ctrl_c and reason.startswith(("canceled", "interrupted")):
            raise KeyboardInterrupt
        raise Undecided(f"Z3 gave up: {reason}")

    def attempt(self, wishes: Sequence[Formula], steps: int) -> Model | None:
        """A model that also meets the wishes, if so many of Z3's steps find one. None proves nothing."""
        return Model(self._solver.model()) if self._check(wishes, steps, False) == z3.sat else None

    def _check(self, wishes: Sequence[Formula], steps: int, ctrl_c: bool) -> Any:
        wait = int(min(self.seconds_left() * 1000 + _GRACE_MS, _LONGEST_WAIT_MS))
        self._solver.set(timeout=wait, rlimit=steps, ctrl_c=ctrl_c)
        return self._solver.check(*wishes)

    def seconds_left(self) -> float:
        """Also the point at which Ctrl-C and the time limit stop the building of a query."""
        if self.interrupted:
            raise KeyboardInterrupt
        left = self._deadline - time.monotonic()
        if left <= 0:
            raise OutOfTime("the time ran out")
        return left

    def smtlib(self) -> str:
        return f"(set-logic ALL)\n{self._solver.sexpr()}(check-sat)\n"


@contextmanager
def asking(seconds: float, seed: int = 0) -> Iterator[Query]:
    """A fresh query.

    Z3's destructors would swallow a `KeyboardInterrupt`, so Ctrl-C is noted here and raised at a safe point.
    """
    query = Query(seconds, seed)
    in_charge = threading.current_thread() is threading.main_thread()
    if not in_charge or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield query
        return
    query.hears_ctrl_c = True
    signal.signal(signal.SIGINT, lambda *_: setattr(query, "interrupted", True))
    try:
        yield query
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if query.interrupted:
            raise KeyboardInterrupt
