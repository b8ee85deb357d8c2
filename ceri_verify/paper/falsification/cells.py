"""Falsification tests for the cells of Table 1, one preference domain after another."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import permutations
from typing import Any

from hypothesis import strategies as st

from ceri_verify.api import solve
from ceri_verify.checks.criteria import Criteria
from ceri_verify.evidence.records.incentives import Misreport
from ceri_verify.evidence.results import Result
from ceri_verify.evidence.verdicts import Basis, Verdict
from ceri_verify.mechanisms import MECHANISMS
from ceri_verify.mechanisms.base import Settings
from ceri_verify.mechanisms.ceri.ceri_s import default_epsilon
from ceri_verify.model.economy import Economy
from ceri_verify.model.errors import Undecided
from ceri_verify.model.outcome import Outcome
from ceri_verify.model.values import Values
from ceri_verify.paper.cells import CELLS, Cell
from ceri_verify.paper.falsification.base import OutsideClaim, broken_promise, fails, incentives, judged, refutation
from ceri_verify.paper.falsification.for_all import ForAll, falsify, no_counterexample, with_z3
from ceri_verify.paper.falsification.large_markets import SEEDS, rounded_market
from ceri_verify.paper.falsification.queries import mechanism_encoding
from ceri_verify.paper.options import ClaimOptions
from ceri_verify.paper.records import FailedCell, tell_domains
from ceri_verify.strategies.generation import DOMAINS, Space
from ceri_verify.symbolic.core.bounds import domain_of

_SPACE = Space(min_agents=2, min_goods=2, max_goods=4, min_capacity=1, max_capacity=2)
_EVERY_DOMAIN = replace(_SPACE, domains=DOMAINS)
_MISREPORTS = 20
_EXAMPLES = 200
# Z3 has no encoding of these, and few economies put them to a real test, so more are generated.
_SELDOM_TIGHT = {Cell("draft", "ex-post-efficiency"), Cell("draft", "ef1"), Cell("aceei", "ef1")}


def _papers_epsilon(mechanism: str, economy: Economy) -> Fraction | None:
    """Left to choose, ceri-s may take a wider ε, and the table says nothing about that."""
    return default_epsilon(len(economy.capacities), economy.delta) if mechanism == "ceri-s" else None


def _run(mechanism: str, economy: Economy, **options: Any) -> Outcome:
    return solve(economy, mechanism, epsilon=_papers_epsilon(mechanism, economy), **options)


def _has_property(cell: Cell, economy: Economy, seed: int) -> Result | None:
    mechanism, name = cell.mechanism, cell.column
    # The draft is meant for responsive preferences, which conflicts spoil. An agent who accepts nothing adds nothing.
    if (mechanism == "draft" and economy.conflicts) or not all(a.preferences.max_size for a in economy.agents):
        raise OutsideClaim
    if name == "strategyproofness":
        return _is_truthful(cell, economy, seed)
    outcome = _run(mechanism, economy, seed=seed, implementation=name == "ex-post-efficiency")
    verdict = judged(economy, outcome, name, kappa=economy.delta, pareto=cell.pareto)
    if not fails(verdict):
        return None
    _require_exact_clearing(outcome)
    parts, grid = [verdict], None
    if mechanism == "ceri-l":
        grid, padded = rounded_market(economy, outcome, seed)
        parts.insert(0, padded)
    elif mechanism == "ceri-s":
        parts.insert(0, judged(economy, outcome, "equilibrium"))
    return refutation(economy, outcome, FailedCell(grid=grid), parts=parts, name=cell.claim)


def _is_truthful(cell: Cell, economy: Economy, seed: int) -> Result | None:
    mechanism = MECHANISMS[cell.mechanism]
    settings = mechanism.settle(economy, Settings(seed, _papers_epsilon(cell.mechanism, economy)))
    verdict = incentives("strategyproofness", economy, cell.mechanism, settings, Criteria(max_reports=_MISREPORTS))
    if not fails(verdict):
        return None
    witness, misreported = verdict.evidence, None
    assert isinstance(witness, Misreport)
    if verdict.basis is not Basis.EXACT or not verdict.outcome or not witness.report.is_strict:
        raise OutsideClaim
    if cell.mechanism != "ceri-l":
        misreported = mechanism.run(economy.with_report(witness.agent, witness.report), settings)
        _require_exact_clearing(verdict.outcome, misreported)
    evidence = FailedCell(misreport_outcome=misreported)
    return refutation(economy, verdict.outcome, evidence, parts=[verdict], name=cell.claim)


def _require_exact_clearing(*outcomes: Outcome) -> None:
    """Where ACEEI's markets do not clear, a fault may lie in our choice among the approximate equilibria."""
    if any(outcome.details.get("squared_clearing_error", "0") != "0" for outcome in outcomes):
        raise Undecided("aceei fails on it, but with a clearing error, and another approximate equilibrium might not")


def _statement(cell: Cell, domain: str) -> ForAll:
    space, examples = replace(_SPACE, domains=(domain,)), _EXAMPLES
    if cell.column == "strategyproofness":
        space, examples = replace(space, max_agents=3), _EXAMPLES // 2
    elif cell in _SELDOM_TIGHT and domain != "unit":
        examples *= 10
    return ForAll(partial(_has_property, cell), space, SEEDS if cell.mechanism == "ceri-l" else st.just(0), examples)


