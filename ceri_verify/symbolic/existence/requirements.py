"""What each property asks of the chances: linear inequalities, and choices between them."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache
from itertools import combinations, permutations, product
from typing import Any, NamedTuple

from ceri_verify.evidence.existence.questions import TableRow
from ceri_verify.solvers.lp.programs import maximize
from ceri_verify.symbolic.existence.domain import Domain, Reports, with_report

# An agent, the bundle that she gives up, and the one that she gets.
Move = tuple[int, str, str]
# Coefficients by the numbers of unknowns, and under `CONSTANT` the constant term.
Form = dict[int, int]
CONSTANT = 0
EQUATIONS = ("ex-post-efficiency", "near-feasibility", "total")
INCENTIVES = frozenset({"strategyproofness", "weak-strategyproofness"})


class Atom(NamedTuple):
    """A `LinearFact` in the search's numbers. `other` is a second agent, and `report` the ranking of a misreport."""

    says: Any
    reports: Reports
    agent: int | None = None
    item: str = ""
    other: int | None = None
    report: int | None = None

    @property
    def relation(self) -> str:
        return "=" if self.says in EQUATIONS else ">" if self.says == "loses" else ">="

    @property
    def misreported(self) -> Reports:
        """The profile after the misreport, if there is one."""
        return self.reports if self.report is None else with_report(self.reports, self.agent or 0, self.report)


class Requirement(NamedTuple):
    """By a property, or by "feasibility", one of the atoms holds. Unless it is a split, there is only one."""

    by: Any
    atoms: tuple[Atom, ...]
    trade: tuple[tuple[Move, Fraction], ...] = ()

    @property
    def is_split(self) -> bool:
        return self.by in {"ordinal-efficiency", "ef1", "weak-strategyproofness"}


