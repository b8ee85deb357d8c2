"""One question to Z3, in a context of its own so that the answer repeats, under a time limit and Ctrl-C."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import z3

from ceri_verify.model.errors import Undecided
from ceri_verify.solvers.z3_checks import check, interruptible, stop_if_interrupted
from ceri_verify.symbolic.core.logic import Formula, Number, all_of, either, exists, negate

# Z3 stops a little after the deadline, so that its clock and ours cannot disagree on whether the time is up.
_GRACE_MS = 20
_LONGEST_WAIT_MS = 2**31


class OutOfTime(Undecided):
    """The time limit passed before Z3 had an answer."""


class Deadline:
    """The time limit of a search. Every call of Z3 goes through it."""

    def __init__(self, seconds: float) -> None:
        self._end = time.monotonic() + seconds

    def left(self) -> float:
        """The seconds that remain. This is also the point at which Ctrl-C and the time limit stop a long loop."""
        stop_if_interrupted()
        if (left := self._end - time.monotonic()) <= 0:
            raise OutOfTime("the time ran out")
        return left

    def ask(self, solver: Any, assumptions: Iterable[Formula], steps: int) -> Any:
        """Z3's answer within the time that remains, and within so many of its steps. 0 steps is no limit."""
        solver.set(timeout=int(min(self.left() * 1000 + _GRACE_MS, _LONGEST_WAIT_MS)), rlimit=steps)
        return check(solver, *assumptions)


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


@dataclass
class Supposition:
    """Unknowns whose constraints may have no solution for some economies, such as a CERI under budgets with atoms.

    Attributes:
        lacking: Says, of a model in which there is no solution, which economy lacks what.
        met: The formula that the unknowns are a solution.
    """

    lacking: Callable[[Model], str]
    unknowns: list[Any] = field(default_factory=list)
    constraints: list[Formula] = field(default_factory=list)
    met: Formula = True


class Query:
    """Unknowns, and the constraints on them. Get one from `asking`.

    Constraints that define an outcome must have a solution for every economy, or else be made within `supposing`.
    Otherwise the economies that have none would drop out of a proof unnoticed.

    Attributes:
        admits_gaps: A supposition need not be met where it has no solution. Its unknowns are then free.
    """

    def __init__(self, seconds: float, seed: int, admits_gaps: bool) -> None:
        self.context = z3.Context()
        self.admits_gaps = admits_gaps
        self.suppositions: list[Supposition] = []
        self._open: Supposition | None = None
        self.deadline = Deadline(seconds)
        self._names: Counter[str] = Counter()
        self._solver = z3.SimpleSolver(ctx=self.context)
        self._solver.set(random_seed=seed % 2**31)

    def flag(self, name: str) -> Formula:
        return self._unknown(z3.Bool, name)

    def real(self, name: str) -> Number:
        return self._unknown(z3.Real, name)

    def whole(self, name: str) -> Number:
        return z3.ToReal(self._unknown(z3.Int, name))

    def _unknown(self, sort: Callable[[str, Any], Any], name: str) -> Any:
        unknown = sort(self._fresh(name), self.context)
        if self._open:
            self._open.unknowns.append(unknown)
        return unknown

    @contextmanager
    def supposing(self, lacking: Callable[[Model], str]) -> Iterator[Supposition]:
        """Gather the unknowns and constraints that are made within, as one supposition."""
        supposition = self._open = Supposition(lacking)
        try:
            yield supposition
        finally:
            self._open = None
        self.suppositions.append(supposition)
        if self.admits_gaps:
            supposition.met = all_of(supposition.constraints)
            self.require(either(supposition.met, negate(exists(supposition.unknowns, supposition.met))))
        else:
            self.require(*supposition.constraints)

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
        self.deadline.left()
        if self._open:
            self._open.constraints += formulas
            return
        for formula in formulas:
            if formula is not True:
                self._solver.add(formula)

    def solve(self, steps: int = 0) -> Model | None:
        """A model, or None if Z3 proves that there is none. Anything else raises `Undecided`. 0 steps is no limit."""
        answer = self.deadline.ask(self._solver, (), steps)
        if answer != z3.unknown:
            return Model(self._solver.model()) if answer == z3.sat else None
        self.deadline.left()
        raise Undecided(f"Z3 gave up: {self._solver.reason_unknown()}")

    def attempt(self, wishes: Sequence[Formula], steps: int) -> Model | None:
        """A model that also meets the wishes, if so many of Z3's steps find one. None proves nothing."""
        return Model(self._solver.model()) if self.deadline.ask(self._solver, wishes, steps) == z3.sat else None

    def smtlib(self) -> str:
        return f"(set-logic ALL)\n{self._solver.sexpr()}(check-sat)\n"


@contextmanager
def asking(seconds: float, seed: int = 0, *, admits_gaps: bool = False) -> Iterator[Query]:
    """A fresh query, which Ctrl-C interrupts."""
    with interruptible():
        yield Query(seconds, seed, admits_gaps)