def _by_domain(cell: Cell, options: ClaimOptions) -> dict[str, Result]:
    """A verdict for each domain, narrow ones first. A counterexample serves every domain that holds its economy."""
    # Additive values are the draft's own ground: with ranked bundles its way of picking is a convention.
    order = ("unit", "values", "sets", "multi") if cell.mechanism == "draft" else DOMAINS
    results: dict[str, Result] = {}
    for domain in order:
        if domain not in results:
            statement = _statement(cell, domain).within(options)
            statement = replace(statement, descends=not any(map(fails, results.values())))
            _record(results, domain, falsify(statement, f"{cell.mechanism}:{cell.column}:{domain}:{options.seed}"))
    return results


def _record(results: dict[str, Result], domain: str, result: Result) -> None:
    results[domain] = result
    if fails(result) and result.economy:
        holding = _domains(result.economy)
        results |= {each: result for each in holding if each not in results or not fails(results[each])}


def _domains(economy: Economy) -> Sequence[str]:
    """The preference domains that hold an economy."""
    if economy.delta == 1:
        return DOMAINS
    if any(isinstance(agent.preferences, Values) for agent in economy.agents):
        return ["values"]
    return ["multi"] if domain_of(economy) == "multi" else ["sets", "multi"]


def _decide_cell(cell: Cell, options: ClaimOptions) -> Result:
    """The first counterexample leads, and those of the other domains are further parts."""
    results = _by_domain(cell, options)
    failures = list({id(each): each for each in results.values() if fails(each)}.values())
    if failures:
        result = replace(failures[0], parts=(*failures[0].parts, *failures[1:]))
    elif open_ones := [each for each in results.values() if each.verdict is not Verdict.HOLDS]:
        result = open_ones[0]
    else:
        statement = _statement(cell, "sets").within(options)
        cases = sum(each.scope.examples or 0 for each in results.values())
        result = no_counterexample(cases, replace(statement.space, domains=DOMAINS))
        encoding = mechanism_encoding(cell.mechanism, cell.column, cell.pareto)
        result = with_z3(result, replace(statement, encoding=encoding), options)
        if fails(result):
            _record(results, "sets", result)
    return _against_the_paper(result, cell, {domain: results[domain].verdict for domain in DOMAINS})


def _against_the_paper(result: Result, cell: Cell, domains: Mapping[str, Verdict]) -> Result:
    printed, agrees, remark = cell.printed, None, ""
    if cell.weaker_claim:
        remark = f", a promise for large markets only: see {cell.weaker_claim}"
    elif cell.is_second_reading:
        agrees, remark = True, f" of each single allocation: see {cell.printed_claim}"
    elif result.verdict is not Verdict.INCONCLUSIVE:
        agrees = fails(result) == (printed == "No")
        missed = ", but this search found no counterexample" if printed == "No" else ", so this DIFFERS from the paper"
        remark = ", which agrees" if agrees else missed
    verdicts: dict[str, Any] = {domain: each.value for domain, each in domains.items()}
    scope = result.scope.replace(paper=printed, agrees=agrees, weaker_claim=cell.weaker_claim, domains=verdicts)
    details = (*result.details, *(tell_domains(scope) if fails(result) else ()))
    return replace(
        result, summary=f'{result.summary} Table 1 prints "{printed}"{remark}.', details=details, scope=scope
    )


def _lacks(mechanism: str, economy: Economy, *names: str, **criteria: Any) -> Result | None:
    return broken_promise(economy, _run(mechanism, economy), f"{mechanism} lacks a property.", *names, **criteria)


def _envy_free(mechanism: str, economy: Economy, _: None) -> Result | None:
    return _lacks(mechanism, economy, "equal-treatment", "ordinal-envy-freeness")


def _envies_only_the_richer(economy: Economy, _: None) -> Result | None:
    outcome = solve(economy, "aceei")
    if outcome.samples:
        raise OutsideClaim
    for market in outcome.details["perturbations"]:
        for agent, other in permutations(economy.agents, 2):
            own, others = (tuple(market["allocation"][each.name]) for each in (agent, other))
            richer = Fraction(market["budgets"][agent.name]) > Fraction(market["budgets"][other.name])
            if richer and agent.preferences.judge(others) > agent.preferences.score(own):
                return refutation(economy, outcome, f"{agent.name} envies {other.name}, whose budget is lower.")
    return broken_promise(economy, outcome, "aceei lacks a property.", "equal-treatment")


TESTS = {
    **{cell.claim: partial(_decide_cell, cell) for cell in CELLS},
    "table-1/aceei/strategyproofness-in-the-large": ForAll(_envies_only_the_richer, _EVERY_DOMAIN),
    "table-1/bps/strategyproofness-in-the-large": ForAll(partial(_envy_free, "bps"), _EVERY_DOMAIN),
    "table-1/ceri-s/strategyproofness-in-the-large": ForAll(partial(_envy_free, "ceri-s"), _EVERY_DOMAIN),
    "table-1/draft/ex-post-efficiency-repaired": ForAll(
        lambda economy, _: _lacks("draft", economy, "ex-post-efficiency", pareto=True),
        replace(_SPACE, domains=("unit",)),
    ),
    "table-1/aceei/ef1-repaired": ForAll(lambda economy, _: _lacks("aceei", economy, "ef1-per-draw"), _EVERY_DOMAIN),
}
