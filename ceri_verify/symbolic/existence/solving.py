"""Requirements in Z3. Each can be switched off, so that a contradiction can be traced to a few of them."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from fractions import Fraction
from functools import cache
from typing import Any, TypeVar

import z3

from ceri_verify.model.errors import Undecided
from ceri_verify.symbolic.core.query import Deadline
from ceri_verify.symbolic.existence.requirements import CONSTANT, Atom, Requirements

Switch = TypeVar("Switch", bound=Hashable)

_VALUE = re.compile(r"define-fun x(\d+) \(\) Real\s+(?:\(/ )?(\d+)\.0(?:\s+(\d+)\.0)?")
# The most work that Z3 may spend on asking whether one more part of a contradiction can be left out.
_STEPS_TO_SHRINK = 3_000_000


class Switchboard:
    """Z3, with requirements that apply only while their switches are on. Any hashable value can name a switch.

    It hands Z3 text, which is many times quicker than building terms one by one.
    """

    def __init__(self, requirements: Requirements, deadline: Deadline) -> None:
        self._requirements, self._deadline = requirements, deadline
        self._context = z3.Context()
        self._solver = z3.SimpleSolver(ctx=self._context)
        self._solver.set("arith.solver", 2)
        self._text: list[str] = []
        self._switches: dict[Hashable, Any] = {}
        self._names: dict[Hashable, str] = {}
        self._declared = {CONSTANT}
        self.formula = cache(self._formula)

    def _formula(self, atom: Atom) -> str:
        form = self._requirements.form(atom)
        for unknown in (each for each in form if each not in self._declared):
            self._declared.add(unknown)
            self._text.append(f"(declare-const x{unknown} Real)(assert (>= x{unknown} 0))")
        terms = " ".join(f"(* {c} x{unknown})" for unknown, c in form.items() if unknown != CONSTANT)
        return f"({atom.relation} (+ 0 0 {terms}) {-form.get(CONSTANT, 0)})"

    def _name(self, switch: Hashable) -> str:
        if switch not in self._names:
            name = self._names[switch] = f"s{len(self._names)}"
            self._switches[switch] = z3.Bool(name, self._context)
            self._text.append(f"(declare-const {name} Bool)")
        return self._names[switch]

    def require(self, formulas: Iterable[str], switches: Iterable[Hashable] = ()) -> None:
        """One of the formulas must hold whenever all the switches are on."""
        clause = " ".join([*(f"(not {self._name(each)})" for each in switches), *formulas])
        self._text.append(f"(assert (or false {clause}))")

    def conflict(self, on: Sequence[Switch], steps: int = 0) -> list[Switch] | None:
        """Some of these switches that cannot all be on, or None if there is a solution or the steps are used up."""
        names = list(map(self._name, on))
        if self._text:
            self._solver.from_string("".join(self._text))
            self._text.clear()
        answer = self._deadline.ask(self._solver, [self._switches[each] for each in on], steps)
        if answer == z3.unsat:
            core = set(re.findall(r"s\d+", self._solver.unsat_core().sexpr()))
            return [each for each, name in zip(on, names, strict=True) if name in core]
        if answer == z3.unknown:
            self._deadline.left()
            if not steps:
                raise Undecided(f"Z3 gave up: {self._solver.reason_unknown()}")
        return None

    def least_conflict(self, core: list[Switch], fixed: Sequence[Hashable] = ()) -> list[Switch]:
        """Leave out of a conflict what it can do without, last first."""
        for switch in reversed(core):
            rest = [each for each in core if each != switch]
            if len(rest) < len(core) and (found := self.conflict([*fixed, *rest], _STEPS_TO_SHRINK)) is not None:
                kept = set(found)
                core = [each for each in rest if each in kept]
        return core

    def values(self) -> dict[int, Fraction]:
        """The solution that was just found."""
        found = _VALUE.findall(self._solver.model().sexpr())
        values = {int(unknown): Fraction(int(above), int(below or 1)) for unknown, above, below in found}
        return defaultdict(Fraction, values | {CONSTANT: Fraction(1)})
