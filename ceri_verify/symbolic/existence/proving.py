"""From requirements that conflict to a proof: a tree of cases, with a weighted sum of facts at each leaf."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import gcd, lcm
from typing import NamedTuple

from ceri_verify.evidence.existence.answers import Impossibility
from ceri_verify.evidence.existence.questions import CaseSplit, Contradiction, LinearFact
from ceri_verify.model.errors import Undecided
from ceri_verify.solvers.lp.programs import maximize
from ceri_verify.symbolic.core.query import Deadline
from ceri_verify.symbolic.existence.requirements import CONSTANT, Atom, Requirement, Requirements
from ceri_verify.symbolic.existence.solving import Switchboard

# An atom, and whether it is taken to hold or to fail.
_Premise = tuple[Atom, bool]
_MOST_DEPTH = 400


class _ProofTree(NamedTuple):
    """A proof from the premises in `uses`. A leaf has no split."""

    uses: tuple[_Premise, ...]
    split: Requirement | None = None
    cases: tuple[tuple[Atom, "_ProofTree"], ...] = ()


class Prover:
    """It keeps only the splits that the conflict needs, and then gives each of their atoms a switch of its own."""

    def __init__(self, requirements: Requirements, conflicting: Sequence[Requirement], deadline: Deadline) -> None:
        self._requirements, self._deadline = requirements, deadline
        self._board = board = Switchboard(requirements, deadline)
        self._facts = [each.atoms[0] for each in conflicting if not each.is_split]
        for atom in self._facts:
            board.require([board.formula(atom)])
        splits = sorted((each for each in conflicting if each.is_split), key=lambda each: len(each.atoms))
        for split in splits:
            board.require(map(board.formula, split.atoms), [split])
        needed = set(board.least_conflict(board.conflict(splits) or []))
        self._splits = [each for each in conflicting if each in needed]
        self._board = board = Switchboard(requirements, deadline)
        for atom in self._facts:
            board.require([board.formula(atom)])
        for atom in dict.fromkeys(atom for split in self._splits for atom in split.atoms):
            board.require([board.formula(atom)], [(atom, True)])
            board.require([f"(not {board.formula(atom)})"], [(atom, False)])

    def _refute(self, premises: list[_Premise], depth: int = 0) -> _ProofTree:
        """A split is dropped if the proof of one of its cases does not use that case."""
        if (core := self._board.conflict(premises)) is not None:
            return _ProofTree(tuple(self._board.least_conflict(core)))
        if depth > _MOST_DEPTH:
            raise Undecided("Z3 finds that no mechanism exists, but its proof is too long to write down")
        split, atoms = self._choose(premises)
        cases, uses = [], list[_Premise]()
        for k, atom in enumerate(atoms):
            added = [*((each, False) for each in atoms[:k]), (atom, True)]
            node = self._refute(premises + [each for each in added if each not in premises], depth + 1)
            if all(each in premises for each in node.uses):
                return node
            cases.append((atom, node))
            uses += (each for each in node.uses if each not in added)
        return _ProofTree(tuple(dict.fromkeys(uses)), split, tuple(cases))

    def _choose(self, premises: list[_Premise]) -> tuple[Requirement, list[Atom]]:
        """The split that leaves the fewest cases open, with its cases in order. Those that fail now are tried first."""
        values, conflict = self._board.values(), self._board.conflict
        unsettled = [each for each in self._splits if not any((atom, True) in premises for atom in each.atoms)]
        met = {each: any(self._requirements.holds(atom, values) for atom in each.atoms) for each in unsettled}
        options: list[tuple[bool, int, int, Requirement, list[Atom]]] = []
        for split in sorted(unsettled, key=met.__getitem__):
            alive = [atom for atom in split.atoms if conflict([*premises, (atom, True)]) is None]
            dead = [atom for atom in split.atoms if atom not in alive]
            if len(alive) <= 1:
                return split, dead + alive
            for atom in alive:
                others = [each for each in alive if each != atom]
                if all(conflict([*premises, (atom, False), (each, True)]) is not None for each in others):
                    return split, [*dead, atom, *others]
            options.append((met[split], len(alive), len(options), split, dead + alive))
        return min(options)[3:]

    def _weights(self, premises: Sequence[_Premise]) -> dict[_Premise, Fraction]:
        """Farkas's multipliers, in whole numbers. The limit on their total favours a short sum."""
        self._deadline.left()
        terms = [(atom, holds, 1 if holds else -1) for atom, holds in (*((a, True) for a in self._facts), *premises)]
        terms += [(atom, True, -1) for atom in self._facts if atom.relation == "="]
        rows: dict[int, dict[int, int]] = defaultdict(dict)
        objective = {}
        for k, (atom, holds, sign) in enumerate(terms):
            form = self._requirements.form(atom)
            objective[k] = ((atom.relation == ">") == holds) - sign * form.get(CONSTANT, 0)
            for unknown, coefficient in form.items():
                rows[unknown][k] = sign * coefficient
        best = maximize(objective, [*rows.values(), dict.fromkeys(objective, 1)], [0] * len(rows) + [1])
        shares = best.values.values()
        unit = Fraction(gcd(*(each.numerator for each in shares)), lcm(*(each.denominator for each in shares)))
        return {terms[k][:2]: share / unit * (terms[k][2] if terms[k][1] else 1) for k, share in best.values.items()}

    def proof(self) -> Impossibility:
        domain, question = self._requirements.domain, self._requirements.question
        nodes = list(_preorder(self._refute([])))
        sums = [{} if node.split else self._weights(node.uses) for node in nodes]
        supposed = dict.fromkeys(atom for node in nodes for atom, _ in node.cases)
        added = {atom for each in sums for atom, _ in each}
        atoms = [*dict.fromkeys(atom for atom in self._facts if atom in added), *supposed]
        reached = [domain.standard(atom.misreported) for atom in atoms]
        named = dict.fromkeys([*(atom.reports for atom in atoms), *reached])
        profiles = {reports: k for k, reports in enumerate(named, 1)}
        atoms.sort(key=lambda atom: (atom in supposed, 0 if atom in supposed else profiles[atom.reports]))
        numbers = {atom: k for k, atom in enumerate(atoms, 1)}

        def fact(atom: Atom) -> LinearFact:
            agent, other = (None if each is None else each + 1 for each in (atom.agent, atom.other))
            stated = LinearFact(atom.says, profiles[atom.reports], agent, atom.item, other)
            if atom.report is None:
                return stated
            return stated.replace(other=profiles[domain.standard(atom.misreported)], report=domain.orders[atom.report])

        def step(node: _ProofTree, weights: dict[_Premise, Fraction]) -> CaseSplit | Contradiction:
            if node.split:
                trade = tuple((agent + 1, gives, gets, share) for (agent, gives, gets), share in node.split.trade)
                return CaseSplit(node.split.by, tuple(numbers[atom] for atom, _ in node.cases), trade)
            terms = sorted((numbers[atom], weight, holds) for (atom, holds), weight in weights.items())
            return Contradiction(*(tuple(t[:2] for t in terms if t[2] == holds) for holds in (True, False)))

        used = {atom.says for atom in added} | {node.split.by for node in nodes if node.split}
        return Impossibility(
            question,
            tuple(name for name in question.properties if name in used),
            tuple(tuple(domain.orders[each] for each in reports) for reports in profiles),
            tuple(map(fact, atoms)),
            tuple(map(step, nodes, sums)),
        )


def _preorder(node: _ProofTree) -> Iterator[_ProofTree]:
    yield node
    for _, case in node.cases:
        yield from _preorder(case)
