"""The formulas mean what the checkers mean."""

from collections import Counter
from dataclasses import replace
from fractions import Fraction
from random import Random

import pytest

from ceri_verify.auditing.concolic.formulas import formula_of, misreport_pays, valuers
from ceri_verify.auditing.concolic.paths import Structure
from ceri_verify.auditing.concolic.smt import TRUE, ValueSolver, conjunction, constant
from ceri_verify.checks.case import Case
from ceri_verify.checks.criteria import Criteria
from ceri_verify.checks.incentives.comparison import LotteryComparison
from ceri_verify.checks.judge import judge
from ceri_verify.checks.registry import PROPERTIES
from ceri_verify.model.outcome import Outcome, marginals

CASES = 150


def random_economy(random):
    agents, goods = random.choice([1, 2, 2, 3]), random.choice([1, 2, 3, 4, 4])
    capacities = tuple(random.choice([0, 1, 1, 1, 2]) for _ in range(goods))
    structure = Structure(capacities, tuple(random.choice([goods, random.randint(1, goods)]) for _ in range(agents)))
    most = random.choice([1, 3, 9])
    point = [Fraction(random.randint(0, most), random.choice([1, 1, 2])) for _ in structure.unknowns]
    pinned = conjunction(f"(= {name} {constant(value)})" for name, value in zip(structure.unknowns, point, strict=True))
    return structure, structure.economy(point), pinned


def random_outcome(random, economy):
    weights, allocations = [random.randint(1, 2) for _ in range(random.choice([1, 1, 2, 3]))], []
    for _ in weights:
        bundles = {agent.name: () for agent in economy.agents}
        for good, units in economy.capacities.items():
            for agent in random.sample(economy.agents, min(units, economy.size)):
                if len(bundles[agent.name]) < agent.preferences.quota and random.random() < 0.9:
                    bundles[agent.name] += (good,)
        allocations.append(bundles)
    implementation = tuple((Fraction(w, sum(weights)), each) for w, each in zip(weights, allocations, strict=True))
    return Outcome(marginals(economy, implementation), implementation=implementation)


@pytest.mark.parametrize(
    ("name", "pareto"),
    [
        ("ef1", False),
        ("ef1-per-draw", False),
        ("ordinal-envy-freeness", False),
        ("ordinal-efficiency", False),
        ("ex-post-efficiency", False),
        ("ex-post-efficiency", True),
    ],
)
def test_a_formula_holds_exactly_where_the_checker_finds_a_violation(name, pareto):
    random, solver, seen, criteria = Random(name), ValueSolver(), Counter(), Criteria(pareto=pareto)
    for _ in range(CASES):
        structure, economy, pinned = random_economy(random)
        outcome = random_outcome(random, economy)
        (result,) = judge(economy, outcome, [name], criteria)
        fails = formula_of(PROPERTIES[name])(Case(economy, outcome, criteria), valuers(structure))
        expected = "holds" if solver.solve(conjunction([pinned, fails])) is None else "violated"
        assert result.verdict == expected, (economy, outcome)
        seen[expected] += 1
    assert min(seen["holds"], seen["violated"]) >= 10


def test_a_formula_follows_its_checker_and_not_the_name():
    ef1 = PROPERTIES["ef1"]
    assert formula_of(replace(ef1, name="mine")) is formula_of(ef1) is not None
    assert formula_of(replace(ef1, check=PROPERTIES["ordinal-envy-freeness"].check)) is None


@pytest.mark.parametrize(("name", "weak"), [("strategyproofness", False), ("weak-strategyproofness", True)])
def test_a_misreport_pays_exactly_where_the_checker_says(name, weak):
    random, solver, seen = Random(name), ValueSolver(), Counter()
    for _ in range(CASES):
        structure, economy, pinned = random_economy(random)
        truthful = random_outcome(random, economy).lottery("p1")
        # A misreport may bring her more goods than her quota.
        lenient = Structure(structure.capacities, (4, *structure.quotas[1:])).economy([0] * len(structure.unknowns))
        misreported = random_outcome(random, lenient).lottery("p1")
        pays = LotteryComparison(economy.agents[0].preferences, truthful, misreported).pays(weak)
        formula = misreport_pays(PROPERTIES[name], valuers(structure)[0], [(truthful, pinned)], [(misreported, TRUE)])
        assert (solver.solve(formula) is not None) == pays, (economy, truthful, misreported)
        seen[pays] += 1
    assert min(seen[True], seen[False]) >= 10
