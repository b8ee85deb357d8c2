"""Envy-freeness up to one good within each allocation.

This is the usual notion, and it is weaker than Definition 8: it compares only bundles that occur together.

>>> import ceri_verify as cv
>>> agents = [{"name": "ann", "ranking": [["a", "b"]]}, {"name": "bob", "ranking": [["a", "b"], "a", "b"]}]
>>> outcome = {"allocation": {"ann": ["a", "b"]}}
>>> cv.check({"goods": {"a": 1, "b": 1}, "agents": agents}, outcome, "ef1-per-draw").results[0].summary
'The assignment gives nothing to bob and {a, b} to ann.'
"""

from collections.abc import Iterator
from dataclasses import replace

from ceri_verify.checks.base import Property, definition_in, somebody_could_envy
from ceri_verify.checks.case import Case, scoped
from ceri_verify.checks.fairness import ef1
from ceri_verify.checks.fairness.envy_index import EnvyIndex, worth_less_one
from ceri_verify.evidence.records.base import Context, Record
from ceri_verify.evidence.records.extent import Extent
from ceri_verify.evidence.records.fairness import NO_LASTING_ENVY, Draws, EveryPair, LastingEnvy
from ceri_verify.evidence.records.feasibility import precision_of
from ceri_verify.evidence.results import Result
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.kernel.fairness import recheck_ef1_per_draw
from ceri_verify.model.bundles import EMPTY


def check(case: Case) -> Result:
    if case.once(ef1.check).verdict is Verdict.HOLDS:
        return case.holds(EveryPair())
    if case.realisations and (witness := next(_envies(case), None)):
        return case.violated(witness, seen=True)
    if case.lists_every_allocation:
        return case.holds()
    if case.realisations:
        return replace(scoped(case.holds(Draws()), draws=len(case.outcome.draws)), basis=Basis.STATISTICAL)
    return case.not_applicable("It depends on how the lotteries are drawn, and the outcome gives no allocations.")


def measure(case: Case, _: Record) -> tuple[Record, Extent]:
    envies = list(_envies(case))
    return ef1.worst_envy(case, envies), case.extent("lasting-envy", {each.agent for each in envies})


def _envies(case: Case) -> Iterator[LastingEnvy]:
    """Each agent's first lasting envy, and then each that is greater."""
    allocations = case.realisations
    owners = [{bundle: name for name, bundle in allocation.items()} for allocation in allocations]
    index = EnvyIndex(bundle for each in owners for bundle in each)
    for name, preferences in ((member.name, member.preferences) for member in case.economy.members()):
        own = [allocation.get(name, EMPTY) for allocation in allocations]
        scores = {bundle: preferences.score(bundle) for bundle in set(own)}
        floor = max(0, min(scores.values()))
        worths = {bundle: worth_less_one(preferences, bundle) for bundle in index.above(preferences, floor)}
        lasting = {bundle: worth for bundle, worth in worths.items() if worth > floor}
        widest = 0
        for allocation, owner, hers in zip(allocations, owners, own, strict=True) if lasting else ():
            for theirs, other in owner.items():
                if theirs in lasting and lasting[theirs] - scores[hers] > widest:
                    widest = lasting[theirs] - scores[hers]
                    yield LastingEnvy(name, other, hers, theirs, allocation)


def _passing(context: Context) -> list[str]:
    return [f"In each allocation ({len(precision_of(context).realisations):,} in all), {NO_LASTING_ENVY}"]


EF1_PER_DRAW = Property(
    name="ef1-per-draw",
    definition=definition_in(__doc__),
    title="Any envy after a draw is about one good",
    question="In each allocation that can be drawn, would taking one good from an envied agent end the envy?",
    for_assignment=ef1.EF1.for_assignment,
    passing=_passing,
    check=check,
    measure=measure,
    rule=recheck_ef1_per_draw,
    encoding="encodings.properties:ENVIES_IN_A_DRAW",
    between_pairs=True,
    value_encoding="auditing.concolic.formulas:envy_in_a_draw",
    sharpened_by_draws=False,
    ex_ante=False,
    needs_frequencies=False,
    limits=None,
    can_fail=somebody_could_envy,
)
