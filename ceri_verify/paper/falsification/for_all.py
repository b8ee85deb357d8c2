"""The test of a statement about all economies: Hypothesis looks for a counterexample, and then Z3 for a proof."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from itertools import islice, permutations
from typing import Any

from hypothesis import strategies as st

from ceri_verify.auditing.findings.shrinking import shrink, tidied
from ceri_verify.evidence.records.scope import Generated, Scope, Z3Attempt
from ceri_verify.evidence.results import Result
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.model.economy import Agent, Economy
from ceri_verify.model.errors import InputError, Undecided
from ceri_verify.model.text import counted
from ceri_verify.paper.falsification.base import OutsideClaim, undecided
from ceri_verify.paper.falsification.queries import ClaimEncoding
from ceri_verify.paper.options import ClaimOptions
from ceri_verify.strategies import economies
from ceri_verify.strategies.batches import draw_until
from ceri_verify.strategies.building import seeded_economy
from ceri_verify.strategies.generation import Space
from ceri_verify.symbolic.core.bounds import domain_of
from ceri_verify.symbolic.searches.by_size import z3_scope

# Gives the refutation, or None if the statement is true of this economy and these choices. It may raise
# `OutsideClaim` or `Undecided`.
Test = Callable[[Economy, Any], Result | None]
Judge = Callable[[Economy, Any], bool]
Case = tuple[Economy, Any]

_SIMPLER_CHOICES = 30
_MOST_ORDERS = 120


@dataclass(frozen=True)
class ForAll:
    """A statement about every economy of some kind.

    Attributes:
        choices: What else it ranges over, such as budgets. A choice must suit any economy, so that it survives
            shrinking.
        suspect: A quick sign that `test` will refute, for a test that is too slow to run on every case.
        encoding: The same statement as a query, by which Z3 can prove it up to a size.
        descends: Whether to search afresh among smaller economies once a counterexample is shrunk.
    """

    test: Test
    space: Space
    choices: st.SearchStrategy[Any] = field(default_factory=st.none)
    examples: int = 500
    suspect: Judge | None = None
    encoding: ClaimEncoding | None = None
    descends: bool = True

    def decide(self, name: str, options: ClaimOptions) -> Result:
        sized = self.within(options)
        return with_z3(falsify(sized, f"{name}:{options.seed}"), sized, options)

    def within(self, options: ClaimOptions) -> "ForAll":
        """The same statement over the sizes that the user asks for."""
        sizes = asdict(self.space) | options.sizes
        for noun in ("agents", "goods", "capacity"):
            sizes[f"min_{noun}"] = min(sizes[f"min_{noun}"], sizes[f"max_{noun}"])
        return replace(self, space=Space(**sizes), examples=options.examples or self.examples)

    def looks_false(self, economy: Economy, choice: Any) -> bool:
        return self.suspect(economy, choice) if self.suspect else self.test(economy, choice) is not None

    def still_false(self, economy: Economy, choice: Any) -> bool:
        """For an economy that shrinking or Z3 made, which may have left the space."""
        if min(economy.capacities.values()) < self.space.min_capacity:
            return False
        if domain_of(economy) == "multi" and "multi" not in self.space.domains:
            return False
        with suppress(OutsideClaim, Undecided):
            return self.looks_false(economy, choice)
        return False


def falsify(statement: ForAll, seed: str) -> Result:
    """The verdict of Hypothesis alone, with a counterexample that is as small as it can be made."""
    passed, doubts = set(), []

    def is_false(economy: Economy, choice: Any) -> bool:
        if (key := repr((economy, choice))) in passed:
            return False
        try:
            if statement.looks_false(economy, choice):
                return True
            passed.add(key)
        except OutsideClaim:
            pass
        except Undecided as error:
            doubts.append(str(error))
        return False

    if case := _first(_economies(statement.space), statement.choices, is_false, statement.examples, seed):
        if found := _smallest(statement, case, seed):
            return replace(found, scope=Scope(found_by="hypothesis"))
        doubts.insert(0, "a case that looked like a counterexample was not confirmed")
    if doubts:
        return undecided(f"No counterexample was found, but a generated case was not decided: {doubts[0]}.")
    if not passed:
        return undecided("No generated case met the hypotheses of the claim; allow larger sizes or more examples.")
    return no_counterexample(len(passed), statement.space)


def no_counterexample(cases: int, space: Space) -> Result:
    """The verdict when so many different cases met the hypotheses, and all bore the statement out."""
    summary = f"No counterexample among {counted(cases, 'generated case')}. This is a search, not a proof."
    bundles = "single goods" if space.domains == ("unit",) else f"bundles of up to {space.max_bundle}"
    generated = (
        f"Generated: up to {counted(space.max_agents, 'agent')} and {counted(space.max_goods, 'good')}, {bundles} "
        f"({', '.join(space.domains)}), capacities {space.min_capacity} to {space.max_capacity}"
        f"{', with ties or without' if space.ties else ''}."
    )
    bounds = {name: value for name, value in asdict(space).items() if name != "square"}
    scope = Scope(examples=cases, generated=Generated(**bounds))
    return Result("", Verdict.HOLDS, Basis.TESTED, summary, (generated,), scope=scope, is_claim=True)


def with_z3(tested: Result, statement: ForAll, options: ClaimOptions) -> Result:
    """Where there is an encoding, raise a verdict that held in testing to a bounded proof, or overturn it."""
    if (encoding := statement.encoding) is None or tested.verdict is not Verdict.HOLDS or not options.timeout:
        return tested
    try:
        bounds = replace(encoding.bounds, **options.sizes)
    except InputError as error:
        return _noting(tested, f"Z3 was not asked: {error}.", "too-large")
    answer = encoding.search(bounds, options.timeout, seed=options.seed)
    if answer.status == "none":
        details = (f"Nor is there one among {counted(tested.scope.examples or 0, 'generated case')}.", *tested.details)
        scope = z3_scope(answer.bounds, answer.covers, tested.scope)
        return replace(tested, basis=Basis.BOUNDED, summary=answer.summary, details=details, scope=scope)
    if (model := answer.counterexample) is None:
        return _noting(tested, f"Z3 gave no proof, so this is only tested. {answer.summary}", answer.status)
    given, seed = encoding.choice and (model.economy, encoding.choice(model)), str(options.seed)
    case = given if given and statement.still_false(*given) else _false_case(statement, model.economy, seed)
    if case and (found := _smallest(statement, case, seed)):
        return replace(found, scope=Scope(found_by="z3"))
    doubt = undecided(f"{answer.summary} The claim's own test does not bear it out.")
    return replace(doubt, economy=model.economy, outcome=model.outcome, parts=model.results)


def _noting(tested: Result, line: str, status: str) -> Result:
    return replace(tested, details=(*tested.details, line), scope=tested.scope.replace(z3=Z3Attempt(status)))


def _smallest(statement: ForAll, case: Case, seed: str) -> Result | None:
    """Shrink a counterexample, then search afresh among smaller economies, where shrinking alone may not lead."""
    best, examples = _shrunk(statement, case, seed), statement.examples // 2 + 1
    while statement.descends:
        for space in _smaller(statement.space, best[0]):
            if found := _first(_economies(space), statement.choices, statement.still_false, examples, seed):
                best = _shrunk(statement, found, seed)
                break
        else:
            break
    with suppress(OutsideClaim, Undecided):
        return statement.test(*_in_reading_order(statement, best))
    return None


def _smaller(space: Space, economy: Economy) -> Iterator[Space]:
    agents, goods = len(economy.agents), len(economy.capacities)
    if space.min_agents < agents <= space.max_agents:
        yield replace(space, min_agents=agents - 1, max_agents=agents - 1)
    space = replace(space, min_agents=agents, max_agents=agents)
    if space.min_goods < goods <= space.max_goods:
        yield replace(space, min_goods=goods - 1, max_goods=goods - 1)
    if economy.delta > 2:
        yield replace(space, min_goods=goods, max_goods=goods, max_bundle=economy.delta - 1)


def _in_reading_order(statement: ForAll, case: Case) -> Case:
    """The longest rankings first, and as near to a > b > c as can be, so that every seed tells the same story."""
    economy, choice = case

    def key(goods: tuple[str, ...], agent: Agent) -> tuple[int, list[list[int]]]:
        bundles = agent.preferences.listed().bundles
        return -len(bundles), [sorted(map(goods.index, bundle)) for bundle in bundles]

    orders = islice(permutations(economy.goods), _MOST_ORDERS)
    goods = min(orders, key=lambda each: sorted(key(each, agent) for agent in economy.agents))
    for agents in (tuple(sorted(economy.agents, key=partial(key, goods))), economy.agents):
        ordered = Economy({good: economy.capacities[good] for good in goods}, agents)
        renamed = tidied(ordered)[0]
        if statement.still_false(renamed, choice):
            return renamed, choice
    return case


def _shrunk(statement: ForAll, case: Case, seed: str) -> Case:
    economy, choice = case

    def shrunk_economy() -> Economy:
        return shrink(economy, lambda each: statement.still_false(each, choice), max_tries=600)

    economy = shrunk_economy()
    _, choice = _false_case(statement, economy, seed) or case
    return shrunk_economy(), choice


def _false_case(statement: ForAll, economy: Economy, seed: str) -> Case | None:
    """A choice with which the statement is false of this economy. Hypothesis tries the simplest first."""
    return _first(st.just(economy), statement.choices, statement.still_false, _SIMPLER_CHOICES, seed)


def _economies(space: Space) -> st.SearchStrategy[Economy]:
    """Hypothesis favours simple cases and close variants. Beside those come even draws, some from two corners.

    Envy and waste need a crowd on scarce goods, and a trade of whole bundles needs few agents with many goods.
    """
    goods = max(space.min_goods, space.max_goods - 1)
    scarce = min(max(space.min_capacity, 1), space.max_capacity)
    crowded = replace(space, min_agents=space.max_agents, min_goods=goods, max_goods=goods, max_capacity=scarce)
    roomy = replace(space, max_agents=min(max(space.min_agents, 2), space.max_agents), min_goods=goods)
    options = asdict(space)
    even = (
        st.builds(seeded_economy, st.just(each), st.tuples(*[st.integers(0, 99)] * 3))
        for each in (space, crowded, roomy)
    )
    return st.one_of(economies(domain=options.pop("domains"), **options), *even)


def _first(
    economy: st.SearchStrategy[Economy], choice: st.SearchStrategy[Any], is_false: Judge, examples: int, seed: str
) -> Case | None:
    """The first of so many drawn cases that is false."""
    found: list[Case] = []

    def enough(case: Case) -> bool:
        if is_false(*case):
            found.append(case)
        return bool(found)

    draw_until(st.tuples(economy, choice), enough, examples, seed, apart=False)
    return found[0] if found else None
