"""Envy-freeness up to one good (Definition 8).

Take any bundle that one agent can get and any bundle that another can get, whether or not they occur together. If the
first agent prefers the other's bundle, she no longer does once some one unit is taken out of it.

>>> import ceri_verify as cv
>>> agents = [{"name": "ann", "ranking": [["a", "b"]]}, {"name": "bob", "ranking": [["a", "b"], "a", "b"]}]
>>> outcome = {"allocation": {"ann": ["a", "b"]}}
>>> cv.check({"goods": {"a": 1, "b": 1}, "agents": agents}, outcome, "ef1").results[0].summary
'The assignment gives nothing to bob and {a, b} to ann.'
"""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

from ceri_verify.checks.base import Property, definition_in, somebody_could_envy
from ceri_verify.checks.case import Case
from ceri_verify.checks.fairness.envy_index import EnvyIndex, worth_less_one
from ceri_verify.checks.gains import best_score
from ceri_verify.evidence.records.base import Record
from ceri_verify.evidence.records.extent import Extent
from ceri_verify.evidence.records.fairness import NO_LASTING_ENVY, LastingEnvy
from ceri_verify.evidence.results import Result
from ceri_verify.kernel.fairness import recheck_ef1
from ceri_verify.model.bundles import Bundle
from ceri_verify.model.outcome import Holding


def check(case: Case) -> Result:
    for witness, _ in _envies(case):
        return case.violated(witness, seen=True)
    return case.holds()


def measure(case: Case, _: Record) -> tuple[Record, Extent]:
    envies = list(_envies(case))
    names = {holding.name for _, holding in envies}
    return worst_envy(case, [witness for witness, _ in envies]), case.extent("lasting-envy", names)


def worst_envy(case: Case, envies: list[LastingEnvy]) -> LastingEnvy:
    """The one that leaves the most envy once a good is taken out, as a share of the score of her best bundle."""
    preferences = {each.agent: case.economy.named(each.agent, "envy").preferences for each in envies}
    best = {name: best_score(each) for name, each in preferences.items()}

    def share(envy: LastingEnvy) -> Fraction:
        hers = preferences[envy.agent]
        return Fraction(worth_less_one(hers, envy.other_bundle) - hers.score(envy.bundle), best[envy.agent])

    return max(envies, key=share)


def _envies(case: Case) -> Iterator[tuple[LastingEnvy, Holding]]:
    """Each agent's first lasting envy, and then each that is greater."""
    holders: dict[Bundle, list[Holding]] = defaultdict(list)
    for holding, bundles in case.possibilities:
        for bundle in bundles:
            holders[bundle].append(holding)
    index = EnvyIndex(holders)
    for holding, bundles in case.possibilities:
        preferences = holding.preferences
        worst = min(bundles, key=preferences.score, default=None)
        if worst is None:
            continue
        floor = preferences.score(worst)
        for bundle, score in index.above(preferences, floor).items():
            other = next((each for each in holders[bundle] if each is not holding or each.members > 1), None)
            if other and score > floor and (worth := worth_less_one(preferences, bundle)) > floor:
                names = _member(holding, 1), _member(other, 2 if other is holding else 1)
                yield LastingEnvy(*names, worst, bundle), holding
                floor = worth


def _member(holding: Holding, number: int) -> str:
    return holding.name if holding.members == 1 else f"{holding.name}#{number}"


EF1 = Property(
    name="ef1",
    definition=definition_in(__doc__),
    title="Any envy is about one good",
    question="Whatever two agents might get, would taking one good from the luckier one end the other's envy?",
    for_assignment=("Any envy is about one good", "Would taking one good from an envied agent always end the envy?"),
    passing=lambda c: [f"{'In this assignment' if c.is_assignment else 'Whatever two agents get'}, {NO_LASTING_ENVY}"],
    check=check,
    measure=measure,
    rule=recheck_ef1,
    encoding="encodings.properties:envies_beyond_one_good",
    between_pairs=True,
    value_encoding="auditing.concolic.formulas:envy_beyond_one_good",
    sharpened_by_draws=False,
    ex_ante=False,
    fits_assignment=True,
    needs_frequencies=False,
    limits=None,
    can_fail=somebody_could_envy,
)
