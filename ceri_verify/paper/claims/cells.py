"""The cells of Table 1 as claims, with their repairs and their forms for large markets."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ceri_verify.evidence.records.incentives import Misreport
from ceri_verify.evidence.results import Result
from ceri_verify.evidence.verdicts import Verdict
from ceri_verify.kernel.base import Confirmation, Rejected, evidence_of, present, require
from ceri_verify.model.economy import Agent, Economy
from ceri_verify.model.numbers import read_nonnegative
from ceri_verify.model.outcome import Allocation
from ceri_verify.model.outcome_document import read_prices
from ceri_verify.paper.cells import CELLS, Cell
from ceri_verify.paper.claim import Claim, FavourableReading, Standing
from ceri_verify.paper.claims.large_markets import require_ceri_l, require_papers_grid
from ceri_verify.paper.records import FailedCell
from ceri_verify.paper.rules.claim_evidence import ClaimEvidence
from ceri_verify.paper.rules.small_mechanisms import (
    Play,
    average,
    best_bought,
    bundled_eating,
    clearing_error,
    dictatorship,
    in_every_order,
    snake_draft,
)


def _recheck_cell(cell: Cell, shown: ClaimEvidence) -> Confirmation:
    mechanism, name = cell.mechanism, cell.column
    shown.witness(FailedCell)
    failure = shown.part(name, Verdict.VIOLATED)
    if name == "ex-post-efficiency":
        wanted = ("pareto", 0) if cell.pareto else ("definition-6", shown.economy.delta)
        found = (failure.scope.definition, failure.scope.kappa)
        require(found == wanted, f"the cell is about {wanted[0]} with κ = {wanted[1]}")
    if name != "strategyproofness":
        _require_run(shown, mechanism)
    elif mechanism == "ceri-l":
        require(failure.parts, "the misreport does not come with its equilibria")
        require_papers_grid(shown, evidence_of(failure, Misreport).grid)
    else:
        require_both_runs(shown, mechanism, failure)
    if mechanism in ("rsd", "draft", "bps"):
        return Confirmation(f"{mechanism} was run again, and lacks {name} here", covers_parts=True)
    confirmed = f"the outcome meets the definition of {mechanism}, and lacks {name}"
    if cell.is_second_reading:
        confirmed += " across different allocations, which is a second reading of Table 1"
    return Confirmation(
        confirmed, f"that {mechanism} selects these equilibria, where a market has others", covers_parts=True
    )


def require_both_runs(shown: ClaimEvidence, mechanism: str, failure: Result, ties: bool = False) -> list[ClaimEvidence]:
    """Confirm that the mechanism gives the truthful outcome and that of the misreport, and return the two."""
    witness = evidence_of(failure, Misreport)
    outcome = present(shown.witness(FailedCell).misreport_outcome, "the outcome of the misreport")
    misreported = shown.economy.with_report(witness.agent, witness.report)
    gained = outcome.lottery(witness.agent)
    require(gained == witness.misreport_lottery, "the misreport's outcome gives her another lottery")
    require(outcome.budgets == shown.outcome.budgets or mechanism != "ceri-s", "the misreport moves the budgets")
    runs = [shown, ClaimEvidence.of(shown.result, misreported, outcome, ties)]
    for each in runs:
        _require_run(replace(each, result=failure), mechanism)
    return runs


def _require_run(shown: ClaimEvidence, mechanism: str) -> None:
    listed = shown.outcome.implementation
    if mechanism in ("rsd", "draft", "aceei"):
        play = {"rsd": dictatorship, "draft": snake_draft}.get(mechanism) or _recorded_markets(shown)
        allocations = in_every_order(shown.economy, play)
        shown.require_lotteries(average(allocations), mechanism)
        played = {_filled(each) for each in allocations}
        require(played == {_filled(each) for _, each in listed or ()}, f"the allocations are not those of {mechanism}")
        return
    require(listed is None, f"{mechanism} is judged by its lotteries, not by one way to draw them")
    if mechanism == "bps":
        shown.require_lotteries(bundled_eating(shown.economy)[0], mechanism)
    elif mechanism == "ceri-l":
        require_ceri_l(shown, shown.witness(FailedCell).grid)
    else:
        shown.part("equilibrium", Verdict.HOLDS)
        epsilon = shown.require_small_window()
        require(epsilon * (shown.economy.delta - 1) <= 1, "the support of the budgets is not small: ε > 1/(Δ−1)")


def _filled(allocation: Allocation) -> frozenset[object]:
    return frozenset(entry for entry in allocation.items() if entry[1])


def _recorded_markets(shown: ClaimEvidence) -> Play:
    """ACEEI: each order of the agents, richest first, has the budgets and clearing prices that the outcome records."""
    economy = shown.economy
    markets = dict(_market(entry, economy) for entry in shown.outcome.details["perturbations"])

    def play(_: Mapping[str, int], order: Sequence[Agent]) -> Allocation:
        bundles = markets.get(tuple(member.preferences for member in order))
        if bundles is None:
            raise Rejected("an order of the budgets has no recorded equilibrium")
        return {member.name: bundle for member, bundle in zip(order, bundles, strict=True)}

    return play


def _market(entry: Mapping[str, Any], economy: Economy) -> tuple[tuple[Any, ...], list[tuple[str, ...]]]:
    prices = read_prices(entry["prices"], "prices", economy)
    require(min(prices.values()) >= 0, "a price is negative")
    budgets = {member: read_nonnegative(entry["budgets"][member.name], "budgets") for member in economy.members()}
    order = sorted(budgets, key=budgets.__getitem__, reverse=True)
    poorest, richest = budgets[order[-1]], budgets[order[0]]
    require(len(set(budgets.values())) == len(order), "two perturbed budgets are equal")
    require(
        0 < (economy.delta - 1) * richest < economy.delta * poorest or economy.delta == 1,
        "the budgets lie too far apart",
    )
    bundles = [best_bought(member.preferences, prices, budgets[member]) for member in order]
    require(not clearing_error(economy, prices, bundles), "a market does not clear, so another could have been chosen")
    return tuple(member.preferences for member in order), bundles


_DRAFT_EFFICIENCY = FavourableReading(
    Standing.LITERAL_ONLY,
    "Table 1, the row 'HBS Draft' and the column 'Ex-post Eff.'",
    "The paper does not define the draft, which asks only for a ranking of single goods. The counterexample uses "
    "preferences over bundles, as Section 3 does; it shows nothing if efficiency is judged by those rankings.",
)
_ACEEI_EF1 = FavourableReading(
    Standing.SECOND_READING,
    "Table 1, the row 'ACEEI' and the column 'Ex-post EF1'",
    "Section 3 gives a mechanism an ex-post property if all its realisations have it, and the text after "
    "Definition 8 asks EF1 of every realisation. So read, ACEEI is EF1: see table-1/aceei/ef1-repaired.",
)


def _cell(cell: Cell) -> Claim:
    caveats: tuple[str, ...] = ()
    if cell.column == "ex-post-efficiency":
        caveats = ("This is Pareto efficiency itself." if cell.pareto else "This is Definition 6 with κ = Δ.",)
    elif cell == Cell("ceri-s", "ef1"):
        caveats = ("This is at ε = 1/(max(m, Δ) + 1). For every ε below 1/m, see ceri-s-ef1.",)
    elif cell == Cell("draft", "ef1"):
        caveats = ("This compares different allocations, as the formula of Definition 8 does.",)
    if cell.mechanism == "aceei" or (cell.mechanism.startswith("ceri") and cell.column == "strategyproofness"):
        caveats += ("Where a market has several equilibria, a counterexample is about the one that ceri-verify picks.",)
    claim = Claim(
        cell.claim,
        "Table 1",
        f"{cell.mechanism} has {cell.column} on every economy",
        rule=partial(_recheck_cell, cell),
        reading=_DRAFT_EFFICIENCY if cell == Cell("draft", "ex-post-efficiency") else None,
        caveats=caveats,
    )
    if cell.is_second_reading:
        statement = f"{claim.statement}, even across different allocations"
        return replace(claim, where="Table 1, second reading", statement=statement, reading=_ACEEI_EF1)
    return claim


def _in_the_large(mechanism: str, envy: str = "envies another's lottery") -> Claim:
    return Claim(
        f"table-1/{mechanism}/strategyproofness-in-the-large",
        "Table 1",
        f"{mechanism} is strategyproof in the large",
        caveats=(f"The limit is not tested. The finite form is the condition that implies it: no agent {envy}.",),
    )


CLAIMS = (
    *map(_cell, CELLS),
    _in_the_large("aceei", "envies one whose budget is lower"),
    _in_the_large("bps"),
    _in_the_large("ceri-s"),
    Claim(
        "table-1/draft/ex-post-efficiency-repaired",
        "repair of Table 1",
        "Under unit demand the draft is Pareto efficient",
    ),
    Claim("table-1/aceei/ef1-repaired", "Table 1", "Each allocation of aceei is EF1"),
)
