"""A researcher's own conjecture, refuted by a counterexample or proved up to a size."""

import inspect
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ceri_verify.evidence.records import Scope
from ceri_verify.evidence.records.searches import Counterexample
from ceri_verify.evidence.results import Report, Result
from ceri_verify.evidence.telling import told
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.model.errors import InputError, quote
from ceri_verify.model.numbers import read_integer
from ceri_verify.model.options import naming_the_nearest, seconds
from ceri_verify.model.outcome_document import MAX_SEED
from ceri_verify.symbolic.conjectures.markets import Ledger, Market
from ceri_verify.symbolic.conjectures.terms import Condition, condition_of
from ceri_verify.symbolic.core.bounds import DEFAULT_TIMEOUT, Bounds, Size
from ceri_verify.symbolic.core.economies import any_economy
from ceri_verify.symbolic.core.logic import Formula, both, negate, with_truths
from ceri_verify.symbolic.core.query import Model, Query
from ceri_verify.symbolic.properties import CONJECTURE
from ceri_verify.symbolic.searches.by_size import Problem, ReplayedModel, SearchResult, search_by_size, z3_scope

Conjecture = Callable[[Market], Condition | bool]
# What a search looks for, given the conjecture's claim.
_Wanted = Callable[[Condition], Formula]


@naming_the_nearest
def decide(
    conjecture: Conjecture, *, bounds: Bounds | None = None, timeout: float = DEFAULT_TIMEOUT, seed: int = 0
) -> Report:
    """Refute a conjecture by a smallest counterexample, or prove it for every economy within the bounds.

    The report has one result. It is inconclusive if the time runs out, if nothing within the bounds meets the
    conjecture's assumptions and premises, or if some economy lacks an equilibrium that the conjecture depends on.

    Args:
        conjecture: Takes a `Market`, and returns the condition that is said to hold. Its docstring names it.
        bounds: By default `Bounds()`.
        timeout: The most seconds to spend in all.
        seed: The seed of Z3's search.

    >>> def rsd_is_fair(market):
    ...     return market.run("rsd").has("equal-treatment")
    >>> decide(rsd_is_fair, bounds=Bounds(max_agents=2, max_goods=2)).results[0].verdict.value
    'holds'
    """
    bounds = Bounds() if bounds is None else bounds
    if not callable(conjecture):
        raise InputError(f"conjecture={quote(conjecture)}: expected a function that takes a market")
    if not isinstance(bounds, Bounds):
        raise InputError(f"bounds={quote(bounds)}: expected a Bounds")
    seed = read_integer(seed, "seed", -MAX_SEED, MAX_SEED)
    deadline = time.monotonic() + seconds().read(timeout, "timeout")
    title = (inspect.getdoc(conjecture) or getattr(conjecture, "__name__", CONJECTURE.name)).splitlines()[0]
    covers: dict[str, str] = {}

    def find(wanted: _Wanted) -> SearchResult:
        pose = partial(_pose, conjecture, seed, covers, wanted)
        return search_by_size(pose, bounds, covers, deadline - time.monotonic(), seed)

    found = find(lambda claim: negate(claim.formula))
    if found.counterexample:
        result = _refutation(title, found.counterexample)
    elif found.status == "none":
        result = _proof(found, find)
    else:
        advice = ("To leave out such economies, write market.assume(outcome.exists()).",) * (found.status == "gap")
        result = _bounded(Verdict.INCONCLUSIVE, found, found.summary, *advice)
    return Report((result,), f"Conjecture: {title}", settings={"seed": seed, "bounds": bounds.to_dict()})


def _pose(
    conjecture: Conjecture, seed: int, covers: dict[str, str], wanted: _Wanted, query: Query, size: Size
) -> Problem:
    """No symmetry is broken, since a conjecture may single out an agent or a good.

    `covers` gathers the parameters of the mechanisms that the conjecture runs.
    """
    economy = any_economy(query, size)
    ledger = Ledger(economy, seed)
    claim = condition_of(conjecture(Market(ledger)))
    goal = both(*ledger.assumptions, wanted(claim))
    query.require(goal)
    encodings = [(record.title, record.encoding) for record in ledger.records if record.encoding]
    for title, encoding in encodings:
        if words := ", and ".join(encoding.covers(encoding.settings).values()):
            covers[f"{title} {words}"] = f"for {title}, {words}"

    def confirm(model: Model) -> ReplayedModel:
        replays = [record.replay(model) for record in ledger.records]
        truths = [truth for _, found in replays for truth in found]
        confirmed = all(replay.confirmed for replay, _ in replays) and model.holds(with_truths(goal, truths))
        results = tuple(result for replay, _ in replays for result in replay.results)
        return ReplayedModel(economy.read(model), None, results, confirmed)

    return Problem.about(economy, confirm, *(encoding for _, encoding in encodings))


def _refutation(title: str, found: ReplayedModel) -> Result:
    evidence = Counterexample(title, tuple((each.name, each.verdict.value) for each in found.results))
    result = Result(CONJECTURE.name, Verdict.VIOLATED, Basis.EXACT, evidence=evidence, scope=Scope(method="z3"))
    parts = tuple(replace(each, economy=None) for each in found.results)
    return told(replace(result, economy=found.economy, parts=parts), found.economy)


def _bounded(verdict: Verdict, found: SearchResult, summary: str, *details: str, vacuous: bool | None = None) -> Result:
    scope = z3_scope(found.bounds, {}).replace(covers=tuple(found.covers.values()), vacuous=vacuous)
    return Result(CONJECTURE.name, verdict, Basis.BOUNDED, summary, details, scope=scope)


def _proof(found: SearchResult, find: Callable[[_Wanted], SearchResult]) -> Result:
    """A proof counts only once some economy is known to meet the assumptions, and a premise if there are any."""
    instance = find(lambda claim: claim.may_apply)
    if instance.status == "none":
        summary = f"The conjecture is vacuous: no economy with {found.bounds} meets its assumptions and premises."
        return _bounded(Verdict.INCONCLUSIVE, found, summary, vacuous=True)
    if instance.status != "counterexample":
        summary = f"There is no counterexample, but the conjecture may be vacuous. {instance.summary}"
        return _bounded(Verdict.INCONCLUSIVE, found, summary)
    if (test := find(lambda claim: claim.applies)).status == "counterexample":
        detail = f"It is not vacuous: an economy with {test.size} meets its assumptions and premises."
    else:
        detail = (
            f"An economy with {instance.size} meets its assumptions. "
            "It was not shown that each of its cases can arise, so a part of it may be true vacuously."
        )
    return _bounded(Verdict.HOLDS, found, found.summary, detail)