class Requirements:
    """The requirements of a question, over unknowns that are numbered as they are first needed."""

    def __init__(self, domain: Domain) -> None:
        self.domain, self.question = domain, domain.question
        # A lottery over efficient allocations shows near-feasibility too, so a table needs draws for one name only.
        self.drawn = next((name for name in EQUATIONS if name in self.question.properties), "")
        self.unknowns: dict[object, int] = {None: CONSTANT}
        self.form, self.chances, self.draws = cache(self._form), cache(self._chances), cache(self._draws)
        self._best_trade = cache(self._solve_trade)

    def _number(self, key: object) -> int:
        return self.unknowns.setdefault(key, len(self.unknowns))

    def _chances(self, reports: Reports, agent: int) -> dict[str, int]:
        """The unknown for each bundle that she can get."""
        standard, seats = self.domain.seat(reports, agent)
        return {bundle: self._number((standard, seat)) for bundle, seat in seats.items()}

    def _draws(self, reports: Reports, name: str) -> dict[tuple[str, ...], int]:
        """The unknown for each allocation that may be drawn."""
        places, kappa = [self.domain.places[each] for each in reports], self.question.kappa
        largest = max(len(bundle) for each in places for bundle in each)
        limit = self.question.capacity + (max(largest - 1, 0) if kappa is None else kappa)
        # An allocation is no worse than another if it is nowhere higher in this list of uses and places.
        costs = {}
        for each in product(*places):
            use = list(map("".join(each).count, self.domain.goods))
            if max(use) <= limit:
                costs[each] = (*(place[bundle] for place, bundle in zip(places, each, strict=True)), *use)
        if name == "ex-post-efficiency":
            kept: dict[tuple[str, ...], tuple[int, ...]] = {}
            for each, cost in sorted(costs.items(), key=lambda item: item[1]):
                rivals = (other for other in kept.values() if other[: len(each)] != cost[: len(each)])
                if not any(all(map(int.__le__, other, cost)) for other in rivals):
                    kept[each] = cost
            costs = kept
        return {each: self._number((name, reports, each)) for each in costs}

    def _form(self, atom: Atom) -> Form:
        """The sum that the atom compares with 0."""
        says, reports, item, agent = atom.says, atom.reports, atom.item, atom.agent or 0
        form: Counter[int] = Counter()
        own, place = self.chances(reports, agent), self.domain.places[reports[agent]]
        if says in {"capacity", "sold-out"}:
            sign = 1 if says == "sold-out" else -1
            form[CONSTANT] = -sign * self.question.capacity
            for each in range(len(reports)):
                for bundle, unknown in self.chances(reports, each).items():
                    form[unknown] += sign * (item in bundle)
        elif says == "total":
            form.update(own.values())
            form[CONSTANT] = -1
        elif says == "never":
            form[own[item]] = -1
        elif says in EQUATIONS:
            form[own[item]] = 1
            form.subtract(unknown for each, unknown in self.draws(reports, says).items() if each[agent] == item)
        else:
            theirs = self.chances(atom.misreported, agent if atom.other is None else atom.other)
            for sign, lottery in ((1, own), (-1, theirs)):
                for bundle in (each for each in lottery if each in place):
                    sets = place[""] + 1 - place[bundle] if says == "no-gain" else place[bundle] <= place[item]
                    form[lottery[bundle]] += sign * sets
        return {unknown: coefficient for unknown, coefficient in form.items() if coefficient}

    def at(self, reports: Reports) -> Iterator[Requirement]:
        """The requirements on one profile. Of those for ordinal efficiency, only the trades of one or two moves."""
        agents, wanted = range(len(reports)), self.question.properties
        places = [self.domain.places[each] for each in reports]
        atoms = [Atom("total", reports, agent) for agent in agents]
        atoms += (Atom("capacity", reports, item=good) for good in self.domain.goods)
        yield from (Requirement("feasibility", (atom,)) for atom in atoms)
        for name in (each for each in wanted if each in EQUATIONS):
            yield from (Requirement(name, (Atom(name, reports, i, bundle),)) for i in agents for bundle in places[i])
        for agent, other in permutations(agents, 2):
            yield from self._fairness(reports, agent, other)
        if "ordinal-efficiency" in wanted:
            moves = self._moves(reports, places)
            yield from (self._trade(reports, {move: Fraction(1)}) for move, gains in moves.items() if gains)
            for one, two in combinations(moves, 2):
                is_swap = one[0] != two[0] and sorted(one[1] + two[1]) == sorted(one[2] + two[2])
                if is_swap and (moves[one] or moves[two]):
                    yield self._trade(reports, {one: Fraction(1), two: Fraction(1)})

    def _fairness(self, reports: Reports, agent: int, other: int) -> Iterator[Requirement]:
        wanted, place = self.question.properties, self.domain.places[reports[agent]]
        for name, applies in (("ordinal-envy-freeness", True), ("equal-treatment", reports[agent] == reports[other])):
            if applies and name in wanted:
                for tie in self.domain.orders[reports[agent]]:
                    yield Requirement(name, (Atom(name, reports, agent, tie[0], other),))
        if "ef1" in wanted:
            for hers, theirs in product(place, self.domain.places[reports[other]]):
                parts = [theirs, *map("".join, combinations(theirs, max(len(theirs) - 1, 0)))]
                if all(place.get(part, len(place)) < place[hers] for part in parts):
                    atoms = Atom("never", reports, agent, hers), Atom("never", reports, other, theirs)
                    yield Requirement("ef1", atoms)

    def against_misreport(self, reports: Reports, agent: int, report: int) -> Iterator[Requirement]:
        floors = [tie[0] for tie in self.domain.orders[reports[agent]]]
        if (name := "strategyproofness") in self.question.properties:
            yield from (Requirement(name, (Atom(name, reports, agent, floor, None, report),)) for floor in floors)
        if (name := "weak-strategyproofness") in self.question.properties:
            losses = (Atom("loses", reports, agent, floor, None, report) for floor in (*floors, ""))
            yield Requirement(name, (*losses, Atom("no-gain", reports, agent, "", None, report)))

    def _moves(self, reports: Reports, held: Sequence[Iterable[str]]) -> dict[Move, bool]:
        """The moves that do not hurt the agent, and whether each helps her."""
        return {
            (agent, gives, gets): place[gets] < place[gives]
            for agent, place in enumerate(self.domain.places[each] for each in reports)
            for gives, gets in product(held[agent], place)
            if gets != gives and place[gets] <= place[gives]
        }

    def _trade(self, reports: Reports, shares: Mapping[Move, Fraction]) -> Requirement:
        """An improving trade must be impossible: somebody lacks what she would give, or a needed good is sold out."""
        atoms = [Atom("never", reports, agent, gives) for agent, gives, _ in shares]
        for good in self.domain.goods:
            if sum(share * _takes(move, good) for move, share in shares.items() if _takes(move, good)) > 0:
                atoms.append(Atom("sold-out", reports, item=good))
        return Requirement("ordinal-efficiency", tuple(dict.fromkeys(atoms)), tuple(shares.items()))

    def trade_or_prices(self, reports: Reports, values: Mapping[int, Fraction]) -> Requirement | tuple[Fraction, ...]:
        """A trade that improves the lotteries at this profile, or else prices that support them."""
        lotteries = (self.chances(reports, agent) for agent in range(len(reports)))
        held = tuple(tuple(bundle for bundle, unknown in each.items() if values[unknown]) for each in lotteries)
        gone = (good for good in self.domain.goods if self.holds(Atom("sold-out", reports, item=good), values))
        return self._best_trade(reports, held, "".join(gone))

    def _solve_trade(
        self, reports: Reports, held: tuple[tuple[str, ...], ...], gone: str
    ) -> Requirement | tuple[Fraction, ...]:
        """The best trade that needs no more of the goods that are gone. If none helps, the duals are the prices."""
        gains = self._moves(reports, held)
        moves = list(gains)
        rows = [{k: _takes(move, good) for k, move in enumerate(moves)} for good in gone]
        objective = {k: 1 for k, move in enumerate(moves) if gains[move]}
        best = maximize(objective, [*rows, dict.fromkeys(range(len(moves)), 1)], [0] * len(gone) + [1])
        if best.value:
            least = min(best.values.values())
            return self._trade(reports, {moves[k]: share / least for k, share in sorted(best.values.items())})
        return tuple(best.duals[gone.index(good)] if good in gone else Fraction(0) for good in self.domain.goods)

    def row(self, reports: Reports, values: Mapping[int, Fraction]) -> TableRow:
        chances = (self.chances(reports, agent) for agent in range(len(reports)))
        lotteries = tuple({bundle: values[k] for bundle, k in each.items() if values[k]} for each in chances)
        prices = self.trade_or_prices(reports, values) if "ordinal-efficiency" in self.question.properties else ()
        draws = self.draws(reports, self.drawn) if self.drawn else {}
        return TableRow(
            tuple(self.domain.orders[each] for each in reports),
            lotteries,
            () if isinstance(prices, Requirement) else prices,
            tuple((values[k], each) for each, k in draws.items() if values[k]),
        )

    def holds(self, atom: Atom, values: Mapping[int, Fraction]) -> bool:
        """For an inequality only."""
        total = sum(
            values[unknown] * coefficient for unknown, coefficient in self.form(atom).items() if values[unknown]
        )
        return total > 0 if atom.relation == ">" else total >= 0

    def pays(self, reports: Reports, agent: int, report: int, values: Mapping[int, Fraction]) -> bool:
        """Whether the misreport breaks an incentive property. This is quicker than building its requirements."""
        own, misreported = self.chances(reports, agent), self.chances(with_report(reports, agent, report), agent)
        gain, gains, loses = Fraction(0), False, False
        for tie in (*self.domain.orders[reports[agent]], ("",)):
            for bundle in tie:
                after, before = values[misreported[bundle]] if bundle in misreported else 0, values[own[bundle]]
                if after != before:
                    gain += after - before
            gains, loses = gains or gain.numerator > 0, loses or gain.numerator < 0
        return gains and (not loses or "strategyproofness" in self.question.properties)


def _takes(move: Move, good: str) -> int:
    return (good in move[2]) - (good in move[1])
